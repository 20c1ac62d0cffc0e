//! The serialised forms of verdicts, keys and discounted values. Users store them, so they must
//! stay readable.
//!
//! Version 2 of a verdict's form adds its `Basis`. In a text format, that is a member that may be
//! left out. A binary format need not name or count its members, so none can be added. There it is
//! carried by a further variant of the verdict's `status`.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::event::key::{Bits, Key, KeyKind};
use crate::value::{Bounds, Discounted, Ext, Number, Truth, Value};
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::Guarantee;
use crate::verdict::{Mistake, Sampling, Tally, Verdict};

/// Serialises a type as a string. `$show` wraps it in something to display, and `$parse` reads it
/// back.
macro_rules! as_text {
    ($type:ty, $show:expr, $parse:ident) => {
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(&$show(*self))
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let text = String::deserialize(deserializer)?;
                $parse(&text).ok_or_else(|| {
                    D::Error::custom(format!("{text:?} is not a {}", stringify!($type)))
                })
            }
        }
    };
}

as_text!(Key, Bits, parse_key);
as_text!(Discounted, core::convert::identity, parse_discounted);

/// Reads a key that is `#` and a hash in hexadecimal, `call` and a number, or an integer.
fn parse_key(text: &str) -> Option<Key> {
    match (text.strip_prefix('#'), text.strip_prefix("call ")) {
        (Some(hash), _) => {
            Some(Key::from_parts(KeyKind::Hashed, u64::from_str_radix(hash, 16).ok()?))
        }
        (_, Some(call)) => Some(Key::from_parts(KeyKind::Call, call.parse().ok()?)),
        _ => text.parse::<u64>().map(Key::of).or_else(|_| text.parse::<i64>().map(Key::of)).ok(),
    }
}

/// Reads what the `Display` of a [`Discounted`] writes.
fn parse_discounted(text: &str) -> Option<Discounted> {
    match (text, text.split_once("2^-")) {
        ("0", _) => Some(Discounted::ZERO),
        ("1", _) => Some(Discounted::ONE),
        (_, Some(("", n))) => n.parse().ok().map(Discounted::satisfied_at),
        (_, Some(("1 - ", n))) => n.parse().ok().map(Discounted::violated_at),
        _ => None,
    }
}

/// A verdict's value as it is stored: a list if the type is an array, and otherwise the one
/// element.
#[derive(Clone, Copy)]
struct StoredValue<T: Value>(T::Out);

impl<T: Value<Element: Serialize>> Serialize for StoredValue<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let elements = T::elements(&self.0);
        if T::IS_ARRAY { elements.serialize(serializer) } else { elements[0].serialize(serializer) }
    }
}

impl<'de, T: Value<Element: DeserializeOwned>> Deserialize<'de> for StoredValue<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let elements = if T::IS_ARRAY {
            Vec::deserialize(deserializer)?
        } else {
            alloc::vec![T::Element::deserialize(deserializer)?]
        };
        let expected = T::elements(&Verdict::<T>::anything().lower).len();
        if elements.len() != expected {
            return Err(D::Error::custom(format!(
                "expected {expected} values, found {}",
                elements.len()
            )));
        }
        Ok(StoredValue(T::from_elements(|index| elements[index])))
    }
}

/// What a verdict rests on. These are the members that version 2 adds.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Basis {
    /// The sum behind an average. For durations, it is in nanoseconds.
    sum: Option<Bounds<Ext<f64>>>,
    /// The count behind an average.
    count: Option<Bounds<Ext<f64>>>,
    samples: Option<Sampling>,
    instances: usize,
    mistake: Option<Mistake>,
    windowed: bool,
}

/// The stored form of a verdict's status. Its first five variants are those of [`Truth`].
#[derive(Serialize, Deserialize)]
#[serde(rename = "Truth", rename_all = "snake_case")]
enum Status {
    False,
    CurrentlyFalse,
    Unknown,
    CurrentlyTrue,
    True,
    /// In a binary format, the status, if there is one, together with the verdict's basis.
    Extended(Option<Truth>, Basis),
}

impl Status {
    fn of(truth: Truth) -> Status {
        match truth {
            Truth::False => Status::False,
            Truth::CurrentlyFalse => Status::CurrentlyFalse,
            Truth::Unknown => Status::Unknown,
            Truth::CurrentlyTrue => Status::CurrentlyTrue,
            Truth::True => Status::True,
        }
    }

    /// The status, and the basis if it carries one.
    fn into_parts(self) -> (Option<Truth>, Option<Basis>) {
        let truth = match self {
            Status::False => Truth::False,
            Status::CurrentlyFalse => Truth::CurrentlyFalse,
            Status::Unknown => Truth::Unknown,
            Status::CurrentlyTrue => Truth::CurrentlyTrue,
            Status::True => Truth::True,
            Status::Extended(truth, basis) => return (truth, Some(basis)),
        };
        (Some(truth), None)
    }
}

/// Declares the stored form of a verdict: the members of version 1, and then `$more`.
macro_rules! stored_form {
    ($name:ident { $($more:tt)* }) => {
        #[derive(Serialize, Deserialize)]
        #[serde(rename = "Verdict")]
        struct $name<O> {
            value: O, bounds: Bounds<O>, limit: Bounds<O>, status: Option<Status>,
            threshold: Bounds<Option<O>>, key: Option<Key>, causes: Vec<Cause>, guarantee: Guarantee,
            $($more)*
        }
    };
}

stored_form!(Binary {});
stored_form!(Text {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    basis: Option<Basis>,
});

impl<T: Value<Element: Serialize>> Serialize for Verdict<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let basis = Basis {
            sum: self.tally.map(|tally| f64::from_endpoints(tally.sum)),
            count: self.tally.map(|tally| f64::from_endpoints(tally.count)),
            samples: self.sampling,
            instances: self.instances,
            mistake: self.mistake,
            windowed: self.guarantee.windowed,
        };
        let basis = (basis != Basis::default()).then_some(basis);
        let status = self.status.map(Status::of);
        let value = StoredValue::<T>(self.value);
        let bounds = self.bounds.map(StoredValue);
        let limit = self.limit.map(StoredValue);
        let threshold = self.threshold.map(|end| end.map(StoredValue));
        let key = self.key();
        let causes = self.causes().collect();
        let guarantee = self.guarantee;
        if serializer.is_human_readable() {
            return Text { value, bounds, limit, status, threshold, key, causes, guarantee, basis }
                .serialize(serializer);
        }
        let status = basis.map(|basis| Status::Extended(self.status, basis)).or(status);
        Binary { value, bounds, limit, status, threshold, key, causes, guarantee }
            .serialize(serializer)
    }
}

/// A verdict that is read back lacks two things: the automaton that `graphviz` draws, and the
/// reason why its guarantee is no stronger.
impl<'de, T: Value<Element: DeserializeOwned>> Deserialize<'de> for Verdict<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = if deserializer.is_human_readable() {
            Text::<StoredValue<T>>::deserialize(deserializer)?
        } else {
            let Binary { value, bounds, limit, status, threshold, key, causes, guarantee } =
                Binary::deserialize(deserializer)?;
            Text { value, bounds, limit, status, threshold, key, causes, guarantee, basis: None }
        };
        let (status, basis) = stored.status.map_or((None, None), Status::into_parts);
        let Basis { sum, count, samples, instances, mistake, windowed } =
            basis.or(stored.basis).unwrap_or_default();
        let mut verdict = Verdict {
            bounds: stored.bounds.map(|out| out.0),
            limit: stored.limit.map(|out| out.0),
            threshold: stored.threshold.map(|end| end.map(|out| out.0)),
            status,
            key: stored.key.unwrap_or(Key::NONE),
            tally: sum.zip(count).map(|(sum, count)| Tally {
                sum: sum.map(Ext::to_f64),
                count: count.map(Ext::to_f64),
            }),
            sampling: samples,
            instances,
            mistake,
            ..Verdict::exact(Guarantee { windowed, ..stored.guarantee }, stored.value.0)
        };
        for cause in stored.causes {
            verdict.causes |= cause;
        }
        Ok(verdict)
    }
}
