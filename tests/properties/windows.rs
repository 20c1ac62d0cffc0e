//! Windows and quantiles, against definitions that keep every sample.

use std::time::Duration;

use qmon::{Cause, Ext, Monitor, Run, Verdict};
use qmon_core::monitor::rows;

use crate::harness::*;
use crate::lossy::*;
use crate::response::{Repeat, Waits, orderly};

macro_rules! windowed {
    ($name:ident, [$($window:tt)*] $(, $($pairing:tt)*)?) => {
        #[derive(Monitor)]
        struct $name {
            #[monitor(max_response(req, ack), $($window)* $(, $($pairing)*)?)]
            max: Verdict<Duration>,
            #[monitor(avg_response(req, ack), $($window)* $(, $($pairing)*)?)]
            mean: Verdict<f64>,
            #[monitor(min_response(req, ack), $($window)* $(, $($pairing)*)?)]
            min: Verdict<u64>,
            #[monitor(quantile_response(req, ack, 0.6), accuracy = 0.25, $($window)* $(, $($pairing)*)?)]
            quantile: Verdict<Duration>,
            #[monitor(count(put), $($window)*)]
            count: Verdict<u64>,
            #[monitor(total(put), $($window)*)]
            total: Verdict<i64>,
            #[monitor(max_value(put), $($window)*)]
            max_value: Verdict<i64>,
            #[monitor(min_value(put), $($window)*)]
            min_value: Verdict<i64>,
            #[monitor(avg_value(put), $($window)*)]
            mean_value: Verdict<f64>,
        }
    };
}

windowed!(Steps, [window = 3]);
windowed!(CoarseSteps, [window = 7, panes = 2], repeat = queue);
windowed!(Time, [window = 30ns, panes = 30]);
windowed!(CoarseTime, [window = 50ns, panes = 2], repeat = keep_first);
windowed!(SmallRestart, [window = 30ns, panes = 1], repeat = restart, capacity = 1);
windowed!(SmallQueue, [window = 4], repeat = queue, capacity = 2);
windowed!(SmallStrict, [window = 4], capacity = 1);

/// The least sample that at least `percent` of them do not exceed.
fn quantile(mut samples: Vec<f64>, percent: usize) -> f64 {
    samples.sort_by(f64::total_cmp);
    (samples.len() * percent).div_ceil(100).checked_sub(1).map_or(0.0, |rank| samples[rank])
}

fn definition(trace: &[Ev], now: u64, repeat: Repeat, inside: &dyn Fn(usize) -> bool) -> Vec<f64> {
    let waits = |repeat| {
        let mut waits = Waits::of(trace, ("req", "ack"), repeat);
        waits.waits.retain(|wait| wait.to.is_none_or(inside));
        waits.repeats.retain(|&index| inside(index));
        waits
    };
    let (all, latest) =
        (waits(repeat), waits(if repeat == Repeat::Infinite { Repeat::Restart } else { repeat }));
    let values: Vec<_> = (0..trace.len())
        .filter(|&index| trace[index].name == "put" && inside(index))
        .map(|index| trace[index].value as f64)
        .collect();
    let total: f64 = values.iter().sum();
    let extremes =
        [values.iter().copied().fold(-INF, f64::max), values.iter().copied().fold(INF, f64::min)];
    let responses = [
        all.max(Some(now)),
        all.mean(None),
        latest.min(None),
        quantile(latest.completed().lengths(Some(now)), 60),
    ];
    [
        &responses[..],
        &[values.len() as f64, total],
        &extremes,
        &[total / values.len().max(1) as f64],
    ]
    .concat()
}

macro_rules! last {
    ($length:literal steps, $repeat:ident) => {
        |trace, now| {
            definition(trace, now, Repeat::$repeat, &|index| trace.len() - index <= $length)
        }
    };
    ($length:literal ns, $repeat:ident) => {
        |trace, now| {
            definition(trace, now, Repeat::$repeat, &|index| now - trace[index].time < $length)
        }
    };
}

const KEYED: &str = "req#1 ack#1 req#2 ack#2 req#3 ack#3 put=4 put=-3 put=9";

fn traces() -> impl Iterator<Item = Vec<Ev>> {
    all_traces("req ack put=2 put=-3", 6)
        .chain(random_traces(KEYED, 40, 100))
        .chain(random_traces(KEYED, 40, 100).map(orderly))
}

#[test]
fn with_a_pane_for_each_position_they_equal_their_definitions() {
    check::<Steps>(traces(), last!(3 steps, Infinite), |name| name != "quantile");
    check::<Time>(traces(), last!(30 ns, Infinite), |name| name != "quantile");
}

#[test]
fn with_fewer_panes_or_keys_the_bounds_hold() {
    check::<CoarseSteps>(traces(), last!(7 steps, Queue), |_| false);
    check::<CoarseTime>(traces(), last!(50 ns, KeepFirst), |_| false);
    check::<SmallRestart>(traces(), last!(30 ns, Restart), |_| false);
    check::<SmallQueue>(traces(), last!(4 steps, Queue), |name| name == "count");
    check::<SmallStrict>(traces(), last!(4 steps, Infinite), |name| name == "count");
}

#[test]
fn gaps() {
    for (letters, longest) in [("req ack put=-3", 5), ("req#1 ack#1 req#2 ack#2 put=2", 3)] {
        check_losses::<Steps>(letters, longest, last!(3 steps, Infinite));
        check_losses::<Time>(letters, longest, last!(30 ns, Infinite));
        check_losses::<CoarseSteps>(letters, longest, last!(7 steps, Queue));
        check_losses::<CoarseTime>(letters, longest, last!(50 ns, KeepFirst));
        check_losses::<SmallRestart>(letters, longest, last!(30 ns, Restart));
        check_losses::<SmallQueue>(letters, longest, last!(4 steps, Queue));
    }
}

/// For a program whose requests have no keys.
fn keyless_around_gap<M: Monitor>(before: &'static str, after: &'static str) -> M {
    let (mut run, before) = (Run::new(), trace(before));
    run.expect_keys(false);
    before.iter().for_each(|&ev| step(&mut run, ev));
    run.gap(1_000);
    let later = |ev: Ev| Ev { time: ev.time + 10 * before.len() as u64, ..ev };
    trace(after).into_iter().for_each(|ev| step(&mut run, later(ev)));
    run.verdicts()
}

#[test]
fn a_verdict_recovers_once_the_trouble_has_left_the_window() {
    let exact = |rows: Vec<qmon_core::monitor::row::RawRow>| {
        rows.iter()
            .all(|row| row.bounds.lower == row.bounds.upper && row.causes.iter().count() == 0)
    };
    let calm = "req ack put req ack put req ack";
    assert!(exact(rows(&keyless_around_gap::<Steps>("req put", calm))));
    assert!(exact(rows(&keyless_around_gap::<Time>("req put", calm))));

    let repeated: Time = after("req req ack");
    assert!(
        repeated.max.value() == Ext::Infinity && repeated.max.causes().eq([Cause::RepeatedRequest])
    );
    assert_eq!(after::<Time>("req req ack put put req ack").max.value(), Duration::from_nanos(10));

    assert!(
        !after::<SmallStrict>("req#1 req#2 req#3 ack#1 ack#3 put put put put").max.is_exact(),
        "key 2 may hang"
    );
    assert!(exact(rows(&after::<SmallStrict>(
        "req#1 req#2 req#3 ack#1 ack#3 ack#2 put put req#2 ack#2"
    ))));
}

#[test]
fn silence_empties_a_window_of_all_but_a_hung_request() {
    let mut run: Run<CoarseTime> = run(&trace("req#1 req#2 put=5 ack#2"));
    run.advance(Duration::from_secs(1));
    let now = run.verdicts();
    assert_eq!((span(now.count), now.min.value()), ((0.into(), 0.into()), Ext::Infinity));
    assert_eq!(now.max.value(), Duration::from_secs(1) - Duration::from_nanos(10));
}

#[derive(Monitor)]
struct Service {
    #[monitor(count(ack), window = 10s)]
    coarse: Verdict<u64>,
    #[monitor(count(ack), window = 10s, panes = 200)]
    fine: Verdict<u64>,
    #[monitor(quantile_response(req, ack, 0.5))]
    median: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.99))]
    p99: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 1), accuracy = 0.001)]
    top: Verdict<Duration>,
}

#[test]
fn quantiles_are_within_their_accuracy_and_panes_buy_precision() {
    let (mut random, mut run) = (fastrand::Rng::with_seed(1), Run::<Service>::new());
    let (mut time, mut samples) = (0, Vec::new());
    for round in 1..=20_000 {
        let wait = random.u64(..1 << 24) >> random.u32(..24);
        step(&mut run, Ev { name: "req", key: None, value: 0, time });
        time += wait;
        step(&mut run, Ev { name: "ack", key: None, value: 0, time });
        samples.push(wait as f64);
        if round < 200 || round % 500 == 0 {
            for (row, (percent, accuracy)) in
                rows(&run.verdicts())[2..].iter().zip([(50, 0.01), (99, 0.01), (100, 0.001)])
            {
                let (exact, [lower, upper]) = (
                    quantile(samples.clone(), percent),
                    [row.bounds.lower, row.bounds.upper].map(number),
                );
                assert!(
                    lower <= exact && exact <= upper && upper - lower <= accuracy * exact,
                    "{lower} {exact} {upper}"
                );
            }
        }
    }
    let width = |count: Verdict<u64>| {
        (count.bounds().upper.to_f64() - count.value().to_f64()) / count.value().to_f64()
    };
    let now = run.verdicts();
    assert!(0.0 < width(now.coarse) && width(now.coarse) < 0.08 && width(now.fine) < 0.01);
    assert!(now.coarse.causes().eq([Cause::WindowEdge]));
}

#[test]
fn a_windowed_threshold_alerts_on_breach_and_on_recovery() {
    #[derive(Monitor)]
    struct Rates {
        #[monitor(count(error), window = 100ns, at_most = 2)]
        errors: Verdict<u64>,
        #[monitor(count(beat), window = 100ns, at_least = 2)]
        beats: Verdict<u64>,
        #[monitor(max_response(req, ack), window = 100ns, at_most = 15ns)]
        worst: Verdict<Duration>,
    }
    let mut run = Run::<Rates>::new();
    let mut alerts = |start: u64, text, end| {
        trace(text).into_iter().for_each(|ev| step(&mut run, Ev { time: start + ev.time, ..ev }));
        run.advance(Duration::from_nanos(end));
        run.alerts()
            .map(|alert| format!("{} {:?}", alert.field(), alert.kind()))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        alerts(0, "beat beat error error error error req#1 req#2", 100),
        ["errors Breach", "worst Breach"]
    );
    assert_eq!(alerts(100, "", 1_000), ["errors Recovery", "beats Breach"]);
    assert_eq!(alerts(1_000, "ack#1 ack#2 beat beat", 1_125), ["beats Recovery", "worst Recovery"]);
}

#[test]
fn a_windowed_deadline_alerts_exactly_when_its_bounds_cross() {
    #[derive(Monitor)]
    #[monitor(events(other))]
    struct Late {
        #[monitor(max_response(req, ack), window = 12, panes = 3, at_most = 3)]
        worst: Verdict<u64>,
    }
    let (mut random, mut alerts) = (fastrand::Rng::with_seed(9), 0);
    for round in 0..500 {
        let (mut run, mut breached) = (Run::<Late>::new(), false);
        for _ in 0..80 {
            let event = Late::event(["req", "ack", "ack", "other"][random.usize(..4)]).unwrap();
            match random.u8(..40) {
                0 => run.gap(1),
                _ if round % 2 == 0 => run.step(event),
                _ => run.step(event.key(random.u8(..2))),
            }
            let bounds = run.verdicts().worst.bounds();
            let crossed = if breached {
                bounds.upper <= Ext::Finite(3)
            } else {
                bounds.lower > Ext::Finite(3)
            };
            breached ^= crossed;
            alerts += usize::from(crossed);
            assert_eq!(run.alerts().count(), usize::from(crossed), "round {round}");
        }
    }
    assert!(alerts > 500);
}
