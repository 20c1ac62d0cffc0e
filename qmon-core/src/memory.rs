//! How long samples are remembered.

use crate::cause::Causes;
use crate::guarantee::Guarantee;
use crate::property::Now;
use crate::summary::{Small, Summary};
use crate::value::Bounds;
use crate::value::wide::Ratio;

/// A summary of some samples, and the reasons for any doubt in it.
#[derive(Clone, Debug)]
pub struct Evidence<S> {
    pub(crate) summary: S,
    pub(crate) causes: Causes,
}

impl<S> Evidence<S> {
    pub(crate) fn new(summary: S) -> Self {
        Evidence { summary, causes: Causes::NONE }
    }
}

/// Holds a property's samples: for good, or while they are recent.
pub trait Memory<S: Summary>: Clone + Send + 'static {
    /// Whether samples are forgotten.
    const FORGETS: bool;
    /// Whether they are forgotten by time.
    const TIMED: bool;

    /// Catches up with `now`. It comes before any other call at a new position.
    fn settle(&mut self, now: Now);

    /// Where the samples of this position go.
    fn current(&mut self, now: Now) -> &mut Evidence<S>;

    /// Notes a gap, and gives the place for the samples that may have fallen into it.
    fn gap(&mut self, lost: u64, now: Now) -> &mut Evidence<S>;

    /// Bounds over the remembered samples together with `extra`, and why they may differ.
    fn read(&self, extra: Option<&S>) -> (Bounds<Ratio>, Causes);

    /// The time at which it will next forget something.
    fn next_change(&self) -> Option<u64> {
        None
    }
}

/// The guarantee of a property that has `lifetime` when it forgets nothing.
pub(crate) const fn guarantee<S: Summary, M: Memory<S>>(lifetime: Guarantee) -> Guarantee {
    lifetime
}

/// Remembers every sample.
#[derive(Clone, Debug)]
pub struct Lifetime<S>(Evidence<S>);

impl<S> Lifetime<S> {
    /// Starts from an empty summary.
    pub fn new(empty: S) -> Self {
        Lifetime(Evidence::new(empty))
    }
}

impl<S: Summary> Memory<S> for Lifetime<S> {
    const FORGETS: bool = false;
    const TIMED: bool = false;

    #[inline]
    fn settle(&mut self, _: Now) {}

    #[inline]
    fn current(&mut self, _: Now) -> &mut Evidence<S> {
        &mut self.0
    }

    fn gap(&mut self, _: u64, _: Now) -> &mut Evidence<S> {
        &mut self.0
    }

    #[inline]
    fn read(&self, extra: Option<&S>) -> (Bounds<Ratio>, Causes) {
        (self.0.summary.bounds_with(extra.as_slice(), None), self.0.causes)
    }
}

impl<S: Small> Lifetime<S> {
    /// Allows for any of the samples to be gone.
    pub(crate) fn doubt(&mut self) {
        self.0.summary = self.0.summary.doubted();
    }
}
