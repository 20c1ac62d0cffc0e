//! The serialised forms of numbers. Users store them, so they must stay readable.
//!
//! Within a tagged enum or a flattened struct, serde first reads its input into a buffer. That
//! buffer has no 128-bit integers, and always claims to be a text format. So the readers of the
//! text forms also accept what the binary forms write.

use core::fmt;

use serde::de::{Error, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Ext;

/// An `Ext` in a text format. JSON has no infinities, so they are strings, and a finite number
/// stands alone.
#[derive(Serialize, Deserialize)]
enum Readable<T> {
    #[serde(rename = "-Inf", alias = "NegInfinity")]
    NegInfinity,
    #[serde(rename = "+Inf", alias = "Infinity")]
    Infinity,
    /// A finite number as the binary form has it. This is only ever read.
    #[serde(rename = "Finite")]
    Tagged(T),
    #[serde(untagged)]
    Finite(T),
}

/// An `Ext` in a binary format, which need not describe itself and so needs a tag on every variant.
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
            Readable::Finite(number) | Readable::Tagged(number) => Ext::Finite(number),
            Readable::Infinity => Ext::Infinity,
        })
    }
}

/// Reads an integer in whichever width the format offers it.
struct IntegerVisitor;

impl Visitor<'_> for IntegerVisitor {
    type Value = i128;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an integer")
    }

    fn visit_i64<E>(self, integer: i64) -> Result<i128, E> {
        Ok(integer.into())
    }

    fn visit_u64<E>(self, integer: u64) -> Result<i128, E> {
        Ok(integer.into())
    }

    fn visit_i128<E>(self, integer: i128) -> Result<i128, E> {
        Ok(integer)
    }

    /// MessagePack writes an `i128` as its big-endian bytes.
    fn visit_bytes<E: Error>(self, bytes: &[u8]) -> Result<i128, E> {
        bytes.try_into().map(i128::from_be_bytes).map_err(|_| E::invalid_length(bytes.len(), &self))
    }
}

/// Reads the content of `Datum::Integer`: a `u64` or an `i64` that was written as an `i128`.
pub(super) fn integer<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i128, D::Error> {
    if deserializer.is_human_readable() {
        deserializer.deserialize_any(IntegerVisitor)
    } else {
        i128::deserialize(deserializer)
    }
}
