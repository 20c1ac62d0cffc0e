//! Events on disk, for [qmon](https://docs.rs/qmon): recording a program's events, and giving a monitor
//! the events of a recording or a log.
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable, and
//! its hidden modules are public only for `qmon-cluster`.
//!
//! The `recorder` writes recordings, and the other modules read files.
//! `input` turns bytes into lines. A `format` makes `record`s of them, with `cell` for each time,
//! key and value, and with `order` to sort them. `drive` takes those from each `source` in turn,
//! `merge` makes a `cue` of each, and the `player` steps the monitor, after `skew` where clocks differ.

#[doc(hidden)]
pub mod cell;
#[doc(hidden)]
pub mod cue;
#[doc(hidden)]
pub mod drive;
#[doc(hidden)]
pub mod fault;
#[doc(hidden)]
pub mod format;
#[doc(hidden)]
pub mod input;
mod key_texts;
#[doc(hidden)]
pub mod merge;
mod order;
mod outcome;
#[doc(hidden)]
pub mod player;
#[doc(hidden)]
pub mod record;
pub mod recorder;
#[cfg(feature = "report")]
mod report;
mod settings;
mod skew;
mod slices;
mod source;
#[doc(hidden)]
pub mod spans;
#[doc(hidden)]
pub mod strays;
#[doc(hidden)]
pub mod turns;
#[cfg(feature = "cluster")]
mod wire;

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub use outcome::{Replayed, ReplayedFile};
use qmon_core::monitor::Monitor;
use qmon_core::monitor::run::Run;
use record::Time;
use settings::{Column, Settings};
use source::Origin;

use qmon_runtime::error::Error;

/// The verdicts on a recording, or on a table or JSON file with the columns `time`, `event`, `key`
/// and `value`. [`Replay`] has more settings, and tells how the file was read.
///
/// It needs the feature `replay`.
///
/// # Errors
///
/// As [`Replay::run`].
pub fn replay<M: Monitor>(path: impl AsRef<Path>) -> Result<M, Error> {
    Replay::new(path).run().map(|replayed| replayed.verdicts)
}

/// The settings of a replay. It streams, in bounded memory.
///
/// Columns are matched whatever their case. In JSON, `span.id` names the member `id` of the member
/// `span`, and `spans.0.id` that of the first element of `spans`.
///
/// It needs the feature `replay`.
#[must_use]
pub struct Replay<'a> {
    origins: Vec<Origin<'a>>,
    settings: Settings,
    progress: Box<dyn FnMut(Progress) + 'a>,
}

/// How far a replay has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The bytes read so far, before any decompression.
    pub bytes: u64,
    /// The files' size; 0 for a pipe or a reader.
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
    /// A replay of one file. Its format is told from its content.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Replay::of(Origin { path: path.as_ref().into(), bytes: None })
    }

    /// A replay of whatever `reader` gives, such as standard input. It need not be buffered.
    pub fn from_reader(reader: impl Read + 'a) -> Self {
        Replay::of(Origin { path: "the input".into(), bytes: Some(Box::new(reader)) })
    }

    fn of(origin: Origin<'a>) -> Self {
        Replay { origins: vec![origin], settings: Settings::default(), progress: Box::new(|_| {}) }
    }

    /// Adds a file, whose events are merged with the others' by time. All share the settings.
    pub fn merge(mut self, path: impl AsRef<Path>) -> Self {
        self.origins.push(Origin { path: path.as_ref().into(), bytes: None });
        self
    }

    /// By how much the clocks of any two merged files may differ, instead of not at all. The bounds
    /// then hold for every set of clocks within it.
    pub fn skew(mut self, skew: Duration) -> Self {
        self.settings.skew = skew;
        self
    }

    fn column(mut self, column: Column, name: &str) -> Self {
        self.settings.named[column as usize] = Some(name.into());
        self
    }

    /// The column of times, instead of `time`. In a row for a whole request, that is its start.
    pub fn time_column(self, name: &str) -> Self {
        self.column(Column::Time, name)
    }

    /// The column of dates beside one of times of day, instead of `date`. A
    /// [`time_format`](Self::time_format) is then for both, with a space between.
    pub fn date_column(self, name: &str) -> Self {
        self.column(Column::Date, name)
    }

    /// The column of event names, instead of `event`.
    pub fn event_column(self, name: &str) -> Self {
        self.column(Column::Event, name)
    }

    /// The column of keys, instead of `key`.
    pub fn key_column(self, name: &str) -> Self {
        self.column(Column::Key, name)
    }

    /// The column of values, instead of `value`.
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

    /// The events that start and end a row's request, where the monitor's pairs leave a choice.
    pub fn request_events(mut self, request: &str, answer: &str) -> Self {
        self.settings.request_events = Some([request.into(), answer.into()]);
        self
    }

    /// Takes the label `label` from a column. A monitor with `by` needs this only where the two names
    /// differ, since it takes every further column as a label.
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

    /// Names every column of a table that has no header, in order. A name may be empty. Between
    /// spaces, one that is repeated takes several words, as syslog's time does.
    pub fn header(mut self, names: &[&str]) -> Self {
        self.settings.header = Some(names.iter().map(|&name| name.into()).collect());
        self
    }

    /// What a time of 1 means, instead of a second: `Duration::from_millis(1)`, say.
    pub fn time_unit(mut self, unit: Duration) -> Self {
        self.settings.time_unit = Some(unit);
        self
    }

    /// What a duration of 1 means, if that is not what a time of 1 does.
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

    /// What a time of 0 means in the files that count from their own start, so that they can be
    /// merged with files that have dates.
    pub fn time_origin(mut self, origin: SystemTime) -> Self {
        let nanos = |length: Duration| length.as_nanos() as Time;
        let since = origin.duration_since(UNIX_EPOCH);
        self.settings.time_origin =
            Some(since.map_or_else(|before| -nanos(before.duration()), nanos));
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

    /// The files' encoding, by its [label](https://encoding.spec.whatwg.org/#names-and-labels), such
    /// as `gbk` or `windows-1251`. UTF-8, UTF-16 and Windows-1252 need none.
    pub fn encoding(mut self, label: &str) -> Self {
        self.settings.encoding = Some(label.into());
        self
    }

    /// Calls `callback` every few thousand lines, and at the end.
    pub fn progress(mut self, callback: impl FnMut(Progress) + 'a) -> Self {
        self.progress = Box::new(callback);
        self
    }

    /// Replays to a new `M`.
    ///
    /// # Errors
    ///
    /// If a file cannot be read; if something that `M` reads is missing, malformed or ambiguous; if a
    /// line is over 1 MiB; or if no event is in `M`'s alphabet. A broken line is a gap in a log,
    /// and an error in a recording. A file that was cut off is no error.
    pub fn run<M: Monitor>(self) -> Result<Replayed<M>, Error> {
        drive::drive(self, Run::new()).map(|(replayed, _)| replayed)
    }
}

impl fmt::Debug for Replay<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replay")
            .field("paths", &Vec::from_iter(self.origins.iter().map(|origin| &origin.path)))
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
