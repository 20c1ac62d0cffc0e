//! What the maximum, the average, the minimum and a quantile each make of response times.

use super::pairing::Waiting;
use crate::event::unit::Unit;
use crate::summary::{Max, Mean, Quantile, Shortest, Summary};
use crate::value::Number;
use crate::value::wide::{INFINITY, Wide};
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

    /// Keeps the wait so far of a request that is in doubt, which may be `told_again`.
    fn keep_proven(&mut self, _wait: u64, _told_again: bool) {}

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
        let (longest, stretch) = waiting.map_or((0, 0), |it| (it.longest.into(), it.stretch));
        max.between(longest, longest + stretch);
        Some(max)
    }

    fn keep_proven(&mut self, wait: u64, _: bool) {
        self.exact(wait.into());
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
            let Waiting { count, total, longest, stretch, .. } = waiting;
            mean.several(count, total, longest.into());
            mean.stretch(count, stretch, stretch + Wide::from(longest));
        }
        Some(mean)
    }

    /// The request itself is counted among the doubt.
    fn keep_proven(&mut self, wait: u64, told_again: bool) {
        if !told_again {
            self.several(0, wait.into(), wait.into());
        }
    }

    fn allow_repeat(&mut self) {
        self.may_be_infinite();
    }
}

impl Measure for Shortest {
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
