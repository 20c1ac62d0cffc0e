//! A set of keys in bounded memory, which may hold more than it was given.

use alloc::vec::Vec;
use core::ops::{Deref, DerefMut};

use super::key::Key;

/// Past this many ranges, a set holds every key.
const MOST_RANGES: usize = 1 << 14;
/// 2⁶⁴ over the golden ratio, the multiplier of Fibonacci hashing.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// An interval set of key buckets, which says which keys a gap can hold.
///
/// Like a Bloom filter it has false positives, and no false negatives. Consecutive integers have
/// consecutive buckets, so the keys of a run of requests take one range. A look-up takes O(log n) in
/// the ranges, and adding one takes O(n).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub struct KeySet {
    /// The first and the last bucket of each range, in order. No two ranges touch.
    ranges: Vec<(u32, u32)>,
    /// The exclusive or of the fingerprints of the ranges.
    fingerprint: u64,
}

/// A hash of one range.
fn fingerprint(&(first, last): &(u32, u32)) -> u64 {
    let mixed = (u64::from(first) << 32 | u64::from(last) | 1 << 63).wrapping_mul(GOLDEN);
    (mixed ^ mixed >> 29).wrapping_mul(GOLDEN)
}

impl KeySet {
    /// How many buckets there are.
    pub const BUCKETS: u32 = 1 << 22;

    /// A key's bucket. Recordings hold these, so the function is fixed for good.
    pub fn bucket(key: Key) -> u32 {
        let offset = (key.bits >> 22 | (key.kind as u64) << 42).wrapping_mul(GOLDEN) >> 42;
        key.bits.wrapping_add(offset) as u32 % KeySet::BUCKETS
    }

    /// Whether `key` may have been added.
    pub fn contains(&self, key: Key) -> bool {
        let bucket = KeySet::bucket(key);
        let next = self.ranges.partition_point(|&(_, last)| last < bucket);
        self.ranges.get(next).is_some_and(|&(first, _)| first <= bucket)
    }

    /// The first and the last bucket of each range, in order.
    pub fn ranges(&self) -> &[(u32, u32)] {
        &self.ranges
    }

    /// A hash of the whole set, which tells sets apart in O(1).
    pub(crate) fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// Adds a key.
    pub fn add(&mut self, key: Key) {
        self.add_range(KeySet::bucket(key), KeySet::bucket(key));
    }

    /// Adds the keys of `other`, where `None` is every key.
    pub fn add_all(&mut self, other: Option<&KeySet>) {
        let ranges = other.map_or(&[(0, KeySet::BUCKETS - 1)][..], KeySet::ranges);
        ranges.iter().for_each(|&(first, last)| self.add_range(first, last));
    }

    /// Adds the buckets from `first` to `last`, both included.
    pub fn add_range(&mut self, first: u32, last: u32) {
        let from = self.ranges.partition_point(|range| range.1.saturating_add(1) < first);
        let to = self.ranges.partition_point(|range| range.0 <= last.saturating_add(1)).max(from);
        let mut joined = (first, last);
        for range in &self.ranges[from..to] {
            joined = (joined.0.min(range.0), joined.1.max(range.1));
            self.fingerprint ^= fingerprint(range);
        }
        self.fingerprint ^= fingerprint(&joined);
        self.ranges.splice(from..to, [joined]);
        if self.ranges.len() > MOST_RANGES {
            self.add_all(None);
        }
    }
}

impl FromIterator<Key> for KeySet {
    fn from_iter<I: IntoIterator<Item = Key>>(keys: I) -> KeySet {
        let mut set = KeySet::default();
        keys.into_iter().for_each(|key| set.add(key));
        set
    }
}

/// A [`KeySet`] that is copied only when it changes. A set can take 128 KiB, and thousands of gaps in
/// a row can have the same one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub struct SharedKeys(Pointer);

#[cfg(target_has_atomic = "ptr")]
type Pointer = alloc::sync::Arc<KeySet>;
/// A target that has no `Arc` copies the set each time.
#[cfg(not(target_has_atomic = "ptr"))]
type Pointer = alloc::boxed::Box<KeySet>;

impl From<KeySet> for SharedKeys {
    fn from(keys: KeySet) -> SharedKeys {
        SharedKeys(Pointer::new(keys))
    }
}

impl Deref for SharedKeys {
    type Target = KeySet;

    fn deref(&self) -> &KeySet {
        &self.0
    }
}

impl DerefMut for SharedKeys {
    #[cfg(target_has_atomic = "ptr")]
    fn deref_mut(&mut self) -> &mut KeySet {
        Pointer::make_mut(&mut self.0)
    }

    #[cfg(not(target_has_atomic = "ptr"))]
    fn deref_mut(&mut self) -> &mut KeySet {
        &mut self.0
    }
}

#[cfg(test)]
mod tests {
    use alloc::collections::BTreeSet;

    use super::*;

    #[test]
    fn it_holds_exactly_the_buckets_that_were_added_in_any_order() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut keys: Vec<_> = (0..600).map(|_| Key::of(random.u64(..1_000))).collect();
        let (set, buckets): (KeySet, BTreeSet<_>) =
            (keys.iter().copied().collect(), keys.iter().map(|&key| KeySet::bucket(key)).collect());
        for key in (0..2_000).map(Key::of) {
            assert_eq!(set.contains(key), buckets.contains(&KeySet::bucket(key)), "{key}");
        }
        random.shuffle(&mut keys);
        assert_eq!(keys.into_iter().collect::<KeySet>(), set);
    }

    #[test]
    fn consecutive_numbers_take_one_range_and_too_many_others_take_all() {
        assert_eq!((0..100_000).map(Key::of).collect::<KeySet>().ranges().len(), 1);
        let scattered: KeySet = (0..20_000).map(|number| Key::of(2 * number)).collect();
        assert_eq!(scattered.ranges(), [(0, KeySet::BUCKETS - 1)]);
    }
}
