//! Says in sentences how a log was read. A misread column looks like a wrong verdict, so the user is
//! told of everything that was guessed, ignored or mended.

use super::builder::{LineRemark, LineTally, RecordBuilder};
use super::columns::{ColumnUsage, RowLayout, SlotNeed};
use crate::cell::text::TextEncoding;
use crate::fault::{counted_with_verb, quoted, shown};
use crate::format::Findings;
use crate::settings::Column;

const MAX_LISTED_COLUMNS: usize = 20;

/// Joins the first few `columns` with commas, and counts the others.
fn list_columns(columns: &[String]) -> String {
    let (listed, others) = columns.split_at(columns.len().min(MAX_LISTED_COLUMNS));
    let list = listed.join(", ");
    if others.is_empty() { list } else { format!("{list} and {} more", others.len()) }
}

/// Which columns were used, now that the whole file has shown which were needed.
fn column_usage(builder: &RecordBuilder) -> ColumnUsage {
    let parser = &builder.parser;
    let mut unneeded = Vec::new();
    if builder.reorderer.span().is_none() {
        unneeded.push(Column::Time);
    }
    if !parser.times.has_used_date_column {
        unneeded.push(Column::Date);
    }
    if !parser.spec.reads_values() && !parser.spec.sees_values {
        unneeded.push(Column::Value);
    }
    parser.columns.usage(&unneeded)
}

/// Adds the sentences about the file's format, columns and encoding.
fn describe_columns(
    builder: &RecordBuilder,
    format_name: &str,
    usage: &ColumnUsage,
    sentences: &mut Vec<String>,
) {
    let columns = &builder.parser.columns;
    let layout = match columns.layout {
        RowLayout::Events => "",
        RowLayout::Signals => " with a column for each signal",
        RowLayout::Requests(_) => " with a row for each request",
    };
    sentences.push(format!(
        "It was read as {format_name}{layout}, using {}.",
        list_columns(&usage.used)
    ));
    if !usage.ignored.is_empty() {
        let headings: Vec<_> = usage.ignored.iter().map(|heading| quoted(heading)).collect();
        let unlisted =
            if columns.has_unlisted_headings { ", and others that are not counted" } else { "" };
        sentences.push(format!("These were ignored: {}{unlisted}.", list_columns(&headings)));
    }
    let key = columns.slot(Column::Key);
    if key.need == SlotNeed::Optional && !key.is_found {
        let advice = "if one tells requests or instances apart, name it with `Replay::key_column`";
        sentences.push(format!("No key column was used; {advice}."));
    }
    if builder.parser.decoder.encoding == Some(TextEncoding::Windows1252) {
        let advice = "name another code page with `Replay::encoding`";
        sentences.push(format!("Its text is not UTF-8, and was read as Windows-1252; {advice}."));
    }
}

/// Adds the sentences about the file's times, with any doubt about their unit.
fn describe_times(builder: &RecordBuilder, sentences: &mut Vec<String>) {
    let times = &builder.parser.times;
    if let Some(span) = builder.reorderer.span() {
        sentences.push(format!("Its times span {}, and are {}.", shown(span), times.describe()));
    }
    if let Some(suspicion) = times.packed_digits_suspicion() {
        sentences.push(format!("Beware: {}.", suspicion.message));
    }
    if let Some(warning) = times.unit_warning(|column| builder.parser.columns.heading(column)) {
        sentences.push(format!("Beware: {warning}."));
    }
}

/// The sentence about some lines, or `None` if there were none. `treatment` says what became of them.
fn describe_lines(tally: &LineTally, treatment: &str) -> Option<String> {
    let LineRemark { line, text } = tally.first.as_ref()?;
    let example = if tally.count == 1 { "line" } else { "the first is line" };
    Some(format!(
        "{} {treatment} ({example} {line}: {text}).",
        counted_with_verb(tally.count, "line")
    ))
}

/// Sums up a log that has been read to its end. `truncated_at` is the number of the line in which a
/// compressed input broke off, if it did.
pub(super) fn summarise(
    builder: &RecordBuilder,
    format_name: &str,
    truncated_at: Option<u64>,
) -> Findings {
    let mut sentences = Vec::new();
    let usage = column_usage(builder);
    describe_columns(builder, format_name, &usage, &mut sentences);
    describe_times(builder, &mut sentences);
    if builder.last_cell_may_be_cut {
        sentences.push(
            "Its last line has no end, so if it is still being written, its last cell may be cut."
                .into(),
        );
    }
    // The events of rows for whole requests are out of order by nature, which is not worth a remark.
    let disorder = builder.reorderer.disorder();
    let reordered_events =
        if builder.parser.columns.layout.is_requests() { 0 } else { disorder.late_records };
    if reordered_events > 0 {
        sentences.push(format!(
            "{} put in order, from up to {} late.",
            counted_with_verb(reordered_events, "event"),
            shown(disorder.max_lateness)
        ));
    }
    sentences.extend(describe_lines(&builder.skipped_lines, "skipped, for being no event"));
    sentences.extend(describe_lines(&builder.broken_lines, "broken, and counted as lost"));
    sentences.extend(describe_lines(&builder.untimed_lines, "read without a time"));

    let first_incomplete_line = builder.torn_line.as_ref().map(|torn| torn.line).or(truncated_at);
    Findings {
        notes: sentences,
        ignored_columns: usage.ignored,
        span: builder.reorderer.span(),
        skipped_lines: builder.skipped_lines.count,
        broken_lines: builder.broken_lines.count,
        reordered_events,
        others: builder.skipped_events.clone(),
        cut_off: first_incomplete_line.map(|line| line - 1),
        outside: builder.reorderer.outside(),
    }
}
