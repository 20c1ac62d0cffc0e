//! What is known of lost events.

use alloc::vec::Vec;

use super::key::{Key, KeyKind};
use super::key_set::KeySet;
use super::skew::ClockId;

/// The keys that some lost events can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub enum Keys {
    /// They have none.
    None,
    /// Each call has its own.
    Own,
    /// They have one, which may repeat.
    Given,
    /// Nothing is known.
    Any,
}

impl Keys {
    pub(crate) const ALL: [Keys; 4] = [Keys::None, Keys::Own, Keys::Given, Keys::Any];

    /// The narrowest that admits `key`.
    pub fn of(key: Key) -> Keys {
        match key.kind {
            KeyKind::None => Keys::None,
            KeyKind::Call => Keys::Own,
            _ => Keys::Given,
        }
    }

    pub(crate) fn admit(self, key: Key) -> bool {
        self == Keys::Any || self == Keys::of(key)
    }
}

/// Whether a gap is the one that counts its events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub enum Telling {
    /// It is.
    First,
    /// Another share of the trace counts them, though any of their keys may be this one's.
    Copy,
    /// An earlier gap has, and this one only says where else they may lie.
    Echo,
    /// The same, and they may also be later than the earlier gap's `until` has said.
    Sequel,
    /// They cannot be counted yet. Another gap will count them, by this one's `until`.
    Provisional,
}

/// Lost events of one kind, or lost calls of one kind.
///
/// A call's events come in the order given and share a key. They may be spread over several gaps,
/// each of which lists the call, and all lie before the next `Run::settle`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub struct Missing {
    events: [u64; Missing::LONGEST],
    /// What they were before any renaming.
    letters: [u64; Missing::LONGEST],
    len: usize,
    pub(crate) keys: Keys,
    /// At most this many.
    pub(crate) count: u64,
    pub(crate) telling: Telling,
    /// Whether each request among them is answered by the next `Run::settle`, as a call's is.
    pub(crate) settles: bool,
}

impl Missing {
    /// A call has an entry, an outcome and an exit.
    pub const LONGEST: usize = 3;

    /// Up to `count` times these `events`: letters for a run, and roles for a property.
    pub fn new(events: impl IntoIterator<Item = u64>, keys: Keys, count: u64) -> Missing {
        let (mut letters, mut len) = ([0; Missing::LONGEST], 0);
        for (place, event) in letters.iter_mut().zip(events) {
            (*place, len) = (event, len + 1);
        }
        Missing {
            events: letters,
            letters,
            len,
            keys,
            count,
            telling: Telling::First,
            settles: false,
        }
    }

    /// The same events, told in this way unless they cannot be counted yet or have been told before.
    #[must_use]
    pub fn told(self, telling: Telling) -> Missing {
        match self.telling {
            Telling::Provisional | Telling::Echo => self,
            Telling::Sequel if telling != Telling::Echo => self,
            Telling::First | Telling::Copy | Telling::Sequel => Missing { telling, ..self },
        }
    }

    /// The same events in a gap that had no `until`, once it is given one.
    #[must_use]
    pub fn dated(self) -> Missing {
        if self.telling == Telling::Echo {
            Missing { telling: Telling::Sequel, ..self }
        } else {
            self
        }
    }

    /// Whether `Run::settle` ends any doubt about them.
    pub fn is_settled_later(&self) -> bool {
        self.settles || self.len > 1
    }

    /// Promises that each request among them is answered by the next `Run::settle`.
    #[must_use]
    pub fn settling(self) -> Missing {
        Missing { settles: true, ..self }
    }

    /// Whether they are whole calls with keys of their own, which bear on no event that was seen.
    pub fn are_apart(&self) -> bool {
        self.keys == Keys::Own && self.len > 1
    }

    /// Adds itself to a list that has each kind once.
    pub fn add_to(self, all: &mut Vec<Missing>) {
        match all.iter_mut().find(|known| Missing { count: self.count, ..**known } == self) {
            Some(known) => known.count = known.count.saturating_add(self.count),
            None => all.push(self),
        }
    }

    pub(crate) fn events(&self) -> impl Iterator<Item = u64> + Clone {
        self.events[..self.len].iter().copied()
    }

    /// Each event's letter and its role.
    pub(crate) fn lettered(&self) -> impl Iterator<Item = (u64, u64)> {
        self.letters.into_iter().zip(self.events())
    }
}

/// Events that are missing at one place in a trace.
#[derive(Clone, Copy, Debug)]
pub struct Gap<'a> {
    /// At most this many in all.
    pub(crate) total: u64,
    pub(crate) missing: &'a [Missing],
    /// It has each of their keys that an event outside the gaps can have too. `None` is any key.
    pub(crate) keys: Option<&'a KeySet>,
    /// None of them is later than this. With `None`, none is later than the run's next time.
    pub(crate) until: Option<u64>,
    /// Its requests may have started as early as this time, which may be before the run's start.
    pub(crate) since: Option<i64>,
}

impl<'a> Gap<'a> {
    /// Up to `total` of the events that `missing` lists.
    pub fn new(total: u64, missing: &'a [Missing]) -> Gap<'a> {
        let gap = Gap { total, missing, keys: None, until: None, since: None };
        Gap { total: gap.count(|_| true), ..gap }
    }

    /// Says which keys they can have.
    #[must_use]
    pub fn with_keys(self, keys: Option<&'a KeySet>) -> Gap<'a> {
        Gap { keys, ..self }
    }

    /// Says how late they can be, in nanoseconds.
    #[must_use]
    pub fn until(self, until: Option<u64>) -> Gap<'a> {
        Gap { until, ..self }
    }

    /// Says how early its requests can have started, if that is before the run's time.
    #[must_use]
    pub fn since(self, since: Option<i64>) -> Gap<'a> {
        Gap { since, ..self }
    }

    /// At most how many events it has.
    pub fn total(&self) -> u64 {
        self.total
    }

    /// Each kind of event that it can have, and at most how many. A kind may come twice.
    pub(crate) fn events(&self) -> impl Iterator<Item = (u64, u64)> {
        let each = |missing: &'a Missing| missing.events().map(|event| (event, missing.count));
        self.missing.iter().filter(|missing| missing.count > 0).flat_map(each)
    }

    /// At most how many of its events are `wanted`.
    pub(crate) fn count(&self, wanted: impl Fn(u64) -> bool) -> u64 {
        self.count_but(&[], wanted)
    }

    /// The same, without those that are told in one of the `skipped` ways.
    pub(crate) fn count_but(&self, skipped: &[Telling], wanted: impl Fn(u64) -> bool) -> u64 {
        let each = self.missing.iter().filter(|missing| !skipped.contains(&missing.telling)).map(
            |missing| {
                missing
                    .count
                    .saturating_mul(missing.events().filter(|&it| wanted(it)).count() as u64)
            },
        );
        each.fold(0, u64::saturating_add).min(self.total)
    }

    /// The kinds of event that it can have, each once.
    pub(crate) fn kinds(&self) -> Vec<u64> {
        let mut kinds: Vec<_> = self.events().map(|(event, _)| event).collect();
        kinds.sort_unstable();
        kinds.dedup();
        kinds
    }

    /// The same gap with each event renamed, in `room`.
    pub(crate) fn renamed<'b>(
        &self,
        room: &'b mut Vec<Missing>,
        rename: impl Fn(u64) -> u64,
    ) -> Gap<'b>
    where
        'a: 'b,
    {
        let renamed = |old: &Missing| {
            let mut new = *old;
            new.events[..old.len].iter_mut().for_each(|event| *event = rename(*event));
            new
        };
        room.clear();
        room.extend(self.missing.iter().map(renamed));
        Gap { missing: room, ..*self }
    }
}

/// What is known, from outside a run, of a request that gaps have left in doubt.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub enum Ruling {
    /// Its answer lay in the gaps so far, and no request of its key waits any more.
    Ended,
    /// It is the only one of its key, and nothing has answered or repeated it.
    Waits {
        /// Its time.
        since: u64,
        /// The clock of that.
        clock: ClockId,
        /// Whether it lay in a gap itself. The next `Run::settle` then leaves it waiting.
        is_unseen: bool,
    },
}
