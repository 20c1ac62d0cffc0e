//! The number of samples.

use super::{CopySummary, Estimate};
use crate::value::Bounds;
use crate::value::wide::Wide;
use crate::verdict::Sampling;

/// Bounds on a number of samples. It is the summary behind `count`, and a part of many others.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Count {
    /// How many samples surely exist.
    pub(crate) sure: u64,
    /// How many more samples may exist. It saturates, and `u128::MAX` stands for any number.
    pub(crate) maybe: u128,
}

impl Count {
    /// The upper bound on the number of samples.
    pub(super) fn greatest(&self) -> u128 {
        self.maybe.saturating_add(self.sure.into())
    }

    /// The bounds on the number of samples, as the nearest floats.
    pub(super) fn as_floats(&self) -> Bounds<f64> {
        let upper = if self.maybe == u128::MAX { f64::INFINITY } else { self.greatest() as f64 };
        Bounds { lower: self.sure as f64, upper }
    }
}

impl From<Count> for Sampling {
    #[inline]
    fn from(count: Count) -> Sampling {
        Sampling { fewest: count.sure, is_empty: count.greatest() == 0 }
    }
}

impl CopySummary for Count {
    #[inline]
    fn add_exact(&mut self, _: Wide) {
        self.sure += 1;
    }

    fn add_between(&mut self, lower: Wide, _: Wide) {
        self.add_exact(lower);
    }

    fn add_possible(&mut self, count: u64, _: Wide, _: Wide) {
        let count = if count == u64::MAX { u128::MAX } else { count.into() };
        self.maybe = self.maybe.saturating_add(count);
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        self.sure += other.sure;
        self.maybe = self.maybe.saturating_add(other.maybe);
    }

    #[inline]
    fn any_subset(&self) -> Self {
        Count { sure: 0, maybe: self.greatest() }
    }

    #[inline]
    fn bounds(&self) -> Estimate {
        Estimate::integers(self.sure.into(), self.greatest().try_into().unwrap_or(Wide::MAX))
    }
}
