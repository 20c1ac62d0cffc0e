//! Everything that a pairing is not certain of. The table in `mod.rs` says what ends each doubt.

use alloc::vec::Vec;

use super::loss::{ByKeys, Letters, Loss, Threat, sum};
use super::outcomes::{Answered, Standing, Unknown};
use super::pool::Pool;
use super::requests::{Held, Request, Requests};
use super::shaken::Shaken;
use super::spill::Spill;
use crate::event::gap::Keys;
use crate::event::key::{Key, KeyKind};
use crate::event::key_set::KeySet;
use crate::value::wide::Wide;
use crate::verdict::cause::{Cause, Causes};

type Pools = [Pool; Keys::ALL.len()];
const KEYLESS: usize = Keys::None as usize;

/// The certain requests that have waited through lost steps.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    /// They started at this position or before.
    last: u64,
    /// The slack before the first of those gaps.
    slack: Wide,
}

#[derive(Clone, Debug)]
pub(super) struct Doubts {
    pub(super) shaken: Shaken,
    pub(super) spill: Spill,
    /// Lost requests, and lost calls.
    requests: Pools,
    calls: Pools,
    /// At most how many lost requests without a key are in flight.
    keyless: u64,
    /// The lost requests that no echo of a lost answer has met yet.
    pub(super) unmet: u64,
    /// The lost answers that can have been to calls with their own keys.
    letters: Letters,
    /// How many steps may have been lost. A position plus this is a late one.
    slack: Wide,
    stretch: Option<Stretch>,
    /// The greatest key answered, so that a greater one is known to be new.
    greatest_key: Option<u64>,
    /// The last threat and keys that the certain requests were tried against, and the position.
    tried: Option<([[bool; 4]; 2], Option<u64>, u64)>,
    /// By how much a wait that is in doubt may be off.
    skew: u64,
}

/// The pools of `pools` that can have `key`.
fn admitting(pools: &Pools, key: Key) -> Pool {
    let each = Keys::ALL.into_iter().zip(pools).filter(|(keys, _)| keys.admit(key));
    each.fold(Pool::default(), |all, (_, pool)| all.and(*pool))
}

impl Doubts {
    pub(super) fn new(skew: u64) -> Doubts {
        Doubts {
            shaken: Shaken::new(),
            spill: Spill::new(),
            requests: Pools::default(),
            calls: Pools::default(),
            keyless: 0,
            unmet: 0,
            letters: Letters::None,
            slack: 0,
            stretch: None,
            greatest_key: None,
            tried: None,
            skew,
        }
    }

    pub(super) fn late(&self, at: u64) -> Wide {
        Wide::from(at) + self.slack
    }

    /// How many lost steps may lie within the wait of a certain request.
    pub(super) fn stretch(&self, start: u64) -> Wide {
        let stretch = self.stretch.filter(|stretch| start <= stretch.last);
        stretch.map_or(0, |stretch| self.slack - stretch.slack)
    }

    /// How long one of the shaken requests has certainly waited.
    pub(super) fn longest_shaken(&self, at: u64) -> Option<u64> {
        at.checked_sub(self.shaken.witness()?.saturating_add(self.skew))
    }

    fn lost(&self) -> Pool {
        self.requests.iter().chain(&self.calls).fold(self.shaken.pool, |all, pool| all.and(*pool))
    }

    fn waits(&self, lost: Pool, spilt: Pool, at: u64) -> Option<Unknown> {
        let cause = |pool: Pool, cause: Cause| pool.is_open().then_some(cause);
        let causes = cause(lost, Cause::Lost).into_iter().chain(cause(spilt, Cause::Capacity));
        let all = lost.and(spilt);
        all.is_open().then(|| Unknown {
            count: all.count,
            longest: self.late(at) - all.since + Wide::from(self.skew),
            causes: causes.fold(Causes::NONE, |all, cause| all | cause),
        })
    }

    /// Every wait that is in doubt at position `at`.
    pub(super) fn open(&self, at: u64) -> Option<Unknown> {
        self.waits(self.lost(), self.spill.pool, at)
    }

    pub(super) fn causes(&self) -> Causes {
        let stretched = self.stretch.map_or(Causes::NONE, |_| Cause::Lost.into());
        self.open(0).map_or(Causes::NONE, |open| open.causes) | stretched
    }

    /// At most how many requests are in flight besides the certain ones.
    pub(super) fn most_in_flight(&self) -> u64 {
        let keyed = self.requests[KEYLESS + 1..].iter().chain(&self.calls).map(|pool| pool.count);
        sum(keyed.chain([self.keyless, self.shaken.len().into(), self.spill.len()]))
    }

    /// Whether a request of `key` that was seen may be in flight, other than a certain one.
    pub(super) fn remembers(&self, key: Key) -> bool {
        self.shaken.get(key).is_some() || self.spill.may_hold(key)
    }

    /// Whether a request of `key` may be in flight, other than a certain one or one lost by itself.
    fn may_follow(&self, key: Key) -> bool {
        self.remembers(key) || key.kind != KeyKind::Call && admitting(&self.calls, key).is_open()
    }

    /// Whether one may be in flight, other than a certain one.
    fn may_hold(&self, key: Key) -> bool {
        self.may_follow(key) || admitting(&self.requests, key).is_open()
    }

    /// Whether one may have come before a request that was seen. A call's own key has no other.
    pub(super) fn may_precede(&self, key: Key) -> bool {
        key.kind != KeyKind::Call && self.may_hold(key)
    }

    /// The keys of the `certain` requests that a gap at `at` may have disturbed, oldest first.
    pub(super) fn threatened(
        &mut self,
        certain: &Requests,
        (threat, keys): (Threat, Option<&KeySet>),
        at: u64,
    ) -> Vec<Key> {
        if keys.is_some_and(|keys| keys.ranges().is_empty()) {
            return Vec::new();
        }
        // Gaps come in bursts that share their keys, and each request is tried once for a burst.
        let test = (threat.keys, keys.map(KeySet::fingerprint));
        let tried = self.tried.replace((test.0, test.1, at));
        let since = tried.filter(|tried| (tried.0, tried.1) == test).map_or(0, |tried| tried.2);
        let untried = certain.newest_first().take_while(|request| request.start >= since);
        let hit = |key: &Key| threat.reaches(*key) && keys.is_none_or(|keys| keys.contains(*key));
        let mut threatened: Vec<_> = untried.map(|request| request.key).filter(hit).collect();
        threatened.reverse();
        threatened
    }

    /// Takes over a request that was certain. Unless requests `queue`, a key has one at most.
    pub(super) fn shake(&mut self, held: Held, queue: bool) {
        let (key, start) = (held.request.key, held.request.start);
        let mut since = self.late(start) - self.stretch(start);
        if self.may_precede(key) {
            since = since.min(self.lost().and(self.spill.pool).since);
        }
        self.shaken.pool.add(1, since);
        if queue || self.shaken.get(key).is_none() {
            self.shaken.insert(held);
        }
    }

    /// Hands a request back as certain, and returns whether it may have raised its alert.
    pub(super) fn release(&mut self, key: Key) -> bool {
        let reported = self.shaken.claim(key);
        (_, self.tried) = (self.shaken.take(key), None);
        reported
    }

    /// Keeps a request that was lost and has been waiting since its start or any earlier position.
    pub(super) fn adopt(&mut self, request: Request, room: u32) {
        self.shaken.pool.add(1, 0);
        self.shaken.insert(Held { request, reported: false, passed: false });
        // It proves nothing, since its place among the others is not known.
        self.shaken.suffer(Threat { disturbs: 1, removes: 1, ..Threat::default() }, u64::MAX);
        self.lose(&Loss::default(), 0, true, room);
    }

    /// Takes in the requests of a gap, which start from `at` on, and keeps at most `room` shaken ones.
    pub(super) fn lose(&mut self, loss: &Loss, at: Wide, queue: bool, room: u32) {
        let since = at + self.slack;
        self.add_requests(loss.requests, since, queue);
        self.unmet = sum([self.unmet, sum(loss.requests)]);
        self.letters = self.letters.and(loss.letters);
        self.calls.iter_mut().zip(loss.calls).for_each(|(pool, count)| pool.add(count, since));
        while let Some(oldest) = self.shaken.oldest().filter(|_| self.shaken.len() > room) {
            let (key, mut counts) = (oldest.key, ByKeys::default());
            counts[Keys::of(key) as usize] = 1;
            self.shaken.take(key);
            self.add_requests(counts, self.shaken.pool.since, queue);
        }
    }

    fn add_requests(&mut self, counts: ByKeys, since: Wide, queue: bool) {
        self.requests.iter_mut().zip(counts).for_each(|(pool, count)| pool.add(count, since));
        self.keyless = sum([self.keyless, counts[KEYLESS]]).min(if queue { u64::MAX } else { 1 });
    }

    /// Takes in that up to `steps` steps are missing at `at`.
    pub(super) fn skip(&mut self, steps: u64, at: u64) {
        if steps > 0 {
            let slack = self.stretch.map_or(self.slack, |stretch| stretch.slack);
            self.stretch = Some(Stretch { last: at, slack });
            self.slack = self.slack.saturating_add(steps.into()).min(Wide::MAX / 2);
        }
    }

    /// The shaken request that this answer proves to have been waiting still. A call emits an event
    /// once, so only an event of another name could have answered it unseen.
    pub(super) fn confirm(&mut self, key: Key, letter: u16) -> Option<Held> {
        let only = Letters::One(letter.into());
        let is_proof = key.kind == KeyKind::Call && self.letters.and(only) == only;
        let held = self.shaken.get(key).copied().filter(|_| is_proof)?;
        self.shaken.pool.count -= 1;
        Some(held)
    }

    /// What an answer at `at` has ended, given the request that it `certainly` has.
    pub(super) fn describe(
        &mut self,
        key: Key,
        certainly: Option<&Held>,
        at: u64,
        (queue, restart): (bool, bool),
    ) -> Option<Answered> {
        let standing = certainly.map(|held| self.standing(&held.request, (queue, restart)));
        self.greatest_key = self.greatest_key.max(Some(key.bits));
        let (longest, causes) = (self.open(at).map_or(0, |open| open.longest), self.causes());
        let Some(start) = certainly.map(|held| held.request.start) else {
            let answered = Answered { own: None, longest, standing, causes };
            return self.may_hold(key).then_some(answered);
        };
        let own = Wide::from(at - start) + self.stretch(start);
        let longest = if standing == Some(Standing::Itself) { own } else { longest.max(own) };
        Some(Answered { own: Some((at - start, own)), longest, standing, causes })
    }

    pub(super) fn standing(&self, request: &Request, (queue, restart): (bool, bool)) -> Standing {
        let key = request.key;
        let is_new = self.greatest_key.is_none_or(|greatest| key.bits > greatest);
        // A lost request lengthens one wait; in a queue, every later one of its key.
        let is_bounded = self.stretch(request.start) == 0 && (is_new || !queue);
        if restart || !self.may_precede(key) {
            Standing::Itself
        } else if is_bounded && !self.may_follow(key) && !self.requests[KEYLESS].is_open() {
            Standing::Mostly(sum(self.requests.map(|pool| pool.count)))
        } else {
            Standing::Unknown
        }
    }

    /// Credits an answer, which has `found` a certain request or not. Returns whether it had any.
    pub(super) fn credit(&mut self, key: Key, mut found: bool, queue: bool, at: u64) -> bool {
        if queue && found && self.shaken.get(key).is_some() {
            // It may really have been for the shaken one, which then stands for a later request.
            self.shaken.suffer(Threat { disturbs: 1, ..Threat::default() }, at);
        }
        // In a queue, an answer ends one wait. Otherwise it leaves its key with none.
        if !(queue && found) {
            found |= self.shaken.take(key).is_some();
        }
        if !(queue && found) {
            found |= self.spill.take(key);
        }
        if !(queue && found) && key.kind == KeyKind::None && self.keyless != u64::MAX {
            self.keyless = self.keyless.saturating_sub(1);
        }
        if !found {
            self.spill.stray(key);
        }
        found
    }

    /// Ends the doubts that no request is left of, and returns their waits. If the run has been
    /// `settled`, the lost calls are among them.
    pub(super) fn close(&mut self, certain: &Requests, settled: bool, at: u64) -> Option<Unknown> {
        let take =
            |pool: &mut Pool, done| if done { core::mem::take(pool) } else { Pool::default() };
        let mut lost = take(&mut self.requests[KEYLESS], self.keyless == 0);
        lost = self.calls.iter_mut().fold(lost, |all, pool| all.and(take(pool, settled)));
        let (shaken, spilt) = (self.shaken.len() == 0, self.spill.len() == 0);
        let lost = lost.and(take(&mut self.shaken.pool, shaken));
        let spilt = take(&mut self.spill.pool, spilt);
        self.stretch.take_if(|stretch| certain.oldest().is_none_or(|it| it.start > stretch.last));
        self.waits(lost, spilt, at)
    }

    pub(super) fn are_over(&self) -> bool {
        self.causes() == Causes::NONE
    }
}
