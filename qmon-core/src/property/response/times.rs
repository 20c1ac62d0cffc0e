//! The maximum, average, minimum and quantiles of the waits that a pairing finds.

use super::OnRepeat;
use super::above::Waits;
use super::measure::Measure;
use super::pairing::{Pairing, Request};
use super::samples::Samples;
use crate::alert::alarm::{Alarm, Breach, Latch};
use crate::event::gap::Gap;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::summary::retention::{self, Retention};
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

    /// The summary of the waits that go on, if those count, and why it may be wide.
    #[inline]
    fn ongoing(&self, at: u64) -> Option<(S, Causes)> {
        let mut summary = S::of_waiting(self.pairing.waiting(at))?;
        if let Some(wait) = self.pairing.longest_shaken(at) {
            summary.keep_proven(wait, true);
        }
        if let Some(unknown) = self.pairing.unknown(at) {
            summary.maybe(unknown.count, 0, unknown.longest);
        }
        Some((summary, self.pairing.causes()))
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
        let (ongoing, causes) = self.ongoing(U::at(now)).unzip();
        let (mut estimate, remembered) = self.samples.memory.read(ongoing.as_ref());
        if U::TIMED && S::ROUNDING.is_some() {
            // A gap may not say when it ends, but no wait is longer than the run.
            estimate.upper = estimate.upper.floor().min(now.time.into()).into();
        }
        let causes = causes.unwrap_or_default();
        let bounds = Self::Value::bounds(estimate.lower, estimate.upper);
        let mut verdict = Verdict::measured(
            Self::GUARANTEE,
            bounds,
            causes | remembered | S::ROUNDING.map_or(Causes::NONE, Into::into),
        );
        verdict.tally = estimate.tally;
        if self.samples.memory.is_full(now) {
            verdict.maturity = Maturity::Full;
        }

        let others = self.pairing.timed().saturating_sub(1) as usize;
        verdict.guarantee.registers = Self::GUARANTEE.registers.map(|own| own + others);
        let zero = Self::Value::convert(0.into(), Round::Down);
        verdict.limit.lower = crate::value::greatest(verdict.limit.lower, zero);
        if Samples::<S, M, U, R>::STRICT && bounds.lower == Ext::Infinity {
            verdict.causes |= Cause::RepeatedRequest;
            if !M::FORGETS {
                verdict.limit.lower = Ext::Infinity;
            }
        }
        verdict
    }

    #[inline]
    fn breaches(
        &mut self,
        now: Now,
        alarm: &mut Alarm<Self::Value>,
        raise: &mut impl FnMut(Breach),
    ) {
        let at = U::at(now);
        let limit = alarm.threshold.at_most.filter(|_| S::IS_MAX);
        let longest = limit.map_or(u64::MAX, Self::Value::as_position);
        self.samples.deadline.longest = longest;
        let missed = self.samples.deadline.missed.take();
        if !Self::ALERTS_EACH || limit.is_none() {
            let late = self.pairing.waiting(at).filter(|waiting| waiting.longest > longest);
            // Only a late request can end a maximum's holding, so its window need not be read.
            let only_deadline = limit.is_some() && alarm.threshold.at_least.is_none();
            let shaken = self.pairing.longest_shaken(at).filter(|&wait| wait > longest);
            let punctual = late.is_none() && missed.is_none() && shaken.is_none();
            if only_deadline && alarm.latch == Latch::Holding && punctual {
                return;
            }
            let blame = |breach: Breach| {
                late.map_or(breach, |late| breach.by(late.oldest.key, late.oldest.origin))
            };
            return alarm.check(&self.verdict(now), &mut |breach| raise(blame(breach)));
        }

        let mut report = |request: Request, wait: Wide| {
            let wait = Self::Value::convert(wait.into(), Round::Down);
            raise(Breach::new(wait.into(), limit.map(Into::into)).by(request.key, request.origin));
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
        let ageing = match self.samples.deadline.longest {
            _ if !U::TIMED || !S::INCLUDES_PENDING => None,
            longest if Self::ALERTS_EACH && longest != u64::MAX => {
                self.pairing.next_to_be_late().map(|start| start.saturating_add(longest + 1))
            }
            _ => (self.pairing.in_flight().0 > 0).then(|| now.soon()),
        };
        ageing.into_iter().chain(self.samples.memory.next_change(now)).min()
    }

    fn expect_keys(&mut self, keys: bool) {
        self.pairing.expect_keys(keys);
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
