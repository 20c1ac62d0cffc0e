//! Reads a log that is a table: CSV, TSV, or cells between `;`, `|` or runs of spaces.
//!
//! `header` finds the header and the delimiter, and `schema` matches the headings with the slots. Then,
//! for each line, `split` finds the cells and `classify` says whether they make a row.

mod classify;
pub(super) mod header;
mod schema;
mod split;

use classify::{LineKind, SplitLine};
use header::TableHeader;
use schema::{ColumnBinding, TableSchema};
use split::{SPACES, split_line, split_row, unescaper};

use super::builder::RecordBuilder;
use super::cells::RowParser;
use super::columns::{ColumnMap, RowLayout};
use super::row::LogRow;
use crate::fault::Fault;
use crate::format::span::CellSpan;
use crate::input::{Input, LONGEST_LINE, LineExtent, lines};
use crate::settings::{Column, Settings};

/// Finds the rows of a table.
pub(super) struct TableReader {
    schema: TableSchema,
    /// Whether a quoted cell can run over lines that look like rows, or `None` if the user has not said.
    multiline_cells: Option<bool>,
    /// Whether every row so far has had a cell for each heading, or `None` before the first row.
    all_rows_full: Option<bool>,
    /// The cells of the present line, by position.
    cells: Vec<CellSpan>,
    /// The cells of the present row, by slot.
    spans: Vec<CellSpan>,
    /// The buffer for a row that has escapes.
    scratch: Vec<u8>,
}

impl TableReader {
    /// Adds the header's headings to `columns`, and refuses a header that lacks a required one.
    pub(super) fn new(
        header: TableHeader,
        columns: &mut ColumnMap,
        settings: &Settings,
    ) -> Result<TableReader, Fault> {
        Ok(TableReader {
            schema: TableSchema::new(header, columns)?,
            multiline_cells: settings.multiline_cells,
            all_rows_full: None,
            cells: Vec::new(),
            spans: vec![CellSpan::default(); columns.slots.len()],
            scratch: Vec::new(),
        })
    }

    /// The decimal mark that goes with the delimiter. Spreadsheets write semicolons in the locales
    /// whose decimal mark is the comma.
    pub(super) fn likely_decimal_mark(&self) -> char {
        if self.schema.header.delimiter == b';' { ',' } else { '.' }
    }

    /// What the user is told that the file was read as.
    pub(super) fn format_name(&self) -> String {
        match self.schema.header.delimiter {
            b',' => "CSV".into(),
            b'\t' => "TSV".into(),
            SPACES => "a table with spaces between its cells".into(),
            other => format!("a table with `{}` between its cells", char::from(other)),
        }
    }

    /// Handles a `line` that has an unclosed quote. If a later line closes the quote, the result covers
    /// the whole row, and `self.cells` is updated to match. Otherwise the result is `line`.
    ///
    /// Joining the lines could swallow events. If it would, the user must say which is meant.
    #[cold]
    fn extend_to_closing_quote(
        &mut self,
        input: &mut Input,
        line: LineExtent,
        parser: &RowParser,
    ) -> Result<LineExtent, Fault> {
        let delimiter = self.schema.header.delimiter;
        if delimiter == SPACES || self.multiline_cells == Some(false) {
            return Ok(line);
        }
        // This is enough to see that a row is too long, and to see the CRLF of one that is not.
        input.fill_to(LONGEST_LINE + 3)?;
        let text = input.unconsumed();
        let mut joined_cells = Vec::new();
        let row_len =
            split_row(&text[..text.len().min(LONGEST_LINE + 1)], delimiter, &mut joined_cells);
        if row_len <= line.len || row_len > LONGEST_LINE {
            return Ok(line);
        }
        let is_event_alone = |(_, line): &(usize, &[u8])| {
            let mut cells = Vec::new();
            split_line(line, delimiter, &mut cells);
            SplitLine::new(&self.schema, line, &cells, parser).looks_like_event()
        };
        let events_if_apart = lines(&text[..row_len]).filter(is_event_alone).count();
        let events_if_joined = usize::from(
            SplitLine::new(&self.schema, text, &joined_cells, parser).looks_like_event(),
        );
        if events_if_apart > events_if_joined && self.multiline_cells.is_none() {
            // Most programs that write tabs quote nothing.
            if delimiter == b'\t' {
                return Ok(line);
            }
            let cause = "a quoted cell runs over several lines that look like rows; if they are rows, \
                         set `Replay::multiline_cells` to false, and if not, to true";
            return Err(Fault::Line(input.number, cause.into()));
        }
        self.cells = joined_cells;
        Ok(LineExtent::find(text, row_len))
    }

    /// The slot that takes the last cell of the present line, unless that is only the event's name. A
    /// name that has been cut is recognised when the line is classified.
    fn slot_of_last_cell(&self) -> Option<usize> {
        let takes_last_cell = |binding: &&ColumnBinding| {
            binding.position + 1 == self.cells.len() && binding.slot != Column::Event.index()
        };
        self.schema.bindings.iter().find(takes_last_cell).map(|binding| binding.slot)
    }

    /// Gives `builder` the next line, or the next row if that has several lines. Returns false at the
    /// end of the file.
    #[inline]
    pub(super) fn read_next(
        &mut self,
        input: &mut Input,
        builder: &mut RecordBuilder,
    ) -> Result<bool, Fault> {
        let Some(mut line) = input.peek_line()? else { return Ok(false) };
        let number = input.number;
        let delimiter = self.schema.header.delimiter;
        let first_line_len = line.len;
        let is_below_header = number > self.schema.header.line;
        let has_unclosed_quote =
            split_line(&input.unconsumed()[..line.len], delimiter, &mut self.cells);
        if has_unclosed_quote && is_below_header {
            line = self.extend_to_closing_quote(input, line, &builder.parser)?;
        }
        let text = &input.unconsumed()[..line.len];
        if delimiter == SPACES {
            self.schema.join_words(text, &mut self.cells, &builder.parser);
        }
        let is_unterminated = !line.has_ending();
        let mut split = SplitLine::new(&self.schema, text, &self.cells, &builder.parser);
        split.is_unterminated = is_unterminated;
        split.follows_full_rows = self.all_rows_full == Some(true);

        // The usual row needs no classifying. It is whole, and it starts with a digit or names an event.
        let is_full = self.cells.len() == self.schema.width();
        let is_whole = is_full && !has_unclosed_quote && is_below_header && !is_unterminated;
        let is_usual_row = is_whole
            && text.first().is_some_and(|first| {
                first.is_ascii_digit()
                    || matches!(builder.parser.columns.layout, RowLayout::Events)
                        && !b"#/".contains(first)
                        && split.looks_like_event()
            });
        let kind = if is_usual_row { LineKind::Row } else { split.classify(number) };
        match kind {
            LineKind::BlankOrHeader => {}
            _ if is_unterminated && input.is_truncated => {
                builder.set_torn_line(number, "the line has no end".into());
            }
            LineKind::Remark => builder.skip_line(number, text),
            LineKind::ReorderedHeader => {
                let advice = "keep each table in its own file, and use `Replay::merge`";
                let cause = format!("this header has its columns in another order; {advice}");
                return Err(Fault::Line(number, cause));
            }
            LineKind::PossibleTotals => {
                if input.is_last_line(line)? {
                    builder.skip_line(number, &input.unconsumed()[..line.len]);
                } else {
                    builder.add_broken_line(number, 1, "this may be a row of totals".into());
                }
            }
            LineKind::Broken { cause, .. } if is_unterminated => {
                builder.set_torn_line(number, cause)
            }
            LineKind::Broken { max_rows, cause } => {
                builder.add_broken_line(number, max_rows, cause)
            }
            LineKind::Row => {
                self.all_rows_full = Some(is_full && self.all_rows_full != Some(false));
                for &ColumnBinding { slot, position } in &self.schema.bindings {
                    self.spans[slot] = self.cells.get(position).copied().unwrap_or_default();
                }
                let final_slot = if is_unterminated { self.slot_of_last_cell() } else { None };
                let row = LogRow::new(
                    number,
                    text,
                    &mut self.spans,
                    &mut self.scratch,
                    unescaper(delimiter),
                );
                builder.add_row(&row, final_slot)?;
            }
        }
        if line.len == first_line_len {
            input.consume_line(line);
        } else {
            input.consume(line.next_start);
        }
        Ok(true)
    }
}
