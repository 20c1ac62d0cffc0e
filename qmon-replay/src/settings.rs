//! What the user has said about a replay's files, through the methods of [`Replay`](crate::Replay).

use std::time::Duration;

use crate::record::Time;

/// A standard column of a log, which has a meaning of its own and a setting for its heading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    /// The time of an event, or the start of a request.
    Time,
    /// The day, beside a time column that has only times of day.
    Date,
    /// The time at which a request ended.
    End,
    /// How long a request took.
    Duration,
    /// The name of an event.
    Event,
    Key,
    Value,
}

impl Column {
    /// Every standard column, each at its [`index`](Self::index).
    pub(super) const ALL: [Column; 7] = [
        Column::Time,
        Column::Date,
        Column::End,
        Column::Duration,
        Column::Event,
        Column::Key,
        Column::Value,
    ];

    /// The column's index in [`Settings::named`], which is also the index of its slot in a log's rows.
    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self as usize
    }

    /// The column's default heading. The name of its setting is this with `_column` added.
    pub(super) fn name(self) -> &'static str {
        match self {
            Column::Time => "time",
            Column::Date => "date",
            Column::End => "end",
            Column::Duration => "duration",
            Column::Event => "event",
            Column::Key => "key",
            Column::Value => "value",
        }
    }
}

/// The settings that all the files of a replay share. `None` means that the user has not given one, and
/// the methods of [`Replay`](crate::Replay) say what each does.
///
/// The names and types of the fields are part of the `Debug` output of `Replay`.
#[derive(Clone, Debug, Default)]
pub(super) struct Settings {
    /// The heading that the user has given for each standard column, which the file must then have.
    pub(super) named: [Option<String>; Column::ALL.len()],
    /// For each `label_column`, the name of the label and then the heading of its column.
    pub(super) labels: Vec<(String, String)>,
    /// For each `signal_column`, the name of the event and then the heading of its column.
    pub(super) signals: Vec<(String, String)>,
    /// The headings of a table that has no header line.
    pub(super) header: Option<Vec<String>>,
    /// The names of the request and of the answer that a row for a whole request stands for.
    pub(super) request_events: Option<[String; 2]>,
    pub(super) time_unit: Option<Duration>,
    pub(super) duration_unit: Option<Duration>,
    /// A `strftime` format for the times.
    pub(super) time_format: Option<String>,
    /// What a time of 0 means in a file that counts from its own start, in nanoseconds since the Unix epoch.
    pub(super) time_origin: Option<Time>,
    /// Either `.` or `,`.
    pub(super) decimal_mark: Option<char>,
    /// Whether a quoted cell can run over lines that look like rows.
    pub(super) multiline_cells: Option<bool>,
    /// The label of the files' encoding, such as `gbk`.
    pub(super) encoding: Option<String>,
    /// Whether a time with no offset is in UTC.
    pub(super) assume_utc: bool,
    /// Whether each log is sorted in full, since it may be in any order.
    pub(super) sort: bool,
    /// By how much the clocks of two merged files may differ.
    pub(super) skew: Duration,
}

impl Settings {
    /// Whether the user has given a heading for `column`.
    pub(super) fn is_named(&self, column: Column) -> bool {
        self.named[column.index()].is_some()
    }

    /// The heading under which to look for `column`: the user's, or else the default.
    pub(super) fn heading(&self, column: Column) -> &str {
        self.named[column.index()].as_deref().unwrap_or(column.name())
    }
}
