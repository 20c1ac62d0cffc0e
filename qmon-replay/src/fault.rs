//! The readers' own error type, and helpers for the wording of their messages.

use std::io;
use std::path::Path;
use std::time::Duration;

use qmon_runtime::error::Error;

use crate::record::{SECOND, Time};

/// At most this many characters of a file's text are quoted in a message.
const MAX_QUOTED_CHARS: usize = 60;

/// Why a file cannot be replayed. A reader does not know its file's path, so its caller adds that to make
/// an [`Error`].
#[derive(Debug)]
pub enum Fault {
    /// The file could not be read.
    Io(io::Error),
    /// The number of a line that is wrong, and a sentence that says what is wrong with it.
    Line(u64, String),
    /// A sentence that says what is wrong with the file as a whole, or with the settings for it.
    File(String),
    /// The file lacks a column that the replay needs.
    MissingColumn {
        /// What the column is for, as the name of its setting starts: `time` for `time_column`.
        setting: &'static str,
        /// The heading that was looked for.
        heading: String,
        /// The headings that the file has.
        found: Vec<String>,
    },
}

impl Fault {
    /// The public error for this fault in the file at `path`.
    pub fn of(self, path: &Path) -> Error {
        let path = path.into();
        match self {
            Fault::Io(source) => Error::io(path, source),
            Fault::Line(line, cause) => Error::trace(path, Some(line), cause),
            Fault::File(cause) => Error::trace(path, None, cause),
            Fault::MissingColumn { setting, heading, found } => {
                Error::missing_column(path, setting, heading, found)
            }
        }
    }
}

/// Quotes some of a file's text for a message. Control characters are escaped, and a long text is cut.
pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(MAX_QUOTED_CHARS).collect();
    let ellipsis = if start.len() < text.len() { "…" } else { "" };
    format!("{start:?}{ellipsis}")
}

/// Formats a number of nanoseconds, which must not be negative, for a message: `1.5s` or `20ms`.
pub fn shown(nanos: Time) -> String {
    let seconds = u64::try_from(nanos / SECOND).unwrap_or(u64::MAX);
    format!("{:?}", Duration::new(seconds, (nanos % SECOND).unsigned_abs() as u32))
}

/// A count with its noun in the right number, such as `1 line` or `2 lines`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A count with its noun and a verb, such as `1 line was` or `2 lines were`.
pub(crate) fn counted_with_verb(count: u64, noun: &str) -> String {
    format!("{} {}", counted(count, noun), if count == 1 { "was" } else { "were" })
}
