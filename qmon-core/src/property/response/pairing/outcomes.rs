//! What the pairing tells the property that it serves.

use super::requests::Request;
use crate::event::Now;
use crate::value::wide::Wide;
use crate::verdict::cause::{Cause, Causes};

/// Up to `count` waits, of which only a limit is known.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub(crate) struct Unknown {
    pub(crate) count: u64,
    pub(crate) longest: Wide,
    pub(crate) causes: Causes,
}

/// Whether a certain request is the very one that is in flight, or stands for an earlier one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    Itself,
    /// It is itself, unless it is one of at most this many in the run.
    Mostly(u64),
    Unknown,
}

/// A wait that an answer has ended, or may have, while there is doubt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Answered {
    /// If it certainly ended one, that request's own wait: without lost steps, and with them.
    pub(crate) own: Option<(u64, Wide)>,
    /// The longest wait that it may have ended, be that an unseen request's.
    pub(crate) longest: Wide,
    /// That of the request, if it was a certain one.
    pub(crate) standing: Option<Standing>,
    pub(crate) causes: Causes,
}

/// Receives what the pairing makes of each event. By default it ignores that.
pub(crate) trait Outcomes {
    /// Whether a repeated request makes the verdict ∞ for good. A call then bounds it from below
    /// until its own answer comes, even if lost calls had its key.
    const REPEAT_IS_FINAL: bool = false;

    /// An answer after a shorter wait than this would change nothing. It is below `u64::MAX`.
    #[inline]
    fn least_of_note(&self) -> u64 {
        0
    }

    /// Whether a wait of this length raises an alert.
    fn is_late(&self, _wait: u64) -> bool {
        false
    }

    /// An answer has ended a wait of exactly this length.
    #[inline]
    fn completed(&mut self, _wait: u64, _now: Now) {}

    /// An answer has come while there is doubt.
    fn answered(&mut self, _answered: Answered, _now: Now) {}

    /// Besides either of those: `request` is known to have waited for at least `wait`.
    #[inline]
    fn ended(&mut self, _request: &Request, _wait: u64, _reported: bool) {}

    /// A request that had not been passed was cancelled or restarted, after this wait by the stamps.
    fn abandoned(&mut self, _wait: u64) {}

    /// The key of `request` was pending, with a request that has been `reported` or not.
    fn repeated(&mut self, _request: &Request, _reported: bool, _now: Now) {}

    /// A request's key may have been pending.
    fn perhaps_repeated(&mut self, _causes: Causes, _now: Now) {}

    /// A request that is now in doubt has waited this long. If the wait is `told_again`, it may be
    /// part of one that is told of later too.
    fn proven(&mut self, _wait: u64, _told_again: bool, _now: Now) {}

    /// Up to `count` more requests are not timed. They started by the position `last`, or if that is
    /// unknown by the next time.
    fn untimed(&mut self, _count: u64, _last: Option<u64>, _cause: Cause) {}

    /// Some waits that were in doubt have all ended, by now or by the time `until`.
    fn closed(&mut self, _waits: Unknown, _until: Option<u64>, _now: Now) {}
}

/// For whoever needs none of that.
pub(crate) struct Ignore;

impl Outcomes for Ignore {}
