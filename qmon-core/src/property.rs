//! The trait that every monitor of one property implements.

use core::time::Duration;

use crate::alert::alarm::{Alarm, Breach};
use crate::guarantee::Guarantee;
use crate::key::Key;
use crate::spec::{Letter, Origin};
use crate::value::Value;
use crate::verdict::Verdict;

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Now {
    pub(crate) steps: u64,
    /// In nanoseconds.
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

    /// When to look again at a verdict that changes all the time.
    pub(crate) fn soon(self) -> u64 {
        self.time.saturating_add(5_000_000)
    }
}

/// One event of the monitor's alphabet, as a property sees it.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub(crate) alphabet: &'static [Letter],
    pub(crate) letter: u16,
    /// What the event is to this property: a bit for each argument that names it or, for an
    /// automaton, its column.
    pub(crate) role: u64,
    pub(crate) key: Key,
    pub(crate) value: Option<i64>,
    pub(crate) origin: Option<&'static Origin>,
    pub(crate) now: Now,
}

impl Step {
    /// The event's name.
    #[must_use]
    pub fn name(&self) -> &'static str {
        self.alphabet.get(usize::from(self.letter)).map_or("", |letter| letter.name)
    }

    /// Whether the property's event argument number `argument`, counted from 0, names this event.
    /// In `custom(Type, open, close | abort)`, `abort` is argument 1.
    #[inline]
    #[must_use]
    pub const fn is(&self, argument: usize) -> bool {
        argument < 64 && self.role >> argument & 1 != 0
    }

    /// The event's key.
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.key.some()
    }

    /// The event's value.
    #[must_use]
    pub const fn value(&self) -> Option<i64> {
        self.value
    }

    /// The run's position, this step included.
    #[must_use]
    pub const fn now(&self) -> Now {
        self.now
    }
}

/// The monitor of one property. The built-in ones implement this, and so does the `Type` of
/// `custom(Type)`.
pub trait Property: Send + 'static {
    /// The `T` of the field's `Verdict<T>`.
    type Value: Value;

    /// What the verdict promises while nothing is lost.
    const GUARANTEE: Guarantee;

    /// Whether the property reads the time. Unless one does, events are not stamped.
    const TIMED: bool = false;

    /// Takes in one event of the monitor's alphabet.
    fn step(&mut self, step: &Step);

    /// Up to `lost` events, at least one, are missing here. From now on the bounds must hold
    /// whatever those events were.
    fn gap(&mut self, lost: u64, now: Now);

    /// The verdict on everything so far.
    fn verdict(&self, now: Now) -> Verdict<Self::Value>;

    /// The time has moved on, with no event.
    #[inline]
    fn advance(&mut self, now: Now) {
        let _ = now;
    }

    /// Raises the alerts that are due. It is called before any event, and after every change.
    #[doc(hidden)]
    #[inline]
    fn breaches(
        &mut self,
        now: Now,
        alarm: &mut Alarm<Self::Value>,
        raise: &mut impl FnMut(Breach),
    ) {
        alarm.check(&self.verdict(now), raise);
    }

    /// The time, in nanoseconds, at which to look for alerts again if no event comes.
    #[doc(hidden)]
    fn next_change(&self, now: Now) -> Option<u64> {
        Self::TIMED.then(|| now.soon())
    }

    /// Says, before any event, whether requests can have keys.
    #[doc(hidden)]
    fn expect_keys(&mut self, _: bool) {}

    /// The answers that had no request.
    #[doc(hidden)]
    fn unmatched(&self) -> u64 {
        0
    }
}
