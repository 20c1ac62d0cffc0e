//! An event at its place in a run.

use core::time::Duration;

use super::key::Key;
use super::provenance::Provenance;
use super::role::Role;
use super::spec::Letter;
use super::value::Reading;

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Now {
    pub(crate) steps: u64,
    /// The time since the start, in nanoseconds.
    pub(crate) time: u64,
}

impl Now {
    /// The steps seen so far. Lost events are not among them.
    #[must_use]
    pub const fn steps(self) -> u64 {
        self.steps
    }

    /// The time. It never runs backwards.
    #[must_use]
    pub const fn time(self) -> Duration {
        Duration::from_nanos(self.time)
    }

    /// The time, in nanoseconds, at which to look again at a verdict that changes all the time.
    #[doc(hidden)]
    pub fn soon(self) -> u64 {
        self.time.saturating_add(5_000_000)
    }
}

/// One event of the monitor's alphabet, as a property sees it.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub(crate) alphabet: &'static [Letter],
    /// What the event means to this property.
    pub(crate) role: Role,
    pub(crate) key: Key,
    pub(crate) value: Reading,
    pub(crate) provenance: Provenance,
    pub(crate) now: Now,
}

impl Step {
    /// The event's name.
    #[must_use]
    pub fn name(&self) -> &'static str {
        self.alphabet.get(usize::from(self.provenance.letter)).map_or("", |letter| letter.name)
    }

    /// Whether the property's event argument number `argument`, counted from 0, names this event.
    /// In `custom(Type, open, close | abort)`, `abort` is argument 1.
    #[inline]
    #[must_use]
    pub const fn is(&self, argument: usize) -> bool {
        self.role.has_argument(argument)
    }

    /// The event's key.
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.key.some()
    }

    /// The event's value, if that is an integer.
    #[must_use]
    pub const fn value(&self) -> Option<i64> {
        self.value.integer()
    }

    /// The event's value, of either kind, as the nearest float. It may be NaN.
    #[must_use]
    pub const fn float(&self) -> Option<f64> {
        self.value.float()
    }

    /// The run's position, this step included.
    #[must_use]
    pub const fn now(&self) -> Now {
        self.now
    }
}
