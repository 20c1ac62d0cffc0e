//! Requests that are found by key and kept in order of arrival, both in O(1).
//!
//! The table is written by hand for speed. A `hashbrown` table reads 16 control bytes just after
//! writing one of them, and with few requests in flight that stall is about a quarter of a step.

use alloc::vec;
use alloc::vec::Vec;
use core::hint::select_unpredictable;

use crate::event::Step;
use crate::event::hasher::{CONSECUTIVE_KEYS, KeyHasher};
use crate::event::key::Key;
use crate::event::provenance::Provenance;
use crate::event::unit::Unit;
use crate::property::KeptEvent;

/// A request that awaits its answer. A pairing also passes other events around in this form, for
/// their keys and positions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    pub(crate) key: Key,
    /// The request's position, in steps or in nanoseconds.
    pub(crate) start: u64,
    /// The request's time in nanoseconds if `start` is in steps, and otherwise 0.
    pub(crate) time: u64,
    pub(crate) provenance: Provenance,
}

impl Request {
    /// A placeholder, which names no event.
    pub(crate) const NONE: Request =
        Request { key: Key::NONE, start: 0, time: 0, provenance: Provenance::NONE };

    /// The request as an event that a property keeps. `waits_since` is its time if it certainly waits.
    pub(crate) fn kept(&self, waits_since: Option<u64>) -> KeptEvent {
        KeptEvent { key: self.key, provenance: self.provenance, waits_since }
    }

    /// The request as a kept event that certainly waits. `U` is the unit of its start.
    pub(crate) fn kept_as_waiting<U: Unit>(&self) -> KeptEvent {
        self.kept(Some(if U::TIMED { self.start } else { self.time }))
    }

    /// The request that `step` would be, in unit `U`.
    #[inline(always)]
    pub(crate) fn of<U: Unit>(&Step { key, provenance, now, .. }: &Step) -> Request {
        Request { key, start: U::at(now), time: if U::TIMED { 0 } else { now.time }, provenance }
    }
}

/// A request in a [`RequestTable`], with its marks.
#[derive(Clone, Copy, Debug)]
pub(super) struct RequestEntry {
    pub(super) request: Request,
    /// Whether the request has raised its alert for being late, or may have.
    pub(super) has_alerted: bool,
    /// Whether the table's cursor has passed the request.
    pub(super) is_passed: bool,
}

/// An index into a table's nodes.
type NodeIndex = u32;

/// The sentinel node, which holds no request and also serves as the null link. It closes the list of
/// arrival into a circle, so that linking needs no branches: its `newer` is the oldest request, and
/// its `older` the newest.
const END: NodeIndex = 0;

/// An entry with its links.
#[derive(Clone, Copy, Debug)]
struct RequestNode {
    entry: RequestEntry,
    /// The request that arrived before this one.
    older: NodeIndex,
    /// The request that arrived after this one. In a free node, it is the next free node.
    newer: NodeIndex,
    /// The next request of the same key, in a circle: after the last comes the first.
    next_of_key: NodeIndex,
    /// The last request of the next key in the bucket. Only a key's last request uses this.
    next_in_bucket: NodeIndex,
}

impl RequestNode {
    const VACANT: RequestNode = RequestNode {
        entry: RequestEntry { request: Request::NONE, has_alerted: false, is_passed: false },
        older: END,
        newer: END,
        next_of_key: END,
        next_in_bucket: END,
    };
}

/// The index of the bucket that a key hashes to. It is valid until the table grows.
#[derive(Clone, Copy)]
pub(super) struct Bucket(usize);

/// Where a key is in its bucket's chain, or where it would be added.
#[derive(Clone, Copy)]
struct ChainPosition {
    bucket: Bucket,
    /// The node before the key in the chain, or [`END`] if the key is the first.
    previous: NodeIndex,
    /// The key's last request, or [`END`] if it has none.
    last: NodeIndex,
}

/// A linked hash multimap: a hash table with separate chaining, whose nodes lie in a slab and also
/// form a doubly linked list in order of arrival. The requests of one key form a queue.
///
/// Finding, adding and removing a request take expected O(1), and so does reading the oldest request
/// or the sum of the starts. The table allocates only when it is fuller than it has ever been.
///
/// A *cursor* divides the list in two. The requests that it has *passed* are always the oldest, and
/// each user gives that a meaning of its own: a pairing passes the late requests, a shared table
/// those that it has handed to its fields, and `PossiblyAnswered` as many as may be disturbed.
#[derive(Clone, Debug)]
pub(super) struct RequestTable {
    /// The slab. Its first node is [`END`].
    nodes: Vec<RequestNode>,
    /// The head of each chain. A chain holds the *last* request of each of its keys. The number of
    /// buckets is a power of two, and most are empty.
    buckets: Vec<NodeIndex>,
    hasher: KeyHasher,
    /// The first free node, or [`END`] if the slab is full.
    free: NodeIndex,
    len: u32,
    /// The oldest request that has not been passed, or [`END`] if all have been.
    cursor: NodeIndex,
    /// How many requests the cursor has passed.
    passed: u32,
    sum_of_starts: u128,
}

impl RequestTable {
    pub(super) fn new() -> Self {
        RequestTable {
            nodes: vec![RequestNode::VACANT],
            buckets: vec![END],
            hasher: KeyHasher::new(),
            free: END,
            len: 0,
            cursor: END,
            passed: 0,
            sum_of_starts: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> u32 {
        self.len
    }

    #[inline]
    pub(super) fn sum_of_starts(&self) -> u128 {
        self.sum_of_starts
    }

    /// Asserts, in a debug build, those invariants that can be checked in O(1).
    #[inline]
    fn assert_invariants(&self) {
        if cfg!(debug_assertions) {
            assert!(self.passed <= self.len && (self.len as usize) < self.nodes.len());
            assert_eq!(self.len == 0, self.oldest().is_none());
            assert_eq!(self.free == END, self.len as usize == self.nodes.len() - 1);
            assert!(self.len > 0 || self.sum_of_starts == 0);
            // The cursor stands between the passed requests and the others.
            let at_cursor = &self.nodes[self.cursor as usize];
            assert_eq!(self.cursor == END, self.passed == self.len);
            assert!(!at_cursor.entry.is_passed);
            assert!(self.node(at_cursor.older).is_none_or(|older| older.entry.is_passed));
        }
    }

    /// The node in `slot`, unless that is [`END`].
    #[inline]
    fn node(&self, slot: NodeIndex) -> Option<&RequestNode> {
        self.nodes.get(slot as usize).filter(|_| slot != END)
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<&Request> {
        self.node(self.nodes[END as usize].newer).map(|node| &node.entry.request)
    }

    /// How many requests the cursor has passed.
    #[inline]
    pub(super) fn passed(&self) -> u32 {
        self.passed
    }

    pub(super) fn oldest_first(&self) -> impl Iterator<Item = &Request> {
        let oldest = self.node(self.nodes[END as usize].newer);
        core::iter::successors(oldest, |node| self.node(node.newer)).map(|node| &node.entry.request)
    }

    /// The requests that the cursor has not passed, oldest first.
    pub(super) fn unpassed(&self) -> impl Iterator<Item = &Request> {
        let oldest = self.node(self.cursor);
        core::iter::successors(oldest, |node| self.node(node.newer)).map(|node| &node.entry.request)
    }

    pub(super) fn newest_first(&self) -> impl Iterator<Item = &Request> {
        let newest = self.node(self.nodes[END as usize].older);
        core::iter::successors(newest, |node| self.node(node.older)).map(|node| &node.entry.request)
    }

    /// The oldest request that has not been passed.
    #[inline]
    pub(super) fn at_cursor(&self) -> Option<&Request> {
        self.node(self.cursor).map(|node| &node.entry.request)
    }

    /// Moves the cursor past one request and returns it, or returns `None` if all have been passed.
    pub(super) fn pass_next(&mut self) -> Option<&mut RequestEntry> {
        let node = self.nodes.get_mut(self.cursor as usize).filter(|_| self.cursor != END)?;
        self.cursor = node.newer;
        node.entry.is_passed = true;
        self.passed += 1;
        Some(&mut node.entry)
    }

    /// Hashes `key`. This is a step of its own so that a caller can do it before it branches.
    #[inline(always)]
    pub(super) fn bucket(&self, key: Key) -> Bucket {
        Bucket(self.hasher.spread(key) as usize & (self.buckets.len() - 1))
    }

    /// Looks for `key` in the chain of its `bucket`.
    #[inline(always)]
    fn find(&self, bucket: Bucket, key: Key) -> ChainPosition {
        let mut previous = END;
        let mut last = self.buckets[bucket.0];
        while let Some(node) = self.node(last).filter(|node| node.entry.request.key != key) {
            previous = last;
            last = node.next_in_bucket;
        }
        ChainPosition { bucket, previous, last }
    }

    /// Makes the chain's link to `place` lead to `slot` instead.
    #[inline(always)]
    fn redirect(&mut self, place: ChainPosition, slot: NodeIndex) {
        match place.previous {
            END => self.buckets[place.bucket.0] = slot,
            previous => self.nodes[previous as usize].next_in_bucket = slot,
        }
    }

    /// The last request of `key`.
    pub(super) fn get(&self, key: Key) -> Option<&RequestEntry> {
        self.node(self.find(self.bucket(key), key).last).map(|node| &node.entry)
    }

    /// The last request of `key`, to change its marks.
    pub(super) fn get_mut(&mut self, key: Key) -> Option<&mut RequestEntry> {
        let last = self.find(self.bucket(key), key).last;
        self.nodes.get_mut(last as usize).filter(|_| last != END).map(|node| &mut node.entry)
    }

    /// Adds a request and returns `true`, if its key has none and no allocation is needed. `bucket`
    /// must be that of its key.
    #[inline(always)]
    pub(super) fn try_insert(&mut self, bucket: Bucket, request: Request) -> bool {
        let place = self.find(bucket, request.key);
        let fits = place.last == END && self.free != END;
        if fits {
            self.redirect(place, self.free);
            self.link(self.free, request, false);
        }
        fits
    }

    /// Adds a request as the newest, behind any that its key has.
    pub(super) fn insert(&mut self, request: Request, has_alerted: bool) {
        if self.free == END {
            self.grow();
        }
        let slot = self.free;
        let place = self.find(self.bucket(request.key), request.key);
        self.redirect(place, slot);
        self.link(slot, request, has_alerted);
        if let Some(&RequestNode { next_of_key, next_in_bucket, .. }) = self.node(place.last) {
            // The new request takes the place of its key's last one, in the circle and in the chain.
            self.nodes[place.last as usize].next_of_key = slot;
            let node = &mut self.nodes[slot as usize];
            node.next_of_key = next_of_key;
            node.next_in_bucket = next_in_bucket;
        }
    }

    /// Adds the only request of its key at the place in the list that its start gives it. This takes
    /// a step for each older request. If the cursor has passed that place, it moves back to it.
    pub(super) fn insert_in_order(&mut self, request: Request, has_alerted: bool) {
        debug_assert!(self.get(request.key).is_none());
        let mut next = self.nodes[END as usize].newer;
        while let Some(node) = self.node(next).filter(|it| it.entry.request.start < request.start) {
            next = node.newer;
        }
        self.insert(request, has_alerted);
        if next == END {
            return;
        }
        // Move the new node from the end of the list to between `older` and `next`.
        let nodes = &mut self.nodes[..];
        let slot = nodes[END as usize].older;
        let newest = nodes[slot as usize].older;
        let older = nodes[next as usize].older;
        for (before, after) in [(newest, END), (older, slot), (slot, next)] {
            nodes[before as usize].newer = after;
            nodes[after as usize].older = before;
        }
        if older == END || nodes[older as usize].entry.is_passed {
            self.cursor = slot;
        }
        while next != END && core::mem::take(&mut nodes[next as usize].entry.is_passed) {
            self.passed -= 1;
            next = nodes[next as usize].newer;
        }
        self.assert_invariants();
    }

    /// Removes the first request of `key`.
    pub(super) fn take(&mut self, key: Key) -> Option<RequestEntry> {
        self.take_from(self.bucket(key), key)
    }

    /// Removes the first request of `key`, whose `bucket` the caller has worked out.
    #[inline(always)]
    pub(super) fn take_from(&mut self, bucket: Bucket, key: Key) -> Option<RequestEntry> {
        let place = self.find(bucket, key);
        let &RequestNode { next_of_key: first, next_in_bucket, .. } = self.node(place.last)?;
        if first == place.last {
            self.redirect(place, next_in_bucket);
        } else {
            self.nodes[place.last as usize].next_of_key = self.nodes[first as usize].next_of_key;
        }
        Some(self.unlink(first))
    }

    /// Adds one free node, and rehashes if there would be fewer than four buckets for each node.
    #[cold]
    fn grow(&mut self) {
        debug_assert_eq!(self.free, END);
        self.free = self.nodes.len() as NodeIndex;
        self.nodes.push(RequestNode::VACANT);
        let buckets = (4 * self.nodes.len()).next_power_of_two().max(CONSECUTIVE_KEYS);
        if buckets > self.buckets.len() {
            for mut slot in core::mem::replace(&mut self.buckets, vec![END; buckets]) {
                while let Some(&RequestNode { entry, next_in_bucket, .. }) = self.node(slot) {
                    let Bucket(bucket) = self.bucket(entry.request.key);
                    self.nodes[slot as usize].next_in_bucket =
                        core::mem::replace(&mut self.buckets[bucket], slot);
                    slot = next_in_bucket;
                }
            }
        }
    }

    /// Fills `slot`, which must be the first free node, and appends it to the list of arrival. The
    /// caller puts it in its chain.
    #[inline(always)]
    fn link(&mut self, slot: NodeIndex, request: Request, has_alerted: bool) {
        debug_assert!(slot == self.free && slot != END);
        let nodes = &mut self.nodes[..];
        let older = core::mem::replace(&mut nodes[END as usize].older, slot);
        nodes[older as usize].newer = slot;
        self.free = nodes[slot as usize].newer;
        let entry = RequestEntry { request, has_alerted, is_passed: false };
        nodes[slot as usize] =
            RequestNode { entry, older, newer: END, next_of_key: slot, next_in_bucket: END };
        self.cursor = select_unpredictable(self.cursor == END, slot, self.cursor);
        self.len += 1;
        self.sum_of_starts += u128::from(request.start);
        self.assert_invariants();
    }

    /// Takes `slot` out of the list of arrival and frees it. The caller takes it out of its chain.
    #[inline(always)]
    fn unlink(&mut self, slot: NodeIndex) -> RequestEntry {
        let nodes = &mut self.nodes[..];
        let node = nodes[slot as usize];
        nodes[slot as usize].newer = core::mem::replace(&mut self.free, slot);
        nodes[node.older as usize].newer = node.newer;
        nodes[node.newer as usize].older = node.older;
        self.cursor = select_unpredictable(self.cursor == slot, node.newer, self.cursor);
        self.len -= 1;
        self.passed -= u32::from(node.entry.is_passed);
        self.sum_of_starts -= u128::from(node.entry.request.start);
        self.assert_invariants();
        node.entry
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_inserted_in_order_and_the_passed_ones_stay_the_oldest() {
        let request = |start| Request { key: Key::of(start), start, ..Request::NONE };
        for (passed, start) in (0..=3).flat_map(|passed| [1, 3, 5, 7].map(|it| (passed, it))) {
            let (mut table, mut starts) = (RequestTable::new(), vec![2, 4, 6]);
            for &start in &starts {
                table.insert(request(start), false);
            }
            for _ in 0..passed {
                table.pass_next();
            }
            table.insert_in_order(request(start), false);

            let place = starts.partition_point(|&other| other < start);
            starts.insert(place, start);
            assert!(table.oldest_first().map(|it| it.start).eq(starts.iter().copied()));
            assert!(table.newest_first().map(|it| it.start).eq(starts.iter().rev().copied()));
            assert!(table.unpassed().map(|it| &it.start).eq(&starts[passed.min(place)..]));
            assert_eq!(table.passed() as usize, passed.min(place));
        }
    }
}
