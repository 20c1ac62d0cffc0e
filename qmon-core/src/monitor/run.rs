//! Driving a monitor.

use alloc::boxed::Box;
use core::fmt;
use core::time::Duration;

use crate::alert::Alert;
use crate::alert::queue::{AlertQueue, Raiser};
use crate::event::key::Key;
use crate::event::{Event, Now, Step, nanos};
use crate::monitor::{Monitor, Visitor};
use crate::property::Property;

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
        if lost > 0 {
            self.lost = self.lost.saturating_add(lost);
            M::__visit(&mut self.state, &mut Lose(lost, self.now));
            self.judge();
        }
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
    /// With `false`, a response property is certain again at the first answer after a gap.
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

impl Visitor for Step {
    #[inline(always)]
    fn visit<P: Property>(&mut self, property: &mut P, role: impl Fn(u16) -> u64) {
        property.step(&Step { role: role(self.letter), ..*self });
    }
}

struct Advance(Now);

impl Visitor for Advance {
    #[inline]
    fn visit<P: Property>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        property.advance(self.0);
    }
}

struct Lose(u64, Now);

impl Visitor for Lose {
    fn visit<P: Property>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        property.gap(self.0, self.1);
    }
}

struct ExpectKeys(bool);

impl Visitor for ExpectKeys {
    fn visit<P: Property>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        property.expect_keys(self.0);
    }
}

struct NextChange(Now, Option<u64>);

impl Visitor for NextChange {
    fn visit<P: Property>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        self.1 = self.1.into_iter().chain(property.next_change(self.0)).min();
    }
}
