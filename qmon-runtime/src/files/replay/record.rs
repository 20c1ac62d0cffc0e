//! What a reader makes of a line.

use std::io;

use qmon_core::event::key::Key;
use qmon_core::event::labels::Labels;
use qmon_core::event::value::Reading;

use crate::site::losses::Losses;

/// A time in nanoseconds, from whatever origin the file has.
pub(super) type Time = i128;

/// Up to `total` events are missing.
#[derive(Clone, Debug, Default)]
pub(super) struct Lost {
    pub(super) total: u64,
    pub(super) losses: Losses,
    /// None is later than this.
    pub(super) until: Option<Time>,
}

#[derive(Debug)]
pub(super) enum Item {
    /// An event of the monitor's alphabet.
    Event {
        letter: u16,
        key: Key,
        value: Reading,
    },
    /// One outside it.
    Other(String),
    /// One of the alphabet that counts as lost.
    Lost {
        letter: u16,
        key: Key,
    },
    Gap(Box<Lost>),
    /// Every call that the file's gaps hold had ended by this time.
    Settled(Time),
    /// Only the time has moved.
    Tick,
}

#[derive(Debug)]
pub(super) struct Record {
    pub(super) line: u64,
    pub(super) time: Option<Time>,
    pub(super) item: Item,
    pub(super) labels: Option<Labels>,
}

/// What is wrong with a file.
#[derive(Debug)]
pub(super) enum Fault {
    Io(io::Error),
    Line(u64, String),
    File(String),
    /// Which it is, and its name here.
    MissingColumn(&'static str, String),
}

/// The reader of one format.
pub(super) trait Reader {
    fn next(&mut self) -> Result<Option<Record>, Fault>;

    fn is_recording(&self) -> bool {
        false
    }

    /// For a recording that has been read to its end and was cut off, its last whole line.
    fn cut_off(&self) -> Option<u64> {
        None
    }

    /// Whether the program behind the file could give `event` a key, if that is known.
    fn is_keyed(&self, _event: &str) -> Option<bool> {
        None
    }
}

/// A piece of the file, short and printable enough for a message.
pub(super) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(60).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}
