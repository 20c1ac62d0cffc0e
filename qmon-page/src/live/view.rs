//! Renders the live page: a headline, the longest waits, the latest alerts, and each group's verdicts.

use std::fmt::{self, Display, Write};
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::event::key::hashed;
use qmon_core::monitor::in_flight::InFlight;
use qmon_core::monitor::row::{RawRow, Slice};
use qmon_core::monitor::run::Stats;
use qmon_runtime::error::Error;

use super::history::RollingHistory;
use super::ranking::{RankedGroup, groups_worst_first};
use crate::chart::{self, ChartKind};
use crate::describe::{self, VerdictStatus};
use crate::html::{self, Escaped, LEGEND, truncated};
use crate::numbers::format_duration;

/// Groups get cards with charts until this many verdicts are shown. Each further group gets one line.
const MAX_CHARTS: usize = 120;
/// Groups are listed until this many verdicts are shown, and the others are only counted.
const MAX_LISTED_VERDICTS: usize = 6_000;
/// The headline names at most this many absent processes.
const MAX_NAMED_PROCESSES: usize = 5;

/// An alert, and how long ago it was raised.
pub(super) struct AgedAlert {
    pub(super) alert: Alert,
    pub(super) age: Duration,
}

/// Everything that the live page shows at one moment. Its `Display` is the page's HTML.
pub(super) struct View<'a> {
    /// The name of the monitor's struct.
    pub(super) monitor: &'a str,
    pub(super) rows: &'a [RawRow],
    pub(super) stats: Stats,
    /// Why monitoring has stopped, if it has.
    pub(super) failure: Option<Error>,
    /// The names of the processes that a collector is not hearing from.
    pub(super) absent: Vec<String>,
    /// The requests that have waited longest, or `None` if the monitor pairs no requests.
    pub(super) in_flight: Option<Vec<InFlight>>,
    /// The latest alerts, oldest first.
    pub(super) alerts: Vec<AgedAlert>,
    pub(super) history: &'a RollingHistory,
}

/// The name of a row's field, with an index if the field is an array.
fn field_name(row: &RawRow) -> String {
    match row.lane {
        Some(index) => format!("{}[{index}]", row.field.name),
        None => row.field.name.into(),
    }
}

fn write_group_name(f: &mut impl Write, row: &RawRow) -> fmt::Result {
    match row.slice {
        Slice::Rest => f.write_str(r#"<span class="label">all further groups</span>"#),
        _ => html::write_labels(f, row.labels()),
    }
}

/// Writes all of a group's values on one line, with no charts.
fn write_group_line(f: &mut impl Write, group: &RankedGroup) -> fmt::Result {
    write!(f, r#"<div class="line {}">"#, group.status.class())?;
    write_group_name(f, &group.rows[0])?;
    for row in group.rows {
        let name = Escaped(field_name(row));
        let class = VerdictStatus::of(row).class();
        write!(f, r#" {name} <em class="{class}">{}</em>"#, describe::value(row))?;
    }
    f.write_str("</div>\n")
}

impl View<'_> {
    /// The status of the whole monitor, and a few words that say it.
    fn headline(&self) -> (VerdictStatus, String) {
        if let Some(error) = &self.failure {
            return (VerdictStatus::Breached, format!("Not monitoring: {error}"));
        }
        let breached = self.count_fields(VerdictStatus::Breached);
        let unknown = self.count_fields(VerdictStatus::Unknown);
        let judged = breached + unknown + self.count_fields(VerdictStatus::Holds);
        if !self.absent.is_empty() {
            let absent = self.absent_processes();
            return if breached == 0 {
                (VerdictStatus::Unknown, format!("Not hearing from {absent}"))
            } else {
                let text = format!("{breached} of {judged} breached; not hearing from {absent}");
                (VerdictStatus::Breached, text)
            };
        }
        if self.rows.is_empty() {
            return (VerdictStatus::Unjudged, "No events yet".into());
        }
        if judged == 0 {
            return (VerdictStatus::Unjudged, "No thresholds or rules are declared".into());
        }
        match (breached, unknown) {
            (0, 0) => (VerdictStatus::Holds, "Everything holds".into()),
            (0, _) => (
                VerdictStatus::Unknown,
                format!("No proven breach; {unknown} of {judged} cannot be judged"),
            ),
            (_, 0) => (VerdictStatus::Breached, format!("{breached} of {judged} breached")),
            _ => (
                VerdictStatus::Breached,
                format!("{breached} of {judged} breached; {unknown} cannot be judged"),
            ),
        }
    }

    /// How many fields have `status`, over all groups. An array counts once, since its elements share
    /// one status.
    fn count_fields(&self, status: VerdictStatus) -> usize {
        let fields = self.rows.iter().filter(|row| matches!(row.lane, None | Some(0)));
        fields.filter(|row| VerdictStatus::of(row) == status).count()
    }

    /// The names of the first few absent processes, and a count of the others.
    fn absent_processes(&self) -> String {
        let (named, others) = self.absent.split_at(self.absent.len().min(MAX_NAMED_PROCESSES));
        let names = named.join(", ");
        if others.is_empty() { names } else { format!("{names} and {} more", others.len()) }
    }

    fn write_in_flight(&self, f: &mut impl Write) -> fmt::Result {
        let Some(requests) = &self.in_flight else { return Ok(()) };
        let placeholder = if requests.is_empty() { "<p>No request is waiting.</p>" } else { "" };
        writeln!(f, "<h2>Longest waits</h2>{placeholder}")?;
        for request in requests {
            let waited = format_duration(request.waited());
            let event = truncated(request.event(), 80);
            write!(f, r#"<div class="line"><strong>{waited}</strong> {event}"#)?;
            let key = request.key().map(|key| key.to_string());
            html::write_labels(f, request.labels().chain(key.as_deref().map(|key| ("key", key))))?;
            if let Some((file, line)) = request.file().zip(request.line()) {
                write!(f, " <small>{}:{line}</small>", Escaped(file))?;
            }
            f.write_str("</div>\n")?;
        }
        Ok(())
    }

    /// Writes one verdict with a sparkline of its history. A click on the card reveals the details.
    fn write_card(&self, f: &mut impl Write, row: &RawRow) -> fmt::Result {
        let class = VerdictStatus::of(row).class();
        // The page's script uses the id to keep a card open when the page refreshes.
        let (_, id) = hashed(&row.label()).into_parts();
        let name = Escaped(field_name(row));
        write!(f, r#"<details class="card {class}" data-id="{id:x}"><summary>{name} "#)?;
        html::write_verdict_summary(f, row)?;
        let columns = self.history.columns_of(row);
        if !columns.is_empty()
            && let Ok(svg) = chart::draw(&columns, 0, row, ChartKind::Sparkline)
        {
            f.write_str(&svg)?;
        }
        f.write_str("</summary>")?;
        html::write_verdict_details(f, row)?;
        if let Some((first, last)) = columns.first().zip(columns.last()) {
            let whole_seconds = Duration::from_secs((last.to - first.from) / 1_000_000_000);
            write!(f, "<p>The chart shows the last {}.</p>", format_duration(whole_seconds))?;
        }
        f.write_str("</details>\n")
    }

    fn write_group_cards(&self, f: &mut impl Write, group: &RankedGroup) -> fmt::Result {
        f.write_str("<section><h3>")?;
        write_group_name(f, &group.rows[0])?;
        f.write_str(r#"</h3><div class="cards">"#)?;
        for row in group.rows {
            self.write_card(f, row)?;
        }
        f.write_str("</div></section>\n")
    }

    fn write_groups(&self, f: &mut impl Write) -> fmt::Result {
        let has_groups = self.rows.iter().any(|row| row.slice != Slice::Whole);
        let heading = if has_groups { "Groups, worst first" } else { "Verdicts" };
        writeln!(f, "<h2>{heading}</h2>{LEGEND}")?;
        let groups = groups_worst_first(self.rows);
        let mut shown_verdicts = 0;
        for (index, group) in groups.iter().enumerate() {
            if shown_verdicts >= MAX_LISTED_VERDICTS {
                let unlisted = groups.len() - index;
                return writeln!(f, "<p>{unlisted} more groups are no worse than these.</p>");
            }
            if shown_verdicts < MAX_CHARTS {
                self.write_group_cards(f, group)?;
            } else {
                write_group_line(f, group)?;
            }
            shown_verdicts += group.rows.len();
        }
        Ok(())
    }

    fn write_alerts(&self, f: &mut impl Write) -> fmt::Result {
        let placeholder = if self.alerts.is_empty() { "<p>None so far.</p>" } else { "" };
        writeln!(f, "<h2>Latest alerts</h2>{placeholder}")?;
        for AgedAlert { alert, age } in self.alerts.iter().rev() {
            let whole_seconds = Duration::from_secs(age.as_secs());
            html::write_alert(f, alert, &format!("{} ago", format_duration(whole_seconds)))?;
        }
        Ok(())
    }
}

impl Display for View<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (status, headline) = self.headline();
        // The policy lets only the script with this nonce run, and lets that fetch the page again.
        let nonce = RandomState::new().hash_one(0);
        let policy = format!("; connect-src 'self'; script-src 'nonce-{nonce:x}'");
        html::write_head(f, format_args!("{}: {headline:.80}", self.monitor), &policy)?;
        writeln!(
            f,
            r#"<p id="stale" class="state breached" hidden></p><main><h1>{}</h1>"#,
            Escaped(self.monitor)
        )?;
        write!(f, r#"<p class="state {}">{}</p><p>"#, status.class(), truncated(headline, 500))?;
        html::write_event_counts(f, self.stats)?;
        f.write_str(".</p>\n")?;
        self.write_in_flight(f)?;
        // The alerts come before the groups, since many groups would push them out of sight.
        self.write_alerts(f)?;
        self.write_groups(f)?;
        writeln!(
            f,
            "</main><script nonce=\"{nonce:x}\">\n{}</script></html>",
            include_str!("refresh.js")
        )
    }
}
