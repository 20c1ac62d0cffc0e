//! The exact sum of integer samples.

use super::{CopySummary, Estimate};
use crate::value::Bounds;
use crate::value::wide::{INFINITY, NEG_INFINITY, OPEN, Wide};

/// The sum of integer samples.
///
/// Each field is a magnitude that saturates, and counts as infinite from [`INFINITY`] on. Positive
/// and negative samples are summed apart, so that the sum of any subset of them can be bounded.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Total {
    /// The sum of the positive samples. A sample that is known to within bounds counts as its lower
    /// bound, here and in `negative`.
    positive: u128,
    /// The magnitude of the sum of the negative samples.
    negative: u128,
    /// By how much the true sum may be greater than `positive - negative`.
    may_add: u128,
    /// By how much the true sum may be less than `positive - negative`.
    may_subtract: u128,
}

#[inline]
fn add(sum: &mut u128, amount: u128) {
    *sum = sum.saturating_add(amount);
}

/// By how much a sum may be off if each of `count` samples may be off by `each`.
fn doubt(each: u128, count: u64) -> u128 {
    let is_open = each >= OPEN.unsigned_abs() || count == u64::MAX;
    if is_open && each > 0 && count > 0 { u128::MAX } else { each.saturating_mul(count.into()) }
}

/// Subtracts one magnitude from another, and returns `undecided` if both are infinite.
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
    /// Bounds on the sum.
    #[inline]
    pub(super) fn range(&self) -> Bounds<Wide> {
        let most_negative = self.negative.saturating_add(self.may_subtract);
        let most_positive = self.positive.saturating_add(self.may_add);
        Bounds {
            lower: difference(self.positive, most_negative, NEG_INFINITY),
            upper: difference(most_positive, self.negative, INFINITY),
        }
    }
}

impl CopySummary for Total {
    #[inline]
    fn add_exact(&mut self, sample: Wide) {
        add(
            if sample < 0 { &mut self.negative } else { &mut self.positive },
            sample.unsigned_abs(),
        );
    }

    fn add_between(&mut self, lower: Wide, upper: Wide) {
        self.add_exact(lower);
        add(&mut self.may_add, doubt(upper.abs_diff(lower), 1));
    }

    fn add_possible(&mut self, count: u64, lower: Wide, upper: Wide) {
        add(&mut self.may_add, doubt(upper.max(0).unsigned_abs(), count));
        add(&mut self.may_subtract, doubt(lower.min(0).unsigned_abs(), count));
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        add(&mut self.positive, other.positive);
        add(&mut self.negative, other.negative);
        add(&mut self.may_add, other.may_add);
        add(&mut self.may_subtract, other.may_subtract);
    }

    #[inline]
    fn any_subset(&self) -> Self {
        Total {
            positive: 0,
            negative: 0,
            may_add: self.may_add.saturating_add(self.positive),
            may_subtract: self.may_subtract.saturating_add(self.negative),
        }
    }

    #[inline]
    fn bounds(&self) -> Estimate {
        let Bounds { lower, upper } = self.range();
        Estimate::integers(lower, upper)
    }
}
