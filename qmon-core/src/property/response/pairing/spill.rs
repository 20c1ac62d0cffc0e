//! The requests that found the table full. They are not timed, only followed until all are answered.
//!
//! The keys of the first ones are remembered. Past those, no bounded memory can tell whether each
//! was answered, so a balance of hashes shows it only in the usual cases.

use hashbrown::HashTable;

use super::pool::Pool;
use crate::event::hasher::KeyHasher;
use crate::event::key::{Key, KeyKind};
use crate::value::wide::Wide;

/// The requests whose keys are not remembered, against the answers that found no request.
#[derive(Clone, Copy, Debug, Default)]
struct Balance {
    requests: u64,
    answers: u64,
    /// The difference of the sums of their keys' hashes. Two different sets of as many keys agree
    /// in it with a chance of 2⁻⁶⁴.
    hashes: u64,
    /// The least and greatest key of the answers.
    answered: Option<(u64, u64)>,
    /// An answer may have come *before* its key's request, so a balance proves nothing.
    spoilt: bool,
}

impl Balance {
    fn request(&mut self, key: Key, hash: u64) {
        (self.requests, self.hashes) = (self.requests + 1, self.hashes.wrapping_add(hash));
        let within = |(least, greatest)| (least..=greatest).contains(&key.bits);
        self.spoilt |= key.kind != KeyKind::Call && self.answered.is_some_and(within);
    }

    fn answer(&mut self, key: Key, hash: u64) {
        (self.answers, self.hashes) = (self.answers + 1, self.hashes.wrapping_sub(hash));
        let (least, greatest) = self.answered.unwrap_or((key.bits, key.bits));
        self.answered = Some((least.min(key.bits), greatest.max(key.bits)));
        if self.answers == self.requests && self.hashes == 0 && !self.spoilt {
            *self = Balance::default();
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Spill {
    /// Every request since there last was none.
    pub(super) pool: Pool,
    /// Each with how many of its requests wait.
    keys: HashTable<(Key, u64)>,
    remembered: u64,
    balance: Balance,
    hasher: KeyHasher,
}

impl Spill {
    pub(super) fn new() -> Spill {
        let (pool, keys, balance) = Default::default();
        Spill { pool, keys, remembered: 0, balance, hasher: KeyHasher::new() }
    }

    /// At most how many are in flight.
    pub(super) fn len(&self) -> u64 {
        self.remembered + self.balance.requests
    }

    pub(super) fn may_hold(&self, key: Key) -> bool {
        self.balance.requests > 0 && key.kind != KeyKind::None
            || self.keys.find(self.hasher.hash(key), |(own, _)| *own == key).is_some()
    }

    /// Unless requests `queue`, a key has one at most. There is `room` for so many keys.
    pub(super) fn request(&mut self, key: Key, since: Wide, queue: bool, room: u32) {
        let (hasher, hash) = (self.hasher, self.hasher.hash(key));
        let has_room = self.keys.len() < room as usize;
        self.pool.add(1, since);
        if let Some((_, count)) = self.keys.find_mut(hash, |(own, _)| *own == key) {
            *count += u64::from(queue);
            self.remembered += u64::from(queue);
        } else if has_room || key.kind == KeyKind::None {
            self.keys.insert_unique(hash, (key, 1), |(own, _)| hasher.hash(*own));
            self.remembered += 1;
        } else {
            self.balance.request(key, hash);
        }
    }

    /// Removes a request of `key`, if one is remembered.
    pub(super) fn take(&mut self, key: Key) -> bool {
        let found = self.keys.find_entry(self.hasher.hash(key), |(own, _)| *own == key);
        let Ok(mut found) = found else { return false };
        self.remembered -= 1;
        found.get_mut().1 -= 1;
        if found.get().1 == 0 {
            found.remove();
        }
        true
    }

    /// Takes in an answer for which no request is known.
    pub(super) fn stray(&mut self, key: Key) {
        if self.balance.requests > 0 && key.kind != KeyKind::None {
            self.balance.answer(key, self.hasher.hash(key));
        }
    }
}
