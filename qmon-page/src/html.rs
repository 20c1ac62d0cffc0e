//! The HTML that the report and the live page share.

use std::fmt::{self, Display, Write};

use qmon_core::alert::{Alert, AlertKind};
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::Stats;

use super::words::{self, Standing};

pub(super) const LEGEND: &str = r#"<p class="legend"><span><i class="value"></i>value</span> <span><i class="band"></i>bounds</span>
<span><i class="limit"></i>threshold</span> <span><i class="alert"></i>alert</span> <span><i class="gap"></i>lost events</span></p>"#;

/// Shows anything as text, whatever markup it holds.
pub(super) struct Text<T>(pub(super) T);

impl<T: Display> Display for Text<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.to_string().chars().try_for_each(|letter| match letter {
            '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", letter as u32),
            _ => f.write_char(letter),
        })
    }
}

/// At most so many characters of some text. Labels can be long, and a page must stay small.
pub(super) fn short(text: impl Display, most: usize) -> Text<String> {
    let text = text.to_string();
    Text(format!("{text:.most$}{}", if text.chars().nth(most).is_some() { "…" } else { "" }))
}

/// Everything before the body. `allowed` is what the page may do besides have a style.
pub(super) fn head(f: &mut impl Write, title: impl Display, allowed: &str) -> fmt::Result {
    writeln!(
        f,
        r#"<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">"#
    )?;
    writeln!(
        f,
        r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'{allowed}">"#
    )?;
    writeln!(f, "<title>{}</title><style>\n{}</style>", Text(title), include_str!("style.css"))
}

pub(super) fn counts(
    f: &mut impl Write,
    Stats { events, lost, unmatched, .. }: Stats,
) -> fmt::Result {
    let lost = if lost == 0 { "none".into() } else { format!("up to {lost}") };
    write!(f, "{events} events, {lost} lost, {unmatched} unmatched answers")
}

/// A verdict's figure, how it stands, and why.
pub(super) fn summary(f: &mut impl Write, row: &RawRow) -> fmt::Result {
    write!(f, "<strong>{}</strong>", words::figure(row))?;
    if let word @ ("breached" | "unknown" | "holds") = Standing::of(row).word() {
        write!(f, r#" <em class="{word}">{word}</em>"#)?;
    }
    let remarks =
        Vec::from_iter(words::target(row).into_iter().chain(words::reason(row).map(String::from)));
    write!(f, " <small>{}</small>", remarks.join(" · "))
}

/// All that there is to say of a verdict, for whoever asks.
pub(super) fn details(f: &mut impl Write, row: &RawRow) -> fmt::Result {
    if !row.field.doc.is_empty() {
        write!(f, "<p>{}</p>", Text(row.field.doc))?;
    }
    match row.bounds.lower == row.bounds.upper {
        true => write!(f, "<p>It is exactly {}.", row.value)?,
        false => write!(
            f,
            "<p>The true value is between {} and {}.",
            row.bounds.lower, row.bounds.upper
        )?,
    }
    if row.status.is_some() {
        write!(f, " Its status: {}.", row.judgement())?;
    }
    let notes = Vec::from_iter(row.notes().chain(row.causes.iter().map(|it| it.to_string())));
    if !notes.is_empty() {
        write!(f, " Note: {}.", Text(notes.join("; ").replace('`', "")))?;
    }
    write!(f, "</p><p>{}</p>", words::promise(row))
}

/// Each name and value.
pub(super) fn labels<'a>(
    f: &mut impl Write,
    labels: impl Iterator<Item = (&'a str, &'a str)>,
) -> fmt::Result {
    labels.take(20).try_for_each(|(name, value)| {
        write!(
            f,
            r#" <span class="label">{} <code>{}</code></span>"#,
            short(name, 40),
            short(value, 120)
        )
    })
}

/// An alert in a line that opens to all of it.
pub(super) fn alert(f: &mut impl Write, alert: &Alert, when: &str) -> fmt::Result {
    let id = format!("alert-{}-{}", alert.field(), alert.time().as_nanos());
    let (value, field) = (words::number(alert.value(), alert.threshold()), alert.field());
    let index = alert.index().map(|index| format!("[{index}]")).unwrap_or_default();
    let (class, what) = match (alert.kind(), alert.threshold()) {
        (AlertKind::Recovery, _) => ("holds", format!("recovered to {value}")),
        (_, Some(limit)) => {
            let side = if alert.value() > limit { "above" } else { "below" };
            ("breached", format!("was {value}, {side} {}", words::limit(limit)))
        }
        (_, None) => ("breached", "was violated".into()),
    };
    write!(
        f,
        r#"<details class="line {class}" data-id="{}"><summary><small>{when}</small> "#,
        Text(id)
    )?;
    write!(f, "<strong>{}{index}</strong> {what}", Text(field))?;
    labels(f, alert.labels().take(4))?;
    writeln!(f, "</summary><p><code>{}</code></p></details>", short(alert, 500))
}
