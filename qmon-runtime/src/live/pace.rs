//! When the monitor thread looks at the rings.
//!
//! Each look takes cache lines from the emitters, and each wake-up costs an emitter a system call.
//! So the thread takes events in batches while they come, and sleeps only once they have stopped.

use std::thread;
use std::time::Duration;

use crate::channel::Consumer;
use crate::channel::clock;

// All in nanoseconds.
/// Events closer together than this would fill a ring in the time that waking up takes.
const DENSE: u64 = 100;
/// The time between looks while they are.
const SPIN: u64 = 8_000;
/// How long it stays up after that, or after waking an emitter. Waking can take longer than a ring
/// takes to fill, and then the two would sleep by turns.
const GRACE: u64 = 500_000;
/// The time between looks once that is over. An emitter whose ring is half full cuts it short.
const POLL: u64 = 2_000_000;
/// The same while events are closer together than [`STEADY`]. The host is busy then, and each
/// wake-up takes a core from it.
const BUSY_POLL: u64 = 20_000_000;
const STEADY: u64 = 100_000;
/// The silence after which the thread sleeps until it is woken.
const LINGER: u64 = 10_000_000;

#[derive(Debug, Default)]
pub(super) struct Pace {
    last_round: u64,
    last_event: u64,
    stay_up_until: u64,
}

impl Pace {
    /// Expects dense events soon after `now`.
    pub(super) fn stay_up(&mut self, now: u64) {
        self.stay_up_until = now + GRACE;
    }

    /// Pauses after a round that began at `began` and found `messages`, until `due` at the latest.
    pub(super) fn pause(
        &mut self,
        consumer: &Consumer,
        began: u64,
        messages: u64,
        due: Option<u64>,
    ) {
        let interval = began - std::mem::replace(&mut self.last_round, began);
        if messages > 0 {
            self.last_event = began;
        }
        let closer_than = |spacing| messages > 1 && messages * spacing >= interval;
        if closer_than(DENSE) {
            self.stay_up(began);
        } else if began < self.stay_up_until {
            // The emitter may be waiting for this core.
            thread::yield_now();
        }
        if began < self.stay_up_until {
            while clock::now() < began + SPIN {
                std::hint::spin_loop();
            }
            return;
        }
        let left = due.map(|due| due.saturating_sub(clock::now()));
        if began - self.last_event > LINGER && consumer.try_sleep() {
            match left {
                Some(left) => thread::park_timeout(Duration::from_nanos(left)),
                None => thread::park(),
            }
            consumer.stay_awake();
        } else {
            let poll = if closer_than(STEADY) { BUSY_POLL } else { POLL };
            thread::park_timeout(Duration::from_nanos(left.unwrap_or(poll).min(poll)));
        }
    }
}
