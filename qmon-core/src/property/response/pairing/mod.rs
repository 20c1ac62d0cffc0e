//! Pairs answers with requests by key, and keeps track of what it cannot know.
//!
//! # Invariants
//!
//! 1. Each *certain* request stands for a different one that is truly in flight, and that started
//!    no later. Lower bounds come from these.
//! 2. Any other request that may be in flight is in one of the doubts below. So is any wait that
//!    may be longer than a certain request makes it. Upper bounds come from those.
//! 3. A doubt that ends leaves its waits to the property, which remembers them as it does samples.
//!
//! | Doubt | Is about | Ends when |
//! |---|---|---|
//! | shaken | seen requests whose answers may be lost | each has had an answer, or a ruling |
//! | spill | requests that found the table full | each has had an answer |
//! | lost calls | requests that were lost with their answers | the run is settled |
//! | lost requests | other lost requests | answers have come for them, if they have no key; else never |
//! | stretch | lost steps within a certain wait | those waits have ended |
//!
//! # An example
//!
//! | Time | Event | Certain | Shaken | Pending | Longest wait |
//! |---|---|---|---|---|---|
//! | 1 | `req` 7 | 7 | | 1 | 0 |
//! | 2 | `req` 8 | 7, 8 | | 2 | 1 |
//! | 3 | one `ack` may be lost | | 7, 8 | 1 to 2 | 2 |
//! | 9 | `req` 9 | 9 | 7, 8 | 2 to 3 | 7 to 8: one of the two still waits |
//! | 10 | `ack` 8 | 9 | 7 | 1 to 2 | 8 to 9 |
//! | 11 | `ack` 7 | 9 | | 1 | 8 to 10, until that has left the window |
//!
//! This file is the general path, which takes any event in any state. `fast` takes the usual
//! events while there is no doubt, and is tested against it. `lane` takes them for several fields.
//! `skew` says how to take them where the clocks differ, and neither of those two is used then.

mod doubts;
mod fast;
mod loss;
mod outcomes;
mod pool;
mod requests;
mod rulings;
mod shaken;
mod shared_table;
mod skew;
mod spill;
mod waiting;

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use core::marker::PhantomData;

use doubts::Doubts;
use loss::{ByKeys, Loss, Threat, sum};
pub(super) use outcomes::{Answered, Ignore, Outcomes, Standing, Unknown};
pub(super) use requests::Request;
use requests::{Held, Requests};
pub use shared_table::{SharedEntries, SharedTable, Table, TableMembers};

pub(super) use waiting::Waiting;

use super::{OnRepeat, Repeat};
use crate::event::gap::{Gap, GapReport};
use crate::event::key::{Key, KeyKind};
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Context;
use crate::value::Bounds;
use crate::value::wide::{INFINITY, Wide};
use crate::verdict::cause::Cause;

/// How many shaken requests are kept, and how many keys of spilt ones. With a tiny table, recovery
/// would otherwise be lost to the first burst.
fn room(capacity: u32) -> u32 {
    capacity.max(1_024)
}

/// What a gap may have held, for a property that remembers samples.
pub(super) struct Hidden {
    /// The waits that may have ended within it.
    pub(super) waits: Option<Unknown>,
    pub(super) may_repeat: bool,
}

pub(super) struct Pairing<U, R> {
    certain: Requests,
    /// While there is no other request and no doubt, the fast path keeps it out of the table.
    sole: fast::Sole,
    doubts: Option<Box<Doubts>>,
    capacity: u32,
    /// Requests have no keys, lost ones included.
    keyless: bool,
    unmatched: u64,
    /// In time, by how much two clocks may differ; and once the trace has ended, what each may read.
    skew: u64,
    readings: Box<[Bounds<u64>]>,
    /// Under skew, the last keys that may have had two requests at once, and so may get an answer too many.
    reused: VecDeque<Key>,
    /// How long before the run's start a lost request may have started.
    overhang: u64,
    marker: PhantomData<(U, R)>,
}

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    const QUEUE: bool = matches!(R::REPEAT, Repeat::Queue);
    const RESTART: bool = matches!(R::REPEAT, Repeat::Restart);

    pub(super) fn new(capacity: u32) -> Self {
        Pairing {
            certain: Requests::new(),
            sole: fast::Sole::NONE,
            doubts: None,
            capacity,
            keyless: false,
            unmatched: 0,
            skew: 0,
            readings: Box::default(),
            reused: VecDeque::new(),
            overhang: 0,
            marker: PhantomData,
        }
    }

    pub(super) fn expect_keys(&mut self, keys: bool) {
        self.keyless = !keys;
    }

    /// No wait is longer than this at the position `at`, whatever was lost.
    #[inline]
    pub(super) fn longest_possible(&self, at: u64) -> Wide {
        Wide::from(at) + Wide::from(self.skew) + Wide::from(self.overhang)
    }

    pub(super) fn unmatched(&self) -> u64 {
        self.unmatched
    }

    /// An event that is both answers first, so `(tick, tick)` measures from each tick to the next.
    #[inline(never)]
    fn take(&mut self, role: Role, event: Request, now: Now, outcomes: &mut impl Outcomes) {
        self.leave_fast_path();
        self.keyless &= !role.is_named() || event.key.kind == KeyKind::None;
        if role.cancels() {
            let standing = self.certain.get(event.key).map(|last| self.standing(&last.request));
            if standing.is_some_and(|standing| standing != Standing::Itself) {
                // It may have cancelled another, and the certain one is then no longer timed.
                let cause = self.causes().iter().next().unwrap_or(Cause::Lost);
                outcomes.untimed(1, Some(event.start), cause);
            }
            if let Some(Held { request, passed: false, .. }) = self.answer(&event, now, &mut Ignore)
            {
                outcomes.abandoned(event.start - request.start);
            }
        } else if role.is_answer() {
            self.answer(&event, now, outcomes);
        }
        if role.is_request() {
            self.request(event, now, outcomes);
        }
        self.close(None, now, outcomes);
    }

    fn request(&mut self, request: Request, now: Now, outcomes: &mut impl Outcomes) {
        let (key, mut reported) = (request.key, false);
        if Self::QUEUE {
            // It waits its turn, whatever else its key has.
        } else if let Some(pending) = self.certain.get_mut(key) {
            reported = pending.reported;
            if R::REPEAT == Repeat::Infinite {
                pending.reported = true;
                reported |= self.doubts.as_mut().is_some_and(|it| it.shaken.claim(key));
            }
            outcomes.repeated(&request, reported, now);
            if !Self::RESTART {
                return;
            }
            if let Some(Held { request: old, passed: false, .. }) = self.certain.take(key) {
                outcomes.abandoned(request.start - old.start);
            }
        } else if let Some(doubts) = self.doubts.as_mut().filter(|it| it.may_precede(key)) {
            outcomes.perhaps_repeated(doubts.causes(), now);
            if Self::RESTART && self.certain.len() < self.capacity {
                reported = doubts.shaken.claim(key);
                doubts.shaken.take(key);
                doubts.spill.take(key);
            } else if doubts.shaken.get(key).is_some() {
                // The two may be one request, so the shaken one stays only for what it knows.
                let disturbs = Self::RESTART.into();
                let threat = Threat { disturbs, removes: 1, ..Threat::default() };
                doubts.shaken.suffer(threat, request.start);
            }
        }
        if self.certain.len() < self.capacity {
            self.certain.insert(request, reported);
        } else {
            let (room, doubts) = (room(self.capacity), self.doubt());
            doubts.spill.request(key, doubts.late(request.start), Self::QUEUE, room);
            outcomes.untimed(1, Some(request.start), Cause::Capacity);
        }
    }

    /// Returns the request that it has certainly ended.
    fn answer(&mut self, event: &Request, now: Now, outcomes: &mut impl Outcomes) -> Option<Held> {
        let (letter, key) = (event.provenance.letter, event.key);
        let (mut certain, at) = (self.certain.take(key), U::at(now));
        let mut found = certain.is_some();
        let (skew, blur) = (self.skew, certain.map_or(0, |held| self.blur(&held.request, event)));
        if let Some(doubts) = &mut self.doubts {
            doubts.longest_shaken(at).into_iter().for_each(|it| outcomes.proven(it, true, now));
            let mut answered =
                doubts.describe(key, certain.as_ref(), at, (Self::QUEUE, Self::RESTART));
            if let (Some(answered), None) = (&mut answered, certain)
                && let Some(held) = doubts.confirm(key, letter)
            {
                let wait = at - held.request.start;
                answered.longest = if U::TIMED { wait.into() } else { answered.longest };
                answered.own = Some((wait, answered.longest));
                certain = Some(held);
            }
            let is_late =
                |start: u64, by| outcomes.is_late(at.saturating_sub(start).saturating_sub(by));
            let mut late = certain.as_mut().filter(|held| is_late(held.request.start, blur));
            if let Some(held) = late.as_mut().filter(|_| !Self::QUEUE || !found) {
                held.reported |= doubts.shaken.claim(key);
            }
            // A step raises one alert.
            if late.is_none_or(|held| held.reported)
                && let Some(start) =
                    doubts.shaken.unreported().filter(|&start| is_late(start, skew))
            {
                doubts.shaken.report();
                outcomes.ended(&Request { start, ..Request::NONE }, at - start - skew, false);
            }
            found = doubts.credit(key, found, Self::QUEUE, at);
            answered
                .into_iter()
                .for_each(|answered| outcomes.answered(answered.blurred(blur), now));
        } else if let Some(held) = certain {
            match blur {
                0 => outcomes.completed(at - held.request.start, now),
                _ => outcomes.answered(Answered::of(at - held.request.start).blurred(blur), now),
            }
        }
        if let Some(held) = certain {
            outcomes.ended(
                &held.request,
                (at - held.request.start).saturating_sub(blur),
                held.reported,
            );
        }
        self.unmatched += u64::from(!found);
        certain
    }

    /// Takes in a message that concerns only the pairing. The property takes concurrent events
    /// itself, by [`place`](Self::place) and [`take_as`](Self::take_as).
    pub(super) fn handle(
        &mut self,
        message: &Message<Step>,
        context: &Context,
        outcomes: &mut impl Outcomes,
    ) {
        match *message {
            Message::Lost(ref step) => self.lost(step, outcomes),
            Message::Resolved { ref request, pair: Some(pair), resolution }
                if context.has_pair(pair, request.alphabet.len()) =>
            {
                self.resolve(request, resolution, outcomes);
            }
            Message::Settled { until } => self.close(Some(until), context.now, outcomes),
            Message::Clocks(clocks) => self.clocks(clocks),
            Message::ExpectKeys(has_keys) => self.expect_keys(has_keys),
            Message::Resolved { .. } | Message::GroupsFull { .. } => {}
            Message::Concurrent(..) => {
                debug_assert!(false, "the property places concurrent events")
            }
        }
    }

    /// Takes in an event that was lost, but whose name, key and time are known.
    pub(super) fn lost(&mut self, step: &Step, outcomes: &mut impl Outcomes) {
        let event = Request::of::<U>(step);
        if !U::TIMED {
            self.doubt().skip(1, event.start);
        }
        self.take(step.role, event, step.now, outcomes);
    }

    fn doubt(&mut self) -> &mut Doubts {
        self.leave_fast_path();
        self.doubts.get_or_insert_with(|| Box::new(Doubts::new(self.skew)))
    }

    /// What `loss` can do to the requests that were seen.
    fn threat<O: Outcomes>(loss: &Loss) -> Threat {
        let mut events = loss.answers;
        if Self::RESTART {
            events.iter_mut().zip(loss.requests).for_each(|(all, more)| *all = sum([*all, more]));
        }
        let calls = if O::REPEAT_IS_FINAL { ByKeys::default() } else { loss.shared_calls() };
        // A call that joins a queue leaves it as long as it was.
        let removing_calls = if Self::QUEUE { 0 } else { sum(calls) };
        Threat {
            disturbs: sum([sum(events), sum(calls)]),
            removes: sum([sum(loss.answers), removing_calls]),
            keys: [events, calls].map(|counts| counts.map(|count| count > 0)),
        }
    }

    pub(super) fn gap<O: Outcomes>(
        &mut self,
        gap: &Gap<Role>,
        now: Now,
        outcomes: &mut O,
    ) -> Hidden {
        let (loss, at, slack) =
            (Loss::of(gap, self.keyless, |_| true), U::at(now), U::slack(gap.total));
        let mut hidden = Hidden { waits: None, may_repeat: loss.may_repeat() };
        if loss == Loss::default() && slack == 0 {
            return hidden;
        }
        self.leave_fast_path();
        let doubts = self.doubts.get_or_insert_with(|| Box::new(Doubts::new(self.skew)));
        let (threat, shaken) = (Self::threat::<O>(&loss), doubts.shaken.pool.count);
        if threat.disturbs > 0 {
            doubts.longest_shaken(at).into_iter().for_each(|it| outcomes.proven(it, true, now));
            for key in doubts.threatened(&self.certain, (threat, gap.keys), at) {
                let Some(held) = self.certain.take(key) else { continue };
                // A call's answer has its own clock.
                let (is_call, wait) = (key.kind == KeyKind::Call, at - held.request.start);
                outcomes.proven(
                    wait.saturating_sub(if is_call { 0 } else { self.skew }),
                    is_call,
                    now,
                );
                outcomes.untimed(1, Some(held.request.start), Cause::Lost);
                doubts.shake(held, Self::QUEUE);
            }
            let is_open = U::TIMED && gap.until.is_none();
            doubts
                .shaken
                .suffer(threat, if is_open { u64::MAX } else { Self::end(gap.until, now) });
        }
        // An echo adds no request, and no sample but of the requests that it has shaken, or that
        // have been lost since its answers were last told of.
        let (answers, is_dated) = (sum(loss.answers), U::TIMED && gap.until.is_some());
        let loss = Loss {
            letters: loss.letters,
            ..Loss::of(gap, self.keyless, |it| !is_dated || it.report != GapReport::Repeated)
        };
        let unmet =
            if answers > sum(loss.answers) { core::mem::take(&mut doubts.unmet) } else { 0 };
        let answers =
            answers.min(sum([sum(loss.answers), doubts.shaken.pool.count - shaken, unmet]));
        let since = match gap.since {
            None => at.into(),
            Some(since) if U::TIMED => Wide::from(since).min(at.into()),
            Some(_) => 0,
        };
        self.overhang = self.overhang.max((-since).max(0) as u64);
        doubts.lose(&loss, since, Self::QUEUE, room(self.capacity));
        doubts.skip(slack, at);
        let requests = sum([sum(loss.calls), sum(loss.requests)]).min(gap.total);
        outcomes.untimed(requests, gap.until.map(|_| Self::end(gap.until, now)), Cause::Lost);

        let count = sum([sum(loss.calls), answers]).min(gap.total);
        hidden.waits = doubts.open(Self::end(gap.until, now)).filter(|_| count > 0).map(|open| {
            let longest = if U::TIMED && gap.until.is_none() { INFINITY } else { open.longest };
            Unknown { count, longest, ..open }
        });
        self.close(None, now, outcomes);
        hidden
    }

    /// The position of something that has happened by `now`, or by the time `until`.
    fn end(until: Option<u64>, now: Now) -> u64 {
        U::at(Now { time: now.time.max(until.unwrap_or(0)), ..now })
    }

    /// Ends the doubts that are over. With a time, the lost calls have all ended by then.
    pub(super) fn close(&mut self, settled: Option<u64>, now: Now, outcomes: &mut impl Outcomes) {
        if let Some(doubts) = &mut self.doubts
            && let Some(waits) =
                doubts.close(&self.certain, settled.is_some(), Self::end(settled, now))
        {
            outcomes.closed(waits, settled, now);
        }
        self.doubts.take_if(|doubts| doubts.are_over());
        self.rejoin_fast_path();
    }

    fn standing(&self, request: &Request) -> Standing {
        let standing = |doubts: &Doubts| doubts.standing(request, (Self::QUEUE, Self::RESTART));
        self.doubts.as_deref().map_or(Standing::Itself, standing)
    }
}
