//! Finding a table's header, its delimiter and its layout.

use std::cmp::Reverse;

use super::split::{self, SPACES};
use crate::cell::text::lenient;
use crate::format::columns::{Columns, Layout, Role};
use crate::format::signals::Switch;
use crate::input::{is_blank, lines};
use crate::settings::Column;

/// The header is among this many first lines that are not blank.
const PREAMBLE: usize = 256;
const DELIMITERS: [u8; 5] = [b',', b';', b'\t', b'|', SPACES];

#[derive(Debug)]
pub struct Header {
    /// The number of its line; 0 if the user has given it.
    pub line: u64,
    pub(super) delimiter: u8,
    pub(super) headings: Vec<String>,
    /// Which of the candidates for the layout it fits.
    pub columns: usize,
}

/// A line's cells, as headings.
pub(super) fn headings(line: &[u8], delimiter: u8) -> Vec<String> {
    let (mut cells, hashes) = (Vec::new(), line.iter().take_while(|&&it| it == b'#').count());
    let line = &line[hashes..];
    split::line(line, delimiter, &mut cells);
    cells.iter().map(|cell| lenient(cell.of(line)).replace("\"\"", "\"")).collect()
}

/// How many of `headings` are wanted, if they can be a header.
fn score(headings: &[String], columns: &Columns) -> Option<usize> {
    let slots: Vec<_> = headings.iter().flat_map(|heading| columns.wanting(heading)).collect();
    let has = |column: Column| slots.contains(&(column as usize));
    let is_header = match columns.layout {
        Layout::Events => has(Column::Event),
        Layout::Requests(first, second) => has(first) || has(second),
        // A row of data has events' names too, and beside them has numbers.
        Layout::Signals => {
            slots.iter().any(|&slot| matches!(columns.slots[slot].role, Role::Signal(_)))
                && !headings.iter().any(|it| {
                    it.len() > 1 && Switch::is_reading(it.as_bytes())
                        || it.parse::<u8>().is_ok()
                        || it.starts_with(char::is_numeric) && it.contains(':')
                })
        }
    };
    is_header.then_some(slots.len())
}

fn filled(head: &[u8]) -> Vec<(u64, &[u8])> {
    let numbered = (1..).zip(lines(head).map(|(_, line)| line));
    numbered.filter(|(_, line)| !is_blank(line)).take(PREAMBLE).collect()
}

impl Header {
    /// The line and delimiter that give the most wanted columns, for the first layout that has any.
    pub fn find(head: &[u8], candidates: &[Columns]) -> Option<Header> {
        let lines = filled(head);
        let read = |columns: usize, index: usize, delimiter: u8| {
            let (line, headings) = (lines[index].0, headings(lines[index].1, delimiter));
            // Any title has spaces, so those count only if the rows below agree.
            let agrees = |(_, row): &(u64, &[u8])| {
                let cells = self::headings(row, SPACES);
                let is_data = cells.first().is_some_and(|it| it.starts_with(char::is_numeric));
                cells.len() == headings.len() || is_data && cells.len() > headings.len()
            };
            let is_likely = || delimiter != SPACES || lines[index + 1..].iter().take(3).any(agrees);
            let score = score(&headings, &candidates[columns]).filter(|_| is_likely())?;
            Some((Reverse(score), Header { line, delimiter, headings, columns }))
        };
        let best = |columns| {
            let all =
                (0..lines.len()).flat_map(|index| DELIMITERS.map(|it| read(columns, index, it)));
            all.flatten().min_by_key(|(score, header)| {
                (*score, header.delimiter == SPACES, header.line, Reverse(header.headings.len()))
            })
        };
        // A title may have the word "event" in it, above a table of signals.
        let mut found: Vec<_> = (0..candidates.len()).filter_map(best).collect();
        found.sort_by_key(|(_, header)| header.headings.len() == 1 || header.delimiter == SPACES);
        found.into_iter().next().map(|(_, header)| header)
    }

    /// The user's headings, with the delimiter that gives the most lines a cell for each.
    pub fn given(head: &[u8], given: &[String], candidates: &[Columns]) -> Header {
        let lines = filled(head);
        let misfit = |&delimiter: &u8| {
            let off = |(_, line): &(u64, &[u8])| match headings(line, delimiter).len() {
                // The last cell may be a message.
                cells if delimiter == SPACES => given.len().saturating_sub(cells),
                cells => cells.abs_diff(given.len()),
            };
            (lines.iter().filter(|it| off(it) > 0).count(), lines.iter().map(off).sum::<usize>())
        };
        let delimiter = DELIMITERS.into_iter().min_by_key(misfit).unwrap_or(b',');
        let columns = candidates.iter().position(|it| score(given, it).is_some()).unwrap_or(0);
        Header { line: 0, delimiter, headings: given.into(), columns }
    }

    /// Whether it could hardly be a line of prose.
    pub fn is_clear(&self) -> bool {
        self.delimiter != SPACES && self.headings.len() > 1
    }
}
