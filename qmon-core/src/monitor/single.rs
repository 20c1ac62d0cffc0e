//! The engine of a derived monitor.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::engine::{Arrival, Engine, Outlet};
use super::visitors::{Advance, ExpectKeys, Lose, LoseOne, NextChange, Settle};
use super::{Monitor, Visitor};
use crate::alert::queue::{Raiser, Recent};
use crate::event::gap::Gap;
use crate::event::key::Key;
use crate::event::provenance::Provenance;
use crate::event::value::Reading;
use crate::event::{Now, Step};
use crate::property::Inspect;

/// What the derive writes for a struct's fields.
pub trait Fields: Sized + 'static {
    /// Each field's property and alarm.
    type State: Send + 'static;
    /// The values of the thresholds' expressions.
    type Thresholds: Copy + Send + 'static;

    /// Evaluates those.
    fn thresholds() -> Self::Thresholds;
    /// The state before any event.
    fn start(thresholds: Self::Thresholds) -> Self::State;
    /// Shows each property to `visitor`.
    fn visit(state: &mut Self::State, visitor: &mut impl Visitor);
    /// The snapshot.
    fn verdicts(state: &Self::State, now: Now) -> Self;
    /// Checks each alarm.
    #[inline]
    fn judge(_: &mut Self::State, _: Now, _: &mut Raiser) {}
    /// Shows the events that each property remembers.
    fn kept(state: &Self::State, inspect: &mut Inspect);
    /// The answers that had no request.
    fn unmatched(state: &Self::State) -> u64;
}

/// The properties of `M`, on one trace.
pub struct Single<M: Fields> {
    state: M::State,
    now: Now,
    /// `None` if nothing can alert.
    recent: Option<Box<Recent>>,
}

impl<M: Fields + Monitor> Single<M> {
    #[inline(always)]
    fn judge_after(&mut self, step: (Key, Provenance), outlet: &mut Outlet) {
        if M::__SPEC.alarmed
            && let (Some(queue), Some(recent)) = (&mut outlet.queue, &self.recent)
        {
            let (spec, now, store, group) = (M::__SPEC, self.now, outlet.store, outlet.group);
            let mut raiser = Raiser { queue, spec, now, recent, store, group, step };
            M::judge(&mut self.state, now, &mut raiser);
        }
    }

    #[inline(always)]
    fn step_of(&self, Arrival { key, value, provenance, .. }: Arrival) -> Step {
        Step { alphabet: M::__SPEC.alphabet, role: 0, key, value, provenance, now: self.now }
    }
}

impl<M: Fields + Monitor> Engine<M> for Single<M> {
    type Thresholds = M::Thresholds;

    fn thresholds() -> M::Thresholds {
        M::thresholds()
    }

    fn new(thresholds: M::Thresholds) -> Self {
        let recent = M::__SPEC.alarmed.then(|| Box::new(Recent::NONE));
        Single { state: M::start(thresholds), now: Now::default(), recent }
    }

    #[inline(always)]
    fn step(&mut self, event: Arrival, outlet: &mut Outlet) {
        if const { M::__SPEC.alarmed && M::__SPEC.is_timed() } {
            // What the silence before the event has breached comes first.
            self.advance(event.time, outlet);
        } else {
            self.now.time = self.now.time.max(event.time);
        }
        self.now.steps += 1;
        let mut step = self.step_of(event);
        M::visit(&mut self.state, &mut step);
        if M::__SPEC.alarmed {
            self.recent.iter_mut().for_each(|recent| recent.note(&step));
            self.judge_after((event.key, event.provenance), outlet);
        }
    }

    fn lost(&mut self, event: Arrival, outlet: &mut Outlet) {
        self.advance(event.time, outlet);
        let step = self.step_of(Arrival { value: Reading::None, ..event });
        M::visit(&mut self.state, &mut LoseOne(step));
        self.judge(outlet);
    }

    fn gap(&mut self, gap: &Gap, outlet: &mut Outlet) {
        M::visit(&mut self.state, &mut Lose(gap, self.now, Vec::new()));
        self.judge(outlet);
    }

    fn settle(&mut self, until: u64, outlet: &mut Outlet) {
        M::visit(&mut self.state, &mut Settle(until, self.now));
        self.judge(outlet);
    }

    #[inline]
    fn advance(&mut self, time: u64, outlet: &mut Outlet) {
        if time > self.now.time {
            self.now.time = time;
            M::visit(&mut self.state, &mut Advance(self.now));
            self.judge(outlet);
        }
    }

    #[inline(always)]
    fn judge(&mut self, outlet: &mut Outlet) {
        self.judge_after((Key::NONE, Provenance::NONE), outlet);
    }

    fn next_check(&mut self) -> Option<u64> {
        let mut next = NextChange(self.now, None);
        if M::__SPEC.alarmed {
            M::visit(&mut self.state, &mut next);
        }
        next.1
    }

    fn expect_keys(&mut self, keys: bool) {
        M::visit(&mut self.state, &mut ExpectKeys(keys));
    }

    #[inline]
    fn verdicts(&self) -> M {
        M::verdicts(&self.state, self.now)
    }

    #[inline]
    fn now(&self) -> Now {
        self.now
    }

    fn kept(&self, inspect: &mut Inspect, _: &mut dyn FnMut()) {
        M::kept(&self.state, inspect);
    }

    fn unmatched(&self) -> u64 {
        M::unmatched(&self.state)
    }
}
