//! The values that a verdict can hold, and the arithmetic behind them.
//!
//! Users see [`Value`], [`Bounds`], [`Ext`], [`Truth`], [`Discounted`] and [`Datum`]. Properties
//! compute in the 128-bit integers of [`wide`], and [`Number`] converts their results to a field's
//! type. [`interval`] has the arithmetic on bounds.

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

/// A lower and an upper bound on a value, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Bounds<T> {
    /// The value is not below this.
    pub lower: T,
    /// The value is not above this.
    pub upper: T,
}

mod sealed {
    pub trait Sealed {}
}

/// The `T` of a [`Verdict<T>`](crate::verdict::Verdict): `u64`, `i64`, `f64`, `Duration`,
/// [`Discounted`], [`Truth`], or an array of numbers. It cannot be implemented outside qmon.
pub trait Value: sealed::Sealed + Copy + Send + Sync + 'static {
    /// The type of the verdict's value and of its bounds. It is [`Ext<T>`] for a number, an array
    /// of `Ext`s for an array, and `Truth` for `Truth`.
    type Out: Copy + Debug + PartialEq + Send + Sync + 'static;

    /// One element of an array's `Out`. For any other type, it is `Out` itself.
    #[doc(hidden)]
    type Element: Copy + Debug + PartialOrd + Into<Datum> + wire::Portable + Send + Sync + 'static;
    /// The least and the greatest value that an element can have.
    #[doc(hidden)]
    const RANGE: Bounds<Self::Element>;
    /// What the elements measure.
    #[doc(hidden)]
    const SCALE: Scale;
    /// Whether the type is an array, even one of a single element.
    #[doc(hidden)]
    const IS_ARRAY: bool = false;
    /// The elements of a value. A value that is not an array has one.
    #[doc(hidden)]
    fn elements(out: &Self::Out) -> &[Self::Element];
    /// Builds a value by calling `element` with each index.
    #[doc(hidden)]
    fn from_elements(element: impl FnMut(usize) -> Self::Element) -> Self::Out;
    /// The value of a verdict whose bounds differ. With `None`, that is one of the two bounds.
    #[doc(hidden)]
    const UNKNOWN: Option<Self::Out> = None;
    /// The status that a value has by itself, without a threshold. Only a `Truth` has one.
    #[doc(hidden)]
    #[inline]
    fn truth(_: Self::Out) -> Option<Truth> {
        None
    }
    /// Weakens `True` to `CurrentlyTrue`, and leaves every other value as it is.
    #[doc(hidden)]
    fn provisional(value: Self::Out) -> Self::Out {
        value
    }
}

/// Implements [`Value`] for a type that is not an array, given its `Out`, its scale and its range.
macro_rules! scalar {
    ($type:ty, $out:ty, $scale:ident, $least:expr, $greatest:expr $(, { $($item:item)* })?) => {
        impl sealed::Sealed for $type {}

        impl Value for $type {
            type Out = $out;
            type Element = $out;
            const RANGE: Bounds<$out> = Bounds { lower: $least, upper: $greatest };
            const SCALE: Scale = Scale::$scale;

            #[inline]
            fn elements(out: &$out) -> &[$out] {
                slice::from_ref(out)
            }

            #[inline]
            fn from_elements(mut element: impl FnMut(usize) -> $out) -> $out {
                element(0)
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
    type Element = T::Element;
    const RANGE: Bounds<Ext<T>> = T::RANGE;
    const SCALE: Scale = T::SCALE;
    const IS_ARRAY: bool = true;

    fn elements(out: &Self::Out) -> &[Ext<T>] {
        out
    }

    fn from_elements(element: impl FnMut(usize) -> Ext<T>) -> Self::Out {
        core::array::from_fn(element)
    }
}

/// The lesser of two values that need not be `Ord`. Verdicts never hold NaN, so their order is
/// total.
#[inline]
pub(crate) fn least<L: PartialOrd>(a: L, b: L) -> L {
    if b < a { b } else { a }
}

/// The greater of two values that need not be `Ord`.
#[inline]
pub(crate) fn greatest<L: PartialOrd>(a: L, b: L) -> L {
    if b > a { b } else { a }
}
