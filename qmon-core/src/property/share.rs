//! `share(part, whole)`: the number of events that one argument names, over the number that the
//! other names.

use super::order::Commutes;
use super::{Context, Evaluator, Inspect, KeptEvent, Schedule, Shardable, handle_by_default};
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::summary::retention::{self, Change, Readout, Retention, RetentionExt};
use crate::summary::{Share, Side, Small, with_threshold};
use crate::value::wide::Wide;
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};
use crate::value::{Ext, Number};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{self, Guarantee};
use crate::verdict::{Maturity, Verdict};

/// Which counts the events of each role add to. Argument 0 names the part, and argument 1 the
/// whole.
const SIDES: [(Role, Side); 3] = [
    (Role::from_bits(0b01), Side::Part),
    (Role::from_bits(0b10), Side::Whole),
    (Role::from_bits(0b11), Side::Both),
];

/// The verdict on the ratio of the samples in `memory` together with those of `extra`.
/// `extra_causes` says why the samples of `extra` are in doubt. `on_time` uses this too.
#[inline]
pub(super) fn verdict<const EMPTY: u8, M: Retention<Share<EMPTY>>>(
    (guarantee, memory): (Guarantee, &M),
    (extra, extra_causes): (Option<&Share<EMPTY>>, Causes),
    now: Now,
) -> Verdict<f64> {
    let Readout { estimate, causes, .. } = memory.read(extra);
    let bounds = f64::bounds(estimate.lower, estimate.upper);
    let mut verdict = Verdict::measured(guarantee, bounds, causes | extra_causes);
    verdict.tally = estimate.tally;
    verdict.sampling = estimate.samples.map(Into::into);
    verdict.limit.lower = Ext::Finite(0.0);
    if memory.is_full(now) {
        verdict.maturity = Maturity::Full;
    }
    verdict
}

/// The evaluator of `share`, with the memory `M`. The ratio is 0 while the whole has had no event.
#[derive(Debug)]
pub struct Proportion<M> {
    memory: M,
    /// The last event of the part. An alert names it as the event at fault if the ratio is too
    /// high.
    last_of_part: Option<KeptEvent>,
}

impl<M> Proportion<M> {
    /// Starts from an empty memory.
    pub fn new(memory: M) -> Self {
        Proportion { memory, last_of_part: None }
    }
}

impl<M: Retention<Share<0>>> Evaluator for Proportion<M> {
    type Value = f64;
    const GUARANTEE: Guarantee = retention::guarantee::<Share<0>, M>(
        Guarantee::fluctuating(guarantee::Side::Above).with_registers(2),
    )
    .never_negative();
    const TIMED: bool = M::TIMED;
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline]
    fn step(&mut self, step: &Step) {
        self.memory.catch_up(step.now);
        if let Some((_, side)) = SIDES.into_iter().find(|&(role, _)| role == step.role) {
            self.memory.current(Some(side.point()), step.now).summary.exact(side as Wide);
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
            Message::Concurrent(ref step, _) => {
                handle_by_default(self, message, context);
                self.memory.catch_up(step.now);
            }
            _ => handle_by_default(self, message, context),
        }
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        if M::COUNTS_STEPS { Commutes::InClass(role) } else { Commutes::Always }
    }

    fn counts_steps(&self) -> bool {
        M::COUNTS_STEPS
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.memory.handle(Change::LostSteps(gap.total), now);
        for (role, side) in SIDES {
            let lost = M::new_losses(gap, |lost| lost == role);
            let side = side as Wide;
            if lost > 0 {
                self.memory.in_gap(gap.until, now).maybe(lost, (side, side), Cause::Lost.into());
            }
        }
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        self.memory.catch_up(now);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<f64> {
        verdict((Self::GUARANTEE, &self.memory), (None, Causes::NONE), now)
    }

    #[inline(always)]
    fn may_alert(&self, _: Now, _: &Alarm<f64>) -> bool {
        self.memory.needs_check(0)
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<f64>, raise: &mut impl FnMut(Breach)) {
        if self.memory.needs_check(0) {
            let verdict = self.verdict(now);
            with_threshold::check(&mut self.memory, (&verdict, alarm), &mut |breach: Breach| {
                let at_fault = self.last_of_part.filter(|_| breach.is_breach_of(true));
                raise(KeptEvent::blame(at_fault, breach));
            });
        }
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        Schedule::at(self.memory.next_change(now), M::MIN_STAY)
    }

    fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.last_of_part.into_iter());
    }
}

impl<M: Retention<Share<0>>> Shardable for Proportion<M> {
    #[cfg(feature = "split")]
    fn export(&self, _: Now, out: &mut impl Writer) {
        out.put(&self.memory.shard_panes());
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [impl Reader]) -> Option<()> {
        self.memory.handle(Change::Merged(retention::gather(shards)?), now);
        Some(())
    }
}
