//! Pairing where the clocks differ.
//!
//! Only the order of one key's events matters. If a request and its answers are alone near each
//! other, they belong together whichever is stamped first. Any other tangle leaves the requests
//! as they are, with a gap on each side that may hold the answers.

use alloc::vec::Vec;

use super::Pairing;
use super::outcomes::{Answered, Outcomes, Standing};
use super::requests::Request;
use crate::event::gap::{Gap, Keys, Missing};
use crate::event::role::Role;
use crate::event::skew::Concurrency;
use crate::event::skew::{ClockId, Clocks, NearbyEvent};
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Context;
use crate::property::Evaluator;
use crate::property::response::OnRepeat;
use crate::value::Bounds;
use crate::value::wide::Wide;
use crate::verdict::cause::{Cause, Causes};

const MOST_REUSED: usize = 64;

/// How a step is given to a pairing.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Taking {
    /// As it is, by this clock.
    Plain(ClockId),
    /// An answer that waits for its request, and so is not unmatched.
    Ahead,
    /// That request. An answer of this `role` has ended it within `longest`.
    Answered { role: Role, longest: u64 },
}

/// What the company of a step makes of it.
pub(crate) enum Placing {
    Taken(Taking),
    /// With the answers that may lie on either side of it.
    Tangled(Vec<Missing<Role>>),
}

impl Placing {
    /// Gives `step` to a property, of which `take` does what [`Pairing::take_as`] does.
    pub(crate) fn give<P: Evaluator>(
        self,
        (step, to): (&Step, &mut P),
        take: impl FnOnce(&mut P, &Step, Taking),
    ) {
        let answers = match self {
            Placing::Taken(taking) => return take(to, step, taking),
            Placing::Tangled(answers) => answers,
        };
        let keys = [step.key].into_iter().collect();
        let gap = Gap::new(u64::MAX, &answers).with_keys(Some(&keys)).until(Some(step.now.time));
        to.gap(&gap, step.now);
        if step.is(0) {
            take(to, &Step { role: Role::REQUEST, ..*step }, Taking::Plain(ClockId::ANY));
            to.gap(&gap, step.now);
        }
    }
}

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    pub(crate) fn clocks(&mut self, clocks: Clocks) {
        match clocks {
            Clocks::Differ(skew) if U::TIMED => self.skew = skew,
            Clocks::Differ(_) => {}
            Clocks::Ended(readings) => self.readings = readings.into(),
        }
    }

    /// By how much a wait from one clock to another may be off.
    #[inline]
    pub(crate) fn skew(&self) -> u64 {
        self.skew
    }

    pub(crate) fn place(
        &self,
        step: &Step,
        concurrency: &Concurrency,
        context: &Context,
    ) -> Placing {
        let (key, own) = (step.key, concurrency.clock);
        let role = |it: &NearbyEvent| context.role_of(it.letter);
        let kin = || concurrency.same_key.iter().filter(|it| role(it).is_named());
        if !step.role.is_named() || !kin().any(|it| it.is_concurrent) {
            return Placing::Taken(Taking::Plain(own));
        } else if kin().all(|it| role(it) == step.role) {
            return Placing::Taken(Taking::Plain(ClockId::ANY));
        }
        let roles = || kin().map(role).chain([step.role]);
        let answers = || roles().filter(|role| role.is_answer());
        let is_alone = roles().filter(|role| role.is_request()).count() == 1
            && answers().all(|role| !role.is_request() && Some(role) == answers().next());
        let is_doubted = self.doubts.as_ref().is_some_and(|doubts| doubts.remembers(key));
        let is_reused = self.reused.contains(&key);
        let pending = self.certain.get(key).map(|held| held.request.start);
        let rival_answers = || kin().filter(|it| it.is_concurrent && role(it) != Role::REQUEST);
        let taking = match (kin().find(|it| role(it) == Role::REQUEST), pending) {
            _ if !is_alone || is_doubted => None,
            (None, Some(_)) => None,
            (None, None) if is_reused && rival_answers().any(|it| !it.is_later) => None,
            (None, None) => {
                let ahead = rival_answers().filter(|it| !it.is_later).max_by_key(|it| it.time);
                Some(ahead.map_or(Taking::Plain(own), |it| Taking::Answered {
                    role: role(it),
                    longest: self.skew.saturating_sub(step.now.time.saturating_sub(it.time)),
                }))
            }
            (Some(request), None) if request.is_later && request.is_concurrent => {
                (!is_reused).then_some(Taking::Ahead)
            }
            (Some(request), Some(start)) if request.is_later || start != request.time => None,
            (Some(_), _) => {
                Some(Taking::Plain(rival_answers().next().map_or(own, |_| ClockId::ANY)))
            }
        };
        let missing = |role: Role| Missing::new([role.without_request()], Keys::of(key), 1);
        taking.map_or_else(|| Placing::Tangled(answers().map(missing).collect()), Placing::Taken)
    }

    pub(crate) fn take_as(&mut self, step: &Step, taking: Taking, outcomes: &mut impl Outcomes) {
        let (mut event, unmatched) = (Request::of::<U>(step), self.unmatched);
        match taking {
            Taking::Plain(clock) => event.provenance.clock = clock,
            Taking::Ahead => {}
            Taking::Answered { role, longest } => {
                return self.answered_ahead(&event, (role, longest), step.now, outcomes);
            }
        }
        let is_held = |key| {
            self.certain.get(key).is_some()
                || self.doubts.as_ref().is_some_and(|it| it.remembers(key))
        };
        if step.role == Role::REQUEST
            && !Self::QUEUE
            && is_held(step.key)
            && !self.reused.contains(&step.key)
        {
            self.reused.truncate(MOST_REUSED - 1);
            self.reused.push_front(step.key);
        }
        if step.role.is_named() {
            self.take(step.role, event, step.now, outcomes);
        }
        if let Taking::Ahead = taking {
            self.unmatched = unmatched;
        }
    }

    fn answered_ahead(
        &mut self,
        request: &Request,
        (role, own): (Role, u64),
        now: Now,
        outcomes: &mut impl Outcomes,
    ) {
        // The answer may have been a lost request's.
        let may_precede = self.doubts.as_ref().is_some_and(|it| it.may_precede(request.key));
        let standing = if may_precede { Standing::Unknown } else { self.standing(request) };
        let causes = self.causes() | Cause::Skew;
        let unknown = self.unknown(request.start).filter(|_| standing != Standing::Itself);
        if unknown.is_some() {
            outcomes.perhaps_repeated(causes, now);
        }
        if role.cancels() {
            return outcomes.abandoned(0);
        }
        let longest = unknown.map_or(0, |it| it.longest).max(own.into());
        let (own, standing) = (Some((0, own.into())), Some(standing));
        outcomes.answered(Answered { own, longest, standing, causes }, now);
    }

    /// By how much the wait from `request` to `answer` may be off.
    pub(super) fn blur(&self, request: &Request, answer: &Request) -> u64 {
        if request.provenance.clock.is(answer.provenance.clock) { 0 } else { self.skew }
    }

    /// Each certain request's wait at the position `at`, with its standing, from the oldest on.
    pub(crate) fn blurred_waits(&self, at: u64) -> impl Iterator<Item = (Bounds<u64>, Standing)> {
        let unknown =
            Bounds { lower: at.saturating_sub(self.skew), upper: at.saturating_add(self.skew) };
        self.each().map(move |request| {
            let now =
                self.readings.get(usize::from(request.provenance.clock.0)).unwrap_or(&unknown);
            (now.map(|now| now.saturating_sub(request.start)), self.standing(request))
        })
    }

    /// Whether each clock's last reading is known.
    pub(crate) fn has_ended(&self) -> bool {
        !self.readings.is_empty()
    }
}

impl Answered {
    /// Of a wait that nothing but the clocks leaves in doubt.
    pub(super) fn of(wait: u64) -> Answered {
        let (own, standing) = (Some((wait, wait.into())), Some(Standing::Itself));
        Answered { own, longest: wait.into(), standing, causes: Causes::NONE }
    }

    pub(super) fn blurred(self, by: u64) -> Answered {
        let own = self.own.map(|(lower, upper)| (lower.saturating_sub(by), upper + Wide::from(by)));
        let causes = if by > 0 { self.causes | Cause::Skew } else { self.causes };
        Answered { own, longest: own.map_or(0, |own| own.1).max(self.longest), causes, ..self }
    }
}
