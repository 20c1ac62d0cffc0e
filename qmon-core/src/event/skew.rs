//! What is known of an event whose trace comes from several clocks.
//!
//! Each clock is off by a constant, and no two differ by more than the *skew*. Two events are
//! *concurrent* if different clocks have stamped them and their stamps are within the skew, so that
//! either may have come first. Whoever merges the trace finds those events, and gives each event to
//! the run together with its [`Concurrency`].

use super::value::ValueRange;
use crate::value::Bounds;

/// Which clock has stamped an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub struct ClockId(pub u16);

impl ClockId {
    /// A clock that is not known. It is taken to differ from every clock, itself included.
    pub const ANY: ClockId = ClockId(u16::MAX);

    /// Whether the two are known to be one clock.
    pub(crate) fn is(self, other: ClockId) -> bool {
        self == other && self != ClockId::ANY
    }
}

/// What a run is told of the clocks that stamp its trace.
#[derive(Clone, Copy, Debug)]
pub enum Clocks<'a> {
    /// The clocks differ by up to this many nanoseconds, which is not 0. It comes before any event.
    Differ(u64),
    /// The trace has ended. For each clock, by its number, these are bounds on what it reads now.
    Ended(&'a [Bounds<u64>]),
}

/// An event that is stamped near the one that the run is being given, or several of one letter.
#[derive(Clone, Copy, Debug)]
pub struct NearbyEvent {
    /// The nearby event's letter.
    pub letter: u16,
    /// The nearby event's stamp, in nanoseconds. It is meaningful only in
    /// [`Concurrency::same_key`], and only if that lists the events one by one.
    pub time: u64,
    /// At most how many of the events the run has been given already.
    pub earlier: u64,
    /// At most how many of the events the run is yet to be given.
    pub later: u64,
    /// Bounds on the events' values. They mean nothing unless the monitor reads those.
    pub values: ValueRange,
    /// Whether the two events are concurrent, so that either may have come first.
    pub is_concurrent: bool,
}

impl NearbyEvent {
    /// Whether the run is yet to be given the nearby event.
    pub(crate) fn is_later(&self) -> bool {
        self.later > 0
    }
}

/// An event's clock, and the events of its own group that are stamped near it.
#[derive(Clone, Copy, Debug)]
pub struct Concurrency<'a> {
    /// The clock that has stamped the event.
    pub clock: ClockId,
    /// Whether the event counts as lost.
    pub is_lost: bool,
    /// One entry for each letter that occurs within the skew, the event's own included. An entry is
    /// concurrent if any event of its letter is. The event itself is neither earlier nor later.
    pub nearby: &'a [NearbyEvent],
    /// The other events that have the event's key, from twice the skew before it to the skew after
    /// it. If there are too many, there is instead one before and one after for each nearby letter.
    /// It is empty for a call's own key, whose events all have one clock.
    pub same_key: &'a [NearbyEvent],
}

impl Concurrency<'_> {
    /// Whether any event is concurrent with this one.
    #[inline]
    pub(crate) fn has_concurrent_event(&self) -> bool {
        self.nearby.iter().any(|event| event.is_concurrent)
    }
}
