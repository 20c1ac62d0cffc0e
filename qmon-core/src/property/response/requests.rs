//! The requests in flight: found by key and kept in order of age, both in O(1).
//!
//! The index is chained through the nodes. A `hashbrown` table reads 16 control bytes just after
//! writing one of them, and with few requests in flight that stall is about a quarter of a step.

use alloc::vec;
use alloc::vec::Vec;
use core::hint::select_unpredictable;

use crate::event::hasher::KeyHasher;
use crate::event::key::Key;
use crate::event::spec::Origin;

/// A request that awaits its answer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Request {
    pub(super) key: Key,
    pub(super) start: u64,
    pub(super) origin: Option<&'static Origin>,
}

impl Request {
    /// Fills a place that holds none.
    pub(super) const NONE: Request = Request { key: Key::NONE, start: 0, origin: None };
}

/// A place in the slab.
type Slot = u32;
/// Holds no request. It closes the list into a circle, so that linking needs no branches.
const END: Slot = 0;

#[derive(Clone, Copy, Debug)]
struct Node {
    request: Request,
    /// Rises with each request, so that one number divides the list into old and new.
    serial: u64,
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
        request: Request::NONE,
        serial: 0,
        older: END,
        newer: END,
        sibling: END,
        chain: END,
    };
}

/// Divides the requests into those that came before some moment and those that came after.
#[derive(Clone, Copy, Debug)]
struct Divide {
    serial: u64,
    /// The oldest of those after.
    first: Slot,
}

impl Divide {
    #[inline]
    fn replace(&mut self, old: Slot, new: Slot) {
        self.first = select_unpredictable(self.first == old, new, self.first);
    }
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

/// A request that has left the table.
pub(super) struct Taken {
    pub(super) request: Request,
    /// Whether a gap has come since, in which it may have been answered.
    pub(super) doubtful: bool,
    /// Whether it has been reported as late.
    pub(super) reported: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Requests {
    nodes: Vec<Node>,
    /// Chains of each key's *last* request. There are a power of two, and most are empty.
    buckets: Vec<Slot>,
    hasher: KeyHasher,
    free: Slot,

    serial: u64,
    len: u32,
    /// After the last gap.
    certain: Divide,
    /// After the last that was reported as late.
    punctual: Divide,
    certain_len: u32,
    /// The sum of the certain requests' starts.
    certain_starts: u128,
}

impl Requests {
    pub(super) fn new(hasher: KeyHasher) -> Self {
        Requests {
            nodes: vec![Node::VACANT],
            buckets: vec![END],
            hasher,
            free: END,

            serial: 0,
            len: 0,
            certain: Divide { serial: 0, first: END },
            punctual: Divide { serial: 0, first: END },
            certain_len: 0,
            certain_starts: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> u32 {
        self.len
    }

    /// How many have come since the last gap, and the sum of their starts.
    #[inline]
    pub(super) fn certain(&self) -> (u32, u128) {
        (self.certain_len, self.certain_starts)
    }

    #[inline]
    pub(super) fn doubtful(&self) -> u32 {
        self.len - self.certain_len
    }

    #[inline]
    fn node(&self, slot: Slot) -> Option<&Node> {
        self.nodes.get(slot as usize).filter(|_| slot != END)
    }

    #[inline]
    pub(super) fn oldest_certain(&self) -> Option<&Request> {
        self.node(self.certain.first).map(|node| &node.request)
    }

    /// The key of the oldest request, if that one is doubtful.
    pub(super) fn oldest_doubtful(&self) -> Option<Key> {
        let node = self.node(self.nodes[END as usize].newer)?;
        (node.serial < self.certain.serial).then_some(node.request.key)
    }

    /// The oldest certain request that has not been reported as late.
    #[inline]
    pub(super) fn oldest_punctual(&self) -> Option<&Request> {
        self.node(self.punctual.first).map(|node| &node.request)
    }

    /// Marks that one as reported.
    pub(super) fn report(&mut self) {
        if let Some(node) = self.node(self.punctual.first) {
            self.punctual = Divide { serial: node.serial + 1, first: node.newer };
        }
    }

    /// Makes every request doubtful.
    pub(super) fn doubt_all(&mut self) {
        self.certain = Divide { serial: self.serial, first: END };
        self.punctual = self.certain;
        self.certain_len = 0;
        self.certain_starts = 0;
    }

    #[inline(always)]
    pub(super) fn bucket(&self, key: Key) -> Bucket {
        Bucket(self.hasher.hash(key) as usize & (self.buckets.len() - 1))
    }

    #[inline(always)]
    fn find(&self, bucket: Bucket, key: Key) -> Place {
        let (mut previous, mut last) = (END, self.buckets[bucket.0]);
        while let Some(node) = self.node(last).filter(|node| node.request.key != key) {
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

    /// If `key` has a request, whether its last one is doubtful.
    pub(super) fn is_doubtful(&self, key: Key) -> Option<bool> {
        self.node(self.find(self.bucket(key), key).last)
            .map(|last| last.serial < self.certain.serial)
    }

    /// Adds a request and returns true, if its key has none and no allocation is needed.
    #[inline(always)]
    pub(super) fn try_insert(&mut self, bucket: Bucket, request: Request) -> bool {
        let place = self.find(bucket, request.key);
        let fits = place.last == END && self.free != END;
        if fits {
            self.redirect(place, self.free);
            self.link(self.free, request);
        }
        fits
    }

    /// Adds a request, behind any that its key has.
    pub(super) fn insert(&mut self, request: Request) {
        if self.free == END {
            self.grow();
        }
        let (slot, place) = (self.free, self.find(self.bucket(request.key), request.key));
        self.redirect(place, slot);
        self.link(slot, request);
        if let Some(&Node { sibling, chain, .. }) = self.node(place.last) {
            self.nodes[place.last as usize].sibling = slot;
            let node = &mut self.nodes[slot as usize];
            (node.sibling, node.chain) = (sibling, chain);
        }
    }

    /// Removes the first request of `key`.
    pub(super) fn take(&mut self, key: Key) -> Option<Taken> {
        self.take_from(self.bucket(key), key)
    }

    #[inline(always)]
    pub(super) fn take_from(&mut self, bucket: Bucket, key: Key) -> Option<Taken> {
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
        let buckets = (4 * self.nodes.len()).next_power_of_two().max(256);
        if buckets > self.buckets.len() {
            for mut slot in core::mem::replace(&mut self.buckets, vec![END; buckets]) {
                while let Some(&Node { request, chain, .. }) = self.node(slot) {
                    let Bucket(bucket) = self.bucket(request.key);
                    self.nodes[slot as usize].chain =
                        core::mem::replace(&mut self.buckets[bucket], slot);
                    slot = chain;
                }
            }
        }
    }

    #[inline(always)]
    fn link(&mut self, slot: Slot, request: Request) {
        let nodes = &mut self.nodes[..];
        let older = core::mem::replace(&mut nodes[END as usize].older, slot);
        nodes[older as usize].newer = slot;
        self.free = nodes[slot as usize].newer;
        nodes[slot as usize] =
            Node { request, serial: self.serial, older, newer: END, sibling: slot, chain: END };
        self.certain.replace(END, slot);
        self.punctual.replace(END, slot);
        self.serial += 1;
        self.len += 1;
        self.certain_len += 1;
        self.certain_starts += u128::from(request.start);
    }

    #[inline(always)]
    fn unlink(&mut self, slot: Slot) -> Taken {
        let nodes = &mut self.nodes[..];
        let node = nodes[slot as usize];
        nodes[slot as usize].newer = core::mem::replace(&mut self.free, slot);
        nodes[node.older as usize].newer = node.newer;
        nodes[node.newer as usize].older = node.older;
        self.certain.replace(slot, node.newer);
        self.punctual.replace(slot, node.newer);
        self.len -= 1;
        let doubtful = node.serial < self.certain.serial;
        if !doubtful {
            self.certain_len -= 1;
            self.certain_starts -= u128::from(node.request.start);
        }
        Taken { request: node.request, doubtful, reported: node.serial < self.punctual.serial }
    }
}
