//! Numbers with infinities.

use core::cmp::Ordering;
use core::fmt;

/// A number that may be infinite. It compares with a plain `T` on its right.
///
/// ```
/// # use qmon_core::value::Ext;
/// assert!(Ext::Finite(3u64) < 4);
/// assert!(Ext::Infinity > u64::MAX);
/// assert_eq!(Ext::<u64>::Infinity.finite(), None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Ext<T> {
    /// Below every number.
    NegInfinity,
    /// An ordinary number.
    Finite(T),
    /// Above every number.
    Infinity,
}

impl<T> Ext<T> {
    /// The number, unless it is infinite.
    pub fn finite(self) -> Option<T> {
        match self {
            Ext::Finite(number) => Some(number),
            _ => None,
        }
    }

    /// Whether this is an ordinary number.
    pub const fn is_finite(&self) -> bool {
        matches!(self, Ext::Finite(_))
    }

    /// Whether this is ∞ or −∞.
    pub const fn is_infinite(&self) -> bool {
        !self.is_finite()
    }

    /// Applies `f` to a finite number, and keeps an infinity.
    pub fn map<U>(self, f: impl FnOnce(T) -> U) -> Ext<U> {
        match self {
            Ext::NegInfinity => Ext::NegInfinity,
            Ext::Finite(number) => Ext::Finite(f(number)),
            Ext::Infinity => Ext::Infinity,
        }
    }
}

impl<T> From<T> for Ext<T> {
    fn from(number: T) -> Self {
        Ext::Finite(number)
    }
}

// There is no `PartialEq<Ext<u64>> for u64`: a second impl on a primitive would break type
// inference in users' unrelated code, such as `assert_eq!(n, x.into())`.
impl<T: PartialEq> PartialEq<T> for Ext<T> {
    fn eq(&self, other: &T) -> bool {
        matches!(self, Ext::Finite(number) if number == other)
    }
}

impl<T: PartialOrd> PartialOrd<T> for Ext<T> {
    fn partial_cmp(&self, other: &T) -> Option<Ordering> {
        match self {
            Ext::NegInfinity => Some(Ordering::Less),
            Ext::Finite(number) => number.partial_cmp(other),
            Ext::Infinity => Some(Ordering::Greater),
        }
    }
}

/// Numbers print as their `Debug` form, which gives durations a unit; infinities as `∞` and `-∞`.
impl<T: fmt::Debug> fmt::Display for Ext<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let infinity = match self {
            Ext::Finite(number) => return number.fmt(f),
            Ext::NegInfinity => "-∞",
            Ext::Infinity => "∞",
        };
        // `pad` would read a precision as a greatest length.
        let width = f.width().unwrap_or(0);
        match f.align() {
            Some(fmt::Alignment::Left) => write!(f, "{infinity:<width$}"),
            Some(fmt::Alignment::Center) => write!(f, "{infinity:^width$}"),
            _ => write!(f, "{infinity:>width$}"),
        }
    }
}
