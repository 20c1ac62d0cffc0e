//! Traces, and the checks that every monitor must pass on them.

use std::time::Duration;

use qmon::{Monitor, Monotonicity, Run, Side};
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::rows;
use qmon_core::value::Datum;

pub const INF: f64 = f64::INFINITY;

/// An event. Times are in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ev {
    pub name: &'static str,
    pub key: Option<u64>,
    pub value: i64,
    pub time: u64,
}

/// Reads `req`, `req#2` (with a key) or `put=-3` (with a value), separated by spaces. The events
/// are 10 ns apart.
pub fn trace(text: &'static str) -> Vec<Ev> {
    let event = |(index, word): (usize, &'static str)| {
        let (word, value) = word.split_once('=').unwrap_or((word, "0"));
        let (name, key) =
            word.split_once('#').map_or((word, None), |(name, key)| (name, key.parse().ok()));
        Ev { name, key, value: value.parse().unwrap(), time: 10 * (index as u64 + 1) }
    };
    text.split_whitespace().enumerate().map(event).collect()
}

pub fn step<M: Monitor>(run: &mut Run<M>, ev: Ev) {
    let event = M::event(ev.name).unwrap().value(ev.value).at(Duration::from_nanos(ev.time));
    run.step(ev.key.map_or(event, |key| event.key(key)));
}

pub fn run<M: Monitor>(trace: &[Ev]) -> Run<M> {
    let mut run = Run::new();
    trace.iter().for_each(|&ev| step(&mut run, ev));
    run
}

pub fn after<M: Monitor>(text: &'static str) -> M {
    run(&trace(text)).verdicts()
}

/// Every trace of exactly `length` of these letters, 10 ns apart.
pub fn all_traces(letters: &'static str, length: u32) -> impl Iterator<Item = Vec<Ev>> {
    let letters = trace(letters);
    let base = letters.len();
    (0..base.pow(length)).map(move |number| {
        let event = |place| Ev {
            time: 10 * u64::from(place + 1),
            ..letters[number / base.pow(place) % base]
        };
        (0..length).map(event).collect()
    })
}

/// Seeded traces with bursts, equal times and long silences.
pub fn random_traces(
    letters: &'static str,
    count: u64,
    length: usize,
) -> impl Iterator<Item = Vec<Ev>> {
    let letters = trace(letters);
    (0..count).map(move |seed| {
        let (mut random, mut time) = (fastrand::Rng::with_seed(seed), 0);
        let event = |_| {
            time += [0, 0, 1, 5, 10, 10, 20, 100][random.usize(..8)]
                * if random.u8(..40) == 0 { 20 } else { 1 };
            Ev { time, ..letters[random.usize(..letters.len())] }
        };
        (0..length).map(event).collect()
    })
}

/// A definition: each row's value on a whole trace, at a time no earlier than its last event.
pub type Definition = fn(&[Ev], u64) -> Vec<f64>;

/// Durations are in nanoseconds, and truths go by their order, from 0 to 4.
pub fn number(datum: Datum) -> f64 {
    match datum {
        Datum::Time(time) => time.as_nanos() as f64,
        Datum::Truth(truth) => f64::from(truth as u8),
        _ => datum.to_f64(),
    }
}

/// Checks that each row's bounds contain the `exact` value, and its value is on the right side.
pub fn assert_contains(rows: &[RawRow], exact: &[f64], context: &dyn Fn() -> String) {
    assert_eq!(rows.len(), exact.len());
    for (row, &exact) in rows.iter().zip(exact) {
        let [lower, value, upper] = [row.bounds.lower, row.value, row.bounds.upper].map(number);
        let sided = match (row.value, row.guarantee.side()) {
            (Datum::Truth(_), _) => value == exact || lower != upper && value == 2.0,
            _ if row.field.name.contains("complement") => value == lower || value == upper,
            (_, Side::Below) => value == lower,
            (_, Side::Above) => value == upper,
        };
        let holds = lower <= exact && exact <= upper && sided;
        assert!(
            holds,
            "{} is {value} in [{lower}, {upper}], truly {exact}: {}",
            row.label(),
            context()
        );
    }
}

/// Checks that a monotone verdict has kept its direction, and stayed within its earlier limit.
pub fn assert_consistent(before: &[RawRow], after: &[RawRow], context: &dyn Fn() -> String) {
    for (before, after) in before.iter().zip(after) {
        if matches!(before.value, Datum::Truth(_)) || before.field.name.contains("complement") {
            continue;
        }
        let (value, limit) = (before.value, before.limit);
        let kept = match before.guarantee.monotonicity() {
            Monotonicity::Increasing => value <= after.value && limit.lower <= after.bounds.upper,
            Monotonicity::Decreasing => value >= after.value && limit.upper >= after.bounds.lower,
            Monotonicity::Unrestricted => true,
        };
        assert!(kept, "{} went from {before:?} to {after:?}: {}", before.label(), context());
    }
}

/// Checks soundness after every prefix, also with the time moved on between events. The rows that
/// `is_exact` picks must equal their definitions.
pub fn check<M: Monitor>(
    traces: impl Iterator<Item = Vec<Ev>>,
    definition: Definition,
    is_exact: fn(&str) -> bool,
) {
    for trace in traces {
        let mut run = Run::<M>::new();
        let mut before = rows(&run.verdicts());
        let mut look = |run: &Run<M>, prefix: &[Ev], time| {
            let context = || format!("at {time} after {prefix:?}");
            let now = rows(&run.verdicts());
            assert_contains(&now, &definition(prefix, time), &context);
            assert_consistent(&before, &now, &context);
            for row in now.iter().filter(|row| is_exact(row.field.name)) {
                assert_eq!(row.bounds.lower, row.bounds.upper, "{}: {}", row.label(), context());
            }
            before = now;
        };
        look(&run, &[], 0);
        for (index, &ev) in trace.iter().enumerate() {
            if index % 3 == 2 {
                let time = trace[index - 1].time.midpoint(ev.time);
                run.advance(Duration::from_nanos(time));
                look(&run, &trace[..index], time);
            }
            step(&mut run, ev);
            look(&run, &trace[..=index], ev.time);
        }
    }
}

/// Checks that each prefix's `limit()` contains the property's value on every lasso that extends
/// it. That value is read off the definition: ∞ or −∞ if it keeps moving, or else where it stays.
pub fn check_limits<M: Monitor>(letters: &'static str, length: u32, definition: Definition) {
    for word in all_traces(letters, length) {
        for split in 0..word.len() {
            let unrolled = |rounds: usize| {
                let events = word[..split]
                    .iter()
                    .chain(word[split..].iter().cycle().take(rounds * (word.len() - split)));
                let timed: Vec<_> =
                    events.zip(1..).map(|(&ev, step)| Ev { time: 10 * step, ..ev }).collect();
                definition(&timed, 10 * timed.len() as u64)
            };
            let [early, middle, late] = [12, 24, 48].map(unrolled);
            // An average that converges moves by less each time that the trace doubles.
            let value = |row: usize| match (middle[row] - early[row], late[row] - middle[row]) {
                (first, second) if second.abs() > first.abs() + 1.0 => second * INF,
                _ => late[row],
            };
            for prefix in 0..=word.len() {
                for (index, row) in rows(&run::<M>(&word[..prefix]).verdicts()).iter().enumerate() {
                    let limit = number(row.limit.lower)..=number(row.limit.upper);
                    assert!(
                        limit.contains(&value(index)),
                        "{} after {prefix} of {word:?} from {split}",
                        row.label()
                    );
                }
            }
        }
    }
}
