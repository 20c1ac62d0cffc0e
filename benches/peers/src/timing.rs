//! Taking turns, and medians.

use std::fmt::Debug;
use std::time::Instant;

const ROUNDS: usize = 15;

pub fn median(mut numbers: Vec<f64>) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[numbers.len() / 2]
}

/// Nanoseconds for each of the `count` things that `work` does, and its answer.
pub fn time<A>(count: usize, work: impl FnOnce() -> A) -> (f64, A) {
    let start = Instant::now();
    let answer = work();
    (start.elapsed().as_nanos() as f64 / count as f64, answer)
}

/// The median of several runs, after one to warm up.
pub fn typical(count: usize, mut work: impl FnMut()) -> f64 {
    work();
    median((0..7).map(|_| time(count, &mut work).0).collect())
}

pub fn header() {
    println!(
        "{:<32}{:<40}{:>9}{:>11}{:>9}{:>8}",
        "work", "peer", "qmon ns", "peer ns", "ratio", "target"
    );
}

/// Runs both in turn, checks that they agree, and prints the median of the rounds' ratios.
pub fn compare<A: PartialEq + Debug>(
    (work, peer): (&str, &str),
    target: f64,
    count: usize,
    mut ours: impl FnMut() -> A,
    mut theirs: impl FnMut() -> A,
) {
    let mut round = || {
        let ((ours, our_answer), (theirs, their_answer)) =
            (time(count, &mut ours), time(count, &mut theirs));
        assert_eq!(our_answer, their_answer, "{work}, against {peer}");
        [ours, theirs, ours / theirs]
    };
    round();
    let rounds = [(); ROUNDS].map(|()| round());
    let [ours, theirs, ratio] =
        [0, 1, 2].map(|column| median(rounds.iter().map(|round| round[column]).collect()));
    let verdict = if ratio <= target { "" } else { "  missed" };
    println!("{work:<32}{peer:<40}{ours:>9.1}{theirs:>11.1}{ratio:>9.4}{target:>8}{verdict}");
}
