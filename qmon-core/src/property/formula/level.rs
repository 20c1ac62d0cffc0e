//! The values that formulas have: truths and margins.

use crate::event::Now;
use crate::event::gap::Gap;
use crate::event::role::Role;

/// What connectives are made of.
pub trait Lattice: Copy + PartialEq {
    fn not(self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
}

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

// A `u64` is a truth for each column.
bitwise!(bool, u64);

/// A margin is never NaN.
impl Lattice for f64 {
    #[inline]
    fn not(self) -> f64 {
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

/// A truth or a margin.
pub trait Level: Lattice + PartialOrd + core::fmt::Debug + Send + 'static {
    const FALSE: Self;
    const TRUE: Self;
}

impl Level for bool {
    const FALSE: bool = false;
    const TRUE: bool = true;
}

impl Level for f64 {
    const FALSE: f64 = f64::NEG_INFINITY;
    const TRUE: f64 = f64::INFINITY;
}

/// What is known of a formula: the least and the greatest value that it can have.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Holds<V> {
    pub(super) must: V,
    pub(super) may: V,
}

impl<V: Lattice> Holds<V> {
    #[inline]
    pub(super) fn not(self) -> Self {
        Holds { must: self.may.not(), may: self.must.not() }
    }

    #[inline]
    pub(super) fn and(self, other: Self) -> Self {
        Holds { must: self.must.and(other.must), may: self.may.and(other.may) }
    }

    #[inline]
    pub(super) fn or(self, other: Self) -> Self {
        Holds { must: self.must.or(other.must), may: self.may.or(other.may) }
    }

    #[inline]
    pub(super) fn iff(self, other: Self) -> Self {
        self.not().or(other).and(other.not().or(self))
    }

    /// What is known of a value that is either.
    pub(super) fn hull(self, other: Self) -> Self {
        Holds { must: self.must.and(other.must), may: self.may.or(other.may) }
    }
}

impl<V: Level> Holds<V> {
    pub(super) const TRUE: Self = Holds { must: V::TRUE, may: V::TRUE };
    pub(super) const FALSE: Self = Holds { must: V::FALSE, may: V::FALSE };
    pub(super) const UNKNOWN: Self = Holds { must: V::FALSE, may: V::TRUE };

    #[inline]
    pub(super) fn of(holds: bool) -> Self {
        if holds { Self::TRUE } else { Self::FALSE }
    }
}

/// Up to `lost` steps are missing `after` a position.
#[derive(Clone, Copy, Debug)]
pub struct LostSteps {
    pub(super) lost: u64,
    pub(super) after: Now,
    /// No lost step is later than this time.
    pub(super) until: Option<u64>,
    /// A bit for each column that they can have.
    pub(super) columns: u64,
}

impl LostSteps {
    pub(super) fn of(gap: &Gap<Role>, after: Now) -> LostSteps {
        let columns = gap.events().fold(0, |columns, (role, _)| columns | 1 << role.column());
        LostSteps { lost: gap.total, after, until: gap.until, columns }
    }

    /// What is known of a lost step whatever its column, given what is `of` each.
    pub(super) fn any<V: Level>(self, of: impl FnMut(u64) -> Holds<V>) -> Holds<V> {
        let columns = (0..u64::BITS.into()).filter(|column| self.columns >> column & 1 != 0);
        columns.map(of).fold(Holds { must: V::TRUE, may: V::FALSE }, Holds::hull)
    }
}
