//! Counts of samples, in buckets that have a fixed relative width.
//!
//! Each power of two is an *octave* of 2^`bits` buckets, allocated when a sample first falls there.
//! Its counts are in a Fenwick tree, so that finding a rank within it is a descent.

use alloc::vec::Vec;

use crate::value::wide::Wide;
use crate::value::{Bounds, ordinal};

/// Where the buckets lie. Those of negative samples mirror the others.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    pub(super) bits: u32,
    /// Whether samples are [`ordinal`]s, and not integers.
    pub(super) of_floats: bool,
}

/// The bits of an ordinal below a float's exponent.
const FRACTION: u32 = 52 + ordinal::SHIFT;

impl Grid {
    pub(super) fn size(self) -> usize {
        1 << self.bits
    }

    /// A sample's octave and bucket.
    #[inline]
    fn place(self, sample: Wide) -> (i32, usize) {
        let magnitude = sample.unsigned_abs();
        let (octave, bucket) = match magnitude.checked_ilog2() {
            None => (0, 0),
            Some(_) if self.of_floats => {
                ((magnitude >> FRACTION) as u32 + 1, magnitude >> (FRACTION - self.bits))
            }
            Some(log) if log < self.bits => (0, magnitude),
            Some(log) => (log - self.bits + 1, magnitude >> (log - self.bits)),
        };
        let (octave, bucket) = (octave as i32, bucket as usize);
        let (octave, bucket) = if sample < 0 { (!octave, !bucket) } else { (octave, bucket) };
        (octave, bucket & (self.size() - 1))
    }

    /// The samples that a bucket takes.
    pub(super) fn range(self, octave: i32, bucket: usize) -> Bounds<Wide> {
        if octave < 0 {
            let Bounds { lower, upper } = self.range(!octave, !bucket & (self.size() - 1));
            return Bounds { lower: -upper, upper: -lower };
        }
        let (first, shift) = match octave as u32 {
            0 => return Bounds::point(bucket as Wide),
            octave if self.of_floats => (Wide::from(octave - 1) << self.bits, FRACTION - self.bits),
            octave => (1 << self.bits, octave - 1),
        };
        let index = first + bucket as Wide;
        Bounds { lower: index << shift, upper: ((index + 1) << shift) - 1 }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Octave {
    pub(super) number: i32,
    /// Node `i` (from 1) counts the buckets from `i − lowbit(i)` up to `i`.
    nodes: Vec<u64>,
}

impl Octave {
    #[inline]
    pub(super) fn node(&self, node: usize) -> u64 {
        self.nodes.get(node - 1).copied().unwrap_or(0)
    }

    #[inline]
    pub(super) fn total(&self) -> u64 {
        self.nodes.last().copied().unwrap_or(0)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Histogram {
    /// In order.
    pub(super) octaves: Vec<Octave>,
    pub(super) total: u64,
}

impl Histogram {
    #[inline]
    fn octave(&mut self, number: i32, size: usize) -> &mut Octave {
        let index = self.octaves.partition_point(|octave| octave.number < number);
        if self.octaves.get(index).is_none_or(|octave| octave.number != number) {
            self.octaves.insert(index, Octave { number, nodes: alloc::vec![0; size] });
        }
        &mut self.octaves[index]
    }

    #[inline]
    pub(super) fn add(&mut self, grid: Grid, sample: Wide, times: u64) {
        let (number, bucket) = grid.place(sample);
        self.total += times;
        let (nodes, mut node) = (&mut self.octave(number, grid.size()).nodes, bucket + 1);
        while let Some(count) = nodes.get_mut(node - 1) {
            *count += times;
            node += node & node.wrapping_neg();
        }
    }

    pub(super) fn merge(&mut self, other: &Histogram) {
        self.total += other.total;
        for more in other.octaves.iter().filter(|octave| octave.total() > 0) {
            let nodes = &mut self.octave(more.number, more.nodes.len()).nodes;
            nodes.iter_mut().zip(&more.nodes).for_each(|(count, more)| *count += more);
        }
    }

    pub(super) fn clear(&mut self) {
        self.total = 0;
        self.octaves.iter_mut().filter(|it| it.total() > 0).for_each(|it| it.nodes.fill(0));
    }
}
