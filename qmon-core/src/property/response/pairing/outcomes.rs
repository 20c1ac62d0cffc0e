//! What a pairing tells the property that it serves.
//!
//! All waits and positions are in the pairing's unit, steps or nanoseconds.

use super::requests::Request;
use crate::event::Now;
use crate::value::wide::Wide;
use crate::verdict::cause::{Cause, Causes};

/// Bounds on the wait of one request. They differ by the steps that may have been lost within the
/// wait, or by the skew.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WaitBounds {
    pub(crate) lower: u64,
    pub(crate) upper: Wide,
}

impl WaitBounds {
    /// The bounds of a wait that is known exactly.
    #[inline]
    pub(crate) fn exact(wait: u64) -> WaitBounds {
        WaitBounds { lower: wait, upper: wait.into() }
    }

    #[inline]
    pub(crate) fn is_exact(self) -> bool {
        self.upper == self.lower.into()
    }
}

/// Some waits that may not exist, and of which only upper bounds are known.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub(crate) struct UncertainWaits {
    /// There are at most this many.
    pub(crate) count: u64,
    /// None is longer than this.
    pub(crate) longest: Wide,
    /// Why no more is known.
    pub(crate) causes: Causes,
}

/// Whether a certain request is the very one that is in flight in the true trace.
///
/// It may not be if an earlier request of its key was lost or is in doubt. The next answer then ends
/// that request's wait, which is longer than the one that was measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Identity {
    /// The request is the one that is in flight.
    Known,
    /// The request is the one that is in flight, unless it is an exception. Of all requests that get
    /// this identity in the whole run, at most this many are exceptions.
    KnownExceptFor(u64),
    /// The request may stand for an earlier one.
    Unknown,
}

/// What an answer has ended, or may have ended, when that is not one exact wait.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct UncertainAnswer {
    /// The wait since the seen request that the answer matches. With `None` there is no such
    /// request, and the answer may have ended no wait at all.
    pub(crate) own_wait: Option<WaitBounds>,
    /// The longest wait that the answer may have ended, be that the wait of an unseen request.
    pub(crate) longest: Wide,
    /// The identity of the matched request, if that was a certain one. With `None`, the property has
    /// already been told that the request is [`unmeasured`](Outcomes::unmeasured).
    pub(crate) identity: Option<Identity>,
    /// Why the wait is not exact.
    pub(crate) causes: Causes,
}

impl UncertainAnswer {
    /// The answer to a certain request of known identity, before the skew is allowed for.
    pub(super) fn exact(wait: u64) -> UncertainAnswer {
        UncertainAnswer {
            own_wait: Some(WaitBounds::exact(wait)),
            longest: wait.into(),
            identity: Some(Identity::Known),
            causes: Causes::NONE,
        }
    }

    /// Allows for the matched request's wait to be off by `clock_error` nanoseconds either way.
    pub(super) fn widened(self, clock_error: u64) -> UncertainAnswer {
        let own_wait = self.own_wait.map(|wait| WaitBounds {
            lower: wait.lower.saturating_sub(clock_error),
            upper: wait.upper + Wide::from(clock_error),
        });
        UncertainAnswer {
            own_wait,
            longest: own_wait.map_or(0, |wait| wait.upper).max(self.longest),
            identity: self.identity,
            causes: if clock_error > 0 { self.causes | Cause::Skew } else { self.causes },
        }
    }
}

/// How long some request that is in doubt has certainly waited.
#[derive(Clone, Copy, Debug)]
pub struct ProvenWait {
    pub(crate) wait: u64,
    /// Whether the property may be given the same wait at another time too, whole or in part. That
    /// is harmless to a maximum, but a sum must then leave this one out.
    pub(crate) may_recur: bool,
}

/// Receives what a pairing makes of each event. Each default ignores what it is told.
///
/// While nothing is in doubt and there is one clock, an answer calls [`completed`](Self::completed)
/// and then [`waited_at_least`](Self::waited_at_least). Otherwise
/// [`answered_in_doubt`](Self::answered_in_doubt) may take the place of the first.
///
/// Only the fast path is compiled for each implementation. The others take a trait object, which
/// keeps the code of a monitor small.
pub(crate) trait Outcomes {
    /// Whether a repeated request makes the verdict ∞ for good.
    ///
    /// A lost call then need not put a certain request in doubt. To end that request's wait, the
    /// call would have had to repeat its key first, and any lower bound holds of ∞.
    #[inline(always)]
    fn repeat_is_final(&self) -> bool {
        false
    }

    /// Whether the property forgets its samples by steps, so that it matters between which two steps
    /// a lost event lies.
    fn has_window_of_steps(&self) -> bool {
        false
    }

    /// The shortest wait that could change the property. The fast path may skip the calls for a
    /// shorter one. It must be below `u64::MAX`.
    #[inline]
    fn shortest_relevant_wait(&self) -> u64 {
        0
    }

    /// Whether a wait of this length is past the property's deadline, and so raises an alert.
    fn is_late(&self, _wait: u64) -> bool {
        false
    }

    /// An answer has ended a wait of exactly this length.
    #[inline]
    fn completed(&mut self, _wait: u64, _now: Now) {}

    /// An answer has come whose wait may not be exact, or which may have ended none.
    fn answered_in_doubt(&mut self, _answer: UncertainAnswer, _now: Now) {}

    /// An answer shows that `request` has waited for at least `wait`. This adds no sample, and only
    /// lets an alert name the request. `has_alerted` says whether it may have raised one already.
    #[inline]
    fn waited_at_least(&mut self, _request: &Request, _wait: u64, _has_alerted: bool) {}

    /// A request was cancelled or restarted, after this wait by the stamps. `is_late` says whether it
    /// had been marked as late. This matters only under skew, so the fast path may skip it.
    fn abandoned(&mut self, _wait: u64, _is_late: bool, _now: Now) {}

    /// `request` has come on a key that is certainly pending. `has_alerted` says whether the earlier
    /// request may have raised its alert. The fast path may skip this call, unless the policy is
    /// `Repeat::Infinite`.
    fn repeated(&mut self, _request: &Request, _has_alerted: bool, _now: Now) {}

    /// A request has come on a key that may be pending.
    fn possibly_repeated(&mut self, _causes: Causes, _now: Now) {}

    /// A request that is in doubt has waited this long, which the pairing may not be able to prove
    /// again. The property keeps it as a lower bound.
    fn proven(&mut self, _wait: ProvenWait, _now: Now) {}

    /// Up to `count` more requests are not measured to their ends. They started by the position
    /// `latest_start`, or with `None` by the next time that the run is given.
    fn unmeasured(&mut self, _count: u64, _latest_start: Option<u64>, _cause: Cause) {}

    /// A doubt has ended. Its `waits` were all over by `now`, or by the time `until` if there is one.
    fn doubt_ended(&mut self, _waits: UncertainWaits, _until: Option<u64>, _now: Now) {}
}

/// The receiver for a property that needs no waits.
pub(crate) struct IgnoreOutcomes;

impl Outcomes for IgnoreOutcomes {}
