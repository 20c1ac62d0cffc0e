//! An event's key, value and labels.

use std::sync::Arc;

use qmon_core::event::key::{AsKey, Key};
use qmon_core::event::labels::{Labels, Text};
use qmon_core::event::value::{AsValue, Reading};

use crate::channel::{Message, familiar};
use crate::site::{Part, Site};

/// What a site's expressions gave.
#[derive(Clone, Debug)]
pub struct Payload {
    /// As in a [`Message`], but for the site.
    pub(super) tag: u32,
    pub(super) key: u64,
    pub(super) value: i64,
    pub(super) known: Known,
    /// The number of its labels if they have one, and else 0.
    pub(super) number: u16,
    pub(super) labels: Option<Arc<Labels>>,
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

/// An event's labels, in either form.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Carried<'a> {
    pub(super) number: u16,
    pub(super) own: Option<&'a Arc<Labels>>,
}

impl<'a> Carried<'a> {
    pub(super) fn get(self) -> Option<&'a Labels> {
        self.own.map(|labels| &**labels).or(familiar::labels(self.number))
    }
}

/// Not inlined, so that a site adds little code to its function.
#[inline(never)]
fn number_or_labels<const N: usize>(site: &Site, values: &[Text; N]) -> (u16, Option<Arc<Labels>>) {
    find_labels(site, values)
}

#[inline(always)]
fn find_labels(site: &Site, values: &[Text]) -> (u16, Option<Arc<Labels>>) {
    familiar::find(site.is.labels, values)
        .map_or_else(|own| (0, Some(Arc::new(own))), |it| (it, None))
}

impl Payload {
    /// No key and no value.
    pub const EMPTY: Payload =
        Payload { tag: 0, key: 0, value: 0, known: Known::All, number: 0, labels: None };

    /// One that could not be made, so that its events count as lost.
    pub const UNKNOWN: Payload = {
        let mut payload = Payload::EMPTY;
        payload.known = Known::Nothing;
        payload
    };

    /// Sets the key.
    #[inline]
    #[must_use]
    pub fn with_key<K: AsKey + ?Sized>(mut self, key: &K) -> Payload {
        self.set(key.as_key(), self.message().value());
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
    pub fn with_reading(mut self, value: Option<Reading>) -> Payload {
        self.known = value.map_or(Known::Key, |_| Known::All);
        self.set(self.key(), value.unwrap_or(Reading::None));
        self
    }

    #[inline(always)]
    fn set(&mut self, key: Key, value: Reading) {
        Message { tag: self.tag, key: self.key, value: self.value, .. } =
            Message::event(0, key, value, 0);
    }

    #[inline(always)]
    fn message(&self) -> Message {
        Message { tag: self.tag, key: self.key, value: self.value, ..Message::default() }
    }

    /// Sets the values of the labels of `site`.
    #[inline(always)]
    #[must_use]
    pub fn with_labels<const N: usize>(mut self, site: &Site, values: [Text; N]) -> Payload {
        (self.number, self.labels) = number_or_labels(site, &values);
        self
    }

    /// The same, where it is not known at compile time how many there are.
    pub fn with_label_list(mut self, site: &Site, values: &[Text]) -> Payload {
        (self.number, self.labels) = find_labels(site, values);
        self
    }

    /// Whether a message can hold all of it.
    #[inline(always)]
    pub(super) fn is_plain(&self) -> bool {
        self.known == Known::All && self.labels.is_none()
    }

    pub(super) fn labels(&self) -> Carried<'_> {
        Carried { number: self.number, own: self.labels.as_ref() }
    }

    pub(super) fn emitted(&self, part: Part) -> Emitted {
        match self.known {
            Known::All => Emitted::Whole(self.key(), self.message().value()),
            Known::Key if part == Part::Alone && self.labels().get().is_none() => {
                Emitted::Perhaps(Some(self.key()))
            }
            Known::Key => Emitted::Lost(self.key()),
            Known::Nothing => Emitted::Perhaps(None),
        }
    }

    #[inline]
    pub(super) fn key(&self) -> Key {
        self.message().key()
    }
}
