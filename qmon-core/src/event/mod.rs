//! Events: their keys, the alphabet that they come from, and their place in a run.

pub mod gap;
pub mod hasher;
pub mod key;
pub mod key_set;
#[cfg(feature = "std")]
pub mod key_text;
pub mod labels;
pub mod message;
pub mod provenance;
pub mod role;
pub mod silence;
pub mod skew;
pub mod spec;
mod step;
pub mod unit;
pub mod value;

use core::fmt;
use core::marker::PhantomData;
use core::time::Duration;

pub use step::{Now, Step};

use crate::event::key::{AsKey, Key};
use crate::event::spec::{Origin, Spec};
use crate::event::value::Reading;

/// An event of monitor `M`'s alphabet, from `M::event`, to give to a `Run`.
#[must_use]
pub struct Event<M> {
    pub(crate) letter: u16,
    pub(crate) key: Key,
    pub(crate) value: Reading,
    /// The event's time in nanoseconds. Time never runs backwards, so 0 means the run's current time.
    pub(crate) time: u64,
    pub(crate) origin: Option<&'static Origin>,
    monitor: PhantomData<fn() -> M>,
}

/// A duration in nanoseconds. It saturates at about 584 years.
#[inline]
pub fn nanos(time: Duration) -> u64 {
    u64::try_from(time.as_nanos()).unwrap_or(u64::MAX)
}

impl<M> Event<M> {
    /// Gives the event a key.
    #[inline]
    pub fn key(mut self, key: impl AsKey) -> Self {
        self.key = key.as_key();
        self
    }

    /// Gives the event an integer as its value.
    #[inline]
    pub fn value(mut self, value: i64) -> Self {
        self.value = Reading::Integer(value);
        self
    }

    /// Gives the event a float as its value. The event counts as lost if a field reads the
    /// value and it is NaN, or if an integer field reads it and it is not an `i64`.
    #[inline]
    pub fn float(mut self, value: f64) -> Self {
        self.value = Reading::Float(value);
        self
    }

    /// Gives the event a time. With none, or one in the run's past, it happens at the run's
    /// current time.
    #[inline]
    pub fn at(mut self, time: Duration) -> Self {
        self.time = nanos(time);
        self
    }

    #[doc(hidden)]
    pub const fn time(&self) -> Duration {
        Duration::from_nanos(self.time)
    }

    #[doc(hidden)]
    #[inline]
    pub const fn from_parts(
        letter: u16,
        key: Key,
        value: Reading,
        time: u64,
        origin: Option<&'static Origin>,
    ) -> Self {
        Event { letter, key, value, time, origin, monitor: PhantomData }
    }

    pub(crate) fn named(spec: &Spec, name: &str) -> Option<Self> {
        Some(Event::from_parts(spec.letter(name)?, Key::NONE, Reading::None, 0, None))
    }
}

impl<M> Clone for Event<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Event<M> {}

impl<M> PartialEq for Event<M> {
    fn eq(&self, other: &Self) -> bool {
        let parts = |event: &Self| (event.letter, event.key, event.value, event.time);
        parts(self) == parts(other)
    }
}

impl<M> Eq for Event<M> {}

impl<M> fmt::Debug for Event<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event")
            .field("letter", &self.letter)
            .field("key", &self.key.some())
            .field("value", &self.value)
            .field("time", &Duration::from_nanos(self.time))
            .finish()
    }
}
