//! The label interner. A set of labels that keeps recurring gets a number, which is all that its
//! messages then carry.
//!
//! It is a lock-free hash table with linear probing, shared by all threads. A lookup that hits
//! allocates nothing and writes nothing. The table has a fixed size and never evicts. Labels are
//! admitted at their second occurrence or later, so values that occur once do not fill it. Labels
//! that are not admitted travel beside their messages; see `uninterned`.

#![allow(unsafe_code)]

use std::ptr;
use std::sync::atomic::{AtomicPtr, AtomicU16, AtomicU32, AtomicUsize, Ordering};

use qmon_core::event::hasher::KeyHasher;
use qmon_core::event::labels::{Labels, Text};

/// One more than the highest number that labels can get.
const MAX_ENTRIES: usize = 1 << 14;
/// How many bytes the values of one entry may have, with their terminators.
const MAX_VALUE_BYTES: usize = 152;
/// How many buckets of the index a lookup tries.
const PROBES: usize = 8;
/// The byte that ends each value. UTF-8 never has it.
const TERMINATOR: u8 = 0xff;

/// The names of a site's labels. They are compared by address.
pub(crate) type LabelNames = &'static [&'static str];

/// One interned set of labels. The fields are in this order so that a lookup mostly reads a single
/// cache line.
#[repr(C, align(64))]
struct InternedLabels {
    names: LabelNames,
    /// The values, each followed by [`TERMINATOR`]. This copy is only for comparing.
    values: [u8; MAX_VALUE_BYTES],
    labels: Labels,
}

/// The entries, by number. Number 0 means no labels, so the first stays null.
static ENTRIES: [AtomicPtr<InternedLabels>; MAX_ENTRIES] =
    [const { AtomicPtr::new(ptr::null_mut()) }; MAX_ENTRIES];
static NEXT_NUMBER: AtomicUsize = AtomicUsize::new(1);
/// The hash table. A bucket is 0 if it is empty. Otherwise its high half is the hash's fingerprint,
/// and its low half is the entry's number.
static INDEX: [AtomicU32; 2 * MAX_ENTRIES] = [const { AtomicU32::new(0) }; 2 * MAX_ENTRIES];
/// The admission filter: by hash, the fingerprints of some labels that have occurred once.
static SEEN_ONCE: [AtomicU16; MAX_ENTRIES] = [const { AtomicU16::new(0) }; MAX_ENTRIES];

#[inline]
fn entry(number: u16) -> Option<&'static InternedLabels> {
    // Acquire: pairs with the release in `insert`.
    let entry = ENTRIES.get(usize::from(number))?.load(Ordering::Acquire);
    // SAFETY: it is null or comes from `Box::into_raw` in `insert`, and is never changed or freed.
    unsafe { entry.as_ref() }
}

/// The labels that have this number, or `None` for 0.
#[inline]
pub(crate) fn labels(number: u16) -> Option<&'static Labels> {
    entry(number).map(|entry| &entry.labels)
}

/// The hash of a site's label names, by their address, and of the values.
#[derive(Clone, Copy)]
struct LabelsHash(u64);

impl LabelsHash {
    #[inline(always)]
    fn of(names: LabelNames, values: &[Text]) -> LabelsHash {
        let site = (names.as_ptr().addr() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16;
        LabelsHash(KeyHasher::OPEN.hash_texts(values.iter().map(Text::bytes)) ^ site)
    }

    /// Sixteen bits that rule out most other entries without reading them.
    #[inline]
    fn fingerprint(self) -> u16 {
        (self.0 >> 48) as u16
    }

    /// The buckets in which an entry with this hash may be.
    #[inline]
    fn probe_sequence(self) -> impl Iterator<Item = &'static AtomicU32> {
        (0..PROBES).map(move |probe| &INDEX[(self.0 as usize).wrapping_add(probe) % INDEX.len()])
    }
}

/// Compares two texts of the same length. Most are so short that a call of `memcmp` would take
/// longer, so it compares their first and last bytes as two overlapping words.
#[inline(always)]
fn are_equal(a: &[u8], b: &[u8]) -> bool {
    #[inline(always)]
    fn ends_are_equal<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        a.first_chunk::<N>() == b.first_chunk() && a.last_chunk::<N>() == b.last_chunk()
    }
    match a.len() {
        4..8 => ends_are_equal::<4>(a, b),
        8..16 => ends_are_equal::<8>(a, b),
        16..=32 => ends_are_equal::<16>(a, b),
        _ => a == b,
    }
}

impl InternedLabels {
    #[inline(always)]
    fn matches(&self, names: LabelNames, values: &[Text]) -> bool {
        let mut rest = &self.values[..];
        for value in values.iter().map(Text::bytes) {
            match rest.split_at_checked(value.len()) {
                Some((stored, [TERMINATOR, after @ ..])) if are_equal(stored, value) => {
                    rest = after
                }
                _ => return false,
            }
        }
        ptr::eq(self.names, names)
    }
}

/// The number of these labels, or else, if they are not admitted, the labels themselves.
#[inline(always)]
pub(crate) fn intern(names: LabelNames, values: &[Text]) -> Result<u16, Labels> {
    debug_assert_eq!(names.len(), values.len());
    let hash = LabelsHash::of(names, values);
    for bucket in hash.probe_sequence() {
        // Relaxed: an entry that is not visible yet is only missed.
        let word = bucket.load(Ordering::Relaxed);
        if word == 0 {
            break;
        }
        if (word >> 16) as u16 == hash.fingerprint()
            && entry(word as u16).is_some_and(|entry| entry.matches(names, values))
        {
            return Ok(word as u16);
        }
    }
    insert(hash, names, values)
}

/// The slow path of [`intern`], for labels that are not in the table: adds them if they qualify.
#[inline(never)]
fn insert(hash: LabelsHash, names: LabelNames, values: &[Text]) -> Result<u16, Labels> {
    let labels: Labels = names.iter().zip(values.iter().map(Text::as_str)).collect();
    let is_free = |bucket: &AtomicU32| bucket.load(Ordering::Relaxed) == 0;
    // Relaxed, in the counter and the index: only `ENTRIES` publishes data.
    if NEXT_NUMBER.load(Ordering::Relaxed) >= MAX_ENTRIES
        || values.iter().map(|value| value.bytes().len() + 1).sum::<usize>() > MAX_VALUE_BYTES
        || !was_seen_before(hash)
        || !hash.probe_sequence().any(is_free)
    {
        return Err(labels);
    }
    let number = NEXT_NUMBER.fetch_add(1, Ordering::Relaxed);
    let Some(storage) = ENTRIES.get(number) else { return Err(labels) };
    let mut bytes =
        values.iter().flat_map(|value| value.bytes().iter().copied().chain([TERMINATOR]));
    let values = std::array::from_fn(|_| bytes.next().unwrap_or(0));
    let entry = InternedLabels { names, values, labels: labels.numbered(number as u16) };
    // Release: publishes the entry.
    storage.store(Box::into_raw(Box::new(entry)), Ordering::Release);
    // Threads that race here give the same labels two numbers, which does no harm.
    let word = u32::from(hash.fingerprint()) << 16 | number as u32;
    hash.probe_sequence().any(|bucket| {
        bucket.compare_exchange(0, word, Ordering::Relaxed, Ordering::Relaxed).is_ok()
    });
    Ok(number as u16)
}

/// Notes an occurrence of the labels with this hash, and returns whether the filter remembers an
/// earlier one.
///
/// Two sets of labels that alternate in one bucket must not displace each other for ever, so a new
/// one takes an occupied bucket only half of the time, at random.
fn was_seen_before(hash: LabelsHash) -> bool {
    let bucket = &SEEN_ONCE[(hash.0 >> 24) as usize % SEEN_ONCE.len()];
    // The lowest bit is set so that no fingerprint looks like an empty bucket.
    let fingerprint = hash.fingerprint() | 1;
    // Relaxed, here and below: a lost update only delays or hastens an admission.
    let seen = bucket.load(Ordering::Relaxed);
    if seen == fingerprint {
        bucket.store(0, Ordering::Relaxed);
    } else if seen == 0 || super::clock::stamp().count_ones().is_multiple_of(2) {
        bucket.store(fingerprint, Ordering::Relaxed);
    }
    seen == fingerprint
}
