//! Labels that keep coming get a number, which is all that their messages then carry.
//!
//! The table has a fixed size and forgets nothing. Labels get in at their second coming or later, so
//! values that come once do not fill it. Any others travel in `pockets`.

#![allow(unsafe_code)]

use std::ptr;
use std::sync::atomic::{AtomicPtr, AtomicU16, AtomicU32, AtomicUsize, Ordering};

use qmon_core::event::hasher::KeyHasher;
use qmon_core::event::labels::{Labels, Text};

const MOST: usize = 1 << 14;
/// How many bytes the values of one entry may have, with their ends.
const LONGEST: usize = 152;
const PROBES: usize = 8;
/// Ends each value. UTF-8 never has this byte.
const END: u8 = 0xff;

/// The names of a site's labels. They are compared by address.
pub(crate) type Names = &'static [&'static str];

/// In this order, so that finding one mostly reads a single cache line.
#[repr(C, align(64))]
struct Entry {
    names: Names,
    values: [u8; LONGEST],
    labels: Labels,
}

/// By number. The first stays null.
static ENTRIES: [AtomicPtr<Entry>; MOST] = [const { AtomicPtr::new(ptr::null_mut()) }; MOST];
static TAKEN: AtomicUsize = AtomicUsize::new(1);
/// By hash: 0, or the hash's mark and then a number.
static INDEX: [AtomicU32; 2 * MOST] = [const { AtomicU32::new(0) }; 2 * MOST];
/// By hash: the marks of some labels that have come once.
static SEEN: [AtomicU16; MOST] = [const { AtomicU16::new(0) }; MOST];

#[inline]
fn entry(number: u16) -> Option<&'static Entry> {
    // Acquire: pairs with the release in `admit`.
    let entry = ENTRIES.get(usize::from(number))?.load(Ordering::Acquire);
    // SAFETY: it is null or comes from `Box::into_raw` in `admit`, and is never changed or freed.
    unsafe { entry.as_ref() }
}

#[inline]
pub(crate) fn labels(number: u16) -> Option<&'static Labels> {
    entry(number).map(|entry| &entry.labels)
}

#[derive(Clone, Copy)]
struct Hash(u64);

impl Hash {
    #[inline(always)]
    fn of(names: Names, values: &[Text]) -> Hash {
        let site = (names.as_ptr().addr() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16;
        Hash(KeyHasher::OPEN.hash_texts(values.iter().map(Text::bytes)) ^ site)
    }

    #[inline]
    fn mark(self) -> u16 {
        (self.0 >> 48) as u16
    }

    #[inline]
    fn places(self) -> impl Iterator<Item = &'static AtomicU32> {
        (0..PROBES).map(move |probe| &INDEX[(self.0 as usize).wrapping_add(probe) % INDEX.len()])
    }
}

/// For texts of one length. Most are so short that a call of `memcmp` would take longer.
#[inline(always)]
fn are_equal(a: &[u8], b: &[u8]) -> bool {
    #[inline(always)]
    fn ends<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        a.first_chunk::<N>() == b.first_chunk() && a.last_chunk::<N>() == b.last_chunk()
    }
    match a.len() {
        4..8 => ends::<4>(a, b),
        8..16 => ends::<8>(a, b),
        16..=32 => ends::<16>(a, b),
        _ => a == b,
    }
}

impl Entry {
    #[inline(always)]
    fn is(&self, names: Names, values: &[Text]) -> bool {
        let mut rest = &self.values[..];
        for value in values.iter().map(Text::bytes) {
            match rest.split_at_checked(value.len()) {
                Some((own, [END, after @ ..])) if are_equal(own, value) => rest = after,
                _ => return false,
            }
        }
        ptr::eq(self.names, names)
    }
}

/// The labels' number, or else the labels.
#[inline(always)]
pub(crate) fn find(names: Names, values: &[Text]) -> Result<u16, Labels> {
    let hash = Hash::of(names, values);
    for place in hash.places() {
        // Relaxed: an entry that is not visible yet is only missed.
        let word = place.load(Ordering::Relaxed);
        if word == 0 {
            break;
        }
        if (word >> 16) as u16 == hash.mark()
            && entry(word as u16).is_some_and(|it| it.is(names, values))
        {
            return Ok(word as u16);
        }
    }
    admit(hash, names, values)
}

#[inline(never)]
fn admit(hash: Hash, names: Names, values: &[Text]) -> Result<u16, Labels> {
    let labels: Labels = names.iter().zip(values.iter().map(Text::as_str)).collect();
    let is_free = |place: &AtomicU32| place.load(Ordering::Relaxed) == 0;
    if TAKEN.load(Ordering::Relaxed) >= MOST
        || values.iter().map(|value| value.bytes().len() + 1).sum::<usize>() > LONGEST
        || !has_come_before(hash)
        || !hash.places().any(is_free)
    {
        return Err(labels);
    }
    let number = TAKEN.fetch_add(1, Ordering::Relaxed);
    let Some(home) = ENTRIES.get(number) else { return Err(labels) };
    let mut bytes = values.iter().flat_map(|value| value.bytes().iter().copied().chain([END]));
    let values = std::array::from_fn(|_| bytes.next().unwrap_or(0));
    let entry = Entry { names, values, labels: labels.numbered(number as u16) };
    // Release: publishes the entry.
    home.store(Box::into_raw(Box::new(entry)), Ordering::Release);
    // Threads that race here give the same labels two numbers, which does no harm.
    let word = u32::from(hash.mark()) << 16 | number as u32;
    hash.places()
        .any(|it| it.compare_exchange(0, word, Ordering::Relaxed, Ordering::Relaxed).is_ok());
    Ok(number as u16)
}

/// Notes the labels. Two that take turns at one place must not displace each other for ever, so a
/// newcomer takes it only every other time, at random.
fn has_come_before(hash: Hash) -> bool {
    let (place, mark) = (&SEEN[(hash.0 >> 24) as usize % SEEN.len()], hash.mark() | 1);
    let seen = place.load(Ordering::Relaxed);
    if seen == mark {
        place.store(0, Ordering::Relaxed);
    } else if seen == 0 || super::clock::stamp().count_ones().is_multiple_of(2) {
        place.store(mark, Ordering::Relaxed);
    }
    seen == mark
}
