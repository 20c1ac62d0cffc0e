//! Where an event came from and what it was about, in a form that is cheap to keep.
//!
//! Labels stand in a run's store, and a request has only their number. Whenever the store has
//! doubled, it drops those that no request has any more, so it never outgrows the requests by much.

use alloc::string::String;
use alloc::vec::Vec;

use hashbrown::HashTable;

use super::hasher::KeyHasher;
use super::labels::Labels;
use super::skew::ClockId;
use super::spec::Origin;

/// The store may always grow by this many.
const SLACK: usize = 4_096;

/// The number of some labels in a [`LabelStore`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LabelsId(u32);

impl LabelsId {
    pub(crate) const NONE: LabelsId = LabelsId(u32::MAX);
    /// Those below this are the labels' own numbers.
    const FIRST: u32 = 1 << u16::BITS;

    /// That number, if they have one.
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
    /// Those that came with a number, by that. They are few, and are kept for good.
    numbered: Vec<Labels>,
    /// Which of them it has. It is apart, to stay in the cache.
    is_known: Vec<bool>,
    labels: Vec<Labels>,
    free: Vec<u32>,
    index: HashTable<u32>,
    hasher: Option<KeyHasher>,
    /// It is tidied when it holds this many more than [`SLACK`].
    room: usize,
}

impl LabelStore {
    pub(crate) fn get(&self, id: LabelsId) -> &Labels {
        static NONE: Labels = Labels::NONE;
        let unnumbered = || self.labels.get((id.0 - LabelsId::FIRST) as usize);
        id.number().map_or_else(unnumbered, |number| self.numbered.get(number)).unwrap_or(&NONE)
    }

    /// Finds labels that it has by their number.
    #[inline]
    pub(crate) fn find(&self, number: u32) -> Option<LabelsId> {
        self.is_known.get(number as usize)?.then_some(LabelsId(number))
    }

    pub(crate) fn add(&mut self, new: &Labels) -> LabelsId {
        if let Some(id) = self.find(new.number().into()) {
            return id;
        }
        if let number @ 1.. = usize::from(new.number()) {
            self.numbered.resize(self.numbered.len().max(number + 1), Labels::NONE);
            self.is_known.resize(self.numbered.len(), false);
            (self.numbered[number], self.is_known[number]) = (new.clone(), true);
            return LabelsId(number as u32);
        }
        let (hasher, labels) = (*self.hasher.get_or_insert_with(KeyHasher::new), &mut self.labels);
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

    pub(crate) fn is_untidy(&self) -> bool {
        self.index.len() >= self.room + SLACK
    }

    /// Keeps only the labels that `show` gives to its argument.
    #[cold]
    pub(crate) fn tidy(&mut self, show: impl FnOnce(&mut dyn FnMut(LabelsId))) {
        let (mut used, mut uses) = (alloc::vec![false; self.labels.len()], 0);
        show(&mut |id| {
            used.get_mut(id.0.wrapping_sub(LabelsId::FIRST) as usize)
                .into_iter()
                .for_each(|used| *used = true);
            uses += 1;
        });
        for id in self.index.extract_if(|id| !used[*id as usize]) {
            self.labels[id as usize] = Labels::NONE;
            self.free.push(id);
        }
        self.room = self.index.len() + uses / 2;
    }

    /// The bytes of an event's label `name`.
    #[inline]
    pub(crate) fn value(&self, of: &Provenance, name: &str) -> Option<&[u8]> {
        let function = || of.origin?.function.filter(|_| name == "function").map(str::as_bytes);
        self.get(of.labels).get(name).or_else(function)
    }

    /// An event's labels and then those of its `group`, each name once. The group's values count.
    pub(crate) fn all(&self, of: &Provenance, group: &Labels) -> Vec<(String, String)> {
        let function = of.origin.and_then(|origin| origin.function).map(|name| ("function", name));
        let mut all: Vec<(String, String)> = Vec::new();
        for (name, value) in self.get(of.labels).iter().chain(function).chain(group.iter()) {
            if all.iter().all(|(known, _)| known != name) {
                let value = group.iter().find(|(own, _)| *own == name).map_or(value, |it| it.1);
                all.push((name.into(), value.into()));
            }
        }
        all
    }
}
