//! Requests of which only a number and an earliest start are known.

use crate::value::wide::Wide;

/// Positions here are *late* ones, which count every step that may have been lost. The distance
/// between two of them is the most that can really lie between.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pool {
    /// At most this many. It saturates.
    pub(super) count: u64,
    /// None of them started before this.
    pub(super) since: Wide,
}

impl Pool {
    pub(super) fn is_open(&self) -> bool {
        self.count > 0
    }

    /// The requests of both.
    pub(super) fn and(self, other: Pool) -> Pool {
        match (self.is_open(), other.is_open()) {
            (_, false) => self,
            (false, true) => other,
            (true, true) => Pool {
                count: self.count.saturating_add(other.count),
                since: self.since.min(other.since),
            },
        }
    }

    pub(super) fn add(&mut self, count: u64, since: Wide) {
        *self = self.and(Pool { count, since });
    }
}
