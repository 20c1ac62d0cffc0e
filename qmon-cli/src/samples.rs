//! The CSV that `--every` prints: a line for each verdict at each time.
//!
//! Its columns are called after the members of a row in JSON, and have the same figures. Only the
//! infinities differ, since a spreadsheet takes `+Inf` for a formula.

use qmon_core::monitor::row::{RawRow, Slice};
use serde::Serialize;
use serde_json::Value;

use crate::console::Console;
use crate::json::Figure;
use crate::safe_text;

/// A cell with what `value` is in JSON, which is a number, a word or nothing.
fn figure(value: impl Serialize) -> String {
    match serde_json::to_value(value).unwrap_or_default() {
        Value::Null => String::new(),
        Value::String(word) => safe_text::cell(word.trim_start_matches('+')),
        number => number.to_string(),
    }
}

fn print_lines(lines: impl IntoIterator<Item = Vec<String>>, console: &mut Console) {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    for cells in lines {
        // Writing to memory cannot fail.
        let _ = writer.write_record(cells);
    }
    console.write_verbatim(&writer.into_inner().unwrap_or_default());
}

pub struct Samples {
    /// The labels that tell groups apart, each of which has a column.
    by: &'static [&'static str],
    has_header: bool,
}

impl Samples {
    pub fn new(by: &'static [&'static str]) -> Samples {
        Samples { by, has_header: false }
    }

    fn header(&self) -> Vec<String> {
        let mut cells = Vec::from(["time", "field", "index"].map(String::from));
        cells.extend(self.by.iter().map(|label| safe_text::cell(&format!("labels.{label}"))));
        if !self.by.is_empty() {
            cells.push("rest".into());
        }
        cells.extend(["value", "lower", "upper", "status", "causes"].map(String::from));
        cells
    }

    fn cells(&self, time: &str, row: &RawRow) -> Vec<String> {
        let mut cells = vec![time.into(), safe_text::cell(row.field.name), figure(row.lane)];
        for label in self.by {
            let value = row.labels().find(|(name, _)| name == label);
            cells.push(value.map_or(String::new(), |(_, value)| safe_text::cell(value)));
        }
        if !self.by.is_empty() {
            cells.push(figure(row.slice == Slice::Rest));
        }
        cells.extend(
            [row.value, row.bounds.lower, row.bounds.upper].map(|datum| figure(Figure(datum))),
        );
        cells.push(figure(row.status));
        cells.push(Vec::from_iter(row.causes.iter().map(figure)).join(" "));
        cells
    }

    /// Prints the verdicts at `time`, which is written as the file's times are.
    pub fn print(&mut self, time: &str, rows: &[RawRow], console: &mut Console) {
        if !std::mem::replace(&mut self.has_header, true) {
            print_lines([self.header()], console);
        }
        // A negative number is no formula, but a time in the user's format can be any text.
        let is_number = time.parse::<f64>().is_ok_and(f64::is_finite);
        let time = if is_number { time.into() } else { safe_text::cell(time) };
        print_lines(rows.iter().map(|row| self.cells(&time, row)), console);
    }
}
