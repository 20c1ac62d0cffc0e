//! The sending side.

use std::sync::Arc;
use std::sync::atomic::compiler_fence;

use qmon_core::event::labels::Labels;

use super::atomic::Ordering;
use super::ring::{Message, Ring, Slot};
use super::{ASLEEP, Channel, TICKET};

/// How far ahead to fetch slots. The consumer's core has them from the last lap.
const PREFETCH: u64 = 32;

/// What a producer needs from the program around the channel.
pub(crate) trait Host {
    /// Wakes the consumer.
    fn wake(&self);

    /// Whether a producer waits when its ring is full.
    fn waits(&self) -> bool;

    /// Blocks until `has_room`, and returns true; or returns false if the consumer is gone.
    fn wait(&self, has_room: impl Fn() -> bool) -> bool;
}

/// One thread's way into the channel. Only one thread at a time may use it and its copies.
#[derive(Clone, Copy)]
pub(crate) struct Producer<'c> {
    channel: &'c Channel,
    ring: &'c Ring,
}

impl<'c> Producer<'c> {
    pub(super) fn new(channel: &'c Channel, ring: &'c Ring) -> Self {
        Producer { channel, ring }
    }

    /// Hands the ring back. What it holds is still delivered.
    pub(crate) fn release(self) {
        self.ring.disown();
    }

    /// Sends a message that has been stamped, unless [`send`](Self::send) has more to do than that.
    #[inline]
    pub(crate) fn try_send(
        self,
        message: Message,
        labels: Option<&Arc<Labels>>,
        host: &impl Host,
    ) -> bool {
        let writer = &self.ring.writer;
        // The clock is no atomic, so nothing else keeps its reading before this look at the losses.
        compiler_fence(Ordering::SeqCst);
        // Relaxed: a loss that happens before this send is seen by coherence alone.
        let is_clear = writer.tail.load(Ordering::Relaxed) < writer.limit.load(Ordering::Relaxed)
            && self.channel.lost.load(Ordering::Relaxed) == writer.lost.load(Ordering::Relaxed);
        if is_clear {
            self.pocket(labels);
            self.push(message, host);
        }
        is_clear
    }

    pub(crate) fn has_room(self) -> bool {
        self.ring.len() < self.ring.capacity
    }

    /// Gives labels to the next message.
    #[inline(always)]
    fn pocket(self, labels: Option<&Arc<Labels>>) {
        if let Some(labels) = labels {
            let next = self.ring.index(self.ring.writer.tail.load(Ordering::Relaxed));
            self.ring.pockets.put((next, self.ring.slots() as usize), labels);
        }
    }

    /// Comes before a message with labels. An allocator may emit, so nothing is allocated in mid-send.
    #[cfg(not(loom))]
    pub(crate) fn open_pockets(self) {
        self.ring.pockets.open(self.ring.slots() as usize);
    }

    /// Writes a message into a slot that is known to be free.
    #[inline]
    fn push(self, message: Message, host: &impl Host) {
        let tail = self.ring.writer.tail.load(Ordering::Relaxed);
        // Loads wait for the ticket, so they go first.
        let (slot, ahead) = (self.ring.slot(tail), self.ring.slot(tail + PREFETCH));
        // Release: a consumer whose cut is past this ticket sees every send that came before it.
        let counter = self.channel.tickets.fetch_add(TICKET, Ordering::Release);
        slot.write(counter / TICKET, message);
        // Release: publishes the slot.
        self.ring.writer.tail.store(tail + 1, Ordering::Release);
        ahead.prefetch();
        if counter & ASLEEP != 0 {
            self.channel.wake(host);
        }
    }

    /// Sends a message, or returns false if it cannot; the caller then counts the loss.
    ///
    /// Waiting for room must not count towards a response time. So `message` is made, and its
    /// time taken, after any wait; but one that `ends_wait` goes into a spare slot before it.
    pub(crate) fn send(
        self,
        ends_wait: bool,
        message: impl FnOnce() -> Message,
        labels: Option<&Arc<Labels>>,
        host: &impl Host,
    ) -> bool {
        let ring = self.ring;
        let has_room = || self.has_room();
        let len = ring.len();
        let full = len >= ring.capacity;
        if full && !host.waits() {
            return false;
        }
        let early = full && ends_wait && len + 2 <= ring.slots();
        if full && !early && !host.wait(has_room) {
            return false;
        }

        let message = message();
        compiler_fence(Ordering::SeqCst);
        // Acquire: the events before those losses then hold earlier tickets than this note.
        let lost = self.channel.lost.load(Ordering::Acquire);
        if lost != ring.writer.lost.load(Ordering::Relaxed) {
            ring.writer.lost.store(lost, Ordering::Relaxed);
            self.push(Message { tag: Slot::LOSSES, key: lost, ..Message::default() }, host);
        }
        self.pocket(labels);
        self.push(message, host);
        if early {
            host.wait(has_room);
        }

        // The fast path runs to the half-way mark, where the consumer is called, and then to the end.
        let len = ring.len();
        let half = ring.capacity / 2;
        if len >= half {
            host.wake();
        }
        let head = ring.writer.tail.load(Ordering::Relaxed) - len;
        let limit = head + if len >= half { ring.capacity } else { half };
        ring.writer.limit.store(limit, Ordering::Relaxed);
        true
    }
}
