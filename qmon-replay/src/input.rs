//! Turns a file's bytes into lines: it undoes gzip, converts wide or named encodings to UTF-8, and
//! limits the length of a line.
//!
//! Lines stay bytes, which need not be valid UTF-8. Only the cells that a monitor reads are decoded.

use std::cell::Cell;
use std::io::{self, Cursor, ErrorKind, Read};
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use crate::fault::{Fault, quoted};

/// The most bytes that a line or a JSON object may have. This bounds the memory for any input.
pub const LONGEST_LINE: usize = 1 << 20;
/// The most bytes that are read from the source at a time.
const CHUNK_BYTES: usize = 1 << 16;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A file, or any other source of bytes.
pub type Bytes<'a> = Box<dyn Read + 'a>;

/// A reader that adds the number of bytes that it reads to a shared count, for a replay's progress.
struct CountingReader<R> {
    inner: R,
    bytes_read: Rc<Cell<u64>>,
}

impl<R: Read> Read for CountingReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.bytes_read.set(self.bytes_read.get() + count as u64);
        Ok(count)
    }
}

/// Returns up to four first bytes of `source`, and a reader that still gives all of its bytes.
fn peek_magic(mut source: Bytes<'_>) -> Result<(Vec<u8>, Bytes<'_>), Fault> {
    let mut magic = Vec::new();
    source.by_ref().take(4).read_to_end(&mut magic).map_err(Fault::Io)?;
    Ok((magic.clone(), Box::new(Cursor::new(magic).chain(source))))
}

/// Recognises UTF-16 with no byte-order mark by the zeros in its first four bytes, and refuses the
/// binary formats that are often mistaken for logs. The result is `Ok(None)` for any other file.
fn sniff_encoding(magic: &[u8]) -> Result<Option<&'static Encoding>, Fault> {
    let unsupported = match magic {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] | [1..=255, 0, 0, 0] | [0, 0, 0, 1..=255] => {
            "UTF-32"
        }
        // ZIP, and the container of older Office files.
        b"PK\x03\x04" | [0xd0, 0xcf, 0x11, 0xe0] => "a workbook or an archive",
        b"PAR1" => "Parquet",
        // One layer of gzip has been undone already.
        [0x1f, 0x8b, ..] => "compressed twice",
        // Zstandard, xz and bzip2.
        [0x28, 0xb5, 0x2f, 0xfd] | b"\xfd7zX" | [b'B', b'Z', b'h', b'1'..=b'9'] => {
            "compressed, and not by gzip"
        }
        [1..=255, 0, 1..=255, 0] => return Ok(Some(UTF_16LE)),
        [0, 1..=255, 0, 1..=255] => return Ok(Some(UTF_16BE)),
        _ => return Ok(None),
    };
    Err(Fault::File(format!("this is {unsupported}; save it as CSV or JSON Lines, in UTF-8")))
}

/// The encoding that the user has named with this label.
fn named_encoding(label: &str) -> Result<&'static Encoding, Fault> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Fault::File(format!("`Replay::encoding` knows no encoding {}", quoted(label)))
    })
}

/// Where a line ends, as offsets from the start of some text. A line ends in LF, CRLF or CR, or with
/// the text itself.
#[derive(Clone, Copy, Debug)]
pub(super) struct LineExtent {
    /// The offset of the line ending. For a line at the start of the text, that is its length.
    pub(super) len: usize,
    /// The offset just after the line ending.
    pub(super) next_start: usize,
}

impl LineExtent {
    /// Finds the first line ending in `text` at or after the offset `from`.
    #[inline]
    pub(super) fn find(text: &[u8], from: usize) -> LineExtent {
        let len = memchr::memchr2(b'\n', b'\r', &text[from..]).map_or(text.len(), |end| from + end);
        let next_start = match text[len..] {
            [] => len,
            [b'\r', b'\n', ..] => len + 2,
            _ => len + 1,
        };
        LineExtent { len, next_start }
    }

    /// Whether the line has a line ending. If not, it runs to the end of the text.
    pub(super) fn has_ending(self) -> bool {
        self.next_start > self.len
    }
}

/// Each line of `text`, as the offset at which it starts and its bytes without the line ending.
pub fn lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut next_start = 0;
    std::iter::from_fn(move || {
        let start = next_start;
        if start >= text.len() {
            return None;
        }
        let line = LineExtent::find(text, start);
        next_start = line.next_start;
        Some((start, &text[start..line.len]))
    })
}

/// Whether `text` is only white space and padding. A crash can leave NULs at the end of a file, and DOS
/// programs leave a 0x1a.
pub fn is_blank(text: &[u8]) -> bool {
    text.iter().all(|byte| byte.is_ascii_whitespace() || matches!(byte, 0 | 0x1a))
}

/// A buffered reader of a file's text, which counts lines and can look ahead.
///
/// A format's reader peeks at a line, parses it where it is in the buffer, and then consumes it. The
/// buffer grows only as far as the reader looks ahead, which is a small multiple of [`LONGEST_LINE`].
pub struct Input<'a> {
    source: Bytes<'a>,
    buffer: Vec<u8>,
    /// The bytes from `start` to `end` in `buffer` have been read and not consumed.
    start: usize,
    end: usize,
    /// Whether `source` has no more bytes. The buffer may still have some.
    is_exhausted: bool,
    /// Whether `source` has ended too soon, as a gzip stream does that was cut off.
    pub(super) is_truncated: bool,
    /// The number of the line in which the unconsumed text starts, counting from 1.
    pub number: u64,
}

impl<'a> Input<'a> {
    /// Detects the compression and the encoding of `source`.
    ///
    /// `encoding` is the label of any encoding that the user has named, which a byte-order mark overrides.
    /// The number of bytes that are read, before any decompression, is added to `bytes_read`.
    pub fn new(
        source: Bytes<'a>,
        encoding: Option<&str>,
        bytes_read: Rc<Cell<u64>>,
    ) -> Result<Input<'a>, Fault> {
        let (mut magic, mut source) =
            peek_magic(Box::new(CountingReader { inner: source, bytes_read }))?;
        if magic.starts_with(&GZIP_MAGIC) {
            (magic, source) = peek_magic(Box::new(MultiGzDecoder::new(source)))?;
        }
        let named = encoding.map(named_encoding).transpose()?;
        let sniffed = sniff_encoding(&magic)?;
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(named.or(sniffed)).utf8_passthru(true).strip_bom(true).bom_override(true);
        Ok(Input {
            source: Box::new(decoder.build(source)),
            buffer: vec![0; 2 * CHUNK_BYTES],
            start: 0,
            end: 0,
            is_exhausted: false,
            is_truncated: false,
            number: 1,
        })
    }

    /// The text that has been read and not consumed yet.
    #[inline]
    pub(super) fn unconsumed(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Appends more of the file to the unconsumed text. Returns false if there is no more.
    pub(super) fn fill(&mut self) -> Result<bool, Fault> {
        if self.end == self.buffer.len() {
            // The buffer doubles if moving the text to its front would free less than half of it.
            if self.start < self.end / 2 {
                self.buffer.resize(2 * self.end, 0);
            }
            self.buffer.copy_within(self.start..self.end, 0);
            self.end -= self.start;
            self.start = 0;
        }
        while !self.is_exhausted {
            let free = self.end..self.buffer.len().min(self.end + CHUNK_BYTES);
            match self.source.read(&mut self.buffer[free]) {
                Ok(0) => self.is_exhausted = true,
                Ok(count) => {
                    self.end = self.buffer.len().min(self.end + count);
                    return Ok(true);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.is_exhausted = true;
                    self.is_truncated = true;
                }
                Err(error) => return Err(Fault::Io(error)),
            }
        }
        Ok(false)
    }

    /// Reads until at least `len` bytes are unconsumed, or the file ends.
    pub(super) fn fill_to(&mut self, len: usize) -> Result<(), Fault> {
        while self.unconsumed().len() < len && self.fill()? {}
        Ok(())
    }

    /// Finds the line that the unconsumed text starts with, reading more if need be. The result is
    /// `Ok(None)` at the end of the file, and an error if the line is too long.
    #[inline]
    pub(super) fn peek_line(&mut self) -> Result<Option<LineExtent>, Fault> {
        let text = self.unconsumed();
        let line = LineExtent::find(text, 0);
        if line.next_start < text.len() && line.len <= LONGEST_LINE && text[0] != BYTE_ORDER_MARK[0]
        {
            return Ok(Some(line));
        }
        self.peek_line_slowly(line)
    }

    /// Handles a `line` that reaches the end of the buffer, is too long, or may have a byte-order mark.
    #[cold]
    fn peek_line_slowly(&mut self, mut line: LineExtent) -> Result<Option<LineExtent>, Fault> {
        // Only an LF at the end of the buffer surely ends the line, since a CR may yet get its LF.
        while line.len <= LONGEST_LINE
            && line.next_start == self.unconsumed().len()
            && !self.unconsumed().ends_with(b"\n")
            && self.fill()?
        {
            line = LineExtent::find(self.unconsumed(), line.len);
        }
        if line.len > LONGEST_LINE {
            return Err(Fault::Line(self.number, "the line is longer than 1 MiB".into()));
        }
        // Files that were concatenated have a byte-order mark at the start of each part.
        if self.unconsumed().starts_with(BYTE_ORDER_MARK) {
            self.start += BYTE_ORDER_MARK.len();
            line = LineExtent::find(self.unconsumed(), 0);
        }
        Ok((line.next_start > 0).then_some(line))
    }

    /// Consumes the line that [`peek_line`](Self::peek_line) has found, with its line ending.
    #[inline]
    pub(super) fn consume_line(&mut self, line: LineExtent) {
        debug_assert!(line.next_start <= self.unconsumed().len());
        self.start += line.next_start;
        self.number += 1;
    }

    /// Consumes `len` bytes, and counts the line endings among them. A CRLF counts at its LF.
    pub(super) fn consume(&mut self, len: usize) {
        let text = self.unconsumed();
        let line_feeds = memchr::memchr_iter(b'\n', &text[..len]).count();
        let lone_returns = memchr::memchr_iter(b'\r', &text[..len])
            .filter(|&offset| text.get(offset + 1) != Some(&b'\n'))
            .count();
        self.number += (line_feeds + lone_returns) as u64;
        self.start += len;
    }

    /// Consumes about `len` bytes of whole lines, so that another thread can parse them. It returns those
    /// bytes, and whether they are the last of the file.
    pub fn block(&mut self, len: usize) -> Result<(Vec<u8>, bool), Fault> {
        let first_line_end = self.peek_line()?.map_or(0, |line| line.next_start);
        self.fill_to(len.max(first_line_end) + CHUNK_BYTES)?;
        let text = self.unconsumed();
        let end = if self.is_exhausted {
            text.len()
        } else {
            memchr::memrchr(b'\n', &text[..len]).map_or(first_line_end, |offset| offset + 1)
        };
        let block = text[..end].to_vec();
        self.consume(end);
        Ok((block, self.is_exhausted))
    }

    /// Whether the file ends within 64 KiB after the peeked `line`, with only blanks in between.
    pub(super) fn is_last_line(&mut self, line: LineExtent) -> Result<bool, Fault> {
        self.fill_to(line.next_start + CHUNK_BYTES)?;
        Ok(self.is_exhausted && is_blank(&self.unconsumed()[line.next_start..]))
    }

    /// The start of the file, from which its format is detected: the first line, up to [`LONGEST_LINE`],
    /// and 64 KiB more. Nothing is consumed.
    pub fn head(&mut self) -> Result<&[u8], Fault> {
        self.fill_to(CHUNK_BYTES)?;
        if !LineExtent::find(self.unconsumed(), 0).has_ending() {
            self.fill_to(LONGEST_LINE)?;
        }
        // A long first line is no error here, since a JSON array may be all on one line.
        let first_line_end = LineExtent::find(self.unconsumed(), 0).next_start.min(LONGEST_LINE);
        let len = first_line_end + CHUNK_BYTES;
        self.fill_to(len)?;
        let text = self.unconsumed();
        Ok(&text[..text.len().min(len)])
    }
}
