//! How long samples are remembered.

use super::Point;
use super::cached_check::CachedCheck;
use super::slack::Parts;
use crate::event::Now;
use crate::event::gap::{Gap, GapReport};
use crate::event::role::Role;
use crate::event::skew::Clocks;
use crate::summary::{Count, Estimate, Small, Summary};
use crate::value::wide::Wide;
use crate::verdict::cause::Causes;
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity};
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
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub struct ShardPane<S> {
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

/// A rare change to a memory.
pub enum Change<'a, S> {
    /// What is known of the clocks.
    Clocks {
        /// The skew, or the clocks' last readings.
        clocks: Clocks<'a>,
        /// The property adds a sample up to this many times the skew after the sample's stamp.
        delays: u64,
    },
    /// Up to this many steps are missing, so a window of steps may have moved on by as many.
    LostSteps(u64),
    /// The memory, which has had no sample itself, is to stand for all shards of a trace.
    Merged(Vec<ShardPane<S>>),
}

/// A property's *memory*: it holds the samples in summaries of the type `S`, for good or while they
/// are recent.
///
/// [`Lifetime`] forgets nothing, `Window` forgets a pane at a time, and `WithThreshold` wraps either
/// for a field that has a threshold. A property calls [`catch_up`](Self::catch_up) at each new
/// position, before anything else. [`RetentionExt`] has the methods that are built on these.
pub trait Retention<S: Summary>: Clone + Send + 'static {
    /// For how many steps or nanoseconds a sample is remembered. `None` is for good.
    const LENGTH: Option<u64>;
    /// Whether samples are forgotten by time, and not by steps or never.
    const TIMED: bool;
    /// Whether samples are forgotten in batches, so that some may or may not count.
    const HAS_EDGE: bool;
    /// For how many nanoseconds a sample surely counts. It is `u64::MAX` if time removes none.
    const MIN_STAY: u64;
    /// Whether samples are forgotten at all.
    const FORGETS: bool = Self::LENGTH.is_some();
    /// Whether samples are forgotten by steps.
    const COUNTS_STEPS: bool = Self::FORGETS && !Self::TIMED;

    /// Forgets what has become too old by `now`, and returns whether anything has changed.
    fn catch_up(&mut self, now: Now) -> bool;

    /// Where the samples of the present position go. A caller that adds exactly one known `sample`
    /// names it, which lets a cached threshold check stay valid.
    fn current(&mut self, sample: Option<Point>, now: Now) -> &mut Evidence<S>;

    /// Where the samples go that may have fallen into a gap. The gap ends by the time `until`, or
    /// with `None` at the next time.
    fn in_gap(&mut self, until: Option<u64>, now: Now) -> &mut Evidence<S>;

    /// Takes in a rare change.
    fn handle(&mut self, change: Change<S>, now: Now);

    /// Has `reader` work out bounds over the remembered samples together with `extra`. The samples
    /// of `extra` are not in the readout's count.
    fn read_by(&self, extra: Option<&S>, reader: impl Reader<S>) -> Readout;

    /// Shows the summaries that the memory consists of.
    fn with_parts<T>(&self, read: impl FnOnce(Parts<S>) -> T) -> T;

    /// The time, in nanoseconds, at which the memory will next change with no event.
    fn next_change(&self, now: Now) -> Option<u64>;

    /// Everything that the memory holds, for [`Change::Merged`].
    fn shard_panes(&self) -> Vec<ShardPane<S>>;

    /// The cached threshold check, if the field has a threshold.
    #[inline]
    fn cached_check(&self) -> Option<&CachedCheck> {
        None
    }

    /// The cached threshold check to update, if the field has a threshold.
    #[inline]
    fn cached_check_mut(&mut self) -> Option<&mut CachedCheck> {
        None
    }

    /// How many samples are too recent to have surely happened, if the memory doubts those.
    fn above_watermark(&self) -> Option<u64> {
        None
    }
}

/// What follows from a [`Retention`]'s own methods, in the same way for all.
pub(crate) trait RetentionExt<S: Summary>: Retention<S> {
    /// Bounds over the remembered samples together with `extra`.
    #[inline]
    fn read(&self, extra: Option<&S>) -> Readout {
        self.read_by(extra, S::bounds_with)
    }

    /// Whether the alarm must be checked at the position `at`, since no cached check covers it.
    #[inline]
    fn needs_check(&self, at: u64) -> bool {
        self.cached_check().is_none_or(|cache| at >= cache.until)
    }

    /// Whether the memory is a window, and its whole length has passed since the start.
    #[inline]
    fn is_full(&self, now: Now) -> bool {
        let position = if Self::TIMED { now.time } else { now.steps };
        Self::LENGTH.is_some_and(|length| position >= length)
    }

    /// At most how many of a gap's events are `wanted`, and have not been allowed for already.
    fn new_losses(gap: &Gap<Role>, wanted: impl Fn(Role) -> bool) -> u64 {
        let allowed_for: &[_] = if !Self::FORGETS {
            &[GapReport::OtherShard, GapReport::Repeated, GapReport::Extended]
        } else if Self::TIMED && gap.until.is_some() {
            &[GapReport::OtherShard, GapReport::Repeated]
        } else {
            &[]
        };
        gap.count_except(allowed_for, wanted)
    }
}

impl<S: Summary, M: Retention<S>> RetentionExt<S> for M {}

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
    const LENGTH: Option<u64> = None;
    const TIMED: bool = false;
    const HAS_EDGE: bool = false;
    const MIN_STAY: u64 = u64::MAX;

    #[inline]
    fn catch_up(&mut self, _: Now) -> bool {
        false
    }

    #[inline]
    fn current(&mut self, _: Option<Point>, _: Now) -> &mut Evidence<S> {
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

    fn shard_panes(&self) -> Vec<ShardPane<S>> {
        alloc::vec![ShardPane { evidence: self.0.clone(), span: None }]
    }

    fn handle(&mut self, change: Change<S>, _: Now) {
        if let Change::Merged(panes) = change {
            panes.iter().for_each(|pane| self.0.merge(&pane.evidence));
        }
    }

    #[inline]
    fn next_change(&self, _: Now) -> Option<u64> {
        None
    }
}

impl<S: Small> Lifetime<S> {
    /// Allows for any of the samples to be gone.
    pub(crate) fn doubt(&mut self) {
        (self.0.summary, self.0.samples) = (self.0.summary.doubted(), self.0.samples.doubted());
    }
}

/// The shard_panes that come next from each share.
#[cfg(feature = "split")]
pub(crate) fn gather<S: Summary>(
    shares: &mut [impl crate::value::wire::Reader],
) -> Option<Vec<ShardPane<S>>> {
    shares.iter_mut().try_fold(Vec::new(), |mut all, share| {
        all.extend(share.take::<Vec<ShardPane<S>>>()?);
        Some(all)
    })
}
