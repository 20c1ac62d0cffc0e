//! A quantile of the samples, from a histogram.

use super::histogram::{Grid, Histogram, Octave};
use super::{Estimate, Max, Min, Small, Summary};
use crate::value::wide::{INFINITY, NEG_INFINITY, Wide};
use crate::value::{Bounds, greatest, least};

/// The smallest sample that at least a given share of the samples do not exceed; 0 of none. With
/// `PENDING`, it is of response times and requests count while they wait.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Quantile<const PENDING: bool = false> {
    share: (u64, u64),
    grid: Grid,
    histogram: Histogram,
    /// Counted samples that may be larger than they were counted as.
    stretched: u64,
    /// Others that may be, but by no more than `spread`.
    blurred: u64,
    spread: Wide,
    /// Others that may be, of which at most `exceptions` are.
    suspects: u64,
    exceptions: u64,
    /// Samples that may exist besides, and be anything between the extremes.
    unknown: u64,
    min: Min,
    max: Max,
}

/// Counts among the samples that are surely there, and among those at a window's edge.
#[derive(Clone, Copy, Default)]
struct Counts {
    sure: u128,
    unsure: u128,
}

/// A window has up to four parts that are sure. The first place is for the one that is not.
type Parts<T> = [Option<T>; 5];

impl Counts {
    #[inline]
    fn plus<T: Copy>(mut self, parts: &Parts<T>, of: impl Fn(T) -> u64) -> Counts {
        self.unsure += u128::from(parts[0].map_or(0, &of));
        parts[1..].iter().flatten().for_each(|&part| self.sure += u128::from(of(part)));
        self
    }
}

/// By how much `low` of `all` samples exceed the `share`, in parts of its denominator.
fn surplus(share: (u64, u64), low: u128, all: u128) -> Wide {
    (low * u128::from(share.1)) as Wide - (all * u128::from(share.0)) as Wide
}

/// The first bucket at which the counts up to it are `enough`, be that before all or after all.
fn find(grid: Grid, mut rest: Parts<&[Octave]>, enough: impl Fn(Counts) -> bool) -> Bounds<Wide> {
    let mut below = Counts::default();
    if enough(below) {
        return Bounds::point(NEG_INFINITY);
    }
    while let Some(number) = rest.iter().filter_map(|it| Some((*it)?.first()?.number)).min() {
        let octaves = rest.each_mut().map(|rest| {
            rest.as_mut()
                .filter(|it| it.first().is_some_and(|it| it.number == number))?
                .split_off_first()
        });
        let through = below.plus(&octaves, |octave| octave.total);
        if !enough(through) {
            below = through;
            continue;
        }
        let mut bucket = 0;
        for stride in (0..grid.bits).rev().map(|level| 1 << level) {
            let with = below.plus(&octaves, |octave| octave.sum(bucket..bucket + stride));
            if !enough(with) {
                (bucket, below) = (bucket + stride, with);
            }
        }
        return grid.range(number, bucket);
    }
    Bounds::point(INFINITY)
}

impl<const PENDING: bool> Quantile<PENDING> {
    /// For the share `numerator / denominator`, with buckets that are 2^−`bits` of their values wide.
    /// Its samples are integers, or else ordinals `of_floats`.
    pub fn new(numerator: u64, denominator: u64, bits: u32, of_floats: bool) -> Self {
        let (mut divisor, mut rest) = (denominator, numerator);
        while rest > 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Quantile {
            share: (numerator / divisor, denominator / divisor),
            grid: Grid { bits, of_floats },
            histogram: Histogram::default(),
            stretched: 0,
            blurred: 0,
            spread: 0,
            suspects: 0,
            exceptions: 0,
            unknown: 0,
            min: Min::default(),
            max: Max::default(),
        }
    }

    /// One with the same settings and no sample.
    pub(crate) fn blank(&self) -> Self {
        Quantile::new(self.share.0, self.share.1, self.grid.bits, self.grid.of_floats)
    }

    /// As a numerator and a denominator.
    pub(super) fn share(&self) -> (u64, u64) {
        self.share
    }

    /// Its bounds for any `share`.
    pub(crate) fn bounds_at(
        &self,
        share: (u64, u64),
        sure: &[&Self],
        unsure: Option<&Self>,
    ) -> Estimate {
        let all = Together::of(self, sure, unsure);
        let octaves = all.parts.map(|part| Some(&*part?.histogram.octaves));
        // For each bound, whatever is in doubt is taken to count against it.
        let lower = find(self.grid, octaves, |up_to| {
            let helping = up_to.unsure + all.unknown;
            surplus(share, up_to.sure + helping, all.total.sure + helping) >= 0
        });
        let upper_if = |all: &Together<PENDING>| {
            let enough = |up_to| {
                let (low, of) = all.hindered(up_to);
                surplus(share, low, of) >= 0
            };
            find(self.grid, octaves, enough).upper
        };
        let mut upper = upper_if(&all);
        let spread = all.parts.iter().flatten().map(|part| part.spread).fold(0, greatest);
        if spread > 0 {
            // The blurred samples are all a little larger, or are few enough to be anything.
            let stretched = all.stretched.plus(&all.parts, |part| part.blurred);
            upper = upper.saturating_add(spread).min(upper_if(&Together { stretched, ..all }));
        }
        let (lower, upper) = (all.least().max(lower.lower), all.greatest().min(upper));
        if all.total.sure > 0 {
            super::whole(lower, upper)
        } else {
            super::whole(lower.min(0), upper.max(0))
        }
    }

    /// Not negative only if the lower bound is at most `mark`, or there is no sample.
    pub(super) fn room_below(&self, sure: &[&Self], unsure: Option<&Self>, mark: Wide) -> Wide {
        let all = Together::of(self, sure, unsure);
        let mut up_to = all.count(|part| part.histogram.before(self.grid, mark, true));
        if all.least() > mark {
            return surplus(self.share, 0, all.total.sure);
        }
        up_to.unsure += all.unknown;
        surplus(self.share, up_to.sure + up_to.unsure, all.total.sure + up_to.unsure)
    }

    /// Not negative only if the upper bound is at least `mark`.
    pub(super) fn room_above(&self, sure: &[&Self], unsure: Option<&Self>, mark: Wide) -> Wide {
        let all = Together::of(self, sure, unsure);
        if all.greatest() < mark {
            return -surplus(self.share, all.total.sure, all.total.sure) - 1;
        }
        let (low, of) =
            all.hindered(all.count(|part| part.histogram.before(self.grid, mark, false)));
        -surplus(self.share, low, of) - 1
    }
}

/// The parts of a memory, and their counts.
struct Together<'a, const PENDING: bool> {
    parts: Parts<&'a Quantile<PENDING>>,
    total: Counts,
    stretched: Counts,
    unknown: u128,
}

impl<'a, const PENDING: bool> Together<'a, PENDING> {
    fn of(
        first: &'a Quantile<PENDING>,
        sure: &[&'a Quantile<PENDING>],
        unsure: Option<&'a Quantile<PENDING>>,
    ) -> Self {
        let mut parts = [unsure, Some(first), None, None, None];
        parts[2..].iter_mut().zip(sure).for_each(|(place, part)| *place = Some(part));
        let count = |of: fn(&Quantile<PENDING>) -> u64| Counts::default().plus(&parts, of);
        let (total, mut stretched) = (count(|it| it.histogram.total()), count(|it| it.stretched));
        let exceptions = parts.iter().flatten().map(|it| it.exceptions).fold(0, greatest).into();
        let (suspects, unknown) = (count(|part| part.suspects), count(|part| part.unknown));
        stretched.sure += suspects.sure.min(exceptions);
        stretched.unsure += suspects.unsure.min(exceptions);
        Together { parts, total, stretched, unknown: unknown.sure + unknown.unsure }
    }

    fn count(&self, of: impl Fn(&Quantile<PENDING>) -> u64) -> Counts {
        Counts::default().plus(&self.parts, of)
    }

    /// How many of how many are `up_to` some bucket, if whatever is in doubt is above it.
    fn hindered(&self, up_to: Counts) -> (u128, u128) {
        let hindering = self.total.unsure - up_to.unsure + self.stretched.unsure + self.unknown;
        (up_to.sure.saturating_sub(self.stretched.sure), self.total.sure + hindering)
    }

    fn least(&self) -> Wide {
        self.parts.iter().flatten().map(|part| part.min.least()).fold(INFINITY, least)
    }

    fn greatest(&self) -> Wide {
        self.parts.iter().flatten().map(|part| part.max.greatest()).fold(NEG_INFINITY, greatest)
    }
}

impl<const PENDING: bool> Summary for Quantile<PENDING> {
    #[inline(always)]
    fn exact(&mut self, sample: Wide) {
        Small::exact(&mut self.min, sample);
        Small::exact(&mut self.max, sample);
        self.histogram.add(self.grid, sample);
    }

    fn between(&mut self, lower: Wide, upper: Wide) {
        self.exact(lower);
        self.stretched += u64::from(upper > lower);
        Small::maybe(&mut self.max, 1, lower, upper);
    }

    fn near(&mut self, lower: Wide, upper: Wide) {
        self.exact(lower);
        self.blurred += u64::from(upper > lower);
        self.spread = self.spread.max(upper - lower);
        Small::maybe(&mut self.max, 1, lower, upper);
    }

    fn mostly(&mut self, lower: Wide, upper: Wide, exceptions: u64) {
        self.exact(lower);
        (self.suspects, self.exceptions) = (self.suspects + 1, self.exceptions.max(exceptions));
        Small::maybe(&mut self.max, 1, lower, upper);
    }

    fn maybe(&mut self, count: u64, lower: Wide, upper: Wide) {
        self.unknown = self.unknown.saturating_add(count);
        Small::maybe(&mut self.min, count, lower, upper);
        Small::maybe(&mut self.max, count, lower, upper);
    }

    fn merge(&mut self, other: &Self) {
        self.histogram.merge(&other.histogram);
        self.stretched += other.stretched;
        self.suspects += other.suspects;
        (self.blurred, self.spread) = (self.blurred + other.blurred, self.spread.max(other.spread));
        self.exceptions = self.exceptions.max(other.exceptions);
        self.unknown = self.unknown.saturating_add(other.unknown);
        Small::merge(&mut self.min, &other.min);
        Small::merge(&mut self.max, &other.max);
    }

    fn clear(&mut self) {
        self.histogram.clear();
        (self.suspects, self.exceptions, self.blurred, self.spread) = Default::default();
        (self.stretched, self.unknown, self.min, self.max) = Default::default();
    }

    fn bounds_with(&self, sure: &[&Self], unsure: Option<&Self>) -> Estimate {
        self.bounds_at(self.share, sure, unsure)
    }
}
