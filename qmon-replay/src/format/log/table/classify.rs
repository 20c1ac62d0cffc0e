//! Decides whether a line of a table is a row, a remark, or broken.
//!
//! The stakes are uneven. A broken row that is taken for a remark loses an event silently, whereas a
//! remark that is taken for a broken row only widens the bounds. So these heuristics call a line broken
//! whenever it could be what is left of an event.

use super::header::TableHeader;
use super::schema::{ColumnBinding, TableSchema};
use super::split::SPACES;
use crate::cell::text::{decode_leniently, is_null};
use crate::format::log::cells::RowParser;
use crate::format::log::columns::RowLayout;
use crate::format::names;
use crate::format::span::{CellForm, CellSpan};
use crate::input::is_blank;
use crate::settings::Column;

/// What a line of a table is.
pub(super) enum LineKind {
    /// The line's cells can be matched with the headings.
    Row,
    /// The line is blank, or is the header or a repeat of it. It is not even counted as skipped.
    BlankOrHeader,
    /// The line is a title, a comment or other text that is no event.
    Remark,
    /// The line starts as a row of totals does, and the table has no time that could show whether it is one.
    PossibleTotals,
    /// The line is another header, which has the columns at other positions.
    ReorderedHeader,
    /// The line's cells cannot be matched with the headings, and it may have been up to `max_rows` rows.
    Broken { max_rows: u64, cause: String },
}

/// A line that has been split into cells, with all that is needed to classify it.
pub(super) struct SplitLine<'a> {
    schema: &'a TableSchema,
    text: &'a [u8],
    cells: &'a [CellSpan],
    parser: &'a RowParser,
    /// Whether the file ends in this line, with no line ending.
    pub(super) is_unterminated: bool,
    /// Whether there have been rows before this line, and each has had a cell for every heading.
    pub(super) follows_full_rows: bool,
}

impl<'a> SplitLine<'a> {
    #[inline]
    pub(super) fn new(
        schema: &'a TableSchema,
        text: &'a [u8],
        cells: &'a [CellSpan],
        parser: &'a RowParser,
    ) -> Self {
        SplitLine { schema, text, cells, parser, is_unterminated: false, follows_full_rows: false }
    }

    fn layout(&self) -> RowLayout {
        self.parser.columns.layout
    }

    /// Whether the line has fewer cells than the table has headings.
    fn is_short(&self) -> bool {
        self.cells.len() < self.schema.width()
    }

    /// The cell in a standard column, or `None` if the table lacks that column or the line is too short.
    #[inline]
    fn cell(&self, column: Column) -> Option<&'a [u8]> {
        Some(self.cells.get(self.schema.position(column)?)?.bytes(self.text))
    }

    fn all_cells(&self) -> impl Iterator<Item = &'a [u8]> {
        self.cells.iter().map(|cell| cell.bytes(self.text))
    }

    /// The table's columns that the monitor reads.
    fn read_columns(&self) -> impl Iterator<Item = ColumnBinding> {
        let is_read = |binding: &ColumnBinding| self.parser.columns.slots[binding.slot].is_read();
        self.schema.bindings.iter().copied().filter(is_read)
    }

    /// The letter of the name in the line's `event` cell, if that is in the alphabet.
    #[inline]
    fn letter(&self) -> Option<u16> {
        let spec = self.parser.spec;
        let name = self.cell(Column::Event)?;
        names::find_letter(spec, name).or_else(|| spec.letter(&decode_leniently(name)))
    }

    /// Whether the line looks as if it would give the monitor an event. In a layout whose rows name no
    /// event, that takes a cell for every heading and a digit somewhere.
    #[inline]
    pub(super) fn looks_like_event(&self) -> bool {
        match self.layout() {
            RowLayout::Events => self.letter().is_some(),
            _ => {
                self.cells.len() == self.schema.width() && self.text.iter().any(u8::is_ascii_digit)
            }
        }
    }

    /// The cell with the row's first time, or `None` if the table or the line has no such cell.
    fn time_cell(&self) -> Option<&'a [u8]> {
        match self.layout() {
            RowLayout::Requests(times) => self.cell(times.first),
            _ => self.cell(Column::Time),
        }
    }

    /// Whether the line has a time cell that starts with a digit.
    fn has_timestamp(&self) -> bool {
        self.time_cell()
            .is_some_and(|cell| cell.trim_ascii().first().is_some_and(u8::is_ascii_digit))
    }

    /// Whether the line is a comment, or a row that has been commented out, with `#` or `//`.
    fn is_comment(&self) -> bool {
        let rest = self.text.strip_prefix(b"#").or_else(|| self.text.strip_prefix(b"//"));
        let is_first_column = |column: Column| self.schema.position(column) == Some(0);
        match rest {
            None => false,
            Some([] | [b' ', ..]) => true,
            // In any other first column, `#12` can be a key, and `#N/A` is a spreadsheet's null.
            Some([next, ..]) => {
                is_first_column(Column::Event)
                    || is_first_column(Column::Time) && next.is_ascii_digit()
            }
        }
    }

    /// Whether the line could be the start of an event's row that stops before the end of its name.
    fn may_end_before_event_name(&self) -> bool {
        // With no time in sight, being one word or having a delimiter is all that tells it from prose.
        let is_one_word = self.text.iter().all(u8::is_ascii_graphic)
            && self
                .text
                .first()
                .is_some_and(|first| first.is_ascii_alphanumeric() || *first == b'"');
        let starts_like_row = self.has_timestamp()
            || self.time_cell().is_none() && (is_one_word || self.cells.len() > 1);
        let ends_in_event_cell = self.schema.position(Column::Event) == Some(self.cells.len() - 1);
        match self.cell(Column::Event).map(<[u8]>::trim_ascii) {
            None => starts_like_row,
            Some([] | b"\"") => ends_in_event_cell && starts_like_row,
            Some(cell) => {
                let prefix = without_opening_quote(cell);
                let alphabet = self.parser.spec.alphabet;
                ends_in_event_cell
                    && alphabet.iter().any(|event| event.name.as_bytes().starts_with(prefix))
            }
        }
    }

    /// Whether the line could be what is left of one or more rows that the monitor would have used.
    fn may_have_held_events(&self) -> bool {
        let spec = self.parser.spec;
        match self.layout() {
            RowLayout::Events => {
                let is_event_name = |cell: &[u8]| {
                    names::find_letter(spec, without_opening_quote(cell.trim_ascii())).is_some()
                };
                let may_be_joined_rows =
                    self.cells.len() > self.schema.width() && self.has_timestamp();
                self.looks_like_event()
                    || self.all_cells().any(is_event_name)
                    || (self.is_short() || self.is_unterminated) && self.may_end_before_event_name()
                    || may_be_joined_rows && names::count_mentions(spec, self.text) > 0
            }
            RowLayout::Signals => self.has_timestamp() || self.time_cell().is_none(),
            RowLayout::Requests(_) => {
                self.has_timestamp() || self.cells.len() > self.schema.width() / 2
            }
        }
    }

    /// Whether the line ends before a cell that the monitor would read for the line's event.
    fn lacks_read_cell(&self) -> bool {
        let spec = self.parser.spec;
        let is_paired = |letter| {
            spec.pairs
                .iter()
                .any(|pair| pair.requests.contains(&letter) || pair.answers.contains(&letter))
        };
        let letter = self.letter();
        let needs_no_value = letter.is_some_and(|letter| !spec.minds_value(letter));
        let needs_no_key =
            !spec.pairs.is_empty() && letter.is_some_and(|letter| !is_paired(letter));
        let is_unneeded = |slot| {
            slot == Column::Value.index() && needs_no_value
                || slot == Column::Key.index() && needs_no_key
        };
        self.read_columns()
            .any(|column| column.position >= self.cells.len() && !is_unneeded(column.slot))
    }

    /// Whether a short line must be taken to have lost cells. Some programs merely leave blank cells off
    /// the end of a row, which does no harm.
    fn has_lost_cells(&self) -> bool {
        // Between spaces, nothing shows which of the cells is the blank one.
        if self.schema.header.delimiter == SPACES
            || self.follows_full_rows && self.lacks_read_cell()
        {
            return true;
        }
        match self.layout() {
            RowLayout::Events => !self.looks_like_event(),
            RowLayout::Signals => false,
            RowLayout::Requests(times) => self.cell(times.second).is_none(),
        }
    }

    /// Why the line's cells cannot be matched with the headings, or `None` if they can or it does not matter.
    fn damage(&self) -> Option<String> {
        let width = self.schema.width();
        let cell_count = || format!("{} cells under {width} headings", self.cells.len());
        if self.all_cells().skip(width).any(|cell| !is_blank(cell)) {
            return Some(format!("{}; quote a cell that holds the delimiter", cell_count()));
        }
        if !self.may_have_held_events() {
            return None;
        }
        let has_unclosed_quote = |column: ColumnBinding| {
            self.cells.get(column.position).is_some_and(|cell| cell.form == CellForm::UnclosedQuote)
        };
        if self.read_columns().any(has_unclosed_quote) {
            return Some("a quote is never closed".into());
        }
        let may_have_cut_name =
            self.is_unterminated && self.layout() == RowLayout::Events && !self.looks_like_event();
        (self.is_short() && self.has_lost_cells() || may_have_cut_name).then(cell_count)
    }

    /// The kind of a line that has the heading of every column that the monitor reads, or `None` for any
    /// other line. A single heading is too little to go by.
    fn as_further_header(&self) -> Option<LineKind> {
        let is_heading = |cell: &[u8], column: ColumnBinding| {
            decode_leniently(cell)
                .eq_ignore_ascii_case(&self.schema.header.headings[column.position])
        };
        let is_anywhere = |column| self.all_cells().any(|cell| is_heading(cell, column));
        let is_in_place = |column: ColumnBinding| {
            self.all_cells().nth(column.position).is_some_and(|cell| is_heading(cell, column))
        };
        if self.read_columns().count() < 2 || !self.read_columns().all(is_anywhere) {
            None
        } else if self.read_columns().all(is_in_place) {
            Some(LineKind::BlankOrHeader)
        } else {
            Some(LineKind::ReorderedHeader)
        }
    }

    /// At most how many rows a broken line may have been, going by its cells and the names in it.
    fn max_rows(&self) -> u64 {
        let by_names = if self.layout() == RowLayout::Events {
            names::count_mentions(self.parser.spec, self.text)
        } else {
            0
        };
        let by_cells = self.cells.len().div_ceil(self.schema.width().max(1)) as u64;
        by_names.max(by_cells).max(1)
    }

    /// Classifies the line, which has this number in the file.
    pub(super) fn classify(&self, number: u64) -> LineKind {
        let TableHeader { line: header_line, headings, .. } = &self.schema.header;
        // Files that were concatenated repeat their header.
        if number == *header_line
            || self.all_cells().map(decode_leniently).eq(headings.iter().map(String::as_str))
        {
            return LineKind::BlankOrHeader;
        }
        let Some(first_cell) = self.all_cells().find(|cell| !is_blank(cell)) else {
            return LineKind::BlankOrHeader;
        };
        let is_table_of_events = self.layout() == RowLayout::Events;
        let names_event = is_table_of_events && self.looks_like_event();
        if !names_event
            && number > *header_line
            && let Some(kind) = self.as_further_header()
        {
            return kind;
        }
        let starts_like_totals = names::is_totals_label(first_cell) && !self.has_timestamp();
        if starts_like_totals && self.time_cell().is_none() && !is_table_of_events {
            return LineKind::PossibleTotals;
        }
        if self.is_comment() || !names_event && (starts_like_totals || number < *header_line) {
            return LineKind::Remark;
        }
        if let Some(cause) = self.damage() {
            if !self.may_have_held_events() {
                return LineKind::Remark;
            }
            return LineKind::Broken { max_rows: self.max_rows(), cause };
        }
        let has_words_for_time = !self.has_timestamp()
            && self.time_cell().is_some_and(|cell| !is_null(&decode_leniently(cell)));
        let is_prose = is_table_of_events && has_words_for_time && !names_event && self.is_short();
        if is_prose { LineKind::Remark } else { LineKind::Row }
    }
}

fn without_opening_quote(cell: &[u8]) -> &[u8] {
    cell.strip_prefix(b"\"").unwrap_or(cell)
}
