//! The receiving side of the channel, which merges the rings into one order.
//!
//! Each drain is a *round*. The consumer takes the cut, finds how far each ring has messages below
//! it, and then does a k-way merge of those with a binary heap. The header of `channel` says why
//! that order is right.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::sync::Arc;

use qmon_core::event::labels::Labels;

use super::atomic::Ordering;
use super::ring::{ChannelMessage, MergeKey, Ring};
use super::{ASLEEP, Channel, TICKET, TOOK_TICKET};

/// Messages go to the sink this many at a time: few enough to stay in the first-level cache.
const BATCH_LEN: usize = if cfg!(loom) { 2 } else { 256 };

/// The receiver of what the channel delivers, in order.
pub(crate) trait MessageSink {
    /// Keeps the uninterned labels of a message of the next batch, and returns a number for them.
    /// The number must be above `u16::MAX`, so that it differs from the interner's.
    fn keep_labels(&mut self, labels: Arc<Labels>) -> u32;
    /// Takes the next batch of messages.
    fn messages(&mut self, messages: &mut [ChannelMessage]);
    /// Learns that `lost` events are missing at this point.
    fn gap(&mut self, lost: u64);
}

/// The consumer's progress in one ring.
struct RingCursor<'c> {
    ring: &'c Ring,
    /// The position of the next message to deliver.
    head: u64,
    /// The position at which this round's messages end.
    end: u64,
}

impl RingCursor<'_> {
    /// Moves `end` past the messages below `cut`, and returns whether it found any new ones.
    #[inline]
    fn refresh(&mut self, cut: u64) -> bool {
        // Acquire: pairs with the release in `push`, so the slots below the tail are whole.
        let mut high = self.ring.writer.tail.load(Ordering::Acquire);
        let mut low = self.end;
        // This is a binary search, since sequence numbers never fall within a ring. In a short
        // range it tries the last message first, which is mostly below the cut too.
        while low < high {
            let middle = if high - low < 4 { high - 1 } else { low.midpoint(high) };
            if self.ring.slot(middle).distance_from(cut) < 0 {
                low = middle + 1
            } else {
                high = middle
            }
        }
        std::mem::replace(&mut self.end, low) < low
    }
}

/// The number of the labels of the message at `position`, which must have some.
#[inline]
fn label_number(ring: &Ring, position: u64, sink: &mut impl MessageSink) -> u32 {
    match ring.labels(position).load(Ordering::Relaxed) {
        0 => {
            ring.uninterned.take(ring.index(position)).map_or(0, |labels| sink.keep_labels(labels))
        }
        number => number.into(),
    }
}

/// The one reader of a channel.
pub(crate) struct Consumer<'c> {
    channel: &'c Channel,
    /// A cursor for each ring, the oldest ring first.
    cursors: Vec<RingCursor<'c>>,
    /// The indices of the cursors that had messages at the last look.
    busy: Vec<usize>,
    /// A min-heap of the cursors with messages left in this round, by the key of their next
    /// message.
    queue: BinaryHeap<Reverse<(MergeKey, usize)>>,
    /// The buffer in which messages are gathered for the sink.
    batch: Box<[ChannelMessage; BATCH_LEN]>,
    /// The number of lost events that have been delivered as gaps.
    lost: u64,
}

impl<'c> Consumer<'c> {
    pub(crate) fn new(channel: &'c Channel) -> Self {
        Consumer {
            channel,
            cursors: Vec::new(),
            busy: Vec::new(),
            queue: BinaryHeap::new(),
            batch: Box::new([ChannelMessage::default(); BATCH_LEN]),
            lost: 0,
        }
    }

    /// Delivers every event, sent or lost, that happens before this call. Returns how many were sent.
    pub(crate) fn drain(&mut self, sink: &mut impl MessageSink) -> u64 {
        // Acquire, and before the cut: the events that precede these losses are then below it.
        let lost = self.channel.lost.load(Ordering::Acquire);
        // This pairs with both the acquire and the release in `push`.
        let cut = self.channel.tickets.fetch_add(TICKET, Ordering::AcqRel) | TOOK_TICKET;
        let messages = self.find_messages(cut);
        self.merge(cut, sink);
        if lost > self.lost {
            sink.gap(lost - std::mem::replace(&mut self.lost, lost));
        }
        messages
    }

    /// Leaves every cursor that has messages below `cut` in `busy`, and returns the number of those
    /// messages.
    ///
    /// It repeats until a whole pass finds nothing new, since a message that it finds may follow
    /// one in a ring that it has already looked at.
    fn find_messages(&mut self, cut: u64) -> u64 {
        // Once the rings that were busy last time are refreshed, one pass over all is mostly
        // enough.
        for &index in &self.busy {
            self.cursors[index].refresh(cut);
        }
        let mut found_more = true;
        while std::mem::take(&mut found_more) {
            self.add_new_rings();
            self.busy.clear();
            for (index, cursor) in self.cursors.iter_mut().enumerate() {
                found_more |= cursor.refresh(cut);
                if cursor.head < cursor.end {
                    self.busy.push(index);
                }
            }
        }
        self.busy.iter().map(|&index| self.cursors[index].end - self.cursors[index].head).sum()
    }

    /// Adds a cursor for each ring that has joined the channel since the last call.
    fn add_new_rings(&mut self) {
        let known = self.cursors.len();
        let newest = self.cursors.last().map(|cursor| cursor.ring);
        let is_new = |ring: &&Ring| newest.is_none_or(|newest| !std::ptr::eq(*ring, newest));
        let rings = self.channel.rings.iter().take_while(is_new);
        self.cursors.extend(rings.map(|ring| RingCursor { ring, head: 0, end: 0 }));
        self.cursors[known..].reverse();
    }

    /// Delivers the messages that `find_messages` has found, with a gap wherever one of them is a
    /// total of losses that has risen.
    fn merge(&mut self, cut: u64, sink: &mut impl MessageSink) {
        debug_assert!(self.queue.is_empty(), "the last round has left messages");
        for &index in &self.busy {
            let cursor = &self.cursors[index];
            if cursor.head < cursor.end {
                self.queue.push(Reverse((cursor.ring.slot(cursor.head).merge_key(cut), index)));
            }
        }
        let batch = &mut self.batch[..];
        let mut len = 0;
        let mut current = self.queue.pop();
        while let Some(Reverse((_, index))) = current {
            let RingCursor { ring, mut head, end } = self.cursors[index];
            // Stay with one ring until another has an earlier message.
            let next_key = self.queue.peek().map(|next| next.0.0);
            let comes_first = |position: u64| {
                next_key.is_none_or(|next_key| ring.slot(position).merge_key(cut) <= next_key)
            };
            let run_end = next_key
                .and_then(|_| (head + 1..end).find(|&position| !comes_first(position)))
                .unwrap_or(end);
            while head < run_end {
                let mut loss_total = None;
                let batch_start = len;
                for (slot, message) in
                    ring.contiguous_slots(head, run_end).iter().zip(&mut batch[len..])
                {
                    *message = slot.read();
                    if !slot.is_plain() {
                        // A slot that is neither plain nor labelled holds a total of losses.
                        if !slot.has_labels() {
                            loss_total = Some(message.key);
                            break;
                        }
                        message.labels =
                            label_number(ring, head + (len - batch_start) as u64, sink);
                    }
                    len += 1;
                }
                head += (len - batch_start) as u64 + u64::from(loss_total.is_some());
                let lost = loss_total.filter(|&total| total > self.lost);
                if len == BATCH_LEN || lost.is_some() {
                    // Release, here and below: these slots have been read, and can be reused.
                    ring.head.store(head, Ordering::Release);
                    sink.messages(&mut batch[..std::mem::take(&mut len)]);
                }
                if let Some(total) = lost {
                    sink.gap(total - std::mem::replace(&mut self.lost, total));
                }
            }
            self.cursors[index].head = head;
            current = if head == end {
                ring.head.store(head, Ordering::Release);
                self.queue.pop()
            } else {
                let replace_first = |mut next: PeekMut<_>| {
                    std::mem::replace(&mut *next, Reverse((ring.slot(head).merge_key(cut), index)))
                };
                self.queue.peek_mut().map(replace_first)
            };
        }
        if len > 0 {
            sink.messages(&mut batch[..len]);
        }
    }

    /// Asks the next producer to wake the consumer. Returns true if an earlier request still
    /// stands.
    ///
    /// A producer looks for the request after it has published, with no fence between, so its
    /// message can take a moment more to show. Before it sleeps for long, the caller must therefore
    /// let some time pass, and drain again.
    pub(crate) fn request_wake_up(&self) -> bool {
        // Acquire: pairs with the release in `lose`.
        self.channel.tickets.fetch_or(ASLEEP, Ordering::Acquire) & ASLEEP != 0
    }

    /// Withdraws the request of [`request_wake_up`](Self::request_wake_up).
    pub(crate) fn cancel_wake_up(&self) {
        // Relaxed: this only spares producers a needless wake-up.
        self.channel.tickets.fetch_and(!ASLEEP, Ordering::Relaxed);
    }
}
