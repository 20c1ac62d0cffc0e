//! What the derive writes for a struct, and how that code reads its properties.

use super::{ShardVisitor, Visitor};
use crate::alert::alarm::{Alarm, Breach};
use crate::alert::queue::AlertRaiser;
use crate::event::Now;
use crate::property::{Evaluator, Inspect, Schedule};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;

/// The code that goes through the fields of one struct. The derive writes it, and
/// [`Single`](super::single::Single) calls it.
///
/// The methods that have defaults are written only for a monitor that needs them.
pub trait Fields: Sized + 'static {
    /// Each field's property and alarm.
    type State: Send + 'static;
    /// The values of the expressions in the thresholds.
    type Thresholds: Copy + Send + 'static;

    /// Evaluates the expressions in the thresholds.
    fn thresholds() -> Self::Thresholds;

    /// The state before any event.
    fn start(thresholds: Self::Thresholds) -> Self::State;

    /// Shows each property to `visitor`.
    fn visit(state: &mut Self::State, visitor: &mut impl Visitor);

    /// Shows each property to `visitor`, if the monitor can be split by key.
    fn visit_shardable(_: &mut Self::State, _: &mut impl ShardVisitor) {}

    /// The snapshot of every field's verdict.
    fn verdicts(state: &Self::State, query: Query) -> Self;

    /// Whether [`check`](Self::check) may do anything.
    #[inline]
    fn may_alert(_: &Self::State, _: Query) -> bool {
        false
    }

    /// Checks every alarm.
    #[inline]
    fn check(_: &mut Self::State, _: Query, _: &mut AlertRaiser) {}

    /// When the alarms must be checked again, if no event comes.
    #[inline]
    fn schedule(_: &Self::State, _: Now) -> Schedule {
        Schedule::NEVER
    }

    /// Checks the alarms of the fields that have a window of time, or combine one that does.
    #[inline]
    fn check_windows(_: &mut Self::State, _: Query, _: &mut AlertRaiser) {}

    /// The time at which to call [`check_windows`](Self::check_windows), if no event comes.
    #[inline]
    fn next_window_check(_: &Self::State, _: Now) -> Option<u64> {
        None
    }

    /// Shows the events that each property remembers.
    fn kept(state: &Self::State, inspect: &mut Inspect);

    /// How many answers had no request.
    fn unmatched(state: &Self::State) -> u64;
}

/// Reads properties at one position of a run.
///
/// It passes each call on to the property, with one exception: where the clocks differ, the verdict
/// of a timed property that does not allow for skew is unknown.
#[derive(Clone, Copy, Debug, Default)]
pub struct Query {
    pub(super) now: Now,
    pub(super) clocks_differ: bool,
    /// By how many nanoseconds the events so far may be off from the present. It is the skew until
    /// the trace has ended, and then 0.
    pub(super) skew_now: u64,
}

impl Query {
    /// The run's position.
    #[inline(always)]
    pub fn now(self) -> Now {
        self.now
    }

    /// See [`Evaluator::verdict`].
    #[inline(always)]
    pub fn verdict<P: Evaluator>(self, property: &P) -> Verdict<P::Value> {
        if const { !P::TIMED || P::ALLOWS_FOR_SKEW } || !self.clocks_differ {
            property.verdict(self.now)
        } else {
            property.verdict(self.now).unknown(Cause::Skew)
        }
    }

    /// See [`Evaluator::may_alert`].
    #[inline(always)]
    pub fn may_alert<P: Evaluator>(self, property: &P, alarm: &Alarm<P::Value>) -> bool {
        if const { !P::TIMED || P::ALLOWS_FOR_SKEW } || !self.clocks_differ {
            property.may_alert(self.now, alarm)
        } else {
            alarm.would_change(&self.verdict(property))
        }
    }

    /// See [`Evaluator::check`].
    #[inline(always)]
    pub fn check<P: Evaluator>(
        self,
        property: &mut P,
        alarm: &mut Alarm<P::Value>,
        raise: &mut impl FnMut(Breach),
    ) {
        if const { !P::TIMED || P::ALLOWS_FOR_SKEW } || !self.clocks_differ {
            property.check(self.now, alarm, raise);
        } else {
            alarm.check(&self.verdict(property), raise);
        }
    }
}
