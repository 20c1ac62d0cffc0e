//! `count`, and the aggregates of events' values.

use crate::event::message::Message;
use crate::event::role::Role;
use crate::property::Schedule;
use crate::property::Shardable;
use crate::property::order::Commutes;
use crate::property::{Context, handle_by_default};
use crate::summary::retention::Change;
use crate::summary::retention::RetentionExt;
use core::marker::PhantomData;

use super::aggregation::{Aggregation, Sampled};
use super::per_key::Instance;
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::{Gap, GapReport};
use crate::event::value::Reading;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::summary::retention::{self, Lifetime, Readout, Retention};
use crate::summary::{Point, Small, with_threshold};
use crate::value::wide::{INFINITY, NEG_INFINITY};
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::Guarantee;
use crate::verdict::{Maturity, Verdict};

/// Summarises the events that its one argument names, for a field of the type `V`.
#[derive(Clone, Debug)]
pub struct Aggregate<S, M, V> {
    memory: M,
    /// Before this time, a count that never forgets waits to hear how many events it has missed.
    unheard_until: u64,
    marker: PhantomData<(S, V)>,
}

impl<S, M, V> Aggregate<S, M, V> {
    /// Starts from an empty memory.
    pub fn new(memory: M) -> Self {
        Aggregate { memory, unheard_until: 0, marker: PhantomData }
    }
}

impl<S: Aggregation, M: Retention<S>, V: Sampled> Evaluator for Aggregate<S, M, V> {
    type Value = V;
    const GUARANTEE: Guarantee = retention::guarantee::<S, M>(S::GUARANTEE);
    const TIMED: bool = M::TIMED;
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline]
    fn step(&mut self, step: &Step) {
        self.memory.catch_up(step.now);
        if step.is(0) && !(S::OF_VALUES && matches!(step.value, Reading::None)) {
            let amount = if S::OF_VALUES { step.value.float().unwrap_or(0.0) } else { 1.0 };
            let sample = Point { rank: V::sample(step.value), amount, weight: 1.0 };
            let evidence = self.memory.current(Some(sample), step.now);
            let summary = if S::OF_VALUES { evidence.sample() } else { &mut evidence.summary };
            summary.place(2 * u128::from(step.now.steps));
            summary.add::<V>(step.value);
        }
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        match *message {
            Message::Clocks(clocks) => {
                self.memory.handle(Change::Clocks { clocks, delays: 0 }, context.now)
            }
            Message::Concurrent(ref step, _) => {
                handle_by_default(self, message, context);
                self.memory.catch_up(step.now);
            }
            _ => handle_by_default(self, message, context),
        }
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        if M::COUNTS_STEPS {
            Commutes::in_role(role, S::OF_VALUES && role.is_named())
        } else if S::IS_ORDERED && role.is_named() {
            Commutes::Never
        } else {
            Commutes::Always
        }
    }

    fn counts_steps(&self) -> bool {
        M::COUNTS_STEPS || S::IS_ORDERED
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.memory.handle(Change::LostSteps(gap.total), now);
        let is_named = Role::is_named;
        let mut lost =
            if S::IS_ORDERED { gap.count(is_named) } else { M::new_losses(gap, is_named) };
        if !S::OF_VALUES && !M::FORGETS && lost > 0 {
            let elsewhere = [
                GapReport::OtherShard,
                GapReport::Repeated,
                GapReport::Extended,
                GapReport::Provisional,
            ];
            let counted = gap.count_except(&elsewhere, is_named);
            if let Some(until) = gap.until.filter(|_| counted < lost || lost == u64::MAX) {
                (self.unheard_until, lost) =
                    (self.unheard_until.max(until.saturating_add(1)), counted);
            }
        }
        if lost > 0 {
            let evidence = self.memory.in_gap(gap.until, now);
            evidence.summary.place(2 * u128::from(now.steps) + 1);
            evidence.maybe(lost, (NEG_INFINITY, INFINITY), Cause::Lost.into());
        }
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        self.memory.catch_up(now);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<V> {
        let Readout { mut estimate, samples, mut causes } = self.memory.read(None);
        if !S::OF_VALUES && now.time < self.unheard_until {
            (estimate.upper, causes) = (INFINITY.into(), causes | Cause::Lost);
        }
        let rounding = S::ROUNDING.or(V::ROUNDING.filter(|_| causes == Causes::NONE));
        causes |= rounding.map_or(Causes::NONE, Causes::from);
        let mut verdict = Verdict::measured(Self::GUARANTEE, V::values(&estimate), causes);
        (verdict.tally, verdict.sampling) = (estimate.tally, S::OF_VALUES.then(|| samples.into()));
        if self.memory.is_full(now) {
            verdict.maturity = Maturity::Full;
        } else if M::FORGETS && S::ACCUMULATES {
            verdict.maturity = Maturity::Filling;
        }
        verdict
    }

    #[inline(always)]
    fn may_alert(&self, _: Now, _: &Alarm<V>) -> bool {
        self.memory.needs_check(0)
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<V>, raise: &mut impl FnMut(Breach)) {
        if self.memory.needs_check(0) {
            let verdict = self.verdict(now);
            with_threshold::check(&mut self.memory, (&verdict, alarm), raise);
        }
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        Schedule::at(self.memory.next_change(now), M::MIN_STAY)
    }
}

impl<S: Aggregation, M: Retention<S>, V: Sampled> Shardable for Aggregate<S, M, V> {
    #[cfg(feature = "split")]
    fn export(&self, _: Now, out: &mut impl Writer) {
        out.put(&self.memory.shard_panes());
        out.put(&self.unheard_until);
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [impl Reader]) -> Option<()> {
        self.memory.handle(Change::Merged(retention::gather(shards)?), now);
        for shard in shards {
            self.unheard_until = self.unheard_until.max(shard.take()?);
        }
        Some(())
    }
}

impl<S: Aggregation + Small, V: Sampled> Instance for Aggregate<S, Lifetime<S>, V> {
    fn ignores(&self, role: Role) -> bool {
        !role.is_named()
    }

    /// It is asked only of one that has had no event that it names.
    fn is_fresh(&self) -> bool {
        true
    }

    fn reopen(&mut self) {
        self.memory.doubt();
    }
}
