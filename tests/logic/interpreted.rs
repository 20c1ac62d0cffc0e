//! Every vector through a monitor that is built at run time, beside the derived one.

use std::time::Duration;

use qmon::{Event, Monitor, Run};

use crate::support::{Interpreted, assert_same, interpret};
use crate::{monpoly, reelay, rtamt, spot};

/// Reads `a`, `a@5` (at 5 ms) or `x=1.5`.
fn event<M: Monitor>(text: &str) -> Event<M> {
    match (text.split_once('@'), text.split_once('=')) {
        (Some((name, time)), _) => event(name).at(Duration::from_millis(time.parse().unwrap())),
        (_, Some((name, value))) => event(name).float(value.parse().unwrap()),
        _ => M::event(text).unwrap(),
    }
}

/// Compares `M` with the monitor that has the same fields, on each trace of `table`.
///
/// `fields` gives the lines for the formula with a number. A row's traces start at the column
/// `first_trace`, and each is in the first `parts` of its cell.
fn compare<M: Monitor>(
    table: &str,
    events: &str,
    fields: fn(usize, &str) -> Vec<String>,
    first_trace: usize,
    parts: usize,
) {
    let rows: Vec<Vec<_>> = table.lines().map(|row| row.split('\t').collect()).collect();
    let lines = rows.iter().enumerate().flat_map(|(number, row)| fields(number, row[0]));
    interpret("All", lines.chain([format!("monitor(events({events}))")]));
    for trace in rows.iter().flat_map(|row| &row[first_trace..]) {
        let (mut derived, mut interpreted) = (Run::<M>::new(), Run::<Interpreted>::new());
        for text in trace.split('/').take(parts).flat_map(str::split_whitespace) {
            derived.step(event(text));
            interpreted.step(event(text));
        }
        assert_same(&mut derived, &mut interpreted, &|| trace.to_string());
        derived.advance(Duration::from_secs(1));
        interpreted.advance(Duration::from_secs(1));
        assert_same(&mut derived, &mut interpreted, &|| trace.to_string());
    }
}

const EVENTS: &str = "a, b, c, other";

#[test]
fn spots_formulas() {
    let fields = |number, formula: &str| vec![format!("f{number} = ltl({formula})")];
    compare::<spot::All>(include_str!("vectors/ltl.tsv"), EVENTS, fields, 2, 2);
}

#[test]
fn reelays_formulas() {
    let fields = |number, formula: &str| {
        vec![format!("f{number} = violations({formula})"), format!("g{number} = past({formula})")]
    };
    compare::<reelay::All>(include_str!("vectors/past.tsv"), EVENTS, fields, 1, 1);
}

#[test]
fn monpolys_formulas() {
    let fields = |number, formula: &str| vec![format!("f{number} = violations({formula})")];
    compare::<monpoly::All>(include_str!("vectors/deadlines.tsv"), EVENTS, fields, 2, 1);
}

#[test]
fn rtamts_formulas() {
    let fields = |number, formula: &str| vec![format!("f{number} = robustness({formula})")];
    compare::<rtamt::All>(include_str!("vectors/robustness.tsv"), "x, y", fields, 2, 1);
}
