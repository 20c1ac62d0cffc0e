//! Events that instances have not been given, kept until each instance is next used.

use alloc::vec::Vec;

use crate::event::gap::{Gap, Keys, Missing};
use crate::event::key::Key;
use crate::event::key_set::KeySet;
use crate::event::role::Role;

/// The events of one role in a [`PerKeyLossLog`].
#[derive(Clone, Copy, Debug)]
struct RoleLosses {
    role: Role,
    /// At most how many events of the role the whole log has.
    count: u64,
    /// The log's total just after the last of them was added.
    total_after_last: u128,
}

/// An append-only log of lost events, compacted to one count for each role.
///
/// A reader keeps a *cursor*, which is the log's `total` when it last read. The log gives it one gap
/// that covers everything since, and may allow for more. The log's size does not grow with the number
/// of gaps, apart from its set of keys.
#[derive(Clone, Debug, Default)]
pub(super) struct PerKeyLossLog {
    /// At most how many events the log has in all.
    pub(super) total: u128,
    roles: Vec<RoleLosses>,
    /// The keys that the events can have.
    pub(super) keys: KeySet,
    /// No event in the log is later than this time. It is `u64::MAX` once a gap has been undated.
    until: u64,
}

impl PerKeyLossLog {
    /// Adds up to `total` events, none of them later than `until`. `roles` gives each role that they
    /// can have, with at most how many have it. The caller adds their keys.
    pub(super) fn add(&mut self, total: u64, roles: impl Iterator<Item = (Role, u64)>, until: u64) {
        self.total += u128::from(total);
        self.until = self.until.max(until);
        for (role, count) in roles {
            let count = count.min(total);
            match self.roles.iter_mut().find(|known| known.role == role) {
                Some(known) => {
                    known.count = known.count.saturating_add(count);
                    known.total_after_last = self.total;
                }
                None => self.roles.push(RoleLosses { role, count, total_after_last: self.total }),
            }
        }
    }

    /// Adds one event whose role, key and time are known.
    pub(super) fn add_one(&mut self, role: Role, key: Key, time: u64) {
        self.add(1, [(role, 1)].into_iter(), time);
        self.keys.add(key);
    }

    /// Calls `use_gap` with a gap that covers the events after `cursor`, and returns its result.
    pub(super) fn with_gap_since<R>(
        &self,
        cursor: u128,
        use_gap: impl FnOnce(&Gap<Role>) -> R,
    ) -> R {
        debug_assert!(cursor <= self.total, "a cursor is an earlier total of this log");
        let recent = self.roles.iter().filter(|losses| losses.total_after_last > cursor);
        let missing: Vec<_> =
            recent.map(|losses| Missing::new([losses.role], Keys::Any, losses.count)).collect();
        let total = (self.total - cursor).try_into().unwrap_or(u64::MAX);
        let until = Some(self.until).filter(|&until| until != u64::MAX);
        use_gap(&Gap::new(total, &missing).until(until))
    }
}
