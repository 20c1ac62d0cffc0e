//! The live page's HTML: whether anything is breached, what is stuck, each group, and the alerts.

use std::fmt::{self, Display, Write};
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::event::key::hashed;
use qmon_core::monitor::in_flight::InFlight;
use qmon_core::monitor::row::{RawRow, Slice};
use qmon_core::monitor::run::Stats;
use qmon_core::value::Datum;
use qmon_runtime::error::Error;

use super::recent::Recent;
use crate::chart::{self, Frame};
use crate::html::{self, LEGEND, Text, short};
use crate::words::{self, Standing};

/// The worst groups have charts until there are so many, and the others a line.
const CHARTS: usize = 120;
/// Groups are listed until there are so many verdicts.
const LISTED: usize = 6_000;

pub(super) struct View<'a> {
    pub(super) monitor: &'a str,
    pub(super) rows: &'a [RawRow],
    pub(super) stats: Stats,
    pub(super) failure: Option<Error>,
    pub(super) absent: Vec<String>,
    /// `None` if the monitor pairs no requests.
    pub(super) in_flight: Option<Vec<InFlight>>,
    /// Oldest first, each with its age.
    pub(super) alerts: Vec<(Duration, Alert)>,
    pub(super) recent: &'a Recent,
}

/// How far a verdict has gone towards its threshold: 1 at that, and more beyond it.
fn strain(row: &RawRow) -> f64 {
    let value = row.value.to_f64();
    let beyond = |limit: Datum, excess: f64| {
        // For an objective near 1, what counts is the share that misses.
        let limit = limit.to_f64();
        1.0 + excess
            / if excess.abs() <= 1.0 && (0.5..1.0).contains(&limit) {
                1.0 - limit
            } else {
                limit.abs()
            }
    };
    let above = row.threshold.upper.map(|most| beyond(most, value - most.to_f64()));
    let below = row.threshold.lower.map(|least| beyond(least, least.to_f64() - value));
    above.into_iter().chain(below).filter(|_| !row.is_unsampled()).fold(f64::NEG_INFINITY, f64::max)
}

/// Each group's rows, the worst group first.
fn ranked(rows: &[RawRow]) -> Vec<&[RawRow]> {
    let badness = |group: &[RawRow]| {
        let standing = group.iter().map(Standing::of).min();
        let worst = group.iter().filter(|row| Some(Standing::of(row)) == standing);
        (standing, worst.map(strain).fold(f64::NEG_INFINITY, f64::max))
    };
    let mut groups: Vec<_> =
        rows.chunk_by(|a, b| a.slice == b.slice).map(|it| (badness(it), it)).collect();
    groups.sort_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    groups.into_iter().map(|(_, group)| group).collect()
}

fn field_name(row: &RawRow) -> String {
    format!("{}{}", row.field.name, row.lane.map(|lane| format!("[{lane}]")).unwrap_or_default())
}

fn group_name(f: &mut impl Write, row: &RawRow) -> fmt::Result {
    match row.slice {
        Slice::Rest => f.write_str(r#"<span class="label">all further groups</span>"#),
        _ => html::labels(f, row.labels()),
    }
}

impl View<'_> {
    /// How things stand, in a few words.
    fn state(&self) -> (Standing, String) {
        // The elements of an array share their status.
        let fields = || self.rows.iter().filter(|row| matches!(row.lane, None | Some(0)));
        let count = |standing| fields().filter(|row| Standing::of(row) == standing).count();
        let [breached, unknown, holding] =
            [Standing::Breached, Standing::Unknown, Standing::Holds].map(count);
        let all = breached + unknown + holding;
        match (&self.failure, breached, unknown) {
            (Some(error), ..) => (Standing::Breached, format!("Not monitoring: {error}")),
            (_, 0, _) if !self.absent.is_empty() => {
                (Standing::Unknown, format!("Not hearing from {}", self.absentees()))
            }
            _ if !self.absent.is_empty() => (
                Standing::Breached,
                format!("{breached} of {all} breached; not hearing from {}", self.absentees()),
            ),
            _ if self.rows.is_empty() => (Standing::Unjudged, "No events yet".into()),
            _ if all == 0 => (Standing::Unjudged, "No thresholds or rules are declared".into()),
            (_, 0, 0) => (Standing::Holds, "Everything holds".into()),
            (_, 0, _) => (
                Standing::Unknown,
                format!("No proven breach; {unknown} of {all} cannot be judged"),
            ),
            (_, _, 0) => (Standing::Breached, format!("{breached} of {all} breached")),
            _ => (
                Standing::Breached,
                format!("{breached} of {all} breached; {unknown} cannot be judged"),
            ),
        }
    }

    fn absentees(&self) -> String {
        let (named, more) = self.absent.split_at(self.absent.len().min(5));
        named.join(", ")
            + &if more.is_empty() { String::new() } else { format!(" and {} more", more.len()) }
    }

    fn in_flight(&self, f: &mut impl Write) -> fmt::Result {
        let Some(requests) = &self.in_flight else { return Ok(()) };
        writeln!(
            f,
            "<h2>Longest waits</h2>{}",
            if requests.is_empty() { "<p>No request is waiting.</p>" } else { "" }
        )?;
        for request in requests {
            write!(
                f,
                r#"<div class="line"><strong>{}</strong> {}"#,
                words::age(request.waited()),
                short(request.event(), 80)
            )?;
            let key = request.key().map(|key| key.to_string());
            html::labels(f, request.labels().chain(key.as_deref().map(|key| ("key", key))))?;
            if let Some((file, line)) = request.file().zip(request.line()) {
                write!(f, " <small>{}:{line}</small>", Text(file))?;
            }
            f.write_str("</div>\n")?;
        }
        Ok(())
    }

    fn card(&self, f: &mut impl Write, row: &RawRow) -> fmt::Result {
        let (class, id) = (Standing::of(row).word(), hashed(&row.label()).into_parts().1);
        write!(
            f,
            r#"<details class="card {class}" data-id="{id:x}"><summary>{} "#,
            Text(field_name(row))
        )?;
        html::summary(f, row)?;
        let columns = self.recent.of(row);
        let span = columns.first().zip(columns.last()).map(|(first, last)| last.to - first.from);
        if let Some(Ok(svg)) = span.map(|_| chart::draw(&columns, 0, row, Frame::Bare)) {
            f.write_str(&svg)?;
        }
        f.write_str("</summary>")?;
        html::details(f, row)?;
        if let Some(span) = span {
            write!(
                f,
                "<p>The chart shows the last {}.</p>",
                words::age(Duration::from_secs(span / 1_000_000_000))
            )?;
        }
        f.write_str("</details>\n")
    }

    fn groups(&self, f: &mut impl Write) -> fmt::Result {
        let (groups, mut shown) = (ranked(self.rows), 0);
        let is_split = self.rows.iter().any(|row| row.slice != Slice::Whole);
        writeln!(
            f,
            "<h2>{}</h2>{LEGEND}",
            if is_split { "Groups, worst first" } else { "Verdicts" }
        )?;
        for (place, group) in groups.iter().enumerate() {
            if shown >= LISTED {
                return writeln!(
                    f,
                    "<p>{} more groups are no worse than these.</p>",
                    groups.len() - place
                );
            } else if shown < CHARTS {
                f.write_str("<section><h3>")?;
                group_name(f, &group[0])?;
                f.write_str(r#"</h3><div class="cards">"#)?;
                group.iter().try_for_each(|row| self.card(f, row))?;
                f.write_str("</div></section>\n")?;
            } else {
                write!(
                    f,
                    r#"<div class="line {}">"#,
                    group.iter().map(Standing::of).min().map_or("", Standing::word)
                )?;
                group_name(f, &group[0])?;
                for row in *group {
                    write!(
                        f,
                        r#" {} <em class="{}">{}</em>"#,
                        Text(field_name(row)),
                        Standing::of(row).word(),
                        words::figure(row)
                    )?;
                }
                f.write_str("</div>\n")?;
            }
            shown += group.len();
        }
        Ok(())
    }

    fn alerts(&self, f: &mut impl Write) -> fmt::Result {
        writeln!(
            f,
            "<h2>Latest alerts</h2>{}",
            if self.alerts.is_empty() { "<p>None so far.</p>" } else { "" }
        )?;
        self.alerts.iter().rev().try_for_each(|(age, alert)| {
            html::alert(
                f,
                alert,
                &format!("{} ago", words::age(Duration::from_secs(age.as_secs()))),
            )
        })
    }
}

impl Display for View<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ((standing, state), nonce) = (self.state(), RandomState::new().hash_one(0));
        let allowed = format!("; connect-src 'self'; script-src 'nonce-{nonce:x}'");
        html::head(f, format_args!("{}: {state:.80}", self.monitor), &allowed)?;
        writeln!(
            f,
            r#"<p id="stale" class="state breached" hidden></p><main><h1>{}</h1>"#,
            Text(self.monitor)
        )?;
        write!(f, r#"<p class="state {}">{}</p><p>"#, standing.word(), short(state, 500))?;
        html::counts(f, self.stats)?;
        f.write_str(".</p>\n")?;
        self.in_flight(f)?;
        // With many groups, the alerts must not be out of sight.
        self.alerts(f)?;
        self.groups(f)?;
        writeln!(
            f,
            "</main><script nonce=\"{nonce:x}\">\n{}</script></html>",
            include_str!("refresh.js")
        )
    }
}
