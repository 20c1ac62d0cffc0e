//! The sending side.

use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::compiler_fence;

use qmon_core::event::labels::Labels;

use super::atomic::Ordering;
use super::ring::{LABELLED, Message, RING_BITS, Ring, Slot};
use super::{ASLEEP, Channel, TICKET};

/// What a producer needs from the program around the channel.
pub(crate) trait Host {
    /// Wakes the consumer.
    fn wake(&self);

    /// In a model, where there is no time, what stands for it.
    #[cfg(loom)]
    fn let_time_pass(&self);

    /// Whether a producer waits when its ring is full.
    fn waits(&self) -> bool;

    /// Blocks until `has_room`, and returns true; or returns false if the consumer is gone.
    fn wait(&self, has_room: impl Fn() -> bool) -> bool;
}

/// Where a message went: the low bits of the counter, and then its ring's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(Rust, packed)] // A future holds one.
pub struct Trail(NonZero<u32>);

impl Trail {
    /// Whether a later message is sure to be delivered after the `first`: it is on the same ring, or
    /// the counter has moved.
    #[inline(always)]
    fn follows(self, first: Trail) -> bool {
        self == first || (self.0.get() ^ first.0.get()) >> RING_BITS != 0
    }
}

/// What a message must come after, besides tickets and its own thread's messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Order {
    /// Whatever happens before it.
    pub(crate) is_total: bool,
    pub(crate) after: Option<Trail>,
}

impl Order {
    pub(super) const TOTAL: Order = Order { is_total: true, after: None };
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
    #[inline(always)]
    pub(crate) fn try_send(
        self,
        (message, order): (impl FnOnce() -> Message, Order),
        labels: Option<&Arc<Labels>>,
        host: &impl Host,
    ) -> Option<Trail> {
        let writer = &self.ring.writer;
        // The clock is no atomic, so nothing else keeps its reading before this look at the losses.
        compiler_fence(Ordering::SeqCst);
        // Relaxed: a loss that happens before this send is seen by coherence alone.
        let is_clear = writer.tail.load(Ordering::Relaxed) < writer.limit.load(Ordering::Relaxed)
            && self.channel.lost.load(Ordering::Relaxed) == writer.lost.load(Ordering::Relaxed);
        if is_clear { Some(self.push((message(), order), labels, host)) } else { None }
    }

    pub(crate) fn has_room(self) -> bool {
        self.ring.len() < self.ring.capacity
    }

    /// Comes before a message with labels. An allocator may emit, so nothing is allocated in mid-send.
    #[cfg(not(loom))]
    pub(crate) fn open_pockets(self) {
        self.ring.pockets.open(self.ring.slots() as usize);
    }

    /// Writes a message into a slot that is known to be free.
    #[inline(always)]
    fn push(
        self,
        (message, order): (Message, Order),
        labels: Option<&Arc<Labels>>,
        host: &impl Host,
    ) -> Trail {
        let (ring, counter) = (self.ring, &self.channel.tickets);
        let tail = ring.writer.tail.load(Ordering::Relaxed);
        let slot = ring.slot(tail);
        let mut head = slot.fill(message);
        if message.labels != 0 || labels.is_some() {
            ring.labels(tail).store(message.labels as u16, Ordering::Relaxed);
            head |= LABELLED;
        }
        if let Some(labels) = labels {
            ring.pockets.put((ring.index(tail), ring.slots() as usize), labels);
        }
        let trail = |place: u64| Trail(ring.number | ((place / TICKET) as u32) << RING_BITS);
        // Acquire, here and below: past the cut at which a watch began, whatever follows this send
        // sees what that watch needs of its sites.
        let read = (!order.is_total).then(|| counter.load(Ordering::Acquire) & !ASLEEP);
        let place =
            read.filter(|&place| order.after.is_none_or(|first| trail(place).follows(first)));
        // Release: a consumer whose cut is past this ticket sees every send that came before it.
        let place = place.unwrap_or_else(|| counter.fetch_add(TICKET, Ordering::AcqRel) | 1);
        slot.seal(place, head);
        // Release: publishes the slot.
        ring.writer.tail.store(tail + 1, Ordering::Release);
        slot.prefetch_ahead();
        // See `Consumer::ask_to_be_woken`.
        compiler_fence(Ordering::SeqCst);
        #[cfg(loom)]
        host.let_time_pass();
        if counter.load(Ordering::Relaxed) & ASLEEP != 0 {
            return self.channel.wake(host, trail(place));
        }
        trail(place)
    }

    /// Sends a message, or returns `None` if it cannot; the caller then counts the loss.
    ///
    /// Waiting for room must not count towards a response time. So `message` is made, and its
    /// time taken, after any wait; but one that `ends_wait` goes into a spare slot before it.
    pub(crate) fn send(
        self,
        ends_wait: bool,
        (message, order): (impl FnOnce() -> Message, Order),
        labels: Option<&Arc<Labels>>,
        host: &impl Host,
    ) -> Option<Trail> {
        let ring = self.ring;
        let has_room = || self.has_room();
        let len = ring.len();
        let full = len >= ring.capacity;
        if full && !host.waits() {
            return None;
        }
        let early = full && ends_wait && len + 2 <= ring.slots();
        if full && !early && !host.wait(has_room) {
            return None;
        }

        let message = message();
        compiler_fence(Ordering::SeqCst);
        // Acquire: the events before those losses then have earlier places than this note.
        let lost = self.channel.lost.load(Ordering::Acquire);
        if lost != ring.writer.lost.load(Ordering::Relaxed) {
            ring.writer.lost.store(lost, Ordering::Relaxed);
            let note = Message { tag: Slot::LOSSES, key: lost, ..Message::default() };
            self.push((note, Order::TOTAL), None, host);
        }
        let trail = self.push((message, order), labels, host);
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
        Some(trail)
    }
}
