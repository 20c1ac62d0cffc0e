//! A quantile of the samples, from a histogram whose buckets have a fixed relative width.
//!
//! Each power of two has 2^`bits` buckets, allocated when a sample first falls there. The counts
//! are in Fenwick trees, so that a reading, which a threshold needs after every step, is a descent.

use alloc::vec::Vec;

use super::{Estimate, Max, Min, Small, Summary};
use crate::value::wide::Wide;
use crate::value::{Bounds, greatest, least};

const OCTAVES: usize = 64;

/// Node `i` (from 1) counts the buckets from `i − lowbit(i)` up to `i`. It is empty until used.
#[derive(Clone, Debug, Default)]
struct Tree(Vec<u64>);

impl Tree {
    #[inline]
    fn add(&mut self, size: usize, bucket: usize) {
        self.0.resize(size, 0);
        let mut node = bucket + 1;
        while let Some(count) = self.0.get_mut(node - 1) {
            *count += 1;
            node += node & node.wrapping_neg();
        }
    }

    #[inline]
    fn node(&self, node: usize) -> u64 {
        self.0.get(node - 1).copied().unwrap_or(0)
    }

    fn total(&self) -> u64 {
        self.0.last().copied().unwrap_or(0)
    }

    fn merge(&mut self, other: &Tree) {
        if other.total() > 0 {
            self.0.resize(other.0.len(), 0);
            self.0.iter_mut().zip(&other.0).for_each(|(count, more)| *count += more);
        }
    }

    fn clear(&mut self) {
        if self.total() > 0 {
            self.0.fill(0);
        }
    }
}

/// The smallest sample that at least a given share of the samples do not exceed; 0 of none.
#[derive(Clone, Debug)]
pub struct Quantile {
    share: (u64, u64),
    bits: u32,
    octaves: Tree,
    buckets: Vec<Tree>,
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
#[derive(Clone, Copy)]
struct Counts {
    sure: u128,
    unsure: u128,
}

struct Parts<'a> {
    first: &'a Quantile,
    sure: &'a [&'a Quantile],
    unsure: Option<&'a Quantile>,
}

impl Parts<'_> {
    #[inline]
    fn count(&self, of: impl Fn(&Quantile) -> u64) -> Counts {
        let sure = self
            .sure
            .iter()
            .fold(u128::from(of(self.first)), |sum, part| sum + u128::from(of(part)));
        Counts { sure, unsure: self.unsure.map_or(0, of).into() }
    }

    /// The first of `size` places at which the counts up to it, after `below`, are `enough`.
    #[inline]
    fn descend(
        &self,
        size: usize,
        below: &mut Counts,
        node: impl Fn(&Quantile, usize) -> u64,
        enough: &impl Fn(Counts) -> bool,
    ) -> usize {
        let mut place = 0;
        for stride in (0..size.ilog2()).rev().map(|level| 1 << level) {
            let more = self.count(|part| node(part, place + stride));
            let with = Counts { sure: below.sure + more.sure, unsure: below.unsure + more.unsure };
            if !enough(with) {
                (place, *below) = (place + stride, with);
            }
        }
        place
    }

    /// The first bucket at which the counts up to it are `enough`, or else one past every sample.
    fn find(&self, enough: impl Fn(Counts) -> bool) -> Bounds<Wide> {
        let (bits, mut below) = (self.first.bits, Counts { sure: 0, unsure: 0 });
        let octave =
            self.descend(OCTAVES, &mut below, |part, node| part.octaves.node(node), &enough);
        let in_octave =
            |part: &Quantile, node| part.buckets.get(octave).map_or(0, |tree| tree.node(node));
        let bucket = self.descend(1 << bits, &mut below, in_octave, &enough) as Wide;
        match octave.checked_sub(1) {
            None => Bounds::point(bucket),
            Some(shift) => Bounds {
                lower: (bucket + (1 << bits)) << shift,
                upper: ((bucket + (1 << bits) + 1) << shift) - 1,
            },
        }
    }
}

impl Quantile {
    /// For the share `numerator / denominator`, with buckets that are 2^−`bits` of their values wide.
    pub fn new(numerator: u64, denominator: u64, bits: u32) -> Self {
        Quantile {
            share: (numerator, denominator),
            bits,
            octaves: Tree::default(),
            buckets: Vec::new(),
            stretched: 0,
            suspects: 0,
            exceptions: 0,
            unknown: 0,
            min: Min::default(),
            max: Max::default(),
        }
    }
}

impl Summary for Quantile {
    fn exact(&mut self, sample: Wide) {
        Small::exact(&mut self.min, sample);
        Small::exact(&mut self.max, sample);
        let sample = sample as u64;
        let (octave, bucket) =
            match sample.checked_ilog2().and_then(|log| log.checked_sub(self.bits)) {
                None => (0, sample),
                Some(shift) => (shift as usize + 1, (sample >> shift) - (1 << self.bits)),
            };
        if self.buckets.len() <= octave {
            self.buckets.resize_with(octave + 1, Tree::default);
        }
        self.octaves.add(OCTAVES, octave);
        self.buckets[octave].add(1 << self.bits, bucket as usize);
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
        if self.buckets.len() < other.buckets.len() {
            self.buckets.resize_with(other.buckets.len(), Tree::default);
        }
        self.octaves.merge(&other.octaves);
        self.buckets.iter_mut().zip(&other.buckets).for_each(|(tree, more)| tree.merge(more));
        self.stretched += other.stretched;
        self.suspects += other.suspects;
        self.exceptions = self.exceptions.max(other.exceptions);
        self.unknown = self.unknown.saturating_add(other.unknown);
        Small::merge(&mut self.min, &other.min);
        Small::merge(&mut self.max, &other.max);
    }

    fn clear(&mut self) {
        self.buckets.iter_mut().chain([&mut self.octaves]).for_each(Tree::clear);
        (self.suspects, self.exceptions) = (0, 0);
        (self.stretched, self.unknown, self.min, self.max) = Default::default();
    }

    fn bounds_with(&self, sure: &[&Self], unsure: Option<&Self>) -> Estimate {
        let parts = Parts { first: self, sure, unsure };
        let all = || sure.iter().copied().chain(unsure).chain([self]);
        let (total, mut stretched) =
            (parts.count(|part| part.octaves.total()), parts.count(|part| part.stretched));
        let exceptions = all().map(|part| part.exceptions).fold(0, greatest).into();
        let suspects = parts.count(|part| part.suspects);
        stretched.sure += suspects.sure.min(exceptions);
        stretched.unsure += suspects.unsure.min(exceptions);
        let unknown = parts.count(|part| part.unknown);
        let unknown = unknown.sure + unknown.unsure;
        let reaches =
            |low: u128, all: u128| low * u128::from(self.share.1) >= all * u128::from(self.share.0);
        // For each bound, whatever is in doubt is taken to count against it.
        let lower = parts.find(|up_to| {
            let helping = up_to.unsure + unknown;
            reaches(up_to.sure + helping, total.sure + helping)
        });
        let upper = parts.find(|up_to| {
            let hindering = total.unsure - up_to.unsure + stretched.unsure + unknown;
            reaches(up_to.sure.saturating_sub(stretched.sure), total.sure + hindering)
        });
        let lower = all()
            .map(|part| part.min.least())
            .reduce(least)
            .filter(|_| total.sure > 0)
            .map_or(0, |min| min.max(lower.lower));
        let max = all().map(|part| part.max.greatest()).fold(0, greatest);
        // Past the last octave, nothing bounds it but the greatest sample.
        super::whole(lower, if upper.upper > u64::MAX.into() { max } else { max.min(upper.upper) })
    }
}
