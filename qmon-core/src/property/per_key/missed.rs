//! Events that instances have not been given, kept until each instance is next used.

use alloc::vec::Vec;

use crate::event::gap::{Gap, Keys, Missing};
use crate::event::key::Key;
use crate::event::key_set::KeySet;
use crate::event::role::Role;

#[derive(Clone, Copy, Debug)]
struct OfRole {
    role: Role,
    count: u64,
    /// The total just after the last of them.
    last: u128,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Missed {
    pub(super) total: u128,
    roles: Vec<OfRole>,
    pub(super) keys: KeySet,
    /// None of them is later than this. `u64::MAX` if that is unknown.
    until: u64,
}

impl Missed {
    /// Adds up to `total` events, which have these roles, each at most so often.
    pub(super) fn add(&mut self, total: u64, roles: impl Iterator<Item = (Role, u64)>, until: u64) {
        self.total += u128::from(total);
        self.until = self.until.max(until);
        for (role, count) in roles.map(|(role, count)| (role, count.min(total))) {
            match self.roles.iter_mut().find(|known| known.role == role) {
                Some(known) => {
                    (known.count, known.last) = (known.count.saturating_add(count), self.total)
                }
                None => self.roles.push(OfRole { role, count, last: self.total }),
            }
        }
    }

    pub(super) fn add_one(&mut self, role: Role, key: Key, time: u64) {
        self.add(1, [(role, 1)].into_iter(), time);
        self.keys.add(key);
    }

    /// Calls `with` on the gap of those that came since the total was `since`.
    pub(super) fn since<R>(&self, since: u128, with: impl FnOnce(&Gap<Role>) -> R) -> R {
        let recent = self.roles.iter().filter(|of| of.last > since);
        let missing: Vec<_> =
            recent.map(|of| Missing::new([of.role], Keys::Any, of.count)).collect();
        let total = (self.total - since).try_into().unwrap_or(u64::MAX);
        with(&Gap::new(total, &missing).until(Some(self.until).filter(|&until| until != u64::MAX)))
    }
}
