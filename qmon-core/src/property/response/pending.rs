//! `pending`: the number of requests in flight.

use alloc::boxed::Box;

use super::pairing::{IgnoreOutcomes, MemberPairing, Pairing, SharedEntries, TableMembers};
use super::{OnRepeat, SharesTable, concurrent};
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::unit::Time;
use crate::event::{Now, Step};
use crate::property::{Context, Evaluator, Inspect, Schedule, Shardable};
use crate::value::wide::Wide;
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Side};

/// The property `pending`, which counts the requests that have no answer yet. `R` is the policy for a
/// repeated request.
pub struct Pending<R> {
    /// The unit is time, although no wait is read, so that lost steps put nothing in doubt.
    pairing: Pairing<Time, R>,
    outcomes: IgnoreOutcomes,
    recent: RecentEvents,
    /// The count of all shards, if this property has imported them and stands for them.
    merged: Option<Box<PendingCount>>,
}

/// Bounds on the number of requests in flight.
#[derive(Clone, Copy, Default)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
struct PendingCount {
    /// The lower bound. Under skew it may be negative, and is raised to 0 only in the verdict.
    fewest: Wide,
    most: Wide,
    /// Why the bounds differ.
    causes: Causes,
}

/// How many requests and answers are stamped within one period.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct PeriodCounts {
    requests: u64,
    answers: u64,
}

/// Under skew, the requests and the answers that are too recent to have surely happened.
///
/// Time is cut into periods as long as the skew. The present period and the one before it cover the
/// last skew, so it is enough to count the events of those two.
#[derive(Clone, Copy, Debug, Default)]
struct RecentEvents {
    /// The number of the present period, which is the time divided by the skew.
    period: u64,
    previous: PeriodCounts,
    present: PeriodCounts,
}

impl RecentEvents {
    /// The events that are still recent in `period`, which is the present one or later.
    fn in_period(self, period: u64) -> RecentEvents {
        match period - self.period {
            0 => self,
            1 => RecentEvents { period, previous: self.present, ..RecentEvents::default() },
            _ => RecentEvents { period, ..RecentEvents::default() },
        }
    }

    fn is_empty(&self) -> bool {
        self.previous == PeriodCounts::default() && self.present == PeriodCounts::default()
    }
}

impl<R: OnRepeat> Pending<R> {
    /// A property that tracks up to `capacity` requests at once.
    pub fn new(on_repeat: R, capacity: u32) -> Self {
        Pending {
            pairing: Pairing::new(on_repeat, capacity),
            outcomes: IgnoreOutcomes,
            recent: RecentEvents::default(),
            merged: None,
        }
    }

    /// Under skew, the next time at which recent events may cease to be so, if there are any.
    fn next_change(&self, now: Now) -> Option<u64> {
        let skew = self.pairing.skew();
        let recent = self.recent.in_period(now.time.checked_div(skew)?);
        (!recent.is_empty()).then(|| recent.period.saturating_add(1).saturating_mul(skew))
    }

    /// Counts the requests of the pairing and of the shared table.
    #[inline(always)]
    fn count(&self, shared: SharedEntries, now: Now) -> PendingCount {
        let Bounds { lower, upper } = self.pairing.in_flight();
        // While any request is shared nothing is in doubt, so `upper` is finite and cannot overflow.
        let shared = Wide::from(shared.count());
        let causes = self.pairing.causes();
        let mut count = PendingCount { fewest: lower + shared, most: upper + shared, causes };
        let skew = self.pairing.skew();
        if skew > 0 && !self.pairing.has_ended() {
            // A recent request may not have started yet, and a recent answer may not have come.
            let RecentEvents { previous, present, .. } = self.recent.in_period(now.time / skew);
            for PeriodCounts { requests, answers } in [previous, present] {
                count.fewest -= Wide::from(requests);
                count.most = count.most.saturating_add(answers.into());
                if requests + answers > 0 {
                    count.causes |= Cause::Skew;
                }
            }
        }
        count
    }
}

impl<R: OnRepeat> Evaluator for Pending<R> {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Below).with_registers(1);

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        self.pairing.step(step, &mut self.outcomes);
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        let Message::UnderSkew(step, concurrency) = message else {
            return self.pairing.handle(message, context, &mut self.outcomes);
        };
        self.recent = self.recent.in_period(step.now.time / self.pairing.skew().max(1));
        self.recent.present.requests += u64::from(step.role.is_request());
        self.recent.present.answers += u64::from(step.role.is_answer());
        concurrent::step(self, step, concurrency, context, |this| {
            (&mut this.pairing, &mut this.outcomes)
        });
    }

    fn counts_steps(&self) -> bool {
        false
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        Schedule::at(self.next_change(now), u64::MAX)
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.pairing.gap(gap, now, &mut self.outcomes);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<u64> {
        self.verdict_with(SharedEntries::NONE, now)
    }

    fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.pairing.kept());
    }

    fn unmatched(&self) -> u64 {
        self.pairing.unmatched()
    }
}

impl<R: OnRepeat> Shardable for Pending<R> {
    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut ShardWriter) {
        out.put(&self.count(SharedEntries::NONE, now));
    }

    #[cfg(feature = "split")]
    fn import(&mut self, _: Now, shards: &mut [ShardReader]) -> Option<()> {
        for shard in shards {
            let PendingCount { fewest, most, causes } = shard.take()?;
            let merged = self.merged.get_or_insert_default();
            merged.fewest += fewest;
            merged.most = merged.most.saturating_add(most);
            merged.causes |= causes;
        }
        Some(())
    }
}

impl<R: OnRepeat> SharesTable for Pending<R> {
    #[inline(always)]
    fn verdict_with(&self, shared: SharedEntries, now: Now) -> Verdict<u64> {
        let PendingCount { fewest, most, causes } = match &self.merged {
            Some(merged) => **merged,
            None => self.count(shared, now),
        };
        Verdict::measured(Self::GUARANTEE, u64::bounds(fewest.max(0), most), causes)
    }

    #[inline]
    fn schedule_with(&self, _: SharedEntries, now: Now) -> Schedule {
        self.schedule(now)
    }

    #[inline(always)]
    fn may_alert_with(&self, shared: SharedEntries, now: Now, alarm: &Alarm<u64>) -> bool {
        alarm.would_change(&self.verdict_with(shared, now))
    }

    fn check_with(
        &mut self,
        shared: SharedEntries,
        now: Now,
        alarm: &mut Alarm<u64>,
        raise: &mut impl FnMut(Breach),
    ) {
        alarm.check(&self.verdict_with(shared, now), raise);
    }
}

impl<R: OnRepeat> TableMembers for Pending<R> {
    fn advance_to_step(&mut self, _: Now) {}

    fn record_wait(&mut self, _: u64, _: Now) {}

    fn longest_timely_wait(&self) -> u64 {
        u64::MAX
    }

    fn for_each_pairing(&mut self, visit: &mut dyn FnMut(&mut dyn MemberPairing)) {
        visit(&mut self.pairing);
    }
}
