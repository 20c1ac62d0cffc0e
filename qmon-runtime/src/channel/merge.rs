//! The receiving side: merges the rings.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::sync::Arc;

use qmon_core::event::labels::Labels;

use super::atomic::Ordering;
use super::ring::{Message, Ring};
use super::{ASLEEP, Channel, TICKET};

/// Messages go to the sink this many at a time: few enough to stay in the first-level cache.
const CHUNK: usize = if cfg!(loom) { 2 } else { 256 };

/// Takes what the channel delivers.
pub(crate) trait Sink {
    /// Keeps the labels of one of the next messages, and gives them a number that no `u16` is.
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
    /// Finds the messages below `cut`, and returns whether any are new.
    #[inline]
    fn refresh(&mut self, cut: u64) -> bool {
        // Acquire: pairs with the release in `push`, so the slots below the tail are whole.
        let (mut known, mut end) = (self.end, self.ring.writer.tail.load(Ordering::Acquire));
        while known < end {
            let middle = if end - known < 4 { end - 1 } else { known.midpoint(end) };
            if self.ring.slot(middle).order(cut) < 0 { known = middle + 1 } else { end = middle }
        }
        std::mem::replace(&mut self.end, known) < known
    }
}

/// The number of the labels at a position that has some.
#[inline]
fn labels(ring: &Ring, position: u64, sink: &mut impl Sink) -> u32 {
    match ring.labels(position).load(Ordering::Relaxed) {
        0 => ring.pockets.take(ring.index(position)).map_or(0, |labels| sink.keep(labels)),
        number => number.into(),
    }
}

/// The one reader of a channel.
pub(crate) struct Consumer<'c> {
    channel: &'c Channel,
    /// Oldest ring first.
    cursors: Vec<Cursor<'c>>,
    /// The cursors that had messages lately.
    busy: Vec<usize>,
    /// The cursors with messages left in this round, by the rank of the next.
    queue: BinaryHeap<Reverse<((i64, u64), usize)>>,
    chunk: Box<[Message; CHUNK]>,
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
            lost: 0,
        }
    }

    /// Delivers every event, sent or lost, that happens before this call. Returns how many were sent.
    pub(crate) fn drain(&mut self, sink: &mut impl Sink) -> u64 {
        // Acquire, and before the cut: the events that precede these losses are then below it.
        let lost = self.channel.lost.load(Ordering::Acquire);
        // It pairs with both orderings in `push`.
        let cut = self.channel.tickets.fetch_add(TICKET, Ordering::AcqRel) | 1;
        let messages = self.find(cut);
        self.merge(cut, sink);
        if lost > self.lost {
            sink.gap(lost - std::mem::replace(&mut self.lost, lost));
        }
        messages
    }

    /// Leaves every cursor that has messages below `cut` in `busy`, and counts the messages.
    fn find(&mut self, cut: u64) -> u64 {
        // With these out of the way, one pass over all the rings is mostly enough.
        self.busy.iter().for_each(|&index| _ = self.cursors[index].refresh(cut));
        let mut is_news = true;
        while std::mem::take(&mut is_news) {
            self.meet_new_rings();
            self.busy.clear();
            for (index, cursor) in self.cursors.iter_mut().enumerate() {
                is_news |= cursor.refresh(cut);
                if cursor.head < cursor.end {
                    self.busy.push(index);
                }
            }
        }
        self.busy.iter().map(|&index| self.cursors[index].end - self.cursors[index].head).sum()
    }

    fn meet_new_rings(&mut self) {
        let (known, newest) = (self.cursors.len(), self.cursors.last().map(|cursor| cursor.ring));
        let is_new = |ring: &&Ring| newest.is_none_or(|newest| !std::ptr::eq(*ring, newest));
        let rings = self.channel.rings.iter().take_while(is_new);
        self.cursors.extend(rings.map(|ring| Cursor { ring, head: 0, end: 0 }));
        self.cursors[known..].reverse();
    }

    fn merge(&mut self, cut: u64, sink: &mut impl Sink) {
        for &index in &self.busy {
            let cursor = &self.cursors[index];
            if cursor.head < cursor.end {
                self.queue.push(Reverse((cursor.ring.slot(cursor.head).rank(cut), index)));
            }
        }
        let chunk = &mut self.chunk[..];
        let mut len = 0;
        let mut current = self.queue.pop();
        while let Some(Reverse((_, index))) = current {
            let Cursor { ring, mut head, end } = self.cursors[index];
            // Stay with one ring until another has an earlier message.
            let rival = self.queue.peek().map(|next| next.0.0);
            let is_next = |at: u64| rival.is_none_or(|rival| ring.slot(at).rank(cut) <= rival);
            let stop = rival.and_then(|_| (head + 1..end).find(|&at| !is_next(at))).unwrap_or(end);
            while head < stop {
                let mut note = None;
                let before = len;
                for (slot, place) in ring.stretch(head, stop).iter().zip(&mut chunk[len..]) {
                    *place = slot.read();
                    if !slot.is_plain() {
                        if !slot.is_labelled() {
                            note = Some(place.key);
                            break;
                        }
                        place.labels = labels(ring, head + (len - before) as u64, sink);
                    }
                    len += 1;
                }
                head += (len - before) as u64 + u64::from(note.is_some());
                let lost = note.filter(|&total| total > self.lost);
                if len == CHUNK || lost.is_some() {
                    // Release, here and below: these slots have been read, and can be reused.
                    ring.head.store(head, Ordering::Release);
                    sink.messages(&mut chunk[..std::mem::take(&mut len)]);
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
                let swap = |mut next: PeekMut<_>| {
                    std::mem::replace(&mut *next, Reverse((ring.slot(head).rank(cut), index)))
                };
                self.queue.peek_mut().map(swap)
            };
        }
        if len > 0 {
            sink.messages(&mut chunk[..len]);
        }
    }

    /// Has the next producer wake the host. Returns true if an earlier request still stands.
    ///
    /// A producer looks for the request after it has published, with no fence between, so its
    /// message can take a moment more to show. Before it sleeps for long, the caller must therefore
    /// let some time pass, and drain again.
    pub(crate) fn ask_to_be_woken(&self) -> bool {
        // Acquire: pairs with the release in `lose`.
        self.channel.tickets.fetch_or(ASLEEP, Ordering::Acquire) & ASLEEP != 0
    }

    /// Withdraws the request.
    pub(crate) fn stay_awake(&self) {
        self.channel.tickets.fetch_and(!ASLEEP, Ordering::Relaxed);
    }
}
