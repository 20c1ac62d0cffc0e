//! The fragments of HTML that the report and the live page share.
//!
//! Any text that comes from the user's program or files must go through [`Escaped`].

use std::fmt::{self, Display, Write};

use qmon_core::alert::{Alert, AlertKind};
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::Stats;

use super::describe::{self, VerdictStatus};
use super::numbers;

/// The key to the charts' colours.
pub(super) const LEGEND: &str = r#"<p class="legend"><span><i class="value"></i>value</span> <span><i class="band"></i>bounds</span>
<span><i class="limit"></i>threshold</span> <span><i class="alert"></i>alert</span> <span><i class="gap"></i>lost events</span></p>"#;

/// Displays a value with HTML's special characters escaped, for an element or a quoted attribute.
pub(super) struct Escaped<T>(pub(super) T);

impl<T: Display> Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for character in self.0.to_string().chars() {
            match character {
                '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", character as u32)?,
                _ => f.write_char(character)?,
            }
        }
        Ok(())
    }
}

/// Escapes `text`, and ends it with an ellipsis if it is longer than `max_chars`. Labels can be
/// long, and a page must stay small.
pub(super) fn truncated(text: impl Display, max_chars: usize) -> Escaped<String> {
    let text = text.to_string();
    let ellipsis = if text.chars().nth(max_chars).is_some() { "…" } else { "" };
    Escaped(format!("{text:.max_chars$}{ellipsis}"))
}

/// Writes everything that comes before the body.
///
/// The page's content security policy allows nothing but its inline style. `extra_policy` is
/// appended to that, so it is either empty or starts with a semicolon.
pub(super) fn write_head(
    f: &mut impl Write,
    title: impl Display,
    extra_policy: &str,
) -> fmt::Result {
    debug_assert!(extra_policy.is_empty() || extra_policy.starts_with(';'));
    writeln!(
        f,
        r#"<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">"#
    )?;
    writeln!(
        f,
        r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'{extra_policy}">"#
    )?;
    writeln!(f, "<title>{}</title><style>\n{}</style>", Escaped(title), include_str!("style.css"))
}

/// Writes how many events there were, as a phrase that the caller ends.
pub(super) fn write_event_counts(f: &mut impl Write, stats: Stats) -> fmt::Result {
    let Stats { events, lost, unmatched, .. } = stats;
    let lost = if lost == 0 { "none".into() } else { format!("up to {lost}") };
    write!(f, "{events} events, {lost} lost, {unmatched} unmatched answers")
}

/// Writes the line that is always shown for a verdict: its value, status, threshold and main caveat.
pub(super) fn write_verdict_summary(f: &mut impl Write, row: &RawRow) -> fmt::Result {
    write!(f, "<strong>{}</strong>", describe::value(row))?;
    let status = VerdictStatus::of(row);
    if status != VerdictStatus::Unjudged {
        write!(f, r#" <em class="{0}">{0}</em>"#, status.class())?;
    }
    let mut remarks = Vec::from_iter(describe::threshold(row));
    remarks.extend(describe::main_caveat(row).map(String::from));
    write!(f, " <small>{}</small>", remarks.join(" · "))
}

/// Writes what a click on a verdict reveals: its doc comment, exact bounds, causes and guarantee.
pub(super) fn write_verdict_details(f: &mut impl Write, row: &RawRow) -> fmt::Result {
    if !row.field.doc.is_empty() {
        write!(f, "<p>{}</p>", Escaped(row.field.doc))?;
    }
    if row.bounds.lower == row.bounds.upper {
        write!(f, "<p>It is exactly {}.", row.value)?;
    } else {
        write!(f, "<p>The true value is between {} and {}.", row.bounds.lower, row.bounds.upper)?;
    }
    if row.status.is_some() {
        write!(f, " Its status: {}.", row.judgement())?;
    }
    let notes = Vec::from_iter(row.notes().chain(row.causes.iter().map(|cause| cause.to_string())));
    if !notes.is_empty() {
        write!(f, " Note: {}.", Escaped(notes.join("; ").replace('`', "")))?;
    }
    write!(f, "</p><p>{}</p>", describe::guarantee(row))
}

/// Writes the first 20 labels, each given as a name and a value.
pub(super) fn write_labels<'a>(
    f: &mut impl Write,
    labels: impl Iterator<Item = (&'a str, &'a str)>,
) -> fmt::Result {
    for (name, value) in labels.take(20) {
        let name = truncated(name, 40);
        let value = truncated(value, 120);
        write!(f, r#" <span class="label">{name} <code>{value}</code></span>"#)?;
    }
    Ok(())
}

/// Writes an alert as one line, which a click opens to show the alert's own text. `when` is a phrase
/// such as `3 s ago`, and is not escaped.
pub(super) fn write_alert(f: &mut impl Write, alert: &Alert, when: &str) -> fmt::Result {
    // The live page's script uses the id to keep an alert open when the page refreshes.
    let id = format!("alert-{}-{}", alert.field(), alert.time().as_nanos());
    let value = numbers::format_beside_threshold(alert.value(), alert.threshold());
    let index = alert.index().map(|index| format!("[{index}]")).unwrap_or_default();
    let (status, what_happened) = match (alert.kind(), alert.threshold()) {
        (AlertKind::Recovery, _) => (VerdictStatus::Holds, format!("recovered to {value}")),
        (_, Some(threshold)) => {
            let side = if alert.value() > threshold { "above" } else { "below" };
            let threshold = numbers::format_threshold(threshold);
            (VerdictStatus::Breached, format!("was {value}, {side} {threshold}"))
        }
        (_, None) => (VerdictStatus::Breached, "was violated".into()),
    };
    write!(
        f,
        r#"<details class="line {}" data-id="{}"><summary><small>{when}</small> "#,
        status.class(),
        Escaped(id)
    )?;
    write!(f, "<strong>{}{index}</strong> {what_happened}", Escaped(alert.field()))?;
    write_labels(f, alert.labels().take(4))?;
    writeln!(f, "</summary><p><code>{}</code></p></details>", truncated(alert, 500))
}
