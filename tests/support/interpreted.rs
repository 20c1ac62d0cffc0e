//! Monitors that are built at run time, as the command builds them.

use qmon::{Monitor, Run};
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::rows;
pub use qmon_interpreter::Interpreted;
use qmon_interpreter::Program;
use qmon_spec::text::{self, Source};

/// Makes the monitor of these `lines` the one that `Interpreted` stands for on this thread. The
/// error is the message for the first mistake in them.
pub fn try_interpret(name: &str, lines: impl IntoIterator<Item = String>) -> Result<(), String> {
    try_interpret_sources(name, &Vec::from_iter(lines.into_iter().map(Source::Line)))
}

pub fn try_interpret_sources(name: &str, sources: &[Source]) -> Result<(), String> {
    let text = text::plan(sources, Some(name)).map_err(|error| error.to_string())?;
    Program::new(&text.planned).map_err(|error| text.locate(error).to_string())?.make_current();
    Ok(())
}

pub fn interpret(name: &str, lines: impl IntoIterator<Item = String>) {
    try_interpret(name, lines).unwrap_or_else(|error| panic!("{error}"));
}

/// A snapshot's rows, without the one detail that depends on how its monitor was built.
pub fn comparable_rows(snapshot: &impl Monitor) -> Vec<RawRow> {
    let mut rows = rows(snapshot);
    for row in &mut rows {
        row.field.max_elements = 0;
    }
    rows
}

/// Asserts that two runs have the same verdicts and counts, and takes their alerts, which must be
/// the same too.
#[track_caller]
pub fn assert_same(
    derived: &mut Run<impl Monitor>,
    interpreted: &mut Run<impl Monitor>,
    context: &dyn Fn() -> String,
) {
    let expected = comparable_rows(&derived.verdicts());
    let actual = comparable_rows(&interpreted.verdicts());
    assert_eq!(actual.len(), expected.len(), "{}", context());
    for (actual, expected) in actual.iter().zip(&expected) {
        assert_eq!(actual, expected, "{}", context());
    }
    let expected: Vec<_> = derived.alerts().collect();
    assert_eq!(interpreted.alerts().collect::<Vec<_>>(), expected, "{}", context());
    assert_eq!(interpreted.stats(), derived.stats(), "{}", context());
}
