//! An event's key and value.

use qmon_core::event::key::{AsKey, Key, KeyKind};
use qmon_core::event::value::AsValue;

use crate::site::Part;

/// What a site's expressions gave.
#[derive(Clone, Copy, Debug)]
pub struct Payload {
    key: u64,
    pub(super) value: i64,
    kind: KeyKind,
    pub(super) known: Known,
}

/// How much of a payload is known. Unless all of it is, its events count as lost, since any
/// stand-in would be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Known {
    All,
    /// The value does not fit.
    Key,
    Nothing,
}

/// What monitors learn of an event.
#[derive(Clone, Copy, Debug)]
pub(super) enum Emitted {
    /// Its key and its value.
    Whole(Key, i64),
    /// That it happened, with this key. It is a call's.
    Lost(Key),
    /// That it may have, with this key if that is known.
    Perhaps(Option<Key>),
}

impl Payload {
    /// No key and no value.
    pub const EMPTY: Payload = Payload { key: 0, value: 0, kind: KeyKind::None, known: Known::All };

    /// One that could not be made, so that its events count as lost.
    #[cfg(feature = "tracing")]
    pub(crate) const UNKNOWN: Payload = Payload { known: Known::Nothing, ..Payload::EMPTY };

    /// Sets the key.
    #[inline]
    #[must_use]
    pub fn with_key<K: AsKey + ?Sized>(mut self, key: &K) -> Payload {
        (self.kind, self.key) = key.as_key().into_parts();
        self
    }

    /// Sets a key that no other call has.
    #[inline]
    #[must_use]
    pub fn with_call_key(self) -> Payload {
        self.with_key(&super::local::call_key())
    }

    /// Sets the value.
    #[inline]
    #[must_use]
    pub fn with_value<V: AsValue + ?Sized>(mut self, value: &V) -> Payload {
        (self.value, self.known) = value.as_value().map_or((0, Known::Key), |it| (it, Known::All));
        self
    }

    pub(super) fn emitted(&self, part: Part) -> Emitted {
        match self.known {
            Known::All => Emitted::Whole(self.key(), self.value),
            Known::Key if part == Part::Alone => Emitted::Perhaps(Some(self.key())),
            Known::Key => Emitted::Lost(self.key()),
            Known::Nothing => Emitted::Perhaps(None),
        }
    }

    #[inline]
    pub(super) fn key(&self) -> Key {
        Key::from_parts(self.kind, self.key)
    }
}
