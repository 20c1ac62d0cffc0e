//! What senders leave behind of the messages that they could not send.
//!
//! A sender [begins](Ledger::begin) a loss, writes what it has to say, and only then counts the loss
//! in the channel. So when a gap is delivered, everything about it can be read here; and when as
//! many losses have been delivered as begun, there is nothing else here.
//!
//! A *notice* is a lost message that is kept after all. Its sender can take it back until the
//! consumer has collected it. A *mark* is one bit, of a key that was lost.

use std::num::NonZero;
use std::sync::Arc;

use qmon_core::event::labels::Labels;

use super::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use super::pockets::Pockets;
use super::ring::{Message, TAG_BITS, zeroed};

/// In a notice's state, above the tag: it is whole, and not yet collected or taken back.
const POSTED: u64 = 1 << TAG_BITS;
/// Above that, a count of the place's uses, so that nobody mistakes one notice for the next.
const USE: u64 = POSTED << 1;
/// A notice is its state, key, time, position and labels' number.
const WORDS: usize = 5;

/// The place of a notice, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(Rust, packed)] // A future holds one.
pub struct Notice(NonZero<u32>);

/// A notice that was seen to be posted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Posted {
    place: usize,
    state: u64,
}

#[derive(Debug, Default)]
pub(crate) struct Ledger {
    begun: AtomicU64,
    notices: Box<[AtomicU64]>,
    pockets: Pockets,
    /// A bit for each place that is in use, and a word of them that had room lately.
    used: Box<[AtomicU64]>,
    hint: AtomicUsize,
    marks: Box<[AtomicU64]>,
    /// A bit for each word of `marks` that has any.
    marked: Box<[AtomicU64]>,
    /// Some key is not among the marks.
    unmarked: AtomicBool,
}

fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}

/// Clears a word of marks. Most are clear already, and then their cache lines stay shared.
fn take(word: &AtomicU64) -> u64 {
    if word.load(Ordering::Relaxed) == 0 { 0 } else { word.swap(0, Ordering::Acquire) }
}

impl Ledger {
    /// Has room for `notices`, and for `marks` from 0 on; or for none, if memory has run out.
    pub(crate) fn new(notices: usize, marks: usize) -> Ledger {
        let allocate = || {
            Some(Ledger {
                notices: zeroed(notices * WORDS)?,
                used: zeroed(notices.div_ceil(64))?,
                marks: zeroed(marks.div_ceil(64))?,
                marked: zeroed(marks.div_ceil(64 * 64))?,
                ..Ledger::default()
            })
        };
        allocate().unwrap_or_default()
    }

    /// Comes before a notice with labels.
    #[cfg(not(loom))]
    pub(crate) fn open_pockets(&self) {
        self.pockets.open(self.notices.len() / WORDS);
    }

    /// Comes before anything is said of `count` losses.
    pub(crate) fn begin(&self, count: u64) {
        // Relaxed: each thing that is said is released, and the consumer reads this last.
        self.begun.fetch_add(count, Ordering::Relaxed);
    }

    /// The losses begun, which include those of everything that has been collected.
    pub(crate) fn begun(&self) -> u64 {
        self.begun.load(Ordering::Relaxed)
    }

    fn words(&self, place: usize) -> Option<&[AtomicU64; WORDS]> {
        self.notices.get(place * WORDS..)?.first_chunk()
    }

    fn claim(&self) -> Option<usize> {
        let hint = self.hint.load(Ordering::Relaxed);
        for index in (hint..self.used.len()).chain(0..hint) {
            let free = bits(!self.used[index].load(Ordering::Relaxed));
            for bit in free.take_while(|bit| self.words(index * 64 + bit).is_some()) {
                // Acquire: pairs with `withdraw`, so the last notice there has been read.
                if self.used[index].fetch_or(1 << bit, Ordering::Acquire) & 1 << bit == 0 {
                    if index != hint {
                        self.hint.store(index, Ordering::Relaxed);
                    }
                    return Some(index * 64 + bit);
                }
            }
        }
        None
    }

    /// Keeps a message but for its value, as coming `after` so many losses; unless there is no room.
    pub(crate) fn post(
        &self,
        message: Message,
        labels: Option<&Arc<Labels>>,
        after: u64,
    ) -> Option<Notice> {
        let place = self.claim()?;
        let [state, key, time, position, number] = self.words(place)?;
        labels.into_iter().for_each(|it| self.pockets.put((place, self.notices.len() / WORDS), it));
        key.store(message.key, Ordering::Relaxed);
        time.store(message.time, Ordering::Relaxed);
        number.store(message.labels.into(), Ordering::Relaxed);
        position.store(after, Ordering::Relaxed);
        let uses = state.load(Ordering::Relaxed);
        // Release: publishes the other words.
        state.store(uses | POSTED | u64::from(message.tag), Ordering::Release);
        NonZero::new(place as u32 + 1).map(Notice)
    }

    /// The notice at `place`, with its position. What is read counts only if it is then withdrawn.
    fn read(&self, place: usize) -> Option<(Posted, u64, Message)> {
        let [state, rest @ ..] = self.words(place)?;
        // Acquire: pairs with `post`.
        let state = Some(state.load(Ordering::Acquire)).filter(|state| state & POSTED != 0)?;
        let [key, time, after, labels] = rest.each_ref().map(|word| word.load(Ordering::Relaxed));
        let message =
            Message { tag: (state % POSTED) as u32, labels: labels as u32, key, value: 0, time };
        Some((Posted { place, state }, after, message))
    }

    /// The notice, if it is still there. Another of the same tag and key will do as well.
    pub(crate) fn find(&self, notice: Notice, tag: u32, key: u64) -> Option<Posted> {
        let (posted, _, message) = self.read(notice.0.get() as usize - 1)?;
        (message.tag == tag && message.key == key).then_some(posted)
    }

    /// Removes a notice and gives its labels, or `None` if somebody else has.
    pub(crate) fn withdraw(&self, Posted { place, state }: Posted) -> Option<Option<Arc<Labels>>> {
        let next = (state - state % USE).wrapping_add(USE);
        // Release, and acquire on failure: a consumer that misses a notice sees what its sender has
        // said instead.
        let swap = |[word, ..]: &[AtomicU64; WORDS]| {
            word.compare_exchange(state, next, Ordering::AcqRel, Ordering::Acquire).is_ok()
        };
        let labels = self.words(place).is_some_and(swap).then(|| self.pockets.take(place))?;
        self.used[place / 64].fetch_and(!(1 << (place % 64)), Ordering::Release);
        Some(labels)
    }

    /// Removes the notices, and gives each with the number of losses that it comes after.
    pub(crate) fn collect(&self, mut each: impl FnMut(u64, Message, Option<Arc<Labels>>)) {
        for (index, word) in self.used.iter().enumerate() {
            // Acquire: pairs with `withdraw`.
            for place in bits(word.load(Ordering::Acquire)).map(|bit| index * 64 + bit) {
                if let Some((posted, after, message)) = self.read(place)
                    && let Some(labels) = self.withdraw(posted)
                {
                    each(after, message, labels);
                }
            }
        }
    }

    /// Marks a key by its number. `None` is a key that is unknown.
    pub(crate) fn mark(&self, number: Option<u32>) {
        // Release, in each: whoever takes the mark sees that its loss has begun.
        match number.map(|number| number as usize).filter(|number| number / 64 < self.marks.len()) {
            Some(number) => {
                self.marks[number / 64].fetch_or(1 << (number % 64), Ordering::Release);
                self.marked[number / 4096].fetch_or(1 << (number / 64 % 64), Ordering::Release);
            }
            None => self.unmarked.store(true, Ordering::Release),
        }
    }

    /// Removes the marks and gives each, in order. Returns whether they are all of the lost keys.
    pub(crate) fn take_marks(&self, mut each: impl FnMut(u32)) -> bool {
        for (index, marked) in self.marked.iter().enumerate() {
            for word in bits(take(marked)).map(|bit| index * 64 + bit) {
                bits(take(&self.marks[word])).for_each(|bit| each((word * 64 + bit) as u32));
            }
        }
        !self.unmarked.swap(false, Ordering::Acquire)
    }
}
