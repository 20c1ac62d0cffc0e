//! Giving a monitor the events of a file.
//!
//! Bytes become `text`, and lines become `record`s through the reader of their format
//! (`table`, `json` or `recording`). A `source` checks their order, and `drive` merges the sources and
//! steps the monitor.

mod cells;
pub(crate) mod drive;
mod json;
mod number;
mod record;
mod recording;
mod source;
mod spans;
mod table;
mod text;

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use cells::Format;
use qmon_core::alert::Alert;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::{Run, Stats};
use qmon_core::monitor::{Monitor, rows};
use qmon_core::verdict::cause::Cause;

use crate::error::Error;

/// The verdicts on a recording, or on a CSV, TSV or JSON Lines file with the columns `time`,
/// `event`, `key` and `value`. [`Replay`] has more settings, and tells more.
///
/// # Errors
///
/// As [`Replay::run`].
pub fn replay<M: Monitor>(path: impl AsRef<Path>) -> Result<M, Error> {
    Replay::new(path).run().map(|replayed| replayed.verdicts)
}

/// The settings of a replay. It streams, in constant memory.
#[must_use]
pub struct Replay<'a> {
    paths: Vec<PathBuf>,
    format: Format,
    progress: Box<dyn FnMut(Progress) + 'a>,
}

/// How far a replay has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The bytes read so far.
    pub bytes: u64,
    /// The files' size; 0 for a pipe.
    pub total_bytes: u64,
    /// The events that the monitor has taken.
    pub events: u64,
}

/// What a replay found. Its `Display` is the monitor's report, and a line on each of the rest.
#[derive(Debug)]
#[non_exhaustive]
pub struct Replayed<M> {
    /// The verdicts at the end.
    pub verdicts: M,
    /// What the monitor took in.
    pub stats: Stats,
    /// The first 1,024 alerts. Their times count from the start of the trace.
    pub alerts: Vec<Alert>,
    /// The events that were outside the monitor's alphabet.
    pub skipped: u64,
    /// Those by name, for the first 32 names.
    pub skipped_names: BTreeMap<String, u64>,
    /// The recordings that were cut off, each with its last whole line.
    pub cut_off: Vec<(PathBuf, u64)>,
}

impl<'a> Replay<'a> {
    /// A replay of one file. Its format is told from its content.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Replay {
            paths: vec![path.as_ref().into()],
            format: Format::default(),
            progress: Box::new(|_| {}),
        }
    }

    /// Adds a file, whose events are merged with the others' by time.
    pub fn merge(mut self, path: impl AsRef<Path>) -> Self {
        self.paths.push(path.as_ref().into());
        self
    }

    /// The column of times, instead of `time`.
    pub fn time_column(mut self, name: &str) -> Self {
        self.format.rename(cells::TIME, name);
        self
    }

    /// The column of event names, instead of `event`.
    pub fn event_column(mut self, name: &str) -> Self {
        self.format.rename(cells::EVENT, name);
        self
    }

    /// The column of keys, instead of `key`.
    pub fn key_column(mut self, name: &str) -> Self {
        self.format.rename(cells::KEY, name);
        self
    }

    /// The column of values, instead of `value`.
    pub fn value_column(mut self, name: &str) -> Self {
        self.format.rename(cells::VALUE, name);
        self
    }

    /// Takes the label `label` from a column. A monitor with `by` needs this only where the two names
    /// differ, since it takes every further column as a label.
    pub fn label_column(mut self, label: &str, name: &str) -> Self {
        self.format.labels.push((label.into(), name.into()));
        self
    }

    /// What a time of 1 means, instead of a second: `Duration::from_millis(1)`, say.
    pub fn time_unit(mut self, unit: Duration) -> Self {
        self.format.unit = unit;
        self
    }

    /// Says whether a comma is the decimal mark, where `1,250` or `1.250` could be read two ways.
    pub fn decimal_comma(mut self, comma: bool) -> Self {
        self.format.mark = Some(if comma { ',' } else { '.' });
        self
    }

    /// Reads dates that have no offset as UTC. They are refused otherwise, since a change to or
    /// from summer time would pass for an hour's wait.
    pub fn assume_utc(mut self) -> Self {
        self.format.utc = true;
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
    /// If a file cannot be read; if anything in it is malformed or ambiguous, its time runs
    /// backwards or a line is over 1 MiB; if it lacks a column that `M` needs; or if no event is in
    /// `M`'s alphabet. A recording that was cut off is no error.
    pub fn run<M: Monitor>(self) -> Result<Replayed<M>, Error> {
        drive::drive(self, &mut Run::new())
    }
}

impl fmt::Debug for Replay<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replay")
            .field("paths", &self.paths)
            .field("format", &self.format)
            .finish_non_exhaustive()
    }
}

impl<M: Monitor> Replayed<M> {
    /// What a reader should know besides the verdicts, a sentence each.
    pub(crate) fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if self.skipped > 0 {
            notes.push(format!(
                "{} events were outside the alphabet: {}.",
                self.skipped,
                drive::listed(&self.skipped_names)
            ));
        }
        let repeats = |row: &RawRow| row.causes.iter().any(|cause| cause == Cause::RepeatedRequest);
        if rows(&self.verdicts).iter().any(repeats) {
            notes.push("Requests overlapped. If a column tells them apart, name it with `Replay::key_column`.".into());
        }
        notes.extend(
            self.cut_off
                .iter()
                .map(|(path, line)| format!("{} was cut off after line {line}.", path.display())),
        );
        notes
    }
}

impl<M: Monitor> fmt::Display for Replayed<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Stats { events, lost, unmatched, alerts_shed, .. } = self.stats;
        let alerts = self.alerts.len() as u64 + alerts_shed;
        write!(
            f,
            "{}\n{events} events, {lost} lost, {unmatched} unmatched answers, {alerts} alerts.",
            self.verdicts.report()
        )?;
        self.notes().iter().try_for_each(|note| write!(f, "\n{note}"))
    }
}
