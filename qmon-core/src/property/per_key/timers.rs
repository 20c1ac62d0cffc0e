//! When each instance must be advanced, so that its deadlines pass even if its key has no event.

use alloc::collections::BTreeSet;

use super::entry::InstanceEntry;
use super::instance::Instance;
use crate::event::key::{Key, KeyKind};

/// The timer of one key. Timers are ordered by their times, and then by the parts of their keys.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct InstanceTimer {
    due_time: u64,
    key_kind: u8,
    key_bits: u64,
}

/// A priority queue with at most one timer for each instance. Each operation takes O(log n).
#[derive(Debug, Default)]
pub(super) struct InstanceTimers(BTreeSet<InstanceTimer>);

impl InstanceTimers {
    /// Sets, moves or removes the timer of an entry that has changed at this `time`. It compiles to
    /// nothing unless the property can have deadlines in time.
    #[inline]
    pub(super) fn update<P: Instance>(&mut self, entry: &mut InstanceEntry<P>, time: u64) {
        if P::LOOKS_AHEAD && P::TIMED {
            let new = entry.next_check(time).unwrap_or(u64::MAX);
            let Key { kind, bits } = entry.key;
            let timer_at =
                |due_time| InstanceTimer { due_time, key_kind: kind as u8, key_bits: bits };
            let old = core::mem::replace(&mut entry.due_time, new);
            if old != new && old != u64::MAX {
                self.0.remove(&timer_at(old));
            }
            if old != new && new != u64::MAX {
                self.0.insert(timer_at(new));
            }
        }
    }

    /// The time of the earliest timer, if there is one.
    #[inline]
    pub(super) fn first_due_time(&self) -> Option<u64> {
        self.0.first().map(|timer| timer.due_time)
    }

    /// Removes the earliest timer if it is due by `time`, and returns its key.
    #[inline]
    pub(super) fn pop_due(&mut self, time: u64) -> Option<Key> {
        self.first_due_time().filter(|&due_time| due_time <= time)?;
        self.0.pop_first().map(|timer| Key::from_parts(KeyKind::of(timer.key_kind), timer.key_bits))
    }
}
