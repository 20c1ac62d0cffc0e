//! Verdicts made from verdicts, and `custom`.

use std::time::Duration;

use qmon::Modality::{Approximate, Existential, Universal};
use qmon::{Cause, Ext, Guarantee, Monitor, Monotonicity, Now, Property, Run, Side, Step, Verdict};

use crate::harness::*;
use crate::response::{Repeat, Waits};

/// The paper's v₂: one pair's maximum, as an existential verdict on the greater of two.
#[derive(Default)]
pub struct Weak(u64);

impl Property for Weak {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::new(Existential, Side::Below, Monotonicity::Increasing);

    fn step(&mut self, step: &Step) {
        self.0 += u64::from(step.is(0));
    }

    fn gap(&mut self, _: u64, _: Now) {}

    fn verdict(&self, _: Now) -> Verdict<u64> {
        Verdict::between(Self::GUARANTEE, self.0.into(), Ext::Infinity)
    }
}

fn double(steps: u64) -> i64 {
    2 * steps as i64 - 3
}

fn saturate(steps: Ext<u64>) -> Ext<Duration> {
    Duration::from_nanos(steps.finite().map_or(2, |steps| steps.min(2))).into()
}

#[derive(Monitor)]
pub struct Combined {
    #[monitor(max_response(req, ack))]
    worst: Verdict<u64>,
    #[monitor(count(ack))]
    acks: Verdict<u64>,
    #[monitor(min_response(req, ack))]
    best: Verdict<u64>,
    #[monitor(pending(req, ack))]
    waiting: Verdict<u64>,
    #[monitor(avg_response(req, ack))]
    mean: Verdict<f64>,
    #[monitor(custom(Weak, other))]
    weak: Verdict<u64>,

    #[monitor(max(worst, acks, waiting), require(universal))]
    max: Verdict<u64>,
    #[monitor(min(worst, acks))]
    min: Verdict<u64>,
    #[monitor(min(best, acks), require(universal))]
    min_above: Verdict<u64>,
    #[monitor(sum(best, waiting))]
    sum: Verdict<u64>,
    #[monitor(product(worst, acks), require(monotone))]
    product: Verdict<u64>,
    #[monitor(product(mean, mean))]
    square: Verdict<f64>,
    #[monitor(map(worst, double), require(universal))]
    mapped: Verdict<i64>,
    #[monitor(map(worst, saturate))]
    saturated: Verdict<Duration>,
    #[monitor(complement(worst), require(universal))]
    complement_worst: Verdict<u64>,
    #[monitor(complement(acks))]
    complement_acks: Verdict<u64>,
    #[monitor(min(complement_worst, complement_acks), require(universal))]
    complement_min: Verdict<u64>,
    #[monitor(max(weak, acks), require(existential))]
    weak_max: Verdict<u64>,
    #[monitor(max(weak, weak))]
    weak_twice: Verdict<u64>,
}

pub const COMBINED: Definition = |trace, _| {
    let waits = Waits::of(trace, ("req", "ack"), Repeat::Infinite);
    let count = |name| trace.iter().filter(|ev| ev.name == name).count() as f64;
    let (worst, mean, acks, weak) =
        (waits.max(None), waits.mean(None), count("ack"), count("other"));
    let best = Waits::of(trace, ("req", "ack"), Repeat::Restart).min(None);
    let waiting = waits.waits.iter().filter(|wait| wait.to.is_none()).count() as f64;
    let product = if acks == 0.0 { 0.0 } else { worst * acks };
    let derived = [
        worst.max(acks).max(waiting),
        worst.min(acks),
        best.min(acks),
        best + waiting,
        product,
        mean * mean,
    ];
    let rest =
        [2.0 * worst - 3.0, worst.min(2.0), worst, acks, worst.max(acks), weak.max(acks), weak];
    [&[worst, acks, best, waiting, mean, weak][..], &derived, &rest].concat()
};

#[test]
fn each_equals_its_definition() {
    check::<Combined>(all_traces("req ack other", 8), COMBINED, |name| !name.starts_with("weak"));
    check_limits::<Combined>("req ack other", 5, COMBINED);
}

#[test]
fn guarantees_follow_the_closure_propositions() {
    let now: Combined = after("req ack");
    let shape = |of: Guarantee| (of.modality(), of.side(), of.monotonicity());
    assert_eq!(shape(now.max.guarantee()), (Universal, Side::Below, Monotonicity::Unrestricted));
    assert_eq!(shape(now.min.guarantee()), (Approximate, Side::Below, Monotonicity::Increasing));
    assert_eq!(
        shape(now.min_above.guarantee()),
        (Universal, Side::Above, Monotonicity::Unrestricted)
    );
    assert_eq!(shape(now.sum.guarantee()), (Approximate, Side::Below, Monotonicity::Unrestricted));
    assert_eq!(
        shape(now.product.guarantee()),
        (Approximate, Side::Below, Monotonicity::Increasing)
    );
    assert_eq!(shape(now.mapped.guarantee()), (Universal, Side::Below, Monotonicity::Increasing));
    assert_eq!(
        shape(now.complement_worst.guarantee()),
        (Universal, Side::Above, Monotonicity::Decreasing)
    );
    assert_eq!(now.weak_max.guarantee().modality(), Existential);
    assert_eq!(now.weak_twice.guarantee().modality(), Approximate, "the paper claims existential");
}

#[test]
fn arithmetic_widens_on_overflow_and_goes_by_element() {
    #[derive(Monitor)]
    struct Large {
        #[monitor(energy(spend = -value))]
        need: Verdict<u64>,
        #[monitor(product(need, need))]
        square: Verdict<u64>,
        #[monitor(max_value(none))]
        lowest: Verdict<i64>,
        #[monitor(min_value(none))]
        highest: Verdict<i64>,
        #[monitor(sum(lowest, highest))]
        undefined: Verdict<i64>,
        #[monitor(max_response([(spend, a1), (r2, a2)]))]
        pairs: Verdict<[Duration; 2]>,
        #[monitor(sum(pairs, pairs))]
        doubled: Verdict<[Duration; 2]>,
    }
    let mut run = Run::<Large>::new();
    run.step(Large::event("spend").unwrap().value(1 << 32));
    run.advance(Duration::from_secs(2));
    let now = run.verdicts();
    assert_eq!(
        (now.square.bounds().lower, now.square.bounds().upper),
        (u64::MAX.into(), Ext::Infinity)
    );
    assert!(now.square.causes().eq([Cause::Overflow]));
    assert_eq!(
        (now.undefined.bounds().lower, now.undefined.bounds().upper),
        (Ext::NegInfinity, Ext::Infinity)
    );
    assert_eq!(now.doubled.value(), [4, 0].map(Duration::from_secs));
}
