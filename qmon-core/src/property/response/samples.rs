//! Puts the waits that a pairing finds into the memory of a `Response`.
//!
//! A wait that is in doubt must be allowed for exactly once. If pending requests count, it is read
//! from the pairing while its doubt lasts, and enters the memory when the doubt ends. If they do not,
//! it enters the memory at each gap or answer that may have ended it.

use core::marker::PhantomData;

use super::measure::Measure;
use super::pairing::{HiddenInGap, Identity, Outcomes, ProvenWait, Request};
use super::pairing::{UncertainAnswer, UncertainWaits};
use super::{OnRepeat, Repeat};
use crate::event::Now;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::summary::SampleValue;
use crate::summary::retention::{Change, Retention};
use crate::summary::slack::Direction;
use crate::value::Bounds;
use crate::value::wide::{INFINITY, Wide};
use crate::verdict::cause::{Cause, Causes};

/// What a property's threshold means for single requests. It is read from the alarm at the first
/// check, which comes before any event.
#[derive(Clone, Copy)]
pub(super) struct Deadline {
    /// The `at_most` of a property that counts pending requests, as a wait, or else `u64::MAX`. For a
    /// maximum or a quantile, a longer wait is *late*.
    pub(super) limit: u64,
    /// The longest wait that neither passes `limit` nor reaches an `at_least`. No new request can
    /// change the alarm by waiting for less. It is `None` until the threshold has been read.
    pub(super) min_delay: Option<u64>,
    /// Whether the threshold has `min_samples`.
    pub(super) has_min_samples: bool,
    /// Whether the threshold has an `at_least`, and the verdict can fall below it.
    pub(super) can_be_too_low: bool,
    /// A request that the last step showed to be late. The next check takes it, unless its sample is
    /// still held back.
    pub(super) missed: Option<MissedDeadline>,
}

/// A late request, and how long it has at least waited.
#[derive(Clone, Copy)]
pub(super) struct MissedDeadline {
    pub(super) request: Request,
    pub(super) wait: Wide,
}

/// The part of a `Response` that receives its pairing's [`Outcomes`].
pub(super) struct WaitSamples<S, M, U, R> {
    pub(super) memory: M,
    pub(super) deadline: Deadline,
    /// For a maximum that never forgets, a wait that it has reached and that is not late, so that no
    /// shorter one matters. It stays 0 for any other measure, and if samples must be counted.
    longest_seen: u64,
    /// By how many nanoseconds a wait may be off. It is 0 in steps.
    pub(super) skew: u64,
    pub(super) on_repeat: R,
    marker: PhantomData<(S, U)>,
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> WaitSamples<S, M, U, R> {
    pub(super) fn new(memory: M, on_repeat: R) -> Self {
        let deadline = Deadline {
            limit: u64::MAX,
            min_delay: None,
            has_min_samples: false,
            can_be_too_low: false,
            missed: None,
        };
        WaitSamples { memory, deadline, longest_seen: 0, skew: 0, on_repeat, marker: PhantomData }
    }

    /// Whether a repeated request makes the verdict ∞.
    #[inline(always)]
    pub(super) fn repeat_is_infinite(&self) -> bool {
        S::INCLUDES_PENDING && self.on_repeat.get().repeat == Repeat::Infinite
    }

    /// Whether each late request can raise an alert of its own, and not only the first.
    #[inline(always)]
    pub(super) fn alerts_each(&self) -> bool {
        S::IS_MAX && !self.memory.lifespan().forgets()
    }

    /// Takes in a gap, with what the pairing says may have happened within it.
    pub(super) fn gap(&mut self, gap: &Gap<Role>, hidden: HiddenInGap, now: Now) {
        self.memory.handle(Change::LostSteps(gap.total), now);
        if self.repeat_is_infinite() && hidden.may_repeat {
            let sample_set = self.memory.in_gap(gap.until, now);
            sample_set.summary.allow_repeat();
            sample_set.causes |= Cause::Lost;
        } else if !S::INCLUDES_PENDING
            && let Some(waits) = hidden.waits
        {
            let range = Bounds { lower: U::LEAST.into(), upper: waits.longest };
            self.memory.in_gap(gap.until, now).add_possible(waits.count, range, Cause::Lost.into());
        }
    }

    /// Has the alarm checked after this step, for a late `request` that its alert can name.
    #[inline]
    fn miss_deadline(&mut self, request: &Request, wait: Wide, has_alerted: bool) {
        if !(has_alerted && self.alerts_each()) {
            self.deadline.missed = Some(MissedDeadline { request: *request, wait });
            if let Some(cache) = self.memory.cached_check_mut() {
                cache.until = 0;
            }
        }
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Outcomes for WaitSamples<S, M, U, R> {
    #[inline(always)]
    fn repeat_is_final(&self) -> bool {
        self.repeat_is_infinite() && !self.memory.lifespan().forgets()
    }

    fn has_window_of_steps(&self) -> bool {
        self.memory.lifespan().counts_steps()
    }

    #[inline]
    fn shortest_relevant_wait(&self) -> u64 {
        self.longest_seen
    }

    #[inline]
    fn is_late(&self, wait: u64) -> bool {
        (S::IS_MAX || S::RANKS_PENDING) && wait > self.deadline.limit
    }

    #[inline(always)]
    fn completed(&mut self, wait: u64, now: Now) {
        if self.alerts_each() && wait > self.longest_seen && wait < self.deadline.limit {
            self.longest_seen = if self.deadline.has_min_samples { 0 } else { wait };
        }
        self.memory.current(Some(SampleValue::wait(wait)), now).sample().add_exact(wait.into());
    }

    fn answered_in_doubt(&mut self, answer: UncertainAnswer, now: Now) {
        let UncertainAnswer { own_wait, longest, identity, causes } = answer;
        let Some(wait) = own_wait else {
            // If pending requests count, the doubts already allow for the unseen request.
            if !S::INCLUDES_PENDING {
                let range = Bounds { lower: U::LEAST.into(), upper: longest };
                self.memory.current(None, now).add_possible(1, range, causes);
            }
            return;
        };
        let identity = identity.unwrap_or(Identity::Unknown);
        // For a maximum or a sum, the doubts also allow for an unseen request that has taken this
        // one's place, so the sample need cover only the request's own wait.
        let longest = if S::INCLUDES_PENDING && !S::RANKS_PENDING { wait.upper } else { longest };
        if U::TIMED && !wait.is_exact() {
            let sample_set = self.memory.current(None, now);
            sample_set.sample().add_under_skew(wait, longest, identity);
            sample_set.causes |= causes;
            return;
        }
        // For a minimum, one more possible exception can prove that an earlier sample was none. That
        // moves the bounds by more than this sample does, so the cached check must be dropped.
        let may_prove_more = matches!(identity, Identity::KnownExceptFor(_))
            && S::CANNOT_MOVE == Some(Direction::Up);
        let sample = (!may_prove_more).then(|| SampleValue::wait(wait.lower));
        let sample_set = self.memory.current(sample, now);
        sample_set.sample().add_in_doubt(wait.lower, longest, identity);
        if longest != wait.lower.into() {
            sample_set.causes |= causes;
        }
    }

    #[inline]
    fn waited_at_least(&mut self, request: &Request, wait: u64, has_alerted: bool) {
        if self.is_late(wait) {
            self.miss_deadline(request, wait.into(), has_alerted);
        }
    }

    fn abandoned(&mut self, wait: u64, _: bool, now: Now) {
        if S::INCLUDES_PENDING && self.skew > 0 {
            self.memory.handle(Change::Withdrawn(Wide::from(wait) + Wide::from(self.skew)), now);
        }
    }

    fn repeated(&mut self, request: &Request, has_alerted: bool, now: Now) {
        if self.repeat_is_infinite() {
            self.memory.current(None, now).summary.add_exact(INFINITY);
            if self.is_late(u64::MAX) {
                self.miss_deadline(request, INFINITY, has_alerted);
            }
        }
    }

    fn possibly_repeated(&mut self, causes: Causes, now: Now) {
        if self.repeat_is_infinite() {
            let sample_set = self.memory.current(None, now);
            sample_set.summary.allow_repeat();
            sample_set.causes |= causes;
        }
    }

    fn proven(&mut self, proven: ProvenWait, now: Now) {
        // A wait that a lost event may have taken back proves nothing.
        if S::INCLUDES_PENDING && !self.on_repeat.get().revokes_waits() {
            self.memory.current(None, now).summary.add_proven(proven);
            if self.is_late(proven.wait) {
                // Where each late request alerts, the pairing raises this one's alert itself.
                self.miss_deadline(&Request::NONE, proven.wait.into(), true);
            }
        }
    }

    fn doubt_ended(&mut self, waits: UncertainWaits, until: Option<u64>, now: Now) {
        if S::INCLUDES_PENDING {
            let sample_set = self.memory.in_gap(until.or(Some(now.time)), now);
            sample_set.add_possible(
                waits.count,
                Bounds { lower: 0, upper: waits.longest },
                waits.causes,
            );
        }
    }
}
