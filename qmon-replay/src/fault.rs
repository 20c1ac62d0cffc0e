//! What is wrong with a file, and the words for saying so.

use std::io;
use std::path::Path;

use qmon_runtime::error::Error;

use super::record::{SECOND, Time};

/// What is wrong with a file.
#[derive(Debug)]
pub enum Fault {
    Io(io::Error),
    Line(u64, String),
    File(String),
    /// Which it is, its heading, and the headings that there are.
    MissingColumn(&'static str, String, Vec<String>),
}

impl Fault {
    pub fn of(self, path: &Path) -> Error {
        let path = path.into();
        match self {
            Fault::Io(source) => Error::io(path, source),
            Fault::Line(line, cause) => Error::trace(path, Some(line), cause),
            Fault::File(cause) => Error::trace(path, None, cause),
            Fault::MissingColumn(column, name, found) => {
                Error::missing_column(path, column, name, found)
            }
        }
    }
}

/// A piece of the file, short and printable enough for a message.
pub fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(60).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}

/// A length of time, for a message.
pub fn shown(length: Time) -> String {
    let seconds = u64::try_from(length / SECOND).unwrap_or(u64::MAX);
    format!("{:?}", std::time::Duration::new(seconds, (length % SECOND).unsigned_abs() as u32))
}

/// `1 line` or `2 lines`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `1 line was` or `2 lines were`.
pub fn were(count: u64, noun: &str) -> String {
    format!("{} {}", counted(count, noun), if count == 1 { "was" } else { "were" })
}
