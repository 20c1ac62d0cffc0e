//! The serialised forms that are not derived. Users store them, so they must stay readable.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::event::key::{Bits, Key, KeyKind};
use crate::value::{Bounds, Discounted, Ext, Truth, Value};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::Guarantee;

/// An `Ext` in a text format: JSON has no infinities, so they are strings.
#[derive(Serialize, Deserialize)]
enum Readable<T> {
    #[serde(rename = "-Inf")]
    NegInfinity,
    #[serde(rename = "+Inf")]
    Infinity,
    #[serde(untagged)]
    Finite(T),
}

/// An `Ext` in a format that may not describe itself.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Ext")]
enum Binary<T> {
    NegInfinity,
    Finite(T),
    Infinity,
}

impl<T: Serialize> Serialize for Ext<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            _ if !serializer.is_human_readable() => Binary::serialize(self, serializer),
            Ext::NegInfinity => Readable::<T>::NegInfinity.serialize(serializer),
            Ext::Finite(number) => number.serialize(serializer),
            Ext::Infinity => Readable::<T>::Infinity.serialize(serializer),
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Ext<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return Binary::deserialize(deserializer);
        }
        Ok(match Readable::deserialize(deserializer)? {
            Readable::NegInfinity => Ext::NegInfinity,
            Readable::Finite(number) => Ext::Finite(number),
            Readable::Infinity => Ext::Infinity,
        })
    }
}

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

#[derive(Serialize, Deserialize)]
#[serde(rename = "Verdict")]
struct Stored<O> {
    value: O,
    bounds: Bounds<O>,
    limit: Bounds<O>,
    status: Option<Truth>,
    threshold: Bounds<Option<O>>,
    key: Option<Key>,
    causes: Vec<Cause>,
    guarantee: Guarantee,
}

impl<T: Value<Lane: Serialize>> Serialize for Verdict<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = Stored {
            value: Out::<T>(self.value),
            bounds: self.bounds.map(Out),
            limit: self.limit.map(Out),
            status: self.status,
            threshold: self.threshold.map(|end| end.map(Out)),
            key: self.key(),
            causes: self.causes().collect(),
            guarantee: self.guarantee,
        };
        stored.serialize(serializer)
    }
}

/// Everything comes back but the automaton behind `graphviz`.
impl<'de, T: Value<Lane: DeserializeOwned>> Deserialize<'de> for Verdict<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = Stored::<Out<T>>::deserialize(deserializer)?;
        let mut verdict = Verdict::exact(stored.guarantee, stored.value.0);
        (verdict.bounds, verdict.limit) =
            (stored.bounds.map(|out| out.0), stored.limit.map(|out| out.0));
        verdict.threshold = stored.threshold.map(|end| end.map(|out| out.0));
        (verdict.status, verdict.key) = (stored.status, stored.key.unwrap_or(Key::NONE));
        stored.causes.into_iter().for_each(|cause| verdict.causes |= cause);
        Ok(verdict)
    }
}
