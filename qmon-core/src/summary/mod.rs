//! Fixed-size summaries of samples, some of which are only partly known, and the windows that
//! forget them.

pub mod cached_check;
mod count;
mod extreme;
mod histogram;
mod last;
mod mean;
mod quantile;
pub mod retention;
mod share;
mod shortest;
pub mod slack;
mod sum;
mod total;
mod watermark;
pub mod window;
pub mod with_threshold;

pub use count::Count;
pub use extreme::{Max, Min};
pub use last::Last;
pub use mean::Mean;
pub use quantile::Quantile;
pub use share::Share;
pub(crate) use share::Side;
pub use shortest::Shortest;
pub use sum::{Average, Sum};
pub use total::Total;

use crate::value::wide::{Ratio, Wide};
use crate::value::wire::Portable;
use crate::verdict::Tally;

/// What a summary says.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub(crate) lower: Ratio,
    pub(crate) upper: Ratio,
    pub(crate) tally: Option<Tally>,
    /// How many samples it is of, where that is not the number that were added.
    pub(crate) samples: Option<Count>,
}

/// A sample or a mark, in each of the forms that some summary needs.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// As summaries order it.
    pub(crate) rank: Wide,
    /// What it adds to a sum.
    pub(crate) amount: f64,
    /// What it adds to the count below an average's sum.
    pub(crate) weight: f64,
}

/// What an aggregate needs to remember of its samples.
pub trait Summary: Clone + Portable + Send + 'static {
    /// Adds a sample.
    fn exact(&mut self, sample: Wide);

    /// Adds a sample that lies between two bounds.
    fn between(&mut self, lower: Wide, upper: Wide);

    /// The same where they are close together, as they are under skew.
    fn near(&mut self, lower: Wide, upper: Wide) {
        self.between(lower, upper);
    }

    /// Adds a sample that is `lower`, unless it is one of at most `exceptions` such samples in the
    /// whole run, which may be as large as `upper`.
    fn mostly(&mut self, lower: Wide, upper: Wide, exceptions: u64);

    /// Adds up to `count` samples between two bounds, or perhaps none.
    fn maybe(&mut self, count: u64, lower: Wide, upper: Wide);

    /// Adds the samples of `other`.
    fn merge(&mut self, other: &Self);

    /// Forgets every sample.
    fn clear(&mut self);

    /// Bounds on the aggregate of these samples, all those of `sure`, and any of those of `unsure`.
    fn bounds_with(&self, sure: &[&Self], unsure: Option<&Self>) -> Estimate;
}

/// A summary that is cheap to copy, and so is read by merging.
pub trait Small: Copy + Default + Portable + Send + 'static {
    /// See [`Summary::exact`].
    fn exact(&mut self, sample: Wide);
    /// See [`Summary::between`].
    fn between(&mut self, lower: Wide, upper: Wide);
    /// See [`Summary::mostly`].
    fn mostly(&mut self, lower: Wide, upper: Wide, _exceptions: u64) {
        self.between(lower, upper);
    }
    /// See [`Summary::maybe`].
    fn maybe(&mut self, count: u64, lower: Wide, upper: Wide);
    /// See [`Summary::merge`].
    fn merge(&mut self, other: &Self);
    /// The summary of an unknown subset of these samples.
    #[must_use]
    fn doubted(&self) -> Self;
    /// Bounds on the aggregate.
    fn bounds(&self) -> Estimate;
}

impl<S: Small> Summary for S {
    #[inline]
    fn exact(&mut self, sample: Wide) {
        Small::exact(self, sample);
    }

    fn between(&mut self, lower: Wide, upper: Wide) {
        Small::between(self, lower, upper);
    }

    fn mostly(&mut self, lower: Wide, upper: Wide, exceptions: u64) {
        Small::mostly(self, lower, upper, exceptions);
    }

    fn maybe(&mut self, count: u64, lower: Wide, upper: Wide) {
        Small::maybe(self, count, lower, upper);
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        Small::merge(self, other);
    }

    fn clear(&mut self) {
        *self = S::default();
    }

    #[inline]
    fn bounds_with(&self, sure: &[&Self], unsure: Option<&Self>) -> Estimate {
        let mut all = *self;
        for part in sure {
            Small::merge(&mut all, part);
        }
        if let Some(part) = unsure {
            Small::merge(&mut all, &part.doubted());
        }
        all.bounds()
    }
}

#[inline]
fn whole(lower: Wide, upper: Wide) -> Estimate {
    Estimate { lower: lower.into(), upper: upper.into(), tally: None, samples: None }
}
