//! The receiving side: merges the rings by ticket.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::sync::Arc;

use qmon_core::event::labels::Labels;

use super::atomic::Ordering;
use super::ring::{Message, Ring, Slot};
use super::{ASLEEP, Channel, TICKET};

/// Messages go to the sink this many at a time: few enough to stay in the first-level cache.
const CHUNK: usize = if cfg!(loom) { 2 } else { 256 };

/// Takes what the channel delivers.
pub(crate) trait Sink {
    /// Keeps the labels of one of the next messages, and gives them a number above 0.
    fn keep(&mut self, labels: Arc<Labels>) -> u32;
    fn messages(&mut self, messages: &mut [Message]);
    fn gap(&mut self, lost: u64);
}

struct Cursor<'c> {
    ring: &'c Ring,
    head: u64,
    /// Where this round's messages end.
    end: u64,
}

impl Cursor<'_> {
    /// Finds the messages below `cut`, and counts them.
    fn refresh(&mut self, cut: u64) -> u64 {
        // Acquire: pairs with the release in `push`, so the slots below the tail are whole.
        self.end = self.ring.writer.tail.load(Ordering::Acquire);
        while self.end > self.head && self.ring.slot(self.end - 1).order(cut) >= 0 {
            self.end -= 1;
        }
        self.end.saturating_sub(self.head)
    }
}

/// The one reader of a channel.
pub(crate) struct Consumer<'c> {
    channel: &'c Channel,
    /// Oldest ring first.
    cursors: Vec<Cursor<'c>>,
    /// The cursors that had messages lately.
    busy: Vec<usize>,
    /// The cursors with messages left in this round, by their next ticket.
    queue: BinaryHeap<Reverse<(i64, usize)>>,
    chunk: Box<[Message; CHUNK]>,
    /// Tickets delivered.
    delivered: u64,
    /// Losses delivered.
    lost: u64,
}

impl<'c> Consumer<'c> {
    pub(crate) fn new(channel: &'c Channel) -> Self {
        Consumer {
            channel,
            cursors: Vec::new(),
            busy: Vec::new(),
            queue: BinaryHeap::new(),
            chunk: Box::new([Message::default(); CHUNK]),
            delivered: 0,
            lost: 0,
        }
    }

    /// Delivers every event, sent or lost, that happens before this call. Returns how many were sent.
    pub(crate) fn drain(&mut self, sink: &mut impl Sink) -> u64 {
        // Acquire, and before the cut: the events that precede these losses are then below it.
        let lost = self.channel.lost.load(Ordering::Acquire);
        // Acquire: pairs with the release in `push`.
        let cut = self.channel.tickets.load(Ordering::Acquire) / TICKET;
        let messages = self.find(cut);
        self.delivered += messages;
        self.merge(cut, sink);
        if lost > self.lost {
            sink.gap(lost - std::mem::replace(&mut self.lost, lost));
        }
        messages
    }

    /// Leaves every cursor that has messages below `cut` in `busy`, and counts the messages.
    fn find(&mut self, cut: u64) -> u64 {
        let cursors = &mut self.cursors;
        let found = self.busy.iter().map(|&index| cursors[index].refresh(cut)).sum();
        // Tickets have no holes, so if these add up, idle threads' rings need no look.
        if self.delivered + found == cut {
            return found;
        }
        let known = cursors.len();
        let newest = cursors.last().map(|cursor| cursor.ring);
        let is_new = |ring: &&Ring| newest.is_none_or(|newest| !std::ptr::eq(*ring, newest));
        let rings = self.channel.rings.iter().take_while(is_new);
        cursors.extend(rings.map(|ring| Cursor { ring, head: 0, end: 0 }));
        cursors[known..].reverse();

        self.busy.clear();
        let mut found = 0;
        for (index, cursor) in cursors.iter_mut().enumerate() {
            let messages = cursor.refresh(cut);
            if messages > 0 {
                found += messages;
                self.busy.push(index);
            }
        }
        found
    }

    fn merge(&mut self, cut: u64, sink: &mut impl Sink) {
        for &index in &self.busy {
            let cursor = &self.cursors[index];
            if cursor.head < cursor.end {
                self.queue.push(Reverse((cursor.ring.slot(cursor.head).order(cut), index)));
            }
        }
        let chunk = &mut self.chunk[..];
        let mut len = 0;
        let mut current = self.queue.pop();
        while let Some(Reverse((_, index))) = current {
            let Cursor { ring, mut head, end } = self.cursors[index];
            // Stay with one ring until another has an earlier ticket.
            let rival = self.queue.peek().map_or(0, |next| next.0.0);
            let mut order = rival;
            while head < end {
                let slot = ring.slot(head);
                order = slot.order(cut);
                if order > rival {
                    break;
                }
                let mut message = slot.read();
                if let Some(labels) = ring.pockets.take(ring.index(head)) {
                    message.labels = sink.keep(labels);
                }
                head += 1;
                if message.tag != Slot::LOSSES {
                    chunk[len] = message;
                    len += 1;
                    if len == CHUNK {
                        // Release, here and below: these slots have been read, and can be reused.
                        ring.head.store(head, Ordering::Release);
                        sink.messages(&mut chunk[..std::mem::take(&mut len)]);
                    }
                } else if message.key > self.lost {
                    sink.messages(&mut chunk[..std::mem::take(&mut len)]);
                    sink.gap(message.key - std::mem::replace(&mut self.lost, message.key));
                }
            }
            self.cursors[index].head = head;
            current = if head == end {
                ring.head.store(head, Ordering::Release);
                self.queue.pop()
            } else {
                let swap =
                    |mut next: PeekMut<_>| std::mem::replace(&mut *next, Reverse((order, index)));
                self.queue.peek_mut().map(swap)
            };
        }
        if len > 0 {
            sink.messages(&mut chunk[..len]);
        }
    }

    /// If nothing is undelivered, returns true, and the next producer will wake the host.
    pub(crate) fn try_sleep(&self) -> bool {
        // Acquire: pairs with the release in `lose`.
        let counter = self.channel.tickets.fetch_or(ASLEEP, Ordering::Acquire);
        let idle = counter / TICKET == self.delivered
            && self.channel.lost.load(Ordering::Relaxed) == self.lost;
        if !idle {
            self.stay_awake();
        }
        idle
    }

    /// Withdraws the request to be woken.
    pub(crate) fn stay_awake(&self) {
        self.channel.tickets.fetch_and(!ASLEEP, Ordering::Relaxed);
    }
}
