//! `count`, and the aggregates of events' values.

use crate::event::skew::Clocks;
use crate::property::among::{Affinity, Among};
use core::marker::PhantomData;

use super::per_key::Instance;
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::{Gap, Telling};
use crate::event::value::Reading;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::summary::leeway::Steady;
use crate::summary::retention::{self, Lifetime, Readout, Retention};
use crate::summary::{
    Average, Count, Estimate, Last, Max, Min, Point, Quantile, Small, Sum, Total, guarded,
};
use crate::value::wide::{INFINITY, NEG_INFINITY, Round, Wide};
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};
use crate::value::{Bounds, Ext, Number, ordinal};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Side};
use crate::verdict::{Maturity, Verdict};

/// The type of a field that summarises values, and how it makes samples of them.
pub trait Sampled: Number {
    /// Why its bounds can differ when nothing else says why.
    const ROUNDING: Option<Cause> = None;

    /// A value's sample, in the order of the values.
    #[inline]
    fn sample(value: Reading) -> Wide {
        value.integer().unwrap_or(0).into()
    }

    /// The way back.
    #[inline]
    fn values(estimate: &Estimate) -> Bounds<Ext<Self>> {
        Self::bounds(estimate.lower, estimate.upper)
    }
}

impl Sampled for u64 {}
impl Sampled for i64 {}

impl Sampled for f64 {
    const ROUNDING: Option<Cause> = Some(Cause::Rounding);

    #[inline]
    fn sample(value: Reading) -> Wide {
        match value {
            Reading::Float(float) => ordinal::of_float(float),
            _ => ordinal::of_integer(value.integer().unwrap_or(0)),
        }
    }

    #[inline]
    fn values(estimate: &Estimate) -> Bounds<Ext<f64>> {
        Bounds {
            lower: ordinal::to_float(estimate.lower.floor(), Round::Down),
            upper: ordinal::to_float(estimate.upper.floor(), Round::Up),
        }
    }
}

/// A summary, as a property of events.
pub trait Aggregation: Steady {
    /// The guarantee over a whole run.
    const GUARANTEE: Guarantee;
    /// Whether it reads values, and so leaves out the events that have none.
    const OF_VALUES: bool = true;
    /// Whether it needs a whole window of samples to reach its usual size.
    const ACCUMULATES: bool = false;
    /// Whether the order of the samples matters.
    const IS_ORDERED: bool = false;
    /// Why its bounds differ even when nothing is lost.
    const ROUNDING: Option<Cause> = None;

    /// Adds a value, for a field of the type `V`.
    #[inline]
    fn add<V: Sampled>(&mut self, value: Reading) {
        self.exact(V::sample(value));
    }

    /// Says where in the run the next samples lie.
    #[inline]
    fn place(&mut self, _: u128) {}
}

impl Aggregation for Count {
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(1);
    const OF_VALUES: bool = false;
    const ACCUMULATES: bool = true;
}

impl Aggregation for Total {
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Below).with_registers(1);
    const ACCUMULATES: bool = true;
}

impl Aggregation for Max {
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(1);
}

impl Aggregation for Min {
    const GUARANTEE: Guarantee = Guarantee::FALLING.with_registers(1);
}

impl Aggregation for Last {
    const IS_ORDERED: bool = true;
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Above).with_registers(1);

    #[inline]
    fn place(&mut self, place: u128) {
        self.place = place;
    }
}

impl Aggregation for Quantile {
    const GUARANTEE: Guarantee = Guarantee::BUCKETED;
    const ROUNDING: Option<Cause> = Some(Cause::Bucket);
}

/// The method for a summary that keeps floats apart from integers.
macro_rules! add_by_kind {
    () => {
        #[inline]
        fn add<V: Sampled>(&mut self, value: Reading) {
            match value {
                Reading::Float(float) => self.float(float),
                _ => Small::exact(self, i64::sample(value)),
            }
        }
    };
}

impl Aggregation for Sum {
    const GUARANTEE: Guarantee = <Total as Aggregation>::GUARANTEE;
    const ACCUMULATES: bool = true;
    add_by_kind!();
}

impl Aggregation for Average {
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Above).with_registers(2);
    add_by_kind!();
}

/// Summarises the events that its one argument names, for a field of the type `V`.
#[derive(Clone, Debug)]
pub struct Aggregate<S, M, V> {
    memory: M,
    /// Before this time, a count that never forgets waits to hear how many events it has missed.
    unheard_until: u64,
    marker: PhantomData<(S, V)>,
}

impl<S, M, V> Aggregate<S, M, V> {
    /// Starts from an empty memory.
    pub fn new(memory: M) -> Self {
        Aggregate { memory, unheard_until: 0, marker: PhantomData }
    }
}

impl<S: Aggregation, M: Retention<S>, V: Sampled> Evaluator for Aggregate<S, M, V> {
    type Value = V;
    const GUARANTEE: Guarantee = retention::guarantee::<S, M>(S::GUARANTEE);
    const TIMED: bool = M::TIMED;

    #[inline]
    fn step(&mut self, step: &Step) {
        self.memory.catch_up(step.now);
        if step.is(0) && !(S::OF_VALUES && matches!(step.value, Reading::None)) {
            let amount = if S::OF_VALUES { step.value.float().unwrap_or(0.0) } else { 1.0 };
            let sample = Point { rank: V::sample(step.value), amount, weight: 1.0 };
            let evidence = self.memory.current_for(sample, step.now);
            let summary = if S::OF_VALUES { evidence.sample() } else { &mut evidence.summary };
            summary.place(2 * u128::from(step.now.steps));
            summary.add::<V>(step.value);
        }
    }

    fn clocks(&mut self, clocks: Clocks, now: Now) {
        self.memory.clocks(clocks, 0, now);
    }

    fn step_among(&mut self, step: &Step, among: &Among) {
        among.give(step, self);
        self.memory.catch_up(step.now);
    }

    fn affinity(&self, role: u64, _: bool) -> Affinity {
        match role {
            _ if M::COUNTS_STEPS => Affinity::of_role(role, S::OF_VALUES && role != 0),
            1.. if S::IS_ORDERED => Affinity::None,
            _ => Affinity::Any,
        }
    }

    fn counts_steps(&self) -> bool {
        M::COUNTS_STEPS || S::IS_ORDERED
    }

    fn gap(&mut self, gap: &Gap, now: Now) {
        self.memory.skip(gap.total, now);
        let is_named = |role| role != 0;
        let mut lost = if S::IS_ORDERED { gap.count(is_named) } else { M::news(gap, is_named) };
        if !S::OF_VALUES && !M::FORGETS && lost > 0 {
            let counted =
                gap.count_but(&[Telling::Copy, Telling::Echo, Telling::Provisional], is_named);
            if let Some(until) = gap.until.filter(|_| counted < lost || lost == u64::MAX) {
                (self.unheard_until, lost) =
                    (self.unheard_until.max(until.saturating_add(1)), counted);
            }
        }
        if lost > 0 {
            let evidence = self.memory.in_gap(gap.until, now);
            evidence.summary.place(2 * u128::from(now.steps) + 1);
            evidence.maybe(lost, (NEG_INFINITY, INFINITY), Cause::Lost.into());
        }
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        self.memory.catch_up(now);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<V> {
        let Readout { mut estimate, samples, mut causes } = self.memory.read(None);
        if !S::OF_VALUES && now.time < self.unheard_until {
            (estimate.upper, causes) = (INFINITY.into(), causes | Cause::Lost);
        }
        let rounding = S::ROUNDING.or(V::ROUNDING.filter(|_| causes == Causes::NONE));
        causes |= rounding.map_or(Causes::NONE, Causes::from);
        let mut verdict = Verdict::measured(Self::GUARANTEE, V::values(&estimate), causes);
        (verdict.tally, verdict.sampling) = (estimate.tally, S::OF_VALUES.then(|| samples.into()));
        if self.memory.is_full(now) {
            verdict.maturity = Maturity::Full;
        } else if M::FORGETS && S::ACCUMULATES {
            verdict.maturity = Maturity::Filling;
        }
        verdict
    }

    #[inline(always)]
    fn is_calm(&self, _: Now, _: &Alarm<V>) -> bool {
        self.memory.is_calm(0)
    }

    fn breaches(&mut self, now: Now, alarm: &mut Alarm<V>, raise: &mut impl FnMut(Breach)) {
        if !self.memory.is_calm(0) {
            let verdict = self.verdict(now);
            guarded::check(&mut self.memory, (&verdict, alarm), raise);
        }
    }

    #[inline]
    fn next_change(&self, now: Now) -> Option<u64> {
        self.memory.next_change(now)
    }

    #[cfg(feature = "split")]
    fn export(&self, _: Now, out: &mut impl Writer) {
        out.put(&self.memory.slabs());
        out.put(&self.unheard_until);
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shares: &mut [impl Reader]) -> Option<()> {
        self.memory.absorb(retention::gather(shares)?, now);
        for share in shares {
            self.unheard_until = self.unheard_until.max(share.take()?);
        }
        Some(())
    }

    fn notice(&self) -> u64 {
        M::NOTICE
    }
}

impl<S: Aggregation + Small, V: Sampled> Instance for Aggregate<S, Lifetime<S>, V> {
    fn ignores(&self, role: u64) -> bool {
        role == 0
    }

    /// It is asked only after a `close` that it does not count.
    fn is_fresh(&self) -> bool {
        true
    }

    fn reopen(&mut self) {
        self.memory.doubt();
    }
}
