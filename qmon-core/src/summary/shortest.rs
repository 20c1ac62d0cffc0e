//! The shortest wait, when a few of the waits may be longer than they seem.

use super::extreme::Min;
use super::{CopySummary, Estimate};
use crate::value::wide::Wide;

/// How many of the least candidates are remembered. With fewer exceptions than this, the bounds are
/// as tight as they can be.
const KEPT: usize = 4;

/// A [`Min`] of waits that makes use of a limit on the number of exceptions.
///
/// A *candidate* is a sample that was added by [`CopySummary::add_probably_exact`], and so may be
/// an exception. A plain `Min` must assume that every candidate is as large as its upper bound. But
/// if at most n are exceptions, then one of the n + 1 least is exactly what it seems, and the
/// minimum is no greater than the largest of those.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Shortest {
    /// The minimum of all samples, with each candidate between its two bounds.
    min: Min,
    /// How many candidates there are.
    candidates: u64,
    /// The lower bounds of the least candidates, in ascending order. With fewer than [`KEPT`]
    /// candidates, the rest is padding.
    least: [u64; KEPT],
    /// The greatest lower bound of any candidate.
    greatest: u64,
    /// At most this many candidates are exceptions.
    exceptions: u64,
}

impl Shortest {
    /// The entries of `least` that are not padding.
    fn kept_candidates(&self) -> &[u64] {
        &self.least[..self.candidates.min(KEPT as u64) as usize]
    }

    /// The minimum, with its upper bound tightened by what the candidates prove.
    fn proven(&self) -> Min {
        let mut min = self.min;
        if self.candidates > self.exceptions {
            let index = usize::try_from(self.exceptions).ok();
            let genuine = index.and_then(|index| self.least.get(index));
            min.add_exact(genuine.copied().unwrap_or(self.greatest).into());
        }
        min
    }
}

impl CopySummary for Shortest {
    #[inline]
    fn add_exact(&mut self, sample: Wide) {
        self.min.add_exact(sample);
    }

    fn add_between(&mut self, lower: Wide, upper: Wide) {
        self.min.add_between(lower, upper);
    }

    fn add_probably_exact(&mut self, lower: Wide, upper: Wide, exceptions: u64) {
        let sample = lower as u64;
        let mut min = Min::default();
        min.add_between(lower, upper);
        self.merge(&Shortest {
            min,
            candidates: 1,
            least: [sample; KEPT],
            greatest: sample,
            exceptions,
        });
        // Later exceptions are among later samples, so what is proven now stays so.
        self.min = self.proven();
    }

    fn add_possible(&mut self, count: u64, lower: Wide, upper: Wide) {
        self.min.add_possible(count, lower, upper);
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        self.min.merge(&other.min);
        if other.candidates > 0 {
            let mut merged = [u64::MAX; 2 * KEPT];
            let samples = self.kept_candidates().iter().chain(other.kept_candidates());
            for (slot, &sample) in merged.iter_mut().zip(samples) {
                *slot = sample;
            }
            merged.sort_unstable();
            self.least.copy_from_slice(&merged[..KEPT]);
            self.candidates += other.candidates;
            self.greatest = self.greatest.max(other.greatest);
            self.exceptions = self.exceptions.max(other.exceptions);
        }
    }

    #[inline]
    fn any_subset(&self) -> Self {
        Shortest { min: self.min.any_subset(), ..Shortest::default() }
    }

    #[inline]
    fn bounds(&self) -> Estimate {
        self.proven().bounds()
    }
}
