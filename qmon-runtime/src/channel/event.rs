//! How an event is packed into a [`ChannelMessage`].
//!
//! From its lowest bit, the tag has the site's index, three bits for the kind of key, and two for
//! the kind of value.

use std::sync::Arc;

use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::labels::Labels;
use qmon_core::event::value::Reading;

use super::ring::TAG_BITS;
use super::{ChannelMessage, interner};

/// The number of bits in a tag for the site's index.
pub(crate) const SITE_BITS: u32 = TAG_BITS - 5;
const VALUE_SHIFT: u32 = TAG_BITS - 2;
const KEY_KIND_MASK: u32 = 0b111;

// The kinds of value.
const NO_VALUE: u32 = 0;
const INTEGER: u32 = 1;
const FLOAT: u32 = 2;
/// The event counts as lost, and has no value.
const LOST: u32 = 3;

/// The number that the first uninterned labels of a batch get. The interner's numbers are all below
/// it.
pub(crate) const FIRST_UNINTERNED: u32 = 1 << u16::BITS;

impl ChannelMessage {
    /// An event of the site with this index, with no labels.
    #[inline]
    pub(crate) fn event(site: u32, key: Key, value: Reading, time: u64) -> ChannelMessage {
        debug_assert!(site >> SITE_BITS == 0, "the site's index overlaps the kind of key");
        let (key_kind, key) = key.into_parts();
        let (value_kind, value) = match value {
            Reading::None => (NO_VALUE, 0),
            Reading::Integer(integer) => (INTEGER, integer),
            Reading::Float(float) => (FLOAT, float.to_bits() as i64),
        };
        let tag = value_kind << VALUE_SHIFT | (key_kind as u32) << SITE_BITS | site;
        ChannelMessage { tag, labels: 0, key, value, time }
    }

    /// This message, marked as that of a lost event.
    pub(crate) fn lost(self) -> ChannelMessage {
        ChannelMessage { tag: self.tag | LOST << VALUE_SHIFT, ..self }
    }

    /// Whether the event counts as lost. Its site, key and time are known, but not its value.
    #[inline]
    pub fn is_lost(&self) -> bool {
        self.tag >> VALUE_SHIFT == LOST
    }

    /// The event's value. A lost event has none.
    #[inline]
    pub fn value(&self) -> Reading {
        match self.tag >> VALUE_SHIFT {
            INTEGER => Reading::Integer(self.value),
            FLOAT => Reading::Float(f64::from_bits(self.value as u64)),
            _ => Reading::None,
        }
    }

    /// The event's labels, if it has any. `batch_labels` are the uninterned labels that came with
    /// the message's batch.
    #[inline]
    pub fn labels<'a>(&self, batch_labels: &'a [Arc<Labels>]) -> Option<&'a Labels> {
        match u16::try_from(self.labels) {
            Ok(0) => None,
            Ok(number) => interner::labels(number),
            Err(_) => self.pocketed(batch_labels).map(|labels| &**labels),
        }
    }

    /// The event's labels if they are not interned, and so are among the `batch_labels`.
    #[inline]
    pub fn pocketed<'a>(&self, batch_labels: &'a [Arc<Labels>]) -> Option<&'a Arc<Labels>> {
        batch_labels.get(self.labels.checked_sub(FIRST_UNINTERNED)? as usize)
    }

    /// The index of the site that emitted the event.
    #[inline]
    pub fn site(&self) -> u32 {
        self.tag & ((1 << SITE_BITS) - 1)
    }

    /// The event's key.
    #[inline]
    pub fn key(&self) -> Key {
        let kind = KeyKind::of((self.tag >> SITE_BITS & KEY_KIND_MASK) as u8);
        Key::from_parts(kind, self.key)
    }
}
