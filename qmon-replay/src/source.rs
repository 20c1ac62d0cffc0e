//! One file of a replay, and the records that are ready.

use std::cell::Cell;
use std::collections::VecDeque;
use std::fs::File;
use std::path::PathBuf;
use std::rc::Rc;

use qmon_core::event::spec::Spec;
use qmon_runtime::error::Error;

use super::fault::Fault;
use super::format::{Reader, needs_time};
use super::input::{Bytes, Input};
use super::record::{DAY, Epoch, Record};
use super::settings::Settings;

/// A file that has yet to be opened.
pub(super) struct Origin<'a> {
    pub(super) path: PathBuf,
    /// What to read instead of the path.
    pub(super) bytes: Option<Bytes<'a>>,
}

impl Origin<'_> {
    /// 0 if it is not known.
    pub(super) fn len(&self) -> u64 {
        let metadata = self.bytes.is_none().then(|| self.path.metadata().ok()).flatten();
        metadata.map_or(0, |metadata| metadata.len())
    }
}

pub(super) struct Source<'a> {
    pub(super) path: PathBuf,
    pub(super) reader: Reader<'a>,
    pub(super) ready: VecDeque<Record>,
    has_more: bool,
}

impl<'a> Source<'a> {
    /// Adds what it reads to `count`.
    pub(super) fn open(
        Origin { path, bytes }: Origin<'a>,
        (spec, settings): (&'static Spec, &Settings),
        is_merged: bool,
        count: Rc<Cell<u64>>,
    ) -> Result<Source<'a>, Error> {
        let open = || {
            let units = [("time", settings.time_unit), ("duration", settings.duration_unit)];
            if let Some((name, _)) =
                units.iter().find(|(_, unit)| unit.is_some_and(|it| it.is_zero()))
            {
                return Err(Fault::File(format!("`Replay::{name}_unit` cannot be zero")));
            }
            let bytes = match bytes {
                Some(bytes) => bytes,
                None => Box::new(File::open(&path).map_err(Fault::Io)?),
            };
            Reader::open(
                Input::new(bytes, settings.encoding.as_deref(), count)?,
                (spec, settings),
                needs_time(spec, is_merged),
            )
        };
        let reader = open().map_err(|fault| fault.of(&path))?;
        Ok(Source { path, reader, ready: VecDeque::new(), has_more: true })
    }

    /// Reads until so many records are ready or the file ends, and calls `pause` now and then.
    pub(super) fn read_ahead(
        &mut self,
        records: usize,
        mut pause: impl FnMut(),
    ) -> Result<(), Error> {
        while self.ready.len() < records && self.has_more {
            self.has_more =
                self.reader.read(&mut self.ready).map_err(|fault| fault.of(&self.path))?;
            pause();
        }
        Ok(())
    }
}

/// Refuses files whose times count from different starts.
pub(super) fn require_one_clock(sources: &[Source]) -> Result<(), Error> {
    let mut clocks = sources.iter().filter_map(|source| Some((source, source.reader.clock()?)));
    let Some((first, ours)) = clocks.next() else { return Ok(()) };
    let start = |source: &Source| source.ready.iter().find_map(|record| record.time).unwrap_or(0);
    // Each file finds its own midnights, New Years and changes of the clocks.
    let is_foreign = |(source, clock): &(&Source, Epoch)| match ours {
        _ if *clock != ours => true,
        Epoch::Day => (start(source) - start(first)).abs() > DAY / 2,
        Epoch::Year => (start(source) - start(first)).abs() > 180 * DAY,
        _ => ours == Epoch::Local,
    };
    let Some((other, theirs)) = clocks.find(is_foreign) else { return Ok(()) };
    let describe = |clock| match clock {
        Epoch::Calendar => "dates",
        Epoch::Local => "dates with no offset (see `Replay::assume_utc`)",
        Epoch::Relative => {
            "counted from a start that it does not say (see `Replay::time_origin` and `Replay::time_unit`)"
        }
        Epoch::Day => "times of day (see `Replay::date_column`)",
        Epoch::Year => "dates with no year",
    };
    let cause = format!(
        "it shares no clock with {}, so they cannot be merged: its times are {}, and that file's are {}",
        first.path.display(),
        describe(theirs),
        describe(ours)
    );
    Err(Fault::File(cause).of(&other.path))
}
