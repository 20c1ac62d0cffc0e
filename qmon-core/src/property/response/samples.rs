//! Puts what a pairing finds into a property's memory.

use core::marker::PhantomData;

use super::measure::Measure;
use super::pairing::{Answered, Hidden, Outcomes, Request, Standing, Unknown};
use super::{OnRepeat, Repeat};
use crate::event::Now;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::summary::Point;
use crate::summary::retention::Change;
use crate::summary::retention::Retention;
use crate::summary::slack::Direction;
use crate::value::wide::{INFINITY, Wide};
use crate::verdict::cause::{Cause, Causes};

/// The `at_most` of a property that counts requests while they wait. For a maximum or a quantile, a
/// longer wait is *late*.
#[derive(Clone, Copy)]
pub(super) struct Deadline {
    /// `u64::MAX` if there is none.
    pub(super) longest: u64,
    /// A wait that passes neither that nor an `at_least`; `None` until the threshold has been read.
    pub(super) notice: Option<u64>,
    /// Whether the threshold waits for some number of samples.
    pub(super) counts: bool,
    /// A request that the last step showed to be late, and its wait.
    pub(super) missed: Option<(Request, Wide)>,
}

pub(super) struct Samples<S, M, U, R> {
    pub(super) memory: M,
    pub(super) deadline: Deadline,
    /// For a maximum that never forgets, a wait that it has reached and that is not late. The
    /// deadline is known by then, since an alarm is first checked before any event.
    record: u64,
    marker: PhantomData<(S, U, R)>,
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Samples<S, M, U, R> {
    /// Whether a repeated request makes the verdict ∞.
    pub(super) const STRICT: bool = S::INCLUDES_PENDING && matches!(R::REPEAT, Repeat::Infinite);
    /// Whether a wait that has counted can be taken back.
    pub(super) const REVOCABLE: bool =
        S::INCLUDES_PENDING && (R::CANCELS || matches!(R::REPEAT, Repeat::Restart));
    /// Whether each late request alerts, and not only the first.
    pub(super) const ALERTS_EACH: bool = S::IS_MAX && !M::FORGETS;

    pub(super) fn new(memory: M) -> Self {
        let deadline = Deadline { longest: u64::MAX, notice: None, counts: false, missed: None };
        Samples { memory, deadline, record: 0, marker: PhantomData }
    }

    /// Takes in what a gap may have held. Where requests count while they wait, its waits are among
    /// the pairing's doubts, and come when those end.
    pub(super) fn gap(&mut self, gap: &Gap<Role>, Hidden { waits, may_repeat }: Hidden, now: Now) {
        self.memory.handle(Change::LostSteps(gap.total), now);
        if Self::STRICT && may_repeat {
            let evidence = self.memory.in_gap(gap.until, now);
            evidence.summary.allow_repeat();
            evidence.causes |= Cause::Lost;
        } else if let Some(waits) = waits.filter(|_| !S::INCLUDES_PENDING) {
            let range = (U::LEAST.into(), waits.longest);
            self.memory.in_gap(gap.until, now).maybe(waits.count, range, Cause::Lost.into());
        }
    }

    #[inline]
    fn miss(&mut self, request: &Request, wait: Wide, reported: bool) {
        if !(reported && Self::ALERTS_EACH) {
            self.deadline.missed = Some((*request, wait));
            self.memory.cached_check_mut().into_iter().for_each(|guard| guard.until = 0);
        }
    }
}

impl<S: Measure, M: Retention<S>, U: Unit, R: OnRepeat> Outcomes for Samples<S, M, U, R> {
    const REPEAT_IS_FINAL: bool = Self::STRICT && !M::FORGETS;

    #[inline]
    fn least_of_note(&self) -> u64 {
        self.record
    }

    #[inline]
    fn is_late(&self, wait: u64) -> bool {
        (S::IS_MAX || S::RANKS_PENDING) && wait > self.deadline.longest
    }

    #[inline(always)]
    fn completed(&mut self, wait: u64, now: Now) {
        if Self::ALERTS_EACH && wait > self.record && wait < self.deadline.longest {
            self.record = if self.deadline.counts { 0 } else { wait };
        }
        self.memory.current(Some(Point::wait(wait)), now).sample().exact(wait.into());
    }

    fn answered(&mut self, Answered { own, longest, standing, causes }: Answered, now: Now) {
        // Where requests count while they wait, the open doubts cover any unseen one. In a maximum
        // or a sum, they cover its taking a seen one's place too.
        let (wait, longest) = match own {
            None if S::INCLUDES_PENDING => return,
            None => {
                return self.memory.current(None, now).maybe(1, (U::LEAST.into(), longest), causes);
            }
            Some(own @ (lower, upper)) if U::TIMED && upper > lower.into() => {
                let evidence = self.memory.current(None, now);
                let longest =
                    if S::INCLUDES_PENDING && !S::RANKS_PENDING { upper } else { longest };
                evidence.sample().add_blurred(own, longest, standing.unwrap_or(Standing::Unknown));
                return evidence.causes |= causes;
            }
            Some(own) if S::INCLUDES_PENDING && !S::RANKS_PENDING => own,
            Some((wait, _)) => (wait, longest),
        };
        let evidence = match standing {
            // It may prove something of earlier samples.
            Some(Standing::Mostly(_)) if S::NEVER == Some(Direction::Up) => {
                self.memory.current(None, now)
            }
            _ => self.memory.current(Some(Point::wait(wait)), now),
        };
        evidence.sample().add_doubted(wait, longest, standing.unwrap_or(Standing::Unknown));
        evidence.causes |= if longest == wait.into() { Causes::NONE } else { causes };
    }

    #[inline]
    fn ended(&mut self, request: &Request, wait: u64, reported: bool) {
        if self.is_late(wait) {
            self.miss(request, wait.into(), reported);
        }
    }

    fn repeated(&mut self, request: &Request, reported: bool, now: Now) {
        if Self::STRICT {
            self.memory.current(None, now).summary.exact(INFINITY);
            if self.is_late(u64::MAX) {
                self.miss(request, INFINITY, reported);
            }
        }
    }

    fn perhaps_repeated(&mut self, causes: Causes, now: Now) {
        if Self::STRICT {
            let evidence = self.memory.current(None, now);
            evidence.summary.allow_repeat();
            evidence.causes |= causes;
        }
    }

    fn proven(&mut self, wait: u64, told_again: bool, now: Now) {
        if S::INCLUDES_PENDING && !Self::REVOCABLE {
            self.memory.current(None, now).summary.keep_proven(wait, told_again);
            if self.is_late(wait) {
                self.miss(&Request::NONE, wait.into(), true);
            }
        }
    }

    fn closed(&mut self, waits: Unknown, until: Option<u64>, now: Now) {
        if S::INCLUDES_PENDING {
            let evidence = self.memory.in_gap(until.or(Some(now.time)), now);
            evidence.maybe(waits.count, (0, waits.longest), waits.causes);
        }
    }
}
