//! Keeps the texts of the keys that may end up in a result, so that they print as the file has them.

use std::collections::{HashMap, HashSet};

use qmon_core::event::key::Key;
use qmon_core::event::key_text;

/// Every so many events with such keys, it forgets those that the monitor has no use for.
const RECENT: usize = 1 << 16;
/// Of a longer text, only the start is kept.
const LONGEST: usize = 256;
/// An alert shows the last few events.
const WITNESSES: usize = 64;

fn shortened(text: &str) -> Box<str> {
    let start = (0..=LONGEST - 4).rev().find_map(|end| text.get(..end));
    format!("{}…", start.unwrap_or(text)).into()
}

#[derive(Debug, Default)]
pub(super) struct KeyTexts {
    recent: Vec<(Key, Box<str>)>,
    older: HashMap<Key, Box<str>>,
}

impl KeyTexts {
    /// Returns whether it is time to [`tidy`](Self::tidy).
    #[inline]
    pub(super) fn add(&mut self, key: Key, text: Box<str>) -> bool {
        let text = if text.len() > LONGEST { shortened(&text) } else { text };
        self.recent.push((key, text));
        self.recent.len() >= RECENT.max(self.older.len())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.recent.is_empty()
    }

    pub(super) fn tidy(&mut self, wanted: &HashSet<Key>) {
        self.older.retain(|key, _| wanted.contains(key));
        let old = self.recent.drain(..self.recent.len().saturating_sub(WITNESSES));
        self.older.extend(old.filter(|(key, _)| wanted.contains(key)));
    }

    /// From now on, the `wanted` keys print as their texts.
    pub(super) fn publish(self, wanted: &HashSet<Key>) {
        let all = self.older.into_iter().chain(self.recent);
        all.filter(|(key, _)| wanted.contains(key))
            .for_each(|(key, text)| key_text::remember(key.into_parts().1, text));
    }
}
