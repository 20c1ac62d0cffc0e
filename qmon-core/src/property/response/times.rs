//! The maximum, average, minimum and quantiles of the waits that a pairing finds.

use super::above::Waits;
use super::measure::Measure;
use super::ongoing::Ongoing;
use super::pairing::{Outcomes, Pairing, Request, SharedEntries, Table, TableMembers};
use super::pending_slack::{Late, PendingSlack};
use super::samples::{Deadline, Samples};
use super::{OnRepeat, SharesTable};
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Context;
use crate::property::Schedule;
use crate::property::Shardable;
use crate::property::order::{self, Commutes};
use crate::property::{Evaluator, Inspect, around, earlier};
use crate::summary::cached_check::CachedCheck;
use crate::summary::retention::Change;
use crate::summary::retention::RetentionExt;
use crate::summary::retention::{self, Reader, Readout, Retention};
use crate::summary::{Quantile, Small, with_threshold};
use crate::value::wide::{Round, Wide};
use crate::value::{Ext, Number};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Monotonicity};
use crate::verdict::{Maturity, Verdict};
use alloc::boxed::Box;
#[cfg(feature = "split")]
use {crate::value::wire, alloc::vec::Vec};

/// Summarises response times with `S`, in unit `U`.
pub struct Response<S, M, U, R> {
    pairing: Pairing<U, R>,
    samples: Samples<S, M, U, R>,
    /// Those of all shares, if it stands for them.
    merged: Option<Box<Ongoing<S>>>,
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Response<S, M, U, R> {
    const ALERTS_EACH: bool = Samples::<S, M, U, R>::ALERTS_EACH;

    /// Times up to `capacity` requests at once.
    pub fn new(memory: M, capacity: u32) -> Self {
        Response { pairing: Pairing::new(capacity), samples: Samples::new(memory), merged: None }
    }

    #[inline]
    fn verdict_by(
        &self,
        shared: SharedEntries,
        now: Now,
        reader: impl Reader<S>,
    ) -> Verdict<S::Value<U>> {
        let here = || Ongoing::of((&self.pairing, shared), &self.samples.memory, U::at(now));
        let ongoing = self.merged.as_deref().cloned().unwrap_or_else(here);
        let Ongoing { timed, ceiling, .. } = ongoing;
        let (ongoing, mut waiting, causes) = ongoing.into_samples();
        let Readout { mut estimate, samples, causes: remembered } =
            self.samples.memory.read_by(ongoing.as_ref(), reader);
        if U::TIMED && S::ROUNDING.is_some() {
            // A gap may not say when it ends, but no wait is longer than the run.
            estimate.upper = estimate.upper.floor().min(ceiling).into();
        }
        let bounds = S::Value::<U>::bounds(estimate.lower, estimate.upper);
        let mut verdict = Verdict::measured(
            Self::GUARANTEE,
            bounds,
            causes | remembered | S::ROUNDING.map_or(Causes::NONE, Into::into),
        );
        Small::merge(&mut waiting, &samples);
        (verdict.tally, verdict.sampling) = (estimate.tally, Some(waiting.into()));
        if self.samples.memory.is_full(now) {
            verdict.maturity = Maturity::Full;
        }

        let others = timed.saturating_sub(1) as usize;
        verdict.guarantee.registers = Self::GUARANTEE.registers.map(|own| own + others);
        let zero = S::Value::<U>::convert(0.into(), Round::Down);
        verdict.limit.lower = crate::value::greatest(verdict.limit.lower, zero);
        if Samples::<S, M, U, R>::STRICT && bounds.lower == Ext::Infinity {
            verdict.causes |= Cause::RepeatedRequest;
            if !M::FORGETS {
                verdict.limit.lower = Ext::Infinity;
            }
        }
        verdict
    }

    /// Whether the guard holds at this point, with the requests that wait.
    #[inline]
    fn renew_guard(&mut self, shared: SharedEntries, now: Now) -> bool {
        let (at, steps) = (U::at(now), now.steps);
        let (pairing, deadline) = (&mut self.pairing, self.samples.deadline.longest);
        let Some(guard) = self.samples.memory.cached_check_mut().filter(|_| S::INCLUDES_PENDING)
        else {
            return false;
        };
        let late = S::RANKS_PENDING.then(|| {
            pairing.pass_before(at.saturating_sub(deadline), |_, _| {});
            let next = pairing.next_to_pass().or(shared.oldest().map(|oldest| oldest.start));
            Late { deadline, count: pairing.passed().into(), next }
        });
        let waiting = shared.and(pairing.waiting(at), at);
        PendingSlack { at, steps, waiting, shaken: pairing.longest_shaken(at), late }
            .renew::<S>(guard)
    }

    #[inline(never)]
    fn judge(
        &mut self,
        shared: SharedEntries,
        now: Now,
        alarm: &mut Alarm<S::Value<U>>,
        raise: &mut impl FnMut(Breach),
    ) {
        let (at, threshold) = (U::at(now), &alarm.threshold);
        let limit = threshold.at_most.filter(|_| S::INCLUDES_PENDING);
        if self.samples.deadline.notice.is_none() {
            let (longest, counts) =
                (limit.map_or(u64::MAX, S::Value::<U>::as_position), threshold.min_samples > 0);
            let least = threshold.at_least.map_or(u64::MAX, S::Value::<U>::as_position);
            let notice = Some(longest.min(least.saturating_sub(1)));
            self.samples.deadline = Deadline { longest, notice, counts, missed: None };
        }
        let missed = self.samples.deadline.missed.take();
        if self.alerts_each() {
            let mut report = |request: Request, wait: Wide| {
                let wait = S::Value::<U>::convert(wait.into(), Round::Down);
                let breach = Breach::new(wait.into(), limit.map(Into::into));
                raise(breach.by(request.key, request.provenance));
            };
            missed.into_iter().for_each(|(request, wait)| report(request, wait));
            if self.has_late(at) {
                let at = at - self.pairing.skew();
                let late = |request: Request| report(request, (at - request.start).into());
                self.pairing.report_before(at - self.samples.deadline.longest, late);
            }
        } else if !self.renew_guard(shared, now) {
            let late = self.pairing.waiting(at).filter(|it| self.samples.is_late(it.longest));
            let culprit = late.map(|late| late.oldest).or(missed.map(|(request, _)| request));
            let verdict = self.verdict_with(shared, now);
            with_threshold::check(
                &mut self.samples.memory,
                (&verdict, alarm),
                &mut |breach: Breach| {
                    let culprit = culprit.filter(|_| breach.is_breach_of(true));
                    raise(culprit.map_or(breach, |it| breach.by(it.key, it.provenance)));
                },
            );
            self.renew_guard(shared, now);
        }
    }

    /// Whether a request is late that has raised no alert.
    #[inline]
    fn has_late(&self, at: u64) -> bool {
        let longest = self.samples.deadline.longest.saturating_add(self.pairing.skew());
        self.pairing.next_to_be_late().is_some_and(|start| at.saturating_sub(start) > longest)
    }

    #[inline]
    fn alerts_each(&self) -> bool {
        let Deadline { longest, counts, .. } = self.samples.deadline;
        Self::ALERTS_EACH && longest != u64::MAX && !counts
    }
}

impl<const P: bool, M: Retention<Quantile<P>>, U: Unit, R: OnRepeat>
    Response<Quantile<P>, M, U, R>
{
    /// The verdict of a field that differs from this one only in its `share`.
    pub fn verdict_at(
        &self,
        share: (u64, u64),
        shared: SharedEntries,
        now: Now,
    ) -> Verdict<U::Span> {
        self.verdict_by(shared, now, |it: &Quantile<P>, sure: &[&_], unsure: Option<&_>| {
            it.bounds_at(share, sure, unsure)
        })
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Evaluator for Response<S, M, U, R> {
    type Value = S::Value<U>;
    const GUARANTEE: Guarantee =
        retention::guarantee::<S, M>(if Samples::<S, M, U, R>::REVOCABLE {
            Guarantee { monotonicity: Monotonicity::Unrestricted, settles: false, ..S::GUARANTEE }
        } else {
            S::GUARANTEE
        })
        .never_negative();
    const TIMED: bool = U::TIMED || M::TIMED;
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        self.samples.memory.catch_up(step.now);
        self.pairing.step(step, &mut self.samples);
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        match *message {
            Message::Lost(ref step) => {
                self.samples.memory.handle(Change::LostSteps(1), step.now);
                self.pairing.lost(step, &mut self.samples);
            }
            Message::Concurrent(ref step, concurrency) => {
                self.advance(step.now);
                if !U::TIMED || M::COUNTS_STEPS && context.is_uncounted {
                    order::step_or_gap(self, step, concurrency, context);
                } else {
                    let placing = self.pairing.place(step, concurrency, context);
                    placing.give((step, self), |this, step, taking| {
                        this.pairing.take_as(step, taking, &mut this.samples);
                    });
                }
                self.advance(step.now);
            }
            Message::Clocks(clocks) => {
                self.pairing.clocks(clocks);
                self.samples.memory.handle(Change::Clocks { clocks, delays: 0 }, context.now);
            }
            Message::Resolved { .. } => {
                self.pairing.handle(message, context, &mut self.samples);
                self.samples.memory.cached_check_mut().into_iter().for_each(CachedCheck::unset);
            }
            _ => self.pairing.handle(message, context, &mut self.samples),
        }
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        if role.is_named() { Commutes::Never } else { Commutes::InClass(Role::NONE) }
    }

    fn counts_steps(&self) -> bool {
        !U::TIMED || M::COUNTS_STEPS
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        let hidden = self.pairing.gap(gap, now, &mut self.samples);
        self.samples.gap(gap, hidden, now);
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        self.samples.memory.catch_up(now);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<Self::Value> {
        self.verdict_with(SharedEntries::NONE, now)
    }

    #[inline(always)]
    fn may_alert(&self, now: Now, _: &Alarm<Self::Value>) -> bool {
        if self.alerts_each() {
            self.samples.deadline.missed.is_some() || self.has_late(U::at(now))
        } else {
            let has_expired = |cache: &CachedCheck| S::INCLUDES_PENDING && now.steps >= cache.steps;
            self.samples.memory.needs_check(U::at(now))
                || self.samples.memory.cached_check().is_none_or(has_expired)
        }
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<Self::Value>, raise: &mut impl FnMut(Breach)) {
        self.check_with(SharedEntries::NONE, now, alarm, raise);
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        self.schedule_with(SharedEntries::NONE, now)
    }

    fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.pairing.kept());
    }

    fn unmatched(&self) -> u64 {
        self.pairing.unmatched()
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Shardable for Response<S, M, U, R> {
    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut impl wire::Writer) {
        out.put(&self.samples.memory.shard_panes());
        out.put(&Ongoing::of(
            (&self.pairing, SharedEntries::NONE),
            &self.samples.memory,
            U::at(now),
        ));
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [impl wire::Reader]) -> Option<()> {
        self.samples.memory.handle(Change::Merged(retention::gather(shards)?), now);
        let each =
            shards.iter_mut().map(|shard| shard.take()).collect::<Option<Vec<Ongoing<S>>>>()?;
        self.merged = each.into_iter().reduce(Ongoing::and).map(Box::new);
        Some(())
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> SharesTable for Response<S, M, U, R> {
    #[inline]
    fn verdict_with(&self, shared: SharedEntries, now: Now) -> Verdict<Self::Value> {
        self.verdict_by(shared, now, S::bounds_with)
    }

    #[inline(always)]
    fn may_alert_with(&self, _: SharedEntries, now: Now, alarm: &Alarm<Self::Value>) -> bool {
        self.may_alert(now, alarm)
    }

    fn check_with(
        &mut self,
        shared: SharedEntries,
        now: Now,
        alarm: &mut Alarm<Self::Value>,
        raise: &mut impl FnMut(Breach),
    ) {
        if self.samples.deadline.notice.is_none() || self.may_alert(now, alarm) {
            self.judge(shared, now, alarm, raise);
        }
    }

    #[inline]
    fn schedule_with(&self, shared: SharedEntries, now: Now) -> Schedule {
        let next_jump = self.samples.memory.next_change(now);
        let ageing = match self.samples.memory.cached_check() {
            _ if !U::TIMED || !S::INCLUDES_PENDING => None,
            _ if self.alerts_each() => {
                let start = self.pairing.next_to_be_late().or(shared.oldest().map(|it| it.start));
                let longest = self.samples.deadline.longest.saturating_add(self.pairing.skew());
                start.map(|it| it.saturating_add(longest).saturating_add(1))
            }
            _ if shared.count() == 0 && self.pairing.in_flight().1 == 0 => None,
            // Requests may have come since it was renewed, but none that is due sooner.
            Some(guard) if guard.until > now.time => Some(guard.until).filter(|&it| it != u64::MAX),
            Some(guard) if guard.due > now.time => Some(guard.due).filter(|&it| it != u64::MAX),
            _ => earlier(Some(now.soon()), around(next_jump, now)),
        };
        let min_delay = if U::TIMED && S::INCLUDES_PENDING {
            self.samples.deadline.notice.unwrap_or(0).min(M::MIN_STAY)
        } else {
            M::MIN_STAY
        };
        Schedule { next_check: earlier(ageing, next_jump), next_jump, min_delay }
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> TableMembers for Response<S, M, U, R> {
    #[inline(always)]
    fn pass(&mut self, now: Now) {
        self.samples.memory.catch_up(now);
    }

    #[inline(always)]
    fn complete(&mut self, wait: u64, now: Now) {
        self.samples.completed(wait, now);
    }

    fn patience(&self) -> u64 {
        if S::IS_MAX || S::RANKS_PENDING { self.samples.deadline.longest } else { u64::MAX }
    }

    fn tables(&mut self, each: &mut dyn FnMut(&mut dyn Table)) {
        each(&mut self.pairing);
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Waits for Response<S, M, U, R> {
    const PAIRS: usize = 1;

    fn may_be_waiting(&self) -> bool {
        self.pairing.in_flight().1 > 0
    }
}
