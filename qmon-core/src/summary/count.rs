//! The number of samples.

use super::{Estimate, Small};
use crate::value::wide::Wide;
use crate::verdict::Sampling;

/// Bounds on a number of samples. It is the summary behind `count`, and a part of many others.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Count {
    /// How many samples surely exist.
    pub(crate) sure: u64,
    /// How many more samples may exist. It saturates.
    pub(crate) maybe: u128,
}

impl Count {
    /// The upper bound on the number of samples.
    pub(super) fn greatest(&self) -> u128 {
        self.maybe.saturating_add(self.sure.into())
    }
}

impl From<Count> for Sampling {
    #[inline]
    fn from(count: Count) -> Sampling {
        Sampling { fewest: count.sure, is_empty: count.greatest() == 0 }
    }
}

impl Small for Count {
    #[inline]
    fn exact(&mut self, _: Wide) {
        self.sure += 1;
    }

    fn between(&mut self, lower: Wide, _: Wide) {
        self.exact(lower);
    }

    fn maybe(&mut self, count: u64, _: Wide, _: Wide) {
        self.maybe = self.maybe.saturating_add(count.into());
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        self.sure += other.sure;
        self.maybe = self.maybe.saturating_add(other.maybe);
    }

    #[inline]
    fn doubted(&self) -> Self {
        Count { sure: 0, maybe: self.greatest() }
    }

    #[inline]
    fn bounds(&self) -> Estimate {
        Estimate::integers(self.sure.into(), self.greatest().try_into().unwrap_or(Wide::MAX))
    }
}
