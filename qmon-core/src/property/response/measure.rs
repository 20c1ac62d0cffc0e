//! What the maximum, the average, the minimum and a quantile each make of response times.
//!
//! To add a property that summarises waits, implement [`Measure`] for its summary. `Response` then
//! does the pairing, the window and the threshold.

use super::pairing::{CertainWaits, Identity, ProvenWait, WaitBounds};
use crate::event::unit::Unit;
use crate::summary::slack::HasSlack;
use crate::summary::{Max, Mean, Quantile, Shortest, Summary};
use crate::value::Number;
use crate::value::wide::{INFINITY, Wide};
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Side};

/// A summary whose samples are waits, in steps or in nanoseconds.
///
/// The defaults suit a measure of the completed waits only. One that sets `INCLUDES_PENDING` must
/// also override either [`of_pending`](Self::of_pending) or, if it sets `RANKS_PENDING`,
/// [`of_each_pending`](Self::of_each_pending).
pub trait Measure: HasSlack {
    /// The `T` of the field's `Verdict<T>`, when waits are in the unit `U`.
    type Value<U: Unit>: Number;
    /// The guarantee over a whole run, with one request in flight.
    const GUARANTEE: Guarantee;
    /// Whether requests count while they wait, and not only once they are answered.
    const INCLUDES_PENDING: bool = false;
    /// Whether the measure is the maximum, so that its `at_most` is a deadline for each request.
    const IS_MAX: bool = false;
    /// Whether the measure needs each pending wait by itself, and not only their maximum and sum.
    const RANKS_PENDING: bool = false;
    /// Why the bounds differ even when nothing is lost, if they do.
    const ROUNDING: Option<Cause> = None;

    /// The summary of the pending waits, worked out from their totals. The argument is `None` if no
    /// request waits. The result is `None` if the measure is not worked out in this way.
    fn of_pending(_: Option<CertainWaits>) -> Option<Self> {
        None
    }

    /// The summary of these pending waits, with the settings of `self` but none of its samples. It is
    /// `None` if the measure is not worked out in this way.
    fn of_each_pending(&self, _: impl Iterator<Item = (WaitBounds, Identity)>) -> Option<Self> {
        None
    }

    /// Adds the wait of a request while there is doubt. It is at least `wait`, and it is at most
    /// `longest` even with lost steps, or if the request stands for an earlier one.
    fn add_in_doubt(&mut self, wait: u64, longest: Wide, identity: Identity) {
        match identity {
            _ if longest == wait.into() => self.add_exact(longest),
            Identity::KnownExceptFor(exceptions) => {
                self.add_probably_exact(wait.into(), longest, exceptions)
            }
            _ => self.add_between(wait.into(), longest),
        }
    }

    /// Adds the wait of a request that is known only to within the skew. If the request stands for an
    /// earlier one, the wait may be as long as `longest`.
    fn add_under_skew(&mut self, wait: WaitBounds, longest: Wide, identity: Identity) {
        match identity {
            Identity::Known => self.add_nearly_exact(wait.lower.into(), wait.upper),
            _ => self.add_between(wait.lower.into(), longest.max(wait.upper)),
        }
    }

    /// Raises the lower bound by what a request that is in doubt has certainly waited. The request
    /// is counted among the uncertain waits, so this must not count it again.
    fn add_proven(&mut self, _: ProvenWait) {}

    /// Allows for a repeated request, which would make the verdict ∞.
    fn allow_repeat(&mut self) {}
}

impl Measure for Max {
    type Value<U: Unit> = U::Span;
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(2);
    const INCLUDES_PENDING: bool = true;
    const IS_MAX: bool = true;

    #[inline]
    fn of_pending(waits: Option<CertainWaits>) -> Option<Self> {
        let mut max = Max::default();
        let (longest, lost_steps) =
            waits.map_or((0, 0), |waits| (waits.longest.into(), waits.lost_steps));
        max.add_between(longest, longest + lost_steps);
        Some(max)
    }

    fn add_proven(&mut self, proven: ProvenWait) {
        self.add_exact(proven.wait.into());
    }

    fn allow_repeat(&mut self) {
        self.add_possible(1, 0, INFINITY);
    }
}

impl Measure for Mean {
    type Value<U: Unit> = U::Mean;
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Above).with_registers(3);
    const INCLUDES_PENDING: bool = true;

    #[inline]
    fn of_pending(waits: Option<CertainWaits>) -> Option<Self> {
        let mut mean = Mean::default();
        if let Some(CertainWaits { count, total, longest, lost_steps, .. }) = waits {
            mean.several(count, total, longest.into());
            mean.stretch(count, lost_steps, lost_steps + Wide::from(longest));
        }
        Some(mean)
    }

    fn add_proven(&mut self, ProvenWait { wait, may_recur }: ProvenWait) {
        if !may_recur {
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

    fn of_each_pending(&self, waits: impl Iterator<Item = (WaitBounds, Identity)>) -> Option<Self> {
        let mut summary = self.blank();
        for (wait, identity) in waits {
            summary.add_in_doubt(wait.lower, wait.upper, identity);
        }
        Some(summary)
    }
}
