//! Reads qmon's own recordings, of every version. The manual's page on traces describes the format.
//!
//! A recording is a `header` and then `lines` of JSON, some of which are `gaps`. It is read strictly,
//! unlike a log: its times must never fall, and a line that cannot be read is an error, unless it is the
//! last and so may have been cut off.
//!
//! A replay reads a whole file with a `RecordingReader`. A collector cuts a recording into blocks of
//! lines, so that several threads can parse it, and uses the public parts of this module for that.

mod gaps;
mod header;
mod lines;

use std::collections::VecDeque;

pub use header::{Header, version};
pub use lines::Flaw;
use lines::{LineParser, ParsedLine};
use qmon_core::event::spec::Spec;

use super::names::Others;
use super::{Findings, LINES_PER_READ};
use crate::fault::{Fault, shown};
use crate::input::{Input, is_blank};
use crate::record::{Item, Record, Time};

/// Words serde's error about one line for the user. Serde's own line number is always 1, and is dropped.
fn describe_json_error(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let problem = if cause.starts_with("missing field") {
        "this object is incomplete"
    } else {
        "this is not one JSON object on one line"
    };
    format!("{problem}: {cause}, at column {}", error.column())
}

/// How far a recording has been read, which is all that it takes to check that the next line is in order.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct ReadProgress {
    /// The recording's start, in nanoseconds since the Unix epoch.
    started: Time,
    /// The latest time so far, and the number of the line that had it.
    pub latest: (Time, u64),
    /// The number of the last line that has been read.
    pub last_line: u64,
    /// Whether that line has ended the recording. A file that stops before its end was cut off.
    pub has_ended: bool,
}

impl ReadProgress {
    /// The position just after the line with this number, with no time later than the header's.
    pub fn new(header: &Header, line: u64) -> ReadProgress {
        ReadProgress {
            started: header.started,
            latest: (header.started, line),
            last_line: line,
            has_ended: false,
        }
    }

    /// Checks that a line can come next. `time` is the line's time, if it has one.
    #[inline]
    pub fn admit(&self, time: Option<Time>) -> Result<(), String> {
        if self.has_ended {
            return Err(
                "the recording has ended; keep each in its own file, and use `Replay::merge`"
                    .into(),
            );
        }
        let (latest, latest_line) = self.latest;
        match time {
            Some(time) if time < latest => Err(format!(
                "the time runs backwards, by {} from line {latest_line}",
                shown(latest - time)
            )),
            Some(time) if time - self.started > u64::MAX.into() => {
                Err("the recording spans more than 584 years".into())
            }
            _ => Ok(()),
        }
    }

    /// Sums up a recording that has been read this far, and in which `skipped_events` were outside the
    /// monitor's alphabet.
    pub fn findings(&self, skipped_events: Others) -> Findings {
        let (latest, _) = self.latest;
        let span = latest - self.started;
        Findings {
            notes: vec![format!("It is a recording that spans {}.", shown(span))],
            span: Some(span),
            others: skipped_events,
            cut_off: (!self.has_ended).then_some(self.last_line),
            ..Findings::default()
        }
    }
}

/// Parses consecutive lines from the body of a recording, and checks that they are in order. They may
/// be all the lines after the header, or one block of them.
pub struct Lines {
    parser: LineParser,
    /// What needs each event to have a time, or `None` if nothing does.
    time_needed_by: Option<String>,
    /// How far the lines have been read.
    pub progress: ReadProgress,
}

impl Lines {
    /// A parser for the lines that follow the one numbered `after_line`. `time_needed_by` is the result of
    /// [`needs_time`](super::needs_time).
    pub fn new(
        header: &Header,
        after_line: u64,
        spec: &'static Spec,
        time_needed_by: Option<String>,
    ) -> Lines {
        Lines {
            parser: LineParser::new(spec, header.keyless.clone(), header.started),
            time_needed_by,
            progress: ReadProgress::new(header, after_line),
        }
    }

    /// Makes the record of the line with this number, which must not be blank.
    #[inline]
    pub fn read(&mut self, number: u64, text: &[u8]) -> Result<Record, Flaw> {
        // A line after the end is refused as such, before anything else can be wrong with it.
        self.progress.admit(None).map_err(Flaw::Meaning)?;
        let ParsedLine { record, is_end } = self.parser.parse(text)?;
        if record.time.is_none()
            && let Item::Event { .. } = record.item
            && let Some(needed_by) = &self.time_needed_by
        {
            return Err(Flaw::Meaning(format!("this event has no time, which {needed_by} needs")));
        }
        self.progress.admit(record.time).map_err(Flaw::Meaning)?;
        if let Some(time) = record.time {
            self.progress.latest = (time, number);
        }
        self.progress.last_line = number;
        self.progress.has_ended = is_end;
        Ok(record)
    }

    /// The events so far that were outside the monitor's alphabet.
    pub fn others(&self) -> &Others {
        &self.parser.skipped_events
    }
}

/// Reads one recording from its first line to its last.
pub(crate) struct RecordingReader<'a> {
    input: Input<'a>,
    pub(super) header: Header,
    body: Lines,
    /// Whether the tick for the recording's start has been given.
    has_started: bool,
}

impl<'a> RecordingReader<'a> {
    /// Reads the header of a recording in which [`version`] has found this version.
    pub(super) fn open(
        mut input: Input<'a>,
        version: u64,
        spec: &'static Spec,
        time_needed_by: Option<String>,
    ) -> Result<RecordingReader<'a>, Fault> {
        let (header, header_line) = Header::read(&mut input, version)?;
        let body = Lines::new(&header, header_line, spec, time_needed_by);
        Ok(RecordingReader { input, header, body, has_started: false })
    }

    /// Appends the next line's record to `records`. Returns false at the end of the file.
    fn read_line(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        let Some(line) = self.input.peek_line()? else { return Ok(false) };
        let number = self.input.number;
        let text = &self.input.unconsumed()[..line.len];
        if !is_blank(text) {
            match self.body.read(number, text) {
                Ok(record) => records.push_back(record),
                // The file was cut off within its last line.
                Err(Flaw::Syntax(_)) if self.input.is_last_line(line)? => return Ok(false),
                Err(flaw) => return Err(Fault::Line(number, flaw.to_string())),
            }
        }
        self.input.consume_line(line);
        Ok(true)
    }

    /// Appends the records of the next few thousand lines. Returns false at the end of the file.
    pub(super) fn read(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        // The trace starts when the recording did, and not at its first event.
        if !self.has_started {
            self.has_started = true;
            records.push_back(Record::new(Some(self.header.started), Item::Tick));
        }
        for _ in 0..LINES_PER_READ {
            if !self.read_line(records)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Sums up how the file was read.
    pub(super) fn summary(&self) -> Findings {
        self.body.progress.findings(self.body.others().clone())
    }
}
