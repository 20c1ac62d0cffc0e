//! What a verdict can hold.

mod datum;
mod discounted;
pub mod domain;
mod ext;
pub mod interval;
mod number;
pub(crate) mod ordinal;
pub(crate) mod rounding;
#[cfg(feature = "serde")]
mod serde;
mod truth;
pub mod wide;
pub mod wire;

use core::fmt::Debug;
use core::slice;
use core::time::Duration;

pub use datum::{Datum, Scale};
pub use discounted::Discounted;
pub use ext::Ext;
pub use number::Number;
pub use truth::Truth;

/// A lower and an upper bound, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Bounds<T> {
    /// Nothing below this is possible.
    pub lower: T,
    /// Nothing above this is possible.
    pub upper: T,
}

mod sealed {
    pub trait Sealed {}
}

/// The `T` of a [`Verdict<T>`](crate::verdict::Verdict): `u64`, `i64`, `f64`, `Duration`,
/// [`Discounted`], [`Truth`], or an array of numbers. It cannot be implemented outside qmon.
pub trait Value: sealed::Sealed + Copy + Send + Sync + 'static {
    /// What the verdict gives: [`Ext<T>`] for a number, an array of those for an array, and
    /// `Truth` for `Truth`.
    type Out: Copy + Debug + PartialEq + Send + Sync + 'static;

    /// One element of an array, or the whole of anything else.
    #[doc(hidden)]
    type Lane: Copy + Debug + PartialOrd + Into<Datum> + wire::Portable + Send + Sync + 'static;
    #[doc(hidden)]
    const RANGE: Bounds<Self::Lane>;
    #[doc(hidden)]
    const SCALE: Scale;
    #[doc(hidden)]
    const IS_ARRAY: bool = false;
    #[doc(hidden)]
    fn lanes(out: &Self::Out) -> &[Self::Lane];
    #[doc(hidden)]
    fn from_lanes(lane: impl FnMut(usize) -> Self::Lane) -> Self::Out;
    /// The value of a verdict whose bounds differ, if it is not one of the bounds.
    #[doc(hidden)]
    const UNKNOWN: Option<Self::Out> = None;
    /// The status that a value has by itself, with no threshold.
    #[doc(hidden)]
    #[inline]
    fn truth(_: Self::Out) -> Option<Truth> {
        None
    }
    /// The value, but not finally true.
    #[doc(hidden)]
    fn provisional(value: Self::Out) -> Self::Out {
        value
    }
}

macro_rules! scalar {
    ($type:ty, $out:ty, $scale:ident, $least:expr, $greatest:expr $(, { $($item:item)* })?) => {
        impl sealed::Sealed for $type {}

        impl Value for $type {
            type Out = $out;
            type Lane = $out;
            const RANGE: Bounds<$out> = Bounds { lower: $least, upper: $greatest };
            const SCALE: Scale = Scale::$scale;

            #[inline]
            fn lanes(out: &$out) -> &[$out] {
                slice::from_ref(out)
            }

            #[inline]
            fn from_lanes(mut lane: impl FnMut(usize) -> $out) -> $out {
                lane(0)
            }

            $($($item)*)?
        }
    };
}

scalar!(u64, Ext<u64>, Number, Ext::Finite(0), Ext::Infinity);
scalar!(i64, Ext<i64>, Number, Ext::NegInfinity, Ext::Infinity);
scalar!(f64, Ext<f64>, Number, Ext::NegInfinity, Ext::Infinity);
scalar!(Duration, Ext<Duration>, Time, Ext::Finite(Duration::ZERO), Ext::Infinity);
scalar!(
    Discounted,
    Ext<Discounted>,
    Number,
    Ext::Finite(Discounted::ZERO),
    Ext::Finite(Discounted::ONE)
);
scalar!(Truth, Truth, Truth, Truth::False, Truth::True, {
    const UNKNOWN: Option<Truth> = Some(Truth::Unknown);

    #[inline]
    fn truth(value: Truth) -> Option<Truth> {
        Some(value)
    }

    fn provisional(value: Truth) -> Truth {
        value.min(Truth::CurrentlyTrue)
    }
});

impl<T: Number, const N: usize> sealed::Sealed for [T; N] {}

impl<T: Number, const N: usize> Value for [T; N] {
    type Out = [Ext<T>; N];
    type Lane = T::Lane;
    const RANGE: Bounds<Ext<T>> = T::RANGE;
    const SCALE: Scale = T::SCALE;
    const IS_ARRAY: bool = true;

    fn lanes(out: &Self::Out) -> &[Ext<T>] {
        out
    }

    fn from_lanes(lane: impl FnMut(usize) -> Ext<T>) -> Self::Out {
        core::array::from_fn(lane)
    }
}

/// The lesser of two lanes. Verdicts never hold NaN, so the order is total.
#[inline]
pub(crate) fn least<L: PartialOrd>(a: L, b: L) -> L {
    if b < a { b } else { a }
}

/// The greater of two lanes.
#[inline]
pub(crate) fn greatest<L: PartialOrd>(a: L, b: L) -> L {
    if b > a { b } else { a }
}
