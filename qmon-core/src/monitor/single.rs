//! The engine of a derived monitor.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::engine::{Arrival, Engine, Outlet};
use super::row::RawRow;
use super::visitors::{
    Advance, ExpectKeys, IsTangled, Lose, LoseOne, Rule, Settle, StepAmong, Tell,
};
use super::{Monitor, Visitor, rows};
use crate::alert::queue::{Raiser, Recent};
use crate::event::gap::{Gap, Ruling};
use crate::event::key::Key;
use crate::event::provenance::Provenance;
use crate::event::skew::{Clocks, Company};
use crate::event::spec::Pair;
use crate::event::value::Reading;
use crate::event::{Now, Step};
use crate::property::Inspect;
#[cfg(feature = "split")]
use {
    super::visitors::{Export, Import},
    crate::value::wire::{Reader, Writer},
};

/// After so many stops in one silence, they are a 32nd of it apart, so that their number is logarithmic.
const EXACT_STOPS: u32 = 128;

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
    /// Whether checking the alarms would do nothing.
    #[inline]
    fn is_calm(_: &Self::State, _: Now) -> bool {
        true
    }
    /// Checks each alarm.
    #[inline]
    fn judge(_: &mut Self::State, _: Now, _: &mut Raiser) {}
    /// When to check them again, if no event comes.
    #[inline]
    fn next_check(_: &Self::State, _: Now) -> Option<u64> {
        None
    }
    /// Like `judge`, for the fields that have a window of time or combine one that does.
    #[inline]
    fn judge_windows(_: &mut Self::State, _: Now, _: &mut Raiser) {}
    /// Like `next_check`, for those.
    #[inline]
    fn next_check_of_windows(_: &Self::State, _: Now) -> Option<u64> {
        None
    }
    /// See [`Engine::notice`].
    fn notice(_: &Self::State) -> u64 {
        u64::MAX
    }
    /// Shows the events that each property remembers.
    fn kept(state: &Self::State, inspect: &mut Inspect);
    /// The answers that had no request.
    fn unmatched(state: &Self::State) -> u64;
}

/// The properties of `M`, on one trace.
pub struct Single<M: Fields> {
    state: M::State,
    now: Now,
    /// The time of the last gap that has events up to the next time.
    undated: Option<u64>,
    /// `None` if nothing can alert.
    vigil: Option<Box<Vigil>>,
}

struct Vigil {
    /// No alert can fall due in silence before this time, whatever events come that leave it calm.
    quiet_until: u64,
    /// Whether the state has changed with nowhere to put alerts, as when a group is read.
    is_unjudged: bool,
    recent: Recent,
}

impl<M: Fields + Monitor> Single<M> {
    /// Its callers give it copies, so that the usual step stays in registers.
    #[inline(never)]
    fn judge_after(&mut self, step: (Key, Provenance), outlet: &mut Outlet) {
        let Some(Vigil { quiet_until, is_unjudged, recent }) = self.vigil.as_deref_mut() else {
            return;
        };
        (*quiet_until, *is_unjudged) = (0, outlet.queue.is_none());
        if let Some(queue) = &mut outlet.queue {
            let (spec, now, store, group) = (M::__SPEC, self.now, outlet.store, outlet.group);
            let mut raiser = Raiser { queue, spec, now, recent, store, group, step };
            M::judge(&mut self.state, now, &mut raiser);
            if const { M::__SPEC.is_timed() } && M::is_calm(&self.state, now) {
                let horizon = now.time.saturating_add(M::notice(&self.state));
                *quiet_until =
                    M::next_check(&self.state, now).map_or(horizon, |it| it.min(horizon));
            }
        }
    }

    /// A window can be breached and recover within one silence, so this judges the windows at the
    /// times before `end` at which they may change. Other fields' breaches last, and can wait.
    #[inline]
    fn cross_silence(&mut self, end: u64, outlet: &mut Outlet) {
        let (spec, store, group) = (M::__SPEC, outlet.store, outlet.group);
        let (Some(queue), Some(vigil)) = (&mut outlet.queue, &self.vigil) else { return };
        // A group has no silence before its first event.
        let is_new_group = self.now.steps == 0 && !group.bytes().is_empty();
        if !queue.crosses_silences || is_new_group || self.is_undated() {
            return;
        }
        let (start, mut stops) = (self.now.time, 0);
        while let Some(due) = M::next_check_of_windows(&self.state, self.now) {
            let least = if stops < EXACT_STOPS { 0 } else { (self.now.time - start) / 32 };
            let stop = due.max(self.now.time.saturating_add(least + 1));
            if stop >= end {
                break;
            }
            (self.now.time, stops) = (stop, stops + 1);
            M::visit(&mut self.state, &mut Advance(self.now));
            let (now, recent, step) = (self.now, &vigil.recent, (Key::NONE, Provenance::NONE));
            let mut raiser = Raiser { queue, spec, now, recent, store, group, step };
            M::judge_windows(&mut self.state, now, &mut raiser);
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
        let vigil = M::__SPEC
            .alarmed
            .then(|| Box::new(Vigil { quiet_until: 0, is_unjudged: false, recent: Recent::NONE }));
        Single { state: M::start(thresholds), now: Now::default(), undated: None, vigil }
    }

    fn template(thresholds: M::Thresholds) -> Vec<RawRow> {
        rows(&Self::new(thresholds).verdicts())
    }

    #[inline(always)]
    fn step(&mut self, event: Arrival, outlet: &mut Outlet) {
        if const { M::__SPEC.alarmed && M::__SPEC.is_timed() }
            && event.time.max(self.now.time) >= self.quiet_until()
        {
            // What the silence before the event has breached comes first.
            self.advance(event.time, &mut outlet.of(outlet.group));
        } else {
            self.now.time = self.now.time.max(event.time);
        }
        self.now.steps += 1;
        let mut step = self.step_of(event);
        M::visit(&mut self.state, &mut step);
        if M::__SPEC.alarmed {
            self.vigil.iter_mut().for_each(|vigil| vigil.recent.note(&step));
            if !M::is_calm(&self.state, self.now) {
                let Arrival {
                    key, provenance: Provenance { origin, labels, letter, clock }, ..
                } = event;
                self.judge_after(
                    (key, Provenance { origin, labels, letter, clock }),
                    &mut outlet.of(outlet.group),
                );
            }
        }
    }

    fn lost(&mut self, event: Arrival, outlet: &mut Outlet) {
        self.advance(event.time, outlet);
        let step = self.step_of(Arrival { value: Reading::None, ..event });
        M::visit(&mut self.state, &mut LoseOne(step));
        self.judge(outlet);
    }

    fn step_among(&mut self, event: Arrival, company: &Company, outlet: &mut Outlet) {
        self.advance(event.time, outlet);
        let mut step = self.step_of(event);
        step.provenance.clock = company.clock;
        let mut tangled = IsTangled(step, company, company.is_lost);
        if company.letters.iter().any(|it| it.is_rival) {
            M::visit(&mut self.state, &mut tangled);
        }
        let IsTangled(.., is_uncounted) = tangled;
        if !is_uncounted {
            self.now.steps += 1;
            step.now = self.now;
            self.vigil.iter_mut().for_each(|vigil| vigil.recent.note(&step));
        }
        M::visit(&mut self.state, &mut StepAmong(step, company, is_uncounted));
        if M::__SPEC.alarmed && !M::is_calm(&self.state, self.now) {
            self.judge_after((step.key, step.provenance), outlet);
        }
    }

    fn rule(&mut self, request: Arrival, pair: &Pair, ruling: Ruling, outlet: &mut Outlet) {
        self.advance(request.time, outlet);
        let mut rule = Rule(self.step_of(request), pair, ruling);
        M::visit(&mut self.state, &mut rule);
        self.judge(outlet);
    }

    fn clocks(&mut self, clocks: Clocks, outlet: &mut Outlet) {
        M::visit(&mut self.state, &mut Tell(clocks, self.now));
        self.judge(outlet);
    }

    fn gap(&mut self, gap: &Gap, outlet: &mut Outlet) {
        if gap.until.is_none() {
            self.undated = Some(self.now.time);
        }
        M::visit(&mut self.state, &mut Lose(gap, self.now, Vec::new()));
        self.judge(outlet);
    }

    fn is_undated(&self) -> bool {
        self.undated == Some(self.now.time)
    }

    fn settle(&mut self, until: u64, outlet: &mut Outlet) {
        M::visit(&mut self.state, &mut Settle(until, self.now));
        self.judge(outlet);
    }

    #[inline(never)]
    fn advance(&mut self, time: u64, outlet: &mut Outlet) {
        if time > self.now.time {
            self.cross_silence(time, outlet);
            self.now.time = time;
            M::visit(&mut self.state, &mut Advance(self.now));
            self.judge(outlet);
        } else if self.vigil.as_ref().is_some_and(|vigil| vigil.is_unjudged) {
            self.judge(outlet);
        }
    }

    #[inline(always)]
    fn judge(&mut self, outlet: &mut Outlet) {
        if M::__SPEC.alarmed {
            self.judge_after((Key::NONE, Provenance::NONE), outlet);
        }
    }

    #[inline]
    fn next_check(&mut self) -> Option<u64> {
        M::next_check(&self.state, self.now)
    }

    #[inline]
    fn quiet_until(&self) -> u64 {
        let vigil = self.vigil.as_ref().filter(|_| const { M::__SPEC.is_timed() });
        vigil.map_or(u64::MAX, |vigil| vigil.quiet_until)
    }

    fn notice(&self) -> u64 {
        M::notice(&self.state)
    }

    #[cfg(feature = "split")]
    fn export(&mut self, is_whole: bool, out: &mut impl Writer) {
        out.put(&is_whole);
        match is_whole {
            true => super::wire::write(&self.verdicts(), out),
            false => M::visit(&mut self.state, &mut Export(self.now, out)),
        }
    }

    #[cfg(feature = "split")]
    fn merge(&mut self, shares: &mut [impl Reader]) -> Option<M> {
        let are_whole =
            shares.iter_mut().map(|share| share.take()).collect::<Option<Vec<bool>>>()?;
        if let ([true], [share]) = (&are_whole[..], &mut *shares) {
            return super::wire::read(&self.verdicts(), share);
        }
        let mut import = Import(self.now, Some(shares));
        M::visit(&mut self.state, &mut import);
        import.1.map(|_| self.verdicts())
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
