//! The ratio of two counts, which is the summary behind `share` and `on_time`.
//!
//! The ratio's numerator is called its *part*, and its denominator its *whole*.

use super::{CopySummary, Count, Estimate, SampleValue};
use crate::value::Bounds;
use crate::value::wide::{INFINITY, Ratio, Wide};
use crate::verdict::Tally;

/// Stands for a count that has no bound. It is far more than any run can count, and small enough
/// that sums of bounds cannot overflow.
const ANY_COUNT: u128 = 1 << 100;

/// Which of a ratio's two counts an event adds to. As a sample, it is passed as its discriminant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RatioSide {
    /// The event counts only in the denominator.
    Whole,
    /// The event counts in the numerator and in the denominator.
    Both,
    /// The event counts only in the numerator.
    Part,
}

impl RatioSide {
    /// The event as a sample for the cached threshold check, which treats a ratio as an average.
    #[inline]
    pub(crate) fn sample_value(self) -> SampleValue {
        let amount = f64::from(u8::from(self != RatioSide::Whole));
        let weight = f64::from(u8::from(self != RatioSide::Part));
        SampleValue { rank: self as Wide, amount, weight }
    }
}

/// The count of the part over the count of the whole, or `EMPTY` while the whole is 0.
///
/// Each sample is the discriminant of a `RatioSide`.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct CountRatio<const EMPTY: u8> {
    /// The number of samples, indexed by `RatioSide`.
    counts: [Count; 3],
    /// The number of further samples that exist unless they are exceptions, indexed by `RatioSide`.
    probable: [u64; 3],
    /// At most this many of the `probable` samples do not exist.
    exceptions: u64,
    /// At most this many further samples exist, each on the side `Whole` or `Both`. It is a bound
    /// for the whole run, and so is not added up when summaries are merged.
    displaced: u64,
}

impl<const EMPTY: u8> CountRatio<EMPTY> {
    /// Adds a sample that exists unless it is an exception. Of all the samples that the run has
    /// added in this way so far, at most `exceptions` are exceptions.
    pub(crate) fn add_probable(&mut self, side: RatioSide, exceptions: u64) {
        self.probable[side as usize] += 1;
        self.exceptions = self.exceptions.max(exceptions);
    }

    /// Allows for further samples that count in the whole. All that the run has allowed for in this
    /// way so far are at most `count`.
    pub(crate) fn add_displaced(&mut self, count: u64) {
        self.displaced = self.displaced.max(count);
    }

    /// Bounds on the number of samples on one side. An open upper bound is at least [`ANY_COUNT`].
    #[inline]
    fn range(&self, side: RatioSide) -> Bounds<u128> {
        let mut count = self.counts[side as usize];
        let probable = self.probable[side as usize];
        count.add_possible(if side == RatioSide::Part { 0 } else { self.displaced }, 0, 0);
        Bounds {
            lower: u128::from(count.sure) + u128::from(probable.saturating_sub(self.exceptions)),
            upper: count.greatest().min(ANY_COUNT) + u128::from(probable),
        }
    }
}

impl<const EMPTY: u8> CopySummary for CountRatio<EMPTY> {
    #[inline]
    fn add_exact(&mut self, side: Wide) {
        self.counts[side as usize].add_exact(0);
    }

    fn add_between(&mut self, lower: Wide, upper: Wide) {
        self.add_possible(1, lower, upper);
    }

    fn add_possible(&mut self, count: u64, lower: Wide, upper: Wide) {
        for side in &mut self.counts[lower as usize..=upper as usize] {
            side.add_possible(count, 0, 0);
        }
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        for side in 0..3 {
            self.counts[side].merge(&other.counts[side]);
            self.probable[side] += other.probable[side];
        }
        self.exceptions = self.exceptions.max(other.exceptions);
        self.add_displaced(other.displaced);
    }

    #[inline]
    fn any_subset(&self) -> Self {
        let mut counts = self.counts.map(|count| count.any_subset());
        for (count, probable) in counts.iter_mut().zip(self.probable) {
            count.add_possible(probable, 0, 0);
        }
        CountRatio { counts, displaced: self.displaced, ..CountRatio::default() }
    }

    fn bounds(&self) -> Estimate {
        let [whole, both, part] =
            [RatioSide::Whole, RatioSide::Both, RatioSide::Part].map(|side| self.range(side));
        let ratio = |part: u128, both: u128, whole: u128| match both + whole {
            0 => Ratio::from(Wide::from(EMPTY)),
            _ if part >= ANY_COUNT => Ratio::from(INFINITY),
            _ if whole >= ANY_COUNT && both < ANY_COUNT => Ratio::from(0),
            denominator => Ratio { numerator: (part + both) as Wide, denominator },
        };

        // The ratio is monotone in each count, except where the denominator goes from 0 to 1. So
        // its extremes lie where each count is at one of its bounds, or is 1.
        let corners =
            |count: Bounds<u128>| [count.lower, count.lower.max(1).min(count.upper), count.upper];
        let order = |a: &Ratio, b: &Ratio| a.nearest().total_cmp(&b.nearest());
        let ratios = |part: u128, wholes: [u128; 2]| {
            let boths = corners(both).into_iter();
            boths.flat_map(move |both| wholes.map(|whole| ratio(part, both, whole)))
        };
        let [min_whole, min_positive_whole, max_whole] = corners(whole);
        let first = ratio(part.lower, both.lower, min_whole);
        let mut lower = first;
        let mut upper = first;
        if [whole, both, part].iter().any(|range| range.lower < range.upper) {
            lower = ratios(part.lower, [min_whole, max_whole]).min_by(order).unwrap_or(first);
            upper =
                ratios(part.upper, [min_whole, min_positive_whole]).max_by(order).unwrap_or(first);
        }

        let with_both = |count: Bounds<u128>| Bounds {
            lower: count.lower + both.lower,
            upper: count.upper + both.upper,
        };
        let numerator = with_both(part);
        let denominator = with_both(whole);
        let samples =
            Count { sure: denominator.lower as u64, maybe: denominator.upper - denominator.lower };
        let to_float = |count| if count >= ANY_COUNT { f64::INFINITY } else { count as f64 };
        let tally = Tally { sum: numerator.map(to_float), count: denominator.map(to_float) };
        Estimate { lower, upper, tally: Some(tally), samples: Some(samples) }
    }
}
