//! JSON's syntax, on bytes.
//!
//! serde_json cannot serve: logs have `NaN` and last commas, and a member that nobody reads may be
//! in any encoding. Nor does it say whether text is wrong or merely unfinished, and where.

use super::row::{Form, Span};

pub(super) const DEEPEST: usize = 128;
const WORDS: [&[u8]; 5] = [b"true", b"false", b"null", b"NaN", b"Infinity"];

/// Why scanning has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    Unfinished,
    Unexpected,
    TooDeep,
}

#[derive(Debug)]
pub(super) struct Scanner<'a> {
    pub(super) text: &'a [u8],
    pub(super) at: usize,
    depth: usize,
}

/// The high bit of each byte of `word` that is `byte`. Only the lowest is sure to be right.
#[inline]
fn find(word: u64, byte: u8) -> u64 {
    let (ones, differences) = (u64::MAX / 255, word ^ (u64::MAX / 255 * u64::from(byte)));
    differences.wrapping_sub(ones) & !differences & (ones << 7)
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a [u8]) -> Scanner<'a> {
        Scanner { text, at: 0, depth: 0 }
    }

    /// The next byte that is not white space.
    #[inline]
    pub(super) fn peek(&mut self) -> Result<u8, Stop> {
        loop {
            match *self.text.get(self.at).ok_or(Stop::Unfinished)? {
                byte @ b'!'.. => return Ok(byte),
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                byte => return Ok(byte),
            }
        }
    }

    #[inline]
    fn expect(&mut self, byte: u8) -> Result<(), Stop> {
        if self.peek()? != byte {
            return Err(Stop::Unexpected);
        }
        self.at += 1;
        Ok(())
    }

    #[inline]
    fn string(&mut self) -> Result<Span, Stop> {
        self.expect(b'"')?;
        let (start, mut form) = (self.at, Form::String);
        loop {
            while let Some(word) = self.text.get(self.at..).and_then(<[u8]>::first_chunk) {
                let word = u64::from_le_bytes(*word);
                let found = find(word, b'"') | find(word, b'\\');
                self.at += found.trailing_zeros() as usize / 8;
                if found != 0 {
                    break;
                }
            }
            match self.text.get(self.at).ok_or(Stop::Unfinished)? {
                b'"' => break,
                b'\\' => (self.at, form) = (self.at + 2, Form::Escaped),
                _ => self.at += 1,
            }
        }
        self.at += 1;
        Ok(Span::new(start, self.at - 1, form))
    }

    /// A number or a word.
    #[inline]
    fn bare(&mut self) -> Result<Span, Stop> {
        let (start, rest) = (self.at, &self.text[self.at..]);
        let is_part = |byte: &u8| matches!(byte, b'-'..=b'9' | b'+') || byte.is_ascii_alphabetic();
        let len = rest.iter().position(|byte| !is_part(byte)).ok_or(Stop::Unfinished)?;
        let word = &rest[..len];
        if !matches!(word, [b'-' | b'0'..=b'9', ..]) && !WORDS.contains(&word) {
            return Err(Stop::Unexpected);
        }
        self.at += len;
        Ok(Span::new(start, if word == b"null" { start } else { self.at }, Form::Text))
    }

    /// Goes through an object or an array. `each` gets a member's name, and must pass its value.
    #[inline]
    pub(super) fn members(
        &mut self,
        mut each: impl FnMut(&mut Self, Option<Span>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let is_object = self.peek()? == b'{';
        let closer = if is_object { b'}' } else { b']' };
        (self.at, self.depth) = (self.at + 1, self.depth + 1);
        if self.depth > DEEPEST {
            return Err(Stop::TooDeep);
        }
        while self.peek()? != closer {
            let name = if is_object { Some(self.string()?) } else { None };
            if is_object {
                self.expect(b':')?;
            }
            each(self, name)?;
            if self.peek()? != closer {
                self.expect(b',')?;
            }
        }
        (self.at, self.depth) = (self.at + 1, self.depth - 1);
        Ok(())
    }

    /// Passes one value.
    #[inline]
    pub(super) fn value(&mut self) -> Result<Span, Stop> {
        match self.peek()? {
            b'"' => self.string(),
            b'{' | b'[' => self.nested(),
            _ => self.bare(),
        }
    }

    #[inline(never)]
    fn nested(&mut self) -> Result<Span, Stop> {
        let start = self.at;
        self.members(|scanner, _| scanner.value().map(drop))?;
        Ok(Span::new(start, self.at, Form::Nested))
    }
}

/// Appends a string's text to `room`. With a wrong escape, that is the string as it is written.
pub(super) fn unescape(string: &[u8], room: &mut Vec<u8>) -> Form {
    let text = serde_json::from_slice::<String>(&[b"\"", string, b"\""].concat());
    room.extend(text.as_ref().map_or(string, |text| text.as_bytes()));
    Form::String
}
