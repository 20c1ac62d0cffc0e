//! What the maximum, the average, the minimum and a quantile each make of response times.

use super::pairing::Waiting;
use crate::event::unit::Unit;
use crate::summary::{Max, Mean, Min, Quantile, Summary};
use crate::value::Number;
use crate::value::wide::INFINITY;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Modality, Side};

/// A summary, as a property of response times.
pub trait Measure: Summary {
    /// The field's type.
    type Value<U: Unit>: Number;
    /// The guarantee over a whole run, with one request in flight.
    const GUARANTEE: Guarantee;
    /// Whether requests count while they wait, and not only once they are answered.
    const INCLUDES_PENDING: bool = false;
    /// Whether an `at_most` on it is a deadline for each request.
    const IS_MAX: bool = false;
    /// Why its bounds differ even when nothing is lost.
    const ROUNDING: Option<Cause> = None;

    /// The summary of requests that are still waiting; `None` where they do not count.
    fn of_waiting(_: Option<Waiting>) -> Option<Self> {
        None
    }

    /// Keeps what the waits so far have proven, of requests that have just become doubtful.
    fn keep_proven(&mut self, _: Waiting) {}

    /// Allows for a repeated request, which would make the verdict ∞.
    fn allow_repeat(&mut self) {}
}

impl Measure for Max {
    type Value<U: Unit> = U::Span;
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(2);
    const INCLUDES_PENDING: bool = true;
    const IS_MAX: bool = true;

    #[inline]
    fn of_waiting(waiting: Option<Waiting>) -> Option<Self> {
        let mut max = Max::default();
        max.exact(waiting.map_or(0, |waiting| waiting.longest).into());
        Some(max)
    }

    fn keep_proven(&mut self, waiting: Waiting) {
        self.exact(waiting.longest.into());
    }

    fn allow_repeat(&mut self) {
        self.maybe(1, 0, INFINITY);
    }
}

impl Measure for Mean {
    type Value<U: Unit> = U::Mean;
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Above).with_registers(3);
    const INCLUDES_PENDING: bool = true;

    #[inline]
    fn of_waiting(waiting: Option<Waiting>) -> Option<Self> {
        let mut mean = Mean::default();
        if let Some(waiting) = waiting {
            mean.several(waiting.count, waiting.total, waiting.longest.into());
        }
        Some(mean)
    }

    /// The requests themselves are counted among the doubt.
    fn keep_proven(&mut self, waiting: Waiting) {
        self.several(0, waiting.total, waiting.longest.into());
    }

    fn allow_repeat(&mut self) {
        self.may_be_infinite();
    }
}

impl Measure for Min {
    type Value<U: Unit> = U::Span;
    const GUARANTEE: Guarantee = Guarantee::FALLING.with_registers(2);
}

impl Measure for Quantile {
    type Value<U: Unit> = U::Span;
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Above).weakened(
        Modality::Approximate,
        "a quantile in fixed memory is rounded up to the end of a bucket",
    );
    const ROUNDING: Option<Cause> = Some(Cause::Bucket);
}
