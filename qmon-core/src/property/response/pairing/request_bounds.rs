//! Requests of which only a number and an earliest start are known.

use crate::value::wide::Wide;

/// Upper bounds on a set of requests whose keys are not kept. It takes the same space however many
/// they are, and is all that the upper bounds of a verdict need of a doubt.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RequestBounds {
    /// There are at most this many requests. The count saturates.
    pub(super) count: u64,
    /// No request started before this *upper position*, which counts each step that may have been
    /// lost as if it had happened. The distance between two upper positions is the most that can
    /// truly lie between them. It is negative for a time before the run's start, and means nothing
    /// if there is no request.
    pub(super) since: Wide,
}

impl RequestBounds {
    pub(super) fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The requests of both sets.
    pub(super) fn union(self, other: RequestBounds) -> RequestBounds {
        if other.is_empty() {
            self
        } else if self.is_empty() {
            other
        } else {
            RequestBounds {
                count: self.count.saturating_add(other.count),
                since: self.since.min(other.since),
            }
        }
    }

    /// Adds up to `count` requests that started no earlier than the upper position `since`.
    pub(super) fn add(&mut self, count: u64, since: Wide) {
        *self = self.union(RequestBounds { count, since });
    }
}
