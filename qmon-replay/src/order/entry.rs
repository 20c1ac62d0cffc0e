//! A record that waits for its turn, and its bytes on disk.

use std::cmp::Ordering;
use std::sync::Arc;

use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::value::Reading;

use crate::record::{EventTexts, Item, Record, Time};

/// An event or a tick.
#[derive(Debug)]
pub(super) struct Entry {
    pub(super) time: Time,
    /// Its place in the file, which settles a tie.
    pub(super) number: u64,
    pub(super) item: Item,
    pub(super) texts: Option<Arc<EventTexts>>,
}

impl From<Entry> for Record {
    fn from(Entry { time, item, texts, .. }: Entry) -> Record {
        Record { time: Some(time), item, texts }
    }
}

impl Ord for Entry {
    #[inline]
    fn cmp(&self, other: &Entry) -> Ordering {
        (self.time, self.number).cmp(&(other.time, other.number))
    }
}

impl PartialOrd for Entry {
    #[inline]
    fn partial_cmp(&self, other: &Entry) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Entry) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Entry {}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

fn put_text(text: &str, out: &mut Vec<u8>) {
    out.extend((text.len() as u32).to_le_bytes());
    out.extend(text.as_bytes());
}

fn take_text<'a>(bytes: &mut &'a [u8]) -> Option<&'a str> {
    let len = u32::from_le_bytes(take(bytes)?) as usize;
    str::from_utf8(bytes.split_off(..len)?).ok()
}

impl Entry {
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.extend(self.time.to_le_bytes());
        out.extend(self.number.to_le_bytes());
        let Item::Event { letter, key, value } = self.item else { return };
        let ((kind, key), (tag, value)) = (
            key.into_parts(),
            match value {
                Reading::None => (0, 0),
                Reading::Integer(integer) => (1, integer as u64),
                Reading::Float(float) => (2, float.to_bits()),
            },
        );
        out.extend(letter.to_le_bytes());
        out.extend([kind as u8, tag]);
        [key, value].iter().for_each(|word| out.extend(word.to_le_bytes()));
        if let Some(EventTexts { labels, key }) = self.texts.as_deref() {
            put_text(key.as_deref().unwrap_or(""), out);
            for (name, value) in labels.iter().flat_map(|it| it.iter()) {
                [name, value].iter().for_each(|text| put_text(text, out));
            }
        }
    }

    /// The way back, from exactly those bytes.
    pub(super) fn read(mut bytes: &[u8]) -> Option<Entry> {
        let bytes = &mut bytes;
        let (time, number) = (Time::from_le_bytes(take(bytes)?), u64::from_le_bytes(take(bytes)?));
        let Some(letter) = take(bytes).map(u16::from_le_bytes) else {
            return Some(Entry { time, number, item: Item::Tick, texts: None });
        };
        let ([kind, tag], key, value) = (take(bytes)?, take(bytes)?, take(bytes)?);
        let key = Key::from_parts(KeyKind::of(kind), u64::from_le_bytes(key));
        let value = match tag {
            0 => Reading::None,
            1 => Reading::Integer(i64::from_le_bytes(value)),
            _ => Reading::Float(f64::from_le_bytes(value)),
        };
        let key_text = take_text(bytes).filter(|text| !text.is_empty()).map(Box::from);
        let has_labels = !bytes.is_empty();
        let labels = std::iter::from_fn(|| take_text(bytes).zip(take_text(bytes)));
        let texts = EventTexts::shared(has_labels.then(|| labels.collect()), key_text);
        Some(Entry { time, number, item: Item::Event { letter, key, value }, texts })
    }
}
