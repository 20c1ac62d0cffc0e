//! Numbers the groups as a run of `Groups` makes them, for whatever must know before the run does.

use foldhash::HashMap;
use qmon_core::event::labels::Labels;
use qmon_core::event::spec::Spec;

/// Whether an event's group is new.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Novelty {
    Known,
    New,
    /// And there is no room after it.
    Last,
}

pub(super) struct Slices {
    spec: &'static Spec,
    /// By their values, each ended by a byte that no text has.
    numbers: HashMap<Box<[u8]>, u32>,
    room: Vec<u8>,
}

impl Slices {
    pub(super) fn new(spec: &'static Spec) -> Slices {
        Slices { spec, numbers: HashMap::default(), room: Vec::new() }
    }

    /// The number of an event's group. The rest has the number after the last.
    #[inline]
    pub(super) fn number(&mut self, labels: Option<&Labels>) -> (u32, Novelty) {
        self.room.clear();
        for name in self.spec.by {
            self.room.extend(labels.and_then(|labels| labels.get(name)).unwrap_or_default());
            self.room.push(0xff);
        }
        let next = self.numbers.len();
        match self.numbers.get(&self.room[..]) {
            Some(&number) => (number, Novelty::Known),
            None if next >= self.spec.groups => (next as u32, Novelty::Known),
            None => {
                self.numbers.insert(self.room[..].into(), next as u32);
                (
                    next as u32,
                    if next + 1 == self.spec.groups { Novelty::Last } else { Novelty::New },
                )
            }
        }
    }
}
