//! What producers record about the messages that they could not send.
//!
//! A producer [begins](LossLog::begin) a loss, records what it knows, and only then counts the loss
//! in the channel. So when a gap is delivered, everything about it can be read here; and when as
//! many losses have been delivered as begun, there is nothing else here.
//!
//! The log has two parts, both lock-free and of fixed size:
//!
//! - A *loss record* keeps a lost message's tag, key, time and labels. Its producer can withdraw it
//!   until the consumer has collected it.
//! - For a lost message with no record, a bitmap has one bit for the hash bucket of its key.

use std::num::NonZero;
use std::sync::Arc;

use qmon_core::event::labels::Labels;

use super::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use super::ring::{ChannelMessage, TAG_BITS, zeroed};
use super::uninterned::LabelSlots;

/// The bit of a record's state word, just above the tag, that says that the record is complete and
/// has been neither collected nor withdrawn.
const POSTED: u64 = 1 << TAG_BITS;
/// The unit of the state word's remaining bits. They count how often the record's storage has been
/// used, so that a withdrawal cannot remove a later record (the ABA problem).
const GENERATION: u64 = POSTED << 1;
/// The words of a record: its state, key, time, number of earlier losses, and labels' number.
const RECORD_WORDS: usize = 5;

/// The index of a loss record, plus 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(Rust, packed)] // This keeps the futures that hold one small.
pub struct LossRecordId(NonZero<u32>);

/// A record that was seen to be posted, with the state that it had then.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PostedRecord {
    index: usize,
    state: u64,
}

/// A loss record that the consumer has collected.
#[derive(Debug)]
pub(crate) struct LossRecord {
    /// The channel's total of lost events just before this one, which is its place within a gap.
    pub(crate) losses_before: u64,
    /// The lost message, without its value.
    pub(crate) message: ChannelMessage,
    /// The message's labels, if they are not interned.
    pub(crate) labels: Option<Arc<Labels>>,
}

/// The loss records and the lost keys of one channel.
#[derive(Debug, Default)]
pub(crate) struct LossLog {
    /// The number of losses that have begun.
    begun: AtomicU64,
    /// [`RECORD_WORDS`] words for each record.
    records: Box<[AtomicU64]>,
    /// The records' labels that are not interned.
    uninterned: LabelSlots,
    /// A bit for each record that is in use.
    used: Box<[AtomicU64]>,
    /// A word of `used` that had a free bit lately.
    search_from: AtomicUsize,
    /// A bit for each hash bucket, which is set if a lost key falls into it.
    key_bitmap: Box<[AtomicU64]>,
    /// A bit for each word of `key_bitmap` that has any bit set.
    key_summary: Box<[AtomicU64]>,
    /// Whether some lost key is missing from `key_bitmap`.
    has_unknown_key: AtomicBool,
}

/// The indices of the bits that are set in `word`, from the lowest.
fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}

/// Clears a word of a bitmap, and returns what it held. Most are clear already, and then their
/// cache lines stay shared.
fn take_word(word: &AtomicU64) -> u64 {
    // Acquire: pairs with the release in `add_lost_key`.
    if word.load(Ordering::Relaxed) == 0 { 0 } else { word.swap(0, Ordering::Acquire) }
}

impl LossLog {
    /// A log with room for this many `records` and `buckets` of keys; or for none, if memory has
    /// run out.
    pub(crate) fn new(records: usize, buckets: usize) -> LossLog {
        let allocate = || {
            Some(LossLog {
                records: zeroed(records * RECORD_WORDS)?,
                used: zeroed(records.div_ceil(64))?,
                key_bitmap: zeroed(buckets.div_ceil(64))?,
                key_summary: zeroed(buckets.div_ceil(64 * 64))?,
                ..LossLog::default()
            })
        };
        allocate().unwrap_or_default()
    }

    /// Must be called before a record with uninterned labels is posted, so that posting does not
    /// allocate.
    #[cfg(not(loom))]
    pub(crate) fn allocate_label_slots(&self) {
        self.uninterned.allocate(self.records.len() / RECORD_WORDS);
    }

    /// Announces `count` losses. It must be called before anything else is recorded about them.
    pub(crate) fn begin(&self, count: u64) {
        // Relaxed: each thing that is then recorded is released, and the consumer reads this last.
        self.begun.fetch_add(count, Ordering::Relaxed);
    }

    /// The number of losses that have begun. It includes the losses of everything that the caller
    /// has collected.
    pub(crate) fn begun(&self) -> u64 {
        self.begun.load(Ordering::Relaxed)
    }

    /// The words of the record at `index`, or `None` if that is past the end.
    fn words(&self, index: usize) -> Option<&[AtomicU64; RECORD_WORDS]> {
        self.records.get(index * RECORD_WORDS..)?.first_chunk()
    }

    /// Reserves a free record and returns its index, or `None` if all are in use.
    fn claim(&self) -> Option<usize> {
        // Relaxed, in these loads: they only guide the search.
        let start = self.search_from.load(Ordering::Relaxed);
        for word in (start..self.used.len()).chain(0..start) {
            let free = set_bits(!self.used[word].load(Ordering::Relaxed));
            for bit in free.take_while(|bit| self.words(word * 64 + bit).is_some()) {
                // Acquire: pairs with `withdraw`, so the last record there has been read.
                if self.used[word].fetch_or(1 << bit, Ordering::Acquire) & 1 << bit == 0 {
                    if word != start {
                        self.search_from.store(word, Ordering::Relaxed);
                    }
                    return Some(word * 64 + bit);
                }
            }
        }
        None
    }

    /// Records a lost message but for its value, or returns `None` if there is no room.
    /// `losses_before` is the channel's total of losses so far.
    pub(crate) fn post(
        &self,
        message: ChannelMessage,
        labels: Option<&Arc<Labels>>,
        losses_before: u64,
    ) -> Option<LossRecordId> {
        debug_assert!(u64::from(message.tag) < POSTED, "the tag overlaps the state's flag");
        let index = self.claim()?;
        let [state, key, time, position, label_number] = self.words(index)?;
        if let Some(labels) = labels {
            self.uninterned.put(index, self.records.len() / RECORD_WORDS, labels);
        }
        key.store(message.key, Ordering::Relaxed);
        time.store(message.time, Ordering::Relaxed);
        label_number.store(message.labels.into(), Ordering::Relaxed);
        position.store(losses_before, Ordering::Relaxed);
        let generation = state.load(Ordering::Relaxed);
        // Release: publishes the other words.
        state.store(generation | POSTED | u64::from(message.tag), Ordering::Release);
        NonZero::new(index as u32 + 1).map(LossRecordId)
    }

    /// The record at `index`, without its uninterned labels, if one is posted. The read may be
    /// torn, so it counts only if the record is then withdrawn.
    fn read(&self, index: usize) -> Option<(PostedRecord, LossRecord)> {
        let [state, rest @ ..] = self.words(index)?;
        // Acquire: pairs with `post`.
        let state = Some(state.load(Ordering::Acquire)).filter(|state| state & POSTED != 0)?;
        let [key, time, losses_before, labels] =
            rest.each_ref().map(|word| word.load(Ordering::Relaxed));
        let message = ChannelMessage {
            tag: (state % POSTED) as u32,
            labels: labels as u32,
            key,
            value: 0,
            time,
        };
        Some((PostedRecord { index, state }, LossRecord { losses_before, message, labels: None }))
    }

    /// The record `id`, if it is still posted. A later record in its place will do as well, if that
    /// has the same `tag` and `key`.
    pub(crate) fn find(&self, id: LossRecordId, tag: u32, key: u64) -> Option<PostedRecord> {
        let (posted, LossRecord { message, .. }) = self.read(id.0.get() as usize - 1)?;
        (message.tag == tag && message.key == key).then_some(posted)
    }

    /// Removes a record, and returns its uninterned labels, if it has any. The outer `None` means
    /// that another thread has removed it first.
    pub(crate) fn withdraw(
        &self,
        PostedRecord { index, state }: PostedRecord,
    ) -> Option<Option<Arc<Labels>>> {
        let next = (state - state % GENERATION).wrapping_add(GENERATION);
        // Release, and acquire on failure: a consumer that misses a record sees what its producer
        // has recorded instead.
        let swap = |[word, ..]: &[AtomicU64; RECORD_WORDS]| {
            word.compare_exchange(state, next, Ordering::AcqRel, Ordering::Acquire).is_ok()
        };
        let labels = self.words(index).is_some_and(swap).then(|| self.uninterned.take(index))?;
        // Release: pairs with `claim` and `collect`.
        self.used[index / 64].fetch_and(!(1 << (index % 64)), Ordering::Release);
        Some(labels)
    }

    /// Removes every posted record, and passes each to `visit`.
    pub(crate) fn collect(&self, mut visit: impl FnMut(LossRecord)) {
        for (word, used) in self.used.iter().enumerate() {
            // Acquire: pairs with `withdraw`.
            for index in set_bits(used.load(Ordering::Acquire)).map(|bit| word * 64 + bit) {
                if let Some((posted, record)) = self.read(index)
                    && let Some(labels) = self.withdraw(posted)
                {
                    visit(LossRecord { labels, ..record });
                }
            }
        }
    }

    /// Notes that a key in this hash bucket was lost. `None` is a key that is unknown.
    pub(crate) fn add_lost_key(&self, bucket: Option<u32>) {
        // Release, in each: whoever takes the bit sees that its loss has begun.
        match bucket
            .map(|bucket| bucket as usize)
            .filter(|bucket| bucket / 64 < self.key_bitmap.len())
        {
            Some(bucket) => {
                self.key_bitmap[bucket / 64].fetch_or(1 << (bucket % 64), Ordering::Release);
                self.key_summary[bucket / 4096]
                    .fetch_or(1 << (bucket / 64 % 64), Ordering::Release);
            }
            None => self.has_unknown_key.store(true, Ordering::Release),
        }
    }

    /// Clears the bitmap, and passes each bucket that was set to `visit`, in ascending order.
    /// Returns whether those buckets cover all of the lost keys.
    pub(crate) fn take_lost_keys(&self, mut visit: impl FnMut(u32)) -> bool {
        for (index, summary) in self.key_summary.iter().enumerate() {
            for word in set_bits(take_word(summary)).map(|bit| index * 64 + bit) {
                for bit in set_bits(take_word(&self.key_bitmap[word])) {
                    visit((word * 64 + bit) as u32);
                }
            }
        }
        // Acquire: pairs with the release in `add_lost_key`.
        !self.has_unknown_key.swap(false, Ordering::Acquire)
    }
}
