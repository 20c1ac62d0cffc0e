//! The requests that were seen, and that a gap may have answered or restarted.
//!
//! Which of them it did is unknown, but not how many at most. With one answer lost among three
//! requests, two still wait, and one of those is at least as old as the second.

use super::loss::Threat;
use super::pool::Pool;
use super::requests::{Held, Request, Requests};
use crate::event::key::Key;

#[derive(Clone, Debug)]
pub(super) struct Shaken {
    /// Every request since there last was none.
    pub(super) pool: Pool,
    /// Its cursor has passed as many as may be disturbed.
    requests: Requests,
    counts: Counts,
}

#[derive(Clone, Copy, Debug, Default)]
struct Counts {
    /// At most this many of them add nothing to the number of pending requests.
    removed: u32,
    /// At most this many are not waiting still, since their starts or earlier.
    disturbed: u32,
    /// No request that was passed started later than this, and no request at all later than the next.
    latest_passed: u64,
    latest: u64,
    /// Nothing has disturbed them after this position. `u64::MAX` if that is unknown.
    calm_since: u64,
    /// Those that had raised an alert, and the alerts raised since for "one of them".
    reported: u32,
    unnamed: u32,
}

impl Shaken {
    pub(super) fn new() -> Shaken {
        Shaken { pool: Pool::default(), requests: Requests::new(), counts: Counts::default() }
    }

    pub(super) fn len(&self) -> u32 {
        self.requests.len()
    }

    /// How many certainly count as pending.
    pub(super) fn fewest(&self) -> u32 {
        self.len() - self.counts.removed
    }

    pub(super) fn get(&self, key: Key) -> Option<&Held> {
        self.requests.get(key)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Request> {
        self.requests.oldest_first()
    }

    pub(super) fn oldest(&self) -> Option<&Request> {
        self.requests.oldest()
    }

    pub(super) fn insert(&mut self, Held { request, reported, .. }: Held) {
        self.requests.insert(request, reported);
        self.counts.reported += u32::from(reported);
        self.counts.latest = self.counts.latest.max(request.start);
    }

    pub(super) fn take(&mut self, key: Key) -> Option<Held> {
        let held = self.requests.take(key)?;
        self.counts.reported -= u32::from(held.reported);
        if self.len() == 0 {
            self.counts = Counts::default();
        }
        self.suffer(Threat::default(), 0);
        Some(held)
    }

    /// Takes in a threat that is over by position `end`.
    pub(super) fn suffer(&mut self, Threat { disturbs, removes, .. }: Threat, end: u64) {
        let (len, counts) = (self.requests.len(), &mut self.counts);
        let raised = |count: u32, by: u64| by.saturating_add(count.into()).min(len.into()) as u32;
        counts.calm_since = if len == 0 { 0 } else { counts.calm_since.max(end) };
        counts.removed = raised(counts.removed, removes);
        counts.disturbed = raised(counts.disturbed, disturbs);
        while self.requests.passed() < counts.disturbed
            && let Some(held) = self.requests.pass()
        {
            counts.latest_passed = counts.latest_passed.max(held.request.start);
        }
    }

    /// A position since which one of them has certainly been waiting. It may be yet to come.
    pub(super) fn witness(&self) -> Option<u64> {
        let Counts { latest_passed, latest, calm_since, .. } = self.counts;
        let undisturbed = self.requests.at_cursor().map(|request| request.start.max(latest_passed));
        // All may have been restarted, or have left their places in a queue to later requests.
        undisturbed
            .or((self.fewest() > 0 && calm_since != u64::MAX).then_some(calm_since.max(latest)))
    }

    /// The same for one that has certainly raised no alert.
    pub(super) fn unreported(&self) -> Option<u64> {
        let Counts { disturbed, reported, unnamed, latest, .. } = self.counts;
        match reported + unnamed {
            0 => self.witness(),
            alerts => (self.len() - disturbed > alerts).then_some(latest),
        }
    }

    /// Notes an alert for that one.
    pub(super) fn report(&mut self) {
        self.counts.unnamed += 1;
    }

    /// A request that may be the one of `key` is late, or has taken its place. Returns whether its
    /// alert may have been raised, be that one that named no request.
    pub(super) fn claim(&mut self, key: Key) -> bool {
        let Some(held) = self.requests.get_mut(key) else { return false };
        if core::mem::replace(&mut held.reported, true) {
            return true;
        }
        let is_covered = self.counts.unnamed > 0;
        self.counts.unnamed -= u32::from(is_covered);
        self.counts.reported += 1;
        is_covered
    }
}
