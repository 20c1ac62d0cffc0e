//! Computes each event's [`Concurrency`], at a cost that does not grow with the number of events
//! that are nearby.

use std::collections::VecDeque;

use foldhash::HashMap;
use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::skew::{ClockId, Concurrency, NearbyEvent};
use qmon_core::event::spec::Letter;
use qmon_core::event::value::{Reading, ValueRange};

use super::letter_window::LetterWindow;
use crate::message::TraceEvent;

/// An event's same-key events are listed one by one if there are at most this many on either side.
const MAX_SAME_KEY: usize = 16;

/// Events are numbered from 1 as they arrive, and this number stands for no event.
const NO_EVENT: u64 = 0;

/// What the window keeps of one event.
#[derive(Clone, Copy)]
struct WindowEntry {
    time: u64,
    key: Key,
    letter: u16,
    clock: ClockId,
    group: u32,
    /// The event's value as the properties get it, or `None` if the event counts as lost.
    value: Option<Reading>,
    /// The number of the previous event with the same key and group, or [`NO_EVENT`].
    previous_same_key: u64,
    /// The number of the next event with the same key and group, or [`NO_EVENT`].
    next_same_key: u64,
}

impl WindowEntry {
    fn values(&self) -> ValueRange {
        self.value.map_or(ValueRange::ANY, ValueRange::of)
    }
}

/// Whether `key` is a call's own. All events with such a key have one clock, so their order is
/// certain and they need not be linked.
#[inline]
fn is_call_key(key: Key) -> bool {
    key.into_parts().0 == KeyKind::Call
}

/// A sliding window over the events, around the one that is released next.
///
/// ```text
///   first_kept            first_nearby       next_to_release      first_beyond
///   |── up to two skews ──|── up to a skew ──|── up to a skew ────|── later still ──|
///          before                before              after
/// ```
///
/// Two indexes spare it from going through the window. For each letter and group it keeps a
/// [`LetterWindow`] of the nearby events, and the events of one key and group form a doubly linked list. An
/// event enters and leaves each index once, so releasing one takes amortised O(alphabet +
/// `MAX_SAME_KEY`).
pub(super) struct ConcurrencyWindow {
    /// The most by which two clocks differ, in nanoseconds.
    skew: u64,
    entries: VecDeque<WindowEntry>,
    /// The number of the event at the front of `entries`.
    first_kept: u64,
    /// The number of the first event that `by_letter` has.
    first_nearby: u64,
    next_to_release: u64,
    /// The number of the first event after those that `by_letter` has.
    first_beyond: u64,
    /// The number of the newest event of each group and key, but for calls' own keys.
    newest_by_key: HashMap<(u32, Key), u64>,
    /// At the index `group * alphabet.len() + letter`.
    by_letter: Vec<LetterWindow>,
    alphabet: &'static [Letter],
    /// An event up to this time may be nearby to others that were never in the window with it.
    incomplete_until: Option<u64>,
    /// The two lists of the last `Concurrency`. They are kept here to save allocations.
    letters: Vec<NearbyEvent>,
    same_key: Vec<NearbyEvent>,
}

impl ConcurrencyWindow {
    pub(super) fn new(alphabet: &'static [Letter], skew: u64) -> ConcurrencyWindow {
        ConcurrencyWindow {
            skew,
            entries: VecDeque::new(),
            first_kept: 1,
            first_nearby: 1,
            next_to_release: 1,
            first_beyond: 1,
            newest_by_key: HashMap::default(),
            by_letter: Vec::new(),
            alphabet,
            incomplete_until: None,
            letters: Vec::new(),
            same_key: Vec::new(),
        }
    }

    /// The number that the next event to arrive will have.
    fn next_number(&self) -> u64 {
        self.first_kept + self.entries.len() as u64
    }

    /// The event with this number, or `None` if it has left the window or has yet to arrive.
    #[inline]
    fn get(&self, number: u64) -> Option<WindowEntry> {
        self.entries.get(number.checked_sub(self.first_kept)? as usize).copied()
    }

    /// Whether any event has been added and not released.
    pub(super) fn has_unreleased(&self) -> bool {
        self.next_to_release < self.next_number()
    }

    /// Notes that events are being released before all that are nearby have arrived. The newest
    /// message has this `time`.
    pub(super) fn note_overflow(&mut self, time: u64) {
        self.incomplete_until = Some(time.saturating_add(self.skew.saturating_mul(2)));
    }

    /// Adds the event that has just arrived.
    #[inline]
    pub(super) fn add(&mut self, event: &TraceEvent) {
        let TraceEvent { time, key, letter, clock, group, value, is_lost, .. } = *event;
        let value = value.fitted(self.alphabet[usize::from(letter)].whole).filter(|_| !is_lost);
        let number = self.next_number();
        let previous =
            if is_call_key(key) { None } else { self.newest_by_key.insert((group, key), number) };
        if let Some(index) = previous.and_then(|previous| previous.checked_sub(self.first_kept)) {
            self.entries[index as usize].next_same_key = number;
        }
        self.entries.push_back(WindowEntry {
            time,
            key,
            letter,
            clock,
            group,
            value,
            previous_same_key: previous.unwrap_or(NO_EVENT),
            next_same_key: NO_EVENT,
        });
    }

    /// The nearby events that have the letter and group of `entry`.
    #[inline]
    fn letter_window(
        &mut self,
        WindowEntry { group, letter, .. }: WindowEntry,
    ) -> &mut LetterWindow {
        let index = group as usize * self.alphabet.len() + usize::from(letter);
        if index >= self.by_letter.len() {
            self.by_letter
                .resize_with((group as usize + 1) * self.alphabet.len(), LetterWindow::default);
        }
        &mut self.by_letter[index]
    }

    /// Centres the window on the next event to be released, which has this `time`. If the window
    /// `is_incomplete` it is of no use, so every released event is dropped to bound the memory.
    #[inline]
    fn slide_to(&mut self, time: u64, is_incomplete: bool) {
        while let Some(entry) = self.get(self.first_beyond)
            && entry.time <= time.saturating_add(self.skew)
        {
            let values = self.alphabet[usize::from(entry.letter)].valued.then(|| entry.values());
            self.letter_window(entry).enter(entry.clock, values);
            self.first_beyond += 1;
        }

        let next_to_release = self.next_to_release;
        let is_older_than = |number: u64, entry: &WindowEntry, age: u64| {
            number < next_to_release && (is_incomplete || time - entry.time > age)
        };
        while let Some(entry) = self.get(self.first_nearby)
            && is_older_than(self.first_nearby, &entry, self.skew)
        {
            self.letter_window(entry).leave();
            self.first_nearby += 1;
        }

        let kept_age = self.skew.saturating_mul(2);
        while let Some(entry) = self.get(self.first_kept)
            && is_older_than(self.first_kept, &entry, kept_age)
        {
            if entry.next_same_key == NO_EVENT && !is_call_key(entry.key) {
                self.newest_by_key.remove(&(entry.group, entry.key));
            }
            self.entries.pop_front();
            self.first_kept += 1;
        }

        debug_assert!(self.first_kept <= self.first_nearby);
        debug_assert!(self.first_nearby <= next_to_release && next_to_release < self.first_beyond);
    }

    /// Releases the oldest event that has not been released, and returns its concurrency. It
    /// returns `None` only if there is no such event.
    #[inline]
    pub(super) fn release_next(&mut self, is_lost: bool) -> Option<Concurrency<'_>> {
        let event = self.get(self.next_to_release)?;
        let is_incomplete = self.incomplete_until.is_some_and(|until| event.time <= until);
        self.slide_to(event.time, is_incomplete);
        self.next_to_release += 1;
        self.letter_window(event).release();
        self.list_letters(&event, is_incomplete);
        self.list_same_key(&event, is_incomplete);
        Some(Concurrency {
            clock: event.clock,
            is_lost,
            nearby: &self.letters,
            same_key: &self.same_key,
        })
    }

    /// Lists the letters that are nearby to `event`. If the window `is_incomplete`, every letter is
    /// listed as concurrent.
    #[inline(always)]
    fn list_letters(&mut self, event: &WindowEntry, is_incomplete: bool) {
        self.letters.clear();
        let start = event.group as usize * self.alphabet.len();
        for (letter, window) in (0..).zip(&self.by_letter[start..][..self.alphabet.len()]) {
            let time = event.time;
            if is_incomplete {
                let (earlier, later, values) = (u64::MAX, u64::MAX, ValueRange::ANY);
                self.letters.push(NearbyEvent {
                    letter,
                    time,
                    earlier,
                    later,
                    values,
                    is_concurrent: true,
                });
            } else if let Some(nearby) =
                window.describe(letter, time, event.clock, letter == event.letter)
            {
                self.letters.push(nearby);
            }
        }
    }

    /// Lists the events with the key of `event`, from twice the skew before it to the skew after.
    ///
    /// If they are too many, or the window `is_incomplete`, each nearby letter is listed instead,
    /// as if it had the key both before the event and after. So the letters must have been listed.
    #[inline(always)]
    fn list_same_key(&mut self, event: &WindowEntry, is_incomplete: bool) {
        self.same_key.clear();
        let mut is_summarised = is_incomplete && !is_call_key(event.key);
        for (mut number, is_later) in
            [(event.previous_same_key, false), (event.next_same_key, true)]
        {
            let limit = self.same_key.len() + MAX_SAME_KEY;
            while !is_summarised
                && let Some(other) = self.get(number)
                && number < self.first_beyond
            {
                let WindowEntry { time, letter, clock, .. } = other;
                let is_concurrent = clock != event.clock && time.abs_diff(event.time) <= self.skew;
                is_summarised = self.same_key.len() == limit;
                let (earlier, later, values) =
                    ((!is_later).into(), is_later.into(), other.values());
                self.same_key.push(NearbyEvent {
                    letter,
                    time,
                    earlier,
                    later,
                    values,
                    is_concurrent,
                });
                number = if is_later { other.next_same_key } else { other.previous_same_key };
            }
        }
        if is_summarised {
            self.same_key.clear();
            let on_both_sides = |&nearby: &NearbyEvent| {
                let later = nearby.later.max(1);
                [NearbyEvent { later: 0, ..nearby }, NearbyEvent { earlier: 0, later, ..nearby }]
            };
            self.same_key.extend(self.letters.iter().flat_map(on_both_sides));
        }
    }
}
