//! The process's one channel, and what its two ends need to know of each other.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, OnceLock, PoisonError};
use std::thread::Thread;
use std::time::Duration;

use qmon_core::event::key_set::KeySet;

use super::{Channel, Host, Ledger};

/// How many calls can be in flight at the ends of a loss, and still be told apart.
const NOTICES: usize = 1 << 16;
pub(crate) const LARGEST_BUFFER: usize = 1 << 24;

pub(crate) static CHANNEL: Channel = Channel::new();
/// Set once, when the monitor thread has started and before any site sends.
pub(crate) static MONITOR_THREAD: OnceLock<MonitorThread> = OnceLock::new();

/// What an emitter does when its buffer is full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overflow {
    /// It waits for the monitor thread. Nothing is lost.
    #[default]
    Wait,
    /// It drops the event, and never waits. Monitors see a gap, and their bounds widen.
    Drop,
}

/// The monitor thread, as emitters see it.
#[derive(Debug)]
pub(crate) struct MonitorThread {
    pub(crate) thread: Thread,
    pub(crate) buffer: usize,
    pub(crate) ledger: Ledger,
    overflow: Overflow,
    process: u32,
    ended: AtomicBool,
    waiting: AtomicUsize,
    // Emitters do not park: that could use up a wake-up meant for the host's own code.
    room: (Mutex<()>, Condvar),
}

impl MonitorThread {
    pub(crate) fn new(thread: Thread, buffer: usize, overflow: Overflow) -> MonitorThread {
        let notices = if overflow == Overflow::Drop { NOTICES } else { 0 };
        MonitorThread {
            thread,
            buffer,
            ledger: Ledger::new(notices, KeySet::BUCKETS as usize),
            overflow,
            process: std::process::id(),
            ended: AtomicBool::new(false),
            waiting: AtomicUsize::new(0),
            room: Default::default(),
        }
    }

    pub(crate) fn is_forked(&self) -> bool {
        self.process != std::process::id()
    }

    pub(crate) fn is_gone(&self) -> bool {
        self.ended.load(Ordering::Relaxed) || self.is_forked()
    }

    pub(crate) fn end(&self) {
        self.ended.store(true, Ordering::Relaxed);
    }

    /// Tells waiting emitters that the rings have been drained.
    pub(crate) fn made_room(&self) {
        // A write, so that either it sees a new waiter or that waiter sees the room.
        if self.waiting.fetch_add(0, Ordering::AcqRel) > 0 {
            drop(self.room.0.lock());
            self.room.1.notify_all();
        }
    }

    /// The same in mid-round, if just one waits. Of several, most would wake up for nothing.
    pub(crate) fn made_some_room(&self) {
        if self.waiting.load(Ordering::Relaxed) == 1 {
            self.made_room();
        }
    }

    fn wait(&self, has_room: impl Fn() -> bool) -> bool {
        self.waiting.fetch_add(1, Ordering::AcqRel);
        while !has_room() && !self.is_gone() {
            self.thread.unpark();
            let lock = self.room.0.lock().unwrap_or_else(PoisonError::into_inner);
            // The timeout is for noticing that the monitor thread has ended.
            drop(self.room.1.wait_timeout_while(lock, Duration::from_millis(50), |()| !has_room()));
        }
        self.waiting.fetch_sub(1, Ordering::Relaxed);
        has_room()
    }
}

/// The channel's view of [`MONITOR_THREAD`].
pub(crate) struct Process;

impl Host for Process {
    fn wake(&self) {
        if let Some(reader) = MONITOR_THREAD.get() {
            reader.thread.unpark();
        }
    }

    fn waits(&self) -> bool {
        MONITOR_THREAD.get().is_some_and(|reader| reader.overflow == Overflow::Wait)
    }

    fn wait(&self, has_room: impl Fn() -> bool) -> bool {
        MONITOR_THREAD.get().is_some_and(|reader| reader.wait(has_room))
    }
}
