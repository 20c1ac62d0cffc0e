//! Takes the `#` comments out of a text of lines, so that Rust's lexer can read the rest.

use std::collections::BTreeMap;
use std::ops::Range;

/// The text of each comment that has a line to itself, by the line's number from 1.
#[derive(Default)]
pub(super) struct CommentLines(BTreeMap<usize, String>);

impl CommentLines {
    /// The comments directly above `line`, with each run of white space reduced to one space.
    pub(super) fn above(&self, line: usize) -> String {
        let comments: Vec<_> = (1..line).rev().map_while(|above| self.0.get(&above)).collect();
        let words = comments.iter().rev().flat_map(|comment| comment.split_whitespace());
        words.collect::<Vec<_>>().join(" ")
    }
}

/// Returns `text` with a space for each byte of a comment, so that every token keeps its offset,
/// and the comments. The error is the range of a string that does not end on its line.
///
/// `//` starts a comment too, since the lexer would drop what follows it.
pub(super) fn separate(text: &str) -> Result<(String, CommentLines), Range<usize>> {
    let mut code = String::with_capacity(text.len());
    let mut comments = CommentLines::default();
    for (line, number) in text.split_inclusive('\n').zip(1..) {
        let content = line.trim_end_matches(['\r', '\n']);
        let offset = code.len();
        let start = comment_start(content).map_err(|open| offset + open..offset + content.len())?;
        let (before, comment) = content.split_at(start);
        if !comment.is_empty() && before.trim().is_empty() {
            let marker = if comment.starts_with('#') { '#' } else { '/' };
            comments.0.insert(number, comment.trim_start_matches(marker).to_owned());
        }
        code.push_str(before);
        code.push_str(&" ".repeat(comment.len()));
        code.push_str(&line[content.len()..]);
    }
    Ok((code, comments))
}

/// The offset of the comment in `line`, or the line's length if it has none. The error is the
/// offset of a string that is not closed.
fn comment_start(line: &str) -> Result<usize, usize> {
    let is_in_word = |character: char| character.is_alphanumeric() || character == '_';
    let mut offset = 0;
    while let Some(first) = line[offset..].chars().next() {
        let rest = &line[offset..];
        offset += match first {
            '#' => break,
            '/' if rest.starts_with("//") => break,
            '"' => string_length(rest).ok_or(offset)?,
            'r' if rest[1..].starts_with(['#', '"']) => raw_length(rest).ok_or(offset)?,
            _ if is_in_word(first) => rest.find(|next| !is_in_word(next)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
    }
    Ok(offset)
}

/// The length of the string that `text` starts with, or `None` if it is not closed.
fn string_length(text: &str) -> Option<usize> {
    let mut bytes = text.bytes().enumerate().skip(1);
    loop {
        match bytes.next()? {
            (offset, b'"') => return Some(offset + 1),
            (_, b'\\') => _ = bytes.next(),
            _ => {}
        }
    }
}

/// The length of the raw string that `text` starts with, or of the `r#` of a raw identifier. It is
/// `None` for a string that is not closed.
fn raw_length(text: &str) -> Option<usize> {
    let after_hashes = text[1..].trim_start_matches('#');
    let Some(contents) = after_hashes.strip_prefix('"') else { return Some("r#".len()) };
    let closing = format!("\"{}", &text[1..text.len() - after_hashes.len()]);
    Some(text.len() - contents.len() + contents.find(&closing)? + closing.len())
}
