//! Events' values.

use core::fmt;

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
