//! What is to be said of a foreign file at its end.

use super::Findings;
use super::columns::{Layout, Need};
use super::rows::{Lines, Rows};
use crate::fault::{quoted, shown, were};
use crate::settings::Column;

const LISTED_COLUMNS: usize = 20;

fn listed(items: &[String]) -> String {
    let list = items[..items.len().min(LISTED_COLUMNS)].join(", ");
    match items.len().saturating_sub(LISTED_COLUMNS) {
        0 => list,
        more => format!("{list} and {more} more"),
    }
}

/// How the columns were read. It also returns those that were not.
fn columns(Rows { cells, order, .. }: &Rows, kind: &str, notes: &mut Vec<String>) -> Vec<String> {
    let idle = [
        (Column::Time, order.span().is_none()),
        (Column::Date, !cells.times.has_used_date),
        (Column::Value, !cells.spec.reads_values() && !cells.spec.sees_values),
    ];
    let idle: Vec<_> = idle.into_iter().filter(|it| it.1).map(|it| it.0).collect();
    let [used, ignored] = cells.columns.usage(&idle);
    let rows = match cells.columns.layout {
        Layout::Events => "",
        Layout::Signals => " with a column for each signal",
        Layout::Requests(..) => " with a row for each request",
    };
    notes.push(format!("It was read as {kind}{rows}, using {}.", listed(&used)));
    if !ignored.is_empty() {
        let names: Vec<_> = ignored.iter().map(|it| quoted(it)).collect();
        let cut = if cells.columns.is_cut() { ", and others that are not counted" } else { "" };
        notes.push(format!("These were ignored: {}{cut}.", listed(&names)));
    }
    let key = &cells.columns.slots[Column::Key as usize];
    if key.need == Need::Read && !key.is_found {
        let advice = "if one tells requests or instances apart, name it with `Replay::key_column`";
        notes.push(format!("No key column was used; {advice}."));
    }
    if cells.decoder.is_legacy == Some(true) {
        let advice = "name another code page with `Replay::encoding`";
        notes.push(format!("Its text is not UTF-8, and was read as Windows-1252; {advice}."));
    }
    ignored
}

/// For a file of this `kind`, whose input may have broken off in the line `end`.
pub(super) fn findings(rows: &Rows, kind: &str, end: Option<u64>) -> Findings {
    let Rows { cells, order, others, skipped, broken, timeless, torn, .. } = rows;
    let mut notes = Vec::new();
    let ignored_columns = columns(rows, kind, &mut notes);
    if let Some(span) = order.span() {
        notes.push(format!("Its times span {}, and are {}.", shown(span), cells.times.manner()));
    }
    let doubt = cells.times.finish().unwrap_or_else(Some);
    notes.extend(doubt.map(|doubt| format!("Beware: {doubt}.")));
    let heading = |column: Column| &*cells.columns.slots[column as usize].heading;
    notes.extend(cells.times.unheeded_unit(heading).map(|doubt| format!("Beware: {doubt}.")));
    if rows.is_unended {
        notes.push(
            "Its last line has no end, so if it is still being written, its last cell may be cut."
                .into(),
        );
    }
    let (reordered, furthest) = order.disorder();
    let reordered =
        if matches!(cells.columns.layout, Layout::Requests(..)) { 0 } else { reordered };
    if reordered > 0 {
        notes.push(format!(
            "{} put in order, from up to {} late.",
            were(reordered, "event"),
            shown(furthest)
        ));
    }
    let kinds = [
        (skipped, "skipped, for being no event"),
        (broken, "broken, and counted as lost"),
        (timeless, "read without a time"),
    ];
    for (Lines { count, first }, what) in kinds {
        let which = if *count == 1 { "line" } else { "the first is line" };
        let note = |(line, remark): &(u64, String)| {
            format!("{} {what} ({which} {line}: {remark}).", were(*count, "line"))
        };
        notes.extend(first.as_ref().map(note));
    }

    Findings {
        notes,
        ignored_columns,
        span: order.span(),
        skipped_lines: skipped.count,
        broken_lines: broken.count,
        reordered_events: reordered,
        others: others.clone(),
        cut_off: torn.as_ref().map(|(line, _)| *line).or(end).map(|line| line - 1),
        outside: order.outside(),
    }
}
