//! The trait that every property implements, and the built-in ones, a file or a folder for each.

pub mod aggregate;
pub mod discounted;
pub mod energy;
pub mod longest_run;
pub mod ltl;
pub mod machine;
pub mod ordered_counts;
pub mod past;
pub mod per_key;
mod reach;
pub mod response;
pub mod up_to;

use crate::alert::alarm::{Alarm, Breach};
use crate::event::{Now, Step};
use crate::value::Value;
use crate::verdict::Verdict;
use crate::verdict::guarantee::Guarantee;

/// How many keys a property tracks at once, unless `capacity` says otherwise.
pub const DEFAULT_CAPACITY: u32 = 65_536;

/// The monitor of one property. The built-in ones implement this, and so does the `Type` of
/// `custom(Type)`.
pub trait Property: Send + 'static {
    /// The `T` of the field's `Verdict<T>`.
    type Value: Value;

    /// What the verdict promises while nothing is lost.
    const GUARANTEE: Guarantee;

    /// Whether the property reads the time. Unless one does, events are not stamped.
    const TIMED: bool = false;

    /// Takes in one event of the monitor's alphabet.
    fn step(&mut self, step: &Step);

    /// Up to `lost` events, at least one, are missing here. From now on the bounds must hold
    /// whatever those events were.
    fn gap(&mut self, lost: u64, now: Now);

    /// The verdict on everything so far.
    fn verdict(&self, now: Now) -> Verdict<Self::Value>;

    /// The time has moved on, with no event.
    #[inline]
    fn advance(&mut self, now: Now) {
        let _ = now;
    }

    /// Raises the alerts that are due. It is called before any event, and after every change.
    #[doc(hidden)]
    #[inline]
    fn breaches(
        &mut self,
        now: Now,
        alarm: &mut Alarm<Self::Value>,
        raise: &mut impl FnMut(Breach),
    ) {
        alarm.check(&self.verdict(now), raise);
    }

    /// The time, in nanoseconds, at which to look for alerts again if no event comes.
    #[doc(hidden)]
    fn next_change(&self, now: Now) -> Option<u64> {
        Self::TIMED.then(|| now.soon())
    }

    /// Says, before any event, whether requests can have keys.
    #[doc(hidden)]
    fn expect_keys(&mut self, _: bool) {}

    /// The answers that had no request.
    #[doc(hidden)]
    fn unmatched(&self) -> u64 {
        0
    }
}
