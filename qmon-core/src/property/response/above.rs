//! The response properties that have `side = above` and no budget.
//!
//! Both wrap the exact maximum, and differ from it only in their verdicts. [`MaxFromAbove`] is the paper's v₄,
//! for `max_response`. [`MeanFromAbove`] is for `avg_response`.

use core::marker::PhantomData;

use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::key::KeyKind;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::order::Commutes;
use crate::property::{Context, Evaluator, Inspect, Schedule};
use crate::value::{Ext, Number, Value};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity, Side};

/// A property of the longest wait, of one pair or of several, that [`MaxFromAbove`] can wrap.
pub trait MaxResponse: Evaluator {
    /// At most how many pairs a property of this type has.
    const MAX_PAIRS: usize;

    /// How many pairs the property has.
    fn pair_count(&self) -> usize;

    /// Whether a request of any pair may be in flight.
    fn may_be_waiting(&self) -> bool;
}

/// The items of [`Evaluator`] that both wrappers leave to their field `max`.
macro_rules! delegate {
    () => {
        const TIMED: bool = P::TIMED;
        const ALLOWS_FOR_SKEW: bool = P::ALLOWS_FOR_SKEW;

        fn gap(&mut self, gap: &Gap<Role>, now: Now) {
            self.max.gap(gap, now);
        }

        fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
            self.max.commutes(role, is_valued)
        }

        fn counts_steps(&self) -> bool {
            self.max.counts_steps()
        }

        fn advance(&mut self, now: Now) {
            self.max.advance(now);
        }

        #[inline]
        fn schedule(&self, now: Now) -> Schedule {
            self.max.schedule(now)
        }

        fn kept(&self, inspect: &mut Inspect) {
            self.max.kept(inspect);
        }

        fn unmatched(&self) -> u64 {
            self.max.unmatched()
        }
    };
}

/// The longest wait from above: ∞ while a request is pending, since it may never be answered, and the
/// maximum otherwise.
#[derive(Debug)]
pub struct MaxFromAbove<P> {
    max: P,
    /// Whether requests can have keys, and so can overlap.
    is_keyed: bool,
}

impl<P> MaxFromAbove<P> {
    /// Wraps the exact maximum.
    pub fn new(max: P) -> Self {
        MaxFromAbove { max, is_keyed: false }
    }
}

/// Why the verdict may never come down to the true value, with keys or with several pairs.
const OVERLAP: &str = "overlapping requests can keep it at ∞ forever";

/// The guarantee of [`MaxFromAbove`], given that of the exact maximum of this many `pairs`.
const fn max_guarantee(max: Guarantee, pairs: usize) -> Guarantee {
    let guarantee =
        Guarantee { side: Side::Above, monotonicity: Monotonicity::Unrestricted, ..max };
    if pairs == 1 { guarantee } else { guarantee.weakened(Modality::Existential, OVERLAP) }
}

impl<P: MaxResponse> Evaluator for MaxFromAbove<P> {
    type Value = P::Value;
    const GUARANTEE: Guarantee = max_guarantee(P::GUARANTEE, P::MAX_PAIRS);
    delegate!();

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        max_guarantee(self.max.guarantee(), self.max.pair_count())
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        self.is_keyed |= step.role.is_request() && step.key.kind != KeyKind::None;
        self.max.step(step);
    }

    fn verdict(&self, now: Now) -> Verdict<P::Value> {
        let max = self.max.verdict(now);
        let mut guarantee = Guarantee { registers: max.guarantee.registers, ..self.guarantee() };
        if self.is_keyed {
            guarantee = guarantee.weakened(Modality::Existential, OVERLAP);
        }
        let upper = if self.max.may_be_waiting() {
            P::Value::from_elements(|_| P::Value::RANGE.upper)
        } else {
            max.bounds.upper
        };
        let verdict = Verdict::between(guarantee, max.bounds.lower, upper)
            .with_limit(max.limit.lower, max.limit.upper)
            .with_causes(max.causes);
        if upper == max.bounds.upper { verdict } else { verdict.with_cause(Cause::Pending) }
    }

    #[inline]
    fn may_alert(&self, now: Now, alarm: &Alarm<P::Value>) -> bool {
        self.max.may_alert(now, alarm)
    }

    /// The lower bound is that of the maximum, so the maximum's alerts are this property's too.
    fn check(&mut self, now: Now, alarm: &mut Alarm<P::Value>, raise: &mut impl FnMut(Breach)) {
        self.max.check(now, alarm, raise);
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        if let Message::ExpectKeys(has_keys) = *message {
            self.is_keyed = has_keys;
        }
        self.max.handle(message, context);
    }
}

/// The average wait from above, in the unit `U`. Its upper bound is the longest wait, which no
/// average exceeds.
#[derive(Debug)]
pub struct MeanFromAbove<P, U> {
    max: P,
    unit: PhantomData<U>,
}

impl<P, U> MeanFromAbove<P, U> {
    /// Wraps the exact maximum.
    pub fn new(max: P) -> Self {
        MeanFromAbove { max, unit: PhantomData }
    }
}

/// The guarantee of [`MeanFromAbove`], given that of the exact maximum.
const fn mean_guarantee(max: Guarantee) -> Guarantee {
    Guarantee { side: Side::Above, settles: false, ..max }.weakened(
        Modality::Existential,
        "with `side = above` it is the maximum, which meets the average only on some traces",
    )
}

impl<P: Evaluator<Value = U::Span>, U: Unit> Evaluator for MeanFromAbove<P, U> {
    type Value = U::Mean;
    const GUARANTEE: Guarantee = mean_guarantee(P::GUARANTEE);
    delegate!();

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        mean_guarantee(self.max.guarantee())
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        self.max.step(step);
    }

    fn verdict(&self, now: Now) -> Verdict<U::Mean> {
        let max = self.max.verdict(now);
        let zero = U::Mean::bounds(0, 0).lower;
        // Only a repeated request makes the maximum ∞, and that makes the average ∞ too.
        let lower = if max.bounds.lower == Ext::Infinity { Ext::Infinity } else { zero };
        let verdict = Verdict::between(self.guarantee(), lower, max.bounds.upper.map(U::as_mean))
            .with_limit(lower, Ext::Infinity)
            .with_causes(max.causes);
        if verdict.is_exact() { verdict } else { verdict.with_cause(Cause::Budget) }
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        self.max.handle(message, context);
    }
}
