//! An event's key, value and labels, as generated code builds them.

use std::sync::Arc;

use qmon_core::event::key::{AsKey, Key};
use qmon_core::event::labels::{Labels, Text};
use qmon_core::event::value::{AsValue, Reading};

use crate::channel::{ChannelMessage, interner};
use crate::site::{Part, Site};

/// The results of a site's `key`, `value` and `labels` expressions, already in the form that a
/// message needs.
#[derive(Clone, Debug)]
pub struct Payload {
    /// The tag of a [`ChannelMessage`] with this key and value, but with 0 for the site's index.
    pub(super) tag: u32,
    pub(super) key: u64,
    pub(super) value: i64,
    pub(super) known: KnownParts,
    /// The interner's number for the labels, or 0 if they are not interned or there are none.
    pub(super) label_number: u16,
    /// The labels, if they are not interned.
    pub(super) labels: Option<Arc<Labels>>,
}

/// How much of a payload is known. Unless all of it is, its events count as lost, since any
/// stand-in would be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum KnownParts {
    All,
    /// The value is unknown, or does not fit into 64 bits.
    Key,
    /// Not even the key is known.
    Nothing,
}

/// What monitors learn of an event.
#[derive(Clone, Copy, Debug)]
pub(super) enum Emission {
    /// The event happened, with this key and this value.
    Complete(Key, Reading),
    /// The event happened with this key, but its value is unknown. This is for an event that
    /// belongs to a call or has labels, where it matters exactly which event is missing.
    Lost(Key),
    /// The event may have happened, with this key if that is known. Monitors see a gap.
    Possible(Option<Key>),
}

/// An event's labels, interned or not. With neither field set, there are none.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LabelsRef<'a> {
    /// The interner's number for them, or 0.
    pub(super) number: u16,
    pub(super) uninterned: Option<&'a Arc<Labels>>,
}

impl<'a> LabelsRef<'a> {
    pub(super) fn get(self) -> Option<&'a Labels> {
        self.uninterned.map(|labels| &**labels).or(interner::labels(self.number))
    }
}

/// [`intern_labels`], out of line so that a site adds little code to its function.
#[inline(never)]
fn intern_labels_outlined<const N: usize>(
    site: &Site,
    values: &[Text; N],
) -> (u16, Option<Arc<Labels>>) {
    intern_labels(site, values)
}

/// The number of the site's labels with these `values`; or 0 and the labels, if they are not
/// interned.
#[inline(always)]
fn intern_labels(site: &Site, values: &[Text]) -> (u16, Option<Arc<Labels>>) {
    match interner::intern(site.description().labels, values) {
        Ok(number) => (number, None),
        Err(labels) => (0, Some(Arc::new(labels))),
    }
}

impl Payload {
    /// The payload with no key, value or labels.
    pub const EMPTY: Payload =
        Payload { tag: 0, key: 0, value: 0, known: KnownParts::All, label_number: 0, labels: None };

    /// A payload that could not be made, so that its events count as lost.
    pub const UNKNOWN: Payload = {
        let mut payload = Payload::EMPTY;
        payload.known = KnownParts::Nothing;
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

    /// Sets the value, where `None` is a value that is unknown.
    #[inline]
    pub fn with_reading(mut self, value: Option<Reading>) -> Payload {
        self.known = value.map_or(KnownParts::Key, |_| KnownParts::All);
        self.set(self.key(), value.unwrap_or(Reading::None));
        self
    }

    /// Packs a key and a value as a message does.
    #[inline(always)]
    fn set(&mut self, key: Key, value: Reading) {
        ChannelMessage { tag: self.tag, key: self.key, value: self.value, .. } =
            ChannelMessage::event(0, key, value, 0);
    }

    /// A message with the key and the value, for unpacking them.
    #[inline(always)]
    fn message(&self) -> ChannelMessage {
        ChannelMessage {
            tag: self.tag,
            key: self.key,
            value: self.value,
            ..ChannelMessage::default()
        }
    }

    /// Sets the values of the labels of `site`.
    #[inline(always)]
    #[must_use]
    pub fn with_labels<const N: usize>(mut self, site: &Site, values: [Text; N]) -> Payload {
        (self.label_number, self.labels) = intern_labels_outlined(site, &values);
        self
    }

    /// Sets the values of the labels of `site`, whose number is not known at compile time.
    pub fn with_label_list(mut self, site: &Site, values: &[Text]) -> Payload {
        (self.label_number, self.labels) = intern_labels(site, values);
        self
    }

    /// Whether a message can hold all of the payload, so that the fast path can send it.
    #[inline(always)]
    pub(super) fn is_plain(&self) -> bool {
        self.known == KnownParts::All && self.labels.is_none()
    }

    pub(super) fn labels(&self) -> LabelsRef<'_> {
        LabelsRef { number: self.label_number, uninterned: self.labels.as_ref() }
    }

    /// What monitors learn of an event with this payload, from a site that plays this `part`.
    pub(super) fn emission(&self, part: Part) -> Emission {
        match self.known {
            KnownParts::All => Emission::Complete(self.key(), self.message().value()),
            KnownParts::Key if part == Part::Alone && self.labels().get().is_none() => {
                Emission::Possible(Some(self.key()))
            }
            KnownParts::Key => Emission::Lost(self.key()),
            KnownParts::Nothing => Emission::Possible(None),
        }
    }

    #[inline]
    pub(super) fn key(&self) -> Key {
        self.message().key()
    }
}
