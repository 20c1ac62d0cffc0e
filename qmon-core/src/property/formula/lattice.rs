//! The values that formulas have, and the connectives on them.
//!
//! Truths and margins both form a lattice in which `and` is the minimum and `or` the maximum. So one
//! algorithm for each temporal operator serves both.

/// A type with the connectives of logic: a De Morgan lattice.
pub trait Lattice: Copy + PartialEq {
    /// The negation, which reverses the order.
    fn not(self) -> Self;
    /// The conjunction, which is the greatest lower bound.
    fn and(self, other: Self) -> Self;
    /// The disjunction, which is the least upper bound.
    fn or(self, other: Self) -> Self;
}

/// Implements [`Lattice`] with the bitwise operators.
macro_rules! bitwise {
    ($($type:ty),*) => {$(
        impl Lattice for $type {
            #[inline]
            fn not(self) -> Self {
                !self
            }

            #[inline]
            fn and(self, other: Self) -> Self {
                self & other
            }

            #[inline]
            fn or(self, other: Self) -> Self {
                self | other
            }
        }
    )*};
}

// A `u64` holds a truth for each column, so that all columns are evaluated at once.
bitwise!(bool, u64);

/// A margin is never NaN, so plain comparisons give the minimum and the maximum.
impl Lattice for f64 {
    #[inline]
    fn not(self) -> f64 {
        // Unlike `-self`, this does not turn 0 into -0.
        0.0 - self
    }

    #[inline]
    fn and(self, other: f64) -> f64 {
        if other < self { other } else { self }
    }

    #[inline]
    fn or(self, other: f64) -> f64 {
        if other > self { other } else { self }
    }
}

/// The value of a formula at one step: a truth (`bool`) or a margin (`f64`).
pub trait FormulaValue: Lattice + PartialOrd + core::fmt::Debug + Send + 'static {
    /// The least value, which the formula `false` has.
    const FALSE: Self;
    /// The greatest value, which the formula `true` has.
    const TRUE: Self;
}

impl FormulaValue for bool {
    const FALSE: bool = false;
    const TRUE: bool = true;
}

impl FormulaValue for f64 {
    const FALSE: f64 = f64::NEG_INFINITY;
    const TRUE: f64 = f64::INFINITY;
}

/// Bounds on the value of a formula. For truths, this is Kleene's three-valued logic.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MustMay<V> {
    /// The least value that the formula can have. For a truth, whether the formula must hold.
    pub(super) must: V,
    /// The greatest value that the formula can have. For a truth, whether the formula may hold.
    pub(super) may: V,
}

impl<V: Lattice> MustMay<V> {
    #[inline]
    pub(super) fn not(self) -> Self {
        MustMay { must: self.may.not(), may: self.must.not() }
    }

    #[inline]
    pub(super) fn and(self, other: Self) -> Self {
        MustMay { must: self.must.and(other.must), may: self.may.and(other.may) }
    }

    #[inline]
    pub(super) fn or(self, other: Self) -> Self {
        MustMay { must: self.must.or(other.must), may: self.may.or(other.may) }
    }

    #[inline]
    pub(super) fn iff(self, other: Self) -> Self {
        self.not().or(other).and(other.not().or(self))
    }

    /// The narrowest bounds that contain both these and `other`.
    pub(super) fn hull(self, other: Self) -> Self {
        MustMay { must: self.must.and(other.must), may: self.may.or(other.may) }
    }
}

impl<V: FormulaValue> MustMay<V> {
    pub(super) const TRUE: Self = MustMay { must: V::TRUE, may: V::TRUE };
    pub(super) const FALSE: Self = MustMay { must: V::FALSE, may: V::FALSE };
    pub(super) const UNKNOWN: Self = MustMay { must: V::FALSE, may: V::TRUE };

    /// The bounds that no value is within, from which a [`hull`](Self::hull) of several starts.
    pub(super) const NO_VALUE: Self = MustMay { must: V::TRUE, may: V::FALSE };

    /// Exactly true or exactly false. As a margin, that is ∞ or −∞.
    #[inline]
    pub(super) fn from_bool(holds: bool) -> Self {
        if holds { Self::TRUE } else { Self::FALSE }
    }
}
