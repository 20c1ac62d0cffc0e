//! `on_time`: the share of the decided requests that were answered within a limit.
//!
//! Every request is decided within the limit of its start, whatever is lost. So one that cannot be
//! timed is only in doubt until then, and the doubt then leaves the window as a sample does.

use super::OnRepeat;
use super::pairing::{Answered, Outcomes, Pairing, Request, Standing};
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::unit::Time;
use crate::event::{Now, Step};
use crate::property::{Evaluator, Inspect, share};
use crate::summary::retention::{self, Retention};
use crate::summary::{Share, Side, Small};
use crate::value::Ext;
use crate::value::wide::Wide;
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{self, Guarantee};

const PUNCTUAL: Side = Side::Both;
const LATE: Side = Side::Whole;
const EITHER: (Wide, Wide) = (LATE as Wide, PUNCTUAL as Wide);

/// Up to `count` requests that are decided, one way or the other, by the time `until`.
#[derive(Clone, Copy, Debug, Default)]
struct Undecided {
    count: u64,
    until: u64,
    causes: Causes,
}

impl Undecided {
    fn add(&mut self, other: Undecided) {
        self.count = self.count.saturating_add(other.count);
        (self.until, self.causes) = (self.until.max(other.until), self.causes | other.causes);
    }
}

struct Decisions<M> {
    memory: M,
    limit: u64,
    /// Where the memory has got to.
    now: Now,
    /// The first takes no more, so that it ends even while the trouble goes on.
    open: [Undecided; 2],
    /// Those of gaps at this time, which start by the next.
    undated: Undecided,
    /// No lost step is later than this. `u64::MAX` is the next time.
    lost_until: Option<u64>,
    /// The last late request, which is at fault if the share is too low.
    culprit: Option<Request>,
}

impl<M: Retention<Share<1>>> Decisions<M> {
    fn leave_open(&mut self, undecided: Undecided) {
        self.open[usize::from(self.open[0].count > 0)].add(undecided);
    }

    /// Moves the memory to `time`, past the doubts that end before it.
    #[inline]
    fn move_to(&mut self, time: u64) {
        while self.open[0].count > 0 && self.open[0].until < time {
            let Undecided { count, until, causes } = self.open[0];
            (self.open, self.now.time) =
                ([self.open[1], Undecided::default()], self.now.time.max(until));
            self.memory.catch_up(self.now);
            self.memory.current(self.now).maybe(count, EITHER, causes);
        }
        self.now.time = self.now.time.max(time);
        self.memory.catch_up(self.now);
    }

    #[inline]
    fn decide(&mut self, side: Side, standing: Standing, causes: Causes) {
        match standing {
            Standing::Itself => self.memory.current(self.now).summary.exact(side as Wide),
            Standing::Mostly(exceptions) => {
                let evidence = self.memory.current(self.now);
                evidence.summary.suspect(side, exceptions);
                evidence.causes |= causes;
            }
            Standing::Unknown => {
                let until = self.now.time.saturating_add(self.limit);
                self.leave_open(Undecided { count: 1, until, causes });
            }
        }
    }

    fn miss(&mut self, request: &Request, mut standing: Standing, causes: Causes) {
        let deadline = request.start + self.limit;
        self.move_to(deadline);
        // In a window of steps, it may lie on either side of the lost ones.
        if M::FORGETS && !M::TIMED && self.lost_until.is_some_and(|until| deadline <= until) {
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
    #[inline]
    fn completed(&mut self, wait: u64, _: Now) {
        if wait <= self.limit {
            self.decide(PUNCTUAL, Standing::Itself, Causes::NONE);
        }
    }

    fn answered(&mut self, Answered { own, standing, causes, .. }: Answered, _: Now) {
        if let Some(standing) = standing.filter(|_| own.is_some_and(|(wait, _)| wait <= self.limit))
        {
            self.decide(PUNCTUAL, standing, causes);
        }
    }

    fn untimed(&mut self, count: u64, last: Option<u64>, cause: Cause) {
        let until = last.map_or(0, |last| last.saturating_add(self.limit));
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

/// The monitor.
pub struct OnTime<M, R> {
    pairing: Pairing<Time, R>,
    decisions: Decisions<M>,
}

impl<M: Retention<Share<1>>, R: OnRepeat> OnTime<M, R> {
    /// For a `limit` in nanoseconds. It times up to `capacity` requests at once.
    pub fn new(memory: M, limit: u64, capacity: u32) -> Self {
        let (now, open, undated, lost_until, culprit) = Default::default();
        let decisions = Decisions { memory, limit, now, open, undated, lost_until, culprit };
        OnTime { pairing: Pairing::new(capacity), decisions }
    }
}

impl<M: Retention<Share<1>>, R: OnRepeat> Evaluator for OnTime<M, R> {
    type Value = f64;
    const GUARANTEE: Guarantee = retention::guarantee::<Share<1>, M>(
        Guarantee::fluctuating(guarantee::Side::Below).with_registers(3),
    )
    .never_negative();
    const TIMED: bool = true;

    #[inline]
    fn step(&mut self, step: &Step) {
        self.advance(step.now);
        self.decisions.now.steps = step.now.steps;
        self.decisions.memory.catch_up(step.now);
        self.pairing.step(step, &mut self.decisions);
    }

    fn gap(&mut self, gap: &Gap, now: Now) {
        let decisions = &mut self.decisions;
        decisions.lost_until = decisions.lost_until.max(gap.until.or(Some(u64::MAX)));
        decisions.memory.skip(gap.total, now);
        self.pairing.gap(gap, now, decisions);
    }

    fn lost(&mut self, step: &Step) {
        self.decisions.memory.skip(1, step.now);
        self.pairing.lost(step, &mut self.decisions);
    }

    fn settle(&mut self, until: u64, now: Now) {
        self.pairing.close(Some(until), now, &mut self.decisions);
    }

    #[inline]
    fn advance(&mut self, Now { time, .. }: Now) {
        let decisions = &mut self.decisions;
        if time == decisions.now.time {
            return;
        }
        if decisions.lost_until == Some(u64::MAX) {
            let (undated, until) =
                (core::mem::take(&mut decisions.undated), time.saturating_add(decisions.limit));
            decisions.lost_until = Some(time);
            if undated.count > 0 {
                decisions.leave_open(Undecided { until, ..undated });
            }
        }
        let causes = self.pairing.causes();
        self.pairing.pass_before(time.saturating_sub(decisions.limit), |request, standing| {
            decisions.miss(request, standing, causes);
        });
        decisions.move_to(time);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<f64> {
        let Decisions { memory, open, undated, .. } = &self.decisions;
        let (mut all, mut extra) = (*undated, Share::default());
        open.iter().for_each(|&undecided| all.add(undecided));
        extra.maybe(all.count, EITHER.0, EITHER.1);
        let mut verdict =
            share::verdict((Self::GUARANTEE, memory), (Some(&extra), all.causes), now);
        verdict.limit.upper = Ext::Finite(1.0);
        verdict
    }

    #[inline]
    fn breaches(&mut self, now: Now, alarm: &mut Alarm<f64>, raise: &mut impl FnMut(Breach)) {
        alarm.check(&self.verdict(now), &mut |breach: Breach| {
            let culprit = self.decisions.culprit.filter(|_| breach.is_breach_of(false));
            raise(culprit.map_or(breach, |it| breach.by(it.key, it.provenance)));
        });
    }

    fn next_change(&self, now: Now) -> Option<u64> {
        let Decisions { memory, limit, open: [open, _], undated, .. } = &self.decisions;
        let deadline = self.pairing.next_to_pass().map(|start| start.saturating_add(*limit));
        let ends = [
            deadline,
            (open.count > 0).then_some(open.until),
            (undated.count > 0).then_some(now.time),
        ];
        ends.into_iter()
            .flatten()
            .map(|end| end.saturating_add(1))
            .chain(memory.next_change(now))
            .min()
    }

    fn expect_keys(&mut self, keys: bool) {
        self.pairing.expect_keys(keys);
    }

    fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.pairing.kept().chain(self.decisions.culprit.map(|it| it.kept(None))));
    }

    fn unmatched(&self) -> u64 {
        self.pairing.unmatched()
    }
}
