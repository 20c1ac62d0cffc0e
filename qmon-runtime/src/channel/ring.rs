//! The ring buffers, and the list that holds them.
//!
//! A ring is a bounded single-producer, single-consumer queue. Its slots are atomics, so no misuse
//! of a ring (a signal handler that emits, say) is a data race. A ring is freed only with its
//! channel. When its thread ends, the next new thread takes it over.

#![allow(unsafe_code)]

use std::num::NonZero;
use std::ops::Deref;
use std::ptr;

use super::atomic::{AtomicBool, AtomicPtr, AtomicU16, AtomicU64, Ordering};
use super::uninterned::LabelSlots;

/// The width of [`ChannelMessage::tag`].
pub(crate) const TAG_BITS: u32 = 24;
const TAG_MASK: u32 = (1 << TAG_BITS) - 1;
/// The bit of a slot's header, just above the tag, that says that the message has labels.
pub(super) const LABELLED: u64 = 1 << TAG_BITS;
/// Where the sequence number starts in a slot's header.
const SEQUENCE_SHIFT: u32 = TAG_BITS + 1;
/// A ring's number has this many bits. No system allows more threads.
pub(super) const RING_BITS: u32 = 22;
/// The slots that a ring has beyond its capacity. One is for a total of losses ahead of the last
/// message that fits. Two are for an answer that is sent before waiting for room, and for another
/// total ahead of that.
const SPARE_SLOTS: usize = 3;
/// A new thread allocates a ring rather than take over a free one that still holds messages, unless
/// this many such rings are free.
const MAX_UNDRAINED_RINGS: usize = 4;

/// One event, as the channel carries it. The rings give no meaning to any of it; the methods, which
/// are in `event.rs`, do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ChannelMessage {
    /// The site's index, and the kinds of the key and the value. It is below `2^TAG_BITS - 1`.
    pub tag: u32,
    /// The interner's number for the labels, or 0 if there are none. Uninterned labels get a number
    /// on delivery, which is valid only within the message's batch.
    pub labels: u32,
    /// The bits of the key.
    pub key: u64,
    /// An integer value, or the bits of a float.
    pub value: i64,
    /// A raw time stamp, or 0 if none was taken. Subscribers get nanoseconds of
    /// [`clock::now`](super::clock::now) here instead.
    pub time: u64,
}

/// Keeps a value off other values' cache lines, which processors fetch in pairs.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct CachePadded<T>(pub(super) T);

impl<T> Deref for CachePadded<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

/// The storage for one message. Every access is relaxed: a ring's `tail` and `head` order them.
#[derive(Default)]
#[repr(C)]
pub(super) struct RingSlot {
    /// From the lowest bit: the message's tag, [`LABELLED`], and the sequence number.
    header: AtomicU64,
    key: AtomicU64,
    value: AtomicU64,
    time: AtomicU64,
}

/// A slot's sequence number relative to the cut, and then its time stamp. The consumer merges the
/// rings in ascending order of these.
pub(super) type MergeKey = (i64, u64);

impl RingSlot {
    /// The tag of a message that is no event. Its `key` is the channel's total of lost events.
    pub(super) const LOSS_TOTAL_TAG: u32 = TAG_MASK;

    /// Writes everything but the header, and returns the tag for [`seal`](Self::seal).
    #[inline]
    pub(super) fn fill(&self, message: ChannelMessage) -> u64 {
        self.key.store(message.key, Ordering::Relaxed);
        self.value.store(message.value as u64, Ordering::Relaxed);
        self.time.store(message.time, Ordering::Relaxed);
        message.tag.into()
    }

    /// Writes the header, whose `low_bits` are the tag and perhaps [`LABELLED`].
    #[inline]
    pub(super) fn seal(&self, sequence: u64, low_bits: u64) {
        debug_assert!(low_bits >> SEQUENCE_SHIFT == 0, "the tag overlaps the sequence number");
        self.header.store(sequence << SEQUENCE_SHIFT | low_bits, Ordering::Relaxed);
    }

    /// The sequence number minus `cut`, which is negative for a message below the cut. Sequence
    /// numbers wrap at 39 bits, far more than can be in flight.
    #[inline]
    pub(super) fn distance_from(&self, cut: u64) -> i64 {
        self.header.load(Ordering::Relaxed).wrapping_sub(cut << SEQUENCE_SHIFT) as i64
            >> SEQUENCE_SHIFT
    }

    #[inline]
    pub(super) fn merge_key(&self, cut: u64) -> MergeKey {
        (self.distance_from(cut), self.time.load(Ordering::Relaxed))
    }

    #[inline]
    pub(super) fn has_labels(&self) -> bool {
        self.header.load(Ordering::Relaxed) & LABELLED != 0
    }

    /// Whether the slot holds an event with no labels. One comparison rules out both labels and a
    /// total of losses.
    #[inline]
    pub(super) fn is_plain(&self) -> bool {
        self.header.load(Ordering::Relaxed) % (2 * LABELLED) < RingSlot::LOSS_TOTAL_TAG.into()
    }

    /// The message, without its labels, which are kept outside the slot.
    #[inline]
    pub(super) fn read(&self) -> ChannelMessage {
        ChannelMessage {
            tag: self.header.load(Ordering::Relaxed) as u32 & TAG_MASK,
            labels: 0,
            key: self.key.load(Ordering::Relaxed),
            value: self.value.load(Ordering::Relaxed) as i64,
            time: self.time.load(Ordering::Relaxed),
        }
    }

    /// Prefetches the cache line 32 slots ahead for writing. The consumer's core still has that
    /// line from the last time round the ring.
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

/// The part of a ring that its producer writes. Other threads read only `tail`.
#[derive(Default)]
pub(super) struct ProducerState {
    /// The number of messages written so far.
    pub(super) tail: AtomicU64,
    /// While `tail` is below this, there is room, and the producer need not look at `head`.
    pub(super) limit: AtomicU64,
    /// The last total of lost events that was sent through this ring.
    pub(super) lost: AtomicU64,
}

/// One thread's buffer. A *position* counts messages from the ring's start, and never wraps.
pub(super) struct Ring {
    pub(super) writer: CachePadded<ProducerState>,
    /// The number of messages read so far. Only the consumer writes it.
    pub(super) head: CachePadded<AtomicU64>,
    /// Their number is a power of two, and at least [`SPARE_SLOTS`] more than `capacity`.
    slots: Box<[RingSlot]>,
    /// For each slot that has labels: their interned number, or 0 if they are in `uninterned`.
    labels: Box<[AtomicU16]>,
    pub(super) uninterned: LabelSlots,
    /// Identifies the ring in a `SendPosition`. It has at most [`RING_BITS`] bits.
    pub(super) number: NonZero<u32>,
    /// The ring counts as full when it holds this many messages.
    pub(super) capacity: u64,
    /// Whether some thread is the ring's producer.
    owned: AtomicBool,
    /// The ring that was added before this one, or null. It is fixed once this ring is in the list.
    next: AtomicPtr<Ring>,
}

/// A type that consists only of atomic integers, so that all zeros is a valid value. [`zeroed`] is
/// sound only if no other type implements this.
pub(super) trait Zeroable: Default {}
impl Zeroable for RingSlot {}
impl Zeroable for AtomicU16 {}
impl Zeroable for AtomicU64 {}

/// Allocates `len` zeroed items, or returns `None` if memory has run out. Zeroed pages cost no
/// memory until they are written to.
#[cfg(not(loom))]
pub(super) fn zeroed<T: Zeroable>(len: usize) -> Option<Box<[T]>> {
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
pub(super) fn zeroed<T: Zeroable>(len: usize) -> Option<Box<[T]>> {
    Some((0..len).map(|_| T::default()).collect())
}

impl Ring {
    #[inline]
    pub(super) fn slot(&self, position: u64) -> &RingSlot {
        // SAFETY: there is at least one slot, and `index` masks with one less than their number.
        unsafe { self.slots.get_unchecked(self.index(position)) }
    }

    /// The slots from position `from` up to position `to`, or up to the end of the buffer if they
    /// wrap round.
    #[inline]
    pub(super) fn contiguous_slots(&self, from: u64, to: u64) -> &[RingSlot] {
        debug_assert!(from <= to);
        let rest = &self.slots[self.index(from)..];
        &rest[..rest.len().min((to - from) as usize)]
    }

    /// The interned number of the labels of the message at `position`.
    #[inline]
    pub(super) fn labels(&self, position: u64) -> &AtomicU16 {
        // SAFETY: there are as many as there are slots; see `slot`.
        unsafe { self.labels.get_unchecked(self.index(position)) }
    }

    /// The index of the slot for `position`.
    #[inline]
    pub(super) fn index(&self, position: u64) -> usize {
        position as usize & (self.slots.len() - 1)
    }

    pub(super) fn slot_count(&self) -> u64 {
        self.slots.len() as u64
    }

    /// The number of unread messages. For anyone but the ring's producer, this is an estimate.
    pub(super) fn len(&self) -> u64 {
        // Acquire: the consumer has finished with the slots below `head`, so they can be reused.
        let head = self.head.load(Ordering::Acquire);
        self.writer.tail.load(Ordering::Relaxed).saturating_sub(head)
    }

    /// Makes the caller the ring's producer and returns true, unless it has one.
    fn try_acquire(&self) -> bool {
        // Acquire: take over the `writer` as its last owner left it.
        self.owned.compare_exchange(false, true, Ordering::Acquire, Ordering::Relaxed).is_ok()
    }

    /// Frees the ring for another thread to acquire.
    pub(super) fn release(&self) {
        // Release: pairs with `try_acquire`.
        self.owned.store(false, Ordering::Release);
    }
}

/// Every ring of a channel, as a lock-free linked list that only grows, newest first.
#[derive(Default)]
pub(super) struct RingList {
    /// The head of the list, or null if it is empty.
    newest: AtomicPtr<Ring>,
    /// The last [`Ring::number`] that was given out.
    last_number: AtomicU64,
}

impl RingList {
    #[cfg(not(loom))]
    pub(super) const fn new() -> Self {
        RingList { newest: AtomicPtr::new(ptr::null_mut()), last_number: AtomicU64::new(0) }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Ring> {
        // Acquire: pairs with the release in `claim`. Those form a release sequence, so this sees
        // every older ring whole too.
        let newest = self.ring(self.newest.load(Ordering::Acquire));
        std::iter::successors(newest, |ring| self.ring(ring.next.load(Ordering::Relaxed)))
    }

    /// Follows one of the list's links.
    fn ring(&self, link: *mut Ring) -> Option<&Ring> {
        // SAFETY: links are null or come from `Box::into_raw` in `claim`, rings are freed only
        // when the list is dropped, and nobody has a `&mut` to one.
        unsafe { link.as_ref() }
    }

    /// A ring that the caller now owns: a free one if there is one, or else a new one for
    /// `capacity` messages. Returns `None` if memory or ring numbers have run out.
    pub(super) fn claim(&self, capacity: usize) -> Option<&Ring> {
        let free = || self.iter().filter(|ring| !ring.owned.load(Ordering::Relaxed));
        if let Some(ring) = free().find(|ring| ring.len() == 0 && ring.try_acquire()) {
            return Some(ring);
        }
        // Rings must not pile up while the consumer is held up. Sharing keeps the order, since the
        // old owner's sends happen before the new one's.
        if free().count() >= MAX_UNDRAINED_RINGS || cfg!(loom) {
            let emptiest = free().min_by_key(|ring| ring.len());
            if let Some(ring) = emptiest.into_iter().chain(free()).find(|ring| ring.try_acquire()) {
                return Some(ring);
            }
        }
        let slots = capacity.checked_add(SPARE_SLOTS)?.checked_next_power_of_two()?;
        debug_assert!(slots.is_power_of_two() && slots > capacity);
        // Relaxed: the number only has to be unique.
        let number = self.last_number.fetch_add(1, Ordering::Relaxed) + 1;
        if number >> RING_BITS != 0 {
            return None;
        }
        let link = Box::into_raw(Box::new(Ring {
            writer: CachePadded::default(),
            head: CachePadded::default(),
            slots: zeroed(slots)?,
            labels: zeroed(slots)?,
            number: NonZero::new(number as u32)?,
            uninterned: LabelSlots::default(),
            capacity: capacity as u64,
            owned: AtomicBool::new(true),
            next: AtomicPtr::new(ptr::null_mut()),
        }));
        let ring = self.ring(link)?;
        let mut newest = self.newest.load(Ordering::Relaxed);
        loop {
            ring.next.store(newest, Ordering::Relaxed);
            // Release: publishes the ring's contents.
            match self.newest.compare_exchange(newest, link, Ordering::Release, Ordering::Relaxed) {
                Ok(_) => return Some(ring),
                Err(newer) => newest = newer,
            }
        }
    }
}

impl Drop for RingList {
    fn drop(&mut self) {
        // Acquire: pairs with the release in `claim`.
        let mut link = self.newest.load(Ordering::Acquire);
        while !link.is_null() {
            // SAFETY: the link came from `Box::into_raw`, is in the list once, and `&mut self`
            // shows that nothing borrows the ring any more.
            link = unsafe { Box::from_raw(link) }.next.load(Ordering::Relaxed);
        }
    }
}
