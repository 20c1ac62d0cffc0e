//! The sum of the samples.

use super::{Estimate, Small, whole};
use crate::value::wide::{INFINITY, NEG_INFINITY, Wide};

/// The sum of the samples. Each part is a magnitude, and from [`INFINITY`] on it is infinite.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Total {
    /// The positive samples.
    gain: u128,
    /// The negative samples.
    loss: u128,
    /// How much more the sum may be.
    above: u128,
    /// How much less.
    below: u128,
}

#[inline]
fn add(sum: &mut u128, amount: u128) {
    *sum = sum.saturating_add(amount);
}

/// `plus − minus`, or `undecided` if both are infinite.
#[inline]
fn difference(plus: u128, minus: u128, undecided: Wide) -> Wide {
    let finite = |magnitude| Wide::try_from(magnitude).ok().filter(|&wide| wide != INFINITY);
    match (finite(plus), finite(minus)) {
        (Some(plus), Some(minus)) => plus - minus,
        (None, Some(_)) => INFINITY,
        (Some(_), None) => NEG_INFINITY,
        (None, None) => undecided,
    }
}

impl Total {
    #[inline]
    pub(super) fn range(&self) -> (Wide, Wide) {
        (
            difference(self.gain, self.loss.saturating_add(self.below), NEG_INFINITY),
            difference(self.gain.saturating_add(self.above), self.loss, INFINITY),
        )
    }
}

impl Small for Total {
    #[inline]
    fn exact(&mut self, sample: Wide) {
        add(if sample < 0 { &mut self.loss } else { &mut self.gain }, sample.unsigned_abs());
    }

    fn between(&mut self, lower: Wide, upper: Wide) {
        self.exact(lower);
        add(&mut self.above, if upper == INFINITY { u128::MAX } else { upper.abs_diff(lower) });
    }

    fn maybe(&mut self, count: u64, lower: Wide, upper: Wide) {
        add(&mut self.above, upper.max(0).unsigned_abs().saturating_mul(count.into()));
        add(&mut self.below, lower.min(0).unsigned_abs().saturating_mul(count.into()));
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        add(&mut self.gain, other.gain);
        add(&mut self.loss, other.loss);
        add(&mut self.above, other.above);
        add(&mut self.below, other.below);
    }

    #[inline]
    fn doubted(&self) -> Self {
        Total {
            gain: 0,
            loss: 0,
            above: self.above.saturating_add(self.gain),
            below: self.below.saturating_add(self.loss),
        }
    }

    #[inline]
    fn bounds(&self) -> Estimate {
        let (lower, upper) = self.range();
        whole(lower, upper)
    }
}
