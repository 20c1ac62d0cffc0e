//! The process's one channel, and what emitting threads need to know of the monitor thread that
//! drains it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, OnceLock, PoisonError};
use std::thread::Thread;
use std::time::Duration;

use qmon_core::event::key_set::KeySet;

use super::{Channel, ConsumerControl, LossLog};

/// The capacity of the loss log: how many calls can be in flight at the two ends of a loss, and
/// still be told apart.
const LOSS_RECORDS: usize = 1 << 16;
/// The largest capacity of a ring, in events.
pub(crate) const MAX_BUFFER: usize = 1 << 24;

pub(crate) static CHANNEL: Channel = Channel::new();
/// Set once, when the monitor thread has started and before any site sends.
pub(crate) static MONITOR_THREAD: OnceLock<MonitorThread> = OnceLock::new();

/// What an emitter does when its buffer is full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overflow {
    /// The emitter waits for the monitor thread. Nothing is lost.
    #[default]
    Wait,
    /// The emitter drops the event, and never waits. Monitors see a gap, and their bounds widen.
    Drop,
}

/// The monitor thread, as emitters see it.
#[derive(Debug)]
pub(crate) struct MonitorThread {
    pub(crate) thread: Thread,
    /// The capacity of each thread's ring, in events.
    pub(crate) buffer: usize,
    pub(crate) loss_log: LossLog,
    overflow: Overflow,
    /// The process in which the thread was started.
    process_id: u32,
    /// Set if the thread has unwound. It guards no other data, so accesses are relaxed.
    ended: AtomicBool,
    /// The number of emitters that are waiting for room.
    waiters: AtomicUsize,
    /// Emitters wait on this for room. They do not park, since that could use up a wake-up that
    /// was meant for the program's own code.
    room: Condvar,
    room_lock: Mutex<()>,
}

impl MonitorThread {
    pub(crate) fn new(thread: Thread, buffer: usize, overflow: Overflow) -> MonitorThread {
        // An emitter that waits drops no message, and so needs no records.
        let records = if overflow == Overflow::Drop { LOSS_RECORDS } else { 0 };
        MonitorThread {
            thread,
            buffer,
            loss_log: LossLog::new(records, KeySet::BUCKETS as usize),
            overflow,
            process_id: std::process::id(),
            ended: AtomicBool::new(false),
            waiters: AtomicUsize::new(0),
            room: Condvar::new(),
            room_lock: Mutex::new(()),
        }
    }

    /// Whether the caller is in a forked child, which has no monitor thread.
    pub(crate) fn is_forked(&self) -> bool {
        self.process_id != std::process::id()
    }

    /// Whether nothing will ever drain the channel again in this process.
    pub(crate) fn is_gone(&self) -> bool {
        self.ended.load(Ordering::Relaxed) || self.is_forked()
    }

    pub(crate) fn mark_ended(&self) {
        self.ended.store(true, Ordering::Relaxed);
    }

    /// Tells waiting emitters that the rings have been drained.
    pub(crate) fn announce_room(&self) {
        // This is a write, so that either it sees a new waiter or that waiter sees the room.
        if self.waiters.fetch_add(0, Ordering::AcqRel) > 0 {
            // With the lock taken once, no waiter is between its test and its wait.
            drop(self.room_lock.lock());
            self.room.notify_all();
        }
    }

    /// Tells a waiting emitter of the room in the middle of a round, if it is the only one. Of
    /// several, most would wake up to find their own rings still full.
    pub(crate) fn announce_room_to_lone_waiter(&self) {
        if self.waiters.load(Ordering::Relaxed) == 1 {
            self.announce_room();
        }
    }

    /// Blocks until `has_room` holds or the monitor thread is gone, and returns whether there is
    /// room.
    fn wait(&self, has_room: impl Fn() -> bool) -> bool {
        // This pairs with the write in `announce_room`.
        self.waiters.fetch_add(1, Ordering::AcqRel);
        while !has_room() && !self.is_gone() {
            self.thread.unpark();
            let lock = self.room_lock.lock().unwrap_or_else(PoisonError::into_inner);
            // The timeout is for noticing that the monitor thread has ended.
            drop(self.room.wait_timeout_while(lock, Duration::from_millis(50), |()| !has_room()));
        }
        self.waiters.fetch_sub(1, Ordering::Relaxed);
        has_room()
    }
}

/// The [`ConsumerControl`] of [`CHANNEL`], which forwards to [`MONITOR_THREAD`].
pub(crate) struct GlobalConsumer;

impl ConsumerControl for GlobalConsumer {
    fn wake(&self) {
        if let Some(monitor_thread) = MONITOR_THREAD.get() {
            monitor_thread.thread.unpark();
        }
    }

    fn waits_when_full(&self) -> bool {
        MONITOR_THREAD.get().is_some_and(|monitor_thread| monitor_thread.overflow == Overflow::Wait)
    }

    fn wait(&self, has_room: impl Fn() -> bool) -> bool {
        MONITOR_THREAD.get().is_some_and(|monitor_thread| monitor_thread.wait(has_room))
    }
}
