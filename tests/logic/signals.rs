//! Formulas with deadlines and values against their meaning, on random traces with gaps.

use std::time::Duration;

use fastrand::Rng;
use qmon::{Monitor, Run, Verdict};

use crate::meaning::{Formula, Step};
use crate::{monpoly, rtamt};

macro_rules! formulas {
    ($($count:ident, $margin:ident, $small_count:ident, $small_margin:ident: [$($formula:tt)*],)*) => {
        #[derive(Monitor)]
        #[monitor(events(a, b, x, y))]
        struct All {$(
            #[monitor(violations($($formula)*))]
            $count: Verdict<u64>,
            #[monitor(robustness($($formula)*))]
            $margin: Verdict<f64>,
            #[monitor(violations($($formula)*), capacity = 2)]
            $small_count: Verdict<u64>,
            #[monitor(robustness($($formula)*), capacity = 2)]
            $small_margin: Verdict<f64>,
        )*}

        const COUNTS: [Fields<All, u64>; 2] = [
            &[$((stringify!($($formula)*), |all| all.$count)),*],
            &[$((stringify!($($formula)*), |all| all.$small_count)),*],
        ];
        const MARGINS: [Fields<All, f64>; 2] = [
            &[$((stringify!($($formula)*), |all| all.$margin)),*],
            &[$((stringify!($($formula)*), |all| all.$small_margin)),*],
        ];
    };
}

type Fields<M, T> = &'static [(&'static str, fn(&M) -> Verdict<T>)];

formulas! {
    c0, m0, s0, t0: [a -> eventually[..=4ms](x >= 2)],
    c1, m1, s1, t1: [(x > 0) -> ((y != 1) until[2ms..=6ms] (x == -1))],
    c2, m2, s2, t2: [(a -> eventually[1..=3](b)) && (b -> always[..=9ms](y < 3))],
    c3, m3, s3, t3: [next(x <= 1) <-> previously(eventually[2..=4](y > -2))],
    c4, m4, s4, t4: [(x < 3) since[2ms..=7ms] always[1ms..=3ms](y > -3)],
    c5, m5, s5, t5: [(y > -3) since[3..=9] (x > -2.5)],
    c6, m6, s6, t6: [b -> (historically[1ms..=5ms](x < 3) || once[4ms..](y > 2))],
    c7, m7, s7, t7: [a -> eventually[1ms..=5ms]((x > 0) && always[0..=2](y <= 2))],
    c8, m8, s8, t8: [(x > -3) until[1..=6] (eventually[..=2ms](b) || (y > 2))],
    c9, m9, s9, t9: [always[2..=12]((x < 3) || eventually[0..=5](y < 0))],
}

fn trace(random: &mut Rng, names: &[&'static str], length: usize, start: u64) -> Vec<Step> {
    let (mut time, pace) = (start, random.u64(1..5));
    let step = |_| {
        time += random.u64(..=pace);
        let value = f64::from(random.i8(-8..=8)) / 2.0;
        Step { name: names[random.usize(..names.len())], value, time }
    };
    (0..length).map(step).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Memory {
    Enough,
    Short,
}

/// Plays a trace to a run that loses parts of it, and to one that loses nothing. It shows both after
/// each input, with the trace so far, the time, and whether anything has been lost.
fn play<M: Monitor>(
    trace: &[Step],
    random: &mut Rng,
    mut look: impl FnMut([M; 2], &[Step], u64, bool),
) {
    let event = |step: &Step| {
        M::event(step.name).unwrap().float(step.value).at(Duration::from_millis(step.time))
    };
    let (mut runs, mut done, mut has_lost) = ([Run::<M>::new(), Run::new()], 0, false);
    let rate = [0, 1, 1, 4][random.usize(..4)];
    while done < trace.len() {
        let is_lost = random.usize(..trace.len()) < rate;
        let next =
            &trace[done..trace.len().min(done + if is_lost { random.usize(1..4) } else { 1 })];
        let time = next[next.len() - 1].time;
        if !is_lost && random.bool() {
            runs.iter_mut().for_each(|run| run.advance(Duration::from_millis(time)));
            look(runs.each_ref().map(Run::verdicts), &trace[..done], time, has_lost);
        }
        next.iter().for_each(|step| runs[1].step(event(step)));
        match (is_lost, random.bool()) {
            (false, _) => runs[0].step(event(&next[0])),
            (true, false) => runs[0].gap(next.len() as u64 + random.u64(..2)),
            (true, true) => runs[0].gap_of(next.iter().map(|step| (event(step), 1))),
        }
        (done, has_lost) = (done + next.len(), has_lost || is_lost);
        if !is_lost || random.bool() {
            runs[0].advance(Duration::from_millis(time));
            look(runs.each_ref().map(Run::verdicts), &trace[..done], time, has_lost);
        }
    }
}

fn seeds() -> impl Iterator<Item = (u64, Rng)> {
    let count = std::env::var("QMON_SEEDS").map_or(60, |count| count.parse().unwrap());
    (0..count).map(|seed| (seed, Rng::with_seed(seed)))
}

/// How many steps have reached their horizon; `None` if its two units leave that to the operators.
fn reached(formula: &Formula, trace: &[Step], now: u64) -> Option<usize> {
    match formula.horizon() {
        (steps, None) => Some(trace.len().saturating_sub(steps as usize)),
        (0, Some(time)) => Some(trace.partition_point(|step| step.time + time < now)),
        _ => None,
    }
}

fn check_counts<M: Monitor>(fields: Fields<M, u64>, names: &[&'static str], memory: Memory) {
    let formulas: Vec<_> = fields.iter().map(|(text, _)| Formula::read(text)).collect();
    for (seed, mut random) in seeds() {
        let (whole, mut others) = (trace(&mut random, names, 30, 0), random.fork());
        play::<M>(&whole, &mut random, |[lossy, lossless], past, now, has_lost| {
            let futures = [
                whole.clone(),
                past.to_vec(),
                [past, &trace(&mut others, names, 14, now)].concat(),
            ];
            for ((text, field), formula) in fields.iter().zip(&formulas) {
                let values = futures.each_ref().map(|future| formula.along(future, true));
                let failing = |steps: usize| {
                    (0..steps).filter(|&at| values.iter().all(|it| it[at] < 0.0)).count() as u64
                };
                let (own, ideal) = (field(&lossy), field(&lossless).bounds().lower);
                let what = || format!("{text}, seed {seed}: {own:?} at {now} after {past:?}");
                assert!(
                    own.bounds().lower <= failing(past.len()) && ideal <= own.bounds().upper,
                    "{}",
                    what()
                );
                assert!(
                    own.bounds().upper >= reached(formula, past, now).map_or(0, failing),
                    "{}",
                    what()
                );
                assert!(own.is_exact() || has_lost || memory == Memory::Short, "{}", what());
            }
        });
    }
}

fn check_margins<M: Monitor>(fields: Fields<M, f64>, names: &[&'static str], memory: Memory) {
    let formulas: Vec<_> = fields.iter().map(|(text, _)| Formula::read(text)).collect();
    for (seed, mut random) in seeds() {
        // The least margin soon stops falling, so many short traces show more than a long one.
        let length = random.usize(4..30);
        let whole = trace(&mut random, names, length, 0);
        play::<M>(&whole, &mut random, |[lossy, lossless], past, now, has_lost| {
            for ((text, field), formula) in fields.iter().zip(&formulas) {
                let (margins, own) = (formula.along(&whole, false), field(&lossy));
                let least =
                    |steps: usize| margins[..steps].iter().copied().fold(f64::INFINITY, f64::min);
                let (lower, upper) = (own.bounds().lower.to_f64(), own.bounds().upper.to_f64());
                let truth =
                    reached(formula, past, now).map_or(field(&lossless).value().to_f64(), least);
                let what = || {
                    format!("{text}, seed {seed}: {own:?}, not {truth}, at {now} after {past:?}")
                };
                assert!(lower <= truth && least(past.len()) <= upper, "{}", what());
                assert!(truth <= upper || reached(formula, past, now).is_none(), "{}", what());
                assert!(own.is_exact() || has_lost || memory == Memory::Short, "{}", what());
            }
        });
    }
}

#[test]
fn counts_keep_their_bounds() {
    check_counts(monpoly::FIELDS, &["a", "b", "c", "other"], Memory::Enough);
    check_counts(COUNTS[0], &["a", "b", "x", "y"], Memory::Enough);
    check_counts(COUNTS[1], &["a", "b", "x", "y"], Memory::Short);
}

#[test]
fn margins_keep_their_bounds() {
    check_margins(rtamt::FIELDS, &["x", "y"], Memory::Enough);
    check_margins(MARGINS[0], &["a", "b", "x", "y", "x", "y"], Memory::Enough);
    check_margins(MARGINS[1], &["a", "b", "x", "y", "x", "y"], Memory::Short);
}

#[test]
fn steps_after_a_gap_are_judged_again() {
    use monpoly::{All, FIELDS};
    let names = ["a", "b", "c", "other"];
    for (seed, mut random) in seeds() {
        let mut runs = [Run::<All>::new(), Run::new()];
        let [before, after] = [0, 200].map(|start| trace(&mut random, &names, 30, start));
        let mut play = |trace: &[Step], lost, end| {
            for (index, step) in trace.iter().enumerate() {
                let event = All::event(step.name).unwrap().at(Duration::from_millis(step.time));
                runs[1].step(event);
                if Some(index) == lost { runs[0].gap(1) } else { runs[0].step(event) }
            }
            runs.iter_mut().for_each(|run| run.advance(Duration::from_millis(end)));
            runs.each_ref().map(Run::verdicts)
        };
        let (early, late) = (play(&before, Some(10), 190), play(&after, None, 400));
        for (text, field) in FIELDS {
            let gain = |run: usize| {
                let [early, late] = [&early, &late].map(|all| field(&all[run]).bounds());
                [
                    late.lower.to_f64() - early.lower.to_f64(),
                    late.upper.to_f64() - early.upper.to_f64(),
                ]
            };
            assert_eq!(gain(0), gain(1), "{text}, seed {seed}");
        }
    }
}
