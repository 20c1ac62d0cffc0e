//! What a reader makes of a line.

use std::io;
use std::path::Path;

use qmon_core::event::key::Key;
use qmon_core::event::labels::Labels;
use qmon_core::event::value::Reading;

use crate::error::Error;
use crate::site::losses::Losses;

/// A time in nanoseconds, from whatever origin the file has.
pub(super) type Time = i128;

pub(super) const SECOND: Time = 1_000_000_000;
pub(super) const DAY: Time = 86_400 * SECOND;

/// What a file's times count from. Files can be merged only if they agree on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Clock {
    /// 1970, in UTC.
    Calendar,
    /// The same, in a zone that is not known.
    Local,
    /// Something that the file does not say.
    Relative,
    /// The midnight before its first line.
    Day,
    /// The New Year before that.
    Year,
}

/// Up to `total` events are missing.
#[derive(Clone, Debug, Default)]
pub(super) struct Lost {
    pub(super) total: u64,
    pub(super) losses: Losses,
    /// None is later than this.
    pub(super) until: Option<Time>,
    /// Whether they may also lie between the file's next events, up to that time.
    pub(super) floats: bool,
}

#[derive(Debug)]
pub(super) enum Item {
    /// An event of the monitor's alphabet.
    Event {
        letter: u16,
        key: Key,
        value: Reading,
    },
    /// One that counts as lost.
    Lost {
        letter: u16,
        key: Key,
    },
    Gap(Box<Lost>),
    /// Every call that the file's gaps hold had ended by this time.
    Settled(Box<Time>),
    /// Only the time has moved.
    Tick,
}

/// What only some events have.
#[derive(Clone, Debug, Default)]
pub(super) struct Texts {
    pub(super) labels: Option<Labels>,
    /// What the key is the hash of.
    pub(super) key: Option<Box<str>>,
}

impl Texts {
    #[inline]
    pub(super) fn boxed(labels: Option<Labels>, key: Option<Box<str>>) -> Option<Box<Texts>> {
        (labels.is_some() || key.is_some()).then(|| Box::new(Texts { labels, key }))
    }
}

#[derive(Debug)]
pub(super) struct Record {
    pub(super) time: Option<Time>,
    pub(super) item: Item,
    pub(super) texts: Option<Box<Texts>>,
}

impl Record {
    pub(super) fn bare(time: Option<Time>, item: Item) -> Record {
        Record { time, item, texts: None }
    }
}

/// What is wrong with a file.
#[derive(Debug)]
pub(super) enum Fault {
    Io(io::Error),
    Line(u64, String),
    File(String),
    /// Which it is, its heading, and the headings that there are.
    MissingColumn(&'static str, String, Vec<String>),
}

impl Fault {
    pub(super) fn of(self, path: &Path) -> Error {
        let path = path.into();
        match self {
            Fault::Io(source) => Error::Io { path, source },
            Fault::Line(line, cause) => Error::Trace { path, line: Some(line), cause },
            Fault::File(cause) => Error::Trace { path, line: None, cause },
            Fault::MissingColumn(column, name, found) => {
                Error::MissingColumn { path, column, name, found }
            }
        }
    }
}

/// A piece of the file, short and printable enough for a message.
pub(super) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(60).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}

/// A length of time, for a message.
pub(super) fn shown(length: Time) -> String {
    let seconds = u64::try_from(length / SECOND).unwrap_or(u64::MAX);
    format!("{:?}", std::time::Duration::new(seconds, (length % SECOND).unsigned_abs() as u32))
}
