//! The requests in flight: found by key and kept in order of age, both in O(1).

use alloc::vec;
use alloc::vec::Vec;
use core::hint::select_unpredictable;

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
}

impl Node {
    const VACANT: Node = Node { request: Request::NONE, serial: 0, older: END, newer: END, sibling: END };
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
            index: HashTable::new(),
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

    /// If `key` has a request, whether its last one is doubtful.
    #[inline]
    pub(super) fn is_doubtful(&self, key: Key) -> Option<bool> {
        let nodes = &self.nodes;
        let hash = self.hasher.hash(key);
        let last = *self.index.find(hash, |&slot| nodes[slot as usize].request.key == key)?;
        Some(nodes[last as usize].serial < self.certain.serial)
    }

    /// Adds a request and returns true, unless its key has one.
    #[inline(always)]
    pub(super) fn insert(&mut self, key: Key, start: u64, origin: Option<&'static Origin>) -> bool {
        let (slot, nodes, hasher) = (self.vacancy(), &self.nodes, &self.hasher);
        let hash = hasher.hash(key);
        let key_of = |&slot: &Slot| nodes[slot as usize].request.key;
        if self.index.find(hash, |slot| key_of(slot) == key).is_some() {
            return false;
        }
        self.index.insert_unique(hash, slot, |slot| hasher.hash(key_of(slot)));
        self.link(slot, Request { key, start, origin });
        true
    }

    /// Adds a request behind those that its key already has.
    pub(super) fn enqueue(&mut self, request: Request) {
        let slot = self.vacancy();
 self.link(slot, request);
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
    #[inline(always)]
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

    /// The first free slot.
    #[inline]
    fn vacancy(&mut self) -> Slot {
        if self.free == END {
            self.grow();
        }
        self.free
    }

    #[cold]
    fn grow(&mut self) {
        self.free = self.nodes.len() as Slot;
        self.nodes.push(Node::VACANT);
    }

    #[inline(always)]
    fn link(&mut self, slot: Slot, request: Request) {
        let nodes = &mut self.nodes[..];
        let older = core::mem::replace(&mut nodes[END as usize].older, slot);
        nodes[older as usize].newer = slot;
        self.free = nodes[slot as usize].newer;
        nodes[slot as usize] = Node { request, serial: self.serial, older, newer: END, sibling: slot };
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
