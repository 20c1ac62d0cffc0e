//! Finds a table's header, and with it the table's delimiter and the layout of its rows.
//!
//! The header need not be the first line, since exports often start with a title or with metadata. So
//! each of the first lines is split by each usual delimiter, and the one that names the most wanted
//! columns is taken.

use std::cmp::Reverse;

use super::split::{SPACES, split_line};
use crate::cell::text::decode_leniently;
use crate::format::log::columns::{ColumnMap, RowLayout, SlotRole};
use crate::format::log::signals::looks_like_data;
use crate::input::{is_blank, lines};
use crate::settings::Column;

/// The header must be among this many first lines that are not blank.
const MAX_SEARCHED_LINES: usize = 256;
/// The delimiters that are tried. Of two that fit equally well, the earlier is taken.
const DELIMITERS: [u8; 5] = [b',', b';', b'\t', b'|', SPACES];

/// A table's header.
#[derive(Debug)]
pub(in crate::format::log) struct TableHeader {
    /// The number of the header's line, or 0 if the file has none and the user has given the headings.
    pub(super) line: u64,
    pub(super) delimiter: u8,
    pub(super) headings: Vec<String>,
    /// The index of the candidate [`ColumnMap`] whose layout the header fits.
    pub(in crate::format::log) candidate: usize,
}

/// A line near the start of the file.
struct NumberedLine<'a> {
    number: u64,
    text: &'a [u8],
}

/// A line that could be the header.
struct HeaderMatch {
    header: TableHeader,
    /// How many slots would take one of its columns.
    wanted_columns: usize,
}

/// The first lines of `head` that are not blank.
fn searched_lines(head: &[u8]) -> Vec<NumberedLine<'_>> {
    let numbered = (1..).zip(lines(head)).map(|(number, (_, text))| NumberedLine { number, text });
    numbered.filter(|line| !is_blank(line.text)).take(MAX_SEARCHED_LINES).collect()
}

/// The texts of a line's cells. A header may be written as a comment, so any leading `#` is dropped.
fn split_headings(line: &[u8], delimiter: u8) -> Vec<String> {
    let line = &line[line.iter().take_while(|&&byte| byte == b'#').count()..];
    let mut cells = Vec::new();
    split_line(line, delimiter, &mut cells);
    cells.iter().map(|cell| decode_leniently(cell.bytes(line)).replace("\"\"", "\"")).collect()
}

/// Whether `text` is a number, a Boolean or a time. A lone `t` or `f` is more likely to be a heading.
fn is_data_not_heading(text: &str) -> bool {
    text.len() > 1 && looks_like_data(text.as_bytes())
        || text.parse::<u8>().is_ok()
        || text.starts_with(char::is_numeric) && text.contains(':')
}

/// How many slots of `columns` want one of `headings`. `None` if those cannot be a header in that
/// layout, because the column that defines the layout is not among them.
fn count_wanted_columns(headings: &[String], columns: &ColumnMap) -> Option<usize> {
    let slots: Vec<_> =
        headings.iter().flat_map(|heading| columns.slots_wanting(heading)).collect();
    let has = |column: Column| slots.contains(&column.index());
    let is_header = match columns.layout {
        RowLayout::Events => has(Column::Event),
        RowLayout::Requests(times) => has(times.first) || has(times.second),
        // A row in a table of events has an event's name too, but it has data beside that.
        RowLayout::Signals => {
            slots.iter().any(|&slot| matches!(columns.slots[slot].role, SlotRole::Signal(_)))
                && !headings.iter().any(|heading| is_data_not_heading(heading))
        }
    };
    is_header.then_some(slots.len())
}

/// Whether one of the three lines at the start of `below` could be a row under `width` headings that
/// are separated by spaces. A row that starts with a number may have more words, since its last cell
/// can be a message.
fn has_space_separated_rows(below: &[NumberedLine], width: usize) -> bool {
    below.iter().take(3).any(|line| {
        let cells = split_headings(line.text, SPACES);
        let starts_with_number =
            cells.first().is_some_and(|cell| cell.starts_with(char::is_numeric));
        cells.len() == width || starts_with_number && cells.len() > width
    })
}

/// The best header among `lines` for the layout of `columns`, which is the candidate with this index.
fn best_header(
    lines: &[NumberedLine],
    columns: &ColumnMap,
    candidate: usize,
) -> Option<TableHeader> {
    let mut matches = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        for delimiter in DELIMITERS {
            let headings = split_headings(line.text, delimiter);
            let Some(wanted_columns) = count_wanted_columns(&headings, columns) else { continue };
            // Any title has spaces, so those count as delimiters only if the lines below agree.
            if delimiter != SPACES || has_space_separated_rows(&lines[index + 1..], headings.len())
            {
                let header = TableHeader { line: line.number, delimiter, headings, candidate };
                matches.push(HeaderMatch { header, wanted_columns });
            }
        }
    }
    // The most wanted columns win. Then come a delimiter other than spaces, the earliest line, and
    // the most headings.
    let best = matches.into_iter().min_by_key(|HeaderMatch { header, wanted_columns }| {
        let has_spaces = header.delimiter == SPACES;
        (Reverse(*wanted_columns), has_spaces, header.line, Reverse(header.headings.len()))
    });
    best.map(|best| best.header)
}

impl TableHeader {
    /// Looks for a header in `head`, which is the start of a file. `candidates` has the columns for each
    /// layout that the file may have, with the preferred one first.
    pub(in crate::format::log) fn find(
        head: &[u8],
        candidates: &[ColumnMap],
    ) -> Option<TableHeader> {
        let lines = searched_lines(head);
        let headers = candidates
            .iter()
            .enumerate()
            .filter_map(|(candidate, columns)| best_header(&lines, columns, candidate));
        // A title with the word "event" in it may stand above a table of signals, so a header that could
        // be prose gives way to that of a later layout.
        headers.min_by_key(|header| !header.is_unlike_prose())
    }

    /// A header with the user's `headings`, for a file that has none. Its delimiter is the one that
    /// gives the most lines of `head` a cell for each heading.
    pub(in crate::format::log) fn given(
        head: &[u8],
        headings: &[String],
        candidates: &[ColumnMap],
    ) -> TableHeader {
        let lines = searched_lines(head);
        let misfit = |&delimiter: &u8| {
            let mut wrong_lines = 0usize;
            let mut wrong_cells = 0;
            for line in &lines {
                let cells = split_headings(line.text, delimiter).len();
                // Between spaces the last cell may be a message, so extra words are no misfit.
                let difference = if delimiter == SPACES {
                    headings.len().saturating_sub(cells)
                } else {
                    cells.abs_diff(headings.len())
                };
                wrong_lines += usize::from(difference > 0);
                wrong_cells += difference;
            }
            (wrong_lines, wrong_cells)
        };
        let delimiter = DELIMITERS.into_iter().min_by_key(misfit).unwrap_or(b',');
        let fits = |columns| count_wanted_columns(headings, columns).is_some();
        let candidate = candidates.iter().position(fits).unwrap_or(0);
        TableHeader { line: 0, delimiter, headings: headings.into(), candidate }
    }

    /// Whether the header could hardly be a line of prose: it has several headings, and its delimiter
    /// is not spaces.
    pub(in crate::format::log) fn is_unlike_prose(&self) -> bool {
        self.delimiter != SPACES && self.headings.len() > 1
    }
}

#[cfg(feature = "command")]
impl TableHeader {
    pub(in crate::format::log) fn into_headings(self) -> Vec<String> {
        self.headings
    }

    /// The cells of the first line that looks like a header, where no column is known to be in it: it
    /// has several cells, none of which is data, and the next line has as many.
    pub(in crate::format::log) fn likely_headings(head: &[u8]) -> Vec<String> {
        let lines = searched_lines(head);
        let find = |delimiters: &[u8]| {
            lines.windows(2).find_map(|pair| {
                delimiters.iter().find_map(|&delimiter| {
                    let headings = split_headings(pair[0].text, delimiter);
                    let is_header = headings.len() > 1
                        && headings.len() == split_headings(pair[1].text, delimiter).len()
                        && !headings.iter().any(|heading| is_data_not_heading(heading));
                    is_header.then_some(headings)
                })
            })
        };
        let (marks, spaces) = DELIMITERS.split_at(DELIMITERS.len() - 1);
        find(marks).or_else(|| find(spaces)).unwrap_or_default()
    }
}
