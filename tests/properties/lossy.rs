//! The checks that every monitor must pass after lost events.

use std::time::Duration;

use qmon::{Monitor, Run};
use qmon_core::monitor::rows;

use crate::harness::*;

/// The traces that `trace` could have been, with up to `lost` events missing before index `at`.
/// The missing ones come as early as they can, or as late.
pub fn fillings(
    trace: &[Ev],
    at: usize,
    lost: u32,
    letters: &'static str,
    end: u64,
) -> Vec<Vec<Ev>> {
    let times = [
        at.checked_sub(1).map_or(0, |last| trace[last].time),
        trace.get(at).map_or(end, |next| next.time),
    ];
    let mut all = Vec::new();
    for filling in (0..=lost).flat_map(|length| all_traces(letters, length)) {
        for early in 0..=filling.len() {
            let timed = filling
                .iter()
                .enumerate()
                .map(|(index, &ev)| Ev { time: times[usize::from(index >= early)], ..ev });
            all.push(
                trace[..at]
                    .iter()
                    .copied()
                    .chain(timed)
                    .chain(trace[at..].iter().copied())
                    .collect(),
            );
        }
    }
    all
}

pub fn run_with_gap<M: Monitor>(trace: &[Ev], at: usize, lost: u64) -> Run<M> {
    let mut run = run(&trace[..at]);
    run.gap(lost);
    trace[at..].iter().for_each(|&ev| step(&mut run, ev));
    run
}

/// All traces up to a length, all places for a gap of one or two, and all fillings.
pub fn check_every_filling<M: Monitor>(
    letters: &'static str,
    longest: u32,
    definition: Definition,
) {
    for trace in (0..=longest).flat_map(|length| all_traces(letters, length)) {
        let end = 10 * trace.len() as u64 + 7;
        for (at, lost) in (0..=trace.len()).flat_map(|at| [(at, 1), (at, 2)]) {
            let mut run = run_with_gap::<M>(&trace, at, lost.into());
            run.advance(Duration::from_nanos(end));
            let seen = rows(&run.verdicts());
            for whole in fillings(&trace, at, lost, letters, end) {
                assert_contains(&seen, &definition(&whole, end), &|| {
                    format!("gap({lost}) at {at} of {trace:?}, really {whole:?}")
                });
            }
        }
    }
}

/// Drops stretches of long traces, and reports each as a gap of at least its length.
pub fn check_random_losses<M: Monitor>(
    traces: impl Iterator<Item = Vec<Ev>>,
    definition: Definition,
) {
    for (trace, seed) in traces.zip(0..) {
        let (mut random, mut run) = (fastrand::Rng::with_seed(seed), Run::<M>::new());
        let (mut dropping, mut dropped) = (0, Vec::new());
        let mut before = rows(&run.verdicts());
        for (index, &ev) in trace.iter().enumerate() {
            if dropping == 0 && random.usize(..trace.len()) < 3 {
                dropping = random.u64(1..14);
                run.gap(dropping.saturating_add([0, 0, 0, 1, 50, u64::MAX][random.usize(..6)]));
            }
            if dropping > 0 {
                dropping -= 1;
                dropped.push(index);
                continue;
            }
            step(&mut run, ev);
            let context = || format!("{:?} without {dropped:?}", &trace[..=index]);
            let now = rows(&run.verdicts());
            assert_contains(&now, &definition(&trace[..=index], ev.time), &context);
            assert_consistent(&before, &now, &context);
            before = now;
        }
    }
}

/// Both of the above.
pub fn check_losses<M: Monitor>(letters: &'static str, longest: u32, definition: Definition) {
    check_every_filling::<M>(letters, longest, definition);
    check_random_losses::<M>(random_traces(letters, 150, 40), definition);
}

/// The verdicts of a monitor that lost nothing, for those that are checked against other tools.
pub fn lossless<M: Monitor>(trace: &[Ev], _: u64) -> Vec<f64> {
    rows(&run::<M>(trace).verdicts()).iter().map(|row| number(row.value)).collect()
}

/// Runs `before`, a gap, and `after`.
pub fn around_gap<M: Monitor>(before: &'static str, lost: u64, after: &'static str) -> M {
    let (before, after) = (trace(before), trace(after));
    let later = after.iter().map(|&ev| Ev { time: ev.time + 10 * before.len() as u64, ..ev });
    run_with_gap(&before.iter().copied().chain(later).collect::<Vec<_>>(), before.len(), lost)
        .verdicts()
}

pub fn span<T: qmon::Value>(verdict: qmon::Verdict<T>) -> (T::Out, T::Out) {
    (verdict.bounds().lower, verdict.bounds().upper)
}
