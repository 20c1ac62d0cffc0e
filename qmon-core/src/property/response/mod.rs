//! The properties of requests and their answers.
//!
//! In each, event argument 0 names the requests and argument 1 the answers. An answer belongs to the
//! request that has its key, and the distance between the two is a *wait*, in steps or in time.
//!
//! | Declaration | Type | Its parts |
//! |---|---|---|
//! | `max_response`, `avg_response`, `min_response`, `quantile_response` | [`Response`] | `measure`, `samples`, `pending_waits`, `pending_slack` |
//! | `on_time` | [`OnTime`] | `decisions` |
//! | `pending` | [`Pending`] | |
//! | `max_response` of a list of pairs | [`Pairs`] | |
//! | `side = above` | [`MaxFromAbove`], [`MeanFromAbove`] | |
//! | `max_response` with `registers` | [`Budget`] | `maxima` |
//!
//! The first three each own a *pairing*, which matches answers with requests and keeps track of what
//! losses and skew leave in doubt; `pairing/mod.rs` explains it. The next two wrap a [`Response`].
//! [`Budget`] has too little memory for a pairing, and stands alone.

mod above;
mod budget;
mod concurrent;
mod decisions;
mod maxima;
mod measure;
mod on_time;
mod pairing;
mod pairs;
mod pending;
mod pending_slack;
mod pending_waits;
mod samples;
mod times;

pub use above::{MaxFromAbove, MaxResponse, MeanFromAbove};
pub use budget::Budget;
pub use maxima::{CommonBound, Grouped};
pub use measure::Measure;
pub use on_time::OnTime;
pub use pairing::{MemberPairing, SharedEntries, SharedTable, TableMembers};
pub use pairs::Pairs;
pub use pending::Pending;
pub use times::Response;

use crate::alert::alarm::{Alarm, Breach};
use crate::event::Now;
use crate::property::{Evaluator, Schedule};
use crate::setting::{Setting, WorstCase};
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
    /// The second request makes the maximum and the average ∞, as in the paper. It is paired as
    /// under [`KeepFirst`](Self::KeepFirst).
    Infinite,
    /// The second request is ignored.
    KeepFirst,
    /// The second request replaces the first, so the wait starts again.
    Restart,
    /// The second request waits its turn: first in, first out.
    Queue,
}

/// How the wait of a request can end other than by its answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RepeatPolicy {
    /// What a second request on a pending key means.
    pub repeat: Repeat,
    /// Whether the property has the option `cancel`.
    pub cancels: bool,
}

impl RepeatPolicy {
    /// Whether a wait can be taken back, by a cancellation or a restart.
    #[inline(always)]
    const fn revokes_waits(self) -> bool {
        self.cancels || matches!(self.repeat, Repeat::Restart)
    }
}

impl WorstCase for RepeatPolicy {
    const WORST_CASE: RepeatPolicy = RepeatPolicy { repeat: Repeat::Restart, cancels: true };
}

/// A property's [`RepeatPolicy`], as a [`Setting`].
pub trait OnRepeat: Setting<RepeatPolicy> {}

impl<R: Setting<RepeatPolicy>> OnRepeat for R {}

/// Declares a type for each variant of [`Repeat`].
macro_rules! repeats {
    ($($name:ident),*) => {$(
        #[doc = concat!("A [`RepeatPolicy`] of [`Repeat::", stringify!($name), "`], as a type.")]
        #[derive(Clone, Copy, Debug)]
        pub struct $name<const CANCELS: bool>;

        impl<const CANCELS: bool> Setting<RepeatPolicy> for $name<CANCELS> {
            const FIXED: RepeatPolicy = RepeatPolicy { repeat: Repeat::$name, cancels: CANCELS };
        }
    )*};
}

repeats!(Infinite, KeepFirst, Restart, Queue);
