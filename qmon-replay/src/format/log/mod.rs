//! Reads a *log*: a table or a JSON file that some other program has written.
//!
//! ```text
//!  line ─▶ table or json ─▶ row ─▶ builder ─▶ crate::order ─▶ records
//!          finds the cells         parses them  sorts by time
//! ```
//!
//! `columns` decides which of the file's columns the monitor wants, and gives each a *slot*. The two
//! syntaxes, `table` and `json`, turn each line into a `row` of cells by slot, so that all later steps
//! are the same for both. The `builder` makes events of a row, with `cells` to parse it, and with
//! `signals` or `requests` where a row holds more than one event. At the end, `summary` says in
//! sentences how the file was read.
//!
//! A log is read with tolerance. A line that is no event is skipped, a broken line that may have been
//! an event becomes a gap, and only a cell that the monitor reads can be an error.

mod builder;
mod cells;
mod columns;
mod json;
mod requests;
mod row;
mod signals;
mod summary;
mod table;

use std::collections::VecDeque;

use builder::RecordBuilder;
use columns::{ColumnMap, RowLayout};
use json::{JsonReader, JsonStart};
use qmon_core::event::spec::Spec;
use table::TableReader;
use table::header::TableHeader;

use super::{Findings, LINES_PER_READ};
#[cfg(feature = "command")]
use crate::cell::clock::FileClock;
use crate::cell::number::NumberParser;
use crate::cell::text::decode_leniently;
use crate::fault::{Fault, quoted};
use crate::input::{Input, is_blank, lines};
#[cfg(feature = "command")]
use crate::order::Outside;
use crate::record::{Epoch, Record};
use crate::settings::{Column, Settings};

/// The part of a log's reader that finds the cells of each line.
enum LogSyntax {
    Table(TableReader),
    Json(JsonReader),
}

/// Reads one log from its first line to its last.
pub(crate) struct LogReader<'a> {
    input: Input<'a>,
    syntax: LogSyntax,
    builder: RecordBuilder,
    /// Whether the last line has been read. Records may still be waiting to be released.
    has_file_ended: bool,
}

/// The header that makes the file a table, if it has one. `head` is the start of the file, `json` is
/// where any JSON starts in it, and `candidates` has the columns for each layout that it may have.
fn find_table_header(
    head: &[u8],
    json: Option<JsonStart>,
    settings: &Settings,
    candidates: &[ColumnMap],
) -> Option<TableHeader> {
    match (&settings.header, json) {
        (Some(headings), None) => Some(TableHeader::given(head, headings, candidates)),
        (Some(_), Some(_)) => None,
        (None, None) => TableHeader::find(head, candidates),
        // A table's cells may hold JSON, but its header then comes first. A banner above a file of
        // JSON must not pass for one.
        (None, Some(json)) => TableHeader::find(&head[..json.line_offset], candidates)
            .filter(TableHeader::is_unlike_prose),
    }
}

/// See [`headings`](super::headings).
#[cfg(feature = "command")]
pub(super) fn headings(
    head: &[u8],
    spec: &Spec,
    settings: &Settings,
) -> Result<Vec<String>, Fault> {
    let columns = [ColumnMap::new(spec, settings, RowLayout::Events, false)?];
    let json = JsonStart::find(head);
    Ok(match (find_table_header(head, json, settings, &columns), json) {
        (Some(header), _) => header.into_headings(),
        (None, Some(json)) => json::member_paths(head, json),
        (None, None) => TableHeader::likely_headings(head),
    })
}

/// The error for a file that is neither a table nor JSON. It names the column that was looked for.
fn no_header_error(head: &[u8], columns: &ColumnMap) -> Fault {
    let first_line = (1..).zip(lines(head)).find(|(_, (_, line))| !is_blank(line));
    let Some((number, (_, line))) = first_line else {
        return Fault::File("the file is empty".into());
    };
    let about_column = |column: Column| {
        let advice = format!("name the column with `Replay::{}_column`", column.name());
        (format!("`{}`", columns.heading(column)), advice)
    };
    let (wanted, advice) = match columns.layout {
        RowLayout::Events => about_column(Column::Event),
        RowLayout::Requests(times) => about_column(times.second),
        RowLayout::Signals => {
            ("for a signal".into(), "name one with `Replay::signal_column`".into())
        }
    };
    Fault::Line(
        number,
        format!(
            "no header with a column {wanted} is in {} or soon after; {advice}, or if the file has no \
             header, give one with `Replay::header`",
            quoted(&decode_leniently(line))
        ),
    )
}

impl<'a> LogReader<'a> {
    /// Detects the log's syntax and the layout of its rows, from the start of the file.
    pub(super) fn open(
        mut input: Input<'a>,
        spec: &'static Spec,
        settings: &Settings,
        time_needed_by: Option<String>,
    ) -> Result<LogReader<'a>, Fault> {
        let mut candidates = Vec::new();
        for layout in RowLayout::candidates(settings) {
            candidates.push(ColumnMap::new(spec, settings, layout, time_needed_by.is_some())?);
        }
        let head = input.head()?;
        let json = JsonStart::find(head);
        let known_mark = settings.decimal_mark;
        let (syntax, columns, numbers) = if let Some(header) =
            find_table_header(head, json, settings, &candidates)
        {
            let mut columns = candidates.swap_remove(header.candidate);
            let table = TableReader::new(header, &mut columns, settings)?;
            let numbers =
                NumberParser { known_mark, likely_mark: Some(table.likely_decimal_mark()) };
            (LogSyntax::Table(table), columns, numbers)
        } else if let Some(json) = json {
            let fitting = candidates.iter().position(|columns| json::fits_layout(head, columns));
            let columns = candidates.swap_remove(fitting.unwrap_or(0));
            let numbers = NumberParser { known_mark: known_mark.or(Some('.')), likely_mark: None };
            (LogSyntax::Json(JsonReader::new(json, &mut input)), columns, numbers)
        } else {
            let error = no_header_error(head, &candidates[0]);
            // If the first line is too long, that is the better explanation.
            input.peek_line()?;
            return Err(error);
        };
        let builder = RecordBuilder::new(spec, settings, columns, numbers, time_needed_by)?;
        Ok(LogReader { input, syntax, builder, has_file_ended: false })
    }

    /// See [`FileReader::read`](super::FileReader::read).
    pub(super) fn read(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        if !self.has_file_ended {
            let LogReader { input, syntax, builder, .. } = self;
            for _ in 0..LINES_PER_READ {
                let has_more = match syntax {
                    LogSyntax::Table(table) => table.read_next(input, builder)?,
                    LogSyntax::Json(json) => json.read_next(input, builder)?,
                };
                if !has_more {
                    self.has_file_ended = true;
                    self.check_whole_file()?;
                    break;
                }
                if builder.reorderer.is_over_budget() {
                    break;
                }
            }
        }
        self.builder.reorderer.release(records, self.has_file_ended).map_err(Fault::Io)
    }

    /// See [`FileReader::clock`](super::FileReader::clock).
    pub(super) fn epoch(&self) -> Option<Epoch> {
        self.builder.parser.times.epoch()
    }

    /// See [`FileReader::file_clock`](super::FileReader::file_clock).
    #[cfg(feature = "command")]
    pub(super) fn file_clock(&self) -> Option<FileClock> {
        self.builder.parser.times.file_clock()
    }

    /// See [`FileReader::outside`](super::FileReader::outside).
    #[cfg(feature = "command")]
    pub(super) fn outside(&self) -> Option<Outside> {
        self.builder.reorderer.outside()
    }

    /// Makes the checks that need every line to have been read.
    fn check_whole_file(&self) -> Result<(), Fault> {
        let RecordBuilder { parser, reorderer, event_count, skipped_events, .. } = &self.builder;
        let has_skipped_events = skipped_events.count > 0;
        // In a file that gave no event, a line that could not be read is the likely reason. A survey
        // has no alphabet, and so expects no event.
        if *event_count == 0 && !parser.spec.alphabet.is_empty() {
            let torn_line = self.builder.torn_line.as_ref().filter(|_| !has_skipped_events);
            if let Some(remark) = self.builder.broken_lines.first.as_ref().or(torn_line) {
                return Err(Fault::Line(remark.line, remark.text.clone()));
            }
        }
        // A JSON file shows its members only as it is read. If all of its events are outside the
        // alphabet, the replay has a better error than a missing column.
        if *event_count > 0 || !has_skipped_events {
            parser.columns.check_required()?;
        }
        if parser.columns.layout == RowLayout::Events {
            reorderer.check_not_reversed().map_err(Fault::File)?;
        }
        if self.builder.time_needed_by.is_some()
            && let Some(suspicion) = parser.times.packed_digits_suspicion()
            && suspicion.is_likely
        {
            return Err(Fault::File(suspicion.message));
        }
        if parser.spec.reads_keys && matches!(self.syntax, LogSyntax::Table(_)) {
            parser.keys.check_not_rounded().map_err(Fault::File)?;
        }
        Ok(())
    }

    /// Sums up how the file was read.
    pub(super) fn summary(&self) -> Findings {
        let format_name = match &self.syntax {
            LogSyntax::Table(table) => table.format_name(),
            LogSyntax::Json(json) => json.format_name().into(),
        };
        let truncated_at = self.input.is_truncated.then_some(self.input.number);
        summary::summarise(&self.builder, &format_name, truncated_at)
    }
}
