//! When the monitor thread looks at the rings.
//!
//! Each wake-up costs processor time, and one that an emitter causes costs it a system call. So the
//! thread takes events in batches while they come, and asks to be woken only once they have stopped.

use std::thread;
use std::time::Duration;

use crate::channel::Consumer;
use crate::channel::clock;

/// After a round of so many messages it looks again at once, since more will have come meanwhile.
const DENSE: u64 = 256;
// The rest are in nanoseconds.
/// The time between looks. An emitter whose ring is half full cuts it short.
const POLL: u64 = 20_000_000;
/// A shorter deadline brings that down to its own length, but no further than this.
const QUICKEST_POLL: u64 = 2_000_000;
/// The silence after which the thread asks to be woken.
const LINGER: u64 = 10_000_000;

/// What a look at the rings has left.
pub(super) struct Round {
    pub(super) began: u64,
    /// The messages and gaps that it found.
    pub(super) found: u64,
    /// When a subscriber needs its next turn.
    pub(super) due: Option<u64>,
    /// How soon after a new event one may need it.
    pub(super) notice: u64,
}

#[derive(Debug, Default)]
pub(super) struct Pace {
    last_event: u64,
    /// When it asked to be woken, if nothing has come since.
    asked: Option<u64>,
}

impl Pace {
    pub(super) fn pause(
        &mut self,
        consumer: &Consumer,
        Round { began, found, due, notice }: Round,
    ) {
        if found > 0 {
            self.last_event = began;
            self.asked.take().into_iter().for_each(|_| consumer.stay_awake());
        }
        if found >= DENSE {
            return;
        }
        let mut look = began + notice.clamp(QUICKEST_POLL, POLL);
        if began - self.last_event > LINGER {
            match (consumer.ask_to_be_woken(), self.asked) {
                (true, Some(asked)) if began >= asked + QUICKEST_POLL / 2 => look = u64::MAX,
                (true, Some(_)) => {}
                _ => self.asked = Some(clock::now()),
            }
        }
        match due.map_or(look, |due| due.min(look)) {
            u64::MAX => thread::park(),
            until => thread::park_timeout(Duration::from_nanos(until.saturating_sub(clock::now()))),
        }
    }
}
