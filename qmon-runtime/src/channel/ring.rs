//! The rings' memory, and the list that holds them.
//!
//! Slots are atomics, so no misuse of a ring (a signal handler that emits, say) is a data race.
//! A ring is freed only with its channel. When its thread ends, the next new thread takes it over.

#![allow(unsafe_code)]

use std::num::NonZero;
use std::ops::Deref;
use std::ptr;

use super::atomic::{AtomicBool, AtomicPtr, AtomicU16, AtomicU64, Ordering};
use super::pockets::Pockets;

/// The width of [`Message::tag`].
pub(crate) const TAG_BITS: u32 = 24;
/// Above that in a slot: it has labels. The rest of the word is its place in the order.
pub(super) const LABELLED: u64 = 1 << TAG_BITS;
const ORDER_SHIFT: u32 = TAG_BITS + 1;
/// A ring's number has this many bits. No system allows more threads.
pub(super) const RING_BITS: u32 = 22;
/// Slots past a ring's capacity: a note of losses, then another one and an answer.
const SPARE: usize = 3;
/// Rather than share a ring that still holds messages, a new thread allocates one, until this many
/// such rings are free.
const UNDRAINED: usize = 4;

/// What a slot carries. The channel gives no meaning to any of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Message {
    /// Below `2^TAG_BITS - 1`.
    pub tag: u32,
    /// The number of its labels; 0 if it has none. Those from a pocket get theirs from the sink.
    pub labels: u32,
    pub key: u64,
    pub value: i64,
    pub time: u64,
}

/// Keeps a value off its neighbours' cache lines, which processors fetch in pairs.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Padded<T>(pub(super) T);

impl<T> Deref for Padded<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

/// Every access is relaxed: a ring's `tail` and `head` order them.
#[derive(Default)]
pub(super) struct Slot([AtomicU64; 4]);

impl Slot {
    /// The tag of a note whose `key` is the total of lost events.
    pub(super) const LOSSES: u32 = (1 << TAG_BITS) - 1;

    /// Writes all but the first word, and returns the start of that.
    #[inline]
    pub(super) fn fill(&self, message: Message) -> u64 {
        self.0[1].store(message.key, Ordering::Relaxed);
        self.0[2].store(message.value as u64, Ordering::Relaxed);
        self.0[3].store(message.time, Ordering::Relaxed);
        message.tag.into()
    }

    /// Writes the first word.
    #[inline]
    pub(super) fn seal(&self, order: u64, head: u64) {
        self.0[0].store(order << ORDER_SHIFT | head, Ordering::Relaxed);
    }

    /// Its place in the order, less `cut`. Places wrap at 39 bits, far more than can be in flight.
    #[inline]
    pub(super) fn order(&self, cut: u64) -> i64 {
        self.0[0].load(Ordering::Relaxed).wrapping_sub(cut << ORDER_SHIFT) as i64 >> ORDER_SHIFT
    }

    /// That and its time stamp, by which rings are merged.
    #[inline]
    pub(super) fn rank(&self, cut: u64) -> (i64, u64) {
        (self.order(cut), self.0[3].load(Ordering::Relaxed))
    }

    #[inline]
    pub(super) fn is_labelled(&self) -> bool {
        self.0[0].load(Ordering::Relaxed) & LABELLED != 0
    }

    /// Whether it is an event with no labels.
    #[inline]
    pub(super) fn is_plain(&self) -> bool {
        self.0[0].load(Ordering::Relaxed) % (2 * LABELLED) < Slot::LOSSES.into()
    }

    #[inline]
    pub(super) fn read(&self) -> Message {
        Message {
            tag: self.0[0].load(Ordering::Relaxed) as u32 & Slot::LOSSES,
            labels: 0,
            key: self.0[1].load(Ordering::Relaxed),
            value: self.0[2].load(Ordering::Relaxed) as i64,
            time: self.0[3].load(Ordering::Relaxed),
        }
    }

    /// Asks for the cache line 32 slots on, which the consumer's core has from the last lap.
    #[inline]
    pub(super) fn prefetch_ahead(&self) {
        #[cfg(all(target_arch = "x86_64", not(loom), not(miri)))]
        // SAFETY: a prefetch reads and writes nothing, at any address, and every x86-64 processor that can run a
        // current operating system either has this instruction or ignores it.
        unsafe {
            std::arch::asm!("prefetchw [{} + 1024]", in(reg) self, options(readonly, nostack, preserves_flags));
        }
    }
}

/// What the ring's producer writes. Only `tail` is shared.
#[derive(Default)]
pub(super) struct Sending {
    /// Messages written so far.
    pub(super) tail: AtomicU64,
    /// Below this `tail`, there is no need to look at `head`.
    pub(super) limit: AtomicU64,
    /// The total of lost events that this ring has last told of.
    pub(super) lost: AtomicU64,
}

pub(super) struct Ring {
    pub(super) writer: Padded<Sending>,
    /// Messages read so far.
    pub(super) head: Padded<AtomicU64>,
    /// A power of two of them, and more than `capacity`.
    slots: Box<[Slot]>,
    /// For each slot that has labels: their number, or 0 if they are in its pocket.
    labels: Box<[AtomicU16]>,
    pub(super) pockets: Pockets,
    pub(super) number: NonZero<u32>,
    pub(super) capacity: u64,
    owned: AtomicBool,
    /// Null, or the ring that was added before this one. It is fixed once this one is in the list.
    next: AtomicPtr<Ring>,
}

/// Types that are only atomic integers, so that zeros are a value of them. No other may implement it.
pub(super) trait Atomics: Default {}
impl Atomics for Slot {}
impl Atomics for AtomicU16 {}
impl Atomics for AtomicU64 {}

/// Zeroed pages cost no memory until they are written to.
#[cfg(not(loom))]
pub(super) fn zeroed<T: Atomics>(len: usize) -> Option<Box<[T]>> {
    let layout = std::alloc::Layout::array::<T>(len).ok()?;
    if layout.size() == 0 {
        return Some(Box::default());
    }
    // SAFETY: the layout is not empty.
    let memory = ptr::NonNull::new(unsafe { std::alloc::alloc_zeroed(layout) })?;
    // SAFETY: the global allocator gave this memory for the layout of `len` items, nothing else
    // points to it, and zeros are valid atomics.
    Some(unsafe { Box::from_raw(ptr::slice_from_raw_parts_mut(memory.as_ptr().cast(), len)) })
}

#[cfg(loom)]
pub(super) fn zeroed<T: Atomics>(len: usize) -> Option<Box<[T]>> {
    Some((0..len).map(|_| T::default()).collect())
}

impl Ring {
    #[inline]
    pub(super) fn slot(&self, position: u64) -> &Slot {
        // SAFETY: there is at least one slot, and `index` masks with one less than their number.
        unsafe { self.slots.get_unchecked(self.index(position)) }
    }

    /// The slots from one position up to another, or up to where they wrap round.
    #[inline]
    pub(super) fn stretch(&self, from: u64, to: u64) -> &[Slot] {
        let rest = &self.slots[self.index(from)..];
        &rest[..rest.len().min((to - from) as usize)]
    }

    #[inline]
    pub(super) fn labels(&self, position: u64) -> &AtomicU16 {
        // SAFETY: there are as many as there are slots; see `slot`.
        unsafe { self.labels.get_unchecked(self.index(position)) }
    }

    #[inline]
    pub(super) fn index(&self, position: u64) -> usize {
        position as usize & (self.slots.len() - 1)
    }

    pub(super) fn slots(&self) -> u64 {
        self.slots.len() as u64
    }

    /// The messages in it. For anyone but its producer, this is an estimate.
    pub(super) fn len(&self) -> u64 {
        // Acquire: the consumer has finished with the slots below `head`, so they can be reused.
        let head = self.head.load(Ordering::Acquire);
        self.writer.tail.load(Ordering::Relaxed).saturating_sub(head)
    }

    fn try_own(&self) -> bool {
        // Acquire: take over the `writer` as its last owner left it.
        self.owned.compare_exchange(false, true, Ordering::Acquire, Ordering::Relaxed).is_ok()
    }

    pub(super) fn disown(&self) {
        // Release: pairs with `try_own`.
        self.owned.store(false, Ordering::Release);
    }
}

/// A list that only grows, newest first, and the last ring's number.
#[derive(Default)]
pub(super) struct Rings(AtomicPtr<Ring>, AtomicU64);

impl Rings {
    #[cfg(not(loom))]
    pub(super) const fn new() -> Self {
        Rings(AtomicPtr::new(ptr::null_mut()), AtomicU64::new(0))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Ring> {
        // Acquire: pairs with the release in `claim`. Those form a release sequence, so this sees
        // every older ring whole too.
        let newest = self.ring(self.0.load(Ordering::Acquire));
        std::iter::successors(newest, |ring| self.ring(ring.next.load(Ordering::Relaxed)))
    }

    fn ring(&self, link: *mut Ring) -> Option<&Ring> {
        // SAFETY: links are null or come from `Box::into_raw` in `claim`, rings are freed only
        // when the list is dropped, and nobody has a `&mut` to one.
        unsafe { link.as_ref() }
    }

    /// A ring that the caller now owns: a free one if there is one, else a new one.
    pub(super) fn claim(&self, capacity: usize) -> Option<&Ring> {
        let free = || self.iter().filter(|ring| !ring.owned.load(Ordering::Relaxed));
        if let Some(ring) = free().find(|ring| ring.len() == 0 && ring.try_own()) {
            return Some(ring);
        }
        // Rings must not pile up while the consumer is held up. Sharing keeps the order, since the
        // old owner's sends happen before the new one's.
        if free().count() >= UNDRAINED || cfg!(loom) {
            let emptiest = free().min_by_key(|ring| ring.len());
            if let Some(ring) = emptiest.into_iter().chain(free()).find(|ring| ring.try_own()) {
                return Some(ring);
            }
        }
        let slots = capacity.checked_add(SPARE)?.checked_next_power_of_two()?;
        let number = Some(self.1.fetch_add(1, Ordering::Relaxed) + 1)
            .filter(|number| number >> RING_BITS == 0)?;
        let link = Box::into_raw(Box::new(Ring {
            writer: Padded::default(),
            head: Padded::default(),
            slots: zeroed(slots)?,
            labels: zeroed(slots)?,
            number: NonZero::new(number as u32)?,
            pockets: Pockets::default(),
            capacity: capacity as u64,
            owned: AtomicBool::new(true),
            next: AtomicPtr::new(ptr::null_mut()),
        }));
        let ring = self.ring(link)?;
        let mut newest = self.0.load(Ordering::Relaxed);
        loop {
            ring.next.store(newest, Ordering::Relaxed);
            // Release: publishes the ring's contents.
            match self.0.compare_exchange(newest, link, Ordering::Release, Ordering::Relaxed) {
                Ok(_) => return Some(ring),
                Err(newer) => newest = newer,
            }
        }
    }
}

impl Drop for Rings {
    fn drop(&mut self) {
        let mut link = self.0.load(Ordering::Acquire);
        while !link.is_null() {
            // SAFETY: the link came from `Box::into_raw`, is in the list once, and `&mut self`
            // shows that nothing borrows the ring any more.
            link = unsafe { Box::from_raw(link) }.next.load(Ordering::Relaxed);
        }
    }
}
