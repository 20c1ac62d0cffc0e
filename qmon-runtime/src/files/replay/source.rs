//! One file of a replay: finds its format, and checks that its times are there and in order.

use std::cell::Cell;
use std::collections::VecDeque;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use qmon_core::event::spec::Spec;

use super::cells::Format;
use super::json::{self, Objects};
use super::record::{Fault, Item, Reader, Record, Time};
use super::recording;
use super::table::{PREAMBLE, Table};
use super::text::{Lines, trimmed};
use crate::error::Error;

pub(super) struct Source {
    pub(super) path: PathBuf,
    pub(super) reader: Box<dyn Reader>,
    /// Why each event must have a time, if it must.
    needs_time: Option<String>,
    /// The latest time, and its line.
    pub(super) latest: Option<(Time, u64)>,
}

impl Fault {
    pub(super) fn of(self, path: &Path) -> Error {
        let path = path.into();
        match self {
            Fault::Io(source) => Error::Io { path, source },
            Fault::Line(line, cause) => Error::Trace { path, line: Some(line), cause },
            Fault::MissingColumn(column, name) => Error::MissingColumn { path, column, name },
            Fault::File(cause) => Error::Trace { path, line: None, cause },
        }
    }
}

fn reader(
    path: &Path,
    spec: &'static Spec,
    format: &Format,
    bytes: Rc<Cell<u64>>,
) -> Result<Box<dyn Reader>, Fault> {
    if format.unit.is_zero() {
        return Err(Fault::File("`Replay::time_unit` cannot be zero".into()));
    }
    let mut lines = Lines::new(File::open(path).map_err(Fault::Io)?, bytes)?;
    let (mut ahead, mut line) = (VecDeque::new(), String::new());
    while ahead.len() < PREAMBLE && lines.read(&mut line)? {
        if !trimmed(&line).is_empty() {
            ahead.push_back((lines.number, line.clone()));
        }
    }
    match ahead.front().map(|(number, first)| (*number, trimmed(first))) {
        None => Err(Fault::File("the file is empty".into())),
        Some((_, first)) if first.starts_with('{') => {
            let (version, objects) = (recording::version(first), Objects { ahead, lines });
            match version {
                Some(version) => recording::open(objects, version, spec),
                None => Ok(json::open(objects, spec, format.clone())),
            }
        }
        Some((number, first)) if first == "[" || first.starts_with("[{") => Err(Fault::Line(
            number,
            "this is a JSON array; write one object to a line, as `jq -c '.[]'` does".into(),
        )),
        Some(_) => Ok(Box::new(Table::new(ahead, lines, spec, format.clone())?)),
    }
}

impl Source {
    /// Adds what it reads to `bytes`.
    pub(super) fn open(
        path: PathBuf,
        spec: &'static Spec,
        format: &Format,
        merged: bool,
        bytes: Rc<Cell<u64>>,
    ) -> Result<Source, Error> {
        let reader = reader(&path, spec, format, bytes).map_err(|fault| fault.of(&path))?;
        let needs_time = if merged {
            Some("merging".into())
        } else {
            spec.is_timed().then(|| format!("`{}`", spec.name))
        };
        Ok(Source { path, reader, needs_time, latest: None })
    }

    pub(super) fn next(&mut self) -> Result<Option<Record>, Error> {
        self.checked().map_err(|fault| fault.of(&self.path))
    }

    fn checked(&mut self) -> Result<Option<Record>, Fault> {
        let Some(record) = self.reader.next()? else { return Ok(None) };
        match (record.time, self.latest, &self.needs_time) {
            (None, _, Some(who)) if matches!(record.item, Item::Event { .. }) => {
                return Err(Fault::Line(
                    record.line,
                    format!("this event has no time, which {who} needs"),
                ));
            }
            (Some(time), Some((latest, line)), _) if time < latest => {
                let by = (latest - time) as f64 / 1e9;
                return Err(Fault::Line(
                    record.line,
                    format!(
                        "the time runs backwards, by {by} s from line {line}; sort the file by time"
                    ),
                ));
            }
            (Some(time), ..) => self.latest = Some((time, record.line)),
            _ => {}
        }
        Ok(Some(record))
    }
}
