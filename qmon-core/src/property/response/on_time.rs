//! `on_time`: the share of the decided requests that were answered within a limit.
//!
//! Every request is decided within the limit of its start, whatever is lost. So one that cannot be
//! timed is only in doubt until then, and the doubt then leaves the window as a sample does.

use super::decisions::{Decisions, EITHER, LATE};
use super::pairing::{Outcomes, Pairing, SharedEntries, Standing, Table, TableMembers};
use super::{OnRepeat, SharesTable};
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::{Gap, Resolution};
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::unit::Time;
use crate::event::{Now, Step};
use crate::property::Context;
use crate::property::Schedule;
use crate::property::Shardable;
use crate::property::order::{self, Commutes};
use crate::property::{Evaluator, Inspect, earlier, share};
use crate::summary::retention::Change;
use crate::summary::retention::RetentionExt;
use crate::summary::retention::{self, Retention};
use crate::summary::{Share, Small, with_threshold};
use crate::value::wide::Wide;
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};
use crate::value::{Bounds, Ext};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{self, Guarantee};

/// The monitor.
pub struct OnTime<M, R> {
    pairing: Pairing<Time, R>,
    decisions: Decisions<M>,
}

impl<M: Retention<Share<1>>, R: OnRepeat> OnTime<M, R> {
    /// For a `limit` in nanoseconds. It times up to `capacity` requests at once.
    pub fn new(memory: M, limit: u64, capacity: u32) -> Self {
        let (now, open, undated, lost_until, culprit) = Default::default();
        let decisions =
            Decisions { memory, limit, skew: 0, now, open, undated, lost_until, culprit };
        OnTime { pairing: Pairing::new(capacity), decisions }
    }

    /// The decisions that may have been made and are not in its memory, and why.
    #[inline]
    fn undecided(&self, now: Now) -> (Share<1>, Causes) {
        let Decisions { open, undated, .. } = &self.decisions;
        let (mut all, mut extra) = (*undated, Share::default());
        open.iter().for_each(|&undecided| all.add(undecided));
        if self.pairing.skew() > 0 {
            let (limit, late) = (self.decisions.limit, &mut extra);
            let waits = self.pairing.blurred_waits(now.time).skip(self.pairing.passed() as usize);
            let is_near = |wait: &Bounds<u64>| self.pairing.has_ended() || wait.upper > limit;
            for (wait, standing) in waits.take_while(|it| is_near(&it.0)) {
                match standing {
                    Standing::Itself if wait.lower > limit => Small::exact(late, LATE as Wide),
                    _ if wait.upper > limit => late.maybe(1, EITHER.0, EITHER.0),
                    _ => continue,
                }
                all.causes |= Cause::Skew;
            }
        }
        extra.maybe(all.count, EITHER.0, EITHER.1);
        (extra, all.causes)
    }
}

impl<M: Retention<Share<1>>, R: OnRepeat> Evaluator for OnTime<M, R> {
    type Value = f64;
    const GUARANTEE: Guarantee = retention::guarantee::<Share<1>, M>(
        Guarantee::fluctuating(guarantee::Side::Below).with_registers(3),
    )
    .never_negative();
    const TIMED: bool = true;
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline]
    fn step(&mut self, step: &Step) {
        self.pass(step.now);
        self.pairing.step(step, &mut self.decisions);
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        match *message {
            Message::Lost(ref step) => {
                self.decisions.memory.handle(Change::LostSteps(1), step.now);
                self.pairing.lost(step, &mut self.decisions);
            }
            Message::Concurrent(ref step, concurrency) => {
                self.pass(step.now);
                if M::COUNTS_STEPS && context.is_uncounted {
                    order::step_or_gap(self, step, concurrency, context);
                } else {
                    let placing = self.pairing.place(step, concurrency, context);
                    placing.give((step, self), |this, step, taking| {
                        this.pairing.take_as(step, taking, &mut this.decisions);
                    });
                }
                self.decisions.memory.catch_up(self.decisions.now);
            }
            Message::Clocks(clocks) => {
                self.pairing.clocks(clocks);
                self.decisions.skew = self.pairing.skew();
                self.decisions.memory.handle(Change::Clocks { clocks, delays: 1 }, context.now);
            }
            // A request that still waits has been counted as undecided, and that count may have
            // left the window since.
            Message::Resolved { resolution: Resolution::Waits { .. }, .. } => {}
            _ => self.pairing.handle(message, context, &mut self.decisions),
        }
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        if role.is_named() { Commutes::Never } else { Commutes::InClass(Role::NONE) }
    }

    fn counts_steps(&self) -> bool {
        M::COUNTS_STEPS
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        let decisions = &mut self.decisions;
        decisions.lost_until = decisions.lost_until.max(gap.until.or(Some(u64::MAX)));
        decisions.memory.handle(Change::LostSteps(gap.total), now);
        self.pairing.gap(gap, now, decisions);
    }

    #[inline(always)]
    fn advance(&mut self, Now { time, .. }: Now) {
        let decisions = &mut self.decisions;
        if time == decisions.now.time {
            return;
        }
        if decisions.lost_until == Some(u64::MAX) {
            decisions.date(time);
        }
        let start = time.saturating_sub(decisions.patience());
        if self.pairing.next_to_pass().is_some_and(|next| next < start) {
            let causes = self.pairing.causes();
            self.pairing
                .pass_before(start, |late, standing| decisions.miss(late, standing, causes));
        }
        decisions.move_to(time);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<f64> {
        let (extra, causes) = self.undecided(now);
        let memory = &self.decisions.memory;
        let mut verdict = share::verdict((Self::GUARANTEE, memory), (Some(&extra), causes), now);
        verdict.limit.upper = Ext::Finite(1.0);
        verdict
    }

    #[inline(always)]
    fn may_alert(&self, _: Now, _: &Alarm<f64>) -> bool {
        self.decisions.memory.needs_check(0)
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<f64>, raise: &mut impl FnMut(Breach)) {
        if self.decisions.memory.needs_check(0) {
            let (verdict, Decisions { memory, culprit, .. }) =
                (self.verdict(now), &mut self.decisions);
            with_threshold::check(memory, (&verdict, alarm), &mut |breach: Breach| {
                let culprit = culprit.filter(|_| breach.is_breach_of(false));
                raise(culprit.map_or(breach, |it| breach.by(it.key, it.provenance)));
            });
        }
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        self.schedule_with(SharedEntries::NONE, now)
    }

    fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.pairing.kept().chain(self.decisions.culprit.map(|it| it.kept(None))));
    }

    fn unmatched(&self) -> u64 {
        self.pairing.unmatched()
    }
}

impl<M: Retention<Share<1>>, R: OnRepeat> Shardable for OnTime<M, R> {
    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut impl Writer) {
        let ((summary, causes), mut shard_panes) =
            (self.undecided(now), self.decisions.memory.shard_panes());
        shard_panes.push(retention::ShardPane {
            evidence: retention::Evidence { summary, samples: Default::default(), causes },
            span: None,
        });
        out.put(&shard_panes);
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [impl Reader]) -> Option<()> {
        self.decisions.memory.handle(Change::Merged(retention::gather(shards)?), now);
        Some(())
    }
}

impl<M: Retention<Share<1>>, R: OnRepeat> SharesTable for OnTime<M, R> {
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
        let Decisions { memory, open: [open, _], undated, .. } = &self.decisions;
        let start = self.pairing.next_to_pass().or(shared.oldest().map(|oldest| oldest.start));
        let doubt = earlier(
            (open.count > 0).then_some(open.until),
            (undated.count > 0).then_some(now.time),
        );
        let end =
            earlier(start.map(|start| start.saturating_add(self.decisions.patience())), doubt);
        let next = earlier(end.map(|end| end.saturating_add(1)), memory.next_change(now));
        Schedule::at(next, self.decisions.limit.min(M::MIN_STAY))
    }
}

impl<M: Retention<Share<1>>, R: OnRepeat> TableMembers for OnTime<M, R> {
    #[inline(always)]
    fn pass(&mut self, now: Now) {
        self.advance(now);
        self.decisions.now.steps = now.steps;
        if !M::TIMED {
            self.decisions.memory.catch_up(now);
        }
    }

    #[inline(always)]
    fn complete(&mut self, wait: u64, now: Now) {
        self.decisions.completed(wait, now);
    }

    fn patience(&self) -> u64 {
        self.decisions.limit
    }

    fn tables(&mut self, each: &mut dyn FnMut(&mut dyn Table)) {
        each(&mut self.pairing);
    }
}
