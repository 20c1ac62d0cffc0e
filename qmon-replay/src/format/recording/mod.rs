//! qmon's own recordings, of every version. The manual's page on traces describes them.

mod gaps;
mod lines;

use std::collections::{BTreeSet, VecDeque};

use lines::Context;
pub use lines::Flaw;
use qmon_core::event::spec::Spec;
use serde::Deserialize;

use super::names::Others;
use super::{BATCH, Findings};
use crate::cell::text::lenient;
use crate::cell::time;
use crate::fault::{Fault, shown};
use crate::input::{self, Input, is_blank};
use crate::record::{Epoch, Item, Record, Time};
use crate::recorder::VERSION;

/// The first line of a recording of any version has this.
#[derive(Deserialize)]
struct Version {
    qmon: u64,
}

#[derive(Deserialize)]
struct Written {
    started: String,
    keyless: BTreeSet<String>,
}

fn malformed(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let fault = match cause.starts_with("missing field") {
        true => "this object is incomplete",
        false => "this is not one JSON object on one line",
    };
    format!("{fault}: {cause}, at column {}", error.column())
}

/// The version of the recording that starts so, if one does.
pub fn version(head: &[u8]) -> Option<u64> {
    let (_, first) = input::lines(head).find(|(_, line)| !is_blank(line))?;
    serde_json::from_slice(first).ok().map(|Version { qmon }| qmon)
}

/// What a recording's first line says.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, Deserialize))]
pub struct Header {
    pub started: Time,
    /// The events that never have a key.
    pub keyless: BTreeSet<String>,
}

impl Header {
    pub fn of(line: &[u8], version: u64) -> Result<Header, String> {
        if !(1..=VERSION).contains(&version) {
            return Err(format!(
                "this recording has version {version}, and this qmon reads 1 to {VERSION}; upgrade qmon"
            ));
        }
        let Written { started, keyless } =
            serde_json::from_str(&lenient(line)).map_err(|error| malformed(&error))?;
        Ok(Header { started: time::stamp(&started)?, keyless })
    }

    /// Passes it, and gives its line's number too.
    pub fn read(input: &mut Input, version: u64) -> Result<(Header, u64), Fault> {
        loop {
            let (line, number) = (input.line()?, input.number);
            let text = line.map_or(&[][..], |line| &input.rest()[..line.len]);
            let header = (line.is_none() || !is_blank(text)).then(|| Header::of(text, version));
            line.into_iter().for_each(|line| input.pass_line(line));
            if let Some(header) = header {
                return Ok((header.map_err(|cause| Fault::Line(number, cause))?, number));
            }
        }
    }

    pub fn clock(&self) -> Epoch {
        time::clock_of(self.started)
    }
}

/// How far a recording has come.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, Deserialize))]
pub struct Course {
    started: Time,
    /// The latest time and its line.
    pub latest: (Time, u64),
    pub last_line: u64,
    pub has_ended: bool,
}

impl Course {
    /// After a header in this line.
    pub fn new(header: &Header, line: u64) -> Course {
        Course {
            started: header.started,
            latest: (header.started, line),
            last_line: line,
            has_ended: false,
        }
    }

    /// Checks that a line can come next, with this `time` if it has one.
    #[inline]
    pub fn admit(&self, time: Option<Time>) -> Result<(), String> {
        let (latest, line) = self.latest;
        match time {
            _ if self.has_ended => {
                Err("the recording has ended; keep each in its own file, and use `Replay::merge`"
                    .into())
            }
            Some(time) if time < latest => Err(format!(
                "the time runs backwards, by {} from line {line}",
                shown(latest - time)
            )),
            Some(time) if time - self.started > u64::MAX.into() => {
                Err("the recording spans more than 584 years".into())
            }
            _ => Ok(()),
        }
    }

    pub fn findings(&self, others: Others) -> Findings {
        let span = self.latest.0 - self.started;
        Findings {
            notes: vec![format!("It is a recording that spans {}.", shown(span))],
            span: Some(span),
            others,
            cut_off: (!self.has_ended).then_some(self.last_line),
            ..Findings::default()
        }
    }
}

/// Reads the lines after a header, or some of them.
pub struct Lines {
    context: Context,
    /// Why each event must have a time, if it must.
    needs_time: Option<String>,
    pub course: Course,
}

impl Lines {
    /// For the lines after the one of this number.
    pub fn new(
        header: &Header,
        line: u64,
        spec: &'static Spec,
        needs_time: Option<String>,
    ) -> Lines {
        Lines {
            context: Context::new(spec, header.keyless.clone(), header.started),
            needs_time,
            course: Course::new(header, line),
        }
    }

    /// The record of a line that is not blank.
    #[inline]
    pub fn read(&mut self, number: u64, text: &[u8]) -> Result<Record, Flaw> {
        self.course.admit(None).map_err(Flaw::Meaning)?;
        let (record, is_end) = self.context.read(text)?;
        if let (None, Item::Event { .. }, Some(who)) = (record.time, &record.item, &self.needs_time)
        {
            return Err(Flaw::Meaning(format!("this event has no time, which {who} needs")));
        }
        self.course.admit(record.time).map_err(Flaw::Meaning)?;
        let latest = record.time.map_or(self.course.latest, |time| (time, number));
        self.course = Course { latest, last_line: number, has_ended: is_end, ..self.course };
        Ok(record)
    }

    /// The events so far that are outside the alphabet.
    pub fn others(&self) -> &Others {
        &self.context.others
    }
}

pub struct Recording<'a> {
    input: Input<'a>,
    pub(super) header: Header,
    lines: Lines,
    has_begun: bool,
}

impl<'a> Recording<'a> {
    pub(super) fn open(
        mut input: Input<'a>,
        version: u64,
        spec: &'static Spec,
        needs_time: Option<String>,
    ) -> Result<Recording<'a>, Fault> {
        let (header, line) = Header::read(&mut input, version)?;
        Ok(Recording {
            input,
            lines: Lines::new(&header, line, spec, needs_time),
            header,
            has_begun: false,
        })
    }

    /// Adds the next line's record, and returns false at the end of the file.
    fn next(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        let Some(line) = self.input.line()? else { return Ok(false) };
        let (number, text) = (self.input.number, &self.input.rest()[..line.len]);
        if !is_blank(text) {
            match self.lines.read(number, text) {
                Ok(record) => records.push_back(record),
                Err(Flaw::Syntax(_)) if self.input.is_last(line)? => return Ok(false),
                Err(flaw) => return Err(Fault::Line(number, flaw.to_string())),
            }
        }
        self.input.pass_line(line);
        Ok(true)
    }

    /// See [`Reader::read`](super::Reader::read).
    pub(super) fn read(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        if !std::mem::replace(&mut self.has_begun, true) {
            records.push_back(Record::new(Some(self.header.started), Item::Tick));
        }
        for _ in 0..BATCH {
            if !self.next(records)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn findings(&self) -> Findings {
        self.lines.course.findings(self.lines.others().clone())
    }
}
