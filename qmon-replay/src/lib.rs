//! Events on disk, for [qmon](https://docs.rs/qmon): recording a program's events, and giving a
//! monitor the events of a recording or a log.
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable,
//! and its hidden modules are public only for `qmon-cluster` and `qmon-cli`.
//!
//! The `recorder` writes recordings. The other modules are the stages of a replay:
//!
//! ```text
//!   bytes ─▶ input ─▶ format ─▶ order ─▶ merge ─────▶ skew ──────────▶ play ─▶ a run
//!            lines    records   by time  messages     only if the
//!                                        of one trace clocks differ
//! ```
//!
//! - `input` turns a file's bytes into lines. A `format` makes a `record` of each, with `cell` for
//!   each time, key and value. `order` sorts the records of a log that is out of order.
//! - `merge` interleaves the records of all files by time, and makes a `message` of each.
//! - `skew` holds the messages back, to find the events that may have come in another order.
//! - `play` gives the messages to the monitor's run.
//!
//! `sequential` puts the stages together for a [`Replay`], and `outcome` is its result. The
//! collector in `qmon-cluster` puts the same stages together on several threads, and `stream` does
//! so for the command.

#[doc(hidden)]
pub mod cell;
#[doc(hidden)]
pub mod fault;
#[doc(hidden)]
pub mod format;
#[doc(hidden)]
pub mod input;
#[doc(hidden)]
pub mod merge;
#[doc(hidden)]
pub mod message;
mod order;
mod outcome;
#[doc(hidden)]
pub mod play;
#[doc(hidden)]
pub mod record;
pub mod recorder;
#[cfg(feature = "report")]
mod report;
mod sequential;
mod settings;
mod skew;
#[cfg(feature = "command")]
#[doc(hidden)]
pub mod stream;
#[cfg(feature = "cluster")]
mod wire;

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub use outcome::{Replayed, ReplayedFile};
use qmon_core::monitor::Monitor;
use qmon_core::monitor::run::Run;
use qmon_runtime::error::Error;
use record::Time;
use sequential::UnopenedFile;
use settings::{Column, Settings};

/// Replays one file to a new `M`, and returns the verdicts at its end.
///
/// The file is a recording, or a table or JSON file with the columns `time`, `event`, `key` and
/// `value`. [`Replay`] has more settings, and tells how the file was read.
///
/// It needs the feature `replay`.
///
/// # Errors
///
/// As [`Replay::run`].
pub fn replay<M: Monitor>(path: impl AsRef<Path>) -> Result<M, Error> {
    Replay::new(path).run().map(|replayed| replayed.verdicts)
}

/// A builder of a replay, which gives a monitor the events of one file or several. The files are
/// streamed, in bounded memory.
///
/// Columns are matched whatever their case. In JSON, `span.id` names the member `id` of the member
/// `span`, and `spans.0.id` that of the first element of `spans`.
///
/// It needs the feature `replay`.
#[must_use]
pub struct Replay<'a> {
    files: Vec<UnopenedFile<'a>>,
    settings: Settings,
    progress: Box<dyn FnMut(Progress) + 'a>,
}

/// How far a replay has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The bytes read so far, before any decompression.
    pub bytes: u64,
    /// The size of all the files, in bytes. A pipe or a reader counts as 0.
    pub total_bytes: u64,
    /// The events that the monitor has taken.
    pub events: u64,
}

impl Progress {
    #[doc(hidden)]
    pub fn new(bytes: u64, total_bytes: u64, events: u64) -> Self {
        Progress { bytes, total_bytes, events }
    }
}

impl<'a> Replay<'a> {
    /// Starts the settings for a replay of one file. The file's format is told from its content.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Replay::of_file(UnopenedFile { path: path.as_ref().into(), bytes: None })
    }

    /// Starts the settings for a replay of whatever `reader` gives, such as standard input. The
    /// reader need not be buffered.
    pub fn from_reader(reader: impl Read + 'a) -> Self {
        Replay::of_file(UnopenedFile { path: "the input".into(), bytes: Some(Box::new(reader)) })
    }

    fn of_file(file: UnopenedFile<'a>) -> Self {
        Replay { files: vec![file], settings: Settings::default(), progress: Box::new(|_| {}) }
    }

    /// Adds a file, whose events are merged with the others' by time. The settings apply to all
    /// files.
    pub fn merge(mut self, path: impl AsRef<Path>) -> Self {
        self.files.push(UnopenedFile { path: path.as_ref().into(), bytes: None });
        self
    }

    /// Sets the most by which the clocks of any two merged files differ. The default is zero. The
    /// verdicts' bounds then hold for every set of clocks within that skew.
    pub fn skew(mut self, skew: Duration) -> Self {
        self.settings.skew = skew;
        self
    }

    fn column(mut self, column: Column, name: &str) -> Self {
        self.settings.named[column as usize] = Some(name.into());
        self
    }

    /// Names the column of times. The default is `time`. If each row is a whole request, this is
    /// the time of its start.
    pub fn time_column(self, name: &str) -> Self {
        self.column(Column::Time, name)
    }

    /// Names the column of dates, where the times are only times of day. The default is `date`. A
    /// [`time_format`](Self::time_format) then describes the date and the time, with a space
    /// between.
    pub fn date_column(self, name: &str) -> Self {
        self.column(Column::Date, name)
    }

    /// Names the column of event names. The default is `event`.
    pub fn event_column(self, name: &str) -> Self {
        self.column(Column::Event, name)
    }

    /// Names the column of keys. The default is `key`.
    pub fn key_column(self, name: &str) -> Self {
        self.column(Column::Key, name)
    }

    /// Names the column of values. The default is `value`.
    pub fn value_column(self, name: &str) -> Self {
        self.column(Column::Value, name)
    }

    /// Says that each row is a whole request, which ends at the time in this column.
    pub fn end_column(self, name: &str) -> Self {
        self.column(Column::End, name)
    }

    /// Says that each row is a whole request, which takes as long as this column says: a number,
    /// or text such as `1.5ms`. With an [`end_column`](Self::end_column) it needs no start.
    pub fn duration_column(self, name: &str) -> Self {
        self.column(Column::Duration, name)
    }

    /// Names the events that start and end each row's request. This is needed only where the
    /// monitor's pairs leave a choice.
    pub fn request_events(mut self, request: &str, answer: &str) -> Self {
        self.settings.request_events = Some([request.into(), answer.into()]);
        self
    }

    /// Takes the label `label` from a column. A monitor with `by` needs this only where the two
    /// names differ, since it takes every further column as a label.
    pub fn label_column(mut self, label: &str, name: &str) -> Self {
        self.settings.labels.push((label.into(), name.into()));
        self
    }

    /// In a file with a column for each signal, takes the values of `event` from a column of
    /// another name.
    pub fn signal_column(mut self, event: &str, name: &str) -> Self {
        self.settings.signals.push((event.into(), name.into()));
        self
    }

    /// Names every column of a table that has no header, in order. A name may be empty. Where
    /// spaces separate the columns, repeat a name to give its column several words, as syslog's
    /// time has.
    pub fn header(mut self, names: &[&str]) -> Self {
        self.settings.header = Some(names.iter().map(|&name| name.into()).collect());
        self
    }

    /// Sets the unit of times that are plain numbers, such as `Duration::from_millis(1)`. The
    /// default is a second.
    pub fn time_unit(mut self, unit: Duration) -> Self {
        self.settings.time_unit = Some(unit);
        self
    }

    /// Sets the unit of durations that are plain numbers. The default is the unit of times.
    pub fn duration_unit(mut self, unit: Duration) -> Self {
        self.settings.duration_unit = Some(unit);
        self
    }

    /// Reads times by a [`strftime` format](https://docs.rs/jiff/1/jiff/fmt/strtime/), such as
    /// `%d/%b/%Y:%H:%M:%S %z`. It may lack the year or the whole date.
    pub fn time_format(mut self, format: &str) -> Self {
        self.settings.time_format = Some(format.into());
        self
    }

    /// Sets the instant that a time of 0 stands for, in the files that count from their own start.
    /// They can then be merged with files that have dates.
    pub fn time_origin(mut self, origin: SystemTime) -> Self {
        self.settings.time_origin = Some(match origin.duration_since(UNIX_EPOCH) {
            Ok(after_1970) => after_1970.as_nanos() as Time,
            Err(before_1970) => -(before_1970.duration().as_nanos() as Time),
        });
        self
    }

    /// Reads times that have no offset as UTC. Without it they may be refused, since a change to or
    /// from summer time would pass for an hour's wait.
    pub fn assume_utc(mut self) -> Self {
        self.settings.assume_utc = true;
        self
    }

    /// Sorts each file by time, however far out of order it is. Past 262,144 events it uses a
    /// temporary file, of about 50 bytes for each.
    pub fn sort(mut self) -> Self {
        self.settings.sort = true;
        self
    }

    /// Says whether a comma is the decimal mark, where `1,250` or `1.250` could be read two ways.
    pub fn decimal_comma(mut self, comma: bool) -> Self {
        self.settings.decimal_mark = Some(if comma { ',' } else { '.' });
        self
    }

    /// Says whether a quoted cell can run over several lines, where those also look like rows.
    pub fn multiline_cells(mut self, multiline: bool) -> Self {
        self.settings.multiline_cells = Some(multiline);
        self
    }

    /// Sets the files' encoding, by its
    /// [label](https://encoding.spec.whatwg.org/#names-and-labels), such as `gbk` or
    /// `windows-1251`. UTF-8, UTF-16 and Windows-1252 need none.
    pub fn encoding(mut self, label: &str) -> Self {
        self.settings.encoding = Some(label.into());
        self
    }

    /// Calls `callback` every few thousand lines, and at the end.
    pub fn progress(mut self, callback: impl FnMut(Progress) + 'a) -> Self {
        self.progress = Box::new(callback);
        self
    }

    /// Replays the files to a new `M`.
    ///
    /// # Errors
    ///
    /// If a file cannot be read; if something that `M` reads is missing, malformed or ambiguous; if
    /// a line is over 1 MiB; or if no event is in `M`'s alphabet. A broken line is a gap in a log,
    /// and an error in a recording. A file that was cut off is no error.
    pub fn run<M: Monitor>(self) -> Result<Replayed<M>, Error> {
        sequential::drive(self, Run::new()).map(|(replayed, _)| replayed)
    }
}

impl fmt::Debug for Replay<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replay")
            .field("paths", &Vec::from_iter(self.files.iter().map(|file| &file.path)))
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
