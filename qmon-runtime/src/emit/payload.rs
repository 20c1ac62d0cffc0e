//! An event's key, value and labels.

use std::sync::Arc;

use qmon_core::event::key::{AsKey, Key, KeyKind};
use qmon_core::event::labels::Labels;
use qmon_core::event::value::{AsValue, Reading};

use crate::site::Part;

/// What a site's expressions gave.
#[derive(Clone, Debug)]
pub struct Payload {
    /// Its parts are kept apart so that they pack, since every annotated future holds one.
    key: u64,
    value: u64,
    kind: KeyKind,
    form: Form,
    pub(super) known: Known,
    pub(super) labels: Option<Arc<Labels>>,
}

#[derive(Clone, Copy, Debug)]
enum Form {
    None,
    Integer,
    Float,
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
    Whole(Key, Reading),
    /// That it happened, with this key. It is a call's, or has labels.
    Lost(Key),
    /// That it may have, with this key if that is known.
    Perhaps(Option<Key>),
}

impl Payload {
    /// No key and no value.
    pub const EMPTY: Payload = Payload {
        key: 0,
        value: 0,
        kind: KeyKind::None,
        form: Form::None,
        known: Known::All,
        labels: None,
    };

    /// One that could not be made, so that its events count as lost.
    #[cfg(feature = "tracing")]
    pub(crate) const UNKNOWN: Payload = {
        let mut payload = Payload::EMPTY;
        payload.known = Known::Nothing;
        payload
    };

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
    pub fn with_value<V: AsValue + ?Sized>(self, value: &V) -> Payload {
        self.with_reading(value.as_value())
    }

    /// The same, where `None` is a value that is unknown.
    #[inline]
    pub(super) fn with_reading(mut self, value: Option<Reading>) -> Payload {
        self.known = value.map_or(Known::Key, |_| Known::All);
        (self.form, self.value) = match value {
            Some(Reading::Integer(integer)) => (Form::Integer, integer as u64),
            Some(Reading::Float(float)) => (Form::Float, float.to_bits()),
            _ => (Form::None, 0),
        };
        self
    }

    /// Sets the labels.
    #[must_use]
    pub fn with_labels(mut self, labels: Labels) -> Payload {
        self.labels = Some(Arc::new(labels));
        self
    }

    #[inline]
    pub(super) fn value(&self) -> Reading {
        match self.form {
            Form::None => Reading::None,
            Form::Integer => Reading::Integer(self.value as i64),
            Form::Float => Reading::Float(f64::from_bits(self.value)),
        }
    }

    pub(super) fn emitted(&self, part: Part) -> Emitted {
        match self.known {
            Known::All => Emitted::Whole(self.key(), self.value()),
            Known::Key if part == Part::Alone && self.labels.is_none() => {
                Emitted::Perhaps(Some(self.key()))
            }
            Known::Key => Emitted::Lost(self.key()),
            Known::Nothing => Emitted::Perhaps(None),
        }
    }

    #[inline]
    pub(super) fn key(&self) -> Key {
        Key::from_parts(self.kind, self.key)
    }
}
