//! The texts of the keys that replays have reported, so that they print as their files have them.
//!
//! A key is `Copy`, and has no room for its text. This table only remembers what a hash was made
//! from, so it is never wrong; a key that it has forgotten prints as its hash.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

/// How many texts one generation of the table holds. At least this many of the latest are known.
const GENERATION: usize = 16_384;

/// The texts by their hashes, in two generations: the latest, and the one before it.
static TEXTS: Mutex<[BTreeMap<u64, Box<str>>; 2]> = Mutex::new([BTreeMap::new(), BTreeMap::new()]);

/// Has the key with this hash print as `text`.
pub fn remember(hash: u64, text: Box<str>) {
    let [latest, earlier] = &mut *TEXTS.lock().unwrap_or_else(PoisonError::into_inner);
    if latest.len() == GENERATION {
        *earlier = core::mem::take(latest);
    }
    latest.insert(hash, text);
}

/// The text that the key with this hash was made from, if that is still known.
pub(super) fn recall(hash: u64) -> Option<Box<str>> {
    let generations = TEXTS.lock().unwrap_or_else(PoisonError::into_inner);
    generations.iter().find_map(|texts| texts.get(&hash).cloned())
}
