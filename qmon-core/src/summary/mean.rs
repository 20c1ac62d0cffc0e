//! The exact average of integer samples.

use super::{CopySummary, Count, Estimate, Max, Min, Total};
use crate::value::interval::Endpoint;
use crate::value::wide::{INFINITY, NEG_INFINITY, Ratio, Wide};
use crate::verdict::Tally;

/// The average of integer samples as an exact fraction, or 0 if there are none.
///
/// It also keeps the extremes. An average lies between them, and when samples are in doubt that is
/// often a tighter bound than the sum over the count.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Mean {
    pub(super) total: Total,
    pub(super) count: Count,
    pub(super) min: Min,
    pub(super) max: Max,
}

/// Calls the same method on each of a mean's four summaries.
macro_rules! each_part {
    ($mean:ident.$method:ident($($argument:expr),*)) => {{
        $mean.total.$method($($argument),*);
        $mean.count.$method($($argument),*);
        $mean.min.$method($($argument),*);
        $mean.max.$method($($argument),*);
    }};
}

impl Mean {
    /// Adds `count` samples that are not negative, of which only the `sum` and the `greatest` are
    /// known.
    pub(crate) fn several(&mut self, count: u64, sum: Wide, greatest: Wide) {
        self.total.add_exact(sum);
        self.count.sure += count;
        self.min.add_possible(count, 0, greatest);
        self.max.add_possible(count, 0, greatest);
    }

    /// Allows each of `count` samples that were already added to be larger by up to `by`, though no
    /// larger than `greatest`.
    pub(crate) fn stretch(&mut self, count: u64, by: Wide, greatest: Wide) {
        self.total.add_possible(count, 0, by);
        self.max.add_possible(count, 0, greatest);
    }

    /// Allows the average to be ∞, without adding a sample.
    pub(crate) fn may_be_infinite(&mut self) {
        self.total.add_possible(1, 0, INFINITY);
        self.max.add_possible(1, 0, INFINITY);
    }
}

impl CopySummary for Mean {
    #[inline]
    fn add_exact(&mut self, sample: Wide) {
        each_part!(self.add_exact(sample));
    }

    fn add_between(&mut self, lower: Wide, upper: Wide) {
        each_part!(self.add_between(lower, upper));
    }

    fn add_possible(&mut self, count: u64, lower: Wide, upper: Wide) {
        each_part!(self.add_possible(count, lower, upper));
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        self.total.merge(&other.total);
        self.count.merge(&other.count);
        self.min.merge(&other.min);
        self.max.merge(&other.max);
    }

    #[inline]
    fn any_subset(&self) -> Self {
        Mean {
            total: self.total.any_subset(),
            count: self.count.any_subset(),
            min: self.min.any_subset(),
            max: self.max.any_subset(),
        }
    }

    #[inline]
    fn bounds(&self) -> Estimate {
        let sum = self.total.range();
        let tally = Tally { sum: sum.map(f64::from_wide), count: self.count.as_floats() };
        let min_count = u128::from(self.count.sure.max(1));
        let max_count = self.count.greatest().max(1);
        let divided = |numerator, denominator| match (numerator, denominator) {
            (INFINITY | NEG_INFINITY, _) => Ratio::from(numerator),
            (_, u128::MAX) => Ratio::from(0),
            _ => Ratio { numerator, denominator },
        };
        let mut lower = divided(sum.lower, if sum.lower < 0 { min_count } else { max_count });
        let mut upper = divided(sum.upper, if sum.upper < 0 { max_count } else { min_count });
        if lower != upper {
            // Unless some sample surely exists, there may be none, and then the average is 0.
            let (low, high) = if self.count.sure == 0 { (0, 0) } else { (INFINITY, NEG_INFINITY) };
            let least = self.min.least().min(low);
            let greatest = self.max.greatest().max(high);
            if lower.floor() < least {
                lower = least.into();
            }
            if upper.floor() >= greatest {
                upper = greatest.into();
            }
        }
        Estimate { lower, upper, tally: Some(tally), samples: None }
    }
}
