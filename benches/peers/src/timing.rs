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

/// Like [`time`], but it counts the processor time of every thread.
pub fn processor_time<A>(count: usize, work: impl FnOnce() -> A) -> (f64, A) {
    let start = cpu_time::ProcessTime::now();
    let answer = work();
    (start.elapsed().as_nanos() as f64 / count as f64, answer)
}

pub fn header() {
    println!("{:<44}{:<40}{:>9}{:>9}{:>9}", "work", "peer", "qmon ns", "peer ns", "ratio");
}

/// Runs both in turn, checks that they agree, and prints the median of the rounds' ratios.
pub fn compare<A: PartialEq + Debug>(
    names: (&str, &str),
    count: usize,
    mut ours: impl FnMut() -> A,
    mut theirs: impl FnMut() -> A,
) {
    take_turns(names, || time(count, &mut ours), || time(count, &mut theirs));
}

/// The same, for two that time themselves. `ONLY=text` skips the rows whose work lacks that text.
pub fn take_turns<A: PartialEq + Debug>(
    (work, peer): (&str, &str),
    mut ours: impl FnMut() -> (f64, A),
    mut theirs: impl FnMut() -> (f64, A),
) {
    if std::env::var("ONLY").is_ok_and(|only| !work.contains(&only)) {
        return;
    }
    let mut round = || {
        let ((ours, our_answer), (theirs, their_answer)) = (ours(), theirs());
        assert_eq!(our_answer, their_answer, "{work}, against {peer}");
        [ours, theirs, ours / theirs]
    };
    round();
    let rounds = [(); ROUNDS].map(|()| round());
    let [ours, theirs, ratio] =
        [0, 1, 2].map(|column| median(rounds.iter().map(|round| round[column]).collect()));
    println!("{work:<43} {peer:<40}{ours:>9.1}{theirs:>9.1}{ratio:>9.4}");
}
