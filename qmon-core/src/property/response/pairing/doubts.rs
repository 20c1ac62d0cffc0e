//! Everything that a pairing is not certain of. The table in `mod.rs` lists the five doubts, and
//! says what ends each.
//!
//! Each doubt about requests has a [`RequestBounds`]: how many they are at most, and how early
//! they can have started. That gives the upper bounds, and until the doubt ends as a whole it
//! shrinks only when an answer confirms a call's whole wait. Beside it, a doubt keeps what it needs in order to know *when* it ends.
//!
//! # Lost steps
//!
//! A position in steps counts only those that were seen, so a distance between positions is a lower
//! bound. An *upper position* adds every step that may have been lost so far, so a distance between
//! upper positions is an upper bound. In time the two are the same.

use alloc::vec::Vec;
use core::mem;

use super::loss::{ByKeyKind, KeyReach, LetterSet, Loss, sum};
use super::outcomes::{Identity, UncertainAnswer, UncertainWaits, WaitBounds};
use super::overflow::OverflowedRequests;
use super::possibly_answered::PossiblyAnswered;
use super::request_bounds::RequestBounds;
use super::requests::{Request, RequestEntry, RequestTable};
use crate::event::gap::Keys;
use crate::event::key::{Key, KeyKind};
use crate::event::key_set::KeySet;
use crate::property::response::Repeat;
use crate::value::wide::Wide;
use crate::verdict::cause::{Cause, Causes};

/// The index, in a [`ByKeyKind`], of the events that have no key.
const KEYLESS: usize = Keys::None as usize;

/// A doubt may remember this many keys even if the pairing's capacity is less. Otherwise the first
/// burst would leave a tiny table with a doubt that can never end.
const MIN_REMEMBERED_KEYS: u32 = 1_024;

/// The certain requests whose waits span a gap in steps. One record serves for all such gaps, so a
/// request between two of them is allowed the steps of both.
#[derive(Clone, Copy, Debug)]
struct SpanningWaits {
    /// The position of the last gap. The requests started there or before.
    latest_start: u64,
    /// How many steps may have been lost before the first gap.
    lost_before: Wide,
}

/// A search of the certain requests for those that a gap can have disturbed.
#[derive(Clone, Copy, Debug)]
struct ReachSearch {
    reach: KeyReach,
    /// The fingerprint of the gap's set of keys. `None` is every key.
    keys: Option<u64>,
    /// The position of the search. It has covered each request that started before.
    at: u64,
}

/// The doubts of one pairing. Their memory is bounded by its capacity, however much is lost.
#[derive(Clone, Debug)]
pub(super) struct Doubts {
    pub(super) possibly_answered: PossiblyAnswered,
    pub(super) overflow: OverflowedRequests,
    /// The requests that were lost and may never be answered. Those that have keys stay for good,
    /// since no answer can be known to be theirs.
    lost_requests: ByKeyKind<RequestBounds>,
    /// The requests that were lost and are answered before the run is next settled.
    lost_calls: ByKeyKind<RequestBounds>,
    /// At most how many lost requests without a key are in flight. They all share one key, so answers
    /// count this down, unless it has saturated at `u64::MAX`.
    keyless_in_flight: u64,
    /// How many requests have been lost since a gap last repeated its report of lost answers.
    newly_lost: u64,
    /// The letters of the lost answers that can have been to calls with their own keys.
    lost_call_answers: LetterSet,
    /// How many steps may have been lost. A position plus this is an upper position.
    lost_steps: Wide,
    spanning_waits: Option<SpanningWaits>,
    /// The greatest key that has been answered, by its bits. A greater key has had no answer yet.
    greatest_answered_key: Option<u64>,
    last_search: Option<ReachSearch>,
    pub(super) repeat: Repeat,
    /// How many possibly answered requests are kept, and how many keys of overflowed ones.
    max_keys: u32,
    /// By how many nanoseconds two clocks may differ, and so a wait that is in doubt may be off.
    skew: u64,
}

/// Whether one of the `lost` requests can have `key`.
fn may_have_key(lost: &ByKeyKind<RequestBounds>, key: Key) -> bool {
    Keys::ALL.into_iter().zip(lost).any(|(keys, requests)| keys.admit(key) && !requests.is_empty())
}

/// What the doubts say.
impl Doubts {
    /// No doubt yet, for a pairing that has these settings.
    pub(super) fn new(repeat: Repeat, capacity: u32, skew: u64) -> Doubts {
        Doubts {
            possibly_answered: PossiblyAnswered::new(),
            overflow: OverflowedRequests::new(),
            lost_requests: ByKeyKind::default(),
            lost_calls: ByKeyKind::default(),
            keyless_in_flight: 0,
            newly_lost: 0,
            lost_call_answers: LetterSet::Empty,
            lost_steps: 0,
            spanning_waits: None,
            greatest_answered_key: None,
            last_search: None,
            repeat,
            max_keys: capacity.max(MIN_REMEMBERED_KEYS),
            skew,
        }
    }

    /// By how many nanoseconds a wait that is in doubt may be off.
    pub(super) fn skew(&self) -> u64 {
        self.skew
    }

    /// The upper position of the present position `at`.
    fn upper_position(&self, at: u64) -> Wide {
        Wide::from(at) + self.lost_steps
    }

    /// At most how many lost steps lie within the wait of a certain request that began at `start`.
    pub(super) fn lost_steps_since(&self, start: u64) -> Wide {
        match self.spanning_waits {
            Some(waits) if start <= waits.latest_start => self.lost_steps - waits.lost_before,
            _ => 0,
        }
    }

    /// How long one of the possibly answered requests has certainly waited at the position `at`.
    pub(super) fn longest_proven_wait(&self, at: u64) -> Option<u64> {
        at.checked_sub(self.possibly_answered.waiting_since()?.saturating_add(self.skew))
    }

    /// The requests that are in doubt because of a gap, which is all but the overflowed ones.
    fn doubted_by_loss(&self) -> RequestBounds {
        let lost = self.lost_requests.iter().chain(&self.lost_calls).copied();
        lost.fold(self.possibly_answered.bounds, RequestBounds::union)
    }

    /// The waits of these two sets of requests, if they last up to the position `at`.
    fn waits_of(
        &self,
        by_loss: RequestBounds,
        by_overflow: RequestBounds,
        at: u64,
    ) -> Option<UncertainWaits> {
        let mut causes = Causes::NONE;
        if !by_loss.is_empty() {
            causes |= Cause::Lost;
        }
        if !by_overflow.is_empty() {
            causes |= Cause::Capacity;
        }
        let requests = by_loss.union(by_overflow);
        (!requests.is_empty()).then(|| UncertainWaits {
            count: requests.count,
            longest: self.upper_position(at) - requests.since + Wide::from(self.skew),
            causes,
        })
    }

    /// The waits of all requests that are in doubt, at the position `at`.
    pub(super) fn uncertain_waits(&self, at: u64) -> Option<UncertainWaits> {
        self.waits_of(self.doubted_by_loss(), self.overflow.bounds, at)
    }

    /// Why there is doubt.
    pub(super) fn causes(&self) -> Causes {
        let causes = self.uncertain_waits(0).map_or(Causes::NONE, |waits| waits.causes);
        if self.spanning_waits.is_some() { causes | Cause::Lost } else { causes }
    }

    /// Whether every doubt has ended.
    pub(super) fn are_over(&self) -> bool {
        self.causes() == Causes::NONE
    }

    /// At most how many requests are in flight besides the certain ones.
    pub(super) fn most_in_flight(&self) -> u64 {
        let lost = self.lost_requests[KEYLESS + 1..].iter().chain(&self.lost_calls);
        sum([
            sum(lost.map(|requests| requests.count)),
            self.keyless_in_flight,
            self.possibly_answered.len().into(),
            self.overflow.most_in_flight(),
        ])
    }

    /// Whether a request of `key` that was seen, and is not a certain one, may be in flight.
    fn may_hold_seen(&self, key: Key) -> bool {
        self.possibly_answered.get(key).is_some() || self.overflow.may_hold(key)
    }

    /// Whether a lost call of `key` may be in flight. A call of which an event is seen is not among
    /// the lost ones, so none of those has its own key.
    fn may_hold_lost_call(&self, key: Key) -> bool {
        key.kind != KeyKind::Call && may_have_key(&self.lost_calls, key)
    }

    /// Whether a request of `key` may be in flight, other than a certain one or a lost one that stays
    /// in doubt for good.
    pub(super) fn may_hold_for_a_while(&self, key: Key) -> bool {
        self.may_hold_seen(key)
            || self.may_hold_lost_call(key)
            || key.kind == KeyKind::None && self.keyless_in_flight > 0
    }

    /// Whether any request of `key` other than a certain one may be in flight.
    fn may_hold(&self, key: Key) -> bool {
        self.may_hold_seen(key)
            || self.may_hold_lost_call(key)
            || may_have_key(&self.lost_requests, key)
    }

    /// Whether a seen request of `key` may have come while another of that key was in flight. A
    /// call's own key has no other request.
    pub(super) fn may_precede(&self, key: Key) -> bool {
        key.kind != KeyKind::Call && self.may_hold(key)
    }

    /// Whether the certain `request` is the very one that is in flight in the true trace.
    pub(super) fn identity(&self, request: &Request) -> Identity {
        let key = request.key;
        // Where a request restarts the wait, it does not matter what came before it.
        if self.repeat == Repeat::Restart || !self.may_precede(key) {
            return Identity::Known;
        }
        // If only lost requests with keys can precede it, their number bounds the exceptions of the
        // whole run, since they are never forgotten and each lengthens one wait. In a queue, each
        // lengthens every later wait of its key, so the bound holds only of a key's first wait.
        let is_first_wait = self.greatest_answered_key.is_none_or(|greatest| key.bits > greatest);
        let is_bounded = !self.may_hold_seen(key)
            && !self.may_hold_lost_call(key)
            && self.lost_requests[KEYLESS].is_empty()
            && self.lost_steps_since(request.start) == 0
            && (is_first_wait || self.repeat != Repeat::Queue);
        if is_bounded {
            Identity::KnownExceptFor(sum(self.lost_requests.map(|requests| requests.count)))
        } else {
            Identity::Unknown
        }
    }
}

/// How doubts begin.
impl Doubts {
    /// The keys of the `certain` requests that a gap at the position `at` may have disturbed, oldest
    /// first. Such a key is within `reach`, and among the gap's `keys` if it has a set of them.
    ///
    /// Gaps come in bursts that share their keys. A request that one gap could not reach is not
    /// tested again for the next like it, so a burst goes through the table only once.
    pub(super) fn keys_in_reach(
        &mut self,
        certain: &RequestTable,
        reach: KeyReach,
        keys: Option<&KeySet>,
        at: u64,
    ) -> Vec<Key> {
        if keys.is_some_and(|keys| keys.ranges().is_empty()) {
            return Vec::new();
        }
        let search = ReachSearch { reach, keys: keys.map(KeySet::fingerprint), at };
        let untested_since = match self.last_search.replace(search) {
            Some(last) if last.reach == search.reach && last.keys == search.keys => last.at,
            _ => 0,
        };
        let mut reached: Vec<_> = certain
            .newest_first()
            .take_while(|request| request.start >= untested_since)
            .map(|request| request.key)
            .filter(|&key| reach.includes(key) && keys.is_none_or(|keys| keys.contains(key)))
            .collect();
        reached.reverse();
        reached
    }

    /// Takes over a request that was certain until a gap came.
    pub(super) fn add_possibly_answered(&mut self, entry: RequestEntry) {
        let Request { key, start, .. } = entry.request;
        let mut since = self.upper_position(start) - self.lost_steps_since(start);
        if self.may_precede(key) {
            // The request may stand for an earlier one, whose doubt can end before its own does.
            since = since.min(self.doubted_by_loss().union(self.overflow.bounds).since);
        }
        self.possibly_answered.bounds.add(1, since);
        // Unless requests queue, a key has one at most, and the older one is kept.
        if self.repeat == Repeat::Queue || self.possibly_answered.get(key).is_none() {
            self.possibly_answered.insert(entry.request, entry.has_alerted);
        }
    }

    /// Takes over a request that has just found the table full.
    pub(super) fn add_overflow(&mut self, request: &Request) {
        let start = self.upper_position(request.start);
        self.overflow.insert(request.key, start, self.repeat, self.max_keys);
    }

    /// Keeps, until its answer comes, a lost request that a resolution says is waiting. It may have
    /// been waiting since the run's start.
    pub(super) fn add_unseen(&mut self, request: Request) {
        self.possibly_answered.bounds.add(1, 0);
        self.possibly_answered.insert(request, false);
        // The request must give no lower bound, since its place among the others is not known.
        self.possibly_answered.allow_for(1, 1, u64::MAX);
        // Counting the requests as a queue does gives an upper bound under any repeat policy.
        self.forget_excess_keys(Repeat::Queue);
    }

    /// Takes in the requests and calls of a gap, which started at the position `earliest_start` or
    /// later. Call it before adding the gap's own lost steps, which may lie within their waits.
    pub(super) fn add_loss(&mut self, loss: &Loss, earliest_start: Wide) {
        let since = earliest_start + self.lost_steps;
        self.add_lost_requests(loss.requests, since, self.repeat);
        self.newly_lost = self.newly_lost.saturating_add(sum(loss.requests));
        self.lost_call_answers = self.lost_call_answers.union(loss.call_answers);
        for (calls, count) in self.lost_calls.iter_mut().zip(loss.calls) {
            calls.add(count, since);
        }
        self.forget_excess_keys(self.repeat);
    }

    /// Takes in that the requests of `loss`, which may have been reported before, may also start at
    /// the position `earliest_start`. Answers may since have been taken for those with no key.
    pub(super) fn renew_keyless(&mut self, loss: &Loss, earliest_start: Wide) {
        let count = loss.requests[KEYLESS];
        let requests = &mut self.lost_requests[KEYLESS];
        requests.add(count.saturating_sub(requests.count), earliest_start + self.lost_steps);
        let most_for_a_key = if self.repeat == Repeat::Queue { count } else { count.min(1) };
        self.keyless_in_flight = self.keyless_in_flight.max(most_for_a_key);
    }

    /// How many requests have been lost since this was last called.
    pub(super) fn take_newly_lost(&mut self) -> u64 {
        mem::take(&mut self.newly_lost)
    }

    /// Bounds the memory, by treating the oldest possibly answered requests as lost ones.
    fn forget_excess_keys(&mut self, repeat: Repeat) {
        while self.possibly_answered.len() > self.max_keys
            && let Some(&Request { key, .. }) = self.possibly_answered.oldest()
        {
            let mut counts = ByKeyKind::default();
            counts[Keys::of(key) as usize] = 1;
            self.possibly_answered.take(key);
            self.add_lost_requests(counts, self.possibly_answered.bounds.since, repeat);
        }
    }

    /// Adds lost requests that started at the upper position `since` or later.
    fn add_lost_requests(&mut self, counts: ByKeyKind<u64>, since: Wide, repeat: Repeat) {
        for (requests, count) in self.lost_requests.iter_mut().zip(counts) {
            requests.add(count, since);
        }
        let most_for_a_key = if repeat == Repeat::Queue { u64::MAX } else { 1 };
        self.keyless_in_flight =
            self.keyless_in_flight.saturating_add(counts[KEYLESS]).min(most_for_a_key);
    }

    /// Takes in that up to `steps` steps are missing at the position `at`.
    pub(super) fn add_lost_steps(&mut self, steps: u64, at: u64) {
        if steps > 0 {
            let lost_before =
                self.spanning_waits.map_or(self.lost_steps, |waits| waits.lost_before);
            self.spanning_waits = Some(SpanningWaits { latest_start: at, lost_before });
            // The limit leaves room to add a position without overflow.
            self.lost_steps = self.lost_steps.saturating_add(steps.into()).min(Wide::MAX / 2);
        }
    }
}

/// How doubts end.
impl Doubts {
    /// What an answer of `key` at the position `at` may have ended, given the `certain` request that
    /// it has found. It is `None` if the answer can have ended no wait.
    pub(super) fn describe_answer(
        &mut self,
        key: Key,
        certain: Option<&RequestEntry>,
        at: u64,
    ) -> Option<UncertainAnswer> {
        let identity = certain.map(|entry| self.identity(&entry.request));
        self.greatest_answered_key = self.greatest_answered_key.max(Some(key.bits));
        let longest = self.uncertain_waits(at).map_or(0, |waits| waits.longest);
        let causes = self.causes();
        let Some(start) = certain.map(|entry| entry.request.start) else {
            let answer = UncertainAnswer { own_wait: None, longest, identity, causes };
            return self.may_hold(key).then_some(answer);
        };
        let lower = at - start;
        let upper = Wide::from(lower) + self.lost_steps_since(start);
        let longest = if identity == Some(Identity::Known) { upper } else { longest.max(upper) };
        let own_wait = Some(WaitBounds { lower, upper });
        Some(UncertainAnswer { own_wait, longest, identity, causes })
    }

    /// Returns the possibly answered request that an answer of this `key` and `letter` proves to have
    /// been waiting all along. The caller must go on to [`apply_answer`](Self::apply_answer).
    ///
    /// A call emits each of its events once. So if the key is a call's own, and all lost answers
    /// have the letter of this one, then none of them was this call's.
    pub(super) fn confirm_waiting(&mut self, key: Key, letter: u16) -> Option<RequestEntry> {
        if key.kind != KeyKind::Call || !self.lost_call_answers.has_only(letter) {
            return None;
        }
        let entry = *self.possibly_answered.get(key)?;
        // The request's wait becomes a sample, and so is no longer among the uncertain ones.
        self.possibly_answered.bounds.count -= 1;
        Some(entry)
    }

    /// Removes the requests that are surely over after an answer of `key` at the position `at`.
    /// Returns whether the answer has found a request that was seen, a certain one included.
    ///
    /// In a queue an answer ends one wait, so one request is removed in all. Otherwise it leaves its
    /// key with no request, so the key is removed from every doubt.
    pub(super) fn apply_answer(&mut self, key: Key, has_found_certain: bool, at: u64) -> bool {
        let queues = self.repeat == Repeat::Queue;
        let mut is_matched = has_found_certain;
        if queues && is_matched && self.possibly_answered.get(key).is_some() {
            // The answer may truly have been to the possibly answered request, which is ahead in the
            // queue. That one then stands for a later request, as if it had been restarted.
            self.possibly_answered.allow_for(1, 0, at);
        }
        if !(queues && is_matched) {
            is_matched |= self.possibly_answered.take(key).is_some();
        }
        if !(queues && is_matched) {
            is_matched |= self.overflow.take(key);
        }
        let is_saturated = self.keyless_in_flight == u64::MAX;
        if key.kind == KeyKind::None && !is_saturated && !(queues && is_matched) {
            self.keyless_in_flight = self.keyless_in_flight.saturating_sub(1);
        }
        if !is_matched {
            self.overflow.add_unmatched_answer(key);
        }
        is_matched
    }

    /// Gives up the request of `key`, which is to be certain again. Returns whether it may have
    /// raised its alert.
    pub(super) fn release(&mut self, key: Key) -> bool {
        let has_alerted = self.possibly_answered.claim_alert(key);
        self.possibly_answered.take(key);
        // The request goes in among the older ones, which the last search is taken to have covered.
        self.last_search = None;
        has_alerted
    }

    /// Ends each doubt that has no request left, and returns their waits, which were over by the
    /// position `at`. If the run `is_settled`, the lost calls are among them.
    pub(super) fn end_finished(
        &mut self,
        certain: &RequestTable,
        is_settled: bool,
        at: u64,
    ) -> Option<UncertainWaits> {
        // Invariant 2: the upper bounds cover each request that a doubt is still following.
        debug_assert!(self.possibly_answered.bounds.count >= self.possibly_answered.len().into());
        debug_assert!(self.overflow.bounds.count >= self.overflow.most_in_flight());
        debug_assert!(self.lost_requests[KEYLESS].count >= self.keyless_in_flight);
        debug_assert!(self.possibly_answered.len() <= self.max_keys);

        let mut by_loss = RequestBounds::default();
        if self.keyless_in_flight == 0 {
            by_loss = mem::take(&mut self.lost_requests[KEYLESS]);
        }
        if is_settled {
            let calls = mem::take(&mut self.lost_calls);
            by_loss = calls.into_iter().fold(by_loss, RequestBounds::union);
        }
        if self.possibly_answered.len() == 0 {
            by_loss = by_loss.union(mem::take(&mut self.possibly_answered.bounds));
        }
        let mut by_overflow = RequestBounds::default();
        if self.overflow.most_in_flight() == 0 {
            by_overflow = mem::take(&mut self.overflow.bounds);
        }
        if let Some(waits) = self.spanning_waits
            && certain.oldest().is_none_or(|oldest| oldest.start > waits.latest_start)
        {
            self.spanning_waits = None;
        }
        self.waits_of(by_loss, by_overflow, at)
    }
}
