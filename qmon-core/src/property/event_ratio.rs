//! `share(part, whole)`: the number of events that one argument names, over the number that the
//! other names.

use super::order::Commutes;
use super::{Context, Evaluator, Inspect, KeptEvent, Schedule, Shardable, handle_by_default};
use crate::alert::alarm::{Alarm, Breach, Limit};
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::summary::lifespan::Lifespan;
use crate::summary::retention::{Change, Readout, Retention, RetentionExt};
use crate::summary::{CopySummary, CountRatio, RatioSide, with_threshold};
use crate::value::wide::Wide;
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};
use crate::value::{Bounds, Ext, Number};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Side};
use crate::verdict::{Maturity, Verdict};

/// Which counts the events of each role add to. Argument 0 names the part, and argument 1 the
/// whole.
const SIDES: [(Role, RatioSide); 3] = [
    (Role::from_bits(0b01), RatioSide::Part),
    (Role::from_bits(0b10), RatioSide::Whole),
    (Role::from_bits(0b11), RatioSide::Both),
];

/// Samples that count in a verdict, but are not in the memory.
pub(super) struct ExtraSamples<'a, const EMPTY: u8> {
    /// The summary of the samples, or `None` if there are none.
    pub(super) summary: Option<&'a CountRatio<EMPTY>>,
    /// Why the samples are in doubt.
    pub(super) causes: Causes,
}

/// The verdict on the ratio of the samples in `memory` together with those of `extra`. `on_time`
/// uses this too.
#[inline]
pub(super) fn verdict<const EMPTY: u8, M: Retention<CountRatio<EMPTY>>>(
    guarantee: Guarantee,
    memory: &M,
    extra: ExtraSamples<EMPTY>,
) -> Verdict<f64> {
    let Readout { estimate, causes, is_full, .. } = memory.read(extra.summary);
    let bounds = f64::bounds(estimate.lower, estimate.upper);
    let mut verdict = Verdict::measured(guarantee, bounds, causes | extra.causes);
    verdict.tally = estimate.tally;
    verdict.sampling = estimate.samples.map(Into::into);
    verdict.limit.lower = Ext::Finite(0.0);
    if is_full {
        verdict.maturity = Maturity::Full;
    }
    verdict
}

/// The evaluator of `share`, with the memory `M`. The ratio is 0 while the whole has had no event.
#[derive(Debug)]
pub struct EventRatio<M> {
    memory: M,
    /// The last event of the part. An alert names it as the event at fault if the ratio is too
    /// high.
    last_of_part: Option<KeptEvent>,
}

impl<M> EventRatio<M> {
    /// Starts from an empty memory.
    pub fn new(memory: M) -> Self {
        EventRatio { memory, last_of_part: None }
    }
}

#[inline(always)]
const fn guarantee(lifespan: Lifespan) -> Guarantee {
    lifespan.guarantee(Guarantee::fluctuating(Side::Above).with_registers(2)).never_negative()
}

impl<M: Retention<CountRatio<0>>> Evaluator for EventRatio<M> {
    type Value = f64;
    const GUARANTEE: Guarantee = guarantee(M::LIFESPAN);
    const TIMED: bool = M::LIFESPAN.is_timed();
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        guarantee(self.memory.lifespan())
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        self.memory.catch_up(step.now);
        if let Some((_, side)) = SIDES.into_iter().find(|&(role, _)| role == step.role) {
            self.memory
                .current(Some(side.sample_value()), step.now)
                .summary
                .add_exact(side as Wide);
        }
        if step.is(0) {
            self.last_of_part = Some(KeptEvent::of(step));
        }
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        match *message {
            Message::Clocks(clocks) => {
                self.memory.handle(Change::Clocks { clocks, delays: 0 }, context.now)
            }
            Message::UnderSkew(ref step, _) => {
                handle_by_default(self, message, context);
                self.memory.catch_up(step.now);
            }
            _ => handle_by_default(self, message, context),
        }
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        if self.memory.lifespan().counts_steps() {
            Commutes::InClass(role)
        } else {
            Commutes::Always
        }
    }

    fn counts_steps(&self) -> bool {
        self.memory.lifespan().counts_steps()
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.memory.handle(Change::LostSteps(gap.total), now);
        for (role, side) in SIDES {
            let lost = self.memory.new_losses(gap, |lost| lost == role);
            let side = side as Wide;
            if lost > 0 {
                self.memory.in_gap(gap.until, now).add_possible(
                    lost,
                    Bounds::point(side),
                    Cause::Lost.into(),
                );
            }
        }
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        self.memory.catch_up(now);
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<f64> {
        let extra = ExtraSamples { summary: None, causes: Causes::NONE };
        verdict(self.guarantee(), &self.memory, extra)
    }

    #[inline(always)]
    fn may_alert(&self, _: Now, _: &Alarm<f64>) -> bool {
        self.memory.needs_check(0)
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<f64>, raise: &mut impl FnMut(Breach)) {
        if self.memory.needs_check(0) {
            let verdict = self.verdict(now);
            with_threshold::check(&mut self.memory, &verdict, alarm, &mut |breach: Breach| {
                let at_fault = self.last_of_part.filter(|_| breach.is_breach_of(Limit::AtMost));
                raise(KeptEvent::blame(at_fault, breach));
            });
        }
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        Schedule::at(self.memory.next_change(now), self.memory.lifespan().min_stay())
    }

    fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.last_of_part.into_iter());
    }
}

impl<M: Retention<CountRatio<0>>> Shardable for EventRatio<M> {
    #[cfg(feature = "split")]
    fn export(&self, _: Now, out: &mut ShardWriter) {
        out.put(&self.memory.shard_panes());
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [ShardReader]) -> Option<()> {
        self.memory
            .handle(Change::Merged(crate::summary::retention::read_shard_panes(shards)?), now);
        Some(())
    }
}
