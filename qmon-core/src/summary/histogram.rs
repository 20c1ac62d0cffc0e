//! Counts of samples, in buckets that have a fixed relative width.
//!
//! Each power of two is an *octave* of 2^`bits` buckets, allocated when a sample first falls there.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use crate::value::wide::Wide;
use crate::value::{Bounds, ordinal};

/// Where the buckets lie. Those of negative samples mirror the others.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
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
    #[inline(always)]
    fn place(self, sample: Wide) -> (i32, usize) {
        if let Ok(plain) = u64::try_from(sample)
            && !self.of_floats
        {
            // The same as below, in a few instructions.
            let octave = (u64::BITS - plain.leading_zeros()).saturating_sub(self.bits);
            let bucket = (plain >> octave.saturating_sub(1)) as usize;
            return (octave as i32, bucket & (self.size() - 1));
        }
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
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub(super) struct Octave {
    pub(super) number: i32,
    pub(super) total: u64,
    counts: Box<[u64]>,
}

impl Octave {
    pub(super) fn sum(&self, buckets: Range<usize>) -> u64 {
        self.counts.get(buckets).map_or(0, |counts| counts.iter().sum())
    }
}

const HINTS: usize = 32;

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub(super) struct Histogram {
    /// In order.
    pub(super) octaves: Vec<Octave>,
    /// Where an octave was last found, by its number modulo their count.
    hints: [u8; HINTS],
}

impl Histogram {
    #[inline(always)]
    fn octave(&mut self, number: i32, size: usize) -> &mut Octave {
        let mut index = usize::from(self.hints[number as usize % HINTS]);
        if self.octaves.get(index).is_none_or(|octave| octave.number != number) {
            index = self.look_for(number, size);
        }
        &mut self.octaves[index]
    }

    #[cold]
    fn look_for(&mut self, number: i32, size: usize) -> usize {
        let index = self.octaves.partition_point(|octave| octave.number < number);
        if self.octaves.get(index).is_none_or(|octave| octave.number != number) {
            let counts = alloc::vec![0; size].into();
            self.octaves.insert(index, Octave { number, total: 0, counts });
        }
        self.hints[number as usize % HINTS] = index as u8;
        index
    }

    #[inline(always)]
    pub(super) fn add(&mut self, grid: Grid, sample: Wide) {
        let (number, bucket) = grid.place(sample);
        let octave = self.octave(number, grid.size());
        octave.total += 1;
        octave.counts[bucket] += 1;
    }

    pub(super) fn total(&self) -> u64 {
        self.octaves.iter().map(|octave| octave.total).sum()
    }

    /// The samples in the buckets before that of `sample`, and in that one too if `inclusive`.
    pub(super) fn before(&self, grid: Grid, sample: Wide, inclusive: bool) -> u64 {
        let (number, bucket) = grid.place(sample);
        let count = |octave: &Octave| match octave.number == number {
            true => octave.sum(0..bucket + usize::from(inclusive)),
            false => octave.total,
        };
        self.octaves.iter().take_while(|octave| octave.number <= number).map(count).sum()
    }

    pub(super) fn merge(&mut self, other: &Histogram) {
        for more in other.octaves.iter().filter(|octave| octave.total > 0) {
            let octave = self.octave(more.number, more.counts.len());
            octave.total += more.total;
            octave.counts.iter_mut().zip(&more.counts).for_each(|(count, more)| *count += more);
        }
    }

    pub(super) fn clear(&mut self) {
        for octave in self.octaves.iter_mut().filter(|octave| octave.total > 0) {
            octave.total = 0;
            octave.counts.fill(0);
        }
    }
}
