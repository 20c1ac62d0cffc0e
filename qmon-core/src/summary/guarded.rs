//! The memory of a field that has a threshold.

use super::Point;
use super::Small;
use super::fringe::Fringe;
use super::guard::Guard;
use super::leeway::{Parts, Steady};
use super::retention::{Evidence, Reader, Readout, Retention};
use crate::alert::alarm::{Alarm, Breach};
use crate::event::Now;
use crate::event::skew::Clocks;
use crate::value::Number;
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use alloc::boxed::Box;
#[cfg(feature = "split")]
use {super::retention::Slab, alloc::vec::Vec};

/// A memory with a guard, which any change but a plain sample unsets; and under skew, with a fringe.
#[derive(Clone, Debug)]
pub struct Guarded<S, M> {
    guard: Guard,
    memory: M,
    fringe: Option<Box<Fringe<S>>>,
}

impl<S: Steady, M: Retention<S>> Guarded<S, M> {
    /// Wraps a memory.
    pub fn new(memory: M) -> Self {
        Guarded { guard: Guard::UNSET, memory, fringe: None }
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
            fringe.release(|batch| self.memory.current(then).merge(batch));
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
pub(crate) fn check<S: Steady, V: Number>(
    memory: &mut impl Retention<S>,
    (verdict, alarm): (&Verdict<V>, &mut Alarm<V>),
    raise: &mut impl FnMut(Breach),
) {
    alarm.check(verdict, raise);
    if memory.guard().is_some() {
        let (calm, mut samples) = (alarm.calm(verdict), 0);
        if alarm.threshold.min_samples > 0 {
            let read = memory.read(None);
            samples = read.estimate.samples.unwrap_or(read.samples).sure;
        }
        let new = memory.with_parts(|parts| Guard::new(parts, samples, calm));
        memory.guard_mut().into_iter().for_each(|guard| guard.clone_from(&new));
    }
}

impl<S: Steady, M: Retention<S>> Retention<S> for Guarded<S, M> {
    const FORGETS: bool = M::FORGETS;
    const TIMED: bool = M::TIMED;
    const HAS_EDGE: bool = M::HAS_EDGE;
    const NOTICE: u64 = M::NOTICE;

    #[inline]
    fn catch_up(&mut self, now: Now) -> bool {
        let has_aged = self.fringe.is_some() && self.release(now.time, now);
        let has_changed = self.memory.catch_up(now) || has_aged;
        if has_changed {
            self.guard.unset();
        }
        has_changed
    }

    #[inline]
    fn current(&mut self, now: Now) -> &mut Evidence<S> {
        if let Some(fringe) = &mut self.fringe {
            return fringe.current(now.time);
        }
        self.guard.unset();
        self.memory.current(now)
    }

    #[inline(always)]
    fn current_for(&mut self, sample: Point, now: Now) -> &mut Evidence<S> {
        // A sample that is in doubt can only widen the bounds.
        if let Some(fringe) = &mut self.fringe {
            return fringe.current(now.time);
        }
        self.guard.take::<S>(sample);
        self.memory.current(now)
    }

    fn clocks(&mut self, clocks: Clocks, mut delays: u64, now: Now) {
        match clocks {
            Clocks::Differ(skew) if S::WAVERS && !M::COUNTS_STEPS => {
                let empty = self.memory.with_parts(|(any, ..)| any.clone());
                self.fringe = Some(Box::new(Fringe::new(skew, empty)));
                delays += Fringe::<S>::DELAYS;
            }
            Clocks::Differ(_) => {}
            Clocks::Ended(_) => {
                self.release(u64::MAX, now);
                self.memory.catch_up(now);
                self.fringe = None;
            }
        }
        self.memory.clocks(clocks, delays, now);
        self.guard.unset();
    }

    fn fringe(&self) -> Option<u64> {
        self.fringe.as_ref().map(|fringe| fringe.len())
    }

    fn skip(&mut self, steps: u64, now: Now) {
        self.guard.unset();
        self.memory.skip(steps, now);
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
    fn guard(&self) -> Option<&Guard> {
        Some(&self.guard)
    }

    #[inline]
    fn guard_mut(&mut self) -> Option<&mut Guard> {
        Some(&mut self.guard)
    }

    #[inline]
    fn next_change(&self, now: Now) -> Option<u64> {
        let aged = self.fringe.as_ref().and_then(|fringe| fringe.due()?.checked_add(1));
        self.memory.next_change(now).into_iter().chain(aged).min()
    }

    #[cfg(feature = "split")]
    fn slabs(&self) -> Vec<Slab<S>> {
        self.memory.slabs()
    }

    #[cfg(feature = "split")]
    fn absorb(&mut self, slabs: Vec<Slab<S>>, now: Now) {
        self.memory.absorb(slabs, now);
    }

    fn is_full(&self, now: Now) -> bool {
        self.memory.is_full(now)
    }
}
