//! The report's page.

use std::fmt::{self, Display};

use qmon_core::alert::Alert;
use qmon_core::monitor::row::{RawRow, Slice};
use qmon_core::monitor::run::Stats;
use qmon_core::value::Truth;

use super::history::History;
use super::series::{CHARTS, Series};
use crate::chart::{self, Frame};
use crate::html::{self, LEGEND, Text, short};
use crate::words;

const LISTED_ALERTS: usize = 100;
/// A monitor with groups can have very many rows.
const LISTED_ROWS: usize = 300;

pub(super) struct Document<'a> {
    pub(super) monitor: &'a str,
    pub(super) rows: &'a [RawRow],
    pub(super) history: &'a History,
    pub(super) series: &'a Series,
    pub(super) timed: bool,
    pub(super) stats: Stats,
    pub(super) alerts: &'a [Alert],
    pub(super) notes: &'a [String],
}

impl Document<'_> {
    fn section(&self, f: &mut fmt::Formatter<'_>, row: &RawRow) -> fmt::Result {
        write!(f, r#"<details class="verdict"><summary>{}"#, short(row.label(), 500))?;
        html::summary(f, row)?;
        f.write_str("</summary>")?;
        html::details(f, row)?;
        f.write_str("</details>\n")?;
        let frame = if self.timed { Frame::Time } else { Frame::Steps };
        match self
            .series
            .number(row)
            .map(|index| chart::draw(&self.history.columns, index, row, frame))
        {
            Some(Ok(svg)) => writeln!(f, "{svg}"),
            Some(Err(error)) => writeln!(f, "<p>No chart: {}.</p>", Text(error)),
            None => writeln!(f, "<p>Only the first {CHARTS} verdicts have a chart.</p>"),
        }
    }
}

impl Display for Document<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let alerts = self.alerts.len() as u64 + self.stats.alerts_shed;
        html::head(f, self.monitor, "")?;
        write!(f, "<h1>{}</h1>\n<p>", Text(self.monitor))?;
        html::counts(f, self.stats)?;
        let axis = if self.timed { "the time since the start" } else { "steps" };
        writeln!(f, ", {alerts} alerts. The charts run over {axis}.</p>")?;
        self.notes.iter().try_for_each(|note| writeln!(f, "<p>{}</p>", Text(note)))?;
        writeln!(f, "{LEGEND}")?;
        let mut rows: Vec<_> = self.rows.iter().collect();
        if rows.len() > LISTED_ROWS && rows.iter().any(|row| row.slice != Slice::Whole) {
            rows.sort_by_key(|row| {
                (row.status.is_none_or(Truth::holds), self.series.number(row).is_none())
            });
            writeln!(
                f,
                "<p>These are {LISTED_ROWS} of {} verdicts, first those that do not hold.</p>",
                rows.len()
            )?;
            rows.truncate(LISTED_ROWS);
        }
        rows.into_iter().try_for_each(|row| self.section(f, row))?;
        if alerts > 0 {
            let listed = &self.alerts[..self.alerts.len().min(LISTED_ALERTS)];
            writeln!(f, "<h2>Alerts <small>{} of {alerts}</small></h2>", listed.len())?;
            listed
                .iter()
                .try_for_each(|it| html::alert(f, it, &format!("at {}", words::age(it.time()))))?;
        }
        f.write_str("</html>\n")
    }
}
