//! `max_response([(r1, a1), (r2, a2), …])` with no budget, which runs one property for each pair.

use alloc::vec::Vec;
use core::marker::PhantomData;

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

/// Independent properties side by side, whose verdicts make an array of `K` elements.
///
/// Pair `i` has the event arguments `2i` and `2i + 1`, which its property sees as 0 and 1. `L` holds
/// the properties. If they are fewer than `K`, the further elements of the verdict repeat its first,
/// so that whatever holds of all the pairs holds of the whole array.
#[derive(Debug)]
pub struct Pairs<P, const K: usize, L = [P; K]> {
    pairs: L,
    marker: PhantomData<P>,
}

/// An array or a boxed slice of properties.
pub trait PairList<P>: AsRef<[P]> + AsMut<[P]> + Send + 'static {}

impl<P, L: AsRef<[P]> + AsMut<[P]> + Send + 'static> PairList<P> for L {}

impl<P, const K: usize, L: PairList<P>> Pairs<P, K, L> {
    /// Takes a property for each pair, of which there must be from 1 to `K`.
    pub fn new(pairs: L) -> Self {
        debug_assert!((1..=K).contains(&pairs.as_ref().len()));
        Pairs { pairs, marker: PhantomData }
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.pairs.as_ref().len()
    }
}

impl<P: Evaluator<Value: Number>, const K: usize, L: PairList<P>> Evaluator for Pairs<P, K, L> {
    type Value = [P::Value; K];
    const GUARANTEE: Guarantee = P::GUARANTEE.with_registers(2 * K);
    const TIMED: bool = P::TIMED;
    const ALLOWS_FOR_SKEW: bool = P::ALLOWS_FOR_SKEW;

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        self.pairs.as_ref()[0].guarantee().with_registers(2 * self.len())
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        let count = self.len();
        for (index, pair) in self.pairs.as_mut().iter_mut().enumerate() {
            pair.step(&Step { role: step.role.in_pair(index, count), ..*step });
        }
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        let count = self.len();
        for (index, pair) in self.pairs.as_mut().iter_mut().enumerate() {
            let message =
                message.map(|step| Step { role: step.role.in_pair(index, count), ..step });
            let roles = &|letter| context.role_of(letter).in_pair(index, count);
            pair.handle(&message, &Context { roles, ..*context });
        }
    }

    /// The pairs are all of one type, and ask only whether the role is named at all.
    fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        self.pairs.as_ref()[0].commutes(role, is_valued)
    }

    fn counts_steps(&self) -> bool {
        self.pairs.as_ref()[0].counts_steps()
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        let mut buffer = Vec::new();
        let count = self.len();
        for (index, pair) in self.pairs.as_mut().iter_mut().enumerate() {
            pair.gap(&gap.map(&mut buffer, &|role| role.in_pair(index, count)), now);
        }
    }

    fn advance(&mut self, now: Now) {
        for pair in self.pairs.as_mut() {
            pair.advance(now);
        }
    }

    fn verdict(&self, now: Now) -> Verdict<Self::Value> {
        let pairs = self.pairs.as_ref();
        let first = pairs[0].verdict(now);
        let verdicts: [_; K] = core::array::from_fn(|index| match pairs.get(index) {
            Some(pair) if index > 0 => pair.verdict(now),
            _ => first,
        });
        let mut guarantee = self.guarantee();
        guarantee.registers =
            verdicts[..pairs.len()].iter().map(|pair| pair.guarantee.registers).sum();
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
        let Some(limits) = alarm.threshold.at_most.filter(|_| !self.guarantee().windowed) else {
            return alarm.check(&self.verdict(now), raise);
        };
        // Each pair raises an alert for each of its late requests, and remembers for itself which
        // have alerted. So an alarm has no state to keep, and a new one will do at each check.
        for (index, (pair, limit)) in self.pairs.as_mut().iter_mut().zip(limits).enumerate() {
            let mut pair_alarm = Alarm::new(Threshold { at_most: Some(limit), ..Threshold::NONE });
            pair.check(now, &mut pair_alarm, &mut |breach| {
                raise(Breach { element: (K > 1).then_some(index), ..breach })
            });
        }
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        self.pairs
            .as_ref()
            .iter()
            .map(|pair| pair.schedule(now))
            .fold(Schedule::NEVER, Schedule::and)
    }

    fn kept(&self, inspect: &mut Inspect) {
        for pair in self.pairs.as_ref() {
            pair.kept(inspect);
        }
    }

    fn unmatched(&self) -> u64 {
        self.pairs.as_ref().iter().map(P::unmatched).sum()
    }
}

impl<P: Shardable<Value: Number>, const K: usize, L: PairList<P>> Shardable for Pairs<P, K, L> {
    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut ShardWriter) {
        for pair in self.pairs.as_ref() {
            pair.export(now, out);
        }
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [ShardReader]) -> Option<()> {
        self.pairs.as_mut().iter_mut().try_for_each(|pair| pair.import(now, shards))
    }
}

impl<P: MaxResponse<Value: Number>, const K: usize, L: PairList<P>> MaxResponse for Pairs<P, K, L> {
    const MAX_PAIRS: usize = K;

    fn pair_count(&self) -> usize {
        self.len()
    }

    fn may_be_waiting(&self) -> bool {
        self.pairs.as_ref().iter().any(P::may_be_waiting)
    }
}
