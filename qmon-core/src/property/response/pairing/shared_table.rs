//! One table of requests for all the fields of a pair, while nothing unusual happens.
//!
//! A monitor often has several fields over one pair, such as a maximum, an average and a quantile.
//! Each has a pairing of its own, and would hash and store every request for itself. The derive makes
//! such fields the *members* of a [`SharedTable`], which does that once for all of them.
//!
//! The table takes only the events that every member would treat alike: a request of a new key, and
//! an answer to a request that is not late. A request is in one of two states:
//!
//! | State | Who holds it | On its answer |
//! |---|---|---|
//! | *shared* | the table alone; a member counts it through [`SharedEntries`] | each member is given only the wait |
//! | *handed over* | each member's pairing; the table keeps it too, to notice a repeat of its key | each member takes the step itself |
//!
//! A request is handed over as soon as it is late for any member, since alerts come from the members'
//! pairings. Requests become late oldest first, so the handed over ones are those that the table's
//! cursor has passed, and they are older than every shared one.
//!
//! On anything else, such as a repeated key, a full table, a gap or skew, the table *closes*: it hands
//! over every request and forgets them all. Each member is then just as if it had taken every step
//! itself, so the code for doubts need not know of the shared table. The table opens again once no
//! member has a doubt.

use core::marker::PhantomData;

use super::Pairing;
use super::requests::{Request, RequestTable};
use super::waiting::CertainWaits;
use crate::event::key::KeyKind;
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Inspect;
use crate::property::response::OnRepeat;

/// A table stays closed for this many steps, and one more for each request that it had.
const MIN_CLOSED_STEPS: u32 = 4;

/// A member's own pairing, as a shared table sees it.
pub trait MemberPairing {
    /// Takes over a request that is newer than any that the pairing has, and of another key.
    fn adopt(&mut self, request: Request);

    /// Calls `visit` on each certain request, oldest first.
    fn for_each_request(&self, visit: &mut dyn FnMut(&Request));

    /// Whether anything is in doubt.
    fn has_doubts(&self) -> bool;
}

impl<U: Unit, R: OnRepeat> MemberPairing for Pairing<U, R> {
    fn adopt(&mut self, request: Request) {
        self.leave_fast_path();
        self.certain.insert(request, false);
    }

    fn for_each_request(&self, visit: &mut dyn FnMut(&Request)) {
        self.certain_requests().for_each(visit);
    }

    fn has_doubts(&self) -> bool {
        self.doubts.is_some()
    }
}

/// The fields that share a table: one field, or a list of them as nested tuples `(first, rest)`.
pub trait TableMembers {
    /// Moves to the position of a step that the shared table has taken. This takes the place of
    /// `Evaluator::step`, and leaves the members' own pairings as they are.
    fn advance_to_step(&mut self, now: Now);

    /// Records the wait of a request that only the shared table held. It is called after
    /// [`advance_to_step`](Self::advance_to_step), if the step was that request's answer.
    fn record_wait(&mut self, wait: u64, now: Now);

    /// The longest wait that is late for no member, in the table's unit. A request that has waited
    /// for longer is handed over. It is `u64::MAX` if no member needs to know of late requests.
    fn longest_timely_wait(&self) -> u64;

    /// Calls `visit` on each member's own pairing.
    fn for_each_pairing(&mut self, visit: &mut dyn FnMut(&mut dyn MemberPairing));
}

/// The empty list.
impl TableMembers for () {
    fn advance_to_step(&mut self, _: Now) {}

    fn record_wait(&mut self, _: u64, _: Now) {}

    fn longest_timely_wait(&self) -> u64 {
        u64::MAX
    }

    fn for_each_pairing(&mut self, _: &mut dyn FnMut(&mut dyn MemberPairing)) {}
}

impl<A: TableMembers, B: TableMembers> TableMembers for (A, B) {
    #[inline(always)]
    fn advance_to_step(&mut self, now: Now) {
        self.0.advance_to_step(now);
        self.1.advance_to_step(now);
    }

    #[inline(always)]
    fn record_wait(&mut self, wait: u64, now: Now) {
        self.0.record_wait(wait, now);
        self.1.record_wait(wait, now);
    }

    fn longest_timely_wait(&self) -> u64 {
        self.0.longest_timely_wait().min(self.1.longest_timely_wait())
    }

    fn for_each_pairing(&mut self, visit: &mut dyn FnMut(&mut dyn MemberPairing)) {
        self.0.for_each_pairing(visit);
        self.1.for_each_pairing(visit);
    }
}

/// The requests that only a field's shared table holds. The field's verdict must count them beside
/// those of its own pairing. They are all certain, and while there are any the field has no doubt.
#[derive(Clone, Copy)]
pub struct SharedEntries<'a>(Option<&'a SharedRequests>);

impl<'a> SharedEntries<'a> {
    /// The entries of a field that shares no table.
    pub const NONE: Self = SharedEntries(None);

    #[inline]
    pub(crate) fn count(self) -> u32 {
        self.0.map_or(0, |SharedRequests { table, single, .. }| {
            table.len() - table.passed() + u32::from(single.is_some())
        })
    }

    #[inline]
    pub(crate) fn oldest(self) -> Option<&'a Request> {
        self.0?.single.as_ref().or(self.0?.table.at_cursor())
    }

    /// The requests, oldest first.
    pub(crate) fn iter(self) -> impl Iterator<Item = &'a Request> {
        self.0.into_iter().flat_map(|shared| shared.single.iter().chain(shared.table.unpassed()))
    }

    /// Adds the waits of these requests, at the position `at`, to those of a field's own pairing.
    #[inline]
    pub(crate) fn add_to(self, own: Option<CertainWaits>, at: u64) -> Option<CertainWaits> {
        let (Some(requests), Some(oldest)) = (self.0, self.oldest()) else { return own };
        let sum_of_starts = match requests.single {
            Some(single) => single.start.into(),
            None => requests.table.sum_of_starts() - requests.sum_of_handed_over_starts,
        };
        let shared = CertainWaits::of(*oldest, self.count(), sum_of_starts, at);
        // The field's own requests are the older ones, so the longest wait is among them.
        let both = |own: CertainWaits| CertainWaits {
            count: own.count + shared.count,
            total: own.total + shared.total,
            ..own
        };
        Some(own.map_or(shared, both))
    }
}

/// Pairs requests and answers in the unit `U`, once for several fields.
pub struct SharedTable<U> {
    requests: SharedRequests,
    /// No shared request is late before this position, be it one that is yet to come.
    next_hand_over: u64,
    /// How many requests the table can hold now: `capacity` while it is open, and 0 while it is closed.
    limit: u32,
    /// The capacity of each member's pairing.
    capacity: u32,
    /// For how many more steps the table stays closed. Opening and closing each go through all the
    /// requests, and this delay keeps their cost at amortised O(1) for a step.
    closed_steps: u32,
    /// Whether the members take requests to have no keys. They must then see the first that has one.
    is_keyless: bool,
    unit: PhantomData<U>,
}

impl<U: Unit> SharedTable<U> {
    /// An open table, for fields that each have this `capacity`.
    pub fn new(capacity: u32) -> Self {
        SharedTable {
            requests: SharedRequests {
                table: RequestTable::new(),
                single: None,
                sum_of_handed_over_starts: 0,
            },
            next_hand_over: 0,
            limit: capacity,
            capacity,
            closed_steps: 0,
            is_keyless: false,
            unit: PhantomData,
        }
    }

    /// The requests that the members' verdicts must count besides their own.
    #[inline]
    pub fn entries(&self) -> SharedEntries<'_> {
        SharedEntries(Some(&self.requests))
    }

    /// Shows the requests that only this table keeps; see `Evaluator::kept`.
    pub fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.entries().iter().map(Request::kept_as_waiting::<U>));
    }

    /// Takes in `Message::ExpectKeys`, which the members are given too.
    pub(crate) fn expect_keys(&mut self, has_keys: bool) {
        self.is_keyless = !has_keys;
    }

    /// Hands over the requests that are late by `now`. Call it before the members move to `now`.
    #[inline(always)]
    pub(crate) fn advance(&mut self, now: Now, members: &mut impl TableMembers) {
        if U::at(now) >= self.next_hand_over {
            self.hand_over_late(U::at(now), members);
        }
    }

    /// Takes in a step for all members, or returns `false` if each must be given the step itself.
    #[inline(always)]
    pub(crate) fn step(&mut self, step: &Step, members: &mut impl TableMembers) -> bool {
        self.requests.assert_invariants();
        let (event, now) = (Request::of::<U>(step), step.now);
        self.advance(now, members);
        if self.limit == 0 {
            self.try_to_open(members);
        }
        let mut wait = None;
        let is_usual = self.limit > 0 && !(self.is_keyless && event.key.kind != KeyKind::None);
        match step.role {
            Role::NONE => {}
            Role::REQUEST
                if is_usual && self.requests.try_insert(|| Request::of::<U>(step), self.limit) => {}
            role if is_usual && role.is_only_answer() => {
                // An answer to a request that was handed over, or to none, leaves the table open.
                let Some(start) = self.requests.take(&event) else { return false };
                // An answer that cancels has another role, and leaves no sample.
                wait = (role == Role::ANSWER).then(|| event.start - start);
            }
            _ => {
                self.is_keyless &= event.key.kind == KeyKind::None;
                self.close(members);
                return false;
            }
        }
        members.advance_to_step(now);
        if let Some(wait) = wait {
            members.record_wait(wait, now);
        }
        true
    }

    /// Counts a step of the closed table, and opens it if its delay is over and no member has a doubt.
    #[inline(never)]
    fn try_to_open(&mut self, members: &mut impl TableMembers) {
        debug_assert!(self.limit == 0 && self.entries().count() == 0, "a closed table shares none");
        self.closed_steps = self.closed_steps.saturating_sub(1);
        let mut stays_closed = self.closed_steps > 0;
        members.for_each_pairing(&mut |pairing| {
            stays_closed = stays_closed || pairing.has_doubts();
        });
        if stays_closed {
            return;
        }
        // With no doubt, every member has the same keys, so those of the first will do. The members
        // keep their requests, which therefore count as handed over.
        let mut unfilled = Some(&mut self.requests);
        members.for_each_pairing(&mut |pairing| {
            let Some(requests) = unfilled.take() else { return };
            pairing.for_each_request(&mut |&request| {
                requests.table.insert(request, false);
                requests.hand_over_oldest();
            });
        });
        self.limit = self.capacity;
    }

    /// Gives the members each shared request that is late at the position `at`.
    #[cold]
    fn hand_over_late(&mut self, at: u64, members: &mut impl TableMembers) {
        let timely = members.longest_timely_wait();
        while self.entries().oldest().is_some_and(|request| at - request.start > timely) {
            let Some(request) = self.requests.hand_over_oldest() else { return };
            members.for_each_pairing(&mut |pairing| pairing.adopt(request));
        }
        let earliest_start = self.entries().oldest().map_or(at, |request| request.start);
        self.next_hand_over = earliest_start.saturating_add(timely).saturating_add(1);
    }

    /// Gives the members every shared request, and leaves all steps to them for a while.
    #[inline(never)]
    pub(crate) fn close(&mut self, members: &mut impl TableMembers) {
        if self.limit > 0 {
            for &request in self.entries().iter() {
                members.for_each_pairing(&mut |pairing| pairing.adopt(request));
            }
            self.limit = 0;
            self.closed_steps = self.requests.table.len() + MIN_CLOSED_STEPS;
            self.requests.clear();
        }
    }
}

/// Every request of the pair that is in flight, while the shared table is open.
struct SharedRequests {
    /// The requests. Those that the cursor has passed are handed over, and the others are shared.
    table: RequestTable,
    /// A shared request that is the only one in flight, and so needs no hashing. `table` is then empty.
    single: Option<Request>,
    sum_of_handed_over_starts: u128,
}

impl SharedRequests {
    /// Asserts, in a debug build, what the fields' comments say.
    #[inline]
    fn assert_invariants(&self) {
        debug_assert!(self.single.is_none() || self.table.len() == 0);
        debug_assert!(self.table.passed() > 0 || self.sum_of_handed_over_starts == 0);
        debug_assert!(self.sum_of_handed_over_starts <= self.table.sum_of_starts());
    }

    /// Adds a shared request and returns `true`, unless its key has one or there are `limit` already.
    ///
    /// Each path builds the request for itself, so that the usual ones need not put it in memory.
    #[inline(always)]
    fn try_insert(&mut self, request: impl Fn() -> Request, limit: u32) -> bool {
        if self.single.is_none() {
            if self.table.len() == 0 {
                self.single = Some(request());
                return true;
            }
            let bucket = self.table.bucket(request().key);
            if self.table.len() < limit && self.table.try_insert(bucket, request()) {
                return true;
            }
        }
        self.try_insert_slowly(request(), limit)
    }

    /// The part of [`try_insert`](Self::try_insert) that may move the single request or allocate.
    #[inline(never)]
    fn try_insert_slowly(&mut self, request: Request, limit: u32) -> bool {
        self.move_single_to_table();
        let fits = self.table.len() < limit && self.table.get(request.key).is_none();
        if fits {
            self.table.insert(request, false);
        }
        fits
    }

    #[inline]
    fn move_single_to_table(&mut self) {
        if let Some(single) = self.single.take() {
            self.table.insert(single, false);
        }
    }

    /// Marks the oldest shared request as handed over, and returns it.
    fn hand_over_oldest(&mut self) -> Option<Request> {
        self.move_single_to_table();
        let request = self.table.pass_next()?.request;
        self.sum_of_handed_over_starts += u128::from(request.start);
        Some(request)
    }

    /// Removes the request that has the key of `answer`, and returns its start if it was shared. It
    /// returns `None` if the request was handed over, or if there is none.
    #[inline(always)]
    fn take(&mut self, answer: &Request) -> Option<u64> {
        if self.single.is_some() {
            let single = self.single.take_if(|single| single.key == answer.key);
            return single.map(|single| single.start);
        }
        let entry = self.table.take_from(self.table.bucket(answer.key), answer.key)?;
        if entry.is_passed {
            self.sum_of_handed_over_starts -= u128::from(entry.request.start);
            return None;
        }
        Some(entry.request.start)
    }

    /// Forgets every request, and keeps the table's memory.
    fn clear(&mut self) {
        while let Some(oldest) = self.table.oldest() {
            self.table.take(oldest.key);
        }
        self.single = None;
        self.sum_of_handed_over_starts = 0;
    }
}
