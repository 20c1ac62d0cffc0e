//! `count`, and the aggregates of events' values, such as their total, their maximum or a quantile.
//!
//! All of them are one evaluator, which differs only in its summary and its memory.

use core::marker::PhantomData;

use super::aggregation::{AggregateValue, Aggregation};
use super::order::{Candidate, Commutes, Conflict};
use super::per_key::Instance;
use super::{Context, Evaluator, Schedule, Shardable, handle_by_default};
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::{Gap, GapReport};
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::value::{Reading, ValueRange};
use crate::event::{Now, Step};
use crate::summary::retention::{Change, Lifetime, Readout, Retention, RetentionExt};
use crate::summary::{CopySummary, SampleValue, Summary, with_threshold};
use crate::value::Bounds;
use crate::value::wide::{INFINITY, NEG_INFINITY, Round, Wide};
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::Guarantee;
use crate::verdict::{Maturity, Verdict};

/// Summarises the events that the property's one argument names, or their values.
///
/// `S` is the summary, `M` is the memory that holds it, and `V` is the type of the field's verdict.
#[derive(Clone, Debug)]
pub struct Aggregate<S, M, V> {
    memory: M,
    /// Before this time, in nanoseconds, the verdict's upper bound is ∞. Only a `count` without a
    /// window sets it, while it waits to be told how many events a gap has held.
    unbounded_until: u64,
    /// The sequence number of the latest sample, if their order matters.
    sequence: u64,
    marker: PhantomData<(S, V)>,
}

impl<S, M, V> Aggregate<S, M, V> {
    /// Starts from an empty memory.
    pub fn new(memory: M) -> Self {
        Aggregate { memory, unbounded_until: 0, sequence: 0, marker: PhantomData }
    }
}

impl<S: Aggregation, M, V> Aggregate<S, M, V> {
    /// A number that orders the next sample after all before it, if the order matters.
    #[inline(always)]
    fn next_sequence(&mut self) -> u64 {
        self.sequence += u64::from(S::IS_ORDERED);
        self.sequence
    }
}

impl<S: Aggregation, M: Retention<S>, V: AggregateValue> Evaluator for Aggregate<S, M, V> {
    type Value = V;
    const GUARANTEE: Guarantee = M::LIFESPAN.guarantee(S::GUARANTEE);
    const TIMED: bool = M::LIFESPAN.is_timed();
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        self.memory.lifespan().guarantee(S::GUARANTEE)
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        self.memory.catch_up(step.now);
        if step.is(0) && !(S::READS_VALUES && matches!(step.value, Reading::None)) {
            let amount = if S::READS_VALUES { step.value.float().unwrap_or(0.0) } else { 1.0 };
            let sample = SampleValue { rank: V::sample(step.value), amount, weight: 1.0 };
            let sequence = self.next_sequence();
            let sample_set = self.memory.current(Some(sample), step.now);
            let summary =
                if S::READS_VALUES { sample_set.sample() } else { &mut sample_set.summary };
            summary.set_sequence(sequence);
            summary.add::<V>(step.value);
        }
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        match *message {
            Message::Clocks(clocks) => {
                self.memory.handle(Change::Clocks { clocks, delays: 0 }, context.now)
            }
            Message::UnderSkew(ref step, _) => {
                handle_by_default(self, message, context);
                self.memory.catch_up(step.now);
            }
            _ => handle_by_default(self, message, context),
        }
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        if self.memory.lifespan().counts_steps() {
            Commutes::in_role(role, S::READS_VALUES && role.is_named())
        } else if S::IS_ORDERED && role.is_named() {
            Commutes::Never
        } else {
            Commutes::Always
        }
    }

    fn step_in_conflict(&mut self, conflict: &Conflict) {
        let now = conflict.step.now;
        self.memory.catch_up(now);
        self.memory.handle(Change::LostSteps(1), now);
        // The place has a sample unless some candidate would leave none.
        let mut is_sure = true;
        let mut range: Option<Bounds<Wide>> = None;
        for Candidate { role, events } in &conflict.candidates {
            let ValueRange { bounds, may_be_absent } =
                if S::READS_VALUES { events.values } else { ValueRange::of(Reading::Integer(0)) };
            is_sure &= role.is_named() && !may_be_absent;
            if let Some(Bounds { lower, upper }) = bounds.filter(|_| role.is_named()) {
                let lower = S::sample_bound::<V>(lower, Round::Down);
                let samples = Bounds { lower, upper: S::sample_bound::<V>(upper, Round::Up) };
                range = Some(range.map_or(samples, |range| range.hull(samples)));
            }
        }
        let Some(range) = range else { return };
        let sequence = self.next_sequence();
        let sample_set = self.memory.current(None, now);
        sample_set.summary.set_sequence(sequence);
        if is_sure {
            sample_set.causes |= conflict.causes;
            Summary::add_between(sample_set.sample(), range.lower, range.upper);
        } else {
            sample_set.add_possible(1, range, conflict.causes);
        }
    }

    fn counts_steps(&self) -> bool {
        self.memory.lifespan().counts_steps()
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.memory.handle(Change::LostSteps(gap.total), now);
        let is_named = Role::is_named;
        // Where the order matters, a loss must be allowed for at every place that it is reported.
        let mut lost =
            if S::IS_ORDERED { gap.count(is_named) } else { self.memory.new_losses(gap, is_named) };
        if !S::READS_VALUES && !self.memory.lifespan().forgets() && lost > 0 {
            // A lifetime count would keep a loose bound for good. So if a later gap will count
            // these events, the count is unbounded until then, and only the others are added now.
            let counted_elsewhere = [
                GapReport::CountedElsewhere,
                GapReport::Repeated,
                GapReport::Extended,
                GapReport::Provisional,
            ];
            let counted = gap.count_except(&counted_elsewhere, is_named);
            if let Some(until) = gap.until.filter(|_| counted < lost || lost == u64::MAX) {
                self.unbounded_until = self.unbounded_until.max(until.saturating_add(1));
                lost = counted;
            }
        }
        if lost > 0 {
            let sequence = self.next_sequence();
            let sample_set = self.memory.in_gap(gap.until, now);
            sample_set.summary.set_sequence(sequence);
            let any_value = Bounds { lower: NEG_INFINITY, upper: INFINITY };
            sample_set.add_possible(lost, any_value, Cause::Lost.into());
        }
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        self.memory.catch_up(now);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<V> {
        let Readout { mut estimate, samples, mut causes, is_full } = self.memory.read(None);
        if !S::READS_VALUES && now.time < self.unbounded_until {
            estimate.upper = INFINITY.into();
            causes |= Cause::Lost;
        }
        let rounding = S::ROUNDING.or(V::ROUNDING.filter(|_| causes == Causes::NONE));
        causes |= rounding.map_or(Causes::NONE, Causes::from);
        let mut verdict = Verdict::measured(self.guarantee(), V::bounds_of(&estimate), causes);
        verdict.tally = estimate.tally;
        verdict.sampling = S::READS_VALUES.then(|| samples.into());
        if is_full {
            verdict.maturity = Maturity::Full;
        } else if self.memory.lifespan().forgets() && S::ACCUMULATES {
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
            with_threshold::check(&mut self.memory, &verdict, alarm, raise);
        }
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        Schedule::at(self.memory.next_change(now), self.memory.lifespan().min_stay())
    }
}

impl<S: Aggregation, M: Retention<S>, V: AggregateValue> Shardable for Aggregate<S, M, V> {
    #[cfg(feature = "split")]
    fn export(&self, _: Now, out: &mut ShardWriter) {
        out.put(&self.memory.shard_panes());
        out.put(&self.unbounded_until);
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [ShardReader]) -> Option<()> {
        self.memory
            .handle(Change::Merged(crate::summary::retention::read_shard_panes(shards)?), now);
        for shard in shards {
            self.unbounded_until = self.unbounded_until.max(shard.take()?);
        }
        Some(())
    }
}

impl<S: Aggregation + CopySummary, V: AggregateValue> Instance for Aggregate<S, Lifetime<S>, V> {
    fn ignores(&self, role: Role) -> bool {
        !role.is_named()
    }

    /// This is asked only of an instance that has had no event that it names, and no other event
    /// changes an aggregate.
    fn is_fresh(&self) -> bool {
        true
    }

    fn allow_for_restart(&mut self) {
        self.memory.keep_any_subset();
    }
}
