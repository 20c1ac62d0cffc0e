//! Pairs answers with requests by key, and keeps track of what it cannot know.
//!
//! A request in the table is *certain* until a gap makes it *doubtful*. The invariant behind
//! every lower bound: each certain request stands for a different one that is truly in flight
//! and started no later.

use core::hint::select_unpredictable;
use core::marker::PhantomData;

use super::doubt::{Doubt, Spill};
use super::requests::{Request, Requests, Taken};
use super::{OnRepeat, Repeat};
use crate::event::hasher::KeyHasher;
use crate::event::key::{Key, KeyKind};
use crate::event::spec::Origin;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::value::wide::{Wide, at_most};
use crate::verdict::cause::{Cause, Causes};

/// How many doubtful requests are kept, beyond as many as have been in flight at once.
const SPARE_DOUBTS: u32 = 64;

/// What a request turned out to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Asked {
    New,
    /// Its key was pending.
    Again,
    /// Its key may have been pending.
    PerhapsAgain,
}

/// What an answer turned out to be, while there is doubt.
pub(super) struct Answered {
    /// The wait, if the answer certainly ended one.
    pub(super) at_least: Option<u64>,
    /// The longest wait that it may have ended.
    pub(super) at_most: Wide,
    /// Doubt that the answer has closed.
    pub(super) closed: Doubt,
    pub(super) causes: Causes,
}

/// The certain requests, taken together.
#[derive(Clone, Copy)]
pub struct Waiting {
    pub(super) count: u64,
    pub(super) total: Wide,
    pub(super) longest: u64,
    /// Whose wait is the longest.
    pub(super) oldest: Request,
}

/// Receives what the pairing makes of each event.
pub(super) trait Outcomes {
    /// An answer after a shorter wait than this would change nothing. It is below `u64::MAX`.
    #[inline]
    fn least_of_note(&self) -> u64 {
        0
    }
    fn completed(&mut self, wait: u64, now: Now);
    /// A request that was not reported as late is known to have waited for at least `wait`.
    #[inline]
    fn ended(&mut self, _request: &Request, _wait: u64) {}
    fn answered(&mut self, answered: Answered, now: Now);
    fn asked(&mut self, request: &Request, asked: Asked, causes: Causes, now: Now);
}

pub(super) struct Pairing<U, R> {
    /// The only request, if `has_sole`. One at a time is the usual case, and needs no hashing.
    sole: Request,
    /// Only while `calm`.
    has_sole: bool,
    /// The table is empty and nothing is in doubt.
    calm: bool,
    table: Requests,
    capacity: u32,
    hasher: KeyHasher,
    lost: Doubt,
    spill: Spill,
    /// At most this many of the doubtful requests were answered unseen.
    answered_unseen: u32,
    /// The most certain requests that a gap has found.
    busiest: u32,
    /// Lost requests are taken to have no key, so one answer settles them.
    keyless: bool,
    /// Doubt that was closed because of `keyless`. It opens again if a key shows up.
    dormant: Doubt,
    unmatched: u64,
    marker: PhantomData<(U, R)>,
}

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    const QUEUE: bool = matches!(R::REPEAT, Repeat::Queue);

    pub(super) fn new(capacity: u32, keyless: bool) -> Self {
        let hasher = KeyHasher::new();
        Pairing {
            sole: Request::NONE,
            has_sole: false,
            calm: true,
            table: Requests::new(hasher),
            capacity,
            hasher,
            lost: Doubt::default(),
            spill: Spill::default(),
            answered_unseen: 0,
            busiest: 0,
            keyless,
            dormant: Doubt::default(),
            unmatched: 0,
            marker: PhantomData,
        }
    }

    pub(super) fn expect_keys(&mut self, keys: bool) {
        self.keyless = !keys;
    }

    pub(super) fn unmatched(&self) -> u64 {
        self.unmatched
    }

    /// An event that is both answers first, so `(tick, tick)` measures from each tick to the next.
    #[inline(always)]
    pub(super) fn step(&mut self, step: &Step, outcomes: &mut impl Outcomes) {
        let &Step { key, origin, now, .. } = step;
        if key.kind == KeyKind::None {
            if !Self::QUEUE && self.calm && self.sole.key.kind == KeyKind::None {
                return self.step_keyless(step, outcomes);
            }
        } else if self.keyless && step.role != 0 {
            self.meet_keys();
        }
        let request = Request { key, start: U::at(now), origin };
        let done = match step.role {
            0 => true,
            3.. => false,
            _ if self.calm => self.try_alone(step.is(0), request, now, outcomes),
            _ => !self.in_doubt() && self.try_in_table(step.is(0), request, now, outcomes),
        };
        if !done && step.is(1) {
            self.answer(key, now, outcomes);
        }
        if !done && step.is(0) {
            self.request(key, origin, now, outcomes);
        }
    }

    /// Takes in a first request or the answer to it, or else returns false.
    #[inline(always)]
    fn try_alone(
        &mut self,
        asks: bool,
        event: Request,
        now: Now,
        outcomes: &mut impl Outcomes,
    ) -> bool {
        if asks && !self.has_sole {
            self.sole = event;
        } else if !asks && self.has_sole && self.sole.key == event.key {
            outcomes.completed(event.start - self.sole.start, now);
            outcomes.ended(&self.sole, event.start - self.sole.start);
        } else {
            return false;
        }
        self.has_sole = asks;
        true
    }

    /// Takes in a request of a new key or an answer of a known one, or else returns false.
    #[inline(always)]
    fn try_in_table(
        &mut self,
        asks: bool,
        event: Request,
        now: Now,
        outcomes: &mut impl Outcomes,
    ) -> bool {
        // Before the branch, so that a misprediction does not discard it.
        let bucket = self.table.bucket(event.key);
        if asks {
            return self.table.len() < self.capacity && self.table.try_insert(bucket, event);
        }
        let Some(Taken { request, reported, .. }) = self.table.take_from(bucket, event.key) else {
            return false;
        };
        outcomes.completed(event.start - request.start, now);
        if !reported {
            outcomes.ended(&request, event.start - request.start);
        }
        self.calm = self.table.len() == 0;
        true
    }

    /// Takes in a step when neither the event nor the sole request has a key. No processor can predict
    /// which event comes next, so this selects where it could branch.
    #[inline(always)]
    fn step_keyless(&mut self, step: &Step, outcomes: &mut impl Outcomes) {
        let &Step { key, origin, now, role, .. } = step;
        let (asks, answers, waited) = (role & 1, role >> 1 & 1, u64::from(self.has_sole));
        let wait = U::at(now) - self.sole.start;
        // The wait plus one if it ends here, else 0.
        if wait.saturating_add(1) & (answers & waited).wrapping_neg() > outcomes.least_of_note() {
            outcomes.completed(wait, now);
            outcomes.ended(&self.sole, wait);
        }
        self.unmatched += answers & !waited;
        let waits = waited & !answers;
        let request = Request { key, start: U::at(now), origin };
        if waits & asks != 0 {
            outcomes.asked(&request, Asked::Again, Causes::NONE, now);
        }
        let stays = if R::REPEAT == Repeat::Restart { asks == 0 } else { waits != 0 };
        self.sole.start = select_unpredictable(stays, self.sole.start, request.start);
        self.sole.origin = select_unpredictable(stays, self.sole.origin, origin);
        self.has_sole = waits | asks != 0;
    }

    #[cold]
    fn meet_keys(&mut self) {
        self.keyless = false;
        if self.dormant.is_open() {
            self.stir();
            self.lost = self.lost.and(core::mem::take(&mut self.dormant));
        }
    }

    /// Ends the calm, so that every request is in the table.
    fn stir(&mut self) {
        self.calm = false;
        if core::mem::take(&mut self.has_sole) {
            self.table.insert(self.sole);
        }
    }

    #[inline]
    fn in_doubt(&self) -> bool {
        self.lost.is_open() || self.spill.doubt.is_open()
    }

    /// Takes in any request, whatever the state.
    #[inline(never)]
    fn request(
        &mut self,
        key: Key,
        origin: Option<&'static Origin>,
        now: Now,
        outcomes: &mut impl Outcomes,
    ) {
        self.stir();
        let request = Request { key, start: U::at(now), origin };
        let mut asked = if self.in_doubt() && key.kind != KeyKind::Call {
            Asked::PerhapsAgain
        } else {
            Asked::New
        };
        let mut causes = self.causes();

        match self.table.is_doubtful(key) {
            None => {}
            // A key's requests are all certain or all doubtful, so the doubtful ones must go.
            Some(true) => {
                while self.table.take(key).is_some() {
                    self.forget(Self::QUEUE);
                }
            }
            Some(false) => match R::REPEAT {
                Repeat::Infinite | Repeat::KeepFirst => {
                    return outcomes.asked(&request, Asked::Again, causes, now);
                }
                Repeat::Restart => {
                    self.table.take(key);
                    asked = Asked::Again;
                }
                Repeat::Queue => {}
            },
        }
        // A doubtful request may never be answered, so it gives way to a certain one.
        if self.table.len() >= self.capacity {
            self.evict();
        }
        if self.table.len() >= self.capacity {
            self.spill.request(key, request.start, self.hasher);
            causes |= Cause::Capacity;
        } else {
            self.table.insert(request);
        }
        if asked != Asked::New {
            outcomes.asked(&request, asked, causes, now);
        }
    }

    /// Gives up on the oldest doubtful request, if there is one.
    fn evict(&mut self) {
        if let Some(oldest) = self.table.oldest_doubtful() {
            self.table.take(oldest);
            self.forget(true);
        }
    }

    /// Accounts for a doubtful request that has left the table, and may still be `in_flight`.
    fn forget(&mut self, in_flight: bool) {
        self.lost.hidden = self.lost.hidden.saturating_add(in_flight.into());
        self.answered_unseen = self.answered_unseen.min(self.table.doubtful());
    }

    /// Takes in any answer, whatever the state.
    #[inline(never)]
    fn answer(&mut self, key: Key, now: Now, outcomes: &mut impl Outcomes) {
        self.stir();
        let (taken, at) = (self.table.take(key), U::at(now));
        if let Some(Taken { request, reported: false, .. }) = &taken {
            outcomes.ended(request, at - request.start);
        }
        if self.in_doubt() {
            let certain = taken.as_ref().filter(|taken| !taken.doubtful);
            let at_least = certain.map(|taken| at - taken.request.start);
            let answered = self.answer_in_doubt(key, at, taken.is_some(), at_least);
            outcomes.answered(answered, now);
        } else if let Some(taken) = taken {
            outcomes.completed(at - taken.request.start, now);
        } else {
            self.unmatched += 1;
        }
        self.calm = self.table.len() == 0 && !self.in_doubt();
    }

    #[cold]
    fn answer_in_doubt(
        &mut self,
        key: Key,
        at: u64,
        found: bool,
        at_least: Option<u64>,
    ) -> Answered {
        let causes = self.causes();
        let at_most = match at_least {
            // No unseen request can have started this wait earlier.
            Some(wait) if R::REPEAT == Repeat::Restart || key.kind == KeyKind::Call => wait.into(),
            Some(wait) => self.doubt().longest(at).max(wait.into()),
            None => self.doubt().longest(at),
        };
        self.forget(false);
        let mut closed = Doubt::default();
        if !found {
            self.unmatched += 1;
            closed = self.spill.answer(key, self.hasher).unwrap_or_default();
        }
        if self.keyless && self.lost.is_open() {
            if Self::QUEUE && !found && self.lost.hidden != u64::MAX {
                self.lost.hidden = self.lost.hidden.saturating_sub(1);
            }
            if !Self::QUEUE || self.lost.hidden == 0 && self.table.doubtful() == 0 {
                let lost = core::mem::take(&mut self.lost);
                self.dormant = self.dormant.and(Doubt { hidden: lost.unsettled, ..lost });
                closed = closed.and(lost);
            }
        }
        Answered { at_least, at_most, closed, causes }
    }

    /// Takes in a gap, and returns the requests that were certain until now.
    pub(super) fn gap(&mut self, lost: u64, at: u64) -> Option<Waiting> {
        self.stir();
        let waiting = self.waiting(at);
        let (count, longest) = waiting.map_or((0, 0), |waiting| (waiting.count, waiting.longest));
        self.lost = self.lost.and(Doubt::new(lost.saturating_add(count), lost, at - longest));
        for doubt in [&mut self.lost, &mut self.spill.doubt, &mut self.dormant] {
            doubt.loosen(if doubt.is_open() { U::slack(lost) } else { 0 });
        }
        // Requests whose answers were lost would otherwise pile up until the table is full.
        self.busiest = self.busiest.max(self.table.certain().0);
        (self.busiest + SPARE_DOUBTS..self.table.doubtful()).for_each(|_| self.evict());
        self.table.doubt_all();
        let unseen = lost.saturating_add(self.answered_unseen.into());
        self.answered_unseen = unseen.min(self.table.len().into()) as u32;
        waiting
    }

    /// The oldest certain request that has not been reported as late.
    #[inline]
    pub(super) fn oldest_punctual(&self) -> Option<&Request> {
        self.has_sole.then_some(&self.sole).or_else(|| self.table.oldest_punctual())
    }

    /// Marks that one as reported.
    pub(super) fn report(&mut self) {
        self.stir();
        self.table.report();
    }

    /// The certain requests at position `at`, if there are any.
    #[inline]
    pub(super) fn waiting(&self, at: u64) -> Option<Waiting> {
        let (oldest, (count, starts)) = match self.has_sole.then_some(&self.sole) {
            Some(sole) => (sole, (1, sole.start.into())),
            None => (self.table.oldest_certain()?, self.table.certain()),
        };
        Some(Waiting {
            count: count.into(),
            total: (u128::from(count) * u128::from(at) - starts) as Wide,
            longest: at - oldest.start,
            oldest: *oldest,
        })
    }

    /// Every request whose response time is unknown.
    #[inline]
    pub(super) fn doubt(&self) -> Doubt {
        self.lost.and(self.spill.doubt)
    }

    #[inline]
    pub(super) fn causes(&self) -> Causes {
        let cause = |doubt: &Doubt, cause: Cause| {
            if doubt.is_open() { cause.into() } else { Causes::NONE }
        };
        cause(&self.lost, Cause::Lost) | cause(&self.spill.doubt, Cause::Capacity)
    }

    /// How many requests are being timed.
    #[inline]
    pub(super) fn tracked(&self) -> u32 {
        self.table.len() + u32::from(self.has_sole)
    }

    /// Bounds on the number of requests in flight.
    #[inline]
    pub(super) fn in_flight(&self) -> (Wide, Wide) {
        let most = at_most(self.doubt().hidden.saturating_add(self.tracked().into()));
        let most = if self.keyless && !Self::QUEUE { most.min(1) } else { most };
        ((self.tracked() - self.answered_unseen).into(), most)
    }
}
