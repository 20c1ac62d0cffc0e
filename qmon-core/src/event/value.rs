//! Events' values.

use core::fmt;

use crate::value::wide::{INFINITY, NEG_INFINITY, Round, Wide};
use crate::value::{Bounds, ordinal};

/// An event's value.
#[derive(Clone, Copy, Debug)]
pub enum Reading {
    /// The event has no value.
    None,
    /// An integer.
    Integer(i64),
    /// A float.
    Float(f64),
}

impl Reading {
    /// The value, if it is an integer.
    #[inline]
    pub(crate) const fn integer(self) -> Option<i64> {
        if let Reading::Integer(integer) = self { Some(integer) } else { None }
    }

    /// The float that is nearest to the value, if there is one.
    pub(crate) const fn float(self) -> Option<f64> {
        match self {
            Reading::None => None,
            Reading::Integer(integer) => Some(integer as f64),
            Reading::Float(float) => Some(float),
        }
    }

    /// A number that orders the values of both kinds, or `None` if there is no value.
    #[inline]
    pub fn ordinal(self) -> Option<Wide> {
        match self {
            Reading::None => None,
            Reading::Integer(integer) => Some(ordinal::of_integer(integer)),
            Reading::Float(float) => Some(ordinal::of_float(float)),
        }
    }

    /// The value as an integer, to which a float is rounded in the direction of `round`. It is 0 if
    /// there is no value.
    pub(crate) fn rounded(self, round: Round) -> Wide {
        let Reading::Float(float) = self else { return self.integer().unwrap_or(0).into() };
        // The cast rounds towards 0, and saturates at the two infinities.
        match (float as Wide, round) {
            (infinity @ (INFINITY | NEG_INFINITY), _) => infinity,
            (integer, Round::Down) => integer - Wide::from(float < integer as f64),
            (integer, Round::Up) => integer + Wide::from(float > integer as f64),
        }
    }

    /// The value as the event's properties get it, where `whole` says that one of them takes only
    /// integers. It is `None` if they cannot take the value, and the event then counts as lost.
    #[inline]
    pub fn fitted(self, whole: bool) -> Option<Reading> {
        match self {
            Reading::Float(float) if whole => {
                let fits = float as i64 as f64 == float && float < i64::MAX as f64;
                fits.then_some(Reading::Integer(float as i64))
            }
            Reading::Float(float) if float.is_nan() => None,
            _ => Some(self),
        }
    }
}

/// Floats are compared by their bits, so that a NaN equals itself.
impl PartialEq for Reading {
    fn eq(&self, other: &Reading) -> bool {
        match (self, other) {
            (Reading::Float(a), Reading::Float(b)) => a.to_bits() == b.to_bits(),
            (Reading::Integer(a), Reading::Integer(b)) => a == b,
            _ => matches!((self, other), (Reading::None, Reading::None)),
        }
    }
}

impl Eq for Reading {}

/// A value prints as `=value`, to follow the name of its event, and no value as nothing.
impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Reading::None => Ok(()),
            Reading::Integer(integer) => write!(f, "={integer}"),
            Reading::Float(float) => write!(f, "={float:?}"),
        }
    }
}

/// Bounds on the values of some events.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ValueRange {
    /// The least and the greatest value, or `None` if no event has one.
    pub bounds: Option<Bounds<Reading>>,
    /// Whether some event may have no value.
    pub may_be_absent: bool,
}

impl ValueRange {
    /// The range of an event whose value is not known.
    pub const ANY: ValueRange = ValueRange {
        bounds: Some(Bounds {
            lower: Reading::Float(f64::NEG_INFINITY),
            upper: Reading::Float(f64::INFINITY),
        }),
        may_be_absent: true,
    };

    /// The range of one event that has this `value`.
    #[inline]
    pub fn of(value: Reading) -> ValueRange {
        let may_be_absent = matches!(value, Reading::None);
        let bounds = (!may_be_absent).then_some(Bounds { lower: value, upper: value });
        ValueRange { bounds, may_be_absent }
    }

    /// Bounds on the values as `energy` and machines read them, for which no value is 0.
    pub(crate) fn integers(self) -> Bounds<Wide> {
        let Some(Bounds { lower, upper }) = self.bounds else { return Bounds::point(0) };
        let bounds = Bounds { lower: lower.rounded(Round::Down), upper: upper.rounded(Round::Up) };
        if self.may_be_absent { bounds.hull(Bounds::point(0)) } else { bounds }
    }
}

/// What can be an event's value: any integer or float.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an event's value",
    note = "a value is an integer or a float"
)]
pub trait AsValue {
    /// The value, unless it is an integer that an `i64` cannot hold.
    fn as_value(&self) -> Option<Reading>;
}

macro_rules! values {
    ($kind:ident: $($type:ty),*) => {$(
        impl AsValue for $type {
            #[inline]
            fn as_value(&self) -> Option<Reading> {
                (*self).try_into().ok().map(Reading::$kind)
            }
        }
    )*};
}

values!(Integer: u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
values!(Float: f32, f64);

impl<T: AsValue + ?Sized> AsValue for &T {
    #[inline]
    fn as_value(&self) -> Option<Reading> {
        (**self).as_value()
    }
}
