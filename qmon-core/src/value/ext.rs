//! Numbers with infinities.

use core::cmp::Ordering;
use core::fmt;

/// A number of the type `T`, extended with ∞ and −∞.
///
/// It can be compared with a plain `T`, as long as that is on the right of the operator.
///
/// ```
/// # use qmon_core::value::Ext;
/// assert!(Ext::Finite(3u64) < 4);
/// assert!(Ext::Infinity > u64::MAX);
/// assert_eq!(Ext::<u64>::Infinity.finite(), None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Ext<T> {
    /// −∞, which is below every number.
    NegInfinity,
    /// An ordinary number.
    Finite(T),
    /// ∞, which is above every number.
    Infinity,
}

impl<T> Ext<T> {
    /// The ordinary number, or `None` if this is ∞ or −∞.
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

    /// Applies `f` to a finite number, and leaves an infinity as it is.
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

/// A finite number is written in its `Debug` form, which gives a duration its unit. The infinities
/// are written as `∞` and `-∞`.
impl<T: fmt::Debug> fmt::Display for Ext<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let infinity = match self {
            Ext::Finite(number) => return number.fmt(f),
            Ext::NegInfinity => "-∞",
            Ext::Infinity => "∞",
        };
        // `Formatter::pad` would take a precision for a maximum length, and cut the text off.
        let width = f.width().unwrap_or(0);
        match f.align() {
            Some(fmt::Alignment::Left) => write!(f, "{infinity:<width$}"),
            Some(fmt::Alignment::Center) => write!(f, "{infinity:^width$}"),
            _ => write!(f, "{infinity:>width$}"),
        }
    }
}
