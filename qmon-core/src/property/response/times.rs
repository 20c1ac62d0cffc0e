//! The maximum, average, minimum and quantiles of the waits that a pairing finds.

use core::marker::PhantomData;

use super::above::Waits;
use super::doubt::Doubt;
use super::measure::Measure;
use super::pairing::{Answered, Asked, Outcomes, Pairing};
use super::requests::Request;
use super::{OnRepeat, Repeat};
use crate::alert::alarm::{Alarm, Breach, Latch};
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Property;
use crate::summary::retention::{self, Retention};
use crate::value::wide::{INFINITY, Round, Wide};
use crate::value::{Ext, Number};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Monotonicity};
use crate::verdict::{Maturity, Verdict};

/// Summarises response times with `S`, in unit `U`.
pub struct Response<S, M, U, R> {
    pairing: Pairing<U, R>,
    samples: Samples<S, M, U, R>,
}

/// The `at_most` of a maximum, which each request is held to by itself.
struct Deadline {
    /// `u64::MAX` if there is none.
    longest: u64,
    /// A request that the last step showed to be late, and its wait.
    missed: Option<(Request, Wide)>,
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Response<S, M, U, R> {
    /// Whether a repeated request makes the verdict ∞.
    const STRICT: bool = S::INCLUDES_PENDING && matches!(R::REPEAT, Repeat::Infinite);
    /// Whether a wait that has counted can be taken back.
    const REVOCABLE: bool = S::INCLUDES_PENDING && matches!(R::REPEAT, Repeat::Restart);

    /// Whether each late request alerts, and not only the first.
    const ALERTS_EACH: bool = S::IS_MAX && !M::FORGETS;

    /// Times up to `capacity` requests at once.
    pub fn new(memory: M, capacity: u32) -> Self {
        // A window could never recover from a gap that may hide a request on any key.
        let pairing = Pairing::new(capacity, M::FORGETS);
        let deadline = Deadline { longest: u64::MAX, missed: None };
        Response { pairing, samples: Samples { memory, deadline, record: 0, marker: PhantomData } }
    }
}

/// Puts the outcomes of each step into the memory.
struct Samples<S, M, U, R> {
    memory: M,
    deadline: Deadline,
    /// For a maximum that never forgets, a wait that it has reached and that is not late. The
    /// deadline is known by then, since an alarm is first checked before any event.
    record: u64,
    marker: PhantomData<(S, U, R)>,
}

/// Adds the requests of `doubt`, each of which has waited for anything up to the longest.
fn add_doubt<S: Measure>(summary: &mut S, doubt: Doubt, at: u64) {
    if doubt.is_open() {
        summary.maybe(doubt.unsettled, 0, doubt.longest(at));
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Outcomes for Samples<S, M, U, R> {
    #[inline]
    fn least_of_note(&self) -> u64 {
        self.record
    }

    #[inline]
    fn completed(&mut self, wait: u64, now: Now) {
        if Response::<S, M, U, R>::ALERTS_EACH && wait > self.record && wait < self.deadline.longest
        {
            self.record = wait;
        }
        self.memory.current(now).summary.exact(wait.into());
    }

    #[inline]
    fn ended(&mut self, request: &Request, wait: u64) {
        if S::IS_MAX && wait > self.deadline.longest {
            self.deadline.missed = Some((*request, wait.into()));
        }
    }

    fn answered(&mut self, answered: Answered, now: Now) {
        let evidence = self.memory.current(now);
        evidence.causes |= answered.causes;
        let summary = &mut evidence.summary;
        if S::INCLUDES_PENDING {
            // Open doubt is added to every reading, and covers whatever this wait really was.
            if let Some(wait) = answered.at_least {
                summary.exact(wait.into());
            }
            add_doubt(summary, answered.closed, U::at(now));
        } else if let Some(wait) = answered.at_least {
            summary.between(wait.into(), answered.at_most);
        } else {
            summary.maybe(1, U::LEAST.into(), answered.at_most);
        }
    }

    #[inline]
    fn asked(&mut self, request: &Request, asked: Asked, causes: Causes, now: Now) {
        if Response::<S, M, U, R>::STRICT {
            let evidence = self.memory.current(now);
            if asked == Asked::Again {
                evidence.summary.exact(INFINITY);
                if self.deadline.longest != u64::MAX {
                    self.deadline.missed = Some((*request, INFINITY));
                }
            } else {
                evidence.summary.allow_repeat();
                evidence.causes |= causes;
            }
        }
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Property for Response<S, M, U, R> {
    type Value = S::Value<U>;
    const GUARANTEE: Guarantee = retention::guarantee::<S, M>(if Self::REVOCABLE {
        Guarantee { monotonicity: Monotonicity::Unrestricted, settles: false, ..S::GUARANTEE }
    } else {
        S::GUARANTEE
    })
    .never_negative();
    const TIMED: bool = U::TIMED || M::TIMED;

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        self.samples.memory.settle(step.now);
        self.pairing.step(step, &mut self.samples);
    }

    fn gap(&mut self, lost: u64, now: Now) {
        if let Some(waiting) = self.pairing.gap(lost, U::at(now))
            && !Self::REVOCABLE
        {
            self.samples.memory.current(now).summary.keep_proven(waiting);
        }
        let evidence = self.samples.memory.gap(lost, now);
        evidence.causes |= Cause::Lost;
        if Self::STRICT {
            evidence.summary.allow_repeat();
        } else if !S::INCLUDES_PENDING {
            evidence.summary.maybe(lost, U::LEAST.into(), INFINITY);
        }
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        self.samples.memory.settle(now);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<Self::Value> {
        let at = U::at(now);
        let mut open = S::of_waiting(self.pairing.waiting(at));
        let mut causes = Causes::NONE;
        if let Some(open) = &mut open {
            add_doubt(open, self.pairing.doubt(), at);
            causes = self.pairing.causes();
        }
        let (estimate, remembered) = self.samples.memory.read(open.as_ref());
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

        let others = self.pairing.tracked().saturating_sub(1) as usize;
        verdict.guarantee.registers = Self::GUARANTEE.registers.map(|own| own + others);
        let zero = Self::Value::convert(0.into(), Round::Down);
        verdict.limit.lower = crate::value::greatest(verdict.limit.lower, zero);
        if Self::STRICT && bounds.lower == Ext::Infinity {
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
            if only_deadline && alarm.latch == Latch::Holding && late.is_none() && missed.is_none()
            {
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
        while let Some(&request) =
            self.pairing.oldest_punctual().filter(|request| at - request.start > longest)
        {
            self.pairing.report();
            report(request, (at - request.start).into());
        }
    }

    fn next_change(&self, now: Now) -> Option<u64> {
        let ageing = match self.samples.deadline.longest {
            _ if !U::TIMED || !S::INCLUDES_PENDING => None,
            longest if Self::ALERTS_EACH && longest != u64::MAX => self
                .pairing
                .oldest_punctual()
                .map(|request| request.start.saturating_add(longest + 1)),
            _ => self.pairing.waiting(now.time).map(|_| now.soon()),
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
