//! One file of a replay, with the records that have been read from it and not yet merged.

use std::cell::Cell;
use std::collections::VecDeque;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use qmon_core::event::spec::Spec;
use qmon_runtime::error::Error;

use crate::fault::Fault;
use crate::format::FileReader;
use crate::input::{Bytes, Input};
use crate::outcome::ReplayedFile;
use crate::record::{DAY, Epoch, Record, Time};
use crate::settings::Settings;

/// A file that the user has named, or a reader that stands for one.
pub(crate) struct UnopenedFile<'a> {
    /// The file's path, or the name that messages use for a reader.
    pub(crate) path: PathBuf,
    /// What to read instead of opening the path.
    pub(crate) bytes: Option<Bytes<'a>>,
}

impl UnopenedFile<'_> {
    /// The file's size in bytes, or 0 if that is not known.
    pub(crate) fn size(&self) -> u64 {
        if self.bytes.is_some() {
            return 0;
        }
        self.path.metadata().map_or(0, |metadata| metadata.len())
    }
}

/// A file that is being read.
pub(crate) struct FileSource<'a> {
    pub(crate) path: PathBuf,
    pub(crate) reader: FileReader<'a>,
    /// The records that have been read and not yet merged, in the order of their times.
    pub(crate) ready: VecDeque<Record>,
    /// Whether the reader may yield further records.
    has_more: bool,
}

impl<'a> FileSource<'a> {
    /// Opens `file` and finds its format. The bytes that it reads are added to `bytes_read`.
    /// `time_needed_by` is as the result of [`needs_time`](crate::format::needs_time).
    pub(crate) fn open(
        UnopenedFile { path, bytes }: UnopenedFile<'a>,
        spec: &'static Spec,
        settings: &Settings,
        time_needed_by: Option<String>,
        bytes_read: Rc<Cell<u64>>,
    ) -> Result<FileSource<'a>, Error> {
        let open_reader = || {
            require_nonzero_units(settings)?;
            let bytes = match bytes {
                Some(bytes) => bytes,
                None => open_path(&path)?,
            };
            let input = Input::new(bytes, settings.encoding.as_deref(), bytes_read)?;
            FileReader::open(input, (spec, settings), time_needed_by)
        };
        let reader = open_reader().map_err(|fault| fault.of(&path))?;
        Ok(FileSource { path, reader, ready: VecDeque::new(), has_more: true })
    }

    /// Reads until `records` records are ready or the file ends. It calls `after_read` after each
    /// batch of a few thousand lines.
    pub(crate) fn read_ahead(
        &mut self,
        records: usize,
        mut after_read: impl FnMut(),
    ) -> Result<(), Error> {
        while self.ready.len() < records && self.has_more {
            self.has_more =
                self.reader.read(&mut self.ready).map_err(|fault| fault.of(&self.path))?;
            after_read();
        }
        Ok(())
    }

    /// The earliest time among the records that are ready, or 0 if none has a time.
    fn first_time(&self) -> Time {
        self.ready.iter().find_map(|record| record.time).unwrap_or(0)
    }

    /// Closes the file, and says how it was read.
    pub(crate) fn finish(self) -> ReplayedFile {
        ReplayedFile::new(self.path, self.reader.findings())
    }
}

fn open_path(path: &Path) -> Result<Bytes<'static>, Fault> {
    Ok(Box::new(File::open(path).map_err(Fault::Io)?))
}

fn require_nonzero_units(settings: &Settings) -> Result<(), Fault> {
    for (name, unit) in [("time", settings.time_unit), ("duration", settings.duration_unit)] {
        if unit.is_some_and(|unit| unit.is_zero()) {
            return Err(Fault::File(format!("`Replay::{name}_unit` cannot be zero")));
        }
    }
    Ok(())
}

/// Refuses files whose times may count from different instants, since they cannot be merged.
pub(crate) fn require_common_epoch(sources: &[FileSource]) -> Result<(), Error> {
    let mut epochs = sources.iter().filter_map(|source| Some((source, source.reader.clock()?)));
    let Some((first, first_epoch)) = epochs.next() else { return Ok(()) };
    for (other, other_epoch) in epochs {
        // Each file finds its own midnights, New Years and changes to summer time. Files that start
        // far apart within a day or a year may therefore count from different ones.
        let distance = || (other.first_time() - first.first_time()).abs();
        let may_differ = other_epoch != first_epoch
            || match first_epoch {
                Epoch::Day => distance() > DAY / 2,
                Epoch::Year => distance() > 180 * DAY,
                Epoch::Local => true,
                Epoch::Calendar | Epoch::Relative => false,
            };
        if may_differ {
            let cause = format!(
                "it shares no clock with {}, so they cannot be merged: its times are {}, and that file's are {}",
                first.path.display(),
                describe(other_epoch),
                describe(first_epoch)
            );
            return Err(Fault::File(cause).of(&other.path));
        }
    }
    Ok(())
}

/// Says in an error message what times with this `epoch` are, and which setting may help.
fn describe(epoch: Epoch) -> &'static str {
    match epoch {
        Epoch::Calendar => "dates",
        Epoch::Local => "dates with no offset (see `Replay::assume_utc`)",
        Epoch::Relative => {
            "counted from a start that it does not say (see `Replay::time_origin` and `Replay::time_unit`)"
        }
        Epoch::Day => "times of day (see `Replay::date_column`)",
        Epoch::Year => "dates with no year",
    }
}
