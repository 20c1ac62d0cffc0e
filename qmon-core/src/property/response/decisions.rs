//! What `on_time` keeps of the requests that a pairing decides, or leaves in doubt.

use super::pairing::{Answered, Outcomes, Request, Standing};
use crate::event::Now;
use crate::summary::retention::Retention;
use crate::summary::{Share, Side, Small};
use crate::value::wide::Wide;
use crate::verdict::cause::{Cause, Causes};

pub(super) const PUNCTUAL: Side = Side::Both;
pub(super) const LATE: Side = Side::Whole;
pub(super) const EITHER: (Wide, Wide) = (LATE as Wide, PUNCTUAL as Wide);

/// Up to `count` requests that are decided, one way or the other, by the time `until`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Undecided {
    pub(super) count: u64,
    pub(super) until: u64,
    pub(super) causes: Causes,
}

impl Undecided {
    pub(super) fn add(&mut self, other: Undecided) {
        self.count = self.count.saturating_add(other.count);
        (self.until, self.causes) = (self.until.max(other.until), self.causes | other.causes);
    }
}

pub(super) struct Decisions<M> {
    pub(super) memory: M,
    pub(super) limit: u64,
    /// A request is passed as late only this long after that.
    pub(super) skew: u64,
    /// Where the memory has got to.
    pub(super) now: Now,
    /// The first takes no more, so that it ends even while the trouble goes on.
    pub(super) open: [Undecided; 2],
    /// Those of gaps at this time, which start by the next.
    pub(super) undated: Undecided,
    /// No lost step is later than this. `u64::MAX` is the next time.
    pub(super) lost_until: Option<u64>,
    /// The last late request, which is at fault if the share is too low.
    pub(super) culprit: Option<Request>,
}

impl<M: Retention<Share<1>>> Decisions<M> {
    /// The longest wait by the stamps that may be on time.
    #[inline]
    pub(super) fn patience(&self) -> u64 {
        self.limit.saturating_add(self.skew)
    }

    /// Takes in a decision that may have been made, with an outcome between these.
    pub(super) fn blur(&mut self, sides: (Wide, Wide)) {
        self.memory.current(None, self.now).maybe(1, sides, Cause::Skew.into());
    }

    pub(super) fn leave_open(&mut self, undecided: Undecided) {
        self.open[usize::from(self.open[0].count > 0)].add(undecided);
    }

    /// The gaps with no date have ended by `time`.
    #[cold]
    pub(super) fn date(&mut self, time: u64) {
        let (undated, until) =
            (core::mem::take(&mut self.undated), time.saturating_add(self.patience()));
        self.lost_until = Some(time);
        if undated.count > 0 {
            self.leave_open(Undecided { until, ..undated });
        }
    }

    /// Moves the memory to `time`, past the doubts that end before it.
    #[inline]
    pub(super) fn move_to(&mut self, time: u64) {
        if self.open[0].count > 0 {
            self.close_before(time);
        }
        self.now.time = self.now.time.max(time);
        self.memory.catch_up(self.now);
    }

    #[cold]
    pub(super) fn close_before(&mut self, time: u64) {
        while self.open[0].count > 0 && self.open[0].until < time {
            let Undecided { count, until, causes } = self.open[0];
            (self.open, self.now.time) =
                ([self.open[1], Undecided::default()], self.now.time.max(until));
            self.memory.catch_up(self.now);
            self.memory.current(None, self.now).maybe(count, EITHER, causes);
        }
    }

    #[inline(always)]
    pub(super) fn decide(&mut self, side: Side, standing: Standing, causes: Causes) {
        match standing {
            Standing::Itself => {
                self.memory.current(Some(side.point()), self.now).summary.exact(side as Wide)
            }
            Standing::Mostly(exceptions) => {
                let evidence = self.memory.current(None, self.now);
                evidence.summary.suspect(side, exceptions);
                evidence.causes |= causes;
            }
            Standing::Unknown => {
                let until = self.now.time.saturating_add(self.patience());
                self.leave_open(Undecided { count: 1, until, causes });
            }
        }
    }

    pub(super) fn miss(&mut self, request: &Request, mut standing: Standing, causes: Causes) {
        let deadline = request.start + self.limit;
        self.move_to(deadline);
        // In a window of steps, it may lie on either side of the lost ones.
        if M::COUNTS_STEPS
            && (self.skew > 0 || self.lost_until.is_some_and(|until| deadline <= until))
        {
            standing = Standing::Unknown;
        }
        self.culprit = Some(*request);
        self.decide(
            LATE,
            standing,
            if causes == Causes::NONE { Cause::Lost.into() } else { causes },
        );
    }
}

impl<M: Retention<Share<1>>> Outcomes for Decisions<M> {
    #[inline(always)]
    fn completed(&mut self, wait: u64, _: Now) {
        if wait <= self.limit {
            self.decide(PUNCTUAL, Standing::Itself, Causes::NONE);
        } else if wait <= self.patience() {
            self.decide(LATE, Standing::Itself, Causes::NONE);
        }
    }

    fn answered(&mut self, Answered { own, standing, causes, .. }: Answered, _: Now) {
        let (Some(standing), Some((lower, upper))) = (standing, own) else { return };
        if upper <= self.limit.into() {
            self.decide(PUNCTUAL, standing, causes);
        } else if upper == lower.into() && lower <= self.patience() {
            self.decide(LATE, standing, causes);
        } else if lower <= self.limit {
            self.blur(EITHER);
        }
    }

    fn abandoned(&mut self, wait: u64) {
        if wait.saturating_add(self.skew) > self.limit && self.skew > 0 {
            self.blur((EITHER.0, EITHER.0));
        }
    }

    fn untimed(&mut self, count: u64, last: Option<u64>, cause: Cause) {
        let until = last.map_or(0, |last| last.saturating_add(self.patience()));
        let undecided = Undecided { count, until, causes: cause.into() };
        match last {
            _ if count == 0 => {}
            None => self.undated.add(undecided),
            // Otherwise it has been decided already.
            Some(_) if until >= self.now.time => self.leave_open(undecided),
            Some(_) => {}
        }
    }
}
