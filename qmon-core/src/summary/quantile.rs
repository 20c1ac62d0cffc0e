//! A quantile of the samples, read from a histogram.
//!
//! A sample that is known only to within bounds is counted at its lower bound. Beside the
//! histogram, the summary counts how many samples may really be larger, and how many more may
//! exist. Each bound of the quantile is then found by resolving all of that doubt in the bound's
//! own direction.
//!
//! A memory has several summaries. They are read side by side and not merged, since merging would
//! copy a histogram at each reading.

use super::histogram::{BucketLayout, Histogram, Octave};
use super::{CopySummary, Estimate, Max, Min, Summaries, Summary};
use crate::value::wide::{INFINITY, NEG_INFINITY, Wide};
use crate::value::{Bounds, greatest, least};

/// Which quantile is meant, as a fraction of the samples. The median's rank is 1/2.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct QuantileRank {
    /// The numerator of the fraction, which is positive.
    pub numerator: u64,
    /// The denominator of the fraction, which is at least the numerator.
    pub denominator: u64,
}

impl QuantileRank {
    /// By how much `at_or_below` exceeds this fraction of `total`, times the denominator.
    ///
    /// If that many samples are at or below some value, then the quantile is at or below the value
    /// exactly if the surplus is not negative.
    fn surplus(self, at_or_below: u128, total: u128) -> Wide {
        (at_or_below * u128::from(self.denominator)) as Wide
            - (total * u128::from(self.numerator)) as Wide
    }
}

/// The least sample that at least a given fraction of the samples do not exceed, or 0 if there are
/// none. It is known to within a bucket of the histogram.
///
/// `PENDING` is set for a quantile of response times in which requests count while they wait.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Quantile<const PENDING: bool = false> {
    /// The quantile's rank, in its lowest terms.
    rank: QuantileRank,
    layout: BucketLayout,
    /// Every sample that surely exists, at its lower bound.
    histogram: Histogram,
    /// How many samples of the histogram may be larger by any amount, up to `max`.
    inexact: u64,
    /// How many other samples of the histogram may be larger, but by no more than `max_error`.
    nearly_exact: u64,
    max_error: Wide,
    /// How many other samples of the histogram are exact unless they are exceptions.
    probably_exact: u64,
    /// At most this many of the `probably_exact` samples are larger than they were counted as.
    exceptions: u64,
    /// How many samples may exist outside the histogram. Each can be anything from `min` to `max`.
    possible: u64,
    min: Min,
    max: Max,
}

/// One value for each summary of a memory.
///
/// Slot 0 is for the summary of which only an unknown subset counts, such as a window's edge. The
/// other four are for the summaries that surely count.
type PerSummary<T> = [Option<T>; 5];

/// A number of samples in several summaries, split by whether those surely count.
#[derive(Clone, Copy, Default)]
struct SplitCount {
    sure: u128,
    unsure: u128,
}

impl SplitCount {
    /// Adds the `count` of each of the `parts`.
    #[inline]
    fn plus<T: Copy>(mut self, parts: &PerSummary<T>, count: impl Fn(T) -> u64) -> SplitCount {
        self.unsure += u128::from(parts[0].map_or(0, &count));
        for &part in parts[1..].iter().flatten() {
            self.sure += u128::from(count(part));
        }
        self
    }
}

/// Finds the first bucket at which the number of samples up to and including it `is_enough`, and
/// returns the bucket's range. That is −∞ if no samples are enough, and ∞ if all are too few.
///
/// It walks through the octaves of all histograms together, and then bisects the one that it stops
/// in.
fn first_bucket(
    layout: BucketLayout,
    mut unread: PerSummary<&[Octave]>,
    is_enough: impl Fn(SplitCount) -> bool,
) -> Bounds<Wide> {
    let mut below = SplitCount::default();
    if is_enough(below) {
        return Bounds::point(NEG_INFINITY);
    }
    while let Some(number) = unread.iter().filter_map(|list| Some((*list)?.first()?.number)).min() {
        let mut octaves: PerSummary<&Octave> = Default::default();
        for (octave, list) in octaves.iter_mut().zip(&mut unread) {
            if let Some(list) = list
                && list.first().is_some_and(|first| first.number == number)
            {
                *octave = list.split_off_first();
            }
        }
        let through_octave = below.plus(&octaves, |octave| octave.total);
        if !is_enough(through_octave) {
            below = through_octave;
            continue;
        }
        let mut bucket = 0;
        for stride in (0..layout.bits).rev().map(|level| 1 << level) {
            let through_stride = below.plus(&octaves, |octave| octave.sum(bucket..bucket + stride));
            if !is_enough(through_stride) {
                bucket += stride;
                below = through_stride;
            }
        }
        return layout.range(number, bucket);
    }
    Bounds::point(INFINITY)
}

impl<const PENDING: bool> Quantile<PENDING> {
    /// An empty summary for the quantile of the rank `numerator / denominator`.
    ///
    /// A bucket is at most 2^−`bits` of its values wide. The samples are the ordinals of floats if
    /// `of_floats` is set, and otherwise integers.
    pub fn new(numerator: u64, denominator: u64, bits: u32, of_floats: bool) -> Self {
        debug_assert!(0 < numerator && numerator <= denominator, "a rank is in (0, 1]");
        // Euclid's algorithm for the greatest common divisor.
        let mut divisor = denominator;
        let mut remainder = numerator;
        while remainder > 0 {
            (divisor, remainder) = (remainder, divisor % remainder);
        }
        Quantile {
            rank: QuantileRank {
                numerator: numerator / divisor,
                denominator: denominator / divisor,
            },
            layout: BucketLayout { bits, of_floats },
            histogram: Histogram::default(),
            inexact: 0,
            nearly_exact: 0,
            max_error: 0,
            probably_exact: 0,
            exceptions: 0,
            possible: 0,
            min: Min::default(),
            max: Max::default(),
        }
    }

    /// An empty summary with the same rank and buckets.
    pub(crate) fn blank(&self) -> Self {
        let QuantileRank { numerator, denominator } = self.rank;
        Quantile::new(numerator, denominator, self.layout.bits, self.layout.of_floats)
    }

    pub(super) fn rank(&self) -> QuantileRank {
        self.rank
    }

    /// Does what [`Summary::bounds_with`] does, but for the quantile of the given rank. This lets
    /// fields that differ only in their rank share a histogram.
    pub(crate) fn bounds_at(
        &self,
        rank: QuantileRank,
        sure: &[&Self],
        unsure: Option<&Self>,
    ) -> Estimate {
        let combined = Combined::of(Summaries { first: self, sure, unsure });
        let octaves = combined.parts.map(|part| Some(&*part?.histogram.octaves));

        // For the lower bound, a sample that may not exist counts only if it can be low.
        let lower = first_bucket(self.layout, octaves, |up_to| {
            let doubtful = up_to.unsure + combined.possible;
            rank.surplus(up_to.sure + doubtful, combined.total.sure + doubtful) >= 0
        });

        let upper_bound = |combined: &Combined<PENDING>| {
            let is_enough = |up_to| combined.least_surplus(rank, up_to) >= 0;
            first_bucket(self.layout, octaves, is_enough).upper
        };
        let mut upper = upper_bound(&combined);
        let max_error =
            combined.parts.iter().flatten().map(|part| part.max_error).fold(0, greatest);
        if max_error > 0 {
            // There are two ways to allow for the nearly exact samples, and the tighter one is
            // used: add their error to the bound, or treat them as inexact, which is better if they
            // are few.
            let inexact = combined.inexact.plus(&combined.parts, |part| part.nearly_exact);
            upper =
                upper.saturating_add(max_error).min(upper_bound(&Combined { inexact, ..combined }));
        }

        let lower = combined.least().max(lower.lower);
        let upper = combined.greatest().min(upper);
        if combined.total.sure > 0 {
            Estimate::integers(lower, upper)
        } else {
            // There may be no sample at all, and then the quantile is 0.
            Estimate::integers(lower.min(0), upper.max(0))
        }
    }

    /// The slack of the quantile's lower bound to a `limit` above it, as a
    /// [surplus](QuantileRank::surplus). If it is not negative, then the lower bound is at most
    /// `limit` or there is no sample.
    pub(super) fn slack_up(summaries: Summaries<Self>, limit: Wide) -> Wide {
        let Quantile { rank, layout, .. } = *summaries.first;
        let combined = Combined::of(summaries);
        let up_to = combined.count(|part| part.histogram.count_before(layout, limit, true));
        if combined.least() > limit {
            return rank.surplus(0, combined.total.sure);
        }
        let doubtful = up_to.unsure + combined.possible;
        rank.surplus(up_to.sure + doubtful, combined.total.sure + doubtful)
    }

    /// The slack of the quantile's upper bound to a `limit` below it, in the unit of a
    /// [surplus](QuantileRank::surplus). If it is not negative, the upper bound is at least
    /// `limit`.
    pub(super) fn slack_down(summaries: Summaries<Self>, limit: Wide) -> Wide {
        let Quantile { rank, layout, .. } = *summaries.first;
        let combined = Combined::of(summaries);
        if combined.greatest() < limit {
            return -rank.surplus(combined.total.sure, combined.total.sure) - 1;
        }
        let below = combined.count(|part| part.histogram.count_before(layout, limit, false));
        -combined.least_surplus(rank, below) - 1
    }
}

/// The summaries of a memory side by side, with their counts added up.
struct Combined<'a, const PENDING: bool> {
    parts: PerSummary<&'a Quantile<PENDING>>,
    /// How many samples the histograms have.
    total: SplitCount,
    /// How many samples of the histograms may be larger by any amount, exceptions included.
    inexact: SplitCount,
    /// How many samples may exist outside the histograms.
    possible: u128,
}

impl<'a, const PENDING: bool> Combined<'a, PENDING> {
    fn of(Summaries { first, sure, unsure }: Summaries<'a, Quantile<PENDING>>) -> Self {
        let mut parts = [unsure, Some(first), None, None, None];
        debug_assert!(sure.len() <= parts[2..].len(), "every summary has a slot");
        for (slot, part) in parts[2..].iter_mut().zip(sure) {
            *slot = Some(part);
        }
        let count =
            |field: fn(&Quantile<PENDING>) -> u64| SplitCount::default().plus(&parts, field);
        let total = count(|part| part.histogram.total());
        let mut inexact = count(|part| part.inexact);
        let exceptions =
            parts.iter().flatten().map(|part| part.exceptions).fold(0, greatest).into();
        let probably_exact = count(|part| part.probably_exact);
        let possible = count(|part| part.possible);
        inexact.sure += probably_exact.sure.min(exceptions);
        inexact.unsure += probably_exact.unsure.min(exceptions);
        Combined { parts, total, inexact, possible: possible.sure + possible.unsure }
    }

    /// Adds up one count over all the summaries.
    fn count(&self, count: impl Fn(&Quantile<PENDING>) -> u64) -> SplitCount {
        SplitCount::default().plus(&self.parts, count)
    }

    /// The least that the [surplus](QuantileRank::surplus) can be at a bucket, if the histograms
    /// have `up_to` samples up to and including it. Every sample that can lie above the bucket is
    /// taken to.
    fn least_surplus(&self, rank: QuantileRank, up_to: SplitCount) -> Wide {
        let doubtful_above = self.total.unsure - up_to.unsure + self.inexact.unsure + self.possible;
        rank.surplus(up_to.sure.saturating_sub(self.inexact.sure), self.total.sure + doubtful_above)
    }

    /// The lower bound on every sample.
    fn least(&self) -> Wide {
        self.parts.iter().flatten().map(|part| part.min.least()).fold(INFINITY, least)
    }

    /// The upper bound on every sample.
    fn greatest(&self) -> Wide {
        self.parts.iter().flatten().map(|part| part.max.greatest()).fold(NEG_INFINITY, greatest)
    }
}

impl<const PENDING: bool> Summary for Quantile<PENDING> {
    #[inline(always)]
    fn add_exact(&mut self, sample: Wide) {
        CopySummary::add_exact(&mut self.min, sample);
        CopySummary::add_exact(&mut self.max, sample);
        self.histogram.add(self.layout, sample);
    }

    fn add_between(&mut self, lower: Wide, upper: Wide) {
        self.add_exact(lower);
        self.inexact += u64::from(upper > lower);
        CopySummary::add_possible(&mut self.max, 1, lower, upper);
    }

    fn add_nearly_exact(&mut self, lower: Wide, upper: Wide) {
        self.add_exact(lower);
        self.nearly_exact += u64::from(upper > lower);
        self.max_error = self.max_error.max(upper - lower);
        CopySummary::add_possible(&mut self.max, 1, lower, upper);
    }

    fn add_probably_exact(&mut self, lower: Wide, upper: Wide, exceptions: u64) {
        self.add_exact(lower);
        self.probably_exact += 1;
        self.exceptions = self.exceptions.max(exceptions);
        CopySummary::add_possible(&mut self.max, 1, lower, upper);
    }

    fn add_possible(&mut self, count: u64, lower: Wide, upper: Wide) {
        self.possible = self.possible.saturating_add(count);
        CopySummary::add_possible(&mut self.min, count, lower, upper);
        CopySummary::add_possible(&mut self.max, count, lower, upper);
    }

    fn merge(&mut self, other: &Self) {
        self.histogram.merge(&other.histogram);
        self.inexact += other.inexact;
        self.nearly_exact += other.nearly_exact;
        self.max_error = self.max_error.max(other.max_error);
        self.probably_exact += other.probably_exact;
        self.exceptions = self.exceptions.max(other.exceptions);
        self.possible = self.possible.saturating_add(other.possible);
        CopySummary::merge(&mut self.min, &other.min);
        CopySummary::merge(&mut self.max, &other.max);
    }

    fn clear(&mut self) {
        self.histogram.clear();
        self.inexact = 0;
        self.nearly_exact = 0;
        self.max_error = 0;
        self.probably_exact = 0;
        self.exceptions = 0;
        self.possible = 0;
        self.min = Min::default();
        self.max = Max::default();
    }

    fn bounds_with(&self, sure: &[&Self], unsure: Option<&Self>) -> Estimate {
        self.bounds_at(self.rank, sure, unsure)
    }
}
