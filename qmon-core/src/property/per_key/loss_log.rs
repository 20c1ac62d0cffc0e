//! Events that instances have not been given, kept until each instance is next used.

use alloc::vec::Vec;

use crate::event::gap::{Gap, GapReport, Keys, Missing};
use crate::event::key::Key;
use crate::event::key_set::KeySet;
use crate::event::role::Role;

/// How far a reader has read a [`PerKeyLossLog`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct LossCursor {
    /// The sum of the gaps' sizes, repeated reports included. A gap of unbounded size adds 1.
    reported: u64,
    /// The sum of the sizes of the gaps' first reports, of which `reported` is never less.
    counted: u64,
}

/// The events of one role in a [`PerKeyLossLog`].
#[derive(Clone, Copy, Debug)]
struct RoleLosses {
    role: Role,
    /// At most how many events of the role the whole log has.
    count: u64,
    /// The log's `reported` just after the role was last in any report.
    last_reported: u64,
    /// The log's `reported` just after the role was last in a first report.
    last_counted: u64,
}

/// An append-only log of lost events, compacted to one count for each role.
///
/// A reader keeps a cursor, and the log gives it one gap that covers everything since. That gap may
/// allow for more, but an event that has been reported at several places is new to the reader only
/// once. The log's size does not grow with the number of gaps, apart from its set of keys.
#[derive(Clone, Debug, Default)]
pub(super) struct PerKeyLossLog {
    /// The cursor of a reader that has read everything.
    pub(super) end: LossCursor,
    /// The log's `reported` just after the last gap of unbounded size, or 0 if there was none.
    last_unbounded: u64,
    roles: Vec<RoleLosses>,
    /// The keys that the events can have.
    pub(super) keys: KeySet,
    /// No event in the log is later than this time. It is `u64::MAX` once a gap has been undated.
    until: u64,
}

/// Once a log's `reported` has reached this, each further gap is taken to be of unbounded size.
const MOST_REPORTED: u64 = u64::MAX - (1 << 60);

impl PerKeyLossLog {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.end.reported == 0
    }

    /// At most how many events the log has in all. `u64::MAX` is any number.
    pub(super) fn total(&self) -> u64 {
        if self.last_unbounded > 0 { u64::MAX } else { self.end.counted }
    }

    /// Adds the events of `gap` that are `wanted`. The caller adds their keys.
    pub(super) fn add(&mut self, gap: &Gap<Role>, wanted: impl Fn(Role) -> bool) {
        let size = gap.count(&wanted);
        if self.end.reported.saturating_add(size) < MOST_REPORTED {
            self.end.reported += size;
            self.end.counted += gap.count_new(&wanted);
        } else {
            self.end.reported += 1;
            self.last_unbounded = self.end.reported;
        }
        self.until = self.until.max(gap.until.unwrap_or(u64::MAX));
        for role in gap.kinds().into_iter().filter(|&role| wanted(role)) {
            let index =
                self.roles.iter().position(|known| known.role == role).unwrap_or_else(|| {
                    self.roles.push(RoleLosses {
                        role,
                        count: 0,
                        last_reported: 0,
                        last_counted: 0,
                    });
                    self.roles.len() - 1
                });
            let known = &mut self.roles[index];
            known.last_reported = self.end.reported;
            if let count @ 1.. = gap.count_new(|lost| lost == role) {
                known.count = known.count.saturating_add(count);
                known.last_counted = self.end.reported;
            }
        }
    }

    /// Adds up to `count` events of `key`, each with one of these `roles`, and none later than `time`.
    pub(super) fn add_of_key(
        &mut self,
        count: u64,
        roles: impl Iterator<Item = Role>,
        key: Key,
        time: u64,
    ) {
        let missing = Vec::from_iter(roles.map(|role| Missing::new([role], Keys::Any, count)));
        self.add(&Gap::new(count, &missing).until(Some(time)), |_| true);
        self.keys.add(key);
    }

    /// Calls `use_gap` with a gap that covers the events after `cursor`, and returns its result.
    pub(super) fn with_gap_since<R>(
        &self,
        cursor: LossCursor,
        use_gap: impl FnOnce(&Gap<Role>) -> R,
    ) -> R {
        debug_assert!(
            cursor.reported <= self.end.reported,
            "a cursor is an earlier end of this log"
        );
        let (new, total) = if self.last_unbounded > cursor.reported {
            (u64::MAX, u64::MAX)
        } else {
            (
                self.end.counted - cursor.counted,
                self.total().min(self.end.reported - cursor.reported),
            )
        };
        let mut missing = Vec::new();
        for losses in self.roles.iter().filter(|losses| losses.last_reported > cursor.reported) {
            let first =
                if losses.last_counted > cursor.reported { losses.count.min(new) } else { 0 };
            let repeated = if total > new { losses.count - first } else { 0 };
            missing.push(Missing::new([losses.role], Keys::Any, first));
            missing.push(
                Missing::new([losses.role], Keys::Any, repeated).reported_as(GapReport::Repeated),
            );
        }
        let until = Some(self.until).filter(|&until| until != u64::MAX);
        use_gap(&Gap::new(total, &missing).until(until))
    }
}
