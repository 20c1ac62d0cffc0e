//! Quotes the line of a mistake, in a form that is safe and short enough for a terminal.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

/// A line of more characters than this is cut around the mistake.
const MAX_LINE: usize = 120;
/// How many characters of a line that is cut are kept before the mistake, in it, and after it.
const KEPT: usize = MAX_LINE / 3;

/// One line of the user's text, with a mistake underlined.
#[derive(Clone, Debug)]
pub(super) struct Excerpt {
    /// The line's number, from 1.
    pub(super) line: usize,
    /// The number of the mistake's first character in its line, from 1.
    pub(super) column: usize,
    pub(super) text: String,
    /// Spaces and then carets, which line up with `text`.
    pub(super) carets: String,
}

impl Excerpt {
    /// Quotes the line of `text` in which `bytes` start. An empty range gets one caret.
    pub(super) fn new(text: &str, bytes: Range<usize>) -> Excerpt {
        let (head, tail) = text.split_at_checked(bytes.start).unwrap_or((text, ""));
        let before = head.rsplit('\n').next().unwrap_or("");
        let rest = tail.lines().next().unwrap_or("");
        let (marked, after) = rest.split_at_checked(bytes.len()).unwrap_or((rest, ""));
        let after = after.trim_end();
        let line = head.matches('\n').count() + 1;
        let column = before.chars().count() + 1;

        let length = column - 1 + marked.chars().count() + after.chars().count();
        let [before, marked, after] = if length <= MAX_LINE {
            [before, marked, after].map(str::to_owned)
        } else if marked.chars().count() > KEPT {
            [keep_end(before), keep_start(marked), String::new()]
        } else {
            [keep_end(before), marked.to_owned(), keep_start(after)]
        };
        let [before, marked, after] =
            [before, marked, after].map(|part| escape(&part.replace('\t', "    ")));
        let carets = " ".repeat(before.width()) + &"^".repeat(marked.width().max(1));
        Excerpt { line, column, text: before + &marked + &after, carets }
    }
}

fn keep_start(text: &str) -> String {
    match text.char_indices().nth(KEPT) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

fn keep_end(text: &str) -> String {
    match text.char_indices().nth_back(KEPT - 1) {
        Some((start @ 1.., _)) => format!("…{}", &text[start..]),
        _ => text.to_owned(),
    }
}

/// Replaces with a Rust escape each character that could command a terminal, reorder or break a
/// line, or be the invisible cause of a mistake.
pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        let is_invisible = matches!(
            character,
            '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}'
                | '\u{2060}'..='\u{2069}' | '\u{feff}'
        );
        if character.is_control() || is_invisible {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}
