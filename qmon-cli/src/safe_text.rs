//! Makes text from a log, a shipper or a file's name harmless to whatever shows it.

use std::borrow::Cow;
use std::ffi::OsStr;

/// Whether `character` could drive a terminal, break a line, or reorder the text around it.
pub fn is_harmful(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape_with(text: &str, escape: impl Fn(char) -> String) -> Cow<'_, str> {
    if !text.contains(is_harmful) {
        return text.into();
    }
    let mut escaped = String::new();
    for character in text.chars() {
        if is_harmful(character) {
            escaped += &escape(character);
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

/// `text` as one line for a terminal, with Rust's escapes for harmful characters.
pub fn line(text: &str) -> Cow<'_, str> {
    escape_with(text, |character| character.escape_default().to_string())
}

/// Compact JSON that means the same as `json`, and is fit for a terminal. Such JSON can have a harmful
/// character only within a string.
pub fn json(json: &str) -> Cow<'_, str> {
    escape_with(json, |character| format!("\\u{:04x}", u32::from(character)))
}

/// `text` as a cell that no spreadsheet takes for a formula. An apostrophe goes before any sign that
/// could start one: at the start, and after a semicolon, where some spreadsheets split a cell.
pub fn cell(text: &str) -> String {
    let starts_formula = |part: &&str| {
        let start = part
            .trim_start_matches(|character: char| character.is_whitespace() || character == '"');
        start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
    };
    let guard = |part| if starts_formula(&part) { format!("'{part}") } else { part.into() };
    let text = line(text);
    Vec::from_iter(text.split(';').map(guard)).join(";")
}

/// `word` as a shell needs it, in a form that is fit for a terminal.
pub fn shell_word(word: &OsStr) -> String {
    let text = word.to_str().filter(|text| !text.contains(is_harmful));
    match text.and_then(|text| shlex::try_quote(text).ok()) {
        Some(quoted) => quoted.into(),
        None => format!("$'{}'", word.as_encoded_bytes().escape_ascii()),
    }
}
