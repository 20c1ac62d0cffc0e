//! Parses an event's key. An integer becomes the key that it would be in a program, so that a log can
//! be merged with a recording. Anything else is hashed as a string.

use qmon_core::event::key::Key;

use super::number::parse_digits;
use super::text::TextDecoder;
use crate::fault::quoted;

/// A spreadsheet keeps this many significant digits of a number, and turns the others into zeros.
const SPREADSHEET_DIGITS: usize = 15;
const ADVICE: &str = "export that column as text";

/// A key, and what is needed to print it as the file has it.
#[derive(Debug)]
pub(crate) struct ParsedKey {
    pub(crate) key: Key,
    /// The text that `key` is a hash of, or `None` if it is no hash.
    pub(crate) text: Option<Box<str>>,
}

impl ParsedKey {
    pub(crate) const NONE: ParsedKey = ParsedKey::unhashed(Key::NONE);

    #[inline]
    pub(crate) const fn unhashed(key: Key) -> ParsedKey {
        ParsedKey { key, text: None }
    }

    #[inline]
    fn hashed(text: &str) -> ParsedKey {
        ParsedKey { key: Key::of(text), text: Some(text.into()) }
    }
}

/// Whether `text` is a number as a spreadsheet abbreviates it, such as `1.23457E+18`.
fn is_scientific(text: &str) -> bool {
    let parts = text.split_once("E+").or_else(|| text.split_once("e+"));
    parts.is_some_and(|(mantissa, exponent)| {
        exponent.parse::<u8>().is_ok() && mantissa.replace(',', ".").parse::<f64>().is_ok()
    })
}

/// Whether `cell` can be hashed as it stands, as most ids can. It is then printable ASCII with a
/// letter, too long to be a null, and without the `+` of a rounded number.
#[inline]
fn is_plain_identifier(cell: &[u8]) -> bool {
    let is_plain = |byte: &u8| byte.is_ascii_graphic() && *byte != b'+';
    // The fold has no branch, unlike `all`, so it can be vectorised.
    cell.len() > 4
        && cell.iter().any(u8::is_ascii_alphabetic)
        && cell.iter().fold(true, |all_plain, byte| all_plain & is_plain(byte))
}

/// Parses the keys of one file, and watches for signs that a spreadsheet has rounded them. Rounded keys
/// would pair requests with the wrong answers.
///
/// A *long* key is an integer with more digits than a spreadsheet keeps.
#[derive(Debug, Default)]
pub(crate) struct KeyParser {
    /// The most digits that a long key has had, not counting its trailing zeros.
    max_significant_digits: usize,
    /// How many digits the long keys have had in all, beyond those that a spreadsheet keeps.
    excess_digits: usize,
    /// The digits of the last long key. A repeat of it is not counted again.
    last_long_key: String,
}

impl KeyParser {
    /// The key in `cell`, which is [`ParsedKey::NONE`] if the cell is empty or null.
    #[inline(always)]
    pub(crate) fn parse(
        &mut self,
        cell: &[u8],
        decoder: &mut TextDecoder,
    ) -> Result<ParsedKey, String> {
        // Long keys take the slow path until one of them has shown that they are not rounded.
        let needs_no_check =
            cell.len() <= SPREADSHEET_DIGITS || self.max_significant_digits > SPREADSHEET_DIGITS;
        match parse_digits(cell) {
            // A number with a leading zero is a string, so that `007` and `7` differ.
            Some(number) if needs_no_check && (cell[0] != b'0' || cell.len() == 1) => {
                Ok(ParsedKey::unhashed(Key::of(number)))
            }
            _ => self.parse_slowly(cell, decoder),
        }
    }

    #[inline(never)]
    fn parse_slowly(
        &mut self,
        cell: &[u8],
        decoder: &mut TextDecoder,
    ) -> Result<ParsedKey, String> {
        if cell.is_empty() {
            return Ok(ParsedKey::NONE);
        }
        if is_plain_identifier(cell) {
            return Ok(str::from_utf8(cell).map_or(ParsedKey::NONE, ParsedKey::hashed));
        }
        match decoder.decode_non_null(cell)? {
            Some(text) => self.parse_text(&text),
            None => Ok(ParsedKey::NONE),
        }
    }

    fn parse_text(&mut self, text: &str) -> Result<ParsedKey, String> {
        // A data frame library writes integers as `7.0` in a column that has blanks.
        let integer = text.strip_suffix(".0").or(text.strip_suffix(",0")).unwrap_or(text);
        let digits = integer.strip_prefix('-').unwrap_or(integer);
        let is_integer = digits.bytes().all(|digit| digit.is_ascii_digit())
            && (digits == "0" || !digits.starts_with('0'));
        if !is_integer {
            if text.as_bytes().contains(&b'+') && is_scientific(text) {
                return Err(format!(
                    "a spreadsheet has rounded the key {}; {ADVICE}",
                    quoted(text)
                ));
            }
            return Ok(ParsedKey::hashed(text));
        }
        if digits.len() > SPREADSHEET_DIGITS && digits != self.last_long_key {
            let significant_digits = digits.trim_end_matches('0').len();
            self.max_significant_digits = self.max_significant_digits.max(significant_digits);
            self.excess_digits =
                self.excess_digits.saturating_add(digits.len() - SPREADSHEET_DIGITS);
            self.last_long_key = digits.into();
        }
        Ok(if let Ok(number) = integer.parse::<u64>() {
            ParsedKey::unhashed(Key::of(number))
        } else if let Ok(number) = integer.parse::<i64>() {
            ParsedKey::unhashed(Key::of(number))
        } else if let Ok(number) = integer.parse::<u128>() {
            ParsedKey { key: Key::of(number), text: Some(integer.into()) }
        } else {
            ParsedKey::hashed(text)
        })
    }

    /// Refuses a file whose long keys all turn into zeros just where a spreadsheet's precision ends. It
    /// takes three such zeros in all to rule out chance. Call this at the end of the file.
    pub(crate) fn check_not_rounded(&self) -> Result<(), String> {
        let end_at_the_limit =
            (SPREADSHEET_DIGITS - 1..=SPREADSHEET_DIGITS).contains(&self.max_significant_digits);
        if end_at_the_limit && self.excess_digits >= 3 {
            return Err(format!(
                "a spreadsheet has rounded the keys to {SPREADSHEET_DIGITS} digits, as in {}; {ADVICE}",
                self.last_long_key
            ));
        }
        Ok(())
    }
}
