//! The text of `Monitor::report`.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::Write;
use core::time::Duration;

use crate::monitor::row::RawRow;
use crate::value::{Bounds, Datum};

impl RawRow {
    /// Whether `rounded` can stand for the value: it is on the same side of each limit, and within
    /// the bounds if those are shown.
    fn can_show_as(&self, rounded: Datum) -> bool {
        let Bounds { lower, upper } = self.bounds;
        let mut limits = self.threshold.lower.iter().chain(&self.threshold.upper);
        limits.all(|limit| rounded.partial_cmp(limit) == self.value.partial_cmp(limit))
            && (lower == upper || lower <= rounded && rounded <= upper)
    }

    /// The value, shortened for reading unless that would mislead.
    fn short_value(&self) -> String {
        match self.value {
            Datum::Time(time) => {
                let unit = [1_000_000_000, 1_000_000, 1_000]
                    .into_iter()
                    .find(|&unit| time.as_nanos() >= unit);
                let step = unit.map_or(1, |unit| unit / 1_000);
                let nanos = (time.as_nanos() + step / 2) / step * step;
                let rounded =
                    u64::try_from(nanos).map(|nanos| Datum::Time(Duration::from_nanos(nanos)));
                match rounded {
                    Ok(rounded) if self.can_show_as(rounded) => format!("{rounded:.3}"),
                    _ => self.value.to_string(),
                }
            }
            Datum::Real(real) if real.abs() >= 0.01 => {
                let text = format!("{real:.4}");
                match text.parse() {
                    Ok(rounded) if self.can_show_as(Datum::Real(rounded)) => {
                        text.trim_end_matches('0').trim_end_matches('.').into()
                    }
                    _ => self.value.to_string(),
                }
            }
            value => value.to_string(),
        }
    }

    /// The status and the threshold, in words.
    pub fn judgement(&self) -> String {
        let mut status = self.status.map_or("-".into(), |status| status.to_string());
        status.extend(self.threshold.lower.map(|least| format!(", at least {least}")));
        status.extend(self.threshold.upper.map(|most| format!(", at most {most}")));
        status
    }
}

/// The cells of one line of the table.
fn cells(row: &RawRow) -> [String; 5] {
    // Bounds are printed in full: a rounded bound might not hold.
    let bounds = if row.bounds.lower == row.bounds.upper {
        "exact".into()
    } else {
        format!("[{}, {}]", row.bounds.lower, row.bounds.upper)
    };
    [row.label(), row.short_value(), bounds, row.judgement(), row.guarantee.to_string()]
}

/// The table of all rows, followed by a line for each note and each cause.
pub(crate) fn table(monitor: &str, rows: &[RawRow]) -> String {
    let header = [monitor, "value", "bounds", "status", "guarantee"].map(String::from);
    let lines: Vec<_> = [header].into_iter().chain(rows.iter().map(cells)).collect();
    let widths: [usize; 5] = core::array::from_fn(|column| {
        // One long label must not stretch every line.
        let widths = lines.iter().map(|line| line[column].chars().count());
        widths.filter(|&width| width <= 100).max().unwrap_or(0)
    });
    let mut text = String::new();
    // Writing to a `String` cannot fail.
    for line in &lines {
        for (cell, width) in line.iter().zip(widths) {
            let _ = write!(text, "{cell:width$}  ");
        }
        text.truncate(text.trim_end().len());
        text.push('\n');
    }
    for row in rows.iter().filter(|row| matches!(row.lane, None | Some(0))) {
        for note in row.notes().chain(row.causes.iter().map(|cause| cause.to_string())) {
            let _ = writeln!(text, "{}: {note}", row.title());
        }
    }
    text.pop();
    text
}

/// The message of `assert_holds`: the fields that are not known to hold, and then the table. It is
/// `None` if all hold.
pub(crate) fn failure_message(monitor: &str, rows: &[RawRow]) -> Option<String> {
    let problem = |row: &RawRow| {
        let status =
            row.status.filter(|status| !status.holds() && matches!(row.lane, None | Some(0)))?;
        Some(format!(
            "`{}` {}",
            row.title(),
            if status.fails() { "is breached" } else { "cannot be judged" }
        ))
    };
    let problems: Vec<_> = rows.iter().filter_map(problem).collect();
    (!problems.is_empty()).then(|| format!("{}\n{}", problems.join(", "), table(monitor, rows)))
}
