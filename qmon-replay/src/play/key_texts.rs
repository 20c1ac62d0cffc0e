//! Keeps the texts of the keys that may end up in a result, so that they print as the file has
//! them.
//!
//! A key that is not a number reaches the monitor as a hash of its text. A log can have millions of
//! such keys, and a result shows few, so the texts that nothing refers to are dropped now and then.

use std::collections::{HashMap, HashSet};

use qmon_core::event::key::Key;
use qmon_core::event::key_text;

/// The texts are pruned after this many new ones at the soonest.
const PRUNE_INTERVAL: usize = 1 << 16;
/// Of a text with more bytes than this, only the start is kept.
const MAX_TEXT_BYTES: usize = 256;
/// This many of the newest texts survive a pruning, since an alert's witness shows the last events.
const WITNESS_TEXTS: usize = 64;

/// Cuts a long text at a character's boundary, and marks the cut.
fn shortened(text: &str) -> Box<str> {
    let start = (0..=MAX_TEXT_BYTES - 4).rev().find_map(|end| text.get(..end));
    format!("{}…", start.unwrap_or(text)).into()
}

/// A map from keys to their texts, with two generations as in a garbage collector.
///
/// Adding a text only appends it. The interval between prunings grows with the number of texts that
/// have survived, so pruning takes amortised O(1) for each event.
#[derive(Debug, Default)]
pub(super) struct KeyTexts {
    /// The texts that have not been through a pruning, oldest first. A key can come several times.
    recent: Vec<(Key, Box<str>)>,
    /// The texts that were wanted at the last pruning.
    survivors: HashMap<Key, Box<str>>,
}

impl KeyTexts {
    /// Keeps the text of an event's key, and returns whether it is time to [`prune`](Self::prune).
    #[inline]
    pub(super) fn add(&mut self, key: Key, text: Box<str>) -> bool {
        let text = if text.len() > MAX_TEXT_BYTES { shortened(&text) } else { text };
        self.recent.push((key, text));
        self.recent.len() >= PRUNE_INTERVAL.max(self.survivors.len())
    }

    /// Whether no text has ever been added. A pruning always leaves the newest ones.
    pub(super) fn is_empty(&self) -> bool {
        self.recent.is_empty()
    }

    /// Forgets every text but those of the `wanted` keys and of the last few events.
    pub(super) fn prune(&mut self, wanted: &HashSet<Key>) {
        self.survivors.retain(|key, _| wanted.contains(key));
        let older = self.recent.drain(..self.recent.len().saturating_sub(WITNESS_TEXTS));
        self.survivors.extend(older.filter(|(key, _)| wanted.contains(key)));
    }

    /// Does what [`publish`](Self::publish) does, and keeps the texts. It searches from the newest
    /// text back, so it is quick for the keys of recent events.
    #[cfg(feature = "command")]
    pub(super) fn publish_copies(&self, mut wanted: HashSet<Key>) {
        let remember = |key: &Key, text: &str| key_text::remember(key.into_parts().1, text.into());
        wanted.retain(|key| self.survivors.get(key).map(|text| remember(key, text)).is_none());
        for (key, text) in self.recent.iter().rev() {
            if wanted.is_empty() {
                break;
            }
            if wanted.remove(key) {
                remember(key, text);
            }
        }
    }

    /// Makes the `wanted` keys print as their texts from now on, anywhere in the process.
    pub(super) fn publish(self, wanted: &HashSet<Key>) {
        for (key, text) in self.survivors.into_iter().chain(self.recent) {
            if wanted.contains(&key) {
                let (_, hash) = key.into_parts();
                key_text::remember(hash, text);
            }
        }
    }
}
