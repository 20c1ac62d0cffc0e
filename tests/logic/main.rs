//! Temporal logic through the real derive.

mod cells;
mod deadlines;
mod formulas;
mod interpreted;
#[path = "../oracle/formula.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod meaning;
mod monpoly;
mod reelay;
mod rtamt;
mod signals;
mod spot;
#[path = "../support/interpreted.rs"]
mod support;

use qmon::{Monitor, Run};

fn run<M: Monitor>(trace: &str) -> Run<M> {
    let mut run = Run::new();
    trace.split_whitespace().for_each(|name| run.step(M::event(name).unwrap()));
    run
}

fn after<M: Monitor>(trace: &str) -> M {
    run(trace).verdicts()
}

/// The cells of a table, whose first column must be the formulas that were compiled.
fn rows<F>(table: &'static str, compiled: &[(&str, F)]) -> Vec<Vec<&'static str>> {
    let rows: Vec<Vec<_>> = table.lines().map(|row| row.split('\t').collect()).collect();
    let bare = |text: &str| text.split_whitespace().collect::<String>();
    assert!(
        rows.iter().map(|row| bare(row[0])).eq(compiled.iter().map(|(formula, _)| bare(formula)))
    );
    rows
}
