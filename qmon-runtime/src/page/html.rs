//! The HTML around the charts.

use std::fmt::{self, Display, Write};

use qmon_core::alert::Alert;
use qmon_core::monitor::row::{RawRow, Slice};
use qmon_core::monitor::run::Stats;
use qmon_core::value::{Scale, Truth};
use qmon_core::verdict::guarantee::{Modality, Monotonicity, Side};

use super::chart;
use super::history::History;
use super::series::{CHARTS, Series};

const LISTED_ALERTS: usize = 100;
/// A monitor with groups can have very many rows.
const LISTED_ROWS: usize = 300;

const STYLE: &str = "
body { font: 15px/1.45 system-ui, sans-serif; color: #111827; max-width: 920px; margin: 24px auto; padding: 0 16px }
h1 { margin: 0 } h2 { overflow-wrap: anywhere; font-size: 17px; margin: 22px 0 0 } p { margin: 2px 0; color: #4b5563 }
svg { max-width: 100%; height: auto } li { font: 13px/1.6 ui-monospace, monospace; overflow-wrap: anywhere }
h2 span { font-weight: 400; margin-left: 10px } h2 em { font: 13px system-ui, sans-serif; margin-left: 10px; padding: 2px 8px; border-radius: 9px }
.holds { background: #dcfce7 } .fails { background: #fee2e2 } .unknown { background: #fef3c7 }
i { display: inline-block; width: 18px; height: 10px; margin: 0 5px 0 14px } i:first-child { margin-left: 0 }
";

const LEGEND: &str = r#"<p><i style="background:#1d4ed8;height:3px"></i>value<i style="background:#bfdbfe"></i>bounds<i
style="background:#dc2626;height:1px"></i>threshold<i style="background:#dc2626;width:9px;height:9px;border-radius:9px"></i>alert<i
style="background:#f9c56d;width:5px"></i>lost events</p>"#;

/// Shows anything as text, whatever markup it holds.
struct Text<T>(T);

impl<T: Display> Display for Text<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.to_string().chars().try_for_each(|letter| match letter {
            '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", letter as u32),
            _ => f.write_char(letter),
        })
    }
}

/// Labels can be long, and the page must stay small.
struct Short<T>(T);

impl<T: Display> Display for Short<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.0.to_string();
        write!(f, "{text:.500}{}", if text.chars().count() > 500 { "…" } else { "" })
    }
}

/// A guarantee in plain words.
fn promise(row: &RawRow) -> String {
    let guarantee = row.guarantee;
    let never = match guarantee.side() {
        _ if row.scale == Scale::Truth => "In the long run it never claims what is not so",
        Side::Below => "In the long run it never overstates the true value",
        Side::Above => "In the long run it never understates the true value",
    };
    let promise = match guarantee.modality() {
        Modality::Universal => "In the long run it gives the true value, whatever happens.".into(),
        Modality::Existential => format!("{never}, and it can always still reach it."),
        Modality::Approximate => format!("{never}, but it may stay away from it."),
    };
    let motion = match guarantee.monotonicity() {
        Monotonicity::Unrestricted => "It can move both ways.",
        _ if row.scale == Scale::Truth => "It changes at most once.",
        Monotonicity::Increasing => "It never falls.",
        Monotonicity::Decreasing => "It never rises.",
    };
    format!("{promise} {motion}")
}

pub(super) struct Page<'a> {
    pub(super) monitor: &'a str,
    pub(super) rows: &'a [RawRow],
    pub(super) history: &'a History,
    pub(super) series: &'a Series,
    pub(super) timed: bool,
    pub(super) stats: Stats,
    pub(super) alerts: &'a [Alert],
    pub(super) notes: &'a [String],
}

impl Page<'_> {
    fn section(&self, f: &mut fmt::Formatter<'_>, row: &RawRow) -> fmt::Result {
        write!(f, "<h2>{}<span>{}", Text(Short(row.label())), Text(row.short_value()))?;
        if row.bounds.lower != row.bounds.upper {
            write!(f, ", between {} and {}", row.bounds.lower, row.bounds.upper)?;
        }
        f.write_str("</span>")?;
        if let Some(status) = row.status {
            let class = [("holds", Truth::holds(status)), ("fails", status.fails())]
                .into_iter()
                .find(|class| class.1);
            write!(
                f,
                r#"<em class="{}">{}</em>"#,
                class.map_or("unknown", |class| class.0),
                row.judgement()
            )?;
        }
        write!(f, "</h2>\n<p>{} {}", Text(row.field.doc), promise(row))?;
        let causes: Vec<_> =
            row.notes().chain(row.causes.iter().map(|it| it.to_string())).collect();
        if !causes.is_empty() {
            write!(f, " Note: {}.", Text(causes.join("; ").replace('`', "")))?;
        }
        match self.series.number(row).map(|index| chart::draw(self.history, index, row, self.timed))
        {
            Some(Ok(svg)) => writeln!(f, "</p>\n{svg}"),
            Some(Err(error)) => writeln!(f, " No chart: {}.</p>", Text(error)),
            None => writeln!(f, " Only the first {CHARTS} verdicts have a chart.</p>"),
        }
    }
}

impl Display for Page<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, Stats { events, lost, unmatched, alerts_shed, .. }) =
            (Text(self.monitor), self.stats);
        let (alerts, axis) = (
            self.alerts.len() as u64 + alerts_shed,
            if self.timed { "the time since the start" } else { "steps" },
        );
        writeln!(
            f,
            r#"<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">"#
        )?;
        writeln!(
            f,
            r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"#
        )?;
        writeln!(f, "<title>{name}</title><style>{STYLE}</style>\n<h1>{name}</h1>")?;
        writeln!(
            f,
            "<p>{events} events, up to {lost} lost, {unmatched} unmatched answers, {alerts} alerts. The charts run over {axis}.</p>"
        )?;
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
            writeln!(f, "<h2>Alerts<span>{} of {alerts}</span></h2><ol>", listed.len())?;
            listed.iter().try_for_each(|alert| writeln!(f, "<li>{}</li>", Text(Short(alert))))?;
            f.write_str("</ol>")?;
        }
        f.write_str("</html>\n")
    }
}
