//! Pairs requests with their answers ahead of the monitor.
//!
//! The monitor's properties pair requests in order to time them. Two things in front of the monitor
//! must also know which requests are open, in order to tell it which answers it will never see: the
//! coverage of merged recordings, and a live collector's ledger. Both keep their open requests in
//! [`OpenRequests`], and the answers that came before their requests in [`UnmatchedAnswers`].

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::hash::Hash;

use foldhash::HashMap;
use qmon_core::event::key::Key;

use crate::record::Time;

/// The number of different ids that one [`OpenRequests`] holds.
const MAX_OPEN_IDS: usize = 1 << 20;

/// The number of answers that [`UnmatchedAnswers`] remembers.
const MAX_UNMATCHED_ANSWERS: usize = 1 << 17;

/// What a request and its answer have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RequestId {
    /// The index of their pair in the monitor's spec.
    pub pair: u16,
    /// The number of their group, or 0 where groups are not told apart.
    pub group: u32,
    /// Their key.
    pub key: Key,
}

/// A bounded multiset of the requests that have had no answer, with some `Details` for each id.
///
/// Opening and answering take expected O(1). It holds up to 2²⁰ different ids, and leaves it to its
/// user to account for a request that finds no room.
#[derive(Clone, Debug)]
pub struct OpenRequests<Id, Details = ()> {
    entries: HashMap<Id, OpenEntry<Details>>,
}

/// The open requests of one id.
#[derive(Clone, Debug)]
pub struct OpenEntry<Details> {
    /// How many requests of the id are open, which is at least 1.
    pub count: u64,
    /// What the table's user keeps about them.
    pub details: Details,
}

/// What an answer has done to a table of [`OpenRequests`].
pub enum AnswerEffect<'a, Details> {
    /// The answer has found no request.
    Nothing,
    /// The answer has ended one request, and others of its id are still open.
    OneOfSeveral(&'a Details),
    /// The answer has ended the last request of its id, which has left the table.
    Last(Details),
}

impl<Id, Details> Default for OpenRequests<Id, Details> {
    fn default() -> Self {
        OpenRequests { entries: HashMap::default() }
    }
}

impl<Id: Eq + Hash, Details> OpenRequests<Id, Details> {
    /// Whether a request with a new id would find no room.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.entries.len() >= MAX_OPEN_IDS
    }

    /// Whether any request of `id` is open.
    pub fn contains(&self, id: &Id) -> bool {
        self.entries.contains_key(id)
    }

    /// Counts a request, and returns the entry of its id. `first` makes the details of a new entry.
    /// It returns `None`, and counts nothing, if the id is new and the table is full.
    #[inline]
    pub fn open(
        &mut self,
        id: Id,
        first: impl FnOnce() -> Details,
    ) -> Option<&mut OpenEntry<Details>> {
        let is_full = self.is_full();
        match self.entries.entry(id) {
            Entry::Occupied(entry) => {
                let entry = entry.into_mut();
                entry.count += 1;
                Some(entry)
            }
            Entry::Vacant(_) if is_full => None,
            Entry::Vacant(place) => Some(place.insert(OpenEntry { count: 1, details: first() })),
        }
    }

    /// Ends one request of `id`, if there is one. Where only one is open, `can_end` says whether
    /// this answer can be for it.
    #[inline]
    pub fn answer(
        &mut self,
        id: Id,
        can_end: impl FnOnce(&Details) -> bool,
    ) -> AnswerEffect<'_, Details> {
        if self.entries.is_empty() {
            return AnswerEffect::Nothing;
        }
        let Entry::Occupied(entry) = self.entries.entry(id) else { return AnswerEffect::Nothing };
        debug_assert!(entry.get().count > 0, "an id leaves the table with its last request");
        if entry.get().count > 1 {
            let entry = entry.into_mut();
            entry.count -= 1;
            AnswerEffect::OneOfSeveral(&entry.details)
        } else if can_end(&entry.get().details) {
            AnswerEffect::Last(entry.remove().details)
        } else {
            AnswerEffect::Nothing
        }
    }

    /// Removes and yields the entries that `should_remove` accepts, in no particular order.
    pub fn extract_if(
        &mut self,
        mut should_remove: impl FnMut(&Id, &Details) -> bool,
    ) -> impl Iterator<Item = (Id, OpenEntry<Details>)> {
        self.entries.extract_if(move |id, entry| should_remove(id, &entry.details))
    }

    /// Each id with its details, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = (&Id, &Details)> {
        self.entries.iter().map(|(id, entry)| (id, &entry.details))
    }

    /// Each id with its details, which can be changed, in no particular order.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&Id, &mut Details)> {
        self.entries.iter_mut().map(|(id, entry)| (id, &mut entry.details))
    }
}

/// The latest answers that found no request.
///
/// Under skew an answer can be stamped before its request, and in a live collector a request can
/// arrive after its answer. Such a request must not be left open. This is a FIFO cache of 2¹⁷
/// answers, with only the latest for each id, and each operation takes expected O(1).
#[derive(Debug, Default)]
pub struct UnmatchedAnswers {
    times: HashMap<RequestId, Time>,
    /// The answers in the order of their arrival, including those that have since been claimed or
    /// replaced.
    arrivals: VecDeque<(RequestId, Time)>,
}

impl UnmatchedAnswers {
    /// Remembers an answer that is stamped `time`. If the cache is full, it forgets the oldest.
    pub fn add(&mut self, id: RequestId, time: Time) {
        if self.arrivals.len() == MAX_UNMATCHED_ANSWERS
            && let Some((oldest_id, oldest_time)) = self.arrivals.pop_front()
            && self.times.get(&oldest_id) == Some(&oldest_time)
        {
            self.times.remove(&oldest_id);
        }
        self.times.insert(id, time);
        self.arrivals.push_back((id, time));
        debug_assert!(self.arrivals.len() <= MAX_UNMATCHED_ANSWERS);
    }

    /// Returns whether a new request of `id` has been answered already, by an answer that is
    /// stamped at `earliest` or later. The answer of that id is forgotten either way.
    #[inline]
    pub fn claim(&mut self, id: RequestId, earliest: Time) -> bool {
        !self.times.is_empty() && self.times.remove(&id).is_some_and(|time| time >= earliest)
    }
}
