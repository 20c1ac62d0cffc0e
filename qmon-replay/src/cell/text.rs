//! A cell's bytes as text.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;

/// What databases, servers and spreadsheets write for nothing.
const NOTHING: [&str; 7] = ["", "-", "\\N", "null", "n/a", "#n/a", "nan"];

/// Without white space at its ends, invisible kinds included.
pub fn trimmed(text: &str) -> &str {
    text.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '\0' | '\u{1a}' | '\u{200b}' | '\u{feff}')
    })
}

pub fn is_nothing(text: &str) -> bool {
    text.len() <= 4 && NOTHING.iter().any(|it| it.eq_ignore_ascii_case(text))
}

fn trim(text: Cow<'_, str>) -> Cow<'_, str> {
    match text {
        Cow::Borrowed(text) => trimmed(text).into(),
        Cow::Owned(text) => trimmed(&text).to_owned().into(),
    }
}

/// Whether it is Windows-1252, and its text. Such text is almost never valid UTF-8 by chance.
fn either(bytes: &[u8]) -> (bool, Cow<'_, str>) {
    match str::from_utf8(bytes) {
        Ok(text) => (false, text.into()),
        Err(_) => (true, WINDOWS_1252.decode_without_bom_handling(bytes).0),
    }
}

/// The trimmed text of something that need not agree with the rest of the file.
pub fn lenient(bytes: &[u8]) -> Cow<'_, str> {
    trim(either(bytes).1)
}

/// Reads UTF-8 or Windows-1252, but not both.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decoder {
    /// Whether it is Windows-1252, once a cell has shown that.
    pub is_legacy: Option<bool>,
}

impl Decoder {
    pub fn untrimmed<'a>(&mut self, bytes: &'a [u8]) -> Result<Cow<'a, str>, String> {
        let (is_legacy, text) = either(bytes);
        if !bytes.is_ascii() && *self.is_legacy.get_or_insert(is_legacy) != is_legacy {
            let advice = "save it again as UTF-8, or name its code page with `Replay::encoding`";
            return Err(format!("the file is partly UTF-8 and partly not; {advice}"));
        }
        Ok(text)
    }

    /// The trimmed text, unless it stands for nothing.
    pub fn text<'a>(&mut self, bytes: &'a [u8]) -> Result<Option<Cow<'a, str>>, String> {
        Ok(Some(trim(self.untrimmed(bytes)?)).filter(|text| !is_nothing(text)))
    }
}
