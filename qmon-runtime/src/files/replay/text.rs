//! From a file's bytes to lines of text. Every format is read through this.

use std::borrow::Cow;
use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::rc::Rc;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::record::Fault;

pub(super) const LONGEST_LINE: usize = 1 << 20;

/// Adds what it reads to a count.
struct Counted<R>(R, Rc<Cell<u64>>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.set(self.1.get() + count as u64))
    }
}

/// Reads lines that end in LF, CRLF or CR.
pub(super) struct Lines {
    input: BufReader<Box<dyn Read>>,
    bytes: Vec<u8>,
    after_cr: bool,
    /// Whether it is Windows-1252 and not UTF-8, once a line has shown that.
    legacy: Option<bool>,
    /// The number of the last line read.
    pub(super) number: u64,
}

impl Lines {
    pub(super) fn new(
        input: impl Read + 'static,
        bytes_read: Rc<Cell<u64>>,
    ) -> Result<Lines, Fault> {
        let (mut input, mut start) = (Counted(input, bytes_read), Vec::new());
        input.by_ref().take(4).read_to_end(&mut start).map_err(Fault::Io)?;
        let refuse = |kind| {
            Err(Fault::File(format!("this is {kind}; save it as CSV or JSON Lines, in UTF-8")))
        };
        // With no byte-order mark, UTF-16 shows by the zeros in its first two characters.
        let unmarked = match start[..] {
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] | [1..=255, 0, 0, 0] | [0, 0, 0, 1..=255] => {
                return refuse("UTF-32");
            }
            [b'P', b'K', 3, 4] | [0xd0, 0xcf, 0x11, 0xe0] => {
                return refuse("a workbook or an archive");
            }
            [0x1f, 0x8b, ..] => return refuse("compressed"),
            [1..=255, 0, 1..=255, 0] => Some(UTF_16LE),
            [0, 1..=255, 0, 1..=255] => Some(UTF_16BE),
            _ => None,
        };
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(unmarked).utf8_passthru(true).strip_bom(true);
        let input: Box<dyn Read> = Box::new(decoder.build(Cursor::new(start).chain(input)));
        Ok(Lines {
            input: BufReader::with_capacity(1 << 16, input),
            bytes: Vec::new(),
            after_cr: false,
            legacy: None,
            number: 0,
        })
    }

    /// Puts the next line into `line`, and returns false at the end of the file.
    pub(super) fn read(&mut self, line: &mut String) -> Result<bool, Fault> {
        self.bytes.clear();
        let unfinished = loop {
            let mut buffer = self.input.fill_buf().map_err(Fault::Io)?;
            if buffer.is_empty() && self.bytes.is_empty() {
                return Ok(false);
            }
            let skipped =
                usize::from(std::mem::take(&mut self.after_cr) && buffer.first() == Some(&b'\n'));
            let at_end = buffer.is_empty();
            buffer = &buffer[skipped..];
            let end = buffer.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            self.bytes.extend(&buffer[..end.unwrap_or(buffer.len())]);
            self.after_cr = end.is_some_and(|end| buffer[end] == b'\r');
            let used = skipped + end.map_or(buffer.len(), |end| end + 1);
            self.input.consume(used);
            if self.bytes.len() > LONGEST_LINE {
                return Err(Fault::Line(self.number + 1, "the line is longer than 1 MiB".into()));
            } else if end.is_some() || at_end {
                break at_end;
            }
        };
        self.number += 1;
        let text = match str::from_utf8(&self.bytes) {
            Ok(text) => Cow::from(text),
            // A file that was cut off may end within a character.
            Err(error)
                if error.error_len().is_none() && unfinished && self.legacy == Some(false) =>
            {
                str::from_utf8(&self.bytes[..error.valid_up_to()]).unwrap_or_default().into()
            }
            // Text in Windows-1252 is almost never valid UTF-8 by chance.
            Err(_) => WINDOWS_1252.decode_without_bom_handling(&self.bytes).0,
        };
        let legacy = matches!(text, Cow::Owned(_));
        if !text.is_ascii() && *self.legacy.get_or_insert(legacy) != legacy {
            return Err(Fault::Line(
                self.number,
                "the file is partly UTF-8 and partly not; save it again as UTF-8".into(),
            ));
        }
        line.clear();
        // Files that were joined have a mark at the start of each part, and DOS ends one with ^Z.
        line.push_str(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}'));
        Ok(true)
    }
}

/// Without white space at its ends, invisible kinds included.
pub(super) fn trimmed(text: &str) -> &str {
    text.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '\0' | '\u{200b}' | '\u{feff}')
    })
}
