//! A scanner for JSON, which finds where each value is without decoding or allocating.
//!
//! serde_json cannot serve here. Logs have `NaN` and trailing commas, and a member that nobody reads
//! may be in any encoding. The readers must also know where scanning stopped, and whether the text was
//! wrong there or merely unfinished.

use super::span::{CellForm, CellSpan};

/// Objects and arrays may be nested this deep. The limit bounds the scanner's recursion.
pub(super) const MAX_DEPTH: usize = 128;
/// The words that may stand without quotes. The last two are not JSON, but logs have them.
const LITERALS: [&[u8]; 5] = [b"true", b"false", b"null", b"NaN", b"Infinity"];

/// Why scanning has stopped. [`JsonScanner::offset`] says where.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ScanError {
    /// The text ends within a value, so more of it might make that valid.
    UnexpectedEnd,
    /// The text has something that cannot stand at this place.
    UnexpectedByte,
    /// The nesting is deeper than [`MAX_DEPTH`].
    TooDeep,
}

/// A cursor in some JSON text.
#[derive(Debug)]
pub(super) struct JsonScanner<'a> {
    pub(super) text: &'a [u8],
    /// The index of the next byte. After an `UnexpectedEnd`, it may be past the end of `text`.
    pub(super) offset: usize,
    /// How many objects and arrays are open.
    depth: usize,
}

/// Searches the eight bytes of `word` for `byte` all at once, which is known as SWAR. The result is
/// zero if there is no match, and otherwise its lowest set bit is the high bit of the first match. Any
/// higher bits may be wrong.
#[inline]
fn match_byte(word: u64, byte: u8) -> u64 {
    const LOW_BITS: u64 = 0x0101_0101_0101_0101;
    const HIGH_BITS: u64 = LOW_BITS << 7;
    let differences = word ^ (LOW_BITS * u64::from(byte));
    differences.wrapping_sub(LOW_BITS) & !differences & HIGH_BITS
}

impl<'a> JsonScanner<'a> {
    pub(super) fn new(text: &'a [u8]) -> JsonScanner<'a> {
        JsonScanner { text, offset: 0, depth: 0 }
    }

    /// Skips white space, and returns the next byte without consuming it.
    #[inline]
    pub(super) fn peek(&mut self) -> Result<u8, ScanError> {
        loop {
            match *self.text.get(self.offset).ok_or(ScanError::UnexpectedEnd)? {
                // This arm decides the usual byte with a single comparison.
                byte @ b'!'.. => return Ok(byte),
                b' ' | b'\t' | b'\n' | b'\r' => self.offset += 1,
                byte => return Ok(byte),
            }
        }
    }

    /// Consumes `byte`, which must come next after any white space.
    #[inline]
    fn expect(&mut self, byte: u8) -> Result<(), ScanError> {
        if self.peek()? != byte {
            return Err(ScanError::UnexpectedByte);
        }
        self.offset += 1;
        Ok(())
    }

    /// Consumes a string, and returns the span between its quotes. Its escapes are not checked.
    #[inline]
    fn scan_string(&mut self) -> Result<CellSpan, ScanError> {
        self.expect(b'"')?;
        let start = self.offset;
        let mut form = CellForm::String;
        loop {
            // Skip to the next quote or backslash, eight bytes at a time while there are that many.
            while let Some(word) = self.text.get(self.offset..).and_then(<[u8]>::first_chunk) {
                let word = u64::from_le_bytes(*word);
                let matches = match_byte(word, b'"') | match_byte(word, b'\\');
                self.offset += matches.trailing_zeros() as usize / 8;
                if matches != 0 {
                    break;
                }
            }
            match self.text.get(self.offset).ok_or(ScanError::UnexpectedEnd)? {
                b'"' => break,
                b'\\' => {
                    self.offset += 2;
                    form = CellForm::Escaped;
                }
                _ => self.offset += 1,
            }
        }
        self.offset += 1;
        Ok(CellSpan::new(start, self.offset - 1, form))
    }

    /// Consumes a number or a literal. Only the first byte of a number is checked, and the span of
    /// `null` is empty.
    #[inline]
    fn scan_unquoted(&mut self) -> Result<CellSpan, ScanError> {
        let start = self.offset;
        let rest = &self.text[start..];
        let is_part = |byte: &u8| matches!(byte, b'-'..=b'9' | b'+') || byte.is_ascii_alphabetic();
        let len = rest.iter().position(|byte| !is_part(byte)).ok_or(ScanError::UnexpectedEnd)?;
        let token = &rest[..len];
        if !matches!(token, [b'-' | b'0'..=b'9', ..]) && !LITERALS.contains(&token) {
            return Err(ScanError::UnexpectedByte);
        }
        self.offset += len;
        let end = if token == b"null" { start } else { self.offset };
        Ok(CellSpan::new(start, end, CellForm::Text))
    }

    /// Consumes the object or the array that comes next, and calls `visit` at the start of each value
    /// in it. `visit` gets the member's name, or `None` in an array, and must consume the value.
    #[inline]
    pub(super) fn for_each_member(
        &mut self,
        mut visit: impl FnMut(&mut Self, Option<CellSpan>) -> Result<(), ScanError>,
    ) -> Result<(), ScanError> {
        let is_object = self.peek()? == b'{';
        let closer = if is_object { b'}' } else { b']' };
        self.offset += 1;
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(ScanError::TooDeep);
        }
        while self.peek()? != closer {
            let name = if is_object { Some(self.scan_string()?) } else { None };
            if is_object {
                self.expect(b':')?;
            }
            visit(self, name)?;
            if self.peek()? != closer {
                self.expect(b',')?;
            }
        }
        self.offset += 1;
        self.depth -= 1;
        Ok(())
    }

    /// Consumes one value of any kind, and returns its span.
    #[inline]
    pub(super) fn scan_value(&mut self) -> Result<CellSpan, ScanError> {
        match self.peek()? {
            b'"' => self.scan_string(),
            b'{' | b'[' => self.scan_nested(),
            _ => self.scan_unquoted(),
        }
    }

    #[inline(never)]
    fn scan_nested(&mut self) -> Result<CellSpan, ScanError> {
        let start = self.offset;
        self.for_each_member(|scanner, _| scanner.scan_value().map(drop))?;
        Ok(CellSpan::new(start, self.offset, CellForm::Nested))
    }
}

/// Appends the content of a JSON string to `output` with its escapes undone, and returns the form of
/// the result. A string that is not valid JSON is appended as it is written.
pub(super) fn unescape(content: &[u8], output: &mut Vec<u8>) -> CellForm {
    let text = serde_json::from_slice::<String>(&[b"\"", content, b"\""].concat());
    output.extend(text.as_ref().map_or(content, |text| text.as_bytes()));
    CellForm::String
}
