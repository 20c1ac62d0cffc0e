//! A record with the key that it is sorted by, and its encoding in a sort's temporary file.

use std::cmp::Ordering;
use std::sync::Arc;

use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::value::Reading;

use crate::record::{EventTexts, Item, Record, Time};

/// Orders the records that have equal times. They keep the order of the file, except that those
/// that were deferred come after all the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TieBreaker(u64);

impl TieBreaker {
    /// The top bit marks a deferred record, and the others hold the record's index.
    const DEFERRED_SHIFT: u32 = 63;

    /// The tie-breaker for the record that has `index` records before it in the file.
    #[inline]
    pub(super) fn new(index: u64) -> TieBreaker {
        debug_assert!(index >> Self::DEFERRED_SHIFT == 0);
        TieBreaker(index)
    }

    #[inline]
    pub(super) fn deferred_if(self, is_deferred: bool) -> TieBreaker {
        TieBreaker(self.0 | u64::from(is_deferred) << Self::DEFERRED_SHIFT)
    }
}

/// An event or a tick that waits to be put in order. Entries compare by `time` and then by `tie_breaker`.
#[derive(Debug)]
pub(super) struct SortEntry {
    pub(super) time: Time,
    pub(super) tie_breaker: TieBreaker,
    pub(super) item: Item,
    pub(super) texts: Option<Arc<EventTexts>>,
}

impl From<SortEntry> for Record {
    fn from(SortEntry { time, item, texts, .. }: SortEntry) -> Record {
        Record { time: Some(time), item, texts }
    }
}

impl Ord for SortEntry {
    #[inline]
    fn cmp(&self, other: &SortEntry) -> Ordering {
        (self.time, self.tie_breaker).cmp(&(other.time, other.tie_breaker))
    }
}

impl PartialOrd for SortEntry {
    #[inline]
    fn partial_cmp(&self, other: &SortEntry) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for SortEntry {
    fn eq(&self, other: &SortEntry) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for SortEntry {}

/// The tags that say which kind of [`Reading`] an encoded value is.
const NO_VALUE: u8 = 0;
const INTEGER_VALUE: u8 = 1;
const FLOAT_VALUE: u8 = 2;

fn encode_text(text: &str, output: &mut Vec<u8>) {
    output.extend((text.len() as u32).to_le_bytes());
    output.extend(text.as_bytes());
}

/// Removes the first `N` bytes from `bytes`, or returns `None` if there are fewer.
fn take_bytes<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

/// Removes a text that [`encode_text`] wrote from the start of `bytes`.
fn take_text<'a>(bytes: &mut &'a [u8]) -> Option<&'a str> {
    let len = u32::from_le_bytes(take_bytes(bytes)?) as usize;
    str::from_utf8(bytes.split_off(..len)?).ok()
}

impl SortEntry {
    /// Appends the entry's bytes to `output`. Only this process reads them, so they are no stored format.
    ///
    /// A tick is only its time and its tie-breaker. An event goes on with its letter, key and value,
    /// and then with the key's text and each label's name and value, if it has any of those.
    pub(super) fn encode(&self, output: &mut Vec<u8>) {
        debug_assert!(matches!(self.item, Item::Event { .. } | Item::Tick));
        output.extend(self.time.to_le_bytes());
        output.extend(self.tie_breaker.0.to_le_bytes());
        let Item::Event { letter, key, value } = self.item else { return };
        let (key_kind, key_bits) = key.into_parts();
        let (value_tag, value_bits) = match value {
            Reading::None => (NO_VALUE, 0),
            Reading::Integer(integer) => (INTEGER_VALUE, integer as u64),
            Reading::Float(float) => (FLOAT_VALUE, float.to_bits()),
        };
        output.extend(letter.to_le_bytes());
        output.extend([key_kind as u8, value_tag]);
        output.extend(key_bits.to_le_bytes());
        output.extend(value_bits.to_le_bytes());
        if let Some(EventTexts { labels, key }) = self.texts.as_deref() {
            encode_text(key.as_deref().unwrap_or(""), output);
            for (name, value) in labels.iter().flat_map(|labels| labels.iter()) {
                encode_text(name, output);
                encode_text(value, output);
            }
        }
    }

    /// Decodes exactly the bytes that [`encode`](Self::encode) wrote for one entry. `None` if they are
    /// cut short.
    pub(super) fn decode(mut bytes: &[u8]) -> Option<SortEntry> {
        let bytes = &mut bytes;
        let time = Time::from_le_bytes(take_bytes(bytes)?);
        let tie_breaker = TieBreaker(u64::from_le_bytes(take_bytes(bytes)?));
        let Some(letter) = take_bytes(bytes).map(u16::from_le_bytes) else {
            return Some(SortEntry { time, tie_breaker, item: Item::Tick, texts: None });
        };
        let [key_kind, value_tag] = take_bytes(bytes)?;
        let key = Key::from_parts(KeyKind::of(key_kind), u64::from_le_bytes(take_bytes(bytes)?));
        let value_bytes = take_bytes(bytes)?;
        let value = match value_tag {
            NO_VALUE => Reading::None,
            INTEGER_VALUE => Reading::Integer(i64::from_le_bytes(value_bytes)),
            _ => Reading::Float(f64::from_le_bytes(value_bytes)),
        };
        let key_text = take_text(bytes).filter(|text| !text.is_empty()).map(Box::from);
        let has_labels = !bytes.is_empty();
        let labels = std::iter::from_fn(|| take_text(bytes).zip(take_text(bytes)));
        let texts = EventTexts::shared(has_labels.then(|| labels.collect()), key_text);
        Some(SortEntry { time, tie_breaker, item: Item::Event { letter, key, value }, texts })
    }
}
