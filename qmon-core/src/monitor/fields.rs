//! What the derive writes.

use super::Visitor;
use crate::alert::queue::Raiser;
use crate::event::Now;
use crate::property::Inspect;

/// What the derive writes for a struct's fields.
pub trait Fields: Sized + 'static {
    /// Each field's property and alarm.
    type State: Send + 'static;
    /// The values of the thresholds' expressions.
    type Thresholds: Copy + Send + 'static;

    /// Evaluates those.
    fn thresholds() -> Self::Thresholds;
    /// The state before any event.
    fn start(thresholds: Self::Thresholds) -> Self::State;
    /// Shows each property to `visitor`.
    fn visit(state: &mut Self::State, visitor: &mut impl Visitor);
    /// The snapshot.
    fn verdicts(state: &Self::State, now: Now) -> Self;
    /// Whether checking the alarms would do nothing.
    #[inline]
    fn is_calm(_: &Self::State, _: Now) -> bool {
        true
    }
    /// Checks each alarm.
    #[inline]
    fn judge(_: &mut Self::State, _: Now, _: &mut Raiser) {}
    /// When to check them again, if no event comes.
    #[inline]
    fn next_check(_: &Self::State, _: Now) -> Option<u64> {
        None
    }
    /// Like `judge`, for the fields that have a window of time or combine one that does.
    #[inline]
    fn judge_windows(_: &mut Self::State, _: Now, _: &mut Raiser) {}
    /// Like `next_check`, for those.
    #[inline]
    fn next_check_of_windows(_: &Self::State, _: Now) -> Option<u64> {
        None
    }
    /// The shortest delay from an event to an alert that a timer raises.
    fn notice(_: &Self::State) -> u64 {
        u64::MAX
    }
    /// Shows the events that each property remembers.
    fn kept(state: &Self::State, inspect: &mut Inspect);
    /// The answers that had no request.
    fn unmatched(state: &Self::State) -> u64;
}
