//! What an event means to one property.
//!
//! A monitor's events are numbered by their letters, but a property is written without knowing the
//! monitor that it is in. So the derive gives each field a table from letters to roles, and the
//! property sees only the role.

use core::fmt;

/// What an event means to one property. It is read in one of two ways.
///
/// - For most properties it is a set of *arguments*: bit `i` is set if the property's event
///   argument number `i` names the event. In `share(a, a | b)`, `a` has the arguments 0 and 1.
/// - For automata and formulas it is a *column*: the event's index in the transition table.
///
/// In both, an event that the property does not name has the role [`NONE`](Self::NONE). The two top
/// bits are flags for the options `cancel` and `per_key`, which no field has together.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Role(u64);

impl Role {
    /// The role of an event that the property does not name.
    pub const NONE: Role = Role(0);

    /// The role with these bits, as the derive's tables have them.
    #[inline]
    pub const fn from_bits(bits: u64) -> Role {
        Role(bits)
    }

    /// Whether the property names the event at all.
    #[inline]
    pub const fn is_named(self) -> bool {
        self.0 != 0
    }

    /// Whether the property's event argument of this number, counted from 0, names the event.
    #[inline]
    pub const fn has_argument(self, argument: usize) -> bool {
        argument < 64 && self.0 >> argument & 1 != 0
    }

    /// The number of the first argument that names the event, or 64 if none does.
    #[inline]
    pub const fn first_argument(self) -> usize {
        self.0.trailing_zeros() as usize
    }

    /// The event's column in an automaton's table.
    #[inline]
    pub const fn column(self) -> u64 {
        self.0
    }
}

/// Roles in a property of requests and answers. Argument 0 names the requests and argument 1 the
/// answers. One event can be both, as in `max_response(tick, tick)`.
impl Role {
    /// The role of an event that only starts a wait.
    pub const REQUEST: Role = Role(1);
    /// The role of an event that only ends a wait.
    pub const ANSWER: Role = Role(2);
    /// The flag of an answer that `cancel` names.
    const CANCELS: u64 = 1 << 63;

    /// Whether the event starts a wait.
    #[inline]
    pub const fn is_request(self) -> bool {
        self.has_argument(0)
    }

    /// Whether the event ends a wait, by answering it or by cancelling it.
    #[inline]
    pub const fn is_answer(self) -> bool {
        self.has_argument(1)
    }

    /// Whether the event ends a wait and leaves no sample of it.
    #[inline]
    pub const fn cancels(self) -> bool {
        self.0 & Role::CANCELS != 0
    }

    /// Whether the event ends a wait and starts none.
    #[inline]
    pub const fn is_only_answer(self) -> bool {
        self.0 & !Role::CANCELS == Role::ANSWER.0
    }

    /// Whether the event ends a wait and starts the next.
    #[inline]
    pub const fn is_request_and_answer(self) -> bool {
        self.is_request() && self.is_answer()
    }

    /// The role of the event if it started no wait.
    #[inline]
    pub const fn without_request(self) -> Role {
        Role(self.0 & !Role::REQUEST.0)
    }

    /// What the event is to pair number `index` of a property that has `pairs` of them. Pair `i` has
    /// the arguments `2i` and `2i + 1`.
    #[inline]
    pub const fn in_pair(self, index: usize, pairs: usize) -> Role {
        // With 32 pairs, the top bit is the last answer's and not a flag.
        let cancels = if pairs < 32 { self.0 & Role::CANCELS } else { 0 };
        Role(self.0 >> (2 * index) & 3 | cancels)
    }
}

/// Roles in a `per_key` field, which adds two flags to the roles of the property that it wraps.
impl Role {
    const CLOSES: u64 = 1 << 63;
    const OPENS: u64 = 1 << 62;

    /// Whether `close` names the event, so that it retires its key's instance.
    #[inline]
    pub const fn closes_instance(self) -> bool {
        self.0 & Role::CLOSES != 0
    }

    /// Whether the wrapped property names the event, so that its key surely has an instance.
    #[inline]
    pub const fn opens_instance(self) -> bool {
        self.0 & Role::OPENS != 0
    }

    /// Whether the field names the event, in its property or in `close`.
    #[inline]
    pub const fn opens_or_closes_instance(self) -> bool {
        self.0 & (Role::CLOSES | Role::OPENS) != 0
    }

    /// What the event is to the wrapped property.
    #[inline]
    pub const fn in_instance(self) -> Role {
        Role(self.0 & !(Role::CLOSES | Role::OPENS))
    }
}

impl From<Role> for u64 {
    #[inline]
    fn from(role: Role) -> u64 {
        role.0
    }
}

/// A role prints as its bits, in the `Debug` output of a `Step`.
impl fmt::Debug for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
