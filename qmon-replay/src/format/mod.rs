//! Detects a file's format, and reads the file as [`Record`]s in the order of their times.
//!
//! # Detection
//!
//! A file's name plays no part. `input` has undone any gzip and wide encoding already, and the format
//! is decided from the first line and the 64 KiB after it:
//!
//! 1. If the first line that is not blank is a JSON object with a numeric member `qmon`, the file is a
//!    *recording*, which qmon wrote itself. Any other file is a *log*.
//! 2. A log is a table if it has a header, which is a line that names a column that the replay needs.
//!    Each usual delimiter is tried. A header that the user gives counts too, in a log without JSON.
//! 3. A log is JSON if some line starts an object or an array of objects, and no clear header comes
//!    before that line.
//! 4. Anything else is refused, with advice on naming the columns.
//!
//! # Who reads what
//!
//! | Module | Job |
//! |---|---|
//! | `recording` | reads recordings. They are in order, and a broken line is an error, except at the end |
//! | `log` | reads other programs' logs. They are put in order, and a broken line is a gap |
//! | `log::table` | finds the cells of CSV, TSV, and tables with other delimiters |
//! | `log::json` | finds the cells of JSON Lines, JSON arrays and Chrome traces |
//! | `json_scanner` | JSON's syntax, for both recordings and logs |
//! | `span` | where a cell is in its line |
//! | `names` | matches event names with the monitor's alphabet |
//!
//! The content of each cell is parsed by the crate's module `cell`, and `order` sorts a log's records.

mod json_scanner;
mod log;
pub mod names;
pub mod recording;
mod span;

use std::collections::VecDeque;

use log::LogReader;
use names::Others;
use qmon_core::event::spec::Spec;
use recording::RecordingReader;

#[cfg(feature = "command")]
use crate::cell::clock::FileClock;
use crate::fault::Fault;
use crate::input::Input;
use crate::order::Outside;
use crate::record::{Epoch, Record, Time};
use crate::settings::Settings;

/// At most this many lines are read in one call of [`FileReader::read`].
const LINES_PER_READ: usize = 2_048;

/// A summary of how one file was read, which a replay reports beside its verdicts.
///
/// The names of the fields are part of the `Debug` output of [`ReplayedFile`](crate::ReplayedFile).
#[derive(Debug, Default)]
pub struct Findings {
    /// Sentences for the user about the format, the columns, the times and any odd lines.
    pub(super) notes: Vec<String>,
    /// The headings of the columns that the monitor had no use for.
    pub(super) ignored_columns: Vec<String>,
    /// The nanoseconds from the earliest time to the latest, or `None` if the file had no time.
    pub(super) span: Option<Time>,
    /// How many lines were no events, such as titles and comments.
    pub(super) skipped_lines: u64,
    /// How many lines could not be read, and became gaps.
    pub(super) broken_lines: u64,
    /// How many events came after one with a later time.
    pub(super) reordered_events: u64,
    /// The events that were outside the monitor's alphabet.
    pub(super) others: Others,
    /// The number of the file's last whole line, if the file was cut off.
    pub(super) cut_off: Option<u64>,
    /// Why the events of a broken line may lie outside the file's times, if any may.
    pub(super) outside: Option<Outside>,
}

/// The reader for one file, in whichever format that has.
pub(super) enum FileReader<'a> {
    Recording(Box<RecordingReader<'a>>),
    Log(Box<LogReader<'a>>),
}

impl<'a> FileReader<'a> {
    /// Detects the format of `input`, and prepares to read it for the monitor that `spec` describes.
    /// `time_needed_by` is the result of [`needs_time`].
    pub(super) fn open(
        mut input: Input<'a>,
        (spec, settings): (&'static Spec, &Settings),
        time_needed_by: Option<String>,
    ) -> Result<FileReader<'a>, Fault> {
        if let Some(version) = recording::version(input.head()?) {
            let reader = RecordingReader::open(input, version, spec, time_needed_by)?;
            return Ok(FileReader::Recording(Box::new(reader)));
        }
        Ok(FileReader::Log(Box::new(LogReader::open(input, spec, settings, time_needed_by)?)))
    }

    /// Reads a few thousand lines, and appends the records that are ready, in the order of their
    /// times. There may be none yet. The result is false once the last record has been appended.
    pub(super) fn read(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        match self {
            FileReader::Recording(recording) => recording.read(records),
            FileReader::Log(log) => log.read(records),
        }
    }

    /// What the file's times count from, or `None` if no time has been read yet.
    pub(super) fn clock(&self) -> Option<Epoch> {
        match self {
            FileReader::Recording(recording) => Some(recording.header.clock()),
            FileReader::Log(log) => log.epoch(),
        }
    }

    pub(super) fn is_recording(&self) -> bool {
        matches!(self, FileReader::Recording(_))
    }

    /// Whether the program that wrote the file could give `event` a key. Only a recording's header can
    /// rule that out.
    pub(super) fn may_have_key(&self, event: &str) -> bool {
        match self {
            FileReader::Recording(recording) => !recording.header.keyless.contains(event),
            FileReader::Log(_) => true,
        }
    }

    /// Sums up how the file was read. Call this after the last [`read`](Self::read).
    pub(super) fn findings(&self) -> Findings {
        match self {
            FileReader::Recording(recording) => recording.summary(),
            FileReader::Log(log) => log.summary(),
        }
    }
}

#[cfg(feature = "command")]
impl FileReader<'_> {
    /// How the file writes its times, or `None` if no time has been read yet.
    pub(super) fn file_clock(&self) -> Option<FileClock> {
        match self {
            FileReader::Recording(recording) => {
                Some(FileClock::of_recording(recording.header.started))
            }
            FileReader::Log(log) => log.file_clock(),
        }
    }

    /// Why the events of a broken line so far may lie outside the file's times, if any may.
    pub(super) fn outside(&self) -> Option<Outside> {
        match self {
            FileReader::Recording(_) => None,
            FileReader::Log(log) => log.outside(),
        }
    }
}

/// The headings of a log that starts with `head`, whatever a monitor wants of it. The result is `None`
/// for a recording, and is empty if no header is found.
#[cfg(feature = "command")]
pub(super) fn headings(
    head: &[u8],
    spec: &Spec,
    settings: &Settings,
) -> Result<Option<Vec<String>>, Fault> {
    if recording::version(head).is_some() {
        return Ok(None);
    }
    log::headings(head, spec, settings).map(Some)
}

/// What needs each event to have a time, or `None` if nothing does. The text completes the error
/// "this event has no time, which … needs". `is_merged` says whether the file is one of several.
pub fn needs_time(spec: &Spec, is_merged: bool) -> Option<String> {
    if is_merged {
        Some("merging".into())
    } else {
        spec.is_timed().then(|| format!("`{}`", spec.name))
    }
}
