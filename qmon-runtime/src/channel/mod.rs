//! The channel that carries events from the emitting threads to the monitor thread.
//!
//! It is a multi-producer, single-consumer queue. Each thread has a bounded ring buffer of its own,
//! and the consumer merges the rings into one order.
//!
//! # Guarantees
//!
//! - Sending is wait-free while the ring has room, and allocates nothing.
//! - If one send happens before another, it is delivered first, provided that they are on one
//!   thread, that either takes a ticket, or that the second names the `SendPosition` of the first.
//!   Lost events, which are delivered as gaps, count as taking a ticket.
//! - Other messages are ordered by their time stamps, and their senders write to no shared cache
//!   line.
//! - When a drain ends, whatever happens before a delivered message has been delivered.
//! - The consumer never waits for a producer, even one that is suspended in mid-send.
//!
//! # How the order is found
//!
//! There is one shared counter, whose modification order agrees with happens-before. A message
//! either takes a *ticket* from it by incrementing it, or only reads it and so lies between two
//! tickets. The value that the message got is its *sequence number*. The consumer takes a ticket
//! too, the *cut*, and reads the rings until it finds nothing new below that. A message below the
//! cut may still be unpublished, but then nothing that was found can have followed its send, so it
//! can safely come in a later round.
//!
//! A message that must follow a `SendPosition` takes a ticket only if it is on another ring and the
//! counter has not moved since. One ticket therefore serves all the calls that are in flight.
//!
//! Lost events are counted in a second counter. A producer that finds that counter changed sends
//! the new total ahead of its event, which puts the gap in the right place. It looks *after* it has
//! taken its time stamp, so that no message moves the time past a loss that has not been delivered.
//!
//! # Files
//!
//! - `ring` has the buffers, `producer` writes to them, and `merge` reads them.
//! - `event` packs an event into a [`ChannelMessage`], and [`clock`] gives it a time stamp.
//! - Labels travel as a number from the `interner`, or else beside the message, in `uninterned`.
//! - `loss_log` says what the lost events were.
//! - `global` has the process's one channel.

mod loss_log;
mod merge;
mod producer;
mod ring;
#[cfg(all(test, loom))]
mod tests;
mod uninterned;

#[cfg(not(loom))]
pub mod clock;
#[cfg(not(loom))]
pub(crate) mod event;
#[cfg(not(loom))]
pub(crate) mod global;
#[cfg(not(loom))]
pub(crate) mod interner;

#[cfg(loom)]
use loom::sync::atomic;
#[cfg(not(loom))]
use std::sync::atomic;

use atomic::{AtomicU64, Ordering};
pub use loss_log::LossRecordId;
pub(crate) use loss_log::{LossLog, LossRecord};
pub(crate) use merge::{Consumer, MessageSink};
pub use producer::SendPosition;
pub(crate) use producer::{ConsumerControl, OrderConstraint, Producer};
use ring::{CachePadded, RingList};
pub use ring::{ChannelMessage, ChannelMessage as Message};

/// The lowest bit of the ticket counter. While it is set, the consumer may be asleep, and the next
/// producer must wake it.
const ASLEEP: u64 = 1;
/// What one ticket adds to the counter. It leaves the lowest bit free for [`ASLEEP`].
const TICKET: u64 = 2;
/// The lowest bit of a sequence number, which is set if its message took a ticket. It sorts that
/// message after those that only read the same value of the counter.
const TOOK_TICKET: u64 = 1;

/// The state that the producers and the consumer share.
pub(crate) struct Channel {
    /// The ticket counter. It holds [`ASLEEP`] too, so that a producer learns of that with no
    /// second access.
    tickets: CachePadded<AtomicU64>,
    /// The number of events that have been lost since the channel was made.
    lost: CachePadded<AtomicU64>,
    rings: RingList,
}

impl Channel {
    #[cfg(not(loom))]
    pub(crate) const fn new() -> Self {
        Channel {
            tickets: CachePadded(AtomicU64::new(0)),
            lost: CachePadded(AtomicU64::new(0)),
            rings: RingList::new(),
        }
    }

    #[cfg(loom)]
    pub(crate) fn new() -> Self {
        Channel {
            tickets: CachePadded::default(),
            lost: CachePadded::default(),
            rings: RingList::default(),
        }
    }

    /// Gives the calling thread a ring for `capacity` messages, or `None` if memory has run out.
    pub(crate) fn producer(&self, capacity: usize) -> Option<Producer<'_>> {
        self.rings.claim(capacity).map(|ring| Producer::new(self, ring))
    }

    /// The number of events lost so far. Any later loss is delivered after what the caller has
    /// sent.
    pub(crate) fn losses(&self) -> u64 {
        // This is a write, so that whoever reads a later total has acquired the caller's sends.
        self.lost.fetch_add(0, Ordering::AcqRel)
    }

    /// Counts `count` lost events, which the consumer delivers as a gap.
    pub(crate) fn lose(&self, count: u64, consumer: &impl ConsumerControl) {
        // Release: whoever sees the new total also sees the events that came before the loss.
        self.lost.fetch_add(count, Ordering::Release);
        // A write, unlike a load, is ordered against the consumer's falling asleep: either it
        // sees the loss afterwards, or we see it asleep.
        if self.tickets.fetch_add(0, Ordering::Release) & ASLEEP != 0 {
            self.wake(consumer, ());
        }
    }

    /// Wakes the consumer, and returns `result`. Passing the result through spares the sending fast
    /// path from saving it across the call.
    #[cold]
    #[inline(never)]
    fn wake<R>(&self, consumer: &impl ConsumerControl, result: R) -> R {
        // Relaxed: this only spares other producers the call.
        self.tickets.fetch_and(!ASLEEP, Ordering::Relaxed);
        consumer.wake();
        std::hint::black_box(result)
    }

    /// Roughly how many messages are waiting.
    pub(crate) fn backlog(&self) -> u64 {
        self.rings.iter().map(ring::Ring::len).sum()
    }
}
