//! The process's one channel, and what its two ends need to know of each other.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};
use std::thread::Thread;
use std::time::Duration;

use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::key_set::KeySet;
use qmon_core::event::labels::Labels;
use qmon_core::event::value::Reading;

use super::ring::TAG_BITS;
use super::{Channel, Host, Ledger, Message, familiar};

/// A message's tag has this many bits for the site. Above them are three for the kind of key, and two
/// for that of the value.
pub(crate) const INDEX_BITS: u32 = TAG_BITS - 5;
const VALUE_SHIFT: u32 = TAG_BITS - 2;
const INTEGER: u32 = 1;
const FLOAT: u32 = 2;
/// The event counts as lost, and has no value.
const LOST: u32 = 3;
/// The number of the first labels in a batch that came in a pocket.
pub(crate) const FIRST_POCKETED: u32 = 1 << u16::BITS;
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

impl Message {
    #[inline]
    pub(crate) fn event(site: u32, key: Key, value: Reading, time: u64) -> Message {
        let ((kind, key), (form, value)) = (
            key.into_parts(),
            match value {
                Reading::None => (0, 0),
                Reading::Integer(integer) => (INTEGER, integer),
                Reading::Float(float) => (FLOAT, float.to_bits() as i64),
            },
        );
        let tag = form << VALUE_SHIFT | (kind as u32) << INDEX_BITS | site;
        Message { tag, labels: 0, key, value, time }
    }

    pub(crate) fn lost(self) -> Message {
        Message { tag: self.tag | LOST << VALUE_SHIFT, ..self }
    }

    #[inline]
    pub(crate) fn is_lost(&self) -> bool {
        self.tag >> VALUE_SHIFT == LOST
    }

    #[inline]
    pub(crate) fn value(&self) -> Reading {
        match self.tag >> VALUE_SHIFT {
            INTEGER => Reading::Integer(self.value),
            FLOAT => Reading::Float(f64::from_bits(self.value as u64)),
            _ => Reading::None,
        }
    }

    /// Its labels, among those of its batch.
    #[inline]
    pub(crate) fn labels<'a>(&self, all: &'a [Arc<Labels>]) -> Option<&'a Labels> {
        match u16::try_from(self.labels) {
            Ok(0) => None,
            Ok(number) => familiar::labels(number),
            Err(_) => self.pocketed(all).map(|labels| &**labels),
        }
    }

    /// The same, if they came in a pocket.
    #[inline]
    pub(crate) fn pocketed<'a>(&self, all: &'a [Arc<Labels>]) -> Option<&'a Arc<Labels>> {
        all.get(self.labels.checked_sub(FIRST_POCKETED)? as usize)
    }

    #[inline]
    pub(crate) fn site(&self) -> u32 {
        self.tag & ((1 << INDEX_BITS) - 1)
    }

    #[inline]
    pub(crate) fn key(&self) -> Key {
        let kind = KeyKind::of((self.tag >> INDEX_BITS & 7) as u8);
        Key::from_parts(kind, self.key)
    }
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
