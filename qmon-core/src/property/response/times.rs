//! The maximum, average, minimum and quantiles of the waits that a pairing finds.

use super::OnRepeat;
use super::above::Waits;
use super::measure::Measure;
use super::pairing::{Pairing, Request, Standing};
use super::samples::{Deadline, Samples};
use crate::alert::alarm::{Alarm, Breach, Latch};
use crate::event::gap::Gap;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::{Evaluator, Inspect};
use crate::summary::retention::{self, Readout, Retention};
use crate::summary::{Count, Small};
use crate::value::wide::{Round, Wide};
use crate::value::{Ext, Number};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Monotonicity};
use crate::verdict::{Maturity, Verdict};

/// Summarises response times with `S`, in unit `U`.
pub struct Response<S, M, U, R> {
    pairing: Pairing<U, R>,
    samples: Samples<S, M, U, R>,
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Response<S, M, U, R> {
    const ALERTS_EACH: bool = Samples::<S, M, U, R>::ALERTS_EACH;

    /// Times up to `capacity` requests at once.
    pub fn new(memory: M, capacity: u32) -> Self {
        Response { pairing: Pairing::new(capacity), samples: Samples::new(memory) }
    }

    /// The summary of the certain requests' waits, if those count.
    #[inline]
    fn waiting(&self, at: u64) -> Option<S> {
        if !S::RANKS_PENDING {
            return S::of_waiting(self.pairing.waiting(at));
        }
        let longest = self.pairing.unknown(at).map_or(0, |unknown| unknown.longest);
        let each = self.pairing.waits(at).map(|(wait, own, standing)| {
            (wait, if standing == Standing::Itself { own } else { own.max(longest) }, standing, 1)
        });
        self.samples.memory.any().of_waits(each)
    }

    /// The same in O(1), with each wait moved as far from the deadline as its side of that allows.
    /// If the verdict is proven to be on one side, so is the one that this gives.
    fn sides_of_waiting(&self, at: u64) -> Option<S> {
        let (count, longest) = self.pairing.waiting(at).map_or((0, 0), |it| (it.count, it.longest));
        let late = u64::from(self.pairing.passed());
        let sides = [(0, count - late), (longest, late)];
        let sides = sides.map(|(wait, times)| (wait, wait.into(), Standing::Itself, times));
        self.samples.memory.any().of_waits(sides.into_iter())
    }

    #[inline]
    fn verdict_with(&self, mut ongoing: Option<S>, now: Now) -> Verdict<S::Value<U>> {
        let (at, mut waiting, mut causes) = (U::at(now), Count::default(), Causes::NONE);
        if let Some(summary) = &mut ongoing {
            (waiting.sure, causes) = (self.pairing.certain().into(), self.pairing.causes());
            if let Some(wait) = self.pairing.longest_shaken(at) {
                summary.keep_proven(wait, true);
            }
            if let Some(unknown) = self.pairing.unknown(at) {
                summary.maybe(unknown.count, 0, unknown.longest);
                waiting.maybe = unknown.count.into();
            }
        }
        let Readout { mut estimate, samples, causes: remembered } =
            self.samples.memory.read(ongoing.as_ref());
        if U::TIMED && S::ROUNDING.is_some() {
            // A gap may not say when it ends, but no wait is longer than the run.
            estimate.upper = estimate.upper.floor().min(now.time.into()).into();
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

        let others = self.pairing.timed().saturating_sub(1) as usize;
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

    /// Checks a threshold that alerts once for a breach. The last step has shown `missed` to be late.
    #[inline]
    fn check(
        &mut self,
        (now, missed): (Now, Option<Request>),
        alarm: &mut Alarm<S::Value<U>>,
        raise: &mut impl FnMut(Breach),
    ) {
        let (at, Deadline { longest, is_all, counts, .. }) = (U::at(now), self.samples.deadline);
        let late = self.pairing.waiting(at).filter(|waiting| waiting.longest > longest);
        let is_calm = if S::RANKS_PENDING {
            self.pairing.pass_before(at.saturating_sub(longest), |_, _| {});
            is_all && alarm.is_calm_at(&self.verdict_with(self.sides_of_waiting(at), now))
        } else {
            // Only a late request can end a maximum's holding, so its window need not be read.
            let shaken = self.pairing.longest_shaken(at).filter(|&wait| wait > longest);
            let is_punctual = late.is_none() && missed.is_none() && shaken.is_none();
            is_all && !counts && alarm.latch == Latch::Holding && is_punctual
        };
        if !is_calm {
            let culprit = late.map(|late| late.oldest).or(missed);
            alarm.check(&self.verdict(now), &mut |breach: Breach| {
                let culprit = culprit.filter(|_| breach.is_breach_of(true));
                raise(culprit.map_or(breach, |it| breach.by(it.key, it.provenance)));
            });
        }
    }

    #[inline]
    fn alerts_each(&self) -> bool {
        let Deadline { longest, counts, .. } = self.samples.deadline;
        Self::ALERTS_EACH && longest != u64::MAX && !counts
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

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        self.samples.memory.catch_up(step.now);
        self.pairing.step(step, &mut self.samples);
    }

    fn gap(&mut self, gap: &Gap, now: Now) {
        let hidden = self.pairing.gap(gap, now, &mut self.samples);
        self.samples.gap(gap, hidden, now);
    }

    fn lost(&mut self, step: &Step) {
        self.samples.memory.skip(1, step.now);
        self.pairing.lost(step, &mut self.samples);
    }

    fn settle(&mut self, until: u64, now: Now) {
        self.pairing.close(Some(until), now, &mut self.samples);
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        self.samples.memory.catch_up(now);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<Self::Value> {
        self.verdict_with(self.waiting(U::at(now)), now)
    }

    #[inline]
    fn breaches(
        &mut self,
        now: Now,
        alarm: &mut Alarm<Self::Value>,
        raise: &mut impl FnMut(Breach),
    ) {
        let (at, threshold) = (U::at(now), &alarm.threshold);
        let limit = threshold.at_most.filter(|_| S::IS_MAX || S::RANKS_PENDING);
        let longest = limit.map_or(u64::MAX, Self::Value::as_position);
        let (is_all, counts) =
            (limit.is_some() && threshold.at_least.is_none(), threshold.min_samples > 0);
        let deadline = Deadline { longest, is_all, counts, missed: None };
        let missed = core::mem::replace(&mut self.samples.deadline, deadline).missed;
        if !Self::ALERTS_EACH || limit.is_none() || counts {
            return self.check((now, missed.map(|(request, _)| request)), alarm, raise);
        }

        let mut report = |request: Request, wait: Wide| {
            let wait = Self::Value::convert(wait.into(), Round::Down);
            raise(
                Breach::new(wait.into(), limit.map(Into::into)).by(request.key, request.provenance),
            );
        };
        if let Some((request, wait)) = missed {
            report(request, wait);
        }
        if self.pairing.next_to_be_late().is_some_and(|start| at.saturating_sub(start) > longest) {
            let late = |request: Request| report(request, (at - request.start).into());
            self.pairing.report_before(at - longest, late);
        }
    }

    fn next_change(&self, now: Now) -> Option<u64> {
        let Deadline { longest, is_all, .. } = self.samples.deadline;
        let due =
            self.pairing.next_to_be_late().map(|it| it.saturating_add(longest).saturating_add(1));
        let is_punctual = self.pairing.passed() == 0 && due.is_some_and(|due| due > now.time);
        let ageing = match () {
            () if !U::TIMED || !S::INCLUDES_PENDING => None,
            () if self.alerts_each() || is_all && is_punctual => due,
            () => (self.pairing.in_flight().0 > 0).then(|| now.soon()),
        };
        ageing.into_iter().chain(self.samples.memory.next_change(now)).min()
    }

    fn expect_keys(&mut self, keys: bool) {
        self.pairing.expect_keys(keys);
    }

    fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.pairing.kept());
    }

    fn unmatched(&self) -> u64 {
        self.pairing.unmatched()
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Waits for Response<S, M, U, R> {
    const PAIRS: usize = 1;

    fn may_be_waiting(&self) -> bool {
        self.pairing.in_flight().1 > 0
    }
}
