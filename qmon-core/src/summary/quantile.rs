//! A quantile of the samples, from a histogram.

use super::histogram::{Grid, Histogram, Octave};
use super::{Estimate, Max, Min, Small, Summary};
use crate::value::wide::{INFINITY, NEG_INFINITY, Wide};
use crate::value::{Bounds, greatest, least};

/// The smallest sample that at least a given share of the samples do not exceed; 0 of none. With
/// `PENDING`, it is of response times and requests count while they wait.
#[derive(Clone, Debug)]
pub struct Quantile<const PENDING: bool = false> {
    share: (u64, u64),
    grid: Grid,
    histogram: Histogram,
    /// Counted samples that may be larger than they were counted as.
    stretched: u64,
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
        let through = below.plus(&octaves, Octave::total);
        if !enough(through) {
            below = through;
            continue;
        }
        let mut bucket = 0;
        for stride in (0..grid.bits).rev().map(|level| 1 << level) {
            let with = below.plus(&octaves, |octave| octave.node(bucket + stride));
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
        Quantile {
            share: (numerator, denominator),
            grid: Grid { bits, of_floats },
            histogram: Histogram::default(),
            stretched: 0,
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

    /// Adds a sample so many `times`.
    #[inline]
    pub(crate) fn several(&mut self, sample: Wide, times: u64) {
        if times > 0 {
            Small::exact(&mut self.min, sample);
            Small::exact(&mut self.max, sample);
            self.histogram.add(self.grid, sample, times);
        }
    }
}

impl<const PENDING: bool> Summary for Quantile<PENDING> {
    #[inline]
    fn exact(&mut self, sample: Wide) {
        self.several(sample, 1);
    }

    fn between(&mut self, lower: Wide, upper: Wide) {
        self.exact(lower);
        self.stretched += u64::from(upper > lower);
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
        self.exceptions = self.exceptions.max(other.exceptions);
        self.unknown = self.unknown.saturating_add(other.unknown);
        Small::merge(&mut self.min, &other.min);
        Small::merge(&mut self.max, &other.max);
    }

    fn clear(&mut self) {
        self.histogram.clear();
        (self.suspects, self.exceptions) = (0, 0);
        (self.stretched, self.unknown, self.min, self.max) = Default::default();
    }

    fn bounds_with(&self, sure: &[&Self], unsure: Option<&Self>) -> Estimate {
        let mut parts: Parts<&Self> = [unsure, Some(self), None, None, None];
        parts[2..].iter_mut().zip(sure).for_each(|(place, part)| *place = Some(part));
        let all = || parts.iter().flatten();
        let count = |of: fn(&Self) -> u64| Counts::default().plus(&parts, of);
        let (total, mut stretched) = (count(|it| it.histogram.total), count(|it| it.stretched));
        let exceptions = all().map(|part| part.exceptions).fold(0, greatest).into();
        let (suspects, unknown) = (count(|part| part.suspects), count(|part| part.unknown));
        stretched.sure += suspects.sure.min(exceptions);
        stretched.unsure += suspects.unsure.min(exceptions);
        let unknown = unknown.sure + unknown.unsure;
        let reaches =
            |low: u128, all: u128| low * u128::from(self.share.1) >= all * u128::from(self.share.0);
        let octaves = parts.map(|part| Some(&*part?.histogram.octaves));
        // For each bound, whatever is in doubt is taken to count against it.
        let lower = find(self.grid, octaves, |up_to| {
            let helping = up_to.unsure + unknown;
            reaches(up_to.sure + helping, total.sure + helping)
        });
        let upper = find(self.grid, octaves, |up_to| {
            let hindering = total.unsure - up_to.unsure + stretched.unsure + unknown;
            reaches(up_to.sure.saturating_sub(stretched.sure), total.sure + hindering)
        });
        let lower = all().map(|part| part.min.least()).fold(INFINITY, least).max(lower.lower);
        let upper = all().map(|it| it.max.greatest()).fold(NEG_INFINITY, greatest).min(upper.upper);
        if total.sure > 0 {
            super::whole(lower, upper)
        } else {
            super::whole(lower.min(0), upper.max(0))
        }
    }
}
