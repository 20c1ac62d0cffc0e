//! Pairing in time where the clocks differ.
//!
//! Skew harms a pairing in two ways.
//!
//! **A wait may be off.** If one clock has stamped the request and another the answer, the true wait
//! is within the skew of the difference of the stamps. With one clock at both ends it is exact.
//!
//! **The order may be wrong.** Events arrive in the order of their stamps, so an answer can arrive
//! before its request. Keys are paired independently, so only the order among the events of one key
//! matters, and each step comes with the events of its key that are stamped near it.
//! [`Pairing::place`] sorts it into one of these cases:
//!
//! | The events in `Concurrency::same_key` | Why the bounds hold | The step is given |
//! |---|---|---|
//! | none is concurrent | the stamps give the true order | as it is |
//! | all have the step's role | any order pairs alike, but another may be the one that counts | with an unknown clock |
//! | one request and its answers, and the key has never had two requests at once | they are taken to belong together, whichever is stamped first | as it is, or as a [`Matching`] says |
//! | anything else | a gap allows for its answers in any order | as a [`Placement::Conflict`] |
//!
//! For example, with a skew of 10, an answer stamped 100 and its request stamped 103 make one wait
//! of 0 to 7. The answer is given first and finds nothing. The request then completes the wait at
//! once, and never enters the table.
//!
//! The third case is an assumption and not a proof: an answer that is concurrent with the only
//! request of its key is taken to answer that request. It would be wrong of a stray answer.

use alloc::vec::Vec;

use super::Pairing;
use super::outcomes::{Identity, Outcomes, UncertainAnswer, WaitBounds};
use super::requests::Request;
use crate::event::gap::{Keys, Missing};
use crate::event::key::Key;
use crate::event::role::Role;
use crate::event::skew::{ClockId, Clocks, Concurrency, NearbyEvent};
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Context;
use crate::property::response::OnRepeat;
use crate::value::Bounds;
use crate::verdict::cause::Cause;

/// How many keys are remembered as having had two requests at once.
const MAX_REUSED_KEYS: usize = 64;

/// How a step under skew is paired, when it is known which request and answer belong together.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Matching {
    /// The step is paired in the order of the stamps, as if this clock had stamped it. With
    /// [`ClockId::ANY`], its wait is widened by the skew whatever the clock at the other end.
    InOrder(ClockId),
    /// The step is an answer that is stamped before its request. It finds no certain request, but is
    /// not counted as unmatched.
    AnswerBeforeRequest,
    /// The step is a request whose answer has come already.
    RequestAfterAnswer {
        /// The answer's role, which says whether it cancels the wait.
        answer: Role,
        /// The longest that the true wait can have been, in nanoseconds.
        longest: u64,
    },
}

/// What the concurrent events of its key make of a step.
pub(crate) enum Placement {
    /// The step can be given to [`Pairing::step_as`].
    Matched(Matching),
    /// The pairing depends on an order that is not known. These answers, among which is the step if
    /// it is one, may lie on either side of the step's request.
    Conflict(Vec<Missing<Role>>),
}

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    /// Takes in what is known of the clocks.
    pub(crate) fn set_clocks(&mut self, clocks: Clocks) {
        match clocks {
            _ if !U::TIMED => {}
            Clocks::Differ(skew) => self.skew = skew,
            Clocks::Ended(readings) => self.final_readings = readings.into(),
        }
    }

    /// By how many nanoseconds a wait from one clock to another may be off. It is 0 in steps.
    #[inline]
    pub(crate) fn skew(&self) -> u64 {
        self.skew
    }

    /// Whether the trace has ended, so that each clock's last reading is known.
    pub(crate) fn has_ended(&self) -> bool {
        !self.final_readings.is_empty()
    }

    /// Decides how `step` can be paired, by the table at the top of this file.
    pub(crate) fn place(
        &self,
        step: &Step,
        concurrency: &Concurrency,
        context: &Context,
    ) -> Placement {
        let role_of = |event: &NearbyEvent| context.role_of(event.letter);
        let nearby = || concurrency.same_key.iter().filter(|event| role_of(event).is_named());
        if !step.role.is_named() || !nearby().any(|event| event.is_concurrent) {
            return Placement::Matched(Matching::InOrder(concurrency.clock));
        }
        if nearby().all(|event| role_of(event) == step.role) {
            return Placement::Matched(Matching::InOrder(ClockId::ANY));
        }
        let roles = || nearby().map(role_of).chain([step.role]);
        let answers = || roles().filter(|role| role.is_answer());
        // Answers of different roles could end the wait differently, since one may cancel it.
        let is_one_exchange = roles().filter(|role| role.is_request()).count() == 1
            && answers().all(|role| !role.is_request() && Some(role) == answers().next());
        // The answer may be a spare one, left by two earlier requests that the pairing took for one.
        let may_have_spare_answer = self.reused_keys.contains(&step.key);
        if is_one_exchange
            && !may_have_spare_answer
            && !self.may_hold_in_passing_doubt(step.key)
            && let Some(matching) = self.match_exchange(step, concurrency, context)
        {
            return Placement::Matched(matching);
        }
        let letters = nearby().map(|event| event.letter).chain([step.provenance.letter]);
        let missing = |letter| {
            let role = context.role_of(letter).without_request();
            role.is_answer().then(|| Missing::one(letter, role, Keys::of(step.key)))
        };
        Placement::Conflict(letters.filter_map(missing).collect())
    }

    /// Pairs `step`, given that it and the nearby events of its key are one request and some answers.
    /// Returns `None` if one of the answers may be to an earlier request instead.
    fn match_exchange(
        &self,
        step: &Step,
        concurrency: &Concurrency,
        context: &Context,
    ) -> Option<Matching> {
        let role_of = |event: &NearbyEvent| context.role_of(event.letter);
        let nearby = || concurrency.same_key.iter().filter(|event| role_of(event).is_named());
        let mut concurrent_answers =
            nearby().filter(|event| event.is_concurrent && role_of(event) != Role::REQUEST);
        let pending_start = self.certain.get(step.key).map(|entry| entry.request.start);

        let Some(request) = nearby().find(|event| role_of(event) == Role::REQUEST) else {
            // The step is the request.
            if pending_start.is_some() {
                return None;
            }
            let earlier_answers = concurrent_answers.filter(|answer| !answer.is_later());
            let Some(answer) = earlier_answers.max_by_key(|answer| answer.time) else {
                return Some(Matching::InOrder(concurrency.clock));
            };
            // The answer's clock is behind by the skew at most, and this much of that is used up.
            let longest = self.skew.saturating_sub(step.now.time.saturating_sub(answer.time));
            return Some(Matching::RequestAfterAnswer { answer: role_of(answer), longest });
        };
        // The step is an answer.
        match pending_start {
            None if request.is_later() && request.is_concurrent => {
                Some(Matching::AnswerBeforeRequest)
            }
            // The pending request is not the nearby one, so the key has two.
            Some(start) if request.is_later() || start != request.time => None,
            // Another answer may truly have come first and ended the wait.
            _ if concurrent_answers.next().is_some() => Some(Matching::InOrder(ClockId::ANY)),
            _ => Some(Matching::InOrder(concurrency.clock)),
        }
    }

    /// Whether a request of `key` may be in flight in a doubt that can end. A wrong match would
    /// outlast that doubt, and so must not be risked.
    fn may_hold_in_passing_doubt(&self, key: Key) -> bool {
        self.doubts.as_ref().is_some_and(|doubts| doubts.may_hold_for_a_while(key))
    }

    /// Takes in a step in the way that [`place`](Self::place) has decided.
    pub(crate) fn step_as(
        &mut self,
        step: &Step,
        matching: Matching,
        outcomes: &mut impl Outcomes,
    ) {
        let mut event = Request::of::<U>(step);
        match matching {
            Matching::InOrder(clock) => event.provenance.clock = clock,
            Matching::AnswerBeforeRequest => {}
            Matching::RequestAfterAnswer { answer, longest } => {
                return self.request_after_answer(&event, answer, longest, step.now, outcomes);
            }
        }
        if step.role == Role::REQUEST {
            self.note_if_reused(step.key);
        }
        let unmatched_before = self.unmatched;
        if step.role.is_named() {
            self.step_general(step.role, event, step.now, outcomes);
        }
        if let Matching::AnswerBeforeRequest = matching {
            self.unmatched = unmatched_before;
        }
    }

    /// Remembers the `key` of a new request, if an earlier request of that key may be in flight.
    fn note_if_reused(&mut self, key: Key) {
        let may_be_pending = self.certain.get(key).is_some() || self.may_hold_in_passing_doubt(key);
        if may_be_pending {
            self.note_reused(key);
        }
    }

    /// Remembers that `key` may have had two requests at once.
    pub(super) fn note_reused(&mut self, key: Key) {
        if !self.reused_keys.contains(&key) {
            self.reused_keys.truncate(MAX_REUSED_KEYS - 1);
            self.reused_keys.push_front(key);
        }
    }

    /// Completes the wait of a request whose `answer` has come already. It lasted from 0 to `longest`
    /// nanoseconds.
    fn request_after_answer(
        &mut self,
        request: &Request,
        answer: Role,
        longest: u64,
        now: Now,
        outcomes: &mut impl Outcomes,
    ) {
        // If a lost request may have had this key, the answer may have been to that one.
        let may_precede = self.doubts.as_ref().is_some_and(|it| it.may_precede(request.key));
        let identity = if may_precede { Identity::Unknown } else { Identity::Known };
        let causes = self.causes() | Cause::Skew;
        let earlier_waits = self.uncertain_waits(request.start).filter(|_| may_precede);
        if earlier_waits.is_some() {
            outcomes.possibly_repeated(causes, now);
        }
        if answer.cancels() {
            return outcomes.abandoned(0, false, now);
        }
        let answer = UncertainAnswer {
            own_wait: Some(WaitBounds { lower: 0, upper: longest.into() }),
            longest: earlier_waits.map_or(0, |waits| waits.longest).max(longest.into()),
            identity: Some(identity),
            causes,
        };
        outcomes.answered_in_doubt(answer, now);
    }

    /// By how many nanoseconds the wait from `request` to `answer` may be off.
    pub(super) fn clock_error(&self, request: &Request, answer: &Request) -> u64 {
        if request.provenance.clock.is(answer.provenance.clock) { 0 } else { self.skew }
    }

    /// Bounds on the wait of `request` at the time `at`.
    ///
    /// A wait is measured on the request's own clock. That reads within the skew of `at`, and is
    /// known more closely once the trace has ended.
    pub(super) fn wait_under_skew(&self, request: &Request, at: u64) -> Bounds<u64> {
        let any_clock =
            Bounds { lower: at.saturating_sub(self.skew), upper: at.saturating_add(self.skew) };
        let clock = usize::from(request.provenance.clock.0);
        let reading = self.final_readings.get(clock).unwrap_or(&any_clock);
        reading.map(|time| time.saturating_sub(request.start))
    }

    /// Bounds on each certain request's wait at the time `at`, oldest first.
    pub(crate) fn each_wait_under_skew(
        &self,
        at: u64,
    ) -> impl Iterator<Item = (Bounds<u64>, Identity)> {
        let wait = move |request| (self.wait_under_skew(request, at), self.identity(request));
        self.certain_requests().map(wait)
    }
}
