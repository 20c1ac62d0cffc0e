//! `on_time`: the ratio of the decided requests that were answered within a limit.
//!
//! Every request is decided within the limit of its start, whatever is lost. So one that cannot be
//! timed is in doubt only until then, and the doubt then leaves the window as a sample does. That is
//! why this property keeps its own count of undecided requests, and does not wait for the pairing's
//! doubts to end.

use super::decisions::{Decisions, EITHER, LATE, Undecided};
use super::pairing::{Identity, MemberPairing, Outcomes, Pairing, SharedEntries, TableMembers};
use super::{OnRepeat, Repeat, SharesTable, concurrent};
use crate::alert::alarm::{Alarm, Breach, Limit};
use crate::event::gap::{Gap, Resolution};
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::unit::Time;
use crate::event::{Now, Step};
use crate::property::event_ratio::{self, ExtraSamples};
use crate::property::order::Commutes;
use crate::property::{Context, Evaluator, Inspect, Schedule, Shardable, earlier};
use crate::summary::lifespan::Lifespan;
use crate::summary::retention::{Change, Retention, RetentionExt};
use crate::summary::{CopySummary, CountRatio, with_threshold};
use crate::value::Ext;
use crate::value::wide::Wide;
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Side};

/// The property `on_time`. `M` is the memory of its decisions, and `R` the policy for a repeated
/// request.
pub struct OnTime<M, R> {
    /// The requests that are marked as late in it have been decided.
    pairing: Pairing<Time, R>,
    decisions: Decisions<M>,
}

impl<M: Retention<CountRatio<1>>, R: OnRepeat> OnTime<M, R> {
    /// A property with a `limit` in nanoseconds, which times up to `capacity` requests at once.
    pub fn new(memory: M, limit: u64, on_repeat: R, capacity: u32) -> Self {
        OnTime {
            pairing: Pairing::new(on_repeat, capacity),
            decisions: Decisions::new(memory, limit, on_repeat.get().repeat == Repeat::Queue),
        }
    }

    /// The decisions that may have been made by `now` but are not in the memory, and why they are not.
    #[inline]
    fn unrecorded_decisions(&self, now: Now) -> (CountRatio<1>, Causes) {
        let mut undecided = self.decisions.undated;
        for batch in self.decisions.undecided {
            undecided.add(batch);
        }
        let mut samples = CountRatio::default();
        samples.add_displaced(self.decisions.displaced.count);
        undecided.causes |= self.decisions.displaced.causes;
        if self.pairing.skew() > 0 {
            // A request is marked as late only the skew after its limit, but may be late before.
            let (limit, late) = (self.decisions.limit, LATE as Wide);
            let surely_counts_for = self.decisions.memory.lifespan().sure_stay();
            let marked = self.pairing.late_count() as usize;
            for (wait, identity) in self.pairing.each_wait_under_skew(now.time).skip(marked) {
                // Until the trace ends, all clocks have the same bounds, so the waits only get shorter.
                if wait.upper <= limit && !self.pairing.has_ended() {
                    break;
                }
                match identity {
                    Identity::Known
                        if wait.lower > limit && wait.upper - limit < surely_counts_for =>
                    {
                        CopySummary::add_exact(&mut samples, late)
                    }
                    _ if wait.upper > limit => samples.add_possible(1, late, late),
                    _ => continue,
                }
                undecided.causes |= Cause::Skew;
            }
        }
        samples.add_possible(undecided.count, EITHER.lower, EITHER.upper);
        (samples, undecided.causes)
    }
}

#[inline(always)]
const fn guarantee(lifespan: Lifespan) -> Guarantee {
    lifespan.guarantee(Guarantee::fluctuating(Side::Below).with_registers(3)).never_negative()
}

impl<M: Retention<CountRatio<1>>, R: OnRepeat> Evaluator for OnTime<M, R> {
    type Value = f64;
    const GUARANTEE: Guarantee = guarantee(M::LIFESPAN);
    const TIMED: bool = true;
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        guarantee(self.decisions.memory.lifespan())
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        self.advance_to_step(step.now);
        self.pairing.step(step, &mut self.decisions);
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        match *message {
            Message::Lost(ref step) => {
                self.decisions.memory.handle(Change::LostSteps(1), step.now);
                self.pairing.step_lost(step, &mut self.decisions);
            }
            Message::UnderSkew(ref step, concurrency) => {
                self.advance_to_step(step.now);
                concurrent::step(self, step, concurrency, context, |this| {
                    (&mut this.pairing, &mut this.decisions)
                });
                self.decisions.memory.catch_up(self.decisions.now);
            }
            Message::Clocks(clocks) => {
                self.pairing.set_clocks(clocks);
                self.decisions.skew = self.pairing.skew();
                // A late request becomes a sample up to one skew after its limit.
                self.decisions.memory.handle(Change::Clocks { clocks, delays: 1 }, context.now);
            }
            // A request that still waits has been counted as undecided, and that count may have
            // left the window since. So the request stays in doubt, and is not decided twice.
            Message::Resolved { resolution: Resolution::Waits { .. }, .. } => {}
            _ => self.pairing.handle(message, context, &mut self.decisions),
        }
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        concurrent::commutes(role)
    }

    fn counts_steps(&self) -> bool {
        self.decisions.memory.lifespan().counts_steps()
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.decisions.note_gap(gap.until);
        self.decisions.memory.handle(Change::LostSteps(gap.total), now);
        self.pairing.gap(gap, now, &mut self.decisions);
    }

    #[inline(always)]
    fn advance(&mut self, Now { time, .. }: Now) {
        let decisions = &mut self.decisions;
        if time == decisions.now.time {
            return;
        }
        if decisions.has_undated_gap() {
            decisions.date_gaps(time);
        }
        let cutoff = time.saturating_sub(decisions.limit_with_skew());
        if self.pairing.next_to_be_late().is_some_and(|start| start < cutoff) {
            let causes = self.pairing.causes();
            self.pairing.mark_late(cutoff, |request, identity| {
                decisions.decide_late(request, identity, causes);
            });
        }
        decisions.move_to(time);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<f64> {
        let (unrecorded, causes) = self.unrecorded_decisions(now);
        let extra = ExtraSamples { summary: Some(&unrecorded), causes };
        let memory = &self.decisions.memory;
        let mut verdict = event_ratio::verdict(self.guarantee(), memory, extra);
        verdict.limit.upper = Ext::Finite(1.0);
        verdict
    }

    #[inline(always)]
    fn may_alert(&self, _: Now, _: &Alarm<f64>) -> bool {
        self.decisions.memory.needs_check(0)
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<f64>, raise: &mut impl FnMut(Breach)) {
        if self.decisions.memory.needs_check(0) {
            let verdict = self.verdict(now);
            let Decisions { memory, last_late, .. } = &mut self.decisions;
            with_threshold::check(memory, &verdict, alarm, &mut |breach: Breach| {
                let blamed = last_late.filter(|_| breach.is_breach_of(Limit::AtLeast));
                raise(blamed.map_or(breach, |it| breach.by(it.key, it.provenance)));
            });
        }
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        self.schedule_with(SharedEntries::NONE, now)
    }

    fn kept(&self, inspect: &mut Inspect) {
        let last_late = self.decisions.last_late.map(|request| request.kept(None));
        inspect(&mut self.pairing.kept().chain(last_late));
    }

    fn unmatched(&self) -> u64 {
        self.pairing.unmatched()
    }
}

impl<M: Retention<CountRatio<1>>, R: OnRepeat> Shardable for OnTime<M, R> {
    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut ShardWriter) {
        use crate::summary::retention::{SampleSet, ShardPane};

        let (summary, causes) = self.unrecorded_decisions(now);
        let mut shard_panes = self.decisions.memory.shard_panes();
        shard_panes.push(ShardPane {
            sample_set: SampleSet { summary, samples: Default::default(), causes },
            span: None,
        });
        out.put(&shard_panes);
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [ShardReader]) -> Option<()> {
        self.decisions
            .memory
            .handle(Change::Merged(crate::summary::retention::read_shard_panes(shards)?), now);
        Some(())
    }
}

/// A shared request is never late, and so is not decided. Only the schedule needs to know of it.
impl<M: Retention<CountRatio<1>>, R: OnRepeat> SharesTable for OnTime<M, R> {
    fn verdict_with(&self, _: SharedEntries, now: Now) -> Verdict<f64> {
        self.verdict(now)
    }

    #[inline(always)]
    fn may_alert_with(&self, _: SharedEntries, now: Now, alarm: &Alarm<Self::Value>) -> bool {
        self.may_alert(now, alarm)
    }

    fn check_with(
        &mut self,
        _: SharedEntries,
        now: Now,
        alarm: &mut Alarm<f64>,
        raise: &mut impl FnMut(Breach),
    ) {
        self.check(now, alarm, raise);
    }

    #[inline]
    fn schedule_with(&self, shared: SharedEntries, now: Now) -> Schedule {
        let Decisions { memory, undecided: [first_batch, _], undated, displaced, .. } =
            &self.decisions;
        let next_start = self.pairing.next_to_be_late().or(shared.oldest().map(|it| it.start));
        let deadline =
            next_start.map(|start| start.saturating_add(self.decisions.limit_with_skew()));
        let end_of = |batch: &Undecided| (batch.count > 0).then_some(batch.until);
        let doubt_end = earlier(
            earlier(end_of(first_batch), end_of(displaced)),
            (undated.count > 0).then_some(now.time),
        );
        // Each of those is the last time before its change.
        let decision = earlier(deadline, doubt_end).map(|time| time.saturating_add(1));
        let next = earlier(decision, memory.next_change(now));
        Schedule::at(next, self.decisions.limit.min(self.decisions.memory.lifespan().min_stay()))
    }
}

impl<M: Retention<CountRatio<1>>, R: OnRepeat> TableMembers for OnTime<M, R> {
    #[inline(always)]
    fn advance_to_step(&mut self, now: Now) {
        self.advance(now);
        self.decisions.now.steps = now.steps;
        if !self.decisions.memory.lifespan().is_timed() {
            self.decisions.memory.catch_up(now);
        }
    }

    #[inline(always)]
    fn record_wait(&mut self, wait: u64, now: Now) {
        self.decisions.completed(wait, now);
    }

    fn longest_timely_wait(&self) -> u64 {
        self.decisions.limit
    }

    fn for_each_pairing(&mut self, visit: &mut dyn FnMut(&mut dyn MemberPairing)) {
        visit(&mut self.pairing);
    }
}
