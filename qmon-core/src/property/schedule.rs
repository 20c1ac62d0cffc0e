//! When a property must be looked at, if no event comes.

use crate::event::Now;

/// When a property's alarm must be checked again, if no event comes. All times are in nanoseconds.
///
/// An answer that is too early is always safe, and only costs a needless check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schedule {
    /// The time at which to check the property's own alarm. `None` is never.
    pub next_check: Option<u64>,
    /// The time at which the verdict may next change other than by a wait growing, as when a window
    /// forgets a pane. A field that combines this one is checked then. `None` is never.
    pub next_jump: Option<u64>,
    /// The shortest delay from an event to an alert that a timer raises; `u64::MAX` if there is
    /// none. A driver that has no event may sleep for that long. It must not change once the alarm
    /// has first been checked.
    pub min_delay: u64,
}

impl Schedule {
    /// The schedule of a property whose verdict changes only with events.
    pub const NEVER: Schedule = Schedule { next_check: None, next_jump: None, min_delay: u64::MAX };

    /// The schedule of a property whose verdict stays as it is until the time `next_change`.
    #[inline]
    pub const fn at(next_change: Option<u64>, min_delay: u64) -> Schedule {
        Schedule { next_check: next_change, next_jump: next_change, min_delay }
    }

    /// The schedule that is safe for any verdict: one that `is_timed` is checked every few
    /// milliseconds.
    #[inline]
    pub fn polling(is_timed: bool, now: Now) -> Schedule {
        Schedule::at(is_timed.then(|| now.soon()), 0)
    }

    /// The schedule that serves both this one and `other`.
    #[inline]
    #[must_use]
    pub fn and(self, other: Schedule) -> Schedule {
        Schedule {
            next_check: earlier(self.next_check, other.next_check),
            next_jump: earlier(self.next_jump, other.next_jump),
            min_delay: self.min_delay.min(other.min_delay),
        }
    }
}

/// The earlier of two times, where `None` is never.
#[inline]
pub fn earlier(a: Option<u64>, b: Option<u64>) -> Option<u64> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}

/// When to look next at a verdict that may change at the time `jump`: just before it, and then at it.
/// Until a jump the verdict moves one way, so it is at its furthest just before.
#[inline]
pub fn check_time_for_jump(jump: Option<u64>, now: Now) -> Option<u64> {
    jump.map(|jump| if jump.saturating_sub(now.time) > 1 { jump - 1 } else { jump })
}
