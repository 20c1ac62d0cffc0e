//! The greatest and the least sample.

use super::{CopySummary, Estimate};
use crate::value::wide::{NEG_INFINITY, Wide};

/// The greatest sample, or −∞ if there is none.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Max {
    /// The lower bound: some sample is at least this large.
    proven: Wide,
    /// The greatest upper bound of any sample that is not known exactly. It may be below `proven`.
    possible: Wide,
}

impl Default for Max {
    fn default() -> Self {
        Max { proven: NEG_INFINITY, possible: NEG_INFINITY }
    }
}

impl Max {
    /// The upper bound on every sample.
    #[inline]
    pub(super) fn greatest(&self) -> Wide {
        self.proven.max(self.possible)
    }
}

impl CopySummary for Max {
    #[inline]
    fn add_exact(&mut self, sample: Wide) {
        if sample > self.proven {
            self.proven = sample;
        }
    }

    fn add_between(&mut self, lower: Wide, upper: Wide) {
        self.merge(&Max { proven: lower, possible: upper });
    }

    fn add_possible(&mut self, _: u64, _: Wide, upper: Wide) {
        self.possible = self.possible.max(upper);
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        self.proven = self.proven.max(other.proven);
        self.possible = self.possible.max(other.possible);
    }

    #[inline]
    fn any_subset(&self) -> Self {
        Max { proven: NEG_INFINITY, possible: self.greatest() }
    }

    #[inline]
    fn bounds(&self) -> Estimate {
        Estimate::integers(self.proven, self.greatest())
    }
}

/// The least sample, or ∞ if there is none.
///
/// It is kept as a [`Max`] of the samples' bitwise complements. Complementing reverses the order
/// and swaps the two infinities, and unlike negation it cannot overflow.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Min(Max);

impl Min {
    /// The lower bound on every sample.
    #[inline]
    pub(super) fn least(&self) -> Wide {
        !self.0.greatest()
    }
}

impl CopySummary for Min {
    #[inline]
    fn add_exact(&mut self, sample: Wide) {
        self.0.add_exact(!sample);
    }

    fn add_between(&mut self, lower: Wide, upper: Wide) {
        self.0.add_between(!upper, !lower);
    }

    fn add_possible(&mut self, count: u64, lower: Wide, upper: Wide) {
        self.0.add_possible(count, !upper, !lower);
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        self.0.merge(&other.0);
    }

    #[inline]
    fn any_subset(&self) -> Self {
        Min(self.0.any_subset())
    }

    #[inline]
    fn bounds(&self) -> Estimate {
        Estimate::integers(self.least(), !self.0.proven)
    }
}
