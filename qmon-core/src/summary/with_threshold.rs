//! The memory of a field that has a threshold.

use super::Point;
use super::Small;
use super::cached_check::CachedCheck;
use super::retention::{Change, RetentionExt, ShardPane};
use super::retention::{Evidence, Reader, Readout, Retention};
use super::slack::{HasSlack, Parts};
use super::watermark::AboveWatermark;
use crate::alert::alarm::{Alarm, Breach};
use crate::event::Now;
use crate::event::skew::Clocks;
use crate::value::Number;
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use alloc::boxed::Box;
use alloc::vec::Vec;

/// A memory with a guard, which any change but a plain sample unsets; and under skew, with a fringe.
#[derive(Clone, Debug)]
pub struct WithThreshold<S, M> {
    guard: CachedCheck,
    memory: M,
    fringe: Option<Box<AboveWatermark<S>>>,
}

impl<S: HasSlack, M: Retention<S>> WithThreshold<S, M> {
    /// Wraps a memory.
    pub fn new(memory: M) -> Self {
        WithThreshold { guard: CachedCheck::UNSET, memory, fringe: None }
    }

    /// Keeps the samples of its fringe that have surely happened before the time `limit`.
    #[inline(never)]
    fn release(&mut self, limit: u64, now: Now) -> bool {
        let mut has_changed = false;
        while let Some(fringe) = &mut self.fringe
            && let Some(due) = fringe.due().filter(|&due| due < limit)
        {
            let then = Now { time: due.min(now.time), ..now };
            self.memory.catch_up(then);
            fringe.release(|batch| self.memory.current(None, then).merge(batch));
            has_changed = true;
        }
        has_changed
    }

    #[inline(never)]
    fn read_with(&self, fringe: Evidence<S>, extra: Option<&S>, reader: impl Reader<S>) -> Readout {
        let Evidence { mut summary, samples, causes } = fringe;
        let mut readout =
            self.memory.read_by(extra, |first: &S, sure: &[&S], unsure: Option<&S>| {
                unsure.into_iter().for_each(|edge| summary.merge(edge));
                reader(first, sure, Some(&summary))
            });
        Small::merge(&mut readout.samples, &samples.doubted());
        readout.causes |= causes | Cause::Skew;
        readout
    }
}

/// Checks the `verdict` of `memory`, and sets its guard if it has one.
#[inline]
pub(crate) fn check<S: HasSlack, V: Number>(
    memory: &mut impl Retention<S>,
    (verdict, alarm): (&Verdict<V>, &mut Alarm<V>),
    raise: &mut impl FnMut(Breach),
) {
    alarm.check(verdict, raise);
    if memory.cached_check().is_some() {
        let (calm, mut samples) = (alarm.quiet_range(verdict), 0);
        if alarm.threshold.min_samples > 0 {
            let read = memory.read(None);
            samples = read.estimate.samples.unwrap_or(read.samples).sure;
        }
        let new = memory.with_parts(|parts| CachedCheck::new(parts, samples, calm));
        memory.cached_check_mut().into_iter().for_each(|guard| guard.clone_from(&new));
    }
}

impl<S: HasSlack, M: Retention<S>> Retention<S> for WithThreshold<S, M> {
    const LENGTH: Option<u64> = M::LENGTH;
    const TIMED: bool = M::TIMED;
    const HAS_EDGE: bool = M::HAS_EDGE;
    const MIN_STAY: u64 = M::MIN_STAY;

    #[inline]
    fn catch_up(&mut self, now: Now) -> bool {
        let has_aged = self.fringe.is_some() && self.release(now.time, now);
        let has_changed = self.memory.catch_up(now) || has_aged;
        if has_changed {
            self.guard.unset();
        }
        has_changed
    }

    #[inline(always)]
    fn current(&mut self, sample: Option<Point>, now: Now) -> &mut Evidence<S> {
        // A sample that is in doubt can only widen the bounds.
        if let Some(fringe) = &mut self.fringe {
            return fringe.current(now.time);
        }
        match sample {
            Some(sample) => self.guard.take::<S>(sample),
            None => self.guard.unset(),
        }
        self.memory.current(sample, now)
    }

    #[inline]
    fn handle(&mut self, mut change: Change<S>, now: Now) {
        match &mut change {
            Change::Clocks { clocks: Clocks::Differ(skew), delays }
                if S::WAVERS && !M::COUNTS_STEPS =>
            {
                let empty = self.memory.with_parts(|(any, ..)| any.clone());
                self.fringe = Some(Box::new(AboveWatermark::new(*skew, empty)));
                *delays += AboveWatermark::<S>::DELAYS;
            }
            Change::Clocks { clocks: Clocks::Ended(_), .. } => {
                self.release(u64::MAX, now);
                self.memory.catch_up(now);
                self.fringe = None;
            }
            _ => {}
        }
        self.guard.unset();
        self.memory.handle(change, now);
    }

    fn above_watermark(&self) -> Option<u64> {
        self.fringe.as_ref().map(|fringe| fringe.len())
    }

    fn in_gap(&mut self, until: Option<u64>, now: Now) -> &mut Evidence<S> {
        self.guard.unset();
        self.memory.in_gap(until, now)
    }

    #[inline]
    fn read_by(&self, extra: Option<&S>, reader: impl Reader<S>) -> Readout {
        match self.fringe.as_ref().and_then(|fringe| fringe.together()) {
            None => self.memory.read_by(extra, reader),
            Some(fringe) => self.read_with(fringe, extra, reader),
        }
    }

    fn with_parts<T>(&self, read: impl FnOnce(Parts<S>) -> T) -> T {
        self.memory.with_parts(read)
    }

    #[inline]
    fn cached_check(&self) -> Option<&CachedCheck> {
        Some(&self.guard)
    }

    #[inline]
    fn cached_check_mut(&mut self) -> Option<&mut CachedCheck> {
        Some(&mut self.guard)
    }

    #[inline]
    fn next_change(&self, now: Now) -> Option<u64> {
        let aged = self.fringe.as_ref().and_then(|fringe| fringe.due()?.checked_add(1));
        self.memory.next_change(now).into_iter().chain(aged).min()
    }

    fn shard_panes(&self) -> Vec<ShardPane<S>> {
        self.memory.shard_panes()
    }
}
