//! Splits a line of a table into its cells.
//!
//! The csv crate would let one unmatched quote swallow the rest of a file. Here a quote opens a cell
//! only if another closes it just before a delimiter or a line ending. Any other quote is an ordinary
//! character.

use crate::format::span::{CellForm, CellSpan};

/// The delimiter of a table whose cells are separated by runs of spaces, as in an access log. In such a
/// table, square brackets quote a cell too, and the escape character is the backslash.
pub(super) const SPACES: u8 = b' ';

/// The offset of the first byte from `from` on that is not a space.
fn skip_spaces(text: &[u8], from: usize) -> usize {
    from + text[from..].iter().take_while(|&&byte| byte == b' ').count()
}

fn ends_cell(byte: u8, delimiter: u8) -> bool {
    byte == delimiter || matches!(byte, b'\n' | b'\r')
}

/// A cell that has been found.
struct FoundCell {
    span: CellSpan,
    /// The offset of the delimiter or line ending after the cell, or else the length of the text.
    end: usize,
}

/// The quoted cell whose opening quote or bracket is at `open`, or `None` if that is not properly closed.
fn quoted_cell(text: &[u8], open: usize, delimiter: u8) -> Option<FoundCell> {
    let opener = text[open];
    let closer = if opener == b'[' { b']' } else { b'"' };
    // In CSV, a quote is escaped by doubling it.
    let escape = if delimiter == SPACES { b'\\' } else { closer };
    let mut offset = open + 1;
    let mut form = CellForm::Text;
    loop {
        offset += memchr::memchr3(closer, escape, opener, text.get(offset..)?)?;
        if text[offset] == escape && (escape != closer || text.get(offset + 1) == Some(&closer)) {
            offset += 2;
            form = CellForm::Escaped;
            continue;
        }
        let end = if delimiter == SPACES { offset + 1 } else { skip_spaces(text, offset + 1) };
        let is_closed =
            text[offset] == closer && text.get(end).is_none_or(|&byte| ends_cell(byte, delimiter));
        return is_closed.then(|| FoundCell { span: CellSpan::new(open + 1, offset, form), end });
    }
}

/// The cell from `start` to the next delimiter or line ending, whatever quotes it has.
fn unquoted_cell(text: &[u8], start: usize, delimiter: u8) -> FoundCell {
    let len = text[start..].iter().position(|&byte| ends_cell(byte, delimiter));
    let end = len.map_or(text.len(), |len| start + len);
    let form =
        if text.get(start) == Some(&b'"') { CellForm::UnclosedQuote } else { CellForm::Text };
    FoundCell { span: CellSpan::new(start, end, form), end }
}

/// Replaces `cells` with those of the row that `text` starts with, and returns the row's length without
/// its line ending. `text` may have several lines, and a quoted cell may run over them.
pub(super) fn split_row(text: &[u8], delimiter: u8, cells: &mut Vec<CellSpan>) -> usize {
    cells.clear();
    let mut offset = 0;
    loop {
        let start = skip_spaces(text, offset);
        if delimiter == SPACES && text.get(start).is_none_or(|&byte| ends_cell(byte, delimiter)) {
            return start;
        }
        let quoted = match (text.get(start), delimiter) {
            (Some(b'"'), _) | (Some(b'['), SPACES) => quoted_cell(text, start, delimiter),
            _ => None,
        };
        let FoundCell { span, end } =
            quoted.unwrap_or_else(|| unquoted_cell(text, start, delimiter));
        cells.push(span);
        if text.get(end) != Some(&delimiter) {
            return end;
        }
        offset = end + 1;
    }
}

/// Replaces `cells` with those of a single line, and returns whether any of them starts with a quote
/// that the line does not close.
///
/// The usual line has no quotes, and is split in one pass. Any other goes to [`split_row`].
#[inline]
pub(super) fn split_line(line: &[u8], delimiter: u8, cells: &mut Vec<CellSpan>) -> bool {
    cells.clear();
    let mut start = 0;
    let mut is_simple = delimiter != SPACES;
    for (offset, &byte) in line.iter().enumerate() {
        if byte == delimiter {
            cells.push(CellSpan::new(start, offset, CellForm::Text));
            start = offset + 1;
        }
        is_simple &= byte != b'"';
        if !is_simple {
            split_row(line, delimiter, cells);
            return cells.iter().any(|cell| cell.form == CellForm::UnclosedQuote);
        }
    }
    cells.push(CellSpan::new(start, line.len(), CellForm::Text));
    false
}

/// A function that appends the content of a quoted cell to a buffer with its escapes undone, and returns
/// the form of the result.
pub(super) fn unescaper(delimiter: u8) -> impl Fn(&[u8], &mut Vec<u8>) -> CellForm {
    let escape = if delimiter == SPACES { b'\\' } else { b'"' };
    move |cell, output| {
        let mut bytes = cell.iter().copied().peekable();
        while let Some(byte) = bytes.next() {
            let escaped = bytes.next_if(|&next| byte == escape && (next == b'"' || next == escape));
            output.push(escaped.unwrap_or(byte));
        }
        CellForm::Text
    }
}
