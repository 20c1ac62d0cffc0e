//! Summaries of samples in bounded memory, and the windows that forget them.
//!
//! A *sample* is one number that a property measures, such as an event's value or a request's wait.
//! A [`Summary`] keeps just enough of its samples to give one aggregate of them, such as their
//! maximum or a quantile. Because events get lost and clocks differ, a sample may be known only to
//! within bounds, or may not exist at all. So a summary gives bounds on its aggregate too, as an
//! [`Estimate`].
//!
//! The module has three layers:
//!
//! - The summaries themselves, each in a file that is named after its aggregate.
//! - A property's *memory*, which holds its summaries for good or while they are recent. See
//!   [`retention`] and [`window`].
//! - What a field with a threshold adds to its memory, so that it need not build a verdict after
//!   each sample. See [`with_threshold`], [`cached_check`] and [`slack`].

pub mod cached_check;
mod count;
mod extreme;
mod histogram;
mod last;
pub mod lifespan;
mod mean;
mod quantile;
mod ratio;
pub mod retention;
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
pub use quantile::{Quantile, QuantileRank};
pub use ratio::CountRatio;
pub(crate) use ratio::RatioSide;
pub use shortest::Shortest;
pub use sum::{Average, Sum};
pub use total::Total;

use crate::value::wide::{Ratio, Wide};
use crate::value::wire::Portable;
use crate::verdict::Tally;

/// Bounds on the aggregate of some samples, before they are converted to the field's type.
///
/// For a field of floats that summarises values, the bounds are ordinals; see `value::ordinal`.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub(crate) lower: Ratio,
    pub(crate) upper: Ratio,
    /// The sum and the count behind the aggregate, if it is an average or a ratio.
    pub(crate) tally: Option<Tally>,
    /// The number of samples that `min_samples` is compared with, if that is not the number that
    /// were added. For a ratio, it is the denominator.
    pub(crate) samples: Option<Count>,
}

impl Estimate {
    /// An estimate whose bounds are integers or ordinals, and not fractions.
    #[inline]
    fn integers(lower: Wide, upper: Wide) -> Estimate {
        Estimate { lower: lower.into(), upper: upper.into(), tally: None, samples: None }
    }
}

/// One number in each of the forms that a cached threshold check may need. It is either a sample,
/// or the limit that samples are compared with.
#[derive(Clone, Copy, Debug)]
pub struct SampleValue {
    /// The number as summaries order it: an integer, or the ordinal of a float.
    pub(crate) rank: Wide,
    /// What the sample adds to a sum, or to the numerator of an average.
    pub(crate) amount: f64,
    /// What the sample adds to the denominator of an average. It is 1, except for the events of a
    /// ratio that count in the numerator alone.
    pub(crate) weight: f64,
}

impl SampleValue {
    /// The sample of a request that has waited for this many steps or nanoseconds.
    #[inline]
    pub(crate) fn wait(wait: u64) -> SampleValue {
        SampleValue { rank: wait.into(), amount: wait as f64, weight: 1.0 }
    }
}

/// What must be remembered of some samples in order to give bounds on one aggregate of them.
///
/// Summaries can be merged, which is how a window adds up its panes and how the shards of a trace
/// are combined. A summary that is `Copy` implements [`CopySummary`] instead, and gets this trait
/// from it.
pub trait Summary: Clone + Portable + Send + 'static {
    /// Adds a sample that is known exactly.
    fn add_exact(&mut self, sample: Wide);

    /// Adds a sample that surely exists, and lies between two bounds.
    fn add_between(&mut self, lower: Wide, upper: Wide);

    /// Adds a sample that lies between two bounds that are close together, as they are under skew.
    /// A summary overrides this if it can make use of their being close.
    fn add_nearly_exact(&mut self, lower: Wide, upper: Wide) {
        self.add_between(lower, upper);
    }

    /// Adds a sample that equals `lower` unless it is an *exception*, in which case it may be as
    /// large as `upper`. Of all the samples that the run has added in this way so far, at most
    /// `exceptions` are exceptions.
    fn add_probably_exact(&mut self, lower: Wide, upper: Wide, exceptions: u64);

    /// Adds anything from none up to `count` samples, each between two bounds.
    fn add_possible(&mut self, count: u64, lower: Wide, upper: Wide);

    /// Adds the samples of `other`.
    fn merge(&mut self, other: &Self);

    /// Forgets every sample.
    fn clear(&mut self);

    /// Bounds on the aggregate of this summary's samples, all the samples of `sure`, and an unknown
    /// subset of the samples of `unsure`. `sure` has at most three summaries.
    fn bounds_with(&self, sure: &[&Self], unsure: Option<&Self>) -> Estimate;
}

/// A [`Summary`] that is cheap to copy, so that several can be read together by merging them.
pub trait CopySummary: Copy + Default + Portable + Send + 'static {
    /// Adds a sample that is known exactly.
    fn add_exact(&mut self, sample: Wide);
    /// Adds a sample that surely exists, and lies between two bounds.
    fn add_between(&mut self, lower: Wide, upper: Wide);
    /// Adds a sample that is `lower` unless it is an exception; see
    /// [`Summary::add_probably_exact`]. By default, every such sample is taken to be a possible
    /// exception.
    fn add_probably_exact(&mut self, lower: Wide, upper: Wide, _exceptions: u64) {
        self.add_between(lower, upper);
    }
    /// Adds anything from none up to `count` samples, each between two bounds.
    fn add_possible(&mut self, count: u64, lower: Wide, upper: Wide);
    /// Adds the samples of `other`.
    fn merge(&mut self, other: &Self);
    /// The summary of an unknown subset of this summary's samples.
    #[must_use]
    fn any_subset(&self) -> Self;
    /// Bounds on the aggregate of the samples.
    fn bounds(&self) -> Estimate;
}

impl<S: CopySummary> Summary for S {
    #[inline]
    fn add_exact(&mut self, sample: Wide) {
        CopySummary::add_exact(self, sample);
    }

    fn add_between(&mut self, lower: Wide, upper: Wide) {
        CopySummary::add_between(self, lower, upper);
    }

    fn add_probably_exact(&mut self, lower: Wide, upper: Wide, exceptions: u64) {
        CopySummary::add_probably_exact(self, lower, upper, exceptions);
    }

    fn add_possible(&mut self, count: u64, lower: Wide, upper: Wide) {
        CopySummary::add_possible(self, count, lower, upper);
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        CopySummary::merge(self, other);
    }

    fn clear(&mut self) {
        *self = S::default();
    }

    #[inline]
    fn bounds_with(&self, sure: &[&Self], unsure: Option<&Self>) -> Estimate {
        let mut merged = *self;
        for part in sure {
            CopySummary::merge(&mut merged, part);
        }
        if let Some(part) = unsure {
            CopySummary::merge(&mut merged, &part.any_subset());
        }
        merged.bounds()
    }
}

/// The summaries that a memory consists of, as [`Summary::bounds_with`] takes them.
pub struct Summaries<'a, S> {
    /// A summary whose samples all count. Every memory has one.
    pub(crate) first: &'a S,
    /// Further summaries whose samples all count.
    pub(crate) sure: &'a [&'a S],
    /// A summary of which only an unknown subset counts: the panes at a window's edge.
    pub(crate) unsure: Option<&'a S>,
}

// A derive would require `S` to be `Copy` too.
impl<S> Copy for Summaries<'_, S> {}

impl<S> Clone for Summaries<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Summary> Summaries<'_, S> {
    /// Bounds on the aggregate of all the summaries.
    #[inline]
    fn bounds(self) -> Estimate {
        self.first.bounds_with(self.sure, self.unsure)
    }
}
