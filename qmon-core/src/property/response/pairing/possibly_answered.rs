//! The requests that were seen, and that a gap may have answered or restarted.
//!
//! Which of them a gap has disturbed is unknown, but not how many at most. So they still give lower
//! bounds, by the pigeonhole principle. With one answer lost among three requests, two still wait,
//! and one of them has waited at least as long as the second oldest of the three. That is how a
//! hung request raises its alert in spite of a loss. Such an alert is *anonymous*: it cannot say
//! which request is late.

use super::request_bounds::RequestBounds;
use super::requests::{Request, RequestEntry, RequestTable};
use crate::event::key::Key;

/// The possibly answered requests. Each operation takes amortised O(1).
#[derive(Clone, Debug)]
pub(super) struct PossiblyAnswered {
    /// Upper bounds on every request that has been here since the doubt began. One that has left
    /// still counts, since it is not known when its wait ended.
    pub(super) bounds: RequestBounds,
    /// The requests, in the order in which they came here. The worst case for a lower bound is that
    /// the oldest were disturbed, so the cursor has passed at least as many as may have been.
    requests: RequestTable,
    counts: DisturbanceCounts,
}

/// What is known of the possibly answered requests together. It is reset when the last one leaves.
#[derive(Clone, Copy, Debug, Default)]
struct DisturbanceCounts {
    /// At most this many of the requests add nothing to the number of pending ones.
    removed: u32,
    /// At most this many of the requests have had their waits ended or restarted. Each of the others
    /// still waits, since its start or earlier.
    disturbed: u32,
    /// No request that the cursor has passed started after this position.
    latest_passed_start: u64,
    /// No request started after this position.
    latest_start: u64,
    /// Nothing has disturbed a request after this position. It is `u64::MAX` if that is not known.
    last_disturbance: u64,
    /// How many of the requests are marked as having alerted.
    named_alerts: u32,
    /// How many anonymous alerts have been raised, and not yet put down to a request.
    anonymous_alerts: u32,
}

impl PossiblyAnswered {
    pub(super) fn new() -> PossiblyAnswered {
        PossiblyAnswered {
            bounds: RequestBounds::default(),
            requests: RequestTable::new(),
            counts: DisturbanceCounts::default(),
        }
    }

    pub(super) fn len(&self) -> u32 {
        self.requests.len()
    }

    /// At least how many requests are pending, besides the certain ones.
    pub(super) fn fewest_pending(&self) -> u32 {
        self.len() - self.counts.removed
    }

    /// The last request of `key`.
    pub(super) fn get(&self, key: Key) -> Option<&RequestEntry> {
        self.requests.get(key)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Request> {
        self.requests.oldest_first()
    }

    /// The request that has been here longest.
    pub(super) fn oldest(&self) -> Option<&Request> {
        self.requests.oldest()
    }

    /// Adds a request. The caller adds it to `bounds`, and then calls [`allow_for`](Self::allow_for)
    /// with what may have happened to it.
    pub(super) fn insert(&mut self, request: Request, has_alerted: bool) {
        self.requests.insert(request, has_alerted);
        self.counts.named_alerts += u32::from(has_alerted);
        self.counts.latest_start = self.counts.latest_start.max(request.start);
    }

    /// Removes the first request of `key`.
    pub(super) fn take(&mut self, key: Key) -> Option<RequestEntry> {
        let entry = self.requests.take(key)?;
        self.counts.named_alerts -= u32::from(entry.has_alerted);
        if self.len() == 0 {
            self.counts = DisturbanceCounts::default();
        }
        // The request may have been an undisturbed one, so the counts fall only as far as the length
        // forces them to, and the cursor may have to pass another request.
        self.allow_for(0, 0, 0);
        Some(entry)
    }

    /// Allows for events that end or restart up to `disturbs` more waits, and that leave up to
    /// `removes` fewer requests pending. They are over by the position `end`, which is `u64::MAX` if
    /// it is not known.
    pub(super) fn allow_for(&mut self, disturbs: u64, removes: u64, end: u64) {
        let (len, counts) = (self.requests.len(), &mut self.counts);
        let raised = |count: u32, by: u64| by.saturating_add(count.into()).min(len.into()) as u32;
        counts.last_disturbance = if len == 0 { 0 } else { counts.last_disturbance.max(end) };
        counts.removed = raised(counts.removed, removes);
        counts.disturbed = raised(counts.disturbed, disturbs);
        while self.requests.passed() < counts.disturbed
            && let Some(entry) = self.requests.pass_next()
        {
            counts.latest_passed_start = counts.latest_passed_start.max(entry.request.start);
        }
        debug_assert!(counts.disturbed <= self.requests.passed(), "the cursor is past them all");
        debug_assert!(counts.named_alerts <= len, "each named alert is that of a request");
    }

    /// A position since which one of the requests has certainly been waiting, if one certainly
    /// waits. It may lie ahead of the run, at the end of a gap.
    pub(super) fn waiting_since(&self) -> Option<u64> {
        let DisturbanceCounts { latest_passed_start, latest_start, last_disturbance, .. } =
            self.counts;
        if let Some(next) = self.requests.at_cursor() {
            // This request and the passed ones are more than can have been disturbed.
            return Some(next.start.max(latest_passed_start));
        }
        // All may have been restarted, or have left their places in a queue to later requests. But
        // if one is pending, its wait began no later than the last event that could do so.
        let is_known = self.fewest_pending() > 0 && last_disturbance != u64::MAX;
        is_known.then_some(last_disturbance.max(latest_start))
    }

    /// A position since which a request that has raised no alert has certainly been waiting.
    pub(super) fn unalerted_since(&self) -> Option<u64> {
        let alerts = self.counts.named_alerts + self.counts.anonymous_alerts;
        if alerts == 0 {
            return self.waiting_since();
        }
        // The alerts may all have been for undisturbed requests, and for the oldest of those.
        let undisturbed = self.len() - self.counts.disturbed;
        (undisturbed > alerts).then_some(self.counts.latest_start)
    }

    /// Counts an alert for the request that [`unalerted_since`](Self::unalerted_since) speaks of.
    pub(super) fn count_anonymous_alert(&mut self) {
        self.counts.anonymous_alerts += 1;
    }

    /// Marks the request of `key` as having alerted, and returns whether it may have done so before,
    /// by name or anonymously. It returns `false` if `key` has no request here.
    ///
    /// Call it when a request that may be the same one is late or takes its place, so that one wait
    /// never raises two alerts.
    pub(super) fn claim_alert(&mut self, key: Key) -> bool {
        let Some(entry) = self.requests.get_mut(key) else { return false };
        if core::mem::replace(&mut entry.has_alerted, true) {
            return true;
        }
        let was_anonymous = self.counts.anonymous_alerts > 0;
        self.counts.anonymous_alerts -= u32::from(was_anonymous);
        self.counts.named_alerts += 1;
        was_anonymous
    }
}
