//! When instances must be advanced, for their deadlines to pass in silence.

use alloc::collections::BTreeSet;

use super::Instance;
use super::entry::Entry;
use crate::event::key::{Key, KeyKind};

/// Each is a time, and the parts of a key.
#[derive(Debug, Default)]
pub(super) struct Timers(BTreeSet<(u64, u8, u64)>);

impl Timers {
    /// Sets the timer of an entry that has changed, at this `time`.
    #[inline]
    pub(super) fn set<P: Instance>(&mut self, entry: &mut Entry<P>, time: u64) {
        if P::LOOKS_AHEAD && P::TIMED {
            let (due, Key { kind, bits }) =
                (entry.next_change(time).unwrap_or(u64::MAX), entry.key);
            let old = core::mem::replace(&mut entry.due, due);
            if old != due && old != u64::MAX {
                self.0.remove(&(old, kind as u8, bits));
            }
            if old != due && due != u64::MAX {
                self.0.insert((due, kind as u8, bits));
            }
        }
    }

    #[inline]
    pub(super) fn first(&self) -> Option<u64> {
        self.0.first().map(|&(due, ..)| due)
    }

    /// Removes one that is due by `time`.
    #[inline]
    pub(super) fn take_due(&mut self, time: u64) -> Option<Key> {
        self.first().filter(|&due| due <= time)?;
        self.0.pop_first().map(|(_, kind, bits)| Key::from_parts(KeyKind::of(kind), bits))
    }
}
