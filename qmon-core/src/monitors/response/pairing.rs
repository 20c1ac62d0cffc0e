//! Pairs answers with requests by key, and keeps track of what it cannot know.
//!
//! A request in the table is *certain* until a gap makes it *doubtful*. The invariant behind
//! every lower bound: each certain request stands for a different one that is truly in flight
//! and started no later.

use core::marker::PhantomData;

use super::doubt::{Doubt, Spill};
use super::requests::{Request, Requests, Taken};
use super::{Reading, Repeat};
use crate::cause::{Cause, Causes};
use crate::key::{Key, KeyKind};
use crate::property::Step;
use crate::table::KeyHasher;
use crate::unit::Unit;
use crate::value::wide::{Wide, at_most};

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
    fn completed(&mut self, wait: u64);
    /// A request that was not reported as late is known to have waited for at least `wait`.
    #[inline]
    fn ended(&mut self, _request: &Request, _wait: u64) {}
    fn answered(&mut self, answered: Answered);
    fn asked(&mut self, asked: Asked, causes: Causes);
}

pub(super) struct Pairing<U, R> {
    /// The only request, while `calm`. One at a time is the usual case, and needs no hashing.
    sole: Option<Request>,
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

impl<U: Unit, R: Repeat> Pairing<U, R> {
    const QUEUE: bool = matches!(R::READING, Reading::Queue);

    pub(super) fn new(capacity: u32, keyless: bool) -> Self {
        let hasher = KeyHasher::new();
        Pairing {
            sole: None,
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
        let (key, at) = (step.key, U::at(step.now));
        if key.kind != KeyKind::None && self.keyless && step.role != 0 {
            self.meet_keys();
        }
        if step.is(1) {
            match self.sole {
                Some(sole) if sole.key == key => {
                    self.sole = None;
                    outcomes.completed(at - sole.start);
                    outcomes.ended(&sole, at - sole.start);
                }
                _ if self.calm => self.unmatched += 1,
                _ => self.answer(key, at, outcomes),
            }
        }
        if step.is(0) {
            let request = Request { key, start: at, origin: step.origin };
            match &mut self.sole {
                None if self.calm => self.sole = Some(request),
                Some(sole) if sole.key == key && !Self::QUEUE => {
                    if R::READING == Reading::Restart {
                        *sole = request;
                    }
                    outcomes.asked(Asked::Again, Causes::NONE);
                }
                _ => self.request(request, outcomes),
            }
        }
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
    #[inline]
    fn stir(&mut self) {
        self.calm = false;
        if let Some(sole) = self.sole.take() {
            self.table.insert(sole);
        }
    }

    #[inline]
    fn in_doubt(&self) -> bool {
        self.lost.is_open() || self.spill.doubt.is_open()
    }

    #[inline(never)]
    fn request(&mut self, request: Request, outcomes: &mut impl Outcomes) {
        self.stir();
        let key = request.key;
        let mut asked = if self.in_doubt() && key.kind != KeyKind::Call {
            Asked::PerhapsAgain
        } else {
            Asked::New
        };
        let mut causes = self.causes();
        let mut queued = false;
        match self.table.is_doubtful(key) {
            None => {}
            // A key's requests are all certain or all doubtful, so the doubtful ones must go.
            Some(true) => {
                while self.table.take(key).is_some() {
                    self.forget(Self::QUEUE);
                }
            }
            Some(false) => match R::READING {
                Reading::Infinite | Reading::KeepFirst => {
                    return outcomes.asked(Asked::Again, causes);
                }
                Reading::Restart => {
                    self.table.take(key);
                    asked = Asked::Again;
                }
                Reading::Queue => queued = true,
            },
        }
        // A doubtful request may never be answered, so it gives way to a certain one.
        if self.table.len() >= self.capacity {
            self.evict();
        }
        if self.table.len() >= self.capacity {
            self.spill.request(key, request.start, self.hasher);
            causes |= Cause::Capacity;
        } else if queued {
            self.table.enqueue(request);
        } else {
            self.table.insert(request);
        }
        if asked != Asked::New {
            outcomes.asked(asked, causes);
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

    #[inline(never)]
    fn answer(&mut self, key: Key, at: u64, outcomes: &mut impl Outcomes) {
        let taken = self.table.take(key);
        if let Some(Taken { request, reported: false, .. }) = &taken {
            outcomes.ended(request, at - request.start);
        }
        if self.in_doubt() {
            let certain = taken.as_ref().filter(|taken| !taken.doubtful);
            let at_least = certain.map(|taken| at - taken.request.start);
            let answered = self.answer_in_doubt(key, at, taken.is_some(), at_least);
            outcomes.answered(answered);
        } else if let Some(taken) = taken {
            outcomes.completed(at - taken.request.start);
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
            Some(wait) if R::READING == Reading::Restart || key.kind == KeyKind::Call => {
                wait.into()
            }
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
        self.sole.as_ref().or_else(|| self.table.oldest_punctual())
    }

    /// Marks that one as reported.
    pub(super) fn report(&mut self) {
        self.stir();
        self.table.report();
    }

    /// The certain requests at position `at`, if there are any.
    #[inline]
    pub(super) fn waiting(&self, at: u64) -> Option<Waiting> {
        let (oldest, (count, starts)) = match &self.sole {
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
        self.table.len() + u32::from(self.sole.is_some())
    }

    /// Bounds on the number of requests in flight.
    #[inline]
    pub(super) fn in_flight(&self) -> (Wide, Wide) {
        let most = at_most(self.doubt().hidden.saturating_add(self.tracked().into()));
        let most = if self.keyless && !Self::QUEUE { most.min(1) } else { most };
        ((self.tracked() - self.answered_unseen).into(), most)
    }
}
