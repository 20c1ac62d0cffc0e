//! How many samples there are.

use super::{Estimate, Small, whole};
use crate::value::wide::Wide;
use crate::verdict::Sampling;

/// The number of samples.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Count {
    pub(crate) sure: u64,
    pub(crate) maybe: u128,
}

impl Count {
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
        whole(self.sure.into(), self.greatest().try_into().unwrap_or(Wide::MAX))
    }
}
