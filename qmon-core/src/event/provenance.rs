//! Where an event came from and what it was about, in a form that is cheap to keep.
//!
//! Labels are kept in a run's [`LabelStore`], and a request has only their id. The store collects its
//! garbage by mark and sweep: whenever it has grown enough, it drops the labels that no remembered
//! event has. So it never outgrows the requests by much.

use alloc::string::String;
use alloc::vec::Vec;

use hashbrown::HashTable;

use super::hasher::KeyHasher;
use super::labels::Labels;
use super::skew::ClockId;
use super::spec::Origin;

/// How many labels the store can always add between two collections.
const MIN_GROWTH: usize = 4_096;

/// The id of some labels in a [`LabelStore`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LabelsId(u32);

impl LabelsId {
    pub(crate) const NONE: LabelsId = LabelsId(u32::MAX);
    /// The first id of labels that are not interned. The id of interned labels is their number.
    const FIRST: u32 = 1 << u16::BITS;

    /// The labels' number, if they are interned.
    #[inline]
    pub(crate) fn number(self) -> Option<usize> {
        (self.0 < LabelsId::FIRST).then_some(self.0 as usize)
    }
}

/// An event's site, labels, name and clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Provenance {
    pub(crate) origin: Option<&'static Origin>,
    pub(crate) labels: LabelsId,
    pub(crate) letter: u16,
    pub(crate) clock: ClockId,
}

impl Provenance {
    pub(crate) const NONE: Provenance =
        Provenance { origin: None, labels: LabelsId::NONE, letter: 0, clock: ClockId(0) };
}

/// The labels of a run's requests.
#[derive(Debug, Default)]
pub struct LabelStore {
    /// Interned labels, by their numbers. They are few, and are kept for good.
    interned: Vec<Labels>,
    /// Which numbers `interned` has. Every event reads this, so it is kept small enough for the cache.
    is_known: Vec<bool>,
    /// The labels that are not interned, each in a slot.
    labels: Vec<Labels>,
    /// The slots that are empty.
    free: Vec<u32>,
    /// The slots that are in use, hashed by their labels.
    index: HashTable<u32>,
    /// The hasher of `index`, which is made when it is first needed.
    hasher: Option<KeyHasher>,
    /// Garbage is collected when this many slots and [`MIN_GROWTH`] more are in use.
    room: usize,
}

impl LabelStore {
    /// The labels that have this id, or none if it is `LabelsId::NONE`.
    pub(crate) fn get(&self, id: LabelsId) -> &Labels {
        static NONE: Labels = Labels::NONE;
        let uninterned = || self.labels.get((id.0 - LabelsId::FIRST) as usize);
        id.number().map_or_else(uninterned, |number| self.interned.get(number)).unwrap_or(&NONE)
    }

    /// The id of the interned labels of this number, if the store has them.
    #[inline]
    pub(crate) fn find(&self, number: u32) -> Option<LabelsId> {
        self.is_known.get(number as usize)?.then_some(LabelsId(number))
    }

    /// The id of these labels, which are added if they are new.
    pub(crate) fn add(&mut self, new: &Labels) -> LabelsId {
        if let Some(id) = self.find(new.number().into()) {
            return id;
        }
        if let number @ 1.. = usize::from(new.number()) {
            self.interned.resize(self.interned.len().max(number + 1), Labels::NONE);
            self.is_known.resize(self.interned.len(), false);
            self.interned[number] = new.clone();
            self.is_known[number] = true;
            return LabelsId(number as u32);
        }
        let hasher = *self.hasher.get_or_insert_with(KeyHasher::new);
        let labels = &mut self.labels;
        let hash = hasher.hash_texts([new.bytes()]);
        if let Some(&id) = self.index.find(hash, |&id| labels[id as usize] == *new) {
            return LabelsId(LabelsId::FIRST + id);
        }
        let id = self.free.pop().unwrap_or_else(|| {
            labels.push(Labels::NONE);
            labels.len() as u32 - 1
        });
        labels[id as usize] = new.clone();
        self.index.insert_unique(hash, id, |&id| hasher.hash_texts([labels[id as usize].bytes()]));
        LabelsId(LabelsId::FIRST + id)
    }

    /// Whether the store has grown enough to pay for a collection.
    pub(crate) fn needs_collection(&self) -> bool {
        self.index.len() >= self.room + MIN_GROWTH
    }

    /// Drops all labels but those that `mark_all` marks, by calling its argument with their ids.
    #[cold]
    pub(crate) fn collect_garbage(&mut self, mark_all: impl FnOnce(&mut dyn FnMut(LabelsId))) {
        let mut is_used = alloc::vec![false; self.labels.len()];
        let mut marks = 0;
        mark_all(&mut |id| {
            if let Some(is_used) = is_used.get_mut(id.0.wrapping_sub(LabelsId::FIRST) as usize) {
                *is_used = true;
            }
            marks += 1;
        });
        for slot in self.index.extract_if(|slot| !is_used[*slot as usize]) {
            self.labels[slot as usize] = Labels::NONE;
            self.free.push(slot);
        }
        debug_assert_eq!(self.index.len() + self.free.len(), self.labels.len());
        // The next collection waits for as long as it takes to pay for this many marks.
        self.room = self.index.len() + marks / 2;
    }

    /// The value of an event's label `name`, as bytes. The label `function` comes from its site.
    #[inline]
    pub(crate) fn value(&self, of: &Provenance, name: &str) -> Option<&[u8]> {
        let function = || of.origin?.function.filter(|_| name == "function").map(str::as_bytes);
        self.get(of.labels).get(name).or_else(function)
    }

    /// An event's labels and then those of its `group`, each name once. Where both have a name, the
    /// group's value is taken.
    pub(crate) fn all(&self, of: &Provenance, group: &Labels) -> Vec<(String, String)> {
        let function = of.origin.and_then(|origin| origin.function).map(|name| ("function", name));
        let mut all: Vec<(String, String)> = Vec::new();
        for (name, value) in self.get(of.labels).iter().chain(function).chain(group.iter()) {
            if all.iter().all(|(known, _)| known != name) {
                let value =
                    group.iter().find(|(own, _)| *own == name).map_or(value, |(_, value)| value);
                all.push((name.into(), value.into()));
            }
        }
        all
    }
}
