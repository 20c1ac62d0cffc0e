//! A log-linear histogram, which is what a quantile is read from.
//!
//! The samples between one power of two and the next form an *octave*, which is split into 2^`bits`
//! buckets of equal width. So a bucket is no wider than 2^−`bits` of the values in it, and small
//! integers have a bucket each. An octave is allocated when a sample first falls into it, and is
//! never freed. Adding a sample takes constant time while the hint for its octave is right, and
//! otherwise a binary search over the octaves.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use crate::value::wide::Wide;
use crate::value::{Bounds, ordinal};

/// Which samples fall into which bucket.
///
/// Octave 0 holds the smallest samples: the integers below 2^`bits`, or for floats only 0. The
/// octaves and buckets of negative samples mirror those of positive ones, and are numbered by their
/// bitwise complements. So the order of the numbers is always the order of the samples.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub(super) struct BucketLayout {
    /// Each octave has 2 to this power buckets.
    pub(super) bits: u32,
    /// Whether the samples are the [`ordinal`]s of floats, and not integers.
    pub(super) of_floats: bool,
}

/// How many bits of an ordinal lie below the float's exponent.
const FRACTION_BITS: u32 = 52 + ordinal::SHIFT;

impl BucketLayout {
    pub(super) fn buckets_per_octave(self) -> usize {
        1 << self.bits
    }

    /// The number of a sample's octave, and the index of its bucket in that octave.
    #[inline(always)]
    fn locate(self, sample: Wide) -> (i32, usize) {
        if let Ok(unsigned) = u64::try_from(sample)
            && !self.of_floats
        {
            // A fast path for the usual sample. The general case below gives the same result.
            let octave = (u64::BITS - unsigned.leading_zeros()).saturating_sub(self.bits);
            let bucket = (unsigned >> octave.saturating_sub(1)) as usize;
            return (octave as i32, bucket & (self.buckets_per_octave() - 1));
        }
        let magnitude = sample.unsigned_abs();
        let (octave, bucket) = match magnitude.checked_ilog2() {
            None => (0, 0),
            Some(_) if self.of_floats => {
                ((magnitude >> FRACTION_BITS) as u32 + 1, magnitude >> (FRACTION_BITS - self.bits))
            }
            Some(log) if log < self.bits => (0, magnitude),
            Some(log) => (log - self.bits + 1, magnitude >> (log - self.bits)),
        };
        let (octave, bucket) = (octave as i32, bucket as usize);
        let (octave, bucket) = if sample < 0 { (!octave, !bucket) } else { (octave, bucket) };
        (octave, bucket & (self.buckets_per_octave() - 1))
    }

    /// The least and the greatest sample that fall into a bucket.
    pub(super) fn range(self, octave: i32, bucket: usize) -> Bounds<Wide> {
        if octave < 0 {
            let Bounds { lower, upper } =
                self.range(!octave, !bucket & (self.buckets_per_octave() - 1));
            return Bounds { lower: -upper, upper: -lower };
        }
        let (first, shift) = match octave as u32 {
            0 => return Bounds::point(bucket as Wide),
            octave if self.of_floats => {
                (Wide::from(octave - 1) << self.bits, FRACTION_BITS - self.bits)
            }
            octave => (1 << self.bits, octave - 1),
        };
        let index = first + bucket as Wide;
        Bounds { lower: index << shift, upper: ((index + 1) << shift) - 1 }
    }
}

/// The counts of the samples between one power of two and the next.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub(super) struct Octave {
    /// The octave's number in the [`BucketLayout`].
    pub(super) number: i32,
    /// The sum of `counts`.
    pub(super) total: u64,
    /// The number of samples in each bucket.
    counts: Box<[u64]>,
}

impl Octave {
    /// The number of samples in these buckets.
    pub(super) fn sum(&self, buckets: Range<usize>) -> u64 {
        self.counts.get(buckets).map_or(0, |counts| counts.iter().sum())
    }
}

/// The size of a histogram's cache of octave indices.
const HINTS: usize = 32;

/// The number of samples in each bucket. Its owner keeps the [`BucketLayout`], and passes the same
/// one to every call.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub(super) struct Histogram {
    /// The octaves that have ever had a sample, in ascending order of their numbers.
    pub(super) octaves: Vec<Octave>,
    /// A direct-mapped cache of indices into `octaves`, by an octave's number modulo [`HINTS`]. An
    /// entry may be stale or truncated, so it is checked before use.
    hints: [u8; HINTS],
}

impl Histogram {
    /// The octave of this number. If it is new, it is given this many `buckets`.
    #[inline(always)]
    fn octave(&mut self, number: i32, buckets: usize) -> &mut Octave {
        let mut index = usize::from(self.hints[number as usize % HINTS]);
        if self.octaves.get(index).is_none_or(|octave| octave.number != number) {
            index = self.find_or_insert(number, buckets);
        }
        &mut self.octaves[index]
    }

    /// The slow path of [`octave`](Self::octave). It returns the octave's index, and updates its
    /// hint.
    #[cold]
    fn find_or_insert(&mut self, number: i32, buckets: usize) -> usize {
        let index = self.octaves.partition_point(|octave| octave.number < number);
        if self.octaves.get(index).is_none_or(|octave| octave.number != number) {
            let counts = alloc::vec![0; buckets].into();
            self.octaves.insert(index, Octave { number, total: 0, counts });
            debug_assert!(self.octaves.is_sorted_by(|a, b| a.number < b.number));
        }
        self.hints[number as usize % HINTS] = index as u8;
        index
    }

    /// Counts one sample.
    #[inline(always)]
    pub(super) fn add(&mut self, layout: BucketLayout, sample: Wide) {
        let (number, bucket) = layout.locate(sample);
        let octave = self.octave(number, layout.buckets_per_octave());
        octave.total += 1;
        octave.counts[bucket] += 1;
    }

    /// The number of samples.
    pub(super) fn total(&self) -> u64 {
        self.octaves.iter().map(|octave| octave.total).sum()
    }

    /// The number of samples in the buckets before that of `sample`, and in that bucket too if
    /// `inclusive` is set.
    pub(super) fn count_before(&self, layout: BucketLayout, sample: Wide, inclusive: bool) -> u64 {
        let (number, bucket) = layout.locate(sample);
        let count = |octave: &Octave| {
            if octave.number == number {
                octave.sum(0..bucket + usize::from(inclusive))
            } else {
                octave.total
            }
        };
        self.octaves.iter().take_while(|octave| octave.number <= number).map(count).sum()
    }

    /// Adds the counts of `other`, which has the same layout.
    pub(super) fn merge(&mut self, other: &Histogram) {
        for source in other.octaves.iter().filter(|octave| octave.total > 0) {
            let target = self.octave(source.number, source.counts.len());
            target.total += source.total;
            for (count, added) in target.counts.iter_mut().zip(&source.counts) {
                *count += added;
            }
        }
    }

    /// Sets every count to 0, and keeps the allocations.
    pub(super) fn clear(&mut self) {
        for octave in self.octaves.iter_mut().filter(|octave| octave.total > 0) {
            octave.total = 0;
            octave.counts.fill(0);
        }
    }
}
