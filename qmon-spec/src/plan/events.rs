//! Events as a plan names them, and what each event means to a property.

use std::collections::{BTreeMap, BTreeSet};

/// An event's index in its monitor's alphabet.
pub type Letter = u16;

/// A set of events, any of which may occur. It is written `ack | fail`.
pub type Events = BTreeSet<Letter>;

/// Requests and the answers to them, which a property matches by key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pair {
    /// The events that start a wait.
    pub requests: Events,
    /// The events that end a wait. In a finished plan they include those of the option `cancel`.
    pub answers: Events,
}

impl Pair {
    /// The requests and then the answers, as two consecutive arguments of a property.
    pub(crate) fn arguments(&self) -> [&Events; 2] {
        [&self.requests, &self.answers]
    }
}

/// What an event means to one property. The property sees this in place of the event's letter.
///
/// For most properties, bit `i` says that argument `i` names the event. For an automaton or a
/// formula the role is instead the number of the event's column, and for `ordered_counts` its place
/// in the order. The two highest bits are flags, whose positions must agree with the core's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Role(u64);

impl Role {
    /// The role of an event that the property does not name.
    pub const NONE: Role = Role(0);
    /// A flag for properties of responses: this answer ends a wait and leaves no sample.
    pub(crate) const CANCELS: Role = Role(1 << 63);
    /// A flag for `per_key`: this event closes its key's instance. Responses cannot be `per_key`,
    /// so the bit is free.
    pub(crate) const CLOSES: Role = Role(1 << 63);
    /// A flag for `per_key`: the property's own arguments name this event.
    pub(crate) const NAMED: Role = Role(1 << 62);

    /// The role of an event that only the argument at `index` names.
    pub(crate) fn argument(index: usize) -> Role {
        Role(1 << index)
    }

    /// The role of an event whose column, or whose place in an order, is `number`.
    pub(crate) fn numbered(number: usize) -> Role {
        Role(number as u64)
    }

    /// The role in the form that the core takes.
    pub fn bits(self) -> u64 {
        self.0
    }
}

/// The [`Role`] of each event that a property depends on. Other events have [`Role::NONE`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Roles(BTreeMap<Letter, Role>);

impl Roles {
    /// The roles for a property that has these event `arguments`, with one bit for each argument.
    pub(crate) fn of_arguments<'a>(arguments: impl IntoIterator<Item = &'a Events>) -> Roles {
        let mut roles = Roles::default();
        for (index, events) in arguments.into_iter().enumerate() {
            roles.add(events, Role::argument(index));
        }
        roles
    }

    /// Adds the bits of `role` to the role of each of `events`.
    pub(crate) fn add(&mut self, events: &Events, role: Role) {
        for &letter in events {
            self.0.entry(letter).or_default().0 |= role.0;
        }
    }

    /// Whether the property depends on this event. Its role may still be 0, as a column's can.
    pub fn contains(&self, letter: Letter) -> bool {
        self.0.contains_key(&letter)
    }

    /// Each event that the property depends on, with its role, in the order of the alphabet.
    pub fn iter(&self) -> impl Iterator<Item = (Letter, Role)> {
        self.0.iter().map(|(&letter, &role)| (letter, role))
    }
}

impl FromIterator<(Letter, Role)> for Roles {
    fn from_iter<I: IntoIterator<Item = (Letter, Role)>>(roles: I) -> Roles {
        Roles(roles.into_iter().collect())
    }
}
