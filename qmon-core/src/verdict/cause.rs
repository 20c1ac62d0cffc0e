//! Why a verdict is wide, infinite or suspect.

use core::fmt;
use core::ops::{BitOr, BitOrAssign};

/// A reason why a verdict's bounds differ, why it is infinite, or why it is suspect.
///
/// Its `Display` is a short explanation for a reader of the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Cause {
    /// Some events were lost before they reached the monitor.
    Lost,
    /// More was in flight at once than the field's `capacity` allows.
    Capacity,
    /// A number became too large for its type.
    Overflow,
    /// The monitor no longer runs, so it does not know what has happened since.
    Stopped,
    /// A second request came with the key of one that was still pending, which makes the verdict ∞.
    RepeatedRequest,
    /// The monitor was given too few registers or states to be exact here.
    Budget,
    /// A request is pending, and a verdict that approaches from above must assume that it is never
    /// answered.
    Pending,
    /// The window's edge cuts through a pane, so the samples of that pane may or may not count.
    WindowEdge,
    /// A quantile is known only to within a bucket of its histogram.
    Bucket,
    /// The replayed file was cut off, and the verdict is on the part before the cut.
    CutOff,
    /// The formula holds on every trace, which is almost surely a mistake.
    AlwaysTrue,
    /// The formula fails on every trace, which is almost surely a mistake.
    AlwaysFalse,
    /// A float could not hold a sum or a value exactly, so the bounds were rounded outwards.
    Rounding,
    /// A `tracing` filter may be keeping the field's events from the monitor, which has not yet
    /// seen one come through.
    Filtered,
    /// The clocks of several processes may differ by enough to affect this verdict.
    Skew,
    /// A collector is not hearing from one of its processes, or has not yet heard from any.
    Absent,
}

impl Cause {
    /// Every cause, in the order in which a verdict lists them.
    const ALL: &[Cause] = &[
        Cause::Lost,
        Cause::Capacity,
        Cause::Overflow,
        Cause::Stopped,
        Cause::RepeatedRequest,
        Cause::Budget,
        Cause::Pending,
        Cause::CutOff,
        Cause::WindowEdge,
        Cause::Bucket,
        Cause::AlwaysTrue,
        Cause::AlwaysFalse,
        Cause::Rounding,
        Cause::Filtered,
        Cause::Skew,
        Cause::Absent,
    ];
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Cause::Lost => "events were lost",
            Cause::Capacity => "more was in flight than `capacity` allows",
            Cause::Overflow => "a number overflowed its type",
            Cause::Budget => "it has too few registers or states to be exact here",
            Cause::Pending => "a request is pending, and may never be answered",
            Cause::AlwaysTrue => "the formula is always true; does the alphabet need `events(…)`?",
            Cause::AlwaysFalse => "the formula is always false; mind that exactly one event holds at each step",
            Cause::WindowEdge => "the window's edge cuts through a pane; more `panes` narrow the bounds",
            Cause::Rounding => "floats were rounded",
            Cause::Bucket => "a quantile is known to within its `accuracy`",
            Cause::CutOff => "the file was cut off, and was replayed up to there",
            Cause::Filtered => "a global `tracing` filter may hide its events; filter each layer instead, or give the rule its `level` and `target`",
            Cause::Stopped => "the monitor has stopped",
            Cause::Skew => "the processes' clocks may differ by the skew",
            Cause::Absent => "the collector is not hearing from a process",
            Cause::RepeatedRequest => {
                "a second request came on a pending key; add keys, or choose a reading with `repeat`"
            }
        })
    }
}

/// A set of causes, with one bit for each [`Cause`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Causes(u32);

const _: () = assert!(Cause::ALL.len() <= u32::BITS as usize, "each cause needs a bit");

impl Causes {
    pub(crate) const NONE: Causes = Causes(0);

    pub(crate) fn contains(self, cause: Cause) -> bool {
        self.0 & Causes::from(cause).0 != 0
    }

    pub(crate) fn without(self, cause: Cause) -> Causes {
        Causes(self.0 & !Causes::from(cause).0)
    }

    /// Keeps only the causes that are worth reporting even if the verdict is exact: those that say
    /// that a formula is trivial.
    pub(crate) fn lasting(self) -> Causes {
        Causes(self.0 & (Causes::from(Cause::AlwaysTrue) | Cause::AlwaysFalse).0)
    }

    /// The causes in the set, always in the same order.
    pub fn iter(self) -> impl Iterator<Item = Cause> {
        Cause::ALL.iter().copied().filter(move |&cause| self.contains(cause))
    }

    /// Whether the set has a cause that a property's declared guarantee does not allow for.
    #[inline]
    pub(crate) fn weakens_guarantee(self) -> bool {
        let weakening = Causes::from(Cause::Lost)
            | Cause::Capacity
            | Cause::Overflow
            | Cause::Stopped
            | Cause::Filtered
            | Cause::Skew
            | Cause::Absent;
        self.0 & weakening.0 != 0
    }
}

impl From<Cause> for Causes {
    #[inline]
    fn from(cause: Cause) -> Self {
        Causes(1 << cause as u32)
    }
}

impl<C: Into<Causes>> BitOr<C> for Causes {
    type Output = Causes;

    #[inline]
    fn bitor(self, other: C) -> Causes {
        Causes(self.0 | other.into().0)
    }
}

impl<C: Into<Causes>> BitOrAssign<C> for Causes {
    #[inline]
    fn bitor_assign(&mut self, other: C) {
        *self = *self | other;
    }
}

impl fmt::Debug for Causes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}
