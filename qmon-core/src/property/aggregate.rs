//! `count`, and the aggregates of events' values.

use super::per_key::Instance;
use crate::event::gap::Gap;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::summary::retention::{self, Lifetime, Retention};
use crate::summary::{Count, Max, Mean, Min, Small, Summary, Total};
use crate::value::Number;
use crate::value::wide::{INFINITY, NEG_INFINITY};
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Side};
use crate::verdict::{Maturity, Verdict};

/// A summary, as a property of events.
pub trait Aggregation: Summary {
    /// The field's type.
    type Value: Number;
    /// The guarantee over a whole run.
    const GUARANTEE: Guarantee;
    /// The sample for an event that has no value, if it counts at all.
    const BLANK: Option<i64> = None;
    /// Whether it needs a whole window of samples to reach its usual size.
    const ACCUMULATES: bool = false;
}

impl Aggregation for Count {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(1);
    const BLANK: Option<i64> = Some(0);
    const ACCUMULATES: bool = true;
}

impl Aggregation for Total {
    type Value = i64;
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Below).with_registers(1);
    const ACCUMULATES: bool = true;
}

impl Aggregation for Max {
    type Value = i64;
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(1);
}

impl Aggregation for Min {
    type Value = i64;
    const GUARANTEE: Guarantee = Guarantee::FALLING.with_registers(1);
}

impl Aggregation for Mean {
    type Value = f64;
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Above).with_registers(2);
}

/// Summarises the events that its one argument names.
#[derive(Clone, Debug)]
pub struct Aggregate<S, M> {
    memory: M,
    summary: core::marker::PhantomData<S>,
}

impl<S, M> Aggregate<S, M> {
    /// Starts from an empty memory.
    pub fn new(memory: M) -> Self {
        Aggregate { memory, summary: core::marker::PhantomData }
    }
}

impl<S: Aggregation, M: Retention<S>> Evaluator for Aggregate<S, M> {
    type Value = S::Value;
    const GUARANTEE: Guarantee = retention::guarantee::<S, M>(S::GUARANTEE);
    const TIMED: bool = M::TIMED;

    #[inline]
    fn step(&mut self, step: &Step) {
        self.memory.catch_up(step.now);
        if step.is(0)
            && let Some(value) = step.value.or(S::BLANK)
        {
            self.memory.current(step.now).summary.exact(value.into());
        }
    }

    fn gap(&mut self, gap: &Gap, now: Now) {
        self.memory.skip(gap.total, now);
        let lost = gap.count(|role| role != 0);
        if lost > 0 {
            let evidence = self.memory.in_gap(gap.until, now);
            evidence.summary.maybe(lost, NEG_INFINITY, INFINITY);
            evidence.causes |= Cause::Lost;
        }
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        self.memory.catch_up(now);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<S::Value> {
        let (bounds, causes) = self.memory.read(None);
        let mut verdict = Verdict::measured(
            Self::GUARANTEE,
            S::Value::bounds(bounds.lower, bounds.upper),
            causes,
        );
        verdict.tally = bounds.tally;
        if self.memory.is_full(now) {
            verdict.maturity = Maturity::Full;
        } else if M::FORGETS && S::ACCUMULATES {
            verdict.maturity = Maturity::Filling;
        }
        verdict
    }

    fn next_change(&self, now: Now) -> Option<u64> {
        self.memory.next_change(now)
    }
}

impl<S: Aggregation + Small> Instance for Aggregate<S, Lifetime<S>> {
    fn ignores(&self, role: u64) -> bool {
        role == 0
    }

    /// It is asked only after a `close` that it does not count.
    fn is_fresh(&self) -> bool {
        true
    }

    fn reopen(&mut self) {
        self.memory.doubt();
    }
}
