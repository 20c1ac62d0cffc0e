//! `pending`: the requests in flight.

use super::pairing::{Ignore, Pairing, SharedEntries, Table, TableMembers};
use super::{OnRepeat, SharesTable};
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::unit::Time;
use crate::event::{Now, Step};
use crate::property::Context;
use crate::property::Schedule;
use crate::property::Shardable;
use crate::property::{Evaluator, Inspect};
use crate::value::Number;
use crate::value::wide::Wide;
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Side};
use alloc::boxed::Box;

/// Counts the requests that have no answer yet.
pub struct Pending<R> {
    /// In time, so that lost steps mean nothing to it.
    pairing: Pairing<Time, R>,
    recent: Recent,
    /// That of all shares, if it stands for them.
    merged: Option<Box<Range>>,
}

/// The fewest requests in flight, which may be negative; the most; and why those differ.
type Range = (Wide, Wide, Causes);

/// Under skew, the requests and the answers that are too recent to have surely happened.
#[derive(Clone, Copy, Debug, Default)]
struct Recent {
    /// The time, in spans as long as the skew.
    span: u64,
    /// Of the span before, and of that one.
    counts: [[u64; 2]; 2],
}

impl Recent {
    fn at(self, span: u64) -> Recent {
        let counts = match span - self.span {
            0 => self.counts,
            1 => [self.counts[1], [0; 2]],
            _ => Default::default(),
        };
        Recent { span, counts }
    }
}

impl<R: OnRepeat> Pending<R> {
    /// Tracks up to `capacity` requests at once.
    pub fn new(capacity: u32) -> Self {
        Pending { pairing: Pairing::new(capacity), recent: Recent::default(), merged: None }
    }

    /// Under skew, the time at which some recent events will surely have happened.
    fn next_change(&self, now: Now) -> Option<u64> {
        let skew = self.pairing.skew();
        let Recent { span, counts } = self.recent.at(now.time.checked_div(skew)?);
        (counts != [[0; 2]; 2]).then(|| span.saturating_add(1).saturating_mul(skew))
    }

    #[inline]
    fn range(&self, shared: SharedEntries, now: Now) -> Range {
        // While any is shared, nothing is in doubt.
        let ((fewest, most), shared) = (self.pairing.in_flight(), Wide::from(shared.count()));
        let (mut range, skew) =
            ((fewest + shared, most + shared, self.pairing.causes()), self.pairing.skew());
        if skew > 0 && !self.pairing.has_ended() {
            for [requests, answers] in self.recent.at(now.time / skew).counts {
                (range.0, range.1) =
                    (range.0 - Wide::from(requests), range.1.saturating_add(answers.into()));
                range.2 |= if requests + answers > 0 { Cause::Skew.into() } else { Causes::NONE };
            }
        }
        range
    }
}

impl<R: OnRepeat> Evaluator for Pending<R> {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Below).with_registers(1);

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        self.pairing.step(step, &mut Ignore);
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        let Message::Concurrent(step, concurrency) = message else {
            return self.pairing.handle(message, context, &mut Ignore);
        };
        self.recent = self.recent.at(step.now.time / self.pairing.skew().max(1));
        (0..2).for_each(|side| self.recent.counts[1][side] += u64::from(step.is(side)));
        self.pairing.place(step, concurrency, context).give((step, self), |this, step, taking| {
            this.pairing.take_as(step, taking, &mut Ignore);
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
        self.pairing.gap(gap, now, &mut Ignore);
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
    fn export(&self, now: Now, out: &mut impl Writer) {
        out.put(&self.range(SharedEntries::NONE, now));
    }

    #[cfg(feature = "split")]
    fn import(&mut self, _: Now, shards: &mut [impl Reader]) -> Option<()> {
        for shard in shards {
            let ((fewest, most, causes), all) =
                (shard.take::<Range>()?, self.merged.get_or_insert_default());
            **all = (all.0 + fewest, all.1.saturating_add(most), all.2 | causes);
        }
        Some(())
    }
}

impl<R: OnRepeat> SharesTable for Pending<R> {
    #[inline]
    fn verdict_with(&self, shared: SharedEntries, now: Now) -> Verdict<u64> {
        let (fewest, most, causes) =
            self.merged.as_deref().copied().unwrap_or_else(|| self.range(shared, now));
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
    fn pass(&mut self, _: Now) {}

    fn complete(&mut self, _: u64, _: Now) {}

    fn patience(&self) -> u64 {
        u64::MAX
    }

    fn tables(&mut self, each: &mut dyn FnMut(&mut dyn Table)) {
        each(&mut self.pairing);
    }
}
