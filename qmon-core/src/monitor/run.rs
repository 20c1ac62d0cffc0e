//! Driving a monitor.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;

use super::visitors::{Advance, ExpectKeys, Lose, LoseOne, NextChange, Settle};
use crate::alert::Alert;
use crate::alert::queue::{AlertQueue, Raiser};
use crate::event::gap::{Gap, Keys, Missing};
use crate::event::key::Key;
use crate::event::key_set::KeySet;
use crate::event::{Event, Now, Step, nanos};
use crate::monitor::Monitor;

/// What a monitor has taken in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Stats {
    /// Events of the monitor's alphabet that it has seen.
    pub events: u64,
    /// Events of its alphabet that were lost.
    pub lost: u64,
    /// Answers that had no request. One that serves two different pairs counts for each.
    pub unmatched: u64,
    /// Events, for any monitor, that were waiting in the channel when this was asked for.
    pub backlog: u64,
    /// Alerts that were dropped because 1,024 were waiting to be taken.
    pub alerts_shed: u64,
}

/// A monitor driven by hand, with no thread and no clock.
pub struct Run<M: Monitor> {
    state: M::__State,
    now: Now,
    lost: u64,
    /// `None` if nothing can alert.
    alerts: Option<Box<AlertQueue>>,
}

impl<M: Monitor> Run<M> {
    /// A monitor that has seen nothing, at time 0.
    #[must_use]
    pub fn new() -> Self {
        let alerts = M::__SPEC.alarmed.then(|| Box::new(AlertQueue::new()));
        let mut run = Run { state: M::__start(), now: Now::default(), lost: 0, alerts };
        run.judge();
        run
    }

    /// Takes in one event.
    #[inline(always)]
    pub fn step(&mut self, event: Event<M>) {
        let Event { letter, key, value, time, origin, .. } = event;
        if const { M::__SPEC.alarmed && M::__SPEC.is_timed() } {
            // What the silence before the event has breached comes first.
            self.move_to(time);
        } else {
            self.now.time = self.now.time.max(time);
        }
        self.now.steps += 1;
        let alphabet = M::__SPEC.alphabet;
        let mut step = Step { alphabet, letter, role: 0, key, value, origin, now: self.now };
        M::__visit(&mut self.state, &mut step);
        if M::__SPEC.alarmed
            && let Some(queue) = &mut self.alerts
        {
            queue.note(&step);
            let mut raiser = Raiser { queue, spec: M::__SPEC, now: step.now, step: (key, origin) };
            M::__judge(&mut self.state, step.now, &mut raiser);
        }
    }

    /// Moves the time to `time`, counted from the start. An earlier time changes nothing.
    pub fn advance(&mut self, time: Duration) {
        self.move_to(nanos(time));
    }

    #[inline]
    fn move_to(&mut self, time: u64) {
        if time > self.now.time {
            self.now.time = time;
            M::__visit(&mut self.state, &mut Advance(self.now));
            self.judge();
        }
    }

    /// Says that up to `lost` unknown events are missing here: after everything given so far,
    /// and before whatever is given next.
    pub fn gap(&mut self, lost: u64) {
        let letters = 0..M::__SPEC.alphabet.len() as u64;
        let missing: Vec<_> =
            letters.map(|letter| Missing::new([letter], Keys::Any, lost)).collect();
        self.take_gap(&Gap::new(lost, &missing));
    }

    /// Like [`gap`](Self::gap), where it is known which events are missing: of each, up to its
    /// count. A field that names none of them, and does not count steps, stays as it is.
    ///
    /// If each event is given a key, the lost ones had those keys. Times and values are ignored.
    pub fn gap_of(&mut self, lost: impl IntoIterator<Item = (Event<M>, u64)>) {
        let (mut missing, mut keys) = (Vec::new(), KeySet::default());
        for (Event { letter, key, .. }, count) in lost.into_iter().filter(|(_, count)| *count > 0) {
            missing.push(Missing::new(
                [letter.into()],
                key.some().map_or(Keys::Any, Keys::of),
                count,
            ));
            keys.add_all(key.some().map(|key| [key].into_iter().collect()).as_ref());
        }
        self.take_gap(&Gap::new(u64::MAX, &missing).with_keys(Some(&keys)));
    }

    /// Takes in a gap, whose events are letters of the alphabet.
    #[doc(hidden)]
    pub fn take_gap(&mut self, gap: &Gap) {
        if gap.total > 0 {
            self.lost = self.lost.saturating_add(gap.total);
            M::__visit(&mut self.state, &mut Lose(gap, self.now, Vec::new()));
            self.judge();
        }
    }

    /// Takes in an event that was lost, but whose name, key and time are known.
    #[doc(hidden)]
    pub fn take_lost(&mut self, Event { letter, key, time, origin, .. }: Event<M>) {
        self.move_to(time);
        self.lost = self.lost.saturating_add(1);
        let (alphabet, now) = (M::__SPEC.alphabet, self.now);
        let step = Step { alphabet, letter, role: 0, key, value: None, origin, now };
        M::__visit(&mut self.state, &mut LoseOne(step));
        self.judge();
    }

    /// Says that every call that a gap has listed has ended, by the time `until` in nanoseconds.
    #[doc(hidden)]
    pub fn settle(&mut self, until: u64) {
        M::__visit(&mut self.state, &mut Settle(until, self.now));
        self.judge();
    }

    #[inline(always)]
    fn judge(&mut self) {
        if let Some(queue) = &mut self.alerts {
            let mut raiser =
                Raiser { queue, spec: M::__SPEC, now: self.now, step: (Key::NONE, None) };
            M::__judge(&mut self.state, self.now, &mut raiser);
        }
    }

    /// Takes the alerts that have been raised, oldest first. Up to 1,024 are kept.
    pub fn alerts(&mut self) -> impl Iterator<Item = Alert> {
        core::iter::from_fn(|| self.alerts.as_mut()?.alerts.pop_front())
    }

    /// The time by which to [`advance`](Self::advance), for alerts to be prompt with no event.
    #[doc(hidden)]
    pub fn next_check(&mut self) -> Option<u64> {
        let mut next = NextChange(self.now, None);
        if M::__SPEC.alarmed {
            M::__visit(&mut self.state, &mut next);
        }
        next.1
    }

    /// Says whether requests can have keys, lost ones included. Call it before the first event.
    ///
    /// They can, unless this says otherwise. With `false`, a response property is certain again at
    /// the first answer after a gap.
    pub fn expect_keys(&mut self, keys: bool) {
        M::__visit(&mut self.state, &mut ExpectKeys(keys));
    }

    /// The verdicts on everything so far.
    #[must_use]
    pub fn verdicts(&self) -> M {
        M::__verdicts(&self.state, self.now)
    }

    /// The steps taken and the time.
    #[must_use]
    pub fn now(&self) -> Now {
        self.now
    }

    /// What the monitor has taken in.
    #[must_use]
    pub fn stats(&self) -> Stats {
        Stats {
            events: self.now.steps,
            lost: self.lost,
            unmatched: M::__unmatched(&self.state),
            backlog: 0,
            alerts_shed: self.alerts.as_ref().map_or(0, |queue| queue.shed),
        }
    }
}

impl<M: Monitor> Default for Run<M> {
    fn default() -> Self {
        Run::new()
    }
}

impl<M: Monitor> fmt::Debug for Run<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("monitor", &M::__SPEC.name)
            .field("now", &self.now)
            .finish_non_exhaustive()
    }
}
