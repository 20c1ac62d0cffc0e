//! How long samples are remembered.

use super::Point;
use super::guard::Guard;
use super::leeway::Parts;
use crate::event::Now;
use crate::event::gap::{Gap, GapReport};
use crate::event::role::Role;
use crate::event::skew::Clocks;
use crate::summary::{Count, Estimate, Small, Summary};
use crate::value::wide::Wide;
use crate::verdict::cause::Causes;
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity};
#[cfg(feature = "split")]
use alloc::vec::Vec;

/// A summary of some samples, and the reasons for any doubt in it.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Evidence<S> {
    pub(crate) summary: S,
    pub(crate) samples: Count,
    pub(crate) causes: Causes,
}

/// Some of a memory's samples, for another to take in.
#[cfg(feature = "split")]
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Slab<S> {
    pub(crate) evidence: Evidence<S>,
    /// The positions of the first and the last; `None` if they count wherever the edge is.
    pub(crate) span: Option<(u64, u64)>,
}

/// Everything that a memory says.
pub struct Readout {
    pub(crate) estimate: Estimate,
    pub(crate) samples: Count,
    /// Why the bounds may differ.
    pub(crate) causes: Causes,
}

impl<S: Summary> Evidence<S> {
    pub(super) fn new(summary: S) -> Self {
        Evidence { summary, samples: Count::default(), causes: Causes::NONE }
    }

    /// Counts a sample, and gives the summary to add it to.
    #[inline]
    pub(crate) fn sample(&mut self) -> &mut S {
        self.samples.sure += 1;
        &mut self.summary
    }

    /// Adds up to `count` samples between two bounds, which `causes` have hidden.
    pub(crate) fn maybe(&mut self, count: u64, (lower, upper): (Wide, Wide), causes: Causes) {
        self.summary.maybe(count, lower, upper);
        Small::maybe(&mut self.samples, count, lower, upper);
        self.causes |= causes;
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.summary.merge(&other.summary);
        Small::merge(&mut self.samples, &other.samples);
        self.causes |= other.causes;
    }

    pub(super) fn clear(&mut self) {
        self.summary.clear();
        (self.samples, self.causes) = Default::default();
    }
}

/// Does what [`Summary::bounds_with`] does.
pub trait Reader<S>: FnOnce(&S, &[&S], Option<&S>) -> Estimate {}

impl<S, F: FnOnce(&S, &[&S], Option<&S>) -> Estimate> Reader<S> for F {}

/// Holds a property's samples: for good, or while they are recent.
pub trait Retention<S: Summary>: Clone + Send + 'static {
    /// Whether samples are forgotten.
    const FORGETS: bool;
    /// Whether they are forgotten by time.
    const TIMED: bool;
    /// Whether they are forgotten in batches, so that some may or may not count.
    const HAS_EDGE: bool = false;
    /// Whether they are forgotten by steps.
    const COUNTS_STEPS: bool = Self::FORGETS && !Self::TIMED;
    /// How many nanoseconds a sample stays for, at least.
    const NOTICE: u64 = u64::MAX;

    /// Catches up with `now`, and says if that has changed anything. It comes before any other call
    /// at a new position.
    fn catch_up(&mut self, now: Now) -> bool;

    /// Where the samples of this position go.
    fn current(&mut self, now: Now) -> &mut Evidence<S>;

    /// The same, for a caller that adds just this one.
    #[inline]
    fn current_for(&mut self, _: Point, now: Now) -> &mut Evidence<S> {
        self.current(now)
    }

    /// Learns of the clocks. A sample is added up to `delays` times the skew after its stamp.
    fn clocks(&mut self, _: Clocks, _delays: u64, _: Now) {}

    /// If it doubts the samples that are too recent to have surely happened, how many those are.
    fn fringe(&self) -> Option<u64> {
        None
    }

    /// At most how many of a gap's events are `wanted`, and have not been allowed for already.
    fn news(gap: &Gap<Role>, wanted: impl Fn(Role) -> bool) -> u64 {
        let covered: &[_] = match Self::FORGETS {
            false => &[GapReport::OtherShard, GapReport::Repeated, GapReport::Extended],
            true if Self::TIMED && gap.until.is_some() => {
                &[GapReport::OtherShard, GapReport::Repeated]
            }
            true => &[],
        };
        gap.count_except(covered, wanted)
    }

    /// Notes that up to `steps` steps are missing.
    fn skip(&mut self, _steps: u64, _: Now) {}

    /// Where samples go that may have fallen into a gap, which ends by the time `until` or else at
    /// the next time.
    fn in_gap(&mut self, until: Option<u64>, now: Now) -> &mut Evidence<S>;

    /// Bounds over the remembered samples together with `extra`, which it does not count.
    #[inline]
    fn read(&self, extra: Option<&S>) -> Readout {
        self.read_by(extra, S::bounds_with)
    }

    /// The same, with a `reader` of the caller's.
    fn read_by(&self, extra: Option<&S>, reader: impl Reader<S>) -> Readout;

    /// Shows its summaries.
    fn with_parts<T>(&self, read: impl FnOnce(Parts<S>) -> T) -> T;

    /// Its guard, if it has one.
    #[inline]
    fn guard(&self) -> Option<&Guard> {
        None
    }

    /// The same.
    #[inline]
    fn guard_mut(&mut self) -> Option<&mut Guard> {
        None
    }

    /// Whether that knows that the alarm can be left alone at the position `at`.
    #[inline]
    fn is_calm(&self, at: u64) -> bool {
        self.guard().is_some_and(|guard| at < guard.until)
    }

    /// The time at which it will next forget something.
    fn next_change(&self, _: Now) -> Option<u64> {
        None
    }

    /// All that it remembers.
    #[cfg(feature = "split")]
    fn slabs(&self) -> Vec<Slab<S>>;

    /// Takes in those of every share of a trace, having had no sample itself.
    #[cfg(feature = "split")]
    fn absorb(&mut self, slabs: Vec<Slab<S>>, now: Now);

    /// Whether a whole window has passed.
    fn is_full(&self, _: Now) -> bool {
        false
    }
}

/// The guarantee of a property that has `lifetime` when it forgets nothing.
pub(crate) const fn guarantee<S: Summary, M: Retention<S>>(lifetime: Guarantee) -> Guarantee {
    if !M::FORGETS {
        return lifetime;
    }
    let monotonicity = Monotonicity::Unrestricted;
    let guarantee =
        Guarantee { monotonicity, settles: false, windowed: true, registers: None, ..lifetime };
    let reason = "its window forgets a pane at a time; only with a pane for each step is it exact";
    if M::HAS_EDGE { guarantee.weakened(Modality::Approximate, reason) } else { guarantee }
}

/// Remembers every sample.
#[derive(Clone, Debug)]
pub struct Lifetime<S>(Evidence<S>);

impl<S: Summary> Lifetime<S> {
    /// Starts from an empty summary.
    pub fn new(empty: S) -> Self {
        Lifetime(Evidence::new(empty))
    }
}

impl<S: Summary> Retention<S> for Lifetime<S> {
    const FORGETS: bool = false;
    const TIMED: bool = false;

    #[inline]
    fn catch_up(&mut self, _: Now) -> bool {
        false
    }

    #[inline]
    fn current(&mut self, _: Now) -> &mut Evidence<S> {
        &mut self.0
    }

    fn in_gap(&mut self, _: Option<u64>, _: Now) -> &mut Evidence<S> {
        &mut self.0
    }

    #[inline]
    fn read_by(&self, extra: Option<&S>, reader: impl Reader<S>) -> Readout {
        let Evidence { summary, samples, causes } = &self.0;
        let estimate = reader(summary, extra.as_slice(), None);
        Readout { estimate, samples: *samples, causes: *causes }
    }

    fn with_parts<T>(&self, read: impl FnOnce(Parts<S>) -> T) -> T {
        read((&self.0.summary, &[], None))
    }

    #[cfg(feature = "split")]
    fn slabs(&self) -> Vec<Slab<S>> {
        alloc::vec![Slab { evidence: self.0.clone(), span: None }]
    }

    #[cfg(feature = "split")]
    fn absorb(&mut self, slabs: Vec<Slab<S>>, _: Now) {
        slabs.iter().for_each(|slab| self.0.merge(&slab.evidence));
    }
}

impl<S: Small> Lifetime<S> {
    /// Allows for any of the samples to be gone.
    pub(crate) fn doubt(&mut self) {
        (self.0.summary, self.0.samples) = (self.0.summary.doubted(), self.0.samples.doubted());
    }
}

/// The slabs that come next from each share.
#[cfg(feature = "split")]
pub(crate) fn gather<S: Summary>(
    shares: &mut [impl crate::value::wire::Reader],
) -> Option<Vec<Slab<S>>> {
    shares.iter_mut().try_fold(Vec::new(), |mut all, share| {
        all.extend(share.take::<Vec<Slab<S>>>()?);
        Some(all)
    })
}
