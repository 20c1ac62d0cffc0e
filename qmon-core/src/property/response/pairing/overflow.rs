//! The requests that found the table full.
//!
//! They are not timed. They are only followed until all are answered, so that the doubt can end. The
//! keys of the first ones are remembered. Past those, no bounded memory can tell whether each was
//! answered, so a checksum shows it in the usual cases, and in the others the doubt stays.

use hashbrown::HashTable;

use super::request_bounds::RequestBounds;
use crate::event::hasher::KeyHasher;
use crate::event::key::{Key, KeyKind};
use crate::property::response::Repeat;
use crate::value::Bounds;
use crate::value::wide::Wide;

/// Compares the keys of the requests that are not remembered with those of the answers that found no
/// request, by an additive multiset hash. It is reset once the two are the same.
#[derive(Clone, Copy, Debug, Default)]
struct KeyChecksum {
    requests: u64,
    answers: u64,
    /// The sum of the requests' hashes less that of the answers'. Two different multisets of as many
    /// keys make it 0 with a chance of 2⁻⁶⁴.
    difference: u64,
    /// The least and the greatest key of the answers, by their bits.
    answered_keys: Option<Bounds<u64>>,
    /// Whether an answer may have come *before* its key's request. That request still waits though
    /// the sums agree, so they prove nothing any more.
    is_inconclusive: bool,
}

impl KeyChecksum {
    fn add_request(&mut self, key: Key, hash: u64) {
        self.requests += 1;
        self.difference = self.difference.wrapping_add(hash);
        // No answer precedes the request of a call that has its own key.
        self.is_inconclusive |= key.kind != KeyKind::Call
            && self.answered_keys.is_some_and(|keys| (keys.lower..=keys.upper).contains(&key.bits));
    }

    fn add_answer(&mut self, key: Key, hash: u64) {
        self.answers += 1;
        self.difference = self.difference.wrapping_sub(hash);
        let keys = self.answered_keys.get_or_insert(Bounds { lower: key.bits, upper: key.bits });
        keys.lower = keys.lower.min(key.bits);
        keys.upper = keys.upper.max(key.bits);
        if self.answers == self.requests && self.difference == 0 && !self.is_inconclusive {
            *self = KeyChecksum::default();
        }
    }
}

/// A remembered key, and how many of its overflowed requests wait. That is 1 unless requests queue.
#[derive(Clone, Copy, Debug)]
struct OverflowedKey {
    key: Key,
    waiting: u64,
}

/// The requests that have overflowed a pairing's table.
#[derive(Clone, Debug)]
pub(super) struct OverflowedRequests {
    /// Upper bounds on every request that has overflowed since the doubt began, answered or not.
    pub(super) bounds: RequestBounds,
    keys: HashTable<OverflowedKey>,
    /// How many requests wait under all of `keys` together.
    remembered: u64,
    /// The requests for whose keys there was no room.
    checksum: KeyChecksum,
    hasher: KeyHasher,
}

impl OverflowedRequests {
    pub(super) fn new() -> OverflowedRequests {
        OverflowedRequests {
            bounds: RequestBounds::default(),
            keys: HashTable::new(),
            remembered: 0,
            checksum: KeyChecksum::default(),
            hasher: KeyHasher::new(),
        }
    }

    /// At most how many of the requests are in flight.
    pub(super) fn most_in_flight(&self) -> u64 {
        self.remembered + self.checksum.requests
    }

    /// Whether an overflowed request of `key` may be in flight.
    pub(super) fn may_hold(&self, key: Key) -> bool {
        self.checksum_may_hold(key)
            || self.keys.find(self.hasher.hash(key), |entry| entry.key == key).is_some()
    }

    /// Whether `key` may be one that was not remembered. The lack of a key is always remembered.
    fn checksum_may_hold(&self, key: Key) -> bool {
        self.checksum.requests > 0 && key.kind != KeyKind::None
    }

    /// Adds a request that started at the upper position `start`. Its key is remembered if fewer than
    /// `max_keys` are.
    pub(super) fn insert(&mut self, key: Key, start: Wide, repeat: Repeat, max_keys: u32) {
        let (hasher, hash) = (self.hasher, self.hasher.hash(key));
        let has_room = self.keys.len() < max_keys as usize;
        self.bounds.add(1, start);
        if let Some(entry) = self.keys.find_mut(hash, |entry| entry.key == key) {
            if repeat == Repeat::Queue {
                entry.waiting += 1;
                self.remembered += 1;
            }
        } else if has_room || key.kind == KeyKind::None {
            let entry = OverflowedKey { key, waiting: 1 };
            self.keys.insert_unique(hash, entry, |entry| hasher.hash(entry.key));
            self.remembered += 1;
        } else {
            self.checksum.add_request(key, hash);
        }
    }

    /// Removes a remembered request of `key`, and returns whether there was one.
    pub(super) fn take(&mut self, key: Key) -> bool {
        let found = self.keys.find_entry(self.hasher.hash(key), |entry| entry.key == key);
        let Ok(mut found) = found else { return false };
        self.remembered -= 1;
        found.get_mut().waiting -= 1;
        if found.get().waiting == 0 {
            found.remove();
        }
        debug_assert_eq!(self.remembered == 0, self.keys.is_empty());
        true
    }

    /// Takes in an answer that has found no request, and so may be to one that is not remembered.
    pub(super) fn add_unmatched_answer(&mut self, key: Key) {
        if self.checksum_may_hold(key) {
            self.checksum.add_answer(key, self.hasher.hash(key));
        }
    }
}
