//! The serialised forms that are not derived. Users store them, so they must stay readable.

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

/// Serialises a type as the `Display` of `$show`, which `$parse` reads back.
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

as_text!(Key, Bits, key);
as_text!(Discounted, core::convert::identity, discounted);

fn key(text: &str) -> Option<Key> {
    match (text.strip_prefix('#'), text.strip_prefix("call ")) {
        (Some(hash), _) => {
            Some(Key::from_parts(KeyKind::Hashed, u64::from_str_radix(hash, 16).ok()?))
        }
        (_, Some(call)) => Some(Key::from_parts(KeyKind::Call, call.parse().ok()?)),
        _ => text.parse::<u64>().map(Key::of).or_else(|_| text.parse::<i64>().map(Key::of)).ok(),
    }
}

fn discounted(text: &str) -> Option<Discounted> {
    match (text, text.split_once("2^-")) {
        ("0", _) => Some(Discounted::ZERO),
        ("1", _) => Some(Discounted::ONE),
        (_, Some(("", n))) => n.parse().ok().map(Discounted::satisfied_at),
        (_, Some(("1 - ", n))) => n.parse().ok().map(Discounted::violated_at),
        _ => None,
    }
}

/// A verdict's value: one element, or a list of them.
#[derive(Clone, Copy)]
struct Out<T: Value>(T::Out);

impl<T: Value<Lane: Serialize>> Serialize for Out<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let lanes = T::lanes(&self.0);
        if T::IS_ARRAY { lanes.serialize(serializer) } else { lanes[0].serialize(serializer) }
    }
}

impl<'de, T: Value<Lane: DeserializeOwned>> Deserialize<'de> for Out<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let lanes = if T::IS_ARRAY {
            Vec::deserialize(deserializer)?
        } else {
            alloc::vec![T::Lane::deserialize(deserializer)?]
        };
        let expected = T::lanes(&Verdict::<T>::anything().lower).len();
        if lanes.len() != expected {
            return Err(D::Error::custom(format!(
                "expected {expected} values, found {}",
                lanes.len()
            )));
        }
        Ok(Out(T::from_lanes(|lane| lanes[lane])))
    }
}

/// What version 2 adds to a verdict.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Basis {
    /// An average's sum and count. For durations, the sum is in nanoseconds.
    sum: Option<Bounds<Ext<f64>>>,
    count: Option<Bounds<Ext<f64>>>,
    samples: Option<Sampling>,
    instances: usize,
    mistake: Option<Mistake>,
    windowed: bool,
}

/// A status. A binary format may not name or count its members, so there this also carries the basis.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Truth", rename_all = "snake_case")]
enum Status {
    False,
    CurrentlyFalse,
    Unknown,
    CurrentlyTrue,
    True,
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

/// Declares a stored verdict with these further members.
macro_rules! form {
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

form!(Binary {});
form!(Text {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    basis: Option<Basis>,
});

impl<T: Value<Lane: Serialize>> Serialize for Verdict<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let basis = Basis {
            sum: self.tally.map(|it| f64::from_endpoints(it.sum)),
            count: self.tally.map(|it| f64::from_endpoints(it.count)),
            samples: self.sampling,
            instances: self.instances,
            mistake: self.mistake,
            windowed: self.guarantee.windowed,
        };
        let (basis, status) =
            (Some(basis).filter(|it| *it != Basis::default()), self.status.map(Status::of));
        let (value, bounds, limit) =
            (Out::<T>(self.value), self.bounds.map(Out), self.limit.map(Out));
        let (threshold, key) = (self.threshold.map(|end| end.map(Out)), self.key());
        let (causes, guarantee) = (self.causes().collect(), self.guarantee);
        if serializer.is_human_readable() {
            return Text { value, bounds, limit, status, threshold, key, causes, guarantee, basis }
                .serialize(serializer);
        }
        let status = basis.map(|basis| Status::Extended(self.status, basis)).or(status);
        Binary { value, bounds, limit, status, threshold, key, causes, guarantee }
            .serialize(serializer)
    }
}

/// Everything comes back but the automaton behind `graphviz`, and why the guarantee is no stronger.
impl<'de, T: Value<Lane: DeserializeOwned>> Deserialize<'de> for Verdict<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = if deserializer.is_human_readable() {
            Text::<Out<T>>::deserialize(deserializer)?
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
        stored.causes.into_iter().for_each(|cause| verdict.causes |= cause);
        Ok(verdict)
    }
}
