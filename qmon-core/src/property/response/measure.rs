//! What the maximum, the average, the minimum and a quantile each make of response times.

use super::pairing::{Standing, Waiting};
use crate::event::unit::Unit;
use crate::summary::slack::HasSlack;
use crate::summary::{Max, Mean, Quantile, Shortest, Summary};
use crate::value::Number;
use crate::value::wide::{INFINITY, Wide};
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Side};

/// A summary, as a property of response times.
pub trait Measure: HasSlack {
    /// The field's type.
    type Value<U: Unit>: Number;
    /// The guarantee over a whole run, with one request in flight.
    const GUARANTEE: Guarantee;
    /// Whether requests count while they wait, and not only once they are answered.
    const INCLUDES_PENDING: bool = false;
    /// Whether an `at_most` on it is a deadline for each request.
    const IS_MAX: bool = false;
    /// Whether each waiting request counts by itself, and not only in a maximum or a sum.
    const RANKS_PENDING: bool = false;
    /// Why its bounds differ even when nothing is lost.
    const ROUNDING: Option<Cause> = None;

    /// The summary of requests that are still waiting; `None` where they do not count.
    fn of_waiting(_: Option<Waiting>) -> Option<Self> {
        None
    }

    /// Where each counts by itself: a summary like this one, of these waits.
    fn of_waits(&self, _: impl Iterator<Item = (u64, Wide, Standing)>) -> Option<Self> {
        None
    }

    /// Adds the `wait` of a certain request. If it stands for another, that is at most `longest`.
    fn add_doubted(&mut self, wait: u64, longest: Wide, standing: Standing) {
        match standing {
            _ if longest == wait.into() => self.exact(longest),
            Standing::Mostly(exceptions) => self.mostly(wait.into(), longest, exceptions),
            _ => self.between(wait.into(), longest),
        }
    }

    /// The same where the request's own wait is known only to within the skew.
    fn add_blurred(&mut self, (lower, upper): (u64, Wide), longest: Wide, standing: Standing) {
        match standing {
            Standing::Itself => self.near(lower.into(), upper),
            _ => self.between(lower.into(), longest.max(upper)),
        }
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

impl<const PENDING: bool> Measure for Quantile<PENDING> {
    type Value<U: Unit> = U::Span;
    const GUARANTEE: Guarantee = Guarantee::BUCKETED;
    const INCLUDES_PENDING: bool = PENDING;
    const RANKS_PENDING: bool = PENDING;
    const ROUNDING: Option<Cause> = Some(Cause::Bucket);

    fn of_waits(&self, waits: impl Iterator<Item = (u64, Wide, Standing)>) -> Option<Self> {
        let mut summary = self.blank();
        waits.for_each(|(wait, longest, standing)| summary.add_doubted(wait, longest, standing));
        Some(summary)
    }
}
