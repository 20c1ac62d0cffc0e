//! When the monitor thread looks at the rings.
//!
//! Each wake-up costs processor time, and one that an emitter causes costs it a system call. So the
//! thread takes events in batches while they come, and asks to be woken only once they have stopped.

use std::thread;
use std::time::Duration;

use crate::channel::Consumer;
use crate::channel::clock;

/// After a round with this many messages the thread polls again at once, since more will have come
/// meanwhile.
const BUSY_ROUND: u64 = 256;

/// The time between polls, in nanoseconds. An emitter whose ring is half full cuts it short.
const POLL_INTERVAL: u64 = 20_000_000;
/// A monitor with a shorter deadline reduces the interval to that, but not below this many
/// nanoseconds.
const MIN_POLL_INTERVAL: u64 = 2_000_000;
/// After this many nanoseconds with no event, the thread asks to be woken instead of polling.
const IDLE_AFTER: u64 = 10_000_000;

/// What decides how long the thread sleeps after a round. Times are nanoseconds on the runtime's
/// clock.
pub(super) struct RoundSummary {
    /// When the round began.
    pub(super) began: u64,
    /// The number of messages that the round delivered, plus 1 if it had a gap.
    pub(super) found: u64,
    /// When a subscriber next has work to do if no event comes, or `None` if none has.
    pub(super) due: Option<u64>,
    /// The shortest delay from a new event to an alert that a timer raises; `u64::MAX` if there is
    /// none.
    pub(super) min_alert_delay: u64,
}

/// Decides when the monitor thread polls next.
#[derive(Debug, Default)]
pub(super) struct PollSchedule {
    /// When the last round that found anything began.
    last_event: u64,
    /// When the thread asked to be woken, if nothing has come since.
    wake_up_requested_at: Option<u64>,
}

impl PollSchedule {
    /// Parks the thread until its next round is due, or until it is woken.
    pub(super) fn sleep(
        &mut self,
        consumer: &Consumer,
        RoundSummary { began, found, due, min_alert_delay }: RoundSummary,
    ) {
        if found > 0 {
            self.last_event = began;
            if self.wake_up_requested_at.take().is_some() {
                consumer.cancel_wake_up();
            }
        }
        if found >= BUSY_ROUND {
            return;
        }
        let mut next_poll = began + min_alert_delay.clamp(MIN_POLL_INTERVAL, POLL_INTERVAL);
        if began - self.last_event > IDLE_AFTER {
            match (consumer.request_wake_up(), self.wake_up_requested_at) {
                // The request has stood for long enough that no message can have slipped past it.
                (true, Some(requested_at)) if began >= requested_at + MIN_POLL_INTERVAL / 2 => {
                    next_poll = u64::MAX
                }
                (true, Some(_)) => {}
                _ => self.wake_up_requested_at = Some(clock::now()),
            }
        }
        match due.map_or(next_poll, |due| due.min(next_poll)) {
            u64::MAX => thread::park(),
            until => thread::park_timeout(Duration::from_nanos(until.saturating_sub(clock::now()))),
        }
    }
}
