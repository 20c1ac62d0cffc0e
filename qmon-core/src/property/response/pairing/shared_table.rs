//! One table for all the fields of a pair, while nothing unusual happens.
//!
//! A request that only the lane has is *shared*. If it is answered so, the fields hear only of its
//! wait. Once it is late for any field, each gets it for its own table, and hears of its answer too.
//! On a repeat, a full table or a loss, they get all requests and the lane closes, until none of them
//! has a doubt.

use core::marker::PhantomData;

use super::Pairing;
use super::requests::{Request, Requests};
use super::waiting::Waiting;
use crate::event::key::KeyKind;
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Inspect;
use crate::property::response::OnRepeat;

/// A field's own pairing, as a lane sees it.
pub trait Table {
    /// Takes a request that is newer than any it has, and of another key.
    fn adopt(&mut self, request: Request);
    /// Shows its requests.
    fn show(&self, each: &mut dyn FnMut(&Request));
    /// Whether anything is in doubt.
    fn has_doubts(&self) -> bool;
}

impl<U: Unit, R: OnRepeat> Table for Pairing<U, R> {
    fn adopt(&mut self, request: Request) {
        self.leave_fast_path();
        self.certain.insert(request, false);
    }

    fn show(&self, each: &mut dyn FnMut(&Request)) {
        self.each().for_each(each);
    }

    fn has_doubts(&self) -> bool {
        self.doubts.is_some()
    }
}

/// The fields that share a lane: one, or a list `(first, rest)`.
pub trait TableMembers {
    /// Takes in a step that is no concern of their own tables.
    fn pass(&mut self, now: Now);
    /// After that: it has answered a young request.
    fn complete(&mut self, wait: u64, now: Now);
    /// The longest wait that is late for none.
    fn patience(&self) -> u64;
    /// Shows their tables.
    fn tables(&mut self, each: &mut dyn FnMut(&mut dyn Table));
}

impl TableMembers for () {
    fn pass(&mut self, _: Now) {}

    fn complete(&mut self, _: u64, _: Now) {}

    fn patience(&self) -> u64 {
        u64::MAX
    }

    fn tables(&mut self, _: &mut dyn FnMut(&mut dyn Table)) {}
}

impl<A: TableMembers, B: TableMembers> TableMembers for (A, B) {
    #[inline(always)]
    fn pass(&mut self, now: Now) {
        self.0.pass(now);
        self.1.pass(now);
    }

    #[inline(always)]
    fn complete(&mut self, wait: u64, now: Now) {
        self.0.complete(wait, now);
        self.1.complete(wait, now);
    }

    fn patience(&self) -> u64 {
        self.0.patience().min(self.1.patience())
    }

    fn tables(&mut self, each: &mut dyn FnMut(&mut dyn Table)) {
        self.0.tables(each);
        self.1.tables(each);
    }
}

/// The requests of an open lane. Those that the cursor has passed are not shared.
struct Held {
    table: Requests,
    /// The only one, which spares it the table.
    sole: Option<Request>,
    /// The sum of the passed ones' starts.
    passed_starts: u128,
}

/// The young requests of a field's lane, if it has one.
#[derive(Clone, Copy)]
pub struct SharedEntries<'a>(Option<&'a Held>);

impl<'a> SharedEntries<'a> {
    /// For a field that has no lane.
    pub const NONE: Self = SharedEntries(None);

    #[inline]
    pub(crate) fn count(self) -> u32 {
        let count = |held: &Held| held.table.len() - held.table.passed();
        self.0.map_or(0, |held| count(held) + u32::from(held.sole.is_some()))
    }

    #[inline]
    pub(crate) fn oldest(self) -> Option<&'a Request> {
        self.0?.sole.as_ref().or(self.0?.table.at_cursor())
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = &'a Request> {
        self.0.into_iter().flat_map(|held| held.sole.iter().chain(held.table.unpassed()))
    }

    /// These together with a field's `own`, at the position `at`.
    #[inline]
    pub(crate) fn and(self, own: Option<Waiting>, at: u64) -> Option<Waiting> {
        let (Some(held), Some(oldest)) = (self.0, self.oldest()) else { return own };
        let starts =
            held.sole.map_or(held.table.starts() - held.passed_starts, |it| it.start.into());
        let shared = Waiting::of(*oldest, self.count(), starts, at);
        let both = |own: Waiting| Waiting {
            count: own.count + shared.count,
            total: own.total + shared.total,
            ..own
        };
        Some(own.map_or(shared, both))
    }
}

/// Pairs in the unit `U` for several fields.
pub struct SharedTable<U> {
    held: Held,
    /// No request is late before this position.
    until: u64,
    /// How many it can hold; 0 while it is closed.
    room: u32,
    capacity: u32,
    /// How many steps it stays closed for. They pay for opening it, which goes through the requests.
    rest: u32,
    /// The fields take requests to have no keys, and must see the first that has one.
    keyless: bool,
    unit: PhantomData<U>,
}

impl<U: Unit> SharedTable<U> {
    /// For fields that each have this `capacity`.
    pub fn new(capacity: u32) -> Self {
        let held = Held { table: Requests::new(), sole: None, passed_starts: 0 };
        SharedTable {
            held,
            until: 0,
            room: capacity,
            capacity,
            rest: 0,
            keyless: false,
            unit: PhantomData,
        }
    }

    /// What the fields' verdicts must count besides their own requests.
    #[inline]
    pub fn entries(&self) -> SharedEntries<'_> {
        SharedEntries(Some(&self.held))
    }

    /// Shows those.
    pub fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.entries().iter().map(|request| request.waiting::<U>()));
    }

    pub(crate) fn expect_keys(&mut self, keys: bool) {
        self.keyless = !keys;
    }

    #[inline(always)]
    pub(crate) fn advance(&mut self, now: Now, members: &mut impl TableMembers) {
        if U::at(now) >= self.until {
            self.hand_over(U::at(now), members);
        }
    }

    /// Takes in a step, or returns false if the fields must take it themselves.
    #[inline(always)]
    pub(crate) fn step(&mut self, step: &Step, members: &mut impl TableMembers) -> bool {
        let (event, now) = (Request::of::<U>(step), step.now);
        self.advance(now, members);
        if self.room == 0 {
            self.try_to_open(members);
        }
        let mut wait = None;
        let is_usual = self.room > 0 && !(self.keyless && event.key.kind != KeyKind::None);
        match step.role {
            Role::NONE => {}
            Role::REQUEST if is_usual && self.held.insert(|| Request::of::<U>(step), self.room) => {
            }
            role if is_usual && role.is_only_answer() => {
                let Some(start) = self.held.take(&event) else { return false };
                wait = (role == Role::ANSWER).then(|| event.start - start);
            }
            _ => {
                self.keyless &= event.key.kind == KeyKind::None;
                self.close(members);
                return false;
            }
        }
        members.pass(now);
        if let Some(wait) = wait {
            members.complete(wait, now);
        }
        true
    }

    #[inline(never)]
    fn try_to_open(&mut self, members: &mut impl TableMembers) {
        self.rest = self.rest.saturating_sub(1);
        let mut stays = self.rest > 0;
        members.tables(&mut |table| stays = stays || table.has_doubts());
        if stays {
            return;
        }
        // With no doubt, every table has the same keys.
        let mut held = Some(&mut self.held);
        members.tables(&mut |table| {
            let Some(held) = held.take() else { return };
            table.show(&mut |&request| {
                held.table.insert(request, false);
                held.table.pass();
                held.passed_starts += u128::from(request.start);
            });
        });
        self.room = self.capacity;
    }

    /// Gives the fields each young request that is late at the position `at`.
    #[cold]
    fn hand_over(&mut self, at: u64, members: &mut impl TableMembers) {
        let patience = members.patience();
        while self.entries().oldest().is_some_and(|request| at - request.start > patience) {
            self.held.sole.take().into_iter().for_each(|it| self.held.table.insert(it, false));
            let Some(request) = self.held.table.pass().map(|held| held.request) else { return };
            self.held.passed_starts += u128::from(request.start);
            members.tables(&mut |table| table.adopt(request));
        }
        let next = self.entries().oldest().map_or(at, |request| request.start);
        self.until = next.saturating_add(patience).saturating_add(1);
    }

    /// Leaves everything to the fields.
    #[inline(never)]
    pub(crate) fn close(&mut self, members: &mut impl TableMembers) {
        if self.room > 0 {
            for &request in self.entries().iter() {
                members.tables(&mut |table| table.adopt(request));
            }
            (self.room, self.rest) = (0, self.held.table.len() + 4);
            self.held.clear();
        }
    }
}

impl Held {
    /// Adds a request and returns true, unless its key has one or there are `room` already.
    /// Each path makes the request for itself, so that the usual ones need not put it in memory.
    #[inline(always)]
    fn insert(&mut self, request: impl Fn() -> Request, room: u32) -> bool {
        if self.sole.is_none() {
            if self.table.len() == 0 {
                self.sole = Some(request());
                return true;
            }
            let bucket = self.table.bucket(request().key);
            if self.table.len() < room && self.table.try_insert(bucket, request()) {
                return true;
            }
        }
        self.insert_slowly(request(), room)
    }

    #[inline(never)]
    fn insert_slowly(&mut self, request: Request, room: u32) -> bool {
        self.sole.take().into_iter().for_each(|sole| self.table.insert(sole, false));
        let fits = self.table.len() < room && self.table.get(request.key).is_none();
        if fits {
            self.table.insert(request, false);
        }
        fits
    }

    /// Removes the request that `event` answers, and gives its start if it was shared.
    #[inline(always)]
    fn take(&mut self, event: &Request) -> Option<u64> {
        if self.sole.is_some() {
            return self.sole.take_if(|sole| sole.key == event.key).map(|sole| sole.start);
        }
        let held = self.table.take_from(self.table.bucket(event.key), event.key)?;
        if held.passed {
            self.passed_starts -= u128::from(held.request.start);
            return None;
        }
        Some(held.request.start)
    }

    fn clear(&mut self) {
        while let Some(oldest) = self.table.oldest() {
            self.table.take(oldest.key);
        }
        (self.sole, self.passed_starts) = (None, 0);
    }
}
