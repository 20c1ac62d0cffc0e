//! Properties of requests and their answers. Argument 0 names the requests, and 1 the answers.

mod above;
mod budget;
mod decisions;
mod maxima;
mod measure;
mod on_time;
mod ongoing;
mod pairing;
mod pairs;
mod pending;
mod pending_slack;
mod samples;
mod times;

pub use above::{Ceiling, Wary};
pub use budget::Budget;
pub use maxima::{CommonBound, Grouped};
pub use on_time::OnTime;
pub use pairing::{SharedEntries, SharedTable, TableMembers};
pub use pairs::Pairs;
pub use pending::Pending;
pub use times::Response;

use crate::alert::alarm::{Alarm, Breach};
use crate::event::Now;
use crate::property::{Evaluator, Schedule};
use crate::verdict::Verdict;

/// A property that can leave its requests to a [`SharedTable`], together with other fields.
///
/// The requests that only the shared table holds are missing from the property's own pairing. So the
/// derive calls these methods in place of those of [`Evaluator`], and gives each the table's entries.
/// None has a default, since one that ignored the entries would miss those requests.
///
/// A timed property that implements this must set [`Evaluator::ALLOWS_FOR_SKEW`].
pub trait SharesTable: Evaluator + TableMembers {
    /// Takes the place of [`Evaluator::verdict`].
    fn verdict_with(&self, shared: SharedEntries, now: Now) -> Verdict<Self::Value>;

    /// Takes the place of [`Evaluator::schedule`].
    fn schedule_with(&self, shared: SharedEntries, now: Now) -> Schedule;

    /// Takes the place of [`Evaluator::may_alert`].
    fn may_alert_with(&self, shared: SharedEntries, now: Now, alarm: &Alarm<Self::Value>) -> bool;

    /// Takes the place of [`Evaluator::check`].
    fn check_with(
        &mut self,
        shared: SharedEntries,
        now: Now,
        alarm: &mut Alarm<Self::Value>,
        raise: &mut impl FnMut(Breach),
    );
}

/// What a second request on a pending key means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeat {
    /// As in the paper, it makes the maximum and the average ∞. Otherwise like `KeepFirst`.
    Infinite,
    /// It is ignored.
    KeepFirst,
    /// The wait starts again.
    Restart,
    /// It waits its turn: first in, first out.
    Queue,
}

/// A [`Repeat`] as a type, so that each monitor holds the code for its own only.
pub trait OnRepeat: Send + 'static {
    /// Which it is.
    const REPEAT: Repeat;
    /// Whether the property has `cancel`.
    const CANCELS: bool = false;
}

/// `R`, for a property that has `cancel`.
#[derive(Debug)]
pub struct Cancelling<R>(R);

impl<R: OnRepeat> OnRepeat for Cancelling<R> {
    const REPEAT: Repeat = R::REPEAT;
    const CANCELS: bool = true;
}

macro_rules! repeats {
    ($($name:ident),*) => {$(
        #[doc = concat!("[`Repeat::", stringify!($name), "`].")]
        #[derive(Debug)]
        pub struct $name;

        impl OnRepeat for $name {
            const REPEAT: Repeat = Repeat::$name;
        }
    )*};
}

repeats!(Infinite, KeepFirst, Restart, Queue);
