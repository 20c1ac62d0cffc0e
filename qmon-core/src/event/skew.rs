//! What is known of an event whose trace comes from several clocks.
//!
//! Each clock is off by a constant, and no two by more than the *skew*. Two events are *rivals* if
//! they have different clocks and stamps within the skew, so that either may have come first.

use crate::value::Bounds;

/// Which clock has stamped an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub struct ClockId(pub u16);

impl ClockId {
    /// It may be any, and so is taken to differ from every one.
    pub const ANY: ClockId = ClockId(u16::MAX);

    pub(crate) fn is(self, other: ClockId) -> bool {
        self == other && self != ClockId::ANY
    }
}

/// What a run is told of its clocks.
#[derive(Clone, Copy, Debug)]
pub enum Clocks<'a> {
    /// Before any event: they differ by up to so many nanoseconds, which is not 0.
    Differ(u64),
    /// After the last: what each may read now, by its number.
    Ended(&'a [Bounds<u64>]),
}

/// An event that is stamped near another.
#[derive(Clone, Copy, Debug)]
pub struct Neighbour {
    /// Its name.
    pub letter: u16,
    /// Its stamp.
    pub time: u64,
    /// Whether the run is yet to be given it.
    pub is_later: bool,
    /// Whether the two are rivals.
    pub is_rival: bool,
}

/// The events around one, in its own group.
#[derive(Clone, Copy, Debug)]
pub struct Company<'a> {
    /// The event's own.
    pub clock: ClockId,
    /// Whether the event counts as lost.
    pub is_lost: bool,
    /// One for each letter within the skew, its own included. It is a rival if any of them is.
    pub letters: &'a [Neighbour],
    /// The others with its key, from twice the skew before it to the skew after. If those are too
    /// many, there is one before and one after for each of the `letters`.
    pub kin: &'a [Neighbour],
}
