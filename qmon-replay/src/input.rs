//! From a file's bytes to lines: decompression, wide encodings, and the limit on a line.
//!
//! Lines stay bytes. Only the cells that a monitor reads are decoded.

use std::cell::Cell;
use std::io::{self, Cursor, ErrorKind, Read};
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::fault::{Fault, quoted};

pub const LONGEST_LINE: usize = 1 << 20;
const CHUNK: usize = 1 << 16;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub type Bytes<'a> = Box<dyn Read + 'a>;

/// Adds what it reads to a count.
struct Counted<R>(R, Rc<Cell<u64>>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.set(self.1.get() + count as u64))
    }
}

/// The first bytes, and all of them again.
fn peek(mut bytes: Bytes<'_>) -> Result<(Vec<u8>, Bytes<'_>), Fault> {
    let mut start = Vec::new();
    bytes.by_ref().take(4).read_to_end(&mut start).map_err(Fault::Io)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}

/// The encoding that a file's first bytes show, if they have no byte-order mark.
fn unmarked(start: &[u8]) -> Result<Option<&'static Encoding>, Fault> {
    let kind = match start {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] | [1..=255, 0, 0, 0] | [0, 0, 0, 1..=255] => {
            "UTF-32"
        }
        b"PK\x03\x04" | [0xd0, 0xcf, 0x11, 0xe0] => "a workbook or an archive",
        b"PAR1" => "Parquet",
        [0x1f, 0x8b, ..] => "compressed twice",
        [0x28, 0xb5, 0x2f, 0xfd] | b"\xfd7zX" | [b'B', b'Z', b'h', b'1'..=b'9'] => {
            "compressed, and not by gzip"
        }
        [1..=255, 0, 1..=255, 0] => return Ok(Some(UTF_16LE)),
        [0, 1..=255, 0, 1..=255] => return Ok(Some(UTF_16BE)),
        _ => return Ok(None),
    };
    Err(Fault::File(format!("this is {kind}; save it as CSV or JSON Lines, in UTF-8")))
}

/// The line at the start of some text. It ends in LF, CRLF, CR or nothing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    pub(super) len: usize,
    /// Where the next starts.
    pub(super) next: usize,
}

impl Line {
    /// The line of `text` that goes on to `from` at least.
    #[inline]
    pub(super) fn of(text: &[u8], from: usize) -> Line {
        let len = memchr::memchr2(b'\n', b'\r', &text[from..]).map_or(text.len(), |end| from + end);
        let next = match text[len..] {
            [] => len,
            [b'\r', b'\n', ..] => len + 2,
            _ => len + 1,
        };
        Line { len, next }
    }

    pub(super) fn is_ended(self) -> bool {
        self.next > self.len
    }
}

/// Each line of `text`, with where it starts.
pub fn lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let line = (start < text.len()).then(|| Line::of(text, start))?;
        let start = std::mem::replace(&mut start, line.next);
        Some((start, &text[start..line.len]))
    })
}

/// Whether it is white space, or what a crash or DOS leaves at the end of a file.
pub fn is_blank(text: &[u8]) -> bool {
    text.iter().all(|byte| byte.is_ascii_whitespace() || matches!(byte, 0 | 0x1a))
}

/// A window on a file's text.
pub struct Input<'a> {
    source: Bytes<'a>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    is_done: bool,
    /// Whether a compressed file has ended too soon.
    pub(super) is_truncated: bool,
    /// The number of the line that the rest starts in.
    pub number: u64,
}

impl<'a> Input<'a> {
    /// Adds what it reads of `bytes` to `count`.
    pub fn new(
        bytes: Bytes<'a>,
        encoding: Option<&str>,
        count: Rc<Cell<u64>>,
    ) -> Result<Input<'a>, Fault> {
        let (mut start, mut bytes) = peek(Box::new(Counted(bytes, count)))?;
        if start.starts_with(&[0x1f, 0x8b]) {
            (start, bytes) = peek(Box::new(MultiGzDecoder::new(bytes)))?;
        }
        let named = |label: &str| {
            let cause = format!("`Replay::encoding` knows no encoding {}", quoted(label));
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or(Fault::File(cause))
        };
        let encoding = encoding.map(named).transpose()?.or(unmarked(&start)?);
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(encoding).utf8_passthru(true).strip_bom(true).bom_override(true);
        Ok(Input {
            source: Box::new(decoder.build(bytes)),
            buffer: vec![0; 2 * CHUNK],
            start: 0,
            end: 0,
            is_done: false,
            is_truncated: false,
            number: 1,
        })
    }

    /// What has been read and not passed.
    #[inline]
    pub(super) fn rest(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Reads more, and returns false at the end of the file.
    pub(super) fn fill(&mut self) -> Result<bool, Fault> {
        if self.end == self.buffer.len() {
            if self.start < self.end / 2 {
                self.buffer.resize(2 * self.end, 0);
            }
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        while !self.is_done {
            let room = self.end..self.buffer.len().min(self.end + CHUNK);
            match self.source.read(&mut self.buffer[room]) {
                Ok(0) => self.is_done = true,
                Ok(count) => {
                    self.end = self.buffer.len().min(self.end + count);
                    return Ok(true);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    (self.is_done, self.is_truncated) = (true, true);
                }
                Err(error) => return Err(Fault::Io(error)),
            }
        }
        Ok(false)
    }

    /// Reads until the rest has `len` bytes, or the file ends.
    pub(super) fn fill_to(&mut self, len: usize) -> Result<(), Fault> {
        while self.rest().len() < len && self.fill()? {}
        Ok(())
    }

    /// The line that the rest starts with, or `None` at the end of the file.
    #[inline]
    pub(super) fn line(&mut self) -> Result<Option<Line>, Fault> {
        let (rest, line) = (self.rest(), Line::of(self.rest(), 0));
        if line.next < rest.len() && line.len <= LONGEST_LINE && rest[0] != BYTE_ORDER_MARK[0] {
            return Ok(Some(line));
        }
        self.line_at_edge(line)
    }

    #[cold]
    fn line_at_edge(&mut self, mut line: Line) -> Result<Option<Line>, Fault> {
        // A CR may yet be followed by its LF.
        while line.len <= LONGEST_LINE
            && line.next == self.rest().len()
            && !self.rest().ends_with(b"\n")
            && self.fill()?
        {
            line = Line::of(self.rest(), line.len);
        }
        if line.len > LONGEST_LINE {
            return Err(Fault::Line(self.number, "the line is longer than 1 MiB".into()));
        }
        // Files that were joined have a mark at the start of each part.
        if self.rest().starts_with(BYTE_ORDER_MARK) {
            self.start += BYTE_ORDER_MARK.len();
            line = Line::of(self.rest(), 0);
        }
        Ok((line.next > 0).then_some(line))
    }

    /// Goes on to the line after this one.
    #[inline]
    pub(super) fn pass_line(&mut self, line: Line) {
        self.start += line.next;
        self.number += 1;
    }

    /// Goes on by `len` bytes, which may have several lines.
    pub(super) fn pass(&mut self, len: usize) {
        let rest = self.rest();
        let returns =
            memchr::memchr_iter(b'\r', &rest[..len]).filter(|&at| rest.get(at + 1) != Some(&b'\n'));
        self.number += (memchr::memchr_iter(b'\n', &rest[..len]).count() + returns.count()) as u64;
        self.start += len;
    }

    /// Passes whole lines of about `len` bytes, and gives them with whether they are the last.
    pub fn block(&mut self, len: usize) -> Result<(Vec<u8>, bool), Fault> {
        let first = self.line()?.map_or(0, |line| line.next);
        self.fill_to(len.max(first) + CHUNK)?;
        let rest = self.rest();
        let end = match self.is_done {
            true => rest.len(),
            false => memchr::memrchr(b'\n', &rest[..len]).map_or(first, |end| end + 1),
        };
        let block = rest[..end].to_vec();
        self.pass(end);
        Ok((block, self.is_done))
    }

    /// Whether nothing but blanks follows this line.
    pub(super) fn is_last(&mut self, line: Line) -> Result<bool, Fault> {
        self.fill_to(line.next + CHUNK)?;
        Ok(self.is_done && is_blank(&self.rest()[line.next..]))
    }

    /// The start of the file, from which its format is told.
    pub fn head(&mut self) -> Result<&[u8], Fault> {
        self.fill_to(CHUNK)?;
        if !Line::of(self.rest(), 0).is_ended() {
            self.fill_to(LONGEST_LINE)?;
        }
        // An array may be all on one line, however long.
        let first = Line::of(self.rest(), 0).next.min(LONGEST_LINE);
        self.fill_to(first + CHUNK)?;
        Ok(&self.rest()[..self.rest().len().min(first + CHUNK)])
    }
}
