//! The sending side of the channel.

use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::compiler_fence;

use qmon_core::event::labels::Labels;

use super::atomic::Ordering;
use super::ring::{ChannelMessage, LABELLED, RING_BITS, Ring, RingSlot};
use super::{ASLEEP, Channel, TICKET, TOOK_TICKET};

/// How a producer wakes the consumer and waits for it. The real one is `GlobalConsumer`, and the
/// loom tests have their own.
pub(crate) trait ConsumerControl {
    /// Wakes the consumer.
    fn wake(&self);

    /// Stands for the passing of time in a loom model, which has no clock. See
    /// `Consumer::request_wake_up`.
    #[cfg(loom)]
    fn let_time_pass(&self);

    /// Whether a producer waits when its ring is full, instead of dropping its message.
    fn waits_when_full(&self) -> bool;

    /// Blocks until `has_room` holds, and returns true; or returns false if the consumer is gone.
    fn wait(&self, has_room: impl Fn() -> bool) -> bool;
}

/// Where a message was sent, so that a later message can be ordered after it.
///
/// The low `RING_BITS` bits are the ring's number, and the rest are the low bits of the number of
/// tickets taken by then. If those have wrapped round to the same value, the later message only
/// takes a ticket that it did not need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(Rust, packed)] // This keeps the futures that hold one small.
pub struct SendPosition(NonZero<u32>);

impl SendPosition {
    /// Whether a message sent at this position is sure to be delivered after the `earlier` one: it
    /// is on the same ring, or the counter has moved.
    #[inline(always)]
    fn follows(self, earlier: SendPosition) -> bool {
        self == earlier || (self.0.get() ^ earlier.0.get()) >> RING_BITS != 0
    }
}

/// What a message must be delivered after. It always follows its own thread's messages, and those
/// that took a ticket before it was sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OrderConstraint {
    /// Whether it must follow every send that happens before it. Such a message takes a ticket.
    pub(crate) is_total: bool,
    /// One message, perhaps of another thread, that it must follow.
    pub(crate) after: Option<SendPosition>,
}

impl OrderConstraint {
    pub(super) const TOTAL: OrderConstraint = OrderConstraint { is_total: true, after: None };
}

/// One thread's handle for sending. Only one thread at a time may use it and its copies.
#[derive(Clone, Copy)]
pub(crate) struct Producer<'c> {
    channel: &'c Channel,
    ring: &'c Ring,
}

impl<'c> Producer<'c> {
    pub(super) fn new(channel: &'c Channel, ring: &'c Ring) -> Self {
        Producer { channel, ring }
    }

    /// Frees the ring for another thread. The messages in it are still delivered.
    pub(crate) fn release(self) {
        self.ring.release();
    }

    /// The fast path of sending. It returns `None`, having sent nothing, if the ring has reached
    /// its limit or there are new losses to report; the caller then uses [`send`](Self::send).
    ///
    /// The message's time stamp must have been taken before this call. `labels` are those that are
    /// not interned.
    #[inline(always)]
    pub(crate) fn try_send(
        self,
        make_message: impl FnOnce() -> ChannelMessage,
        order: OrderConstraint,
        labels: Option<&Arc<Labels>>,
        consumer: &impl ConsumerControl,
    ) -> Option<SendPosition> {
        let writer = &self.ring.writer;
        // The clock is no atomic, so only this fence keeps its reading before the look at the
        // losses.
        compiler_fence(Ordering::SeqCst);
        // Relaxed: a loss that happens before this send is seen by coherence alone.
        let is_fast = writer.tail.load(Ordering::Relaxed) < writer.limit.load(Ordering::Relaxed)
            && self.channel.lost.load(Ordering::Relaxed) == writer.lost.load(Ordering::Relaxed);
        if is_fast { Some(self.push(make_message(), order, labels, consumer)) } else { None }
    }

    pub(crate) fn has_room(self) -> bool {
        self.ring.len() < self.ring.capacity
    }

    /// Must be called before a message with uninterned labels is sent. An allocator may emit
    /// events, so nothing may be allocated in mid-send.
    #[cfg(not(loom))]
    pub(crate) fn allocate_label_slots(self) {
        self.ring.uninterned.allocate(self.ring.slot_count() as usize);
    }

    /// Writes a message into a slot that is known to be free.
    #[inline(always)]
    fn push(
        self,
        message: ChannelMessage,
        order: OrderConstraint,
        labels: Option<&Arc<Labels>>,
        consumer: &impl ConsumerControl,
    ) -> SendPosition {
        let ring = self.ring;
        let counter = &self.channel.tickets;
        let tail = ring.writer.tail.load(Ordering::Relaxed);
        let slot = ring.slot(tail);
        let mut header = slot.fill(message);
        if message.labels != 0 || labels.is_some() {
            ring.labels(tail).store(message.labels as u16, Ordering::Relaxed);
            header |= LABELLED;
        }
        if let Some(labels) = labels {
            ring.uninterned.put(ring.index(tail), ring.slot_count() as usize, labels);
        }
        let position =
            |sequence: u64| SendPosition(ring.number | ((sequence / TICKET) as u32) << RING_BITS);
        // Acquire, here and below: past the cut at which a watch began, whatever follows this send
        // sees what that watch needs of its sites.
        let current = (!order.is_total).then(|| counter.load(Ordering::Acquire) & !ASLEEP);
        let without_ticket = current.filter(|&sequence| {
            order.after.is_none_or(|earlier| position(sequence).follows(earlier))
        });
        // Release: a consumer whose cut is past this ticket sees every send that came before it.
        let sequence = without_ticket
            .unwrap_or_else(|| counter.fetch_add(TICKET, Ordering::AcqRel) | TOOK_TICKET);
        slot.seal(sequence, header);
        // Release: publishes the slot.
        ring.writer.tail.store(tail + 1, Ordering::Release);
        slot.prefetch_ahead();
        // The look at `ASLEEP` must come after the publication; see `Consumer::request_wake_up`.
        compiler_fence(Ordering::SeqCst);
        #[cfg(loom)]
        consumer.let_time_pass();
        if counter.load(Ordering::Relaxed) & ASLEEP != 0 {
            return self.channel.wake(consumer, position(sequence));
        }
        position(sequence)
    }

    /// Sends a message, or returns `None` if it cannot; the caller then counts the loss.
    ///
    /// Waiting for room must not count towards a response time. So `make_message`, which takes the
    /// time stamp, is called after any wait. But a message that `ends_wait`, which is the answer to
    /// a timed request, goes into a spare slot before the producer waits.
    pub(crate) fn send(
        self,
        ends_wait: bool,
        make_message: impl FnOnce() -> ChannelMessage,
        order: OrderConstraint,
        labels: Option<&Arc<Labels>>,
        consumer: &impl ConsumerControl,
    ) -> Option<SendPosition> {
        let ring = self.ring;
        let has_room = || self.has_room();
        let len = ring.len();
        let is_full = len >= ring.capacity;
        if is_full && !consumer.waits_when_full() {
            return None;
        }
        let sends_before_waiting = is_full && ends_wait && len + 2 <= ring.slot_count();
        if is_full && !sends_before_waiting && !consumer.wait(has_room) {
            return None;
        }

        let message = make_message();
        // As in `try_send`, the clock must be read before the look at the losses.
        compiler_fence(Ordering::SeqCst);
        // Acquire: the events before those losses then have lower sequence numbers than the total.
        let lost = self.channel.lost.load(Ordering::Acquire);
        if lost != ring.writer.lost.load(Ordering::Relaxed) {
            ring.writer.lost.store(lost, Ordering::Relaxed);
            let loss_total = ChannelMessage {
                tag: RingSlot::LOSS_TOTAL_TAG,
                key: lost,
                ..ChannelMessage::default()
            };
            self.push(loss_total, OrderConstraint::TOTAL, None, consumer);
        }
        let position = self.push(message, order, labels, consumer);
        if sends_before_waiting {
            consumer.wait(has_room);
        }

        // The fast path runs until the ring is half full, where the consumer is woken, and then
        // until it is full.
        let len = ring.len();
        let half = ring.capacity / 2;
        if len >= half {
            consumer.wake();
        }
        let head = ring.writer.tail.load(Ordering::Relaxed) - len;
        let limit = head + if len >= half { ring.capacity } else { half };
        ring.writer.limit.store(limit, Ordering::Relaxed);
        Some(position)
    }
}
