//! `max_response([(r1, a1), (r2, a2), …])` with no budget: a monitor for each pair.

use crate::event::skew::Clocks;
use crate::property::among::{Affinity, Among};
use alloc::vec::Vec;

use super::CANCELS;
use super::above::Waits;
use crate::alert::alarm::{Alarm, Breach};
use crate::alert::threshold::Threshold;
use crate::event::gap::{Gap, Ruling};
use crate::event::{Now, Step};
use crate::property::{Evaluator, Inspect};
use crate::value::Number;
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};
use crate::verdict::Verdict;
use crate::verdict::cause::Causes;
use crate::verdict::guarantee::Guarantee;

/// `K` monitors side by side. Pair `i` has the arguments `2i` and `2i + 1`.
#[derive(Debug)]
pub struct Pairs<P, const K: usize>(pub(super) [P; K]);

/// What an event is to pair number `index`.
#[inline]
pub(super) fn role_in(index: usize, role: u64) -> u64 {
    role >> (2 * index) & 3
}

impl<P, const K: usize> Pairs<P, K> {
    /// With 32 pairs, the last bit is an answer's.
    #[inline]
    fn role(index: usize, role: u64) -> u64 {
        role_in(index, role) | if K < 32 { role & CANCELS } else { 0 }
    }

    /// Makes each with `new`.
    pub fn new(new: impl Fn() -> P) -> Self {
        Pairs(core::array::from_fn(|_| new()))
    }
}

impl<P: Evaluator<Value: Number>, const K: usize> Evaluator for Pairs<P, K> {
    type Value = [P::Value; K];
    const GUARANTEE: Guarantee = P::GUARANTEE.with_registers(2 * K);
    const TIMED: bool = P::TIMED;

    #[inline]
    fn step(&mut self, step: &Step) {
        for (index, pair) in self.0.iter_mut().enumerate() {
            pair.step(&Step { role: Self::role(index, step.role), ..*step });
        }
    }

    fn clocks(&mut self, clocks: Clocks, now: Now) {
        self.0.iter_mut().for_each(|pair| pair.clocks(clocks, now));
    }

    fn step_among(&mut self, step: &Step, among: &Among) {
        for (index, pair) in self.0.iter_mut().enumerate() {
            let role = &|letter| Self::role(index, (among.role)(letter));
            pair.step_among(
                &Step { role: Self::role(index, step.role), ..*step },
                &Among { role, ..*among },
            );
        }
    }

    fn affinity(&self, role: u64, is_valued: bool) -> Affinity {
        self.0[0].affinity(role, is_valued)
    }

    fn counts_steps(&self) -> bool {
        self.0[0].counts_steps()
    }

    fn rule(&mut self, request: &Step, ruling: Ruling) {
        for (index, pair) in self.0.iter_mut().enumerate() {
            pair.rule(&Step { role: Self::role(index, request.role), ..*request }, ruling);
        }
    }

    fn gap(&mut self, gap: &Gap, now: Now) {
        let mut room = Vec::new();
        for (index, pair) in self.0.iter_mut().enumerate() {
            pair.gap(&gap.renamed(&mut room, |role| Self::role(index, role)), now);
        }
    }

    fn lost(&mut self, step: &Step) {
        for (index, pair) in self.0.iter_mut().enumerate() {
            pair.lost(&Step { role: Self::role(index, step.role), ..*step });
        }
    }

    fn settle(&mut self, until: u64, now: Now) {
        self.0.iter_mut().for_each(|pair| pair.settle(until, now));
    }

    fn advance(&mut self, now: Now) {
        self.0.iter_mut().for_each(|pair| pair.advance(now));
    }

    fn verdict(&self, now: Now) -> Verdict<Self::Value> {
        let each = self.0.each_ref().map(|pair| pair.verdict(now));
        let mut guarantee = Self::GUARANTEE;
        guarantee.registers = each.iter().map(|pair| pair.guarantee.registers).sum();
        Verdict::between(
            guarantee,
            each.map(|pair| pair.bounds.lower),
            each.map(|pair| pair.bounds.upper),
        )
        .with_limit(each.map(|pair| pair.limit.lower), each.map(|pair| pair.limit.upper))
        .with_causes(each.iter().fold(Causes::NONE, |causes, pair| causes | pair.causes))
    }

    #[inline(always)]
    fn is_calm(&self, _: Now, _: &Alarm<Self::Value>) -> bool {
        false
    }

    fn breaches(
        &mut self,
        now: Now,
        alarm: &mut Alarm<Self::Value>,
        raise: &mut impl FnMut(Breach),
    ) {
        let Some(limits) = alarm.threshold.at_most.filter(|_| !P::GUARANTEE.windowed) else {
            return alarm.check(&self.verdict(now), raise);
        };
        // Each pair reports its own late requests, which takes no latch.
        for (lane, (pair, limit)) in self.0.iter_mut().zip(limits).enumerate() {
            let mut own = Alarm::new(Threshold { at_most: Some(limit), ..Threshold::NONE });
            pair.breaches(now, &mut own, &mut |breach| {
                raise(Breach { lane: (K > 1).then_some(lane), ..breach })
            });
        }
    }

    fn next_jump(&self, now: Now) -> Option<u64> {
        self.0.iter().filter_map(|pair| pair.next_jump(now)).min()
    }

    fn next_change(&self, now: Now) -> Option<u64> {
        self.0.iter().filter_map(|pair| pair.next_change(now)).min()
    }

    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut impl Writer) {
        self.0.iter().for_each(|pair| pair.export(now, out));
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shares: &mut [impl Reader]) -> Option<()> {
        self.0.iter_mut().try_for_each(|pair| pair.import(now, shares))
    }

    fn notice(&self) -> u64 {
        self.0.iter().map(P::notice).min().unwrap_or(u64::MAX)
    }

    fn expect_keys(&mut self, keys: bool) {
        self.0.iter_mut().for_each(|pair| pair.expect_keys(keys));
    }

    fn kept(&self, inspect: &mut Inspect) {
        self.0.iter().for_each(|pair| pair.kept(inspect));
    }

    fn unmatched(&self) -> u64 {
        self.0.iter().map(P::unmatched).sum()
    }
}

impl<P: Waits<Value: Number>, const K: usize> Waits for Pairs<P, K> {
    const PAIRS: usize = K;

    fn may_be_waiting(&self) -> bool {
        self.0.iter().any(P::may_be_waiting)
    }
}
