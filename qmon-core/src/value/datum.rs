//! A verdict's value with its type erased, for code that serves every monitor.

use core::cmp::Ordering;
use core::fmt;
use core::time::Duration;

use super::{Discounted, Ext, Truth};

/// What a field's values measure, which decides how they are shown and exported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// Steps, counts, or the user's own unit.
    Number,
    /// Durations.
    Time,
    /// Truth values.
    Truth,
}

/// One value of a verdict, whatever the field's type. For an array, it is one element.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Datum {
    /// −∞, which is below every number.
    NegInfinity,
    /// The value of a field of `u64` or `i64`.
    Integer(#[cfg_attr(feature = "serde", serde(deserialize_with = "super::serde::integer"))] i128),
    /// The value of a field of `f64`.
    Real(f64),
    /// The value of a field of `Duration`.
    Time(Duration),
    /// The value of a field of [`Discounted`].
    Discounted(Discounted),
    /// The value of a field of [`Truth`].
    Truth(Truth),
    /// ∞, which is above every number.
    Infinity,
}

impl Datum {
    /// The value as the nearest `f64`. A duration is given in seconds. A truth value is 1 if it
    /// holds, 0 if it fails, and ½ if it is unknown.
    #[must_use]
    pub fn to_f64(self) -> f64 {
        match self {
            Datum::NegInfinity => f64::NEG_INFINITY,
            Datum::Integer(integer) => integer as f64,
            Datum::Real(real) => real,
            Datum::Time(time) => time.as_secs_f64(),
            Datum::Discounted(value) => value.to_f64(),
            Datum::Truth(Truth::Unknown) => 0.5,
            Datum::Truth(truth) => f64::from(u8::from(truth.holds())),
            Datum::Infinity => f64::INFINITY,
        }
    }
}

/// Two values of the same type are compared exactly. Values of different types are compared by
/// [`to_f64`](Datum::to_f64).
impl PartialOrd for Datum {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Datum::Integer(a), Datum::Integer(b)) => a.partial_cmp(b),
            (Datum::Time(a), Datum::Time(b)) => a.partial_cmp(b),
            (Datum::Discounted(a), Datum::Discounted(b)) => a.partial_cmp(b),
            (Datum::Truth(a), Datum::Truth(b)) => a.partial_cmp(b),
            _ => self.to_f64().partial_cmp(&other.to_f64()),
        }
    }
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Datum::NegInfinity => Ext::<()>::NegInfinity.fmt(f),
            Datum::Integer(integer) => integer.fmt(f),
            Datum::Real(real) => real.fmt(f),
            Datum::Time(time) => fmt::Debug::fmt(time, f),
            Datum::Discounted(value) => value.fmt(f),
            Datum::Truth(truth) => write!(f, "{truth}"),
            Datum::Infinity => Ext::<()>::Infinity.fmt(f),
        }
    }
}

impl From<u64> for Datum {
    fn from(number: u64) -> Self {
        Datum::Integer(number.into())
    }
}

impl From<i64> for Datum {
    fn from(number: i64) -> Self {
        Datum::Integer(number.into())
    }
}

impl From<f64> for Datum {
    fn from(number: f64) -> Self {
        Datum::Real(number)
    }
}

impl From<Duration> for Datum {
    fn from(time: Duration) -> Self {
        Datum::Time(time)
    }
}

impl From<Discounted> for Datum {
    fn from(value: Discounted) -> Self {
        Datum::Discounted(value)
    }
}

impl From<Truth> for Datum {
    fn from(truth: Truth) -> Self {
        Datum::Truth(truth)
    }
}

impl<T: Into<Datum>> From<Ext<T>> for Datum {
    fn from(number: Ext<T>) -> Self {
        match number {
            Ext::NegInfinity => Datum::NegInfinity,
            Ext::Finite(number) => number.into(),
            Ext::Infinity => Datum::Infinity,
        }
    }
}

impl<T: Into<Datum>> Ext<T> {
    /// The number as the nearest `f64`, which is infinite if the number is. A duration is given in
    /// seconds.
    pub fn to_f64(self) -> f64 {
        Datum::from(self).to_f64()
    }
}
