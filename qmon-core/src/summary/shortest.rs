//! The least of some waits, a few of which may be longer than they seem.

use super::extreme::Min;
use super::{Estimate, Small};
use crate::value::wide::Wide;

/// With fewer exceptions than this, the bounds are as close as they can be.
const KEPT: usize = 4;

/// A [`Min`] that knows that of more samples than there are exceptions, one is what it seems.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Shortest {
    min: Min,
    /// Of the samples that may be exceptions: how many, the least ones in order, and the greatest.
    suspects: u64,
    least: [u64; KEPT],
    greatest: u64,
    exceptions: u64,
}

impl Shortest {
    fn least(&self) -> &[u64] {
        &self.least[..self.suspects.min(KEPT as u64) as usize]
    }

    fn proven(&self) -> Min {
        let mut min = self.min;
        if self.suspects > self.exceptions {
            let genuine = usize::try_from(self.exceptions).ok().and_then(|it| self.least.get(it));
            min.exact(genuine.copied().unwrap_or(self.greatest).into());
        }
        min
    }
}

impl Small for Shortest {
    #[inline]
    fn exact(&mut self, sample: Wide) {
        self.min.exact(sample);
    }

    fn between(&mut self, lower: Wide, upper: Wide) {
        self.min.between(lower, upper);
    }

    fn mostly(&mut self, lower: Wide, upper: Wide, exceptions: u64) {
        let (mut min, sample) = (Min::default(), lower as u64);
        min.between(lower, upper);
        self.merge(&Shortest {
            min,
            suspects: 1,
            least: [sample; KEPT],
            greatest: sample,
            exceptions,
        });
        // Later exceptions are among later samples, so what is proven now stays so.
        self.min = self.proven();
    }

    fn maybe(&mut self, count: u64, lower: Wide, upper: Wide) {
        self.min.maybe(count, lower, upper);
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        self.min.merge(&other.min);
        if other.suspects > 0 {
            let mut all = [u64::MAX; 2 * KEPT];
            let samples = self.least().iter().chain(other.least());
            all.iter_mut().zip(samples).for_each(|(place, &sample)| *place = sample);
            all.sort_unstable();
            self.least.copy_from_slice(&all[..KEPT]);
            self.suspects += other.suspects;
            self.greatest = self.greatest.max(other.greatest);
            self.exceptions = self.exceptions.max(other.exceptions);
        }
    }

    #[inline]
    fn doubted(&self) -> Self {
        Shortest { min: self.min.doubted(), ..Shortest::default() }
    }

    #[inline]
    fn bounds(&self) -> Estimate {
        self.proven().bounds()
    }
}
