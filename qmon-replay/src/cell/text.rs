//! Decodes a cell's bytes.
//!
//! The input has been converted to UTF-8 already if it was UTF-16, or if the user named an encoding.
//! What remains is to tell UTF-8 from Windows-1252, which is done cell by cell.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;

/// What databases, servers and spreadsheets write for a missing value, in any case.
const NULL_SPELLINGS: [&str; 7] = ["", "-", "\\N", "null", "n/a", "#n/a", "nan"];

/// `text` without the white space at its ends. That includes NUL, DOS's end-of-file character,
/// zero-width spaces and byte-order marks.
pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(|character: char| {
        character.is_whitespace() || matches!(character, '\0' | '\u{1a}' | '\u{200b}' | '\u{feff}')
    })
}

/// Whether `text` is empty or is a usual way of writing a missing value, such as `null` or `-`.
pub(crate) fn is_null(text: &str) -> bool {
    text.len() <= 4 && NULL_SPELLINGS.iter().any(|null| null.eq_ignore_ascii_case(text))
}

fn into_trimmed(text: Cow<'_, str>) -> Cow<'_, str> {
    match text {
        Cow::Borrowed(text) => trimmed(text).into(),
        Cow::Owned(text) => trimmed(&text).to_owned().into(),
    }
}

/// The encodings that are told apart by content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TextEncoding {
    Utf8,
    Windows1252,
}

/// Decodes `bytes` as UTF-8 if they are valid in that, and otherwise as Windows-1252. Text in
/// Windows-1252 that is not plain ASCII is almost never valid UTF-8 by chance.
fn detect_and_decode(bytes: &[u8]) -> (TextEncoding, Cow<'_, str>) {
    match str::from_utf8(bytes) {
        Ok(text) => (TextEncoding::Utf8, text.into()),
        Err(_) => (TextEncoding::Windows1252, WINDOWS_1252.decode_without_bom_handling(bytes).0),
    }
}

/// Decodes and trims `bytes`, whatever encoding the rest of the file has. This cannot fail, so it suits
/// headings, event names and excerpts for messages.
pub(crate) fn decode_leniently(bytes: &[u8]) -> Cow<'_, str> {
    let (_, text) = detect_and_decode(bytes);
    into_trimmed(text)
}

/// Decodes the cells of one file, and refuses a file that mixes UTF-8 and Windows-1252. In such a
/// file, two keys that look the same might not match.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TextDecoder {
    /// The file's encoding, or `None` while every cell has been ASCII.
    pub(crate) encoding: Option<TextEncoding>,
}

impl TextDecoder {
    /// The cell's text, with any white space that it has at its ends.
    pub(crate) fn decode<'a>(&mut self, cell: &'a [u8]) -> Result<Cow<'a, str>, String> {
        let (encoding, text) = detect_and_decode(cell);
        if !cell.is_ascii() && *self.encoding.get_or_insert(encoding) != encoding {
            let advice = "save it again as UTF-8, or name its code page with `Replay::encoding`";
            return Err(format!("the file is partly UTF-8 and partly not; {advice}"));
        }
        Ok(text)
    }

    /// The cell's trimmed text, or `None` if the cell stands for a missing value.
    pub(crate) fn decode_non_null<'a>(
        &mut self,
        cell: &'a [u8],
    ) -> Result<Option<Cow<'a, str>>, String> {
        let text = into_trimmed(self.decode(cell)?);
        Ok(if is_null(&text) { None } else { Some(text) })
    }
}
