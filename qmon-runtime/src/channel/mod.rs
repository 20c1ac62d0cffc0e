//! A bounded ring for each thread, merged into one order.
//!
//! # Guarantees
//!
//! - Sending is wait-free while the ring has room, and allocates nothing.
//! - If one send happens before another, it is delivered first, provided that they are on one
//!   thread, that either takes a ticket, or that the second names the first as its [`Trail`]. Lost
//!   events, which are delivered as gaps, count as taking a ticket.
//! - Other messages go by their time stamps, and their senders write to no shared cache line.
//! - When a drain ends, whatever happens before a delivered message has been delivered.
//! - The consumer never waits for a producer, even one that is suspended in mid-send.
//!
//! # How
//!
//! There is one shared counter, whose modification order agrees with happens-before. A message
//! either takes a ticket from it, or only reads it and so lies between two tickets. The consumer
//! takes a ticket too, the *cut*, and reads the rings until it finds nothing new below that. A
//! message below the cut may still be unpublished, but then nothing that was found can have followed
//! its send, so it can safely come in a later round.
//!
//! A message with a trail takes a ticket only if it is on another ring and the counter has not moved
//! since. One ticket so serves all the calls that are in flight.
//!
//! Lost events are counted in a second counter. A producer that finds it changed sends the new
//! total ahead of its event, which puts the gap in the right place. It looks *after* it has taken its
//! time stamp, so that no message moves the time past a loss that has not been delivered. The
//! `ledger` says what the lost events were.

#[cfg(not(loom))]
pub mod clock;
#[cfg(not(loom))]
pub(crate) mod event;
#[cfg(not(loom))]
pub(crate) mod familiar;
mod ledger;
mod merge;
mod pockets;
#[cfg(not(loom))]
pub(crate) mod process;
mod producer;
mod ring;
#[cfg(all(test, loom))]
mod tests;

#[cfg(loom)]
use loom::sync::atomic;
#[cfg(not(loom))]
use std::sync::atomic;

use atomic::{AtomicU64, Ordering};
pub(crate) use ledger::Ledger;
#[cfg(not(loom))]
pub use ledger::Notice;
pub(crate) use merge::{Consumer, Sink};
pub use producer::Trail;
pub(crate) use producer::{Host, Order, Producer};
pub use ring::Message;
use ring::{Padded, Rings};

/// In the ticket counter: the consumer sleeps until somebody wakes it.
const ASLEEP: u64 = 1;
/// One ticket, in that counter. A place in the order has 1 for a ticket, where that has [`ASLEEP`].
const TICKET: u64 = 2;

pub(crate) struct Channel {
    /// Holds [`ASLEEP`] too, so that a producer learns of it with no second access.
    tickets: Padded<AtomicU64>,
    lost: Padded<AtomicU64>,
    rings: Rings,
}

impl Channel {
    #[cfg(not(loom))]
    pub(crate) const fn new() -> Self {
        let (tickets, lost) = (Padded(AtomicU64::new(0)), Padded(AtomicU64::new(0)));
        Channel { tickets, lost, rings: Rings::new() }
    }

    #[cfg(loom)]
    pub(crate) fn new() -> Self {
        Channel { tickets: Padded::default(), lost: Padded::default(), rings: Rings::default() }
    }

    /// Gives the calling thread a ring for `capacity` messages, unless memory has run out.
    pub(crate) fn producer(&self, capacity: usize) -> Option<Producer<'_>> {
        self.rings.claim(capacity).map(|ring| Producer::new(self, ring))
    }

    /// The losses so far. Any later one is delivered after what the caller has sent.
    pub(crate) fn losses(&self) -> u64 {
        // A write, so that whoever reads a later total has acquired this.
        self.lost.fetch_add(0, Ordering::AcqRel)
    }

    /// Counts lost events.
    pub(crate) fn lose(&self, count: u64, host: &impl Host) {
        // Release: whoever sees the new total also sees the events that came before the loss.
        self.lost.fetch_add(count, Ordering::Release);
        // A write, unlike a load, is ordered against the consumer's falling asleep: either it
        // sees the loss afterwards, or we see it asleep.
        if self.tickets.fetch_add(0, Ordering::Release) & ASLEEP != 0 {
            self.wake(host, ());
        }
    }

    /// It passes a `result` on, so that its caller need keep nothing across the call.
    #[cold]
    #[inline(never)]
    fn wake<R>(&self, host: &impl Host, result: R) -> R {
        // Relaxed: this only spares other producers the call.
        self.tickets.fetch_and(!ASLEEP, Ordering::Relaxed);
        host.wake();
        std::hint::black_box(result)
    }

    /// Roughly how many messages are waiting.
    pub(crate) fn backlog(&self) -> u64 {
        self.rings.iter().map(ring::Ring::len).sum()
    }
}
