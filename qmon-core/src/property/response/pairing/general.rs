//! The general path, which takes any event in any state of a pairing.
//!
//! This file defines what an event does. The fast path and the shared table must do the same, and
//! fall back on it for every event that is not usual.

use super::Pairing;
use super::doubts::Doubts;
use super::outcomes::{Identity, IgnoreOutcomes, Outcomes};
use super::outcomes::{ProvenWait, UncertainAnswer, WaitBounds};
use super::requests::{Request, RequestEntry};
use crate::event::key::KeyKind;
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::response::{OnRepeat, Repeat};
use crate::verdict::cause::Cause;

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    /// Takes in an event of any role. `event` holds its key and position, be it a request or not.
    ///
    /// An event that is both an answer and a request answers first, so `(tick, tick)` measures from
    /// each tick to the next.
    #[inline(never)]
    pub(super) fn step_general(
        &mut self,
        role: Role,
        event: Request,
        now: Now,
        outcomes: &mut dyn Outcomes,
    ) {
        self.leave_fast_path();
        self.is_keyless &= !role.is_named() || event.key.kind == KeyKind::None;
        if role.cancels() {
            self.cancel(&event, now, outcomes);
        } else if role.is_answer() {
            self.answer(&event, now, outcomes);
        }
        if role.is_request() {
            self.request(event, now, outcomes);
        }
        self.end_doubts(None, now, outcomes);
    }

    /// Takes in an event that was lost, but whose name, key and time are known.
    ///
    /// That is all that pairing needs, so the event is paired as any other is. But the run does not
    /// count it as a step, so in steps it is one more that the present waits may hold.
    pub(crate) fn step_lost(&mut self, step: &Step, outcomes: &mut dyn Outcomes) {
        let event = Request::of::<U>(step);
        if !U::TIMED {
            self.doubts_mut().add_lost_steps(1, event.start);
        }
        self.step_general(step.role, event, step.now, outcomes);
    }

    /// Starts the wait of `request`, as far as `R` and the capacity allow.
    fn request(&mut self, request: Request, now: Now, outcomes: &mut dyn Outcomes) {
        let key = request.key;
        let mut has_alerted = false;
        let (repeat, restarts) = (self.repeat(), self.restarts());
        if self.queues() {
            // The request waits its turn, whatever else its key has.
        } else if let Some(pending) = self.certain.get_mut(key) {
            has_alerted = pending.has_alerted;
            if repeat == Repeat::Infinite {
                // The repeat makes the pending request's wait ∞, and that is its one alert.
                pending.has_alerted = true;
                if let Some(doubts) = &mut self.doubts {
                    has_alerted |= doubts.possibly_answered.claim_alert(key);
                }
            }
            outcomes.repeated(&request, has_alerted, now);
            if !restarts {
                return;
            }
            if let Some(replaced) = self.certain.take(key) {
                outcomes.abandoned(request.start - replaced.request.start, replaced.is_passed, now);
            }
        } else if let Some(doubts) = &mut self.doubts
            && doubts.may_precede(key)
        {
            // Either this request starts a wait or an earlier one goes on. In both cases the key is
            // pending from here on, so the request is certain in the sense of invariant 1.
            outcomes.possibly_repeated(doubts.causes(), now);
            if restarts && self.certain.len() < self.capacity {
                // Whatever became of the earlier request, it waits no more.
                has_alerted = doubts.possibly_answered.claim_alert(key);
                doubts.possibly_answered.take(key);
                doubts.overflow.take(key);
            } else if doubts.possibly_answered.get(key).is_some() {
                // The earlier request stays for what it proves of the longest wait. But the key has
                // one pending request at most, so the two must not both be counted.
                let (disturbs, removes) = (restarts.into(), 1);
                doubts.possibly_answered.allow_for(disturbs, removes, request.start);
            }
        }
        if self.certain.len() < self.capacity {
            self.certain.insert(request, has_alerted);
        } else {
            self.doubts_mut().add_overflow(&request);
            outcomes.unmeasured(1, Some(request.start), Cause::Capacity);
        }
    }

    /// Ends a wait as an answer does, but gives the property no sample of it.
    fn cancel(&mut self, event: &Request, now: Now, outcomes: &mut dyn Outcomes) {
        if let Some(entry) = self.certain.get(event.key)
            && self.identity(&entry.request) != Identity::Known
        {
            // The event may have cancelled an unseen request instead. The certain one leaves the
            // table all the same, and so is no longer timed.
            let cause = self.causes().iter().next().unwrap_or(Cause::Lost);
            outcomes.unmeasured(1, Some(event.start), cause);
        }
        if let Some(cancelled) = self.answer(event, now, &mut IgnoreOutcomes) {
            outcomes.abandoned(event.start - cancelled.request.start, cancelled.is_passed, now);
        }
    }

    /// Takes in an answer, and returns the request whose wait it has certainly ended, if any.
    fn answer(
        &mut self,
        answer: &Request,
        now: Now,
        outcomes: &mut dyn Outcomes,
    ) -> Option<RequestEntry> {
        let at = U::at(now);
        let mut ended = self.certain.take(answer.key);
        let mut is_matched = ended.is_some();
        let clock_error = ended.map_or(0, |entry| self.clock_error(&entry.request, answer));
        if let Some(doubts) = &mut self.doubts {
            is_matched =
                Self::answer_in_doubt(doubts, answer, &mut ended, clock_error, now, outcomes);
        } else if let Some(entry) = ended {
            let wait = at - entry.request.start;
            if clock_error == 0 {
                outcomes.completed(wait, now);
            } else {
                outcomes.answered_in_doubt(UncertainAnswer::exact(wait).widened(clock_error), now);
            }
        }
        if let Some(RequestEntry { request, has_alerted, .. }) = &ended {
            let wait = (at - request.start).saturating_sub(clock_error);
            outcomes.waited_at_least(request, wait, *has_alerted);
        }
        self.unmatched += u64::from(!is_matched);
        ended
    }

    /// Takes in an answer while there are doubts, and returns whether it has found a seen request.
    ///
    /// `ended` is the certain request that the answer has taken from the table, whose wait may be
    /// off by `clock_error`. If there is none, it is set to the possibly answered request that the
    /// answer proves to have been waiting, if any.
    fn answer_in_doubt(
        doubts: &mut Doubts,
        answer: &Request,
        ended: &mut Option<RequestEntry>,
        clock_error: u64,
        now: Now,
        outcomes: &mut dyn Outcomes,
    ) -> bool {
        let (key, at) = (answer.key, U::at(now));
        let was_certain = ended.is_some();
        // The answer may remove a possibly answered request, so keep what those prove together.
        if let Some(wait) = doubts.longest_proven_wait(at) {
            outcomes.proven(ProvenWait { wait, may_recur: true }, now);
        }
        let mut described = doubts.describe_answer(key, ended.as_ref(), at);
        if !was_certain
            && let Some(described) = &mut described
            && let Some(entry) = doubts.confirm_waiting(key, answer.provenance.letter)
        {
            let wait = at - entry.request.start;
            // In steps, the wait may hold lost ones, for which `longest` already allows.
            if U::TIMED {
                described.longest = wait.into();
            }
            described.own_wait = Some(WaitBounds { lower: wait, upper: described.longest });
            *ended = Some(entry);
        }

        let is_late = |start: u64, error: u64| {
            outcomes.is_late(at.saturating_sub(start).saturating_sub(error))
        };
        let mut raises_alert = false;
        if let Some(entry) = ended
            && is_late(entry.request.start, clock_error)
        {
            // A possibly answered request of this key may be the same request, and must not alert a
            // second time. Only in a queue is it surely another one than the certain request.
            if !(doubts.repeat == Repeat::Queue && was_certain) {
                entry.has_alerted |= doubts.possibly_answered.claim_alert(key);
            }
            raises_alert = !entry.has_alerted;
        }
        // A step raises one alert at most. If it has none yet, it may raise one that names no request.
        if !raises_alert
            && let Some(start) = doubts.possibly_answered.unalerted_since()
            && is_late(start, doubts.skew())
        {
            doubts.possibly_answered.count_anonymous_alert();
            let request = Request { start, ..Request::NONE };
            outcomes.waited_at_least(&request, at - start - doubts.skew(), false);
        }

        let is_matched = doubts.apply_answer(key, was_certain, at);
        if let Some(described) = described {
            outcomes.answered_in_doubt(described.widened(clock_error), now);
        }
        is_matched
    }
}
