//! From a line of a table to its cells.
//!
//! The csv crate would let one stray quote take in the rest of a file. Here a quote opens a cell
//! only if another closes it just before a delimiter or a line's end, and else it is a character.

use crate::format::row::{Form, Span};

/// With this delimiter, runs of spaces separate cells, and brackets quote too, as in access logs.
pub(super) const SPACES: u8 = b' ';

fn skip_spaces(text: &[u8], from: usize) -> usize {
    from + text[from..].iter().take_while(|&&byte| byte == b' ').count()
}

fn is_end(byte: u8, delimiter: u8) -> bool {
    byte == delimiter || matches!(byte, b'\n' | b'\r')
}

/// The quoted cell that opens at `open`, and where what follows it starts.
fn enclosed(text: &[u8], open: usize, delimiter: u8) -> Option<(Span, usize)> {
    let closer = if text[open] == b'[' { b']' } else { b'"' };
    let escape = if delimiter == SPACES { b'\\' } else { closer };
    let (mut at, mut form) = (open + 1, Form::Text);
    loop {
        at += memchr::memchr3(closer, escape, text[open], text.get(at..)?)?;
        if text[at] == escape && (escape != closer || text.get(at + 1) == Some(&closer)) {
            (at, form) = (at + 2, Form::Escaped);
            continue;
        }
        let after = if delimiter == SPACES { at + 1 } else { skip_spaces(text, at + 1) };
        let is_closed =
            text[at] == closer && text.get(after).is_none_or(|&it| is_end(it, delimiter));
        return is_closed.then(|| (Span::new(open + 1, at, form), after));
    }
}

/// Splits the row that `text` starts with, and returns its length. Quoted cells may have several lines.
pub(super) fn row(text: &[u8], delimiter: u8, cells: &mut Vec<Span>) -> usize {
    cells.clear();
    let mut start = 0;
    loop {
        let first = skip_spaces(text, start);
        if delimiter == SPACES && text.get(first).is_none_or(|&byte| is_end(byte, delimiter)) {
            return first;
        }
        let opens = matches!((text.get(first), delimiter), (Some(b'"'), _) | (Some(b'['), SPACES));
        let bare = || {
            let len = text[first..].iter().position(|&byte| is_end(byte, delimiter));
            let end = len.map_or(text.len(), |len| first + len);
            let is_stray = text.get(first) == Some(&b'"');
            (Span::new(first, end, if is_stray { Form::Stray } else { Form::Text }), end)
        };
        let (cell, end) =
            opens.then(|| enclosed(text, first, delimiter)).flatten().unwrap_or_else(bare);
        cells.push(cell);
        if text.get(end) != Some(&delimiter) {
            return end;
        }
        start = end + 1;
    }
}

/// Splits one line, and returns whether it has a stray quote.
#[inline]
pub(super) fn line(text: &[u8], delimiter: u8, cells: &mut Vec<Span>) -> bool {
    cells.clear();
    let (mut start, mut is_plain) = (0, delimiter != SPACES);
    for (at, &byte) in text.iter().enumerate() {
        if byte == delimiter {
            cells.push(Span::new(start, at, Form::Text));
            start = at + 1;
        }
        is_plain &= byte != b'"';
        if !is_plain {
            row(text, delimiter, cells);
            return cells.iter().any(|cell| cell.form == Form::Stray);
        }
    }
    cells.push(Span::new(start, text.len(), Form::Text));
    false
}

/// Appends a cell's text to `room`.
pub(super) fn unescape(delimiter: u8) -> impl Fn(&[u8], &mut Vec<u8>) -> Form {
    let escape = if delimiter == SPACES { b'\\' } else { b'"' };
    move |cell, room| {
        let mut bytes = cell.iter().copied().peekable();
        while let Some(byte) = bytes.next() {
            let escaped = bytes.next_if(|&next| byte == escape && (next == b'"' || next == escape));
            room.push(escaped.unwrap_or(byte));
        }
        Form::Text
    }
}
