//! Numbers the groups of a monitor that is split by labels.
//!
//! A run of `Groups` creates a group at its first event, until it has as many as it keeps. Two
//! stages must know an event's group before the run does: the lookahead under skew, which compares
//! only events of one group, and a collector's router, which shards by group.

use foldhash::HashMap;
use qmon_core::event::labels::Labels;
use qmon_core::event::spec::Spec;

/// Ends each label value in a group's name. No UTF-8 text has this byte.
const SEPARATOR: u8 = 0xff;

/// Whether an event has created its group.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum GroupStatus {
    /// The group has had an event before, or the event belongs to the rest.
    Known,
    /// The event is the first of its group.
    New,
    /// The event is the first of its group, and that is the last group that the monitor keeps.
    NewAndLast,
}

/// An interner from label values to group numbers, which count from 0 in the order of first events.
pub(crate) struct GroupNumbers {
    spec: &'static Spec,
    /// By a group's name, which is its values of the labels in `Spec::by`, each with a separator.
    numbers: HashMap<Box<[u8]>, u32>,
    /// The name that is being looked up. It is kept here to save an allocation for each event.
    name: Vec<u8>,
}

impl GroupNumbers {
    pub(crate) fn new(spec: &'static Spec) -> GroupNumbers {
        GroupNumbers { spec, numbers: HashMap::default(), name: Vec::new() }
    }

    /// The number of the group of an event with these `labels`. The events that find no room among
    /// the groups belong to the rest, whose number is `Spec::groups`.
    #[inline]
    pub(crate) fn number(&mut self, labels: Option<&Labels>) -> (u32, GroupStatus) {
        self.name.clear();
        for label in self.spec.by {
            self.name.extend(labels.and_then(|labels| labels.get(label)).unwrap_or_default());
            self.name.push(SEPARATOR);
        }
        if let Some(&number) = self.numbers.get(&self.name[..]) {
            return (number, GroupStatus::Known);
        }
        let next = self.numbers.len();
        debug_assert!(next <= self.spec.groups);
        if next >= self.spec.groups {
            return (next as u32, GroupStatus::Known);
        }
        self.numbers.insert(self.name[..].into(), next as u32);
        let is_last = next + 1 == self.spec.groups;
        (next as u32, if is_last { GroupStatus::NewAndLast } else { GroupStatus::New })
    }
}
