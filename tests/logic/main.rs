//! Temporal logic through the real derive.

mod cells;
mod formulas;
mod spot;

use qmon::{Monitor, Run};

fn run<M: Monitor>(trace: &str) -> Run<M> {
    let mut run = Run::new();
    trace.split_whitespace().for_each(|name| run.step(M::event(name).unwrap()));
    run
}

fn after<M: Monitor>(trace: &str) -> M {
    run(trace).verdicts()
}
