//! Renders a report: the counts and notes, a chart for each verdict, and the first alerts.

use std::fmt::{self, Display};

use qmon_core::alert::Alert;
use qmon_core::monitor::row::{RawRow, Slice};
use qmon_core::monitor::run::Stats;
use qmon_core::value::Truth;

use super::history::DownsampledHistory;
use super::series::{MAX_CHARTS, SeriesIndex};
use crate::chart::{self, ChartKind};
use crate::html::{self, Escaped, LEGEND, truncated};
use crate::numbers::format_duration;

const MAX_LISTED_ALERTS: usize = 100;
/// A monitor with groups can have very many rows, so at most this many of them are listed.
const MAX_LISTED_ROWS: usize = 300;

/// Everything that a report shows. Its `Display` is the page's HTML.
pub(super) struct Document<'a> {
    /// The name of the monitor's struct.
    pub(super) monitor: &'a str,
    /// The verdicts at the end of the history.
    pub(super) rows: &'a [RawRow],
    pub(super) history: &'a DownsampledHistory,
    pub(super) series: &'a SeriesIndex,
    /// Whether the positions in `history` count steps or time.
    pub(super) chart_kind: ChartKind,
    pub(super) stats: Stats,
    /// The alerts that were kept, oldest first. `stats.alerts_shed` counts the others.
    pub(super) alerts: &'a [Alert],
    /// Paragraphs for the top of the page, such as how a replay read its files.
    pub(super) notes: &'a [String],
}

impl Document<'_> {
    /// Writes one verdict, and its chart if it has one.
    fn write_verdict(&self, f: &mut fmt::Formatter<'_>, row: &RawRow) -> fmt::Result {
        write!(f, r#"<details class="verdict"><summary>{}"#, truncated(row.label(), 500))?;
        html::write_verdict_summary(f, row)?;
        f.write_str("</summary>")?;
        html::write_verdict_details(f, row)?;
        f.write_str("</details>\n")?;
        let Some(series) = self.series.index_of(row) else {
            return writeln!(f, "<p>Only the first {MAX_CHARTS} verdicts have a chart.</p>");
        };
        match chart::draw(self.history.columns(), series, row, self.chart_kind) {
            Ok(svg) => writeln!(f, "{svg}"),
            Err(error) => writeln!(f, "<p>No chart: {}.</p>", Escaped(error)),
        }
    }

    /// Writes the verdicts in their own order. If there are too many groups for that, it writes first
    /// the verdicts that do not hold, and then those that have a chart.
    fn write_verdicts(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows: Vec<_> = self.rows.iter().collect();
        if rows.len() > MAX_LISTED_ROWS && rows.iter().any(|row| row.slice != Slice::Whole) {
            rows.sort_by_key(|row| {
                (row.status.is_none_or(Truth::holds), self.series.index_of(row).is_none())
            });
            writeln!(
                f,
                "<p>These are {MAX_LISTED_ROWS} of {} verdicts, first those that do not hold.</p>",
                rows.len()
            )?;
            rows.truncate(MAX_LISTED_ROWS);
        }
        for row in rows {
            self.write_verdict(f, row)?;
        }
        Ok(())
    }
}

impl Display for Document<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        html::write_head(f, self.monitor, "")?;
        write!(f, "<h1>{}</h1>\n<p>", Escaped(self.monitor))?;
        html::write_event_counts(f, self.stats)?;
        let alert_count = self.alerts.len() as u64 + self.stats.alerts_shed;
        let is_timed = self.chart_kind != ChartKind::OverSteps;
        let axis = if is_timed { "the time since the start" } else { "steps" };
        writeln!(f, ", {alert_count} alerts. The charts run over {axis}.</p>")?;
        for note in self.notes {
            writeln!(f, "<p>{}</p>", Escaped(note))?;
        }
        writeln!(f, "{LEGEND}")?;
        self.write_verdicts(f)?;
        if alert_count > 0 {
            let listed = &self.alerts[..self.alerts.len().min(MAX_LISTED_ALERTS)];
            writeln!(f, "<h2>Alerts <small>{} of {alert_count}</small></h2>", listed.len())?;
            for alert in listed {
                html::write_alert(f, alert, &format!("at {}", format_duration(alert.time())))?;
            }
        }
        f.write_str("</html>\n")
    }
}
