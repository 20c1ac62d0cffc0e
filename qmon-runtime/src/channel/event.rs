//! An event, as a message holds it.

use std::sync::Arc;

use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::labels::Labels;
use qmon_core::event::value::Reading;

use super::ring::TAG_BITS;
use super::{Message, familiar};

/// A message's tag has this many bits for the site. Above them are three for the kind of key, and two
/// for that of the value.
pub(crate) const INDEX_BITS: u32 = TAG_BITS - 5;
const VALUE_SHIFT: u32 = TAG_BITS - 2;
const INTEGER: u32 = 1;
const FLOAT: u32 = 2;
/// The event counts as lost, and has no value.
const LOST: u32 = 3;
/// The number of the first labels in a batch that came in a pocket.
pub(crate) const FIRST_POCKETED: u32 = 1 << u16::BITS;

impl Message {
    #[inline]
    pub(crate) fn event(site: u32, key: Key, value: Reading, time: u64) -> Message {
        let ((kind, key), (form, value)) = (
            key.into_parts(),
            match value {
                Reading::None => (0, 0),
                Reading::Integer(integer) => (INTEGER, integer),
                Reading::Float(float) => (FLOAT, float.to_bits() as i64),
            },
        );
        let tag = form << VALUE_SHIFT | (kind as u32) << INDEX_BITS | site;
        Message { tag, labels: 0, key, value, time }
    }

    pub(crate) fn lost(self) -> Message {
        Message { tag: self.tag | LOST << VALUE_SHIFT, ..self }
    }

    #[inline]
    pub fn is_lost(&self) -> bool {
        self.tag >> VALUE_SHIFT == LOST
    }

    #[inline]
    pub fn value(&self) -> Reading {
        match self.tag >> VALUE_SHIFT {
            INTEGER => Reading::Integer(self.value),
            FLOAT => Reading::Float(f64::from_bits(self.value as u64)),
            _ => Reading::None,
        }
    }

    /// Its labels, among those of its batch.
    #[inline]
    pub fn labels<'a>(&self, all: &'a [Arc<Labels>]) -> Option<&'a Labels> {
        match u16::try_from(self.labels) {
            Ok(0) => None,
            Ok(number) => familiar::labels(number),
            Err(_) => self.pocketed(all).map(|labels| &**labels),
        }
    }

    /// The same, if they came in a pocket.
    #[inline]
    pub fn pocketed<'a>(&self, all: &'a [Arc<Labels>]) -> Option<&'a Arc<Labels>> {
        all.get(self.labels.checked_sub(FIRST_POCKETED)? as usize)
    }

    #[inline]
    pub fn site(&self) -> u32 {
        self.tag & ((1 << INDEX_BITS) - 1)
    }

    #[inline]
    pub fn key(&self) -> Key {
        let kind = KeyKind::of((self.tag >> INDEX_BITS & 7) as u8);
        Key::from_parts(kind, self.key)
    }
}
