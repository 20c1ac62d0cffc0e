//! `on_time`: the share of the decided requests that were answered within a limit.
//!
//! Every request is decided within the limit of its start, whatever is lost. So one that cannot be
//! timed is only in doubt until then, and the doubt then leaves the window as a sample does.

use super::pairing::{Answered, Members, Outcomes, Pairing, Request, Standing, Table, Young};
use super::{OnRepeat, Paired};
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::skew::Clocks;
use crate::event::unit::Time;
use crate::event::{Now, Step};
use crate::property::among::{Affinity, Among};
use crate::property::{Evaluator, Inspect, earlier, share};
use crate::summary::retention::{self, Retention};
use crate::summary::{Share, Side, Small, guarded};
use crate::value::wide::Wide;
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};
use crate::value::{Bounds, Ext};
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
    /// A request is passed as late only this long after that.
    skew: u64,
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
    /// The longest wait by the stamps that may be on time.
    #[inline]
    fn patience(&self) -> u64 {
        self.limit.saturating_add(self.skew)
    }

    /// Takes in a decision that may have been made, with an outcome between these.
    fn blur(&mut self, sides: (Wide, Wide)) {
        self.memory.current(self.now).maybe(1, sides, Cause::Skew.into());
    }

    fn leave_open(&mut self, undecided: Undecided) {
        self.open[usize::from(self.open[0].count > 0)].add(undecided);
    }

    /// The gaps with no date have ended by `time`.
    #[cold]
    fn date(&mut self, time: u64) {
        let (undated, until) =
            (core::mem::take(&mut self.undated), time.saturating_add(self.patience()));
        self.lost_until = Some(time);
        if undated.count > 0 {
            self.leave_open(Undecided { until, ..undated });
        }
    }

    /// Moves the memory to `time`, past the doubts that end before it.
    #[inline]
    fn move_to(&mut self, time: u64) {
        if self.open[0].count > 0 {
            self.close_before(time);
        }
        self.now.time = self.now.time.max(time);
        self.memory.catch_up(self.now);
    }

    #[cold]
    fn close_before(&mut self, time: u64) {
        while self.open[0].count > 0 && self.open[0].until < time {
            let Undecided { count, until, causes } = self.open[0];
            (self.open, self.now.time) =
                ([self.open[1], Undecided::default()], self.now.time.max(until));
            self.memory.catch_up(self.now);
            self.memory.current(self.now).maybe(count, EITHER, causes);
        }
    }

    #[inline(always)]
    fn decide(&mut self, side: Side, standing: Standing, causes: Causes) {
        match standing {
            Standing::Itself => {
                self.memory.current_for(side.point(), self.now).summary.exact(side as Wide)
            }
            Standing::Mostly(exceptions) => {
                let evidence = self.memory.current(self.now);
                evidence.summary.suspect(side, exceptions);
                evidence.causes |= causes;
            }
            Standing::Unknown => {
                let until = self.now.time.saturating_add(self.patience());
                self.leave_open(Undecided { count: 1, until, causes });
            }
        }
    }

    fn miss(&mut self, request: &Request, mut standing: Standing, causes: Causes) {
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

/// The monitor.
pub struct OnTime<M, R> {
    pairing: Pairing<Time, R>,
    decisions: Decisions<M>,
}

impl<M: Retention<Share<1>>, R: OnRepeat> OnTime<M, R> {
    /// For a `limit` in nanoseconds. It times up to `capacity` requests at once.
    pub fn new(memory: M, limit: u64, capacity: u32) -> Self {
        let (now, open, undated, lost_until, culprit) = Default::default();
        let decisions =
            Decisions { memory, limit, skew: 0, now, open, undated, lost_until, culprit };
        OnTime { pairing: Pairing::new(capacity), decisions }
    }

    /// The decisions that may have been made and are not in its memory, and why.
    #[inline]
    fn undecided(&self, now: Now) -> (Share<1>, Causes) {
        let Decisions { open, undated, .. } = &self.decisions;
        let (mut all, mut extra) = (*undated, Share::default());
        open.iter().for_each(|&undecided| all.add(undecided));
        if self.pairing.skew() > 0 {
            let (limit, late) = (self.decisions.limit, &mut extra);
            let waits = self.pairing.blurred_waits(now.time).skip(self.pairing.passed() as usize);
            let is_near = |wait: &Bounds<u64>| self.pairing.has_ended() || wait.upper > limit;
            for (wait, standing) in waits.take_while(|it| is_near(&it.0)) {
                match standing {
                    Standing::Itself if wait.lower > limit => Small::exact(late, LATE as Wide),
                    _ if wait.upper > limit => late.maybe(1, EITHER.0, EITHER.0),
                    _ => continue,
                }
                all.causes |= Cause::Skew;
            }
        }
        extra.maybe(all.count, EITHER.0, EITHER.1);
        (extra, all.causes)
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
        self.pass(step.now);
        self.pairing.step(step, &mut self.decisions);
    }

    fn clocks(&mut self, clocks: Clocks, now: Now) {
        self.pairing.clocks(clocks);
        self.decisions.skew = self.pairing.skew();
        self.decisions.memory.clocks(clocks, 1, now);
    }

    fn step_among(&mut self, step: &Step, among: &Among) {
        self.pass(step.now);
        if M::COUNTS_STEPS && among.is_uncounted {
            among.give(step, self);
        } else {
            self.pairing.place(step, among).give((step, self), |this, step, taking| {
                this.pairing.take_as(step, taking, &mut this.decisions);
            });
        }
        self.decisions.memory.catch_up(self.decisions.now);
    }

    fn affinity(&self, role: u64, _: bool) -> Affinity {
        if role == 0 { Affinity::Class(0) } else { Affinity::None }
    }

    fn counts_steps(&self) -> bool {
        M::COUNTS_STEPS
    }

    fn dismiss(&mut self, answer: &Step) {
        self.pairing.dismiss(answer, &mut self.decisions);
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

    #[inline(always)]
    fn advance(&mut self, Now { time, .. }: Now) {
        let decisions = &mut self.decisions;
        if time == decisions.now.time {
            return;
        }
        if decisions.lost_until == Some(u64::MAX) {
            decisions.date(time);
        }
        let start = time.saturating_sub(decisions.patience());
        if self.pairing.next_to_pass().is_some_and(|next| next < start) {
            let causes = self.pairing.causes();
            self.pairing
                .pass_before(start, |late, standing| decisions.miss(late, standing, causes));
        }
        decisions.move_to(time);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<f64> {
        let (extra, causes) = self.undecided(now);
        let memory = &self.decisions.memory;
        let mut verdict = share::verdict((Self::GUARANTEE, memory), (Some(&extra), causes), now);
        verdict.limit.upper = Ext::Finite(1.0);
        verdict
    }

    #[inline(always)]
    fn is_calm(&self, _: Now, _: &Alarm<f64>) -> bool {
        self.decisions.memory.is_calm(0)
    }

    fn breaches(&mut self, now: Now, alarm: &mut Alarm<f64>, raise: &mut impl FnMut(Breach)) {
        if !self.decisions.memory.is_calm(0) {
            let (verdict, Decisions { memory, culprit, .. }) =
                (self.verdict(now), &mut self.decisions);
            guarded::check(memory, (&verdict, alarm), &mut |breach: Breach| {
                let culprit = culprit.filter(|_| breach.is_breach_of(false));
                raise(culprit.map_or(breach, |it| breach.by(it.key, it.provenance)));
            });
        }
    }

    fn next_change(&self, now: Now) -> Option<u64> {
        self.next_change_beside(Young::NONE, now)
    }

    fn notice(&self) -> u64 {
        self.decisions.limit.min(M::NOTICE)
    }

    fn expect_keys(&mut self, keys: bool) {
        self.pairing.expect_keys(keys);
    }

    fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.pairing.kept().chain(self.decisions.culprit.map(|it| it.kept(None))));
    }

    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut impl Writer) {
        let ((summary, causes), mut slabs) = (self.undecided(now), self.decisions.memory.slabs());
        slabs.push(retention::Slab {
            evidence: retention::Evidence { summary, samples: Default::default(), causes },
            span: None,
        });
        out.put(&slabs);
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shares: &mut [impl Reader]) -> Option<()> {
        self.decisions.memory.absorb(retention::gather(shares)?, now);
        Some(())
    }

    fn unmatched(&self) -> u64 {
        self.pairing.unmatched()
    }
}

impl<M: Retention<Share<1>>, R: OnRepeat> Paired for OnTime<M, R> {
    fn verdict_beside(&self, _: Young, now: Now) -> Verdict<f64> {
        self.verdict(now)
    }

    #[inline(always)]
    fn is_calm_beside(&self, _: Young, now: Now, alarm: &Alarm<Self::Value>) -> bool {
        self.is_calm(now, alarm)
    }

    fn breaches_beside(
        &mut self,
        (_, now): (Young, Now),
        alarm: &mut Alarm<f64>,
        raise: &mut impl FnMut(Breach),
    ) {
        self.breaches(now, alarm, raise);
    }

    #[inline]
    fn next_change_beside(&self, young: Young, now: Now) -> Option<u64> {
        let Decisions { memory, open: [open, _], undated, .. } = &self.decisions;
        let start = self.pairing.next_to_pass().or(young.oldest().map(|oldest| oldest.start));
        let doubt = earlier(
            (open.count > 0).then_some(open.until),
            (undated.count > 0).then_some(now.time),
        );
        let end =
            earlier(start.map(|start| start.saturating_add(self.decisions.patience())), doubt);
        earlier(end.map(|end| end.saturating_add(1)), memory.next_change(now))
    }
}

impl<M: Retention<Share<1>>, R: OnRepeat> Members for OnTime<M, R> {
    #[inline(always)]
    fn pass(&mut self, now: Now) {
        self.advance(now);
        self.decisions.now.steps = now.steps;
        if !M::TIMED {
            self.decisions.memory.catch_up(now);
        }
    }

    #[inline(always)]
    fn complete(&mut self, wait: u64, now: Now) {
        self.decisions.completed(wait, now);
    }

    fn patience(&self) -> u64 {
        self.decisions.limit
    }

    fn tables(&mut self, each: &mut dyn FnMut(&mut dyn Table)) {
        each(&mut self.pairing);
    }
}
