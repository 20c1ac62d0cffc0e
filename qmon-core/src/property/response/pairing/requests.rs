//! Requests that are found by key and kept in order of arrival, both in O(1).
//!
//! The index is chained through the nodes. A `hashbrown` table reads 16 control bytes just after
//! writing one of them, and with few requests in flight that stall is about a quarter of a step.

use alloc::vec;
use alloc::vec::Vec;
use core::hint::select_unpredictable;

use crate::event::Step;
use crate::event::hasher::{KeyHasher, RUN};
use crate::event::key::Key;
use crate::event::provenance::Provenance;
use crate::event::unit::Unit;
use crate::property::KeptEvent;

/// A request that awaits its answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    pub(crate) key: Key,
    pub(crate) start: u64,
    /// The time of its start, if that is a position in steps.
    pub(crate) time: u64,
    pub(crate) provenance: Provenance,
}

impl Request {
    /// Fills a place that holds none.
    pub(crate) const NONE: Request =
        Request { key: Key::NONE, start: 0, time: 0, provenance: Provenance::NONE };

    pub(crate) fn kept(&self, waits_since: Option<u64>) -> KeptEvent {
        KeptEvent { key: self.key, provenance: self.provenance, waits_since }
    }

    /// As one that certainly waits, in unit `U`.
    pub(crate) fn waiting<U: Unit>(&self) -> KeptEvent {
        self.kept(Some(if U::TIMED { self.start } else { self.time }))
    }

    /// The request that `step` would be, in unit `U`.
    #[inline(always)]
    pub(crate) fn of<U: Unit>(&Step { key, provenance, now, .. }: &Step) -> Request {
        Request { key, start: U::at(now), time: if U::TIMED { 0 } else { now.time }, provenance }
    }
}

/// A request in the table.
#[derive(Clone, Copy, Debug)]
pub(super) struct Held {
    pub(super) request: Request,
    /// Whether it has raised its alert.
    pub(super) reported: bool,
    /// Whether the cursor has passed it.
    pub(super) passed: bool,
}

/// A place in the shard_pane.
type Slot = u32;
/// Holds no request. It closes the list into a circle, so that linking needs no branches.
const END: Slot = 0;

#[derive(Clone, Copy, Debug)]
struct Node {
    held: Held,
    older: Slot,
    /// Also links the free slots.
    newer: Slot,
    /// The next request of the same key, in a circle: after the last comes the first.
    sibling: Slot,
    /// The next in its bucket, if it is its key's last request.
    chain: Slot,
}

impl Node {
    const VACANT: Node = Node {
        held: Held { request: Request::NONE, reported: false, passed: false },
        older: END,
        newer: END,
        sibling: END,
        chain: END,
    };
}

/// Where a key's chain starts. It holds until the table grows.
#[derive(Clone, Copy)]
pub(super) struct Bucket(usize);

/// Where a key is, or would be, in the index.
#[derive(Clone, Copy)]
struct Place {
    bucket: Bucket,
    /// The node before it in the chain.
    previous: Slot,
    /// Its last request.
    last: Slot,
}

#[derive(Clone, Debug)]
pub(super) struct Requests {
    nodes: Vec<Node>,
    /// Chains of each key's *last* request. There are a power of two, and most are empty.
    buckets: Vec<Slot>,
    hasher: KeyHasher,
    free: Slot,
    len: u32,
    /// The oldest request that has not been passed.
    cursor: Slot,
    passed: u32,
    /// The sum of the starts.
    starts: u128,
}

impl Requests {
    pub(super) fn new() -> Self {
        Requests {
            nodes: vec![Node::VACANT],
            buckets: vec![END],
            hasher: KeyHasher::new(),
            free: END,
            len: 0,
            cursor: END,
            passed: 0,
            starts: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> u32 {
        self.len
    }

    #[inline]
    pub(super) fn starts(&self) -> u128 {
        self.starts
    }

    #[inline]
    fn node(&self, slot: Slot) -> Option<&Node> {
        self.nodes.get(slot as usize).filter(|_| slot != END)
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<&Request> {
        self.node(self.nodes[END as usize].newer).map(|node| &node.held.request)
    }

    /// How many the cursor has passed.
    #[inline]
    pub(super) fn passed(&self) -> u32 {
        self.passed
    }

    pub(super) fn oldest_first(&self) -> impl Iterator<Item = &Request> {
        let oldest = self.node(self.nodes[END as usize].newer);
        core::iter::successors(oldest, |node| self.node(node.newer)).map(|node| &node.held.request)
    }

    pub(super) fn unpassed(&self) -> impl Iterator<Item = &Request> {
        let oldest = self.node(self.cursor);
        core::iter::successors(oldest, |node| self.node(node.newer)).map(|node| &node.held.request)
    }

    pub(super) fn newest_first(&self) -> impl Iterator<Item = &Request> {
        let newest = self.node(self.nodes[END as usize].older);
        core::iter::successors(newest, |node| self.node(node.older)).map(|node| &node.held.request)
    }

    /// The oldest request that has not been passed.
    #[inline]
    pub(super) fn at_cursor(&self) -> Option<&Request> {
        self.node(self.cursor).map(|node| &node.held.request)
    }

    /// Moves the cursor past that one, and returns it.
    pub(super) fn pass(&mut self) -> Option<&mut Held> {
        let node = self.nodes.get_mut(self.cursor as usize).filter(|_| self.cursor != END)?;
        (self.cursor, node.held.passed) = (node.newer, true);
        self.passed += 1;
        Some(&mut node.held)
    }

    #[inline(always)]
    pub(super) fn bucket(&self, key: Key) -> Bucket {
        Bucket(self.hasher.spread(key) as usize & (self.buckets.len() - 1))
    }

    #[inline(always)]
    fn find(&self, bucket: Bucket, key: Key) -> Place {
        let (mut previous, mut last) = (END, self.buckets[bucket.0]);
        while let Some(node) = self.node(last).filter(|node| node.held.request.key != key) {
            (previous, last) = (last, node.chain);
        }
        Place { bucket, previous, last }
    }

    /// Makes the link to `place` lead to `slot`.
    #[inline(always)]
    fn redirect(&mut self, place: Place, slot: Slot) {
        match place.previous {
            END => self.buckets[place.bucket.0] = slot,
            previous => self.nodes[previous as usize].chain = slot,
        }
    }

    /// The last request of `key`.
    pub(super) fn get(&self, key: Key) -> Option<&Held> {
        self.node(self.find(self.bucket(key), key).last).map(|node| &node.held)
    }

    pub(super) fn get_mut(&mut self, key: Key) -> Option<&mut Held> {
        let last = self.find(self.bucket(key), key).last;
        self.nodes.get_mut(last as usize).filter(|_| last != END).map(|node| &mut node.held)
    }

    /// Adds a request and returns true, if its key has none and no allocation is needed.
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

    /// Adds a request, behind any that its key has.
    pub(super) fn insert(&mut self, request: Request, reported: bool) {
        if self.free == END {
            self.grow();
        }
        let (slot, place) = (self.free, self.find(self.bucket(request.key), request.key));
        self.redirect(place, slot);
        self.link(slot, request, reported);
        if let Some(&Node { sibling, chain, .. }) = self.node(place.last) {
            self.nodes[place.last as usize].sibling = slot;
            let node = &mut self.nodes[slot as usize];
            (node.sibling, node.chain) = (sibling, chain);
        }
    }

    /// Adds the only request of its key at the place of its start, which takes a step for each older one.
    /// The cursor has then passed none from there on.
    pub(super) fn insert_in_order(&mut self, request: Request, reported: bool) {
        let mut next = self.nodes[END as usize].newer;
        while let Some(node) = self.node(next).filter(|it| it.held.request.start < request.start) {
            next = node.newer;
        }
        self.insert(request, reported);
        if next == END {
            return;
        }
        let nodes = &mut self.nodes[..];
        let slot = nodes[END as usize].older;
        let (newest, older) = (nodes[slot as usize].older, nodes[next as usize].older);
        for (before, after) in [(newest, END), (older, slot), (slot, next)] {
            (nodes[before as usize].newer, nodes[after as usize].older) = (after, before);
        }
        if older == END || nodes[older as usize].held.passed {
            self.cursor = slot;
        }
        while next != END && core::mem::take(&mut nodes[next as usize].held.passed) {
            (self.passed, next) = (self.passed - 1, nodes[next as usize].newer);
        }
    }

    /// Removes the first request of `key`.
    pub(super) fn take(&mut self, key: Key) -> Option<Held> {
        self.take_from(self.bucket(key), key)
    }

    #[inline(always)]
    pub(super) fn take_from(&mut self, bucket: Bucket, key: Key) -> Option<Held> {
        let place = self.find(bucket, key);
        let &Node { sibling: first, chain, .. } = self.node(place.last)?;
        if first == place.last {
            self.redirect(place, chain);
        } else {
            self.nodes[place.last as usize].sibling = self.nodes[first as usize].sibling;
        }
        Some(self.unlink(first))
    }

    #[cold]
    fn grow(&mut self) {
        self.free = self.nodes.len() as Slot;
        self.nodes.push(Node::VACANT);
        let buckets = (4 * self.nodes.len()).next_power_of_two().max(RUN);
        if buckets > self.buckets.len() {
            for mut slot in core::mem::replace(&mut self.buckets, vec![END; buckets]) {
                while let Some(&Node { held, chain, .. }) = self.node(slot) {
                    let Bucket(bucket) = self.bucket(held.request.key);
                    self.nodes[slot as usize].chain =
                        core::mem::replace(&mut self.buckets[bucket], slot);
                    slot = chain;
                }
            }
        }
    }

    #[inline(always)]
    fn link(&mut self, slot: Slot, request: Request, reported: bool) {
        let nodes = &mut self.nodes[..];
        let older = core::mem::replace(&mut nodes[END as usize].older, slot);
        nodes[older as usize].newer = slot;
        self.free = nodes[slot as usize].newer;
        let held = Held { request, reported, passed: false };
        nodes[slot as usize] = Node { held, older, newer: END, sibling: slot, chain: END };
        self.cursor = select_unpredictable(self.cursor == END, slot, self.cursor);
        self.len += 1;
        self.starts += u128::from(request.start);
    }

    #[inline(always)]
    fn unlink(&mut self, slot: Slot) -> Held {
        let nodes = &mut self.nodes[..];
        let node = nodes[slot as usize];
        nodes[slot as usize].newer = core::mem::replace(&mut self.free, slot);
        nodes[node.older as usize].newer = node.newer;
        nodes[node.newer as usize].older = node.older;
        self.cursor = select_unpredictable(self.cursor == slot, node.newer, self.cursor);
        self.len -= 1;
        self.passed -= u32::from(node.held.passed);
        self.starts -= u128::from(node.held.request.start);
        node.held
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_inserted_in_order_and_the_passed_ones_stay_the_oldest() {
        let request = |start| Request { key: Key::of(start), start, ..Request::NONE };
        for (passed, start) in (0..=3).flat_map(|passed| [1, 3, 5, 7].map(|it| (passed, it))) {
            let (mut table, mut starts) = (Requests::new(), vec![2, 4, 6]);
            starts.iter().for_each(|&start| table.insert(request(start), false));
            (0..passed).for_each(|_| _ = table.pass());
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
