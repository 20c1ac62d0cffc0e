//! `energy`, `longest_run` and the aggregates of values.

use qmon::{Cause, Ext, Monitor, Run, Verdict};

use crate::harness::*;

const REFUND: i64 = 3;

#[derive(Monitor)]
pub struct Values {
    #[monitor(total(a))]
    pub total: Verdict<i64>,
    #[monitor(max_value(a))]
    pub max: Verdict<i64>,
    #[monitor(min_value(a))]
    pub min: Verdict<i64>,
    #[monitor(avg_value(a))]
    pub mean: Verdict<f64>,
    #[monitor(longest_run(a | b))]
    pub run: Verdict<u64>,
    #[monitor(energy(a = -2, b = REFUND))]
    pub energy: Verdict<u64>,
    #[monitor(energy(a = -value, b | c = value))]
    pub valued: Verdict<u64>,
    #[monitor(energy(idle: a => busy { -2 }, busy: b => idle { value }, busy: _ => busy { -1 }))]
    pub automaton: Verdict<u64>,
}

pub fn longest_run(trace: &[Ev], names: &str) -> f64 {
    trace.split(|ev| !names.split(' ').any(|name| name == ev.name)).map(<[_]>::len).max().unwrap()
        as f64
}

/// The least credit that keeps every prefix's sum at 0 or more.
pub fn credit(weights: impl Iterator<Item = i64>) -> f64 {
    let weights: Vec<_> = weights.collect();
    (0..=weights.len()).map(|end| -weights[..end].iter().sum::<i64>()).max().unwrap() as f64
}

pub const VALUES: Definition = |trace, _| {
    let values: Vec<_> =
        trace.iter().filter(|ev| ev.name == "a").map(|ev| ev.value as f64).collect();
    let total: f64 = values.iter().sum();
    let mut busy = false;
    let automaton = trace.iter().map(|ev| {
        let weight;
        (busy, weight) = match (busy, ev.name) {
            (false, "a") => (true, -2),
            (false, _) => (false, 0),
            (true, "b") => (false, ev.value),
            (true, _) => (true, -1),
        };
        weight
    });
    vec![
        total,
        values.iter().copied().fold(-INF, f64::max),
        values.iter().copied().fold(INF, f64::min),
        total / values.len().max(1) as f64,
        longest_run(trace, "a b"),
        credit(
            trace
                .iter()
                .map(|ev| if ev.name == "a" { -2 } else { REFUND * i64::from(ev.name == "b") }),
        ),
        credit(trace.iter().map(|ev| if ev.name == "a" { -ev.value } else { ev.value })),
        credit(automaton),
    ]
};

#[test]
fn each_equals_its_definition() {
    let long = random_traces("a=5 a=-7 a=0 a=2 b=4 b=-1 c=1", 20, 150);
    check::<Values>(all_traces("a=2 a=-3 b=4 c=-1", 8).chain(long), VALUES, |_| true);
    check_limits::<Values>("a=2 a=-3 b=4 c=-1", 4, VALUES);
}

#[test]
fn an_event_without_a_value_is_no_sample() {
    let mut run: Run<Values> = run(&trace("a=4"));
    run.step(Values::event("a").unwrap());
    assert_eq!((run.verdicts().min.value(), run.verdicts().mean.value()), (4.into(), 4.0.into()));
}

#[test]
fn overflow_widens_the_bounds_and_can_pass() {
    let mut run = Run::<Values>::new();
    let mut add = |value, times| {
        (0..times).for_each(|_| run.step(Values::event("a").unwrap().value(value)));
        run.verdicts()
    };
    let high = add(i64::MAX, 3);
    assert_eq!(
        (high.total.bounds().lower, high.total.bounds().upper),
        (i64::MAX.into(), Ext::Infinity)
    );
    assert_eq!(
        (high.valued.bounds().lower, high.valued.bounds().upper),
        (u64::MAX.into(), Ext::Infinity)
    );
    assert!(high.total.causes().chain(high.valued.causes()).eq([Cause::Overflow; 2]));
    assert_eq!(add(i64::MIN, 3).total.value(), -3);
    let low = add(i64::MIN, 1).total.bounds();
    assert_eq!((low.lower, low.upper), (Ext::NegInfinity, i64::MIN.into()));
}
