//! The memory of a field that has a threshold.

use super::Point;
use super::guard::Guard;
use super::leeway::{Parts, Steady};
use super::retention::{Evidence, Reader, Readout, Retention};
use crate::alert::alarm::{Alarm, Breach};
use crate::event::Now;
use crate::value::Number;
use crate::verdict::Verdict;

/// A memory with a guard, which any change but a plain sample unsets.
#[derive(Clone, Debug)]
pub struct Guarded<M> {
    guard: Guard,
    memory: M,
}

impl<M> Guarded<M> {
    /// Wraps a memory.
    pub fn new(memory: M) -> Self {
        Guarded { guard: Guard::UNSET, memory }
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

impl<S: Steady, M: Retention<S>> Retention<S> for Guarded<M> {
    const FORGETS: bool = M::FORGETS;
    const TIMED: bool = M::TIMED;
    const HAS_EDGE: bool = M::HAS_EDGE;
    const NOTICE: u64 = M::NOTICE;

    #[inline]
    fn catch_up(&mut self, now: Now) -> bool {
        let has_changed = self.memory.catch_up(now);
        if has_changed {
            self.guard.unset();
        }
        has_changed
    }

    #[inline]
    fn current(&mut self, now: Now) -> &mut Evidence<S> {
        self.guard.unset();
        self.memory.current(now)
    }

    #[inline(always)]
    fn current_for(&mut self, sample: Point, now: Now) -> &mut Evidence<S> {
        self.guard.take::<S>(sample);
        self.memory.current(now)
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
        self.memory.read_by(extra, reader)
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
        self.memory.next_change(now)
    }

    fn is_full(&self, now: Now) -> bool {
        self.memory.is_full(now)
    }
}
