//! A property's memory, which decides for how long its samples count.
//!
//! A property of samples is generic over a [`Retention`], and so is written once for fields with
//! and without a `window` or a threshold. A *position* is the run's time in nanoseconds if the
//! window is one of time, and otherwise its count of steps.

use alloc::vec::Vec;

use super::cached_check::CachedCheck;
use super::lifespan::Lifespan;
use super::{CopySummary, Count, Estimate, SampleValue, Summaries, Summary};
use crate::event::Now;
use crate::event::gap::{Gap, GapReport};
use crate::event::role::Role;
use crate::event::skew::Clocks;
use crate::value::Bounds;
use crate::value::wide::Wide;
use crate::verdict::cause::Causes;

/// A summary of some samples, together with their number and the reasons for any doubt about them.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct SampleSet<S> {
    pub(crate) summary: S,
    /// How many samples there are, as `min_samples` counts them. A property that adds to `summary`
    /// directly, and not through [`sample`](Self::sample), leaves its sample uncounted.
    pub(crate) samples: Count,
    /// Why some of the samples are not known exactly.
    pub(crate) causes: Causes,
}

/// One pane of a shard's memory, as it is sent to where the shards are merged.
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub struct ShardPane<S> {
    pub(crate) sample_set: SampleSet<S>,
    /// Where the samples lie. It is `None` if they count wherever the window's edge is: in a memory
    /// that never forgets, or in a gap whose end is not known yet.
    pub(crate) span: Option<PaneSpan>,
}

impl<S> ShardPane<S> {
    pub(super) fn span(&self) -> Option<PaneSpan> {
        self.span
    }
}

/// The positions of the first and the last sample of a pane. Spans are ordered by their starts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct PaneSpan {
    pub(super) first: u64,
    pub(super) last: u64,
}

/// The result of reading a memory, from which a property builds its verdict.
pub struct Readout {
    /// Bounds on the aggregate of the remembered samples.
    pub(crate) estimate: Estimate,
    /// Bounds on the number of remembered samples.
    pub(crate) samples: Count,
    /// Why the bounds of the estimate may differ.
    pub(crate) causes: Causes,
    /// Whether there is a window, and its whole length has surely passed since the start.
    pub(crate) is_full: bool,
}

impl<S: Summary> SampleSet<S> {
    pub(super) fn new(summary: S) -> Self {
        SampleSet { summary, samples: Count::default(), causes: Causes::NONE }
    }

    /// Counts one sample that surely exists, and returns the summary that the caller must add it
    /// to.
    #[inline]
    pub(crate) fn sample(&mut self) -> &mut S {
        self.samples.sure += 1;
        &mut self.summary
    }

    /// Adds anything from none up to `count` samples, each within `range`. `causes` says why they
    /// are not known.
    pub(crate) fn add_possible(&mut self, count: u64, range: Bounds<Wide>, causes: Causes) {
        let Bounds { lower, upper } = range;
        self.summary.add_possible(count, lower, upper);
        CopySummary::add_possible(&mut self.samples, count, lower, upper);
        self.causes |= causes;
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.summary.merge(&other.summary);
        CopySummary::merge(&mut self.samples, &other.samples);
        self.causes |= other.causes;
    }

    pub(super) fn clear(&mut self) {
        self.summary.clear();
        self.samples = Count::default();
        self.causes = Causes::NONE;
    }
}

/// A function that works out bounds from a memory's summaries. It has the parameters of
/// [`Summary::bounds_with`], and usually is that method.
pub trait BoundsFn<S>: FnOnce(&S, &[&S], Option<&S>) -> Estimate {}

impl<S, F: FnOnce(&S, &[&S], Option<&S>) -> Estimate> BoundsFn<S> for F {}

/// A rare input of a memory: anything but a sample or the passing of time.
pub enum Change<'a, S> {
    /// The run has learnt something of its clocks.
    Clocks {
        /// The skew, or the clocks' last readings.
        clocks: Clocks<'a>,
        /// How late the property may add a sample after the sample's stamp, as a multiple of the
        /// skew.
        delays: u64,
    },
    /// Up to this many steps are missing, so a window of steps may have moved on by as many.
    LostSteps(u64),
    /// A pending request has been cancelled or restarted, after a wait of at most this length. It
    /// leaves no sample, but under skew it may have been one until a moment ago.
    Withdrawn(Wide),
    /// The panes of all the shards of a trace. The memory has had no sample itself, and from now on
    /// stands for the whole trace.
    Merged(Vec<ShardPane<S>>),
}

/// A property's *memory*: it holds the samples in summaries of the type `S`, for good or while they
/// are recent.
///
/// [`Lifetime`] forgets nothing, `Window` forgets a pane at a time, and `WithThreshold` wraps
/// either for a field that has a threshold. A property calls [`catch_up`](Self::catch_up) at each
/// new position, before anything else. `RetentionExt` has the methods that are built on these.
pub trait Retention<S: Summary>: Clone + Send + 'static {
    /// For how long a sample counts, as far as the type says; see [`Setting::FIXED`].
    ///
    /// [`Setting::FIXED`]: crate::setting::Setting::FIXED
    const LIFESPAN: Lifespan;

    /// For how long a sample counts.
    #[inline(always)]
    fn lifespan(&self) -> Lifespan {
        Self::LIFESPAN
    }

    /// Forgets what has become too old by `now`, and returns whether anything has changed.
    fn catch_up(&mut self, now: Now) -> bool;

    /// Where the samples of the present position go.
    ///
    /// A caller that is about to add exactly one sample also passes it as `sample`, which lets the
    /// cached threshold check stay valid. With `None`, the cached check is discarded.
    fn current(&mut self, sample: Option<SampleValue>, now: Now) -> &mut SampleSet<S>;

    /// Where the samples go that may have fallen into a gap. The gap ends by the time `until`, or
    /// with `None` at the next time.
    fn in_gap(&mut self, until: Option<u64>, now: Now) -> &mut SampleSet<S>;

    /// Takes in a rare change.
    fn handle(&mut self, change: Change<S>, now: Now);

    /// Has `bounds_fn` work out bounds on the aggregate of the remembered samples together with
    /// those of `extra`, such as pending requests. The samples of `extra` are not in the readout's
    /// count.
    fn read_by(&self, extra: Option<&S>, bounds_fn: impl BoundsFn<S>) -> Readout;

    /// Calls `read` with the summaries that the memory consists of. Samples above the watermark are
    /// not among them.
    fn with_summaries<T>(&self, read: impl FnOnce(Summaries<S>) -> T) -> T;

    /// The time, in nanoseconds, at which the memory will next change if no event comes. It is
    /// `None` if time alone changes nothing.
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

    /// How many samples are held back because they are too recent to have surely happened. It is
    /// `None` if the memory has no watermark.
    fn above_watermark(&self) -> Option<u64> {
        None
    }
}

/// The methods that are built on those of [`Retention`], and are the same for every memory.
pub(crate) trait RetentionExt<S: Summary>: Retention<S> {
    /// Bounds on the aggregate of the remembered samples together with those of `extra`.
    #[inline]
    fn read(&self, extra: Option<&S>) -> Readout {
        self.read_by(extra, S::bounds_with)
    }

    /// Whether the alarm must be checked at the position `at`, because no cached check covers it. A
    /// property whose verdict changes only with its memory passes 0.
    #[inline]
    fn needs_check(&self, at: u64) -> bool {
        self.cached_check().is_none_or(|cache| at >= cache.until)
    }

    /// At most how many of a gap's events are `wanted`, and have not been allowed for already.
    ///
    /// A memory that never forgets needs each loss only once. A window must also allow for a loss
    /// again if the new report can make it stay in the window for longer.
    fn new_losses(&self, gap: &Gap<Role>, wanted: impl Fn(Role) -> bool) -> u64 {
        let allowed_for: &[_] = if !self.lifespan().forgets() {
            &[GapReport::CountedElsewhere, GapReport::Repeated, GapReport::Extended]
        } else if self.lifespan().is_timed() && gap.until.is_some() {
            &[GapReport::CountedElsewhere, GapReport::Repeated]
        } else {
            &[]
        };
        gap.count_except(allowed_for, wanted)
    }
}

impl<S: Summary, M: Retention<S>> RetentionExt<S> for M {}

/// The memory of a field without a window. It keeps every sample, in one summary.
#[derive(Clone, Debug)]
pub struct Lifetime<S>(SampleSet<S>);

impl<S: Summary> Lifetime<S> {
    /// Starts from an empty summary.
    pub fn new(empty: S) -> Self {
        Lifetime(SampleSet::new(empty))
    }
}

impl<S: Summary> Retention<S> for Lifetime<S> {
    const LIFESPAN: Lifespan = Lifespan::Unlimited;

    #[inline]
    fn catch_up(&mut self, _: Now) -> bool {
        false
    }

    #[inline]
    fn current(&mut self, _: Option<SampleValue>, _: Now) -> &mut SampleSet<S> {
        &mut self.0
    }

    fn in_gap(&mut self, _: Option<u64>, _: Now) -> &mut SampleSet<S> {
        &mut self.0
    }

    #[inline]
    fn read_by(&self, extra: Option<&S>, bounds_fn: impl BoundsFn<S>) -> Readout {
        let SampleSet { summary, samples, causes } = &self.0;
        let estimate = bounds_fn(summary, extra.as_slice(), None);
        Readout { estimate, samples: *samples, causes: *causes, is_full: false }
    }

    fn with_summaries<T>(&self, read: impl FnOnce(Summaries<S>) -> T) -> T {
        read(Summaries { first: &self.0.summary, sure: &[], unsure: None })
    }

    fn shard_panes(&self) -> Vec<ShardPane<S>> {
        alloc::vec![ShardPane { sample_set: self.0.clone(), span: None }]
    }

    fn handle(&mut self, change: Change<S>, _: Now) {
        if let Change::Merged(panes) = change {
            for pane in &panes {
                self.0.merge(&pane.sample_set);
            }
        }
    }

    #[inline]
    fn next_change(&self, _: Now) -> Option<u64> {
        None
    }
}

impl<S: CopySummary> Lifetime<S> {
    /// Allows for any subset of the samples to be gone, as when a lost event may have closed an
    /// instance.
    pub(crate) fn keep_any_subset(&mut self) {
        self.0.summary = self.0.summary.any_subset();
        self.0.samples = self.0.samples.any_subset();
    }
}

/// Reads the list of panes that comes next in each shard, and joins the lists. It returns `None` if
/// one cannot be read.
#[cfg(feature = "split")]
pub(crate) fn read_shard_panes<S: Summary>(
    shards: &mut [crate::value::wire::ShardReader],
) -> Option<Vec<ShardPane<S>>> {
    let mut panes = Vec::new();
    for shard in shards {
        panes.extend(shard.take::<Vec<ShardPane<S>>>()?);
    }
    Some(panes)
}
