//! The maximum, average, minimum and quantiles of the waits that a pairing finds.
//!
//! # Alerts
//!
//! A threshold is checked in one of two ways.
//!
//! - The `at_most` of a maximum that never forgets is a deadline, and *each late request* raises an
//!   alert of its own. Only the oldest request that has raised none needs watching.
//! - Any other threshold is compared with the verdict. The memory's cached check spares most of that
//!   work, and `pending_slack` extends the cached check to the requests that still wait.

use alloc::boxed::Box;

use super::above::MaxResponse;
use super::measure::Measure;
use super::pairing::{MemberPairing, Outcomes, Pairing, Request, SharedEntries, TableMembers};
use super::pending_slack::{LateRequests, PendingSlack};
use super::pending_waits::PendingWaits;
use super::samples::{Deadline, MissedDeadline, WaitSamples};
use super::{OnRepeat, RepeatPolicy, SharesTable, concurrent};
use crate::alert::alarm::{Alarm, Breach, Limit};
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::order::Commutes;
use crate::property::{
    Context, Evaluator, Inspect, Schedule, Shardable, check_time_for_jump, earlier,
};
use crate::summary::cached_check::CachedCheck;
use crate::summary::lifespan::Lifespan;
use crate::summary::retention::{BoundsFn, Change, Readout, Retention, RetentionExt};
use crate::summary::{CopySummary, Quantile, QuantileRank, with_threshold};
use crate::value::wide::{INFINITY, OPEN, Round, Wide};
use crate::value::{Ext, Number};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Monotonicity};
use crate::verdict::{Maturity, Verdict};
#[cfg(feature = "split")]
use {crate::value::wire, alloc::vec::Vec};

/// A property that summarises the waits of one pair.
///
/// `S` is the summary, `M` the memory that holds it, `U` the unit of the waits, and `R` the policy
/// for a repeated request.
pub struct Response<S, M, U, R> {
    pairing: Pairing<U, R>,
    samples: WaitSamples<S, M, U, R>,
    /// The pending waits of all shards, if this property has imported them and stands for them.
    merged: Option<Box<PendingWaits<S>>>,
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Response<S, M, U, R> {
    /// A property that times up to `capacity` requests at once.
    pub fn new(memory: M, on_repeat: R, capacity: u32) -> Self {
        let samples = WaitSamples::new(memory, on_repeat);
        Response { pairing: Pairing::new(on_repeat, capacity), samples, merged: None }
    }

    /// The verdict on the remembered and the pending waits, with bounds that `bounds_fn` works out.
    #[inline]
    fn verdict_by(
        &self,
        shared: SharedEntries,
        now: Now,
        bounds_fn: impl BoundsFn<S>,
    ) -> Verdict<S::Value<U>> {
        let own = || PendingWaits::of(&self.pairing, shared, &self.samples.memory, U::at(now));
        let pending = self.merged.as_deref().cloned().unwrap_or_else(own);
        let PendingWaits { timed_count, longest_possible, .. } = pending;
        let mut pending = pending.into_samples();
        let Readout { mut estimate, samples, causes, is_full } =
            self.samples.memory.read_by(pending.summary.as_ref(), bounds_fn);
        if U::TIMED && S::ROUNDING.is_some() {
            // A gap may not say when it ends, but no wait is longer than the run.
            estimate.upper = estimate.upper.floor().min(longest_possible).into();
        }
        if estimate.upper.floor() >= OPEN && estimate.lower != estimate.upper {
            estimate.upper = INFINITY.into();
        }
        let bounds = S::Value::<U>::bounds(estimate.lower, estimate.upper);
        let mut verdict = Verdict::measured(
            self.guarantee(),
            bounds,
            pending.causes | causes | S::ROUNDING.map_or(Causes::NONE, Into::into),
        );
        CopySummary::merge(&mut pending.count, &samples);
        verdict.tally = estimate.tally;
        verdict.sampling = Some(pending.count.into());
        if is_full {
            verdict.maturity = Maturity::Full;
        }

        // The guarantee counts the register of one request, and each further one takes another.
        let others = timed_count.saturating_sub(1) as usize;
        verdict.guarantee.registers =
            self.guarantee().registers.map(|registers| registers + others);
        let zero = S::Value::<U>::convert(0.into(), Round::Down);
        verdict.limit.lower = crate::value::greatest(verdict.limit.lower, zero);
        if self.samples.repeat_is_infinite() && bounds.lower == Ext::Infinity {
            verdict.causes |= Cause::RepeatedRequest;
            if !self.samples.memory.lifespan().forgets() {
                verdict.limit.lower = Ext::Infinity;
            }
        }
        verdict
    }

    /// Returns whether the cached check shows, with the pending requests, that the alarm cannot change
    /// at `now`, and if so extends it. It returns `false` if pending requests do not count.
    #[inline]
    fn renew_cached_check(&mut self, shared: SharedEntries, now: Now) -> bool {
        let at = U::at(now);
        let (pairing, limit) = (&mut self.pairing, self.samples.deadline.limit);
        let Some(cache) = self.samples.memory.cached_check_mut().filter(|_| S::INCLUDES_PENDING)
        else {
            return false;
        };
        let late = S::RANKS_PENDING.then(|| {
            pairing.mark_late(at.saturating_sub(limit), |_, _| {});
            let next_start = pairing.next_to_be_late().or(shared.oldest().map(|it| it.start));
            LateRequests { limit, count: pairing.late_count().into(), next_start }
        });
        let waits = shared.add_to(pairing.certain_waits(at), at);
        let proven_wait = pairing.longest_proven_wait(at);
        PendingSlack { at, steps: now.steps, waits, proven_wait, late }.renew::<S>(cache)
    }

    /// The part of `check` that runs only if an alert may be due.
    #[inline(never)]
    fn check_slowly(
        &mut self,
        shared: SharedEntries,
        now: Now,
        alarm: &mut Alarm<S::Value<U>>,
        raise: &mut impl FnMut(Breach),
    ) {
        let (at, threshold) = (U::at(now), &alarm.threshold);
        let at_most = threshold.at_most.filter(|_| S::INCLUDES_PENDING);
        if self.samples.deadline.min_delay.is_none() {
            let limit = at_most.map_or(u64::MAX, S::Value::<U>::as_position);
            let at_least = threshold.at_least.map_or(u64::MAX, S::Value::<U>::as_position);
            self.samples.deadline = Deadline {
                limit,
                min_delay: Some(limit.min(at_least.saturating_sub(1))),
                has_min_samples: threshold.min_samples > 0,
                can_be_too_low: threshold.at_least.is_some()
                    && self.samples.on_repeat.get().revokes_waits(),
                missed: None,
            };
        }
        let missed = self.samples.deadline.missed.take();
        if self.alerts_each() {
            let mut alert = |request: Request, wait: Wide| {
                let wait = S::Value::<U>::convert(wait.into(), Round::Down);
                let breach = Breach::new(wait.into(), at_most.map(Into::into));
                raise(breach.by(request.key, request.provenance));
            };
            if let Some(MissedDeadline { request, wait }) = missed {
                alert(request, wait);
            }
            if self.has_late_to_alert(at) {
                // Every clock has surely reached this position.
                let at = at - self.pairing.skew();
                let cutoff = at - self.samples.deadline.limit;
                self.pairing.alert_late(cutoff, |late| alert(late, (at - late.start).into()));
            }
            if self.pairing.has_ended() {
                let limit = self.samples.deadline.limit;
                self.pairing.alert_late_at_end(at, limit, |late, wait| alert(late, wait.into()));
            }
            if self.samples.deadline.can_be_too_low {
                alarm.check_at_least(&self.verdict_with(shared, now), raise);
            }
        } else if !self.renew_cached_check(shared, now) {
            // A verdict that is too high is blamed on the oldest request if that is late, or else on
            // the late one that has just been answered.
            let late = self.pairing.certain_waits(at).filter(|it| self.samples.is_late(it.longest));
            let blamed = late.map(|waits| waits.oldest).or(missed.map(|missed| missed.request));
            let verdict = self.verdict_with(shared, now);
            with_threshold::check(
                &mut self.samples.memory,
                &verdict,
                alarm,
                &mut |breach: Breach| {
                    let blamed = blamed.filter(|_| breach.is_breach_of(Limit::AtMost));
                    raise(blamed.map_or(breach, |it| breach.by(it.key, it.provenance)));
                },
            );
            self.renew_cached_check(shared, now);
        }
        if !self.alerts_each() && self.samples.memory.above_watermark().is_some_and(|held| held > 0)
        {
            self.samples.deadline.missed = missed;
        }
    }

    /// The longest wait by the stamps that may truly be within the deadline.
    #[inline]
    fn limit_with_skew(&self) -> u64 {
        self.samples.deadline.limit.saturating_add(self.pairing.skew())
    }

    /// Whether a request that has raised no alert is certainly late at the position `at`.
    #[inline]
    fn has_late_to_alert(&self, at: u64) -> bool {
        let limit = self.limit_with_skew();
        self.pairing.next_to_alert().is_some_and(|start| at.saturating_sub(start) > limit)
    }

    /// Whether each late request raises an alert of its own; see the top of this file.
    #[inline]
    fn alerts_each(&self) -> bool {
        let Deadline { limit, has_min_samples, .. } = self.samples.deadline;
        self.samples.alerts_each() && limit != u64::MAX && !has_min_samples
    }
}

impl<const P: bool, M: Retention<Quantile<P>>, U: Unit, R: OnRepeat>
    Response<Quantile<P>, M, U, R>
{
    /// The verdict on another quantile of the same waits, so that fields that differ only in their
    /// ranks can share one histogram.
    pub fn verdict_at(
        &self,
        rank: QuantileRank,
        shared: SharedEntries,
        now: Now,
    ) -> Verdict<U::Span> {
        self.verdict_by(shared, now, |first: &Quantile<P>, sure: &[&_], unsure: Option<&_>| {
            first.bounds_at(rank, sure, unsure)
        })
    }
}

#[inline(always)]
const fn guarantee<S: Measure>(lifespan: Lifespan, policy: RepeatPolicy) -> Guarantee {
    let mut guarantee = S::GUARANTEE;
    if S::INCLUDES_PENDING && policy.revokes_waits() {
        guarantee.monotonicity = Monotonicity::Unrestricted;
        guarantee.settles = false;
    }
    lifespan.guarantee(guarantee).never_negative()
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Evaluator for Response<S, M, U, R> {
    type Value = S::Value<U>;
    const GUARANTEE: Guarantee = guarantee::<S>(M::LIFESPAN, R::FIXED);
    const TIMED: bool = U::TIMED || M::LIFESPAN.is_timed();
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        guarantee::<S>(self.samples.memory.lifespan(), self.samples.on_repeat.get())
    }

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        self.samples.memory.catch_up(step.now);
        self.pairing.step(step, &mut self.samples);
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        match *message {
            Message::Lost(ref step) => {
                self.samples.memory.handle(Change::LostSteps(1), step.now);
                self.pairing.step_lost(step, &mut self.samples);
            }
            Message::UnderSkew(ref step, concurrency) => {
                self.advance(step.now);
                concurrent::step(self, step, concurrency, context, |this| {
                    (&mut this.pairing, &mut this.samples)
                });
                self.advance(step.now);
            }
            Message::Clocks(clocks) => {
                self.pairing.set_clocks(clocks);
                self.samples.skew = self.pairing.skew();
                self.samples.memory.handle(Change::Clocks { clocks, delays: 0 }, context.now);
            }
            Message::Resolved { .. } => {
                self.pairing.handle(message, context, &mut self.samples);
                // A request that is certain again may be older than the cached check allows for.
                if let Some(cache) = self.samples.memory.cached_check_mut() {
                    cache.unset();
                }
            }
            _ => self.pairing.handle(message, context, &mut self.samples),
        }
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        concurrent::commutes(role)
    }

    fn counts_steps(&self) -> bool {
        !U::TIMED || self.samples.memory.lifespan().counts_steps()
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
            let Deadline { missed, can_be_too_low, .. } = &self.samples.deadline;
            missed.is_some()
                || self.has_late_to_alert(U::at(now))
                || self.samples.on_repeat.get().revokes_waits() && *can_be_too_low
        } else {
            let has_expired =
                |cache: &CachedCheck| S::INCLUDES_PENDING && now.steps >= cache.until_step;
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
    fn export(&self, now: Now, out: &mut wire::ShardWriter) {
        out.put(&self.samples.memory.shard_panes());
        let memory = &self.samples.memory;
        out.put(&PendingWaits::of(&self.pairing, SharedEntries::NONE, memory, U::at(now)));
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [wire::ShardReader]) -> Option<()> {
        self.samples
            .memory
            .handle(Change::Merged(crate::summary::retention::read_shard_panes(shards)?), now);
        let pending = shards
            .iter_mut()
            .map(|shard| shard.take())
            .collect::<Option<Vec<PendingWaits<S>>>>()?;
        self.merged = pending.into_iter().reduce(PendingWaits::merge).map(Box::new);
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
        let is_first_or_last =
            self.samples.deadline.min_delay.is_none() || self.pairing.has_ended();
        if is_first_or_last || self.may_alert(now, alarm) {
            self.check_slowly(shared, now, alarm, raise);
        }
    }

    #[inline]
    fn schedule_with(&self, shared: SharedEntries, now: Now) -> Schedule {
        let next_jump = self.samples.memory.next_change(now);
        // The time at which a pending wait may have grown enough to change the alarm.
        let growth = match self.samples.memory.cached_check() {
            _ if !U::TIMED || !S::INCLUDES_PENDING => None,
            _ if self.alerts_each() => {
                let start = self.pairing.next_to_alert().or(shared.oldest().map(|it| it.start));
                let limit = self.limit_with_skew();
                start.map(|start| start.saturating_add(limit).saturating_add(1))
            }
            _ if shared.count() == 0 && self.pairing.in_flight().upper == 0 => None,
            // Requests may have come since the cache was renewed, but none is due before `until`.
            Some(cache) if cache.until > now.time => Some(cache.until).filter(|&it| it != u64::MAX),
            Some(cache) if cache.due > now.time => Some(cache.due).filter(|&it| it != u64::MAX),
            // The cache says nothing, so the verdict is polled.
            _ => earlier(Some(now.soon()), check_time_for_jump(next_jump, now)),
        };
        let min_delay = if U::TIMED && S::INCLUDES_PENDING {
            self.samples
                .deadline
                .min_delay
                .unwrap_or(0)
                .min(self.samples.memory.lifespan().min_stay())
        } else {
            self.samples.memory.lifespan().min_stay()
        };
        Schedule { next_check: earlier(growth, next_jump), next_jump, min_delay }
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> TableMembers for Response<S, M, U, R> {
    #[inline(always)]
    fn advance_to_step(&mut self, now: Now) {
        self.samples.memory.catch_up(now);
    }

    #[inline(always)]
    fn record_wait(&mut self, wait: u64, now: Now) {
        self.samples.completed(wait, now);
    }

    fn longest_timely_wait(&self) -> u64 {
        if S::IS_MAX || S::RANKS_PENDING { self.samples.deadline.limit } else { u64::MAX }
    }

    fn for_each_pairing(&mut self, visit: &mut dyn FnMut(&mut dyn MemberPairing)) {
        visit(&mut self.pairing);
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> MaxResponse for Response<S, M, U, R> {
    const MAX_PAIRS: usize = 1;

    fn pair_count(&self) -> usize {
        1
    }

    fn may_be_waiting(&self) -> bool {
        self.pairing.in_flight().upper > 0
    }
}
