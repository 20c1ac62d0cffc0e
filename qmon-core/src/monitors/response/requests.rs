//! The requests in flight: found by key and kept in order of age, both in O(1).

use alloc::vec::Vec;

use hashbrown::HashTable;

use crate::key::Key;
use crate::spec::Origin;
use crate::table::KeyHasher;

/// A request that awaits its answer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Request {
    pub(super) key: Key,
    pub(super) start: u64,
    pub(super) origin: Option<&'static Origin>,
}

/// A place in the slab.
type Slot = u32;
const NOWHERE: Slot = Slot::MAX;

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
        if self.first == old {
            self.first = new;
        }
    }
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
    /// Each key's *last* request.
    index: HashTable<Slot>,
    hasher: KeyHasher,
    free: Slot,
    oldest: Slot,
    newest: Slot,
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
            nodes: Vec::new(),
            index: HashTable::new(),
            hasher,
            free: NOWHERE,
            oldest: NOWHERE,
            newest: NOWHERE,
            serial: 0,
            len: 0,
            certain: Divide { serial: 0, first: NOWHERE },
            punctual: Divide { serial: 0, first: NOWHERE },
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
    pub(super) fn oldest_certain(&self) -> Option<&Request> {
        self.nodes.get(self.certain.first as usize).map(|node| &node.request)
    }

    /// The key of the oldest request, if that one is doubtful.
    pub(super) fn oldest_doubtful(&self) -> Option<Key> {
        let node = self.nodes.get(self.oldest as usize)?;
        (node.serial < self.certain.serial).then_some(node.request.key)
    }

    /// The oldest certain request that has not been reported as late.
    #[inline]
    pub(super) fn oldest_punctual(&self) -> Option<&Request> {
        self.nodes.get(self.punctual.first as usize).map(|node| &node.request)
    }

    /// Marks that one as reported.
    pub(super) fn report(&mut self) {
        if let Some(node) = self.nodes.get(self.punctual.first as usize) {
            self.punctual = Divide { serial: node.serial + 1, first: node.newer };
        }
    }

    /// Makes every request doubtful.
    pub(super) fn doubt_all(&mut self) {
        self.certain = Divide { serial: self.serial, first: NOWHERE };
        self.punctual = self.certain;
        self.certain_len = 0;
        self.certain_starts = 0;
    }

    /// If `key` has a request, whether its last one is doubtful.
    #[inline]
    pub(super) fn is_doubtful(&self, key: Key) -> Option<bool> {
        let nodes = &self.nodes;
        let hash = self.hasher.hash(key);
        let last = *self.index.find(hash, |&slot| nodes[slot as usize].request.key == key)?;
        Some(nodes[last as usize].serial < self.certain.serial)
    }

    /// Adds a request whose key has none.
    #[inline]
    pub(super) fn insert(&mut self, request: Request) {
        let slot = self.link(request);
        let (nodes, hasher) = (&self.nodes, self.hasher);
        let rehash = |&slot: &Slot| hasher.hash(nodes[slot as usize].request.key);
        self.index.insert_unique(hasher.hash(request.key), slot, rehash);
    }

    /// Adds a request behind those that its key already has.
    pub(super) fn enqueue(&mut self, request: Request) {
        let slot = self.link(request);
        let nodes = &mut self.nodes;
        let hash = self.hasher.hash(request.key);
        let same_key = |&other: &Slot| nodes[other as usize].request.key == request.key;
        if let Some(last) = self.index.find_mut(hash, same_key) {
            nodes[slot as usize].sibling = nodes[*last as usize].sibling;
            nodes[*last as usize].sibling = slot;
            *last = slot;
        }
    }

    /// Removes the first request of `key`.
    #[inline]
    pub(super) fn take(&mut self, key: Key) -> Option<Taken> {
        let nodes = &mut self.nodes;
        let same_key = |&slot: &Slot| nodes[slot as usize].request.key == key;
        let entry = self.index.find_entry(self.hasher.hash(key), same_key).ok()?;
        let last = *entry.get();
        let first = nodes[last as usize].sibling;
        if first == last {
            entry.remove();
        } else {
            nodes[last as usize].sibling = nodes[first as usize].sibling;
        }
        Some(self.unlink(first))
    }

    #[inline]
    fn link(&mut self, request: Request) -> Slot {
        let slot = if self.free == NOWHERE { self.nodes.len() as Slot } else { self.free };
        let node = Node {
            request,
            serial: self.serial,
            older: self.newest,
            newer: NOWHERE,
            sibling: slot,
        };
        match self.nodes.get_mut(slot as usize) {
            Some(free) => self.free = core::mem::replace(free, node).newer,
            None => self.nodes.push(node),
        }
        match self.nodes.get_mut(self.newest as usize) {
            Some(newest) => newest.newer = slot,
            None => self.oldest = slot,
        }
        self.newest = slot;
        self.certain.replace(NOWHERE, slot);
        self.punctual.replace(NOWHERE, slot);
        self.serial += 1;
        self.len += 1;
        self.certain_len += 1;
        self.certain_starts += u128::from(request.start);
        slot
    }

    #[inline]
    fn unlink(&mut self, slot: Slot) -> Taken {
        let node = self.nodes[slot as usize];
        self.nodes[slot as usize].newer = core::mem::replace(&mut self.free, slot);
        match self.nodes.get_mut(node.older as usize) {
            Some(older) => older.newer = node.newer,
            None => self.oldest = node.newer,
        }
        match self.nodes.get_mut(node.newer as usize) {
            Some(newer) => newer.older = node.older,
            None => self.newest = node.older,
        }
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
