//! `machine(…)`.

#[path = "../../examples/machines.rs"]
#[expect(dead_code, reason = "its `main`")]
pub mod paper;

use paper::{Growth, Responses};
use qmon::precision::{Better, Traces, compare};
use qmon::{Cause, Ext, Monitor, Monotonicity, Run, Verdict};

use crate::harness::*;
use crate::response::{Repeat, Waits, orderly};
use crate::values::longest_run;

pub const RESPONSES: Definition = |trace, _| {
    let waits = Waits::of(trace, ("req", "ack"), Repeat::Infinite);
    vec![waits.max(None), waits.mean(None)]
};

pub const GROWTH: Definition = |trace, _| {
    let longest = longest_run(trace, "a");
    vec![if trace.is_empty() { 0.0 } else { longest.exp2() }, 2.0 * longest]
};

#[test]
fn the_papers_machines_compute_their_properties() {
    let long = random_traces("req ack other other", 20, 200).map(orderly);
    check::<Responses>(all_traces("req ack other", 8).chain(long), RESPONSES, |_| true);
    check::<Growth>(all_traces("a b", 8).chain(random_traces("a a a b", 20, 200)), GROWTH, |_| {
        true
    });
    check_limits::<Responses>("req ack other", 5, RESPONSES);
}

#[test]
fn the_adder_is_more_precise_than_the_counter() {
    let traces = all_traces("a b", 6).map(|trace| {
        qmon::precision::Trace::new(trace.iter().map(|ev| ev.name)).then_forever(["b"])
    });
    let found =
        compare(|m: &Growth| m.adder, |m: &Growth| m.counter, &Traces::from_iter(traces)).unwrap();
    assert_eq!(found.precision().better(), Better::First);
}

#[test]
fn two_to_the_sixty_four_does_not_wrap() {
    let mut run = Run::<Growth>::new();
    for length in 1..=300 {
        run.step(Growth::event("a").unwrap());
        let adder = run.verdicts().adder;
        let expected = 1u64
            .checked_shl(length)
            .map_or((u64::MAX.into(), Ext::Infinity), |power| (power.into(), power.into()));
        assert_eq!((adder.bounds().lower, adder.bounds().upper), expected);
        assert_eq!(adder.causes().next(), (length >= 64).then_some(Cause::Overflow));
    }
}

#[derive(Monitor)]
pub struct Assorted {
    #[monitor(machine(instructions = counter, registers(run, best), output = best,
        s: a if run >= best => s { run += 1; best += 1 },
        s: a => s { run += 1 },
        s: _ => s { run = 0 },
    ))]
    pub longest: Verdict<i64>,
    /// Opens less closes, until there are more closes.
    #[monitor(machine(instructions = up_down, registers(depth), output = depth, output(under) = 0,
        fine: a => fine { depth += 1 },
        fine: b if depth > 0 => fine { depth -= 1 },
        fine: b => under,
    ))]
    pub depth: Verdict<i64>,
    #[monitor(machine(registers(x, y), output = (x - 1) / y,
        s: a | b if value != 0 && (x * value < -3 || (x + 1) * 2 == y) => s { x = -x; y = x + value },
        s: c => s { x += value; y *= 2 },
    ))]
    pub scramble: Verdict<i64>,
}

pub const ASSORTED: Definition = |trace, _| {
    let depth = trace.iter().try_fold(0u32, |depth, ev| match ev.name {
        "a" => Some(depth + 1),
        "b" => depth.checked_sub(1),
        _ => Some(depth),
    });
    let (x, y) = trace.iter().fold((0i64, 0i64), |(x, y), &Ev { name, value, .. }| match name {
        "c" => (x + value, 2 * y),
        _ if value != 0 && (x * value < -3 || (x + 1) * 2 == y) => (-x, value - x),
        _ => (x, y),
    });
    let quotient = (x - 1)
        .checked_div(y)
        .map_or(if x == 1 { 0.0 } else { (x - 1) as f64 * INF }, |whole| whole as f64);
    vec![longest_run(trace, "a"), depth.unwrap_or(0).into(), quotient]
};

#[test]
fn tests_updates_and_outputs_mean_what_they_do_in_rust() {
    let long = random_traces("a=2 a=-1 b=0 b=-5 c=1 c=-3", 50, 40);
    check::<Assorted>(all_traces("a=2 b=-5 c=1 c=-3", 7).chain(long), ASSORTED, |_| true);
    let now: Assorted = after("");
    let shape = |of: qmon::Guarantee| (of.monotonicity(), of.registers(), of.states());
    assert_eq!(shape(now.longest.guarantee()), (Monotonicity::Increasing, Some(2), Some(1)));
    assert_eq!(shape(now.depth.guarantee()), (Monotonicity::Unrestricted, Some(1), Some(2)));
}
