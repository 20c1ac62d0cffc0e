//! The memory of a field that has a threshold.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::cached_check::CachedCheck;
use super::lifespan::Lifespan;
use super::retention::ShardPane;
use super::retention::{BoundsFn, Change, Readout, Retention, RetentionExt, SampleSet};
use super::slack::HasSlack;
use super::watermark::AboveWatermark;
use super::{CopySummary, SampleValue, Summaries};
use crate::alert::alarm::{Alarm, Breach};
use crate::event::Now;
use crate::event::skew::Clocks;
use crate::value::Number;
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;

/// Wraps the memory `M` with the two things that only a field with a threshold needs.
///
/// One is a [`CachedCheck`], which any change to the memory discards, except for one known sample.
/// The other is needed only under skew: a queue that holds samples back until they have surely
/// happened.
#[derive(Clone, Debug)]
pub struct WithThreshold<S, M> {
    cache: CachedCheck,
    memory: M,
    /// Whether samples must be held back if the clocks differ. The plan's analysis decides that.
    needs_watermark: bool,
    /// The samples that are held back from `memory`. It is `None` unless the clocks differ and the
    /// field `needs_watermark`.
    above_watermark: Option<Box<AboveWatermark<S>>>,
}

impl<S: HasSlack, M: Retention<S>> WithThreshold<S, M> {
    /// Wraps an empty memory. If the field `needs_watermark`, recent samples are held back under skew.
    pub fn new(memory: M, needs_watermark: bool) -> Self {
        WithThreshold { cache: CachedCheck::UNSET, memory, needs_watermark, above_watermark: None }
    }

    /// Does what [`release`](Self::release) does for the time of `now`, and is much cheaper if no
    /// sample is due.
    #[inline(never)]
    fn release_if_due(&mut self, now: Now) -> bool {
        let due = self.above_watermark.as_ref().and_then(|held| held.oldest_held_until());
        due.is_some_and(|due| due < now.time) && self.release(now.time, now)
    }

    /// Moves into the memory the held samples that have surely happened before the time `limit`,
    /// and returns whether there were any. Each batch is added at the time at which it fell due.
    #[inline(never)]
    fn release(&mut self, limit: u64, now: Now) -> bool {
        let mut has_changed = false;
        while let Some(held) = &mut self.above_watermark
            && let Some(due) = held.oldest_held_until().filter(|&due| due < limit)
        {
            let then = Now { time: due.min(now.time), ..now };
            self.memory.catch_up(then);
            held.release_oldest(|batch| self.memory.current(None, then).merge(batch));
            has_changed = true;
        }
        has_changed
    }

    /// Does what [`Retention::read_by`] does, and allows for any subset of the `held` samples too.
    #[inline(never)]
    fn read_with_held(
        &self,
        held: SampleSet<S>,
        extra: Option<&S>,
        bounds_fn: impl BoundsFn<S>,
    ) -> Readout {
        let SampleSet { mut summary, samples, causes } = held;
        let mut readout =
            self.memory.read_by(extra, |first: &S, sure: &[&S], unsure: Option<&S>| {
                if let Some(edge) = unsure {
                    summary.merge(edge);
                }
                bounds_fn(first, sure, Some(&summary))
            });
        CopySummary::merge(&mut readout.samples, &samples.any_subset());
        readout.causes |= causes | Cause::Skew;
        readout
    }
}

/// Checks the alarm against `verdict`, which has just been built from `memory`. Then it works out
/// the memory's cached check afresh, if the memory has one.
#[inline]
pub(crate) fn check<S: HasSlack, V: Number>(
    memory: &mut impl Retention<S>,
    verdict: &Verdict<V>,
    alarm: &mut Alarm<V>,
    raise: &mut impl FnMut(Breach),
) {
    alarm.check(verdict, raise);
    if memory.cached_check().is_some() {
        let quiet_range = alarm.quiet_range(verdict);
        let mut samples = 0;
        if alarm.threshold.min_samples > 0 {
            let readout = memory.read(None);
            samples = readout.estimate.samples.unwrap_or(readout.samples).sure;
        }
        let renewed =
            memory.with_summaries(|summaries| CachedCheck::new(summaries, samples, quiet_range));
        if let Some(cache) = memory.cached_check_mut() {
            *cache = renewed;
        }
    }
}

impl<S: HasSlack, M: Retention<S>> Retention<S> for WithThreshold<S, M> {
    const LIFESPAN: Lifespan = M::LIFESPAN;

    #[inline(always)]
    fn lifespan(&self) -> Lifespan {
        self.memory.lifespan()
    }

    #[inline]
    fn catch_up(&mut self, now: Now) -> bool {
        let has_released = self.above_watermark.is_some() && self.release_if_due(now);
        let has_changed = self.memory.catch_up(now) || has_released;
        if has_changed {
            self.cache.unset();
        }
        has_changed
    }

    #[inline(always)]
    fn current(&mut self, sample: Option<SampleValue>, now: Now) -> &mut SampleSet<S> {
        // A held sample can only widen the bounds, so the cached check stays valid.
        if let Some(held) = &mut self.above_watermark {
            return held.current(now.time);
        }
        match sample {
            Some(sample) => self.cache.take::<S>(sample),
            None => self.cache.unset(),
        }
        self.memory.current(sample, now)
    }

    #[inline]
    fn handle(&mut self, mut change: Change<S>, now: Now) {
        match &mut change {
            Change::Clocks { clocks: Clocks::Differ(skew), delays }
                if self.needs_watermark && !self.lifespan().counts_steps() =>
            {
                // No event has come yet, so the summaries are empty.
                let empty = self.memory.with_summaries(|summaries| summaries.first.clone());
                self.above_watermark = Some(Box::new(AboveWatermark::new(*skew, empty)));
                *delays += AboveWatermark::<S>::DELAYS;
            }
            Change::Clocks { clocks: Clocks::Ended(_), .. } => {
                self.release(u64::MAX, now);
                self.memory.catch_up(now);
                self.above_watermark = None;
            }
            Change::Withdrawn(longest) => {
                if let Some(held) = &mut self.above_watermark {
                    held.add_withdrawn(*longest, now.time);
                }
                return;
            }
            _ => {}
        }
        self.cache.unset();
        self.memory.handle(change, now);
    }

    fn above_watermark(&self) -> Option<u64> {
        self.above_watermark.as_ref().map(|held| held.sample_count())
    }

    fn in_gap(&mut self, until: Option<u64>, now: Now) -> &mut SampleSet<S> {
        self.cache.unset();
        self.memory.in_gap(until, now)
    }

    #[inline]
    fn read_by(&self, extra: Option<&S>, bounds_fn: impl BoundsFn<S>) -> Readout {
        match self.above_watermark.as_ref().and_then(|held| held.merged()) {
            None => self.memory.read_by(extra, bounds_fn),
            Some(held) => self.read_with_held(held, extra, bounds_fn),
        }
    }

    fn with_summaries<T>(&self, read: impl FnOnce(Summaries<S>) -> T) -> T {
        self.memory.with_summaries(read)
    }

    #[inline]
    fn cached_check(&self) -> Option<&CachedCheck> {
        Some(&self.cache)
    }

    #[inline]
    fn cached_check_mut(&mut self) -> Option<&mut CachedCheck> {
        Some(&mut self.cache)
    }

    #[inline]
    fn next_change(&self, now: Now) -> Option<u64> {
        let next_release =
            self.above_watermark.as_ref().and_then(|held| held.oldest_held_until()?.checked_add(1));
        self.memory.next_change(now).into_iter().chain(next_release).min()
    }

    fn shard_panes(&self) -> Vec<ShardPane<S>> {
        self.memory.shard_panes()
    }
}
