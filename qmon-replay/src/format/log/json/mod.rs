//! Reads a log of JSON objects, each of which is a row. They may be one to a line, in an array, or
//! spread over several lines.
//!
//! `detect` tells which of those a file is, and `members` finds the wanted cells of an object. This
//! file steps from one object to the next, and decides what any other text between them means.

mod detect;
mod members;
#[cfg(feature = "command")]
mod paths;

use detect::{Framing, starts_array};
pub(super) use detect::{JsonStart, fits_layout};
use members::MemberTrie;
#[cfg(feature = "command")]
pub(super) use paths::member_paths;

use super::builder::RecordBuilder;
use super::row::LogRow;
use crate::fault::Fault;
use crate::format::json_scanner::{self, JsonScanner, MAX_DEPTH, ScanError};
use crate::format::names;
use crate::input::{Input, LONGEST_LINE, LineExtent, is_blank};

/// Why and where the text of an object could not be scanned.
#[derive(Clone, Copy, Debug)]
struct SyntaxError {
    kind: ScanError,
    /// The offset from the object's start. It is not past the end of the text that was scanned.
    offset: usize,
}

fn too_deep_error(line: u64) -> Fault {
    Fault::Line(line, format!("this object is nested more than {MAX_DEPTH} deep"))
}

/// Decides what the rest of a line is, from the offset `start` on, since it is no valid object. It may
/// be prose, a broken line, or the torn end of the file. `error` is `None` if the text does not even
/// start like an object. The caller consumes the line.
#[cold]
fn handle_non_object(
    input: &mut Input,
    line: LineExtent,
    start: usize,
    error: Option<SyntaxError>,
    builder: &mut RecordBuilder,
) -> Result<(), Fault> {
    let is_last_line = input.is_last_line(line)?;
    let text = &input.unconsumed()[start..line.len];
    let count = |pattern: &[u8]| memchr::memmem::find_iter(text, pattern).count() as u64;
    let has_member = count(b"\":") > 0;
    // The end of an object may be all that is left of it.
    let is_end_of_object = text.trim_ascii_end().ends_with(b"}")
        && !text.contains(&b'{')
        && text.trim_ascii().len() > 1;
    if error.is_none() && !has_member && !is_end_of_object {
        builder.skip_line(input.number, text);
        return Ok(());
    }
    let detail = match error {
        Some(SyntaxError { kind: ScanError::UnexpectedEnd, .. }) => "it ends too soon".into(),
        _ => {
            format!("it goes wrong at column {}", start + error.map_or(0, |error| error.offset) + 1)
        }
    };
    let cause = format!("this is not one JSON object on one line: {detail}");
    let is_cut_short = error.is_some_and(|error| {
        error.kind == ScanError::UnexpectedEnd || is_blank(&text[error.offset..])
    });
    if is_last_line && is_cut_short {
        builder.set_torn_line(input.number, cause);
    } else {
        // Several objects may have run together. One that is a member's value is no row of its own.
        let object_starts = count(b"{\"") - count(b":{\"");
        let max_rows = names::count_mentions(builder.parser.spec, text).max(object_starts).max(1);
        builder.add_broken_line(input.number, max_rows, cause);
    }
    Ok(())
}

/// Finds the rows of a JSON log.
pub(super) struct JsonReader {
    framing: Framing,
    /// The number of the line on which the JSON starts. Any earlier line is a banner.
    first_line: u64,
    /// Whether an array of objects has been opened and not closed. `Framing::Lines` does not use it.
    is_in_array: bool,
    /// Whether every object so far has been on a single line, or `None` before the first object.
    /// `Framing::Lines` does not use it.
    all_on_single_lines: Option<bool>,
    members: MemberTrie,
    /// The buffer for a row that has escapes.
    scratch: Vec<u8>,
}

impl JsonReader {
    /// In a Chrome trace, this consumes everything before the array of events.
    pub(super) fn new(start: JsonStart, input: &mut Input) -> JsonReader {
        if let Framing::ChromeTrace { array_offset } = start.framing {
            input.consume(array_offset);
        }
        JsonReader {
            framing: start.framing,
            first_line: start.line,
            is_in_array: false,
            all_on_single_lines: None,
            members: MemberTrie::new(),
            scratch: Vec::new(),
        }
    }

    /// What the user is told that the file was read as.
    pub(super) fn format_name(&self) -> &'static str {
        if self.framing == Framing::Lines { "JSON Lines" } else { "JSON" }
    }

    /// Gives `builder` the object that `text` starts with, and returns that object's length.
    ///
    /// The outer error ends the replay. The inner one means that `text` starts with no valid object,
    /// and that `builder` has been given nothing.
    #[inline]
    fn read_object(
        &mut self,
        text: &[u8],
        line: u64,
        builder: &mut RecordBuilder,
    ) -> Result<Result<usize, SyntaxError>, Fault> {
        let mut scanner = JsonScanner::new(text);
        match self.members.scan_object(&mut scanner, &mut builder.parser.columns) {
            Err(ScanError::TooDeep) => Err(too_deep_error(line)),
            Err(kind) => Ok(Err(SyntaxError { kind, offset: scanner.offset.min(text.len()) })),
            Ok(()) => {
                let object = &text[..scanner.offset];
                let spans = &mut self.members.spans;
                let row =
                    LogRow::new(line, object, spans, &mut self.scratch, json_scanner::unescape);
                builder.add_row(&row, None)?;
                Ok(Ok(scanner.offset))
            }
        }
    }

    /// Reads every object on the next line, for `Framing::Lines`. Returns false at the end of the file.
    #[inline]
    fn read_line(&mut self, input: &mut Input, builder: &mut RecordBuilder) -> Result<bool, Fault> {
        let Some(line) = input.peek_line()? else { return Ok(false) };
        let mut start = 0;
        while let Some(text @ [first, ..]) = input.unconsumed().get(start..line.len) {
            let error = match first {
                b'{' => match self.read_object(text, input.number, builder)? {
                    Ok(len) => {
                        start += len;
                        continue;
                    }
                    Err(error) => Some(error),
                },
                // NUL and 0x1a are padding, and 0x1e starts each record of a JSON text sequence.
                b' ' | b'\t' | b',' | 0 | 0x1a | 0x1e => {
                    start += 1;
                    continue;
                }
                _ => None,
            };
            handle_non_object(input, line, start, error, builder)?;
            break;
        }
        input.consume_line(line);
        Ok(true)
    }

    /// Reads the next object, bracket or line of other text, for the framings in which line endings
    /// mean nothing. Returns false at the end of the file, or of a Chrome trace's array.
    fn read_from_stream(
        &mut self,
        input: &mut Input,
        builder: &mut RecordBuilder,
    ) -> Result<bool, Fault> {
        let is_separator = |byte: &&u8| **byte == b',' || is_blank(&[**byte]);
        let separators = input.unconsumed().iter().take_while(is_separator).count();
        if separators == input.unconsumed().len() {
            // The last byte stays, since it may be a CR whose LF has not been read yet.
            input.consume(separators.saturating_sub(1));
            if input.fill()? {
                return Ok(true);
            }
            if self.is_in_array {
                builder.set_torn_line(input.number + 1, "the array has no end".into());
            }
            return Ok(false);
        }
        input.consume(separators);
        let is_past_banner = input.number >= self.first_line;
        match input.unconsumed()[0] {
            b'{' if is_past_banner => return self.read_multiline_object(input, builder),
            b']' if self.is_in_array => {
                if self.framing != Framing::Stream {
                    return Ok(false);
                }
                self.is_in_array = false;
                input.consume(1);
            }
            b'[' if !self.is_in_array && is_past_banner && starts_array(input.unconsumed()) => {
                self.is_in_array = true;
                input.consume(1);
            }
            // Within an array, only a comment or a string is tolerated.
            first if !self.is_in_array || matches!(first, b'/' | b'"') => {
                let Some(line) = input.peek_line()? else { return Ok(false) };
                handle_non_object(input, line, 0, None, builder)?;
                input.consume_line(line);
            }
            _ => {
                let cause = "this array has something that is not an object";
                return Err(Fault::Line(input.number, cause.into()));
            }
        }
        Ok(true)
    }

    /// Reads the object that comes next, however many lines it has. Returns false if the file ends
    /// within it.
    fn read_multiline_object(
        &mut self,
        input: &mut Input,
        builder: &mut RecordBuilder,
    ) -> Result<bool, Fault> {
        loop {
            let available = input.unconsumed().len();
            let text = &input.unconsumed()[..available.min(LONGEST_LINE)];
            match self.read_object(text, input.number, builder)? {
                Ok(len) => {
                    let first_line = input.number;
                    input.consume(len);
                    self.all_on_single_lines =
                        Some(first_line == input.number && self.all_on_single_lines != Some(false));
                    return Ok(true);
                }
                Err(SyntaxError { kind: ScanError::UnexpectedEnd, .. }) => {
                    if available >= LONGEST_LINE {
                        let cause = "this object is longer than 1 MiB";
                        return Err(Fault::Line(input.number, cause.into()));
                    }
                    // The scan starts again with twice the text, so its total cost is linear.
                    input.fill_to(2 * available)?;
                    if input.unconsumed().len() == available {
                        builder.set_torn_line(input.number, "this object ends too soon".into());
                        return Ok(false);
                    }
                }
                // If each object has had one line so far, the next is taken to start on the next line.
                Err(error) if self.all_on_single_lines == Some(true) => {
                    let Some(line) = input.peek_line()? else { return Ok(false) };
                    let error = SyntaxError { offset: error.offset.min(line.len), ..error };
                    handle_non_object(input, line, 0, Some(error), builder)?;
                    input.consume_line(line);
                    return Ok(true);
                }
                // Otherwise nothing shows where the next object starts.
                Err(error) => {
                    input.consume(error.offset);
                    return Err(Fault::Line(input.number, "this is not JSON".into()));
                }
            }
        }
    }

    /// Gives `builder` the next object or line. Returns false at the end of the file.
    #[inline]
    pub(super) fn read_next(
        &mut self,
        input: &mut Input,
        builder: &mut RecordBuilder,
    ) -> Result<bool, Fault> {
        match self.framing {
            Framing::Lines => self.read_line(input, builder),
            _ => self.read_from_stream(input, builder),
        }
    }
}
