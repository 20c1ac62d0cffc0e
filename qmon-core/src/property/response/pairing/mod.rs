//! Pairs answers with requests by key, and keeps track of what it cannot know.
//!
//! Every response property without a budget owns a [`Pairing`]. The property gives it steps and
//! gaps, and the pairing calls back, through [`Outcomes`], with each wait that ends. The property
//! asks it about the requests that still wait when it needs a verdict.
//!
//! With a complete trace, a pairing is just a table of requests. The rest of this module keeps the
//! bounds true when events are lost, when the table is full, or when the clocks differ.
//!
//! # Terms
//!
//! - A *position* is a place in the trace in the property's unit: a count of the steps that were
//!   seen, or a time in nanoseconds. A *wait* is the distance between two positions.
//! - A *call* is a request together with its answer, as an annotated function emits them. It has
//!   either a key that the program gave it, or a key of its *own* (`KeyKind::Call`) that no other
//!   request can have.
//! - A *certain* request is one in the pairing's main table. No lost event can have ended its wait.
//! - A *doubt* is a record of requests that may or may not be in flight, or of waits that may be
//!   longer than they seem.
//!
//! # Invariants
//!
//! The *true* trace is the one that happened, with its gaps filled. However they are filled:
//!
//! 1. Each certain request stands for a request of its key that is in flight in the true trace and
//!    that started no later, and no two stand for the same one. Lower bounds come from these. It
//!    need not be the very same request, since a lost request of that key may have come first;
//!    [`Identity`] says whether that is possible.
//! 2. Any other request that may be in flight is in one of the doubts below. So is any wait that
//!    may be longer than a certain request makes it. Upper bounds come from the doubts.
//! 3. A doubt that ends hands its waits to the property, which remembers them as it does samples.
//!    So an upper bound on the longest wait falls only when a window forgets them.
//!
//! | Doubt | Is about | Ends when |
//! |---|---|---|
//! | possibly answered | seen requests whose answers may be lost | each has had an answer, or a resolution |
//! | overflow | requests that found the table full | each has had an answer; never, if the kept keys cannot show that |
//! | lost calls | lost requests that are known to end before the run is next settled | the run is settled |
//! | lost requests | other lost requests | answers have come for them, if they have no key; else never |
//! | lost steps | steps that were lost within the wait of a certain request | those waits have ended |
//!
//! # An example
//!
//! | Time | Event | Certain | Possibly answered | Pending | Longest wait |
//! |---|---|---|---|---|---|
//! | 1 | `req` 7 | 7 | | 1 | 0 |
//! | 2 | `req` 8 | 7, 8 | | 2 | 1 |
//! | 3 | one `ack` may be lost | | 7, 8 | 1 to 2 | 2 |
//! | 9 | `req` 9 | 9 | 7, 8 | 2 to 3 | 7 to 8: one of the two still waits |
//! | 10 | `ack` 8 | 9 | 7 | 1 to 2 | 8 to 9 |
//! | 11 | `ack` 7 | 9 | | 1 | 8 to 10, until that has left the window |
//!
//! # The files, in the order to read them
//!
//! | File | Holds |
//! |---|---|
//! | `requests` | the table of requests |
//! | `outcomes`, `waiting` | what a pairing tells its property, and what the property can ask |
//! | `general` | the general path, which takes any event in any state |
//! | `loss`, `gaps` | what a gap can hold, and how it turns certain requests into doubts |
//! | `doubts` | the doubts together; `possibly_answered`, `overflow` and `request_bounds` are its parts |
//! | `resolution` | how knowledge from outside the run ends a doubt |
//! | `skew` | which answer belongs to which request when the clocks differ |
//! | `fast` | a shortcut for the usual events while there is no doubt, tested against `general` |
//! | `shared_table` | a shortcut that takes the usual events once for several fields |
//!
//! Neither shortcut changes a verdict, and `skew` uses neither.

mod doubts;
mod fast;
mod gaps;
mod general;
mod loss;
mod outcomes;
mod overflow;
mod possibly_answered;
mod request_bounds;
mod requests;
mod resolution;
mod shared_table;
mod skew;
mod waiting;

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use core::marker::PhantomData;

use doubts::Doubts;
use fast::SingleSlot;
pub(super) use gaps::HiddenInGap;
pub(super) use outcomes::{
    Identity, IgnoreOutcomes, Outcomes, ProvenWait, UncertainAnswer, UncertainWaits, WaitBounds,
};
pub(super) use requests::Request;
use requests::RequestTable;
pub use shared_table::{MemberPairing, SharedEntries, SharedTable, TableMembers};
pub(super) use skew::{Matching, Placement};
pub(super) use waiting::CertainWaits;

use super::{OnRepeat, Repeat};
use crate::event::key::Key;
use crate::event::message::Message;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Context;
use crate::value::Bounds;

/// The requests of one pair that are in flight or may be, with their starts in the unit `U`. `R`
/// says what a second request on a pending key means.
pub(super) struct Pairing<U, R> {
    /// The certain requests, but for one that is in `single`. The table's cursor has passed those
    /// that the property has found to be late.
    certain: RequestTable,
    /// Where the fast path keeps a request while there is no other, and no doubt.
    single: SingleSlot,
    /// `None` while nothing is in doubt, which is nearly always.
    doubts: Option<Box<Doubts>>,
    /// How many certain requests are kept. Any more overflow.
    capacity: u32,
    /// Whether no request has a key, lost ones included. The run promises that at its start, and the
    /// first key that is seen withdraws the promise.
    is_keyless: bool,
    /// How many answers have found no request.
    unmatched: u64,
    /// By how many nanoseconds two clocks may differ. It is 0 if the unit is steps.
    skew: u64,
    /// Bounds on what each clock reads, by its number, once a trace under skew has ended. It is
    /// empty until then.
    final_readings: Box<[Bounds<u64>]>,
    /// Under skew, the latest keys that may have had two requests at once, newest first. Such a key
    /// may get an answer too many.
    reused_keys: VecDeque<Key>,
    /// How many nanoseconds before the run's start a lost request may have started.
    head_start: u64,
    on_repeat: R,
    unit: PhantomData<U>,
}

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    /// A pairing that times up to `capacity` requests at once.
    pub(super) fn new(on_repeat: R, capacity: u32) -> Self {
        Pairing {
            certain: RequestTable::new(),
            single: SingleSlot::EMPTY,
            doubts: None,
            capacity,
            is_keyless: false,
            unmatched: 0,
            skew: 0,
            final_readings: Box::default(),
            reused_keys: VecDeque::new(),
            head_start: 0,
            on_repeat,
            unit: PhantomData,
        }
    }

    /// What a second request on a pending key means.
    #[inline(always)]
    fn repeat(&self) -> Repeat {
        self.on_repeat.get().repeat
    }

    /// Whether a key can have several requests, which are answered first in, first out.
    #[inline(always)]
    fn queues(&self) -> bool {
        self.repeat() == Repeat::Queue
    }

    /// Whether a second request on a pending key replaces the first.
    #[inline(always)]
    fn restarts(&self) -> bool {
        self.repeat() == Repeat::Restart
    }

    /// Takes in a message. The property must give concurrent events to [`place`](Self::place) and
    /// [`step_as`](Self::step_as) instead, since they can become gaps in its samples too.
    pub(super) fn handle(
        &mut self,
        message: &Message<Step>,
        context: &Context,
        outcomes: &mut dyn Outcomes,
    ) {
        match *message {
            Message::Lost(ref step) => self.step_lost(step, outcomes),
            Message::Resolved { ref request, pair: Some(pair), resolution }
                if context.has_pair(pair, request.alphabet.len()) =>
            {
                self.resolve(request, resolution, outcomes);
            }
            Message::Settled { until } => self.end_doubts(Some(until), context.now, outcomes),
            Message::Clocks(clocks) => self.set_clocks(clocks),
            Message::ExpectKeys(has_keys) => self.is_keyless = !has_keys,
            Message::Resolved { .. } | Message::GroupsFull { .. } => {}
            Message::UnderSkew(..) => {
                debug_assert!(false, "the property places concurrent events");
            }
        }
    }

    /// The doubts, which are created if there are none.
    fn doubts_mut(&mut self) -> &mut Doubts {
        self.leave_fast_path();
        let repeat = self.repeat();
        self.doubts.get_or_insert_with(|| Box::new(Doubts::new(repeat, self.capacity, self.skew)))
    }

    /// Ends the doubts that have no request left, and hands their waits to the property. The
    /// general path finishes each event and each gap with this.
    ///
    /// `settled` is the time by which all lost calls have ended, if the run has just been told one.
    fn end_doubts(&mut self, settled: Option<u64>, now: Now, outcomes: &mut dyn Outcomes) {
        if let Some(doubts) = &mut self.doubts {
            let (is_settled, end) = (settled.is_some(), Self::position_by(settled, now));
            if let Some(waits) = doubts.end_finished(&self.certain, is_settled, end) {
                outcomes.doubt_ended(waits, settled, now);
            }
            if doubts.are_over() {
                self.doubts = None;
            }
        }
        self.rejoin_fast_path();
    }

    /// The latest position of something that has happened by `now`, or by the time `until` if that
    /// is later.
    fn position_by(until: Option<u64>, now: Now) -> u64 {
        U::at(Now { time: now.time.max(until.unwrap_or(0)), ..now })
    }

    /// Whether the certain `request` is the very one that is in flight in the true trace.
    fn identity(&self, request: &Request) -> Identity {
        self.doubts.as_ref().map_or(Identity::Known, |doubts| doubts.identity(request))
    }
}
