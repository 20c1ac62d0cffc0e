//! What the user has said about the files.

use std::time::Duration;

use super::record::Time;

/// A column with a meaning of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Time,
    Date,
    End,
    Duration,
    Event,
    Key,
    Value,
}

impl Column {
    pub(super) const ALL: [Column; 7] = [
        Column::Time,
        Column::Date,
        Column::End,
        Column::Duration,
        Column::Event,
        Column::Key,
        Column::Value,
    ];

    /// Its usual heading, which is also the start of its setting's name.
    pub(super) fn name(self) -> &'static str {
        ["time", "date", "end", "duration", "event", "key", "value"][self as usize]
    }
}

/// Each is as `Replay` has it.
#[derive(Clone, Debug, Default)]
pub(super) struct Settings {
    /// The headings that the user has given, which must therefore be there.
    pub(super) named: [Option<String>; Column::ALL.len()],
    /// Labels, each with its heading.
    pub(super) labels: Vec<(String, String)>,
    /// Events, each with its heading.
    pub(super) signals: Vec<(String, String)>,
    pub(super) header: Option<Vec<String>>,
    pub(super) request_events: Option<[String; 2]>,
    pub(super) time_unit: Option<Duration>,
    pub(super) duration_unit: Option<Duration>,
    pub(super) time_format: Option<String>,
    pub(super) time_origin: Option<Time>,
    pub(super) decimal_mark: Option<char>,
    pub(super) multiline_cells: Option<bool>,
    pub(super) encoding: Option<String>,
    pub(super) assume_utc: bool,
    pub(super) sort: bool,
    pub(super) skew: Duration,
}

impl Settings {
    pub(super) fn is_named(&self, column: Column) -> bool {
        self.named[column as usize].is_some()
    }

    pub(super) fn heading(&self, column: Column) -> &str {
        self.named[column as usize].as_deref().unwrap_or(column.name())
    }
}
