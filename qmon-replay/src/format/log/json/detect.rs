//! Recognises JSON at the start of a log, and tells how its objects are framed and laid out.

use crate::format::json_scanner::{JsonScanner, ScanError};
use crate::format::log::columns::{ColumnMap, RowLayout, SlotRole};
use crate::input::{is_blank, lines};
use crate::settings::Column;

/// The member that holds the array of events, in a Chrome trace that is an object.
const CHROME_EVENTS_MEMBER: &[u8] = b"traceEvents";

/// How a file's objects are set apart from each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Framing {
    /// No object goes past the end of its line, as in JSON Lines. A broken one costs only that line.
    Lines,
    /// Line endings mean nothing. The objects are in arrays, or simply follow each other.
    Stream,
    /// The objects are in the array of a Chrome trace, and nothing outside that array counts.
    ChromeTrace {
        /// The offset of the array's `[` in the file.
        array_offset: usize,
    },
}

/// Where a log's JSON starts. Any lines before that are a banner.
#[derive(Clone, Copy, Debug)]
pub(in crate::format::log) struct JsonStart {
    /// The number of the first line that starts an object or an array of objects.
    pub(super) line: u64,
    /// The offset of that line in the file.
    pub(in crate::format::log) line_offset: usize,
    pub(super) framing: Framing,
}

/// What follows `token` in `text`, if `text` starts with that. White space around the token is skipped.
fn after_token(text: &[u8], token: u8) -> Option<&[u8]> {
    Some(text.trim_ascii_start().strip_prefix(&[token])?.trim_ascii_start())
}

/// Whether `text` starts like an array of objects, and not like `[INFO]`.
pub(super) fn starts_array(text: &[u8]) -> bool {
    after_token(text, b'[').is_some_and(|inner| matches!(inner, [b'{' | b']', ..] | []))
}

fn starts_object(text: &[u8]) -> bool {
    after_token(text, b'{').is_some_and(|inner| matches!(inner, [b'"' | b'}', ..] | []))
}

/// The framing of a file whose first object starts in `line`, which is at `line_offset` in `head`.
fn framing_of_first_object(head: &[u8], line_offset: usize, line: &[u8]) -> Framing {
    let text = &head[line_offset..];
    let mut scanner = JsonScanner::new(text);
    let mut array_offset = None;
    let scanned = scanner.for_each_member(|scanner, name| {
        if name.is_some_and(|name| name.bytes(text) == CHROME_EVENTS_MEMBER)
            && scanner.peek()? == b'['
        {
            array_offset = Some(line_offset + scanner.offset);
            // Nothing more need be scanned, and an error is the way to stop.
            return Err(ScanError::UnexpectedEnd);
        }
        scanner.scan_value().map(drop)
    });
    if let Some(array_offset) = array_offset {
        Framing::ChromeTrace { array_offset }
    } else if line.trim_ascii() == b"{" || scanned.is_ok() && scanner.offset > line.len() {
        Framing::Stream
    } else {
        Framing::Lines
    }
}

impl JsonStart {
    /// Looks for JSON in `head`, which is the start of a file. `None` if no line there starts any.
    pub(in crate::format::log) fn find(head: &[u8]) -> Option<JsonStart> {
        for (number, (line_offset, line)) in (1..).zip(lines(head)) {
            let text = &head[line_offset..];
            let framing = if is_blank(line) {
                continue;
            } else if starts_array(text) {
                Framing::Stream
            } else if starts_object(text) {
                framing_of_first_object(head, line_offset, line)
            } else {
                continue;
            };
            return Some(JsonStart { line: number, line_offset, framing });
        }
        None
    }
}

/// Whether `head` has a member from which the layout of `columns` would get its events: the `event`
/// member for `Events`, or any signal for `Signals`. This is a search of the text, and parses nothing.
pub(in crate::format::log) fn fits_layout(head: &[u8], columns: &ColumnMap) -> bool {
    let head = head.to_ascii_lowercase();
    let has_member = |heading: &str| {
        let name = format!("\"{}\"", heading.to_ascii_lowercase());
        let mut rests = memchr::memmem::find_iter(&head, &name).map(|at| &head[at + name.len()..]);
        rests.any(|rest| after_token(rest, b':').is_some_and(|value| !value.starts_with(b"{")))
    };
    let gives_events = |role: &SlotRole| match role {
        SlotRole::Column(column) => columns.layout == RowLayout::Events && *column == Column::Event,
        SlotRole::Signal(_) => true,
        SlotRole::Label(_) => false,
    };
    columns.slots.iter().any(|slot| gives_events(&slot.role) && has_member(&slot.heading))
}
