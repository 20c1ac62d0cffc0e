//! Keys. An integer is the key that it would be in a program, and anything else is a string.

use qmon_core::event::key::Key;

use super::number::digits;
use super::text::Decoder;
use crate::fault::quoted;

/// A spreadsheet keeps so many digits of a number.
const KEPT_DIGITS: usize = 15;
const ADVICE: &str = "export that column as text";

/// Whether it is like `1.23457E+18`.
fn is_scientific(text: &str) -> bool {
    let parts = text.split_once("E+").or_else(|| text.split_once("e+"));
    parts.is_some_and(|(front, back)| {
        back.parse::<u8>().is_ok() && front.replace(',', ".").parse::<f64>().is_ok()
    })
}

/// Whether it is plainly text, as most ids are.
#[inline]
fn is_word(cell: &[u8]) -> bool {
    let is_plain = |byte: &u8| byte.is_ascii_graphic() && *byte != b'+';
    cell.len() > 4
        && cell.iter().any(u8::is_ascii_alphabetic)
        && cell.iter().fold(true, |all, it| all & is_plain(it))
}

/// Reads keys, and watches for long ones that a spreadsheet has filled up with zeros.
#[derive(Debug, Default)]
pub struct Keys {
    /// The most digits that a long key has had before its final zeros.
    significant: usize,
    /// The zeros that long keys have had past the digits that a spreadsheet keeps, and the last such key.
    zeros: (usize, String),
}

impl Keys {
    /// The key, and its text if it is a hash of that.
    #[inline(always)]
    pub fn read(
        &mut self,
        cell: &[u8],
        decoder: &mut Decoder,
    ) -> Result<(Key, Option<Box<str>>), String> {
        let is_quick = cell.len() <= KEPT_DIGITS || self.significant > KEPT_DIGITS;
        match digits(cell).filter(|_| is_quick && (cell[0] != b'0' || cell.len() == 1)) {
            Some(number) => Ok((Key::of(number), None)),
            None => self.read_text(cell, decoder),
        }
    }

    #[inline(never)]
    fn read_text(
        &mut self,
        cell: &[u8],
        decoder: &mut Decoder,
    ) -> Result<(Key, Option<Box<str>>), String> {
        match cell {
            [] => Ok((Key::NONE, None)),
            _ if is_word(cell) => {
                Ok(str::from_utf8(cell)
                    .map_or((Key::NONE, None), |it| (Key::of(it), Some(it.into()))))
            }
            _ => decoder.text(cell)?.map_or(Ok((Key::NONE, None)), |text| self.of_text(&text)),
        }
    }

    fn of_text(&mut self, text: &str) -> Result<(Key, Option<Box<str>>), String> {
        // A table library writes integers as 7.0 in a column that has blanks.
        let integer = text.strip_suffix(".0").or(text.strip_suffix(",0")).unwrap_or(text);
        let digits = integer.strip_prefix('-').unwrap_or(integer);
        let is_plain = digits.bytes().all(|digit| digit.is_ascii_digit())
            && (digits == "0" || !digits.starts_with('0'));
        if !is_plain {
            if text.as_bytes().contains(&b'+') && is_scientific(text) {
                return Err(format!(
                    "a spreadsheet has rounded the key {}; {ADVICE}",
                    quoted(text)
                ));
            }
            return Ok((Key::of(text), Some(text.into())));
        }
        if digits.len() > KEPT_DIGITS && digits != self.zeros.1 {
            self.significant = self.significant.max(digits.trim_end_matches('0').len());
            self.zeros = (self.zeros.0.saturating_add(digits.len() - KEPT_DIGITS), digits.into());
        }
        Ok(match (integer.parse::<u64>(), integer.parse::<i64>(), integer.parse::<u128>()) {
            (Ok(number), ..) => (Key::of(number), None),
            (_, Ok(number), _) => (Key::of(number), None),
            (.., Ok(number)) => (Key::of(number), Some(integer.into())),
            _ => (Key::of(text), Some(text.into())),
        })
    }

    /// Refuses a table whose long keys all end where a spreadsheet's precision does.
    pub fn finish(&self) -> Result<(), String> {
        match (self.significant, &self.zeros) {
            (14..=KEPT_DIGITS, (3.., key)) => Err(format!(
                "a spreadsheet has rounded the keys to {KEPT_DIGITS} digits, as in {key}; {ADVICE}"
            )),
            _ => Ok(()),
        }
    }
}
