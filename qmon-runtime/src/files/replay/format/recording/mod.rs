//! qmon's own recordings, of every version. The manual's page on traces describes them.

mod gaps;
mod lines;

use std::collections::{BTreeSet, VecDeque};

use lines::{Context, Flaw};
use qmon_core::event::spec::Spec;
use serde::Deserialize;

use super::{BATCH, Findings};
use crate::files::record::VERSION;
use crate::files::replay::cell::text::lenient;
use crate::files::replay::cell::time;
use crate::files::replay::input::{self, Input, is_blank};
use crate::files::replay::record::{Clock, Fault, Item, Record, Time, shown};

/// The first line of a recording of any version has this.
#[derive(Deserialize)]
struct Version {
    qmon: u64,
}

#[derive(Deserialize)]
struct Header {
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

pub(crate) struct Recording<'a> {
    input: Input<'a>,
    context: Context,
    /// Why each event must have a time, if it must.
    needs_time: Option<String>,
    /// The latest time and its line, once the start has been told.
    latest: Option<(Time, u64)>,
    last_line: u64,
    has_ended: bool,
}

/// The version of the recording that starts so, if one does.
pub(super) fn version(head: &[u8]) -> Option<u64> {
    let (_, first) = input::lines(head).find(|(_, line)| !is_blank(line))?;
    serde_json::from_slice(first).ok().map(|Version { qmon }| qmon)
}

impl<'a> Recording<'a> {
    pub(super) fn open(
        mut input: Input<'a>,
        version: u64,
        spec: &'static Spec,
        needs_time: Option<String>,
    ) -> Result<Recording<'a>, Fault> {
        let (mut header, mut number) = (String::new(), 0);
        while header.is_empty()
            && let Some(line) = input.line()?
        {
            (header, number) = (lenient(&input.rest()[..line.len]).into(), input.number);
            input.pass_line(line);
        }
        if !(1..=VERSION).contains(&version) {
            let cause = format!(
                "this recording has version {version}, and this qmon reads 1 to {VERSION}; upgrade qmon"
            );
            return Err(Fault::Line(number, cause));
        }
        let Header { started, keyless } = serde_json::from_str(&header)
            .map_err(|error| Fault::Line(number, malformed(&error)))?;
        let started = time::stamp(&started).map_err(|cause| Fault::Line(number, cause))?;
        let context = Context::new(spec, keyless, started);
        Ok(Recording {
            input,
            context,
            needs_time,
            latest: None,
            last_line: number,
            has_ended: false,
        })
    }

    /// Checks that a record's time is there and in order.
    fn check(&mut self, record: &Record) -> Result<(), String> {
        match (record.time, self.latest, &self.needs_time) {
            (None, _, Some(who)) if matches!(record.item, Item::Event { .. }) => {
                Err(format!("this event has no time, which {who} needs"))
            }
            (Some(time), Some((latest, line)), _) if time < latest => Err(format!(
                "the time runs backwards, by {} from line {line}",
                shown(latest - time)
            )),
            (Some(time), ..) if time - self.context.started > u64::MAX.into() => {
                Err("the recording spans more than 584 years".into())
            }
            (time, ..) => {
                self.latest = time.map(|time| (time, self.last_line)).or(self.latest);
                Ok(())
            }
        }
    }

    /// Adds the next line's record, and returns false at the end of the file.
    fn next(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        let Some(line) = self.input.line()? else { return Ok(false) };
        let (number, text) = (self.input.number, &self.input.rest()[..line.len]);
        let at = |cause| Fault::Line(number, cause);
        if is_blank(text) {
            self.input.pass_line(line);
            return Ok(true);
        } else if self.has_ended {
            return Err(at(
                "the recording has ended; keep each in its own file, and use `Replay::merge`"
                    .into(),
            ));
        }
        let record = match self.context.read(text) {
            Ok((record, is_end)) => {
                (self.last_line, self.has_ended) = (number, is_end);
                record
            }
            Err(Flaw::Syntax(_)) if self.input.is_last(line)? => return Ok(false),
            Err(Flaw::Syntax(column)) => {
                return Err(at(format!(
                    "this is not one JSON object on one line: it goes wrong at column {column}"
                )));
            }
            Err(Flaw::Meaning(cause)) => return Err(at(cause)),
        };
        self.check(&record).map_err(at)?;
        records.push_back(record);
        self.input.pass_line(line);
        Ok(true)
    }

    /// See [`Reader::read`](super::Reader::read).
    pub(super) fn read(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        if self.latest.is_none() {
            self.latest = Some((self.context.started, self.last_line));
            records.push_back(Record::bare(Some(self.context.started), Item::Tick));
        }
        for _ in 0..BATCH {
            if !self.next(records)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn clock(&self) -> Clock {
        time::clock_of(self.context.started)
    }

    pub(super) fn is_keyless(&self, event: &str) -> bool {
        self.context.gaps.keyless.contains(event)
    }

    pub(super) fn findings(&self) -> Findings {
        let span = self.latest.map_or(0, |(latest, _)| latest - self.context.started);
        Findings {
            notes: vec![format!("It is a recording that spans {}.", shown(span))],
            span: Some(span),
            others: self.context.others.clone(),
            cut_off: (!self.has_ended).then_some(self.last_line),
            ..Findings::default()
        }
    }
}
