//! `max_response([(r1, a1), (r2, a2), …])` with no budget, which runs one property for each pair.

use alloc::vec::Vec;

use super::above::MaxResponse;
use crate::alert::alarm::{Alarm, Breach};
use crate::alert::threshold::Threshold;
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::order::Commutes;
use crate::property::{Context, Evaluator, Inspect, Schedule, Shardable};
use crate::value::Number;
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};
use crate::verdict::Verdict;
use crate::verdict::cause::Causes;
use crate::verdict::guarantee::Guarantee;

/// `K` independent properties side by side, whose verdicts make an array.
///
/// Pair `i` has the event arguments `2i` and `2i + 1`, which its property sees as 0 and 1.
#[derive(Debug)]
pub struct Pairs<P, const K: usize>([P; K]);

impl<P, const K: usize> Pairs<P, K> {
    /// Makes each pair's property by calling `new`.
    pub fn new(new: impl Fn() -> P) -> Self {
        Pairs(core::array::from_fn(|_| new()))
    }
}

impl<P: Evaluator<Value: Number>, const K: usize> Evaluator for Pairs<P, K> {
    type Value = [P::Value; K];
    const GUARANTEE: Guarantee = P::GUARANTEE.with_registers(2 * K);
    const TIMED: bool = P::TIMED;
    const ALLOWS_FOR_SKEW: bool = P::ALLOWS_FOR_SKEW;

    #[inline]
    fn step(&mut self, step: &Step) {
        for (index, pair) in self.0.iter_mut().enumerate() {
            pair.step(&Step { role: step.role.in_pair(index, K), ..*step });
        }
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        for (index, pair) in self.0.iter_mut().enumerate() {
            let message = message.map(|step| Step { role: step.role.in_pair(index, K), ..step });
            let roles = &|letter| context.role_of(letter).in_pair(index, K);
            pair.handle(&message, &Context { roles, ..*context });
        }
    }

    /// The pairs are all of one type, and ask only whether the role is named at all.
    fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        self.0[0].commutes(role, is_valued)
    }

    fn counts_steps(&self) -> bool {
        self.0[0].counts_steps()
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        let mut buffer = Vec::new();
        for (index, pair) in self.0.iter_mut().enumerate() {
            pair.gap(&gap.map(&mut buffer, &|role| role.in_pair(index, K)), now);
        }
    }

    fn advance(&mut self, now: Now) {
        for pair in &mut self.0 {
            pair.advance(now);
        }
    }

    fn verdict(&self, now: Now) -> Verdict<Self::Value> {
        let verdicts = self.0.each_ref().map(|pair| pair.verdict(now));
        let mut guarantee = Self::GUARANTEE;
        guarantee.registers = verdicts.iter().map(|pair| pair.guarantee.registers).sum();
        Verdict::between(
            guarantee,
            verdicts.map(|pair| pair.bounds.lower),
            verdicts.map(|pair| pair.bounds.upper),
        )
        .with_limit(verdicts.map(|pair| pair.limit.lower), verdicts.map(|pair| pair.limit.upper))
        .with_causes(verdicts.iter().fold(Causes::NONE, |causes, pair| causes | pair.causes))
    }

    #[inline(always)]
    fn may_alert(&self, _: Now, _: &Alarm<Self::Value>) -> bool {
        true
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<Self::Value>, raise: &mut impl FnMut(Breach)) {
        let Some(limits) = alarm.threshold.at_most.filter(|_| !P::GUARANTEE.windowed) else {
            return alarm.check(&self.verdict(now), raise);
        };
        // Each pair raises an alert for each of its late requests, and remembers for itself which
        // have alerted. So an alarm has no state to keep, and a new one will do at each check.
        for (index, (pair, limit)) in self.0.iter_mut().zip(limits).enumerate() {
            let mut pair_alarm = Alarm::new(Threshold { at_most: Some(limit), ..Threshold::NONE });
            pair.check(now, &mut pair_alarm, &mut |breach| {
                raise(Breach { element: (K > 1).then_some(index), ..breach })
            });
        }
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        self.0.iter().map(|pair| pair.schedule(now)).fold(Schedule::NEVER, Schedule::and)
    }

    fn kept(&self, inspect: &mut Inspect) {
        for pair in &self.0 {
            pair.kept(inspect);
        }
    }

    fn unmatched(&self) -> u64 {
        self.0.iter().map(P::unmatched).sum()
    }
}

impl<P: Shardable<Value: Number>, const K: usize> Shardable for Pairs<P, K> {
    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut impl ShardWriter) {
        for pair in &self.0 {
            pair.export(now, out);
        }
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [impl ShardReader]) -> Option<()> {
        self.0.iter_mut().try_for_each(|pair| pair.import(now, shards))
    }
}

impl<P: MaxResponse<Value: Number>, const K: usize> MaxResponse for Pairs<P, K> {
    const PAIRS: usize = K;

    fn may_be_waiting(&self) -> bool {
        self.0.iter().any(P::may_be_waiting)
    }
}
