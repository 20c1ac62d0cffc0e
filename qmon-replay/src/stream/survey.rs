//! Looks at files without a monitor.

use std::fs::File;
use std::path::Path;
use std::rc::Rc;

use qmon_core::event::spec::{Sharding, Spec};
use qmon_runtime::error::Error;

use crate::fault::Fault;
use crate::input::Input;
use crate::outcome::ReplayedFile;
use crate::sequential::OpenReplay;
use crate::{Replay, format};

/// The spec of a monitor that has no event, so that a reader counts every event by its name.
static NO_MONITOR: Spec = Spec {
    name: "qmon",
    alphabet: &[],
    pairs: &[],
    alarmed: false,
    is_ordered: false,
    reads_keys: true,
    sees_values: true,
    by: &[],
    groups: 0,
    is_split: false,
    sharding: Sharding::None,
};

/// What the files of [`survey`] have.
#[derive(Debug)]
pub struct Survey {
    /// How each file was read. All its events count as skipped.
    pub files: Vec<ReplayedFile>,
    /// The first file's first and last time as it writes them, if it has any.
    pub times: Option<[String; 2]>,
}

/// The headings of the file at `path`, with the settings of `replay`. The result is `None` for a
/// recording, and is empty if no header is found.
///
/// # Errors
///
/// If the file cannot be read.
pub fn headings(replay: &Replay<'_>, path: &Path) -> Result<Option<Vec<String>>, Error> {
    let mut settings = replay.settings.clone();
    settings.signals.clear();
    let read = || {
        let file = Box::new(File::open(path).map_err(Fault::Io)?);
        let mut input = Input::new(file, settings.encoding.as_deref(), Rc::default())?;
        format::headings(input.head()?, &NO_MONITOR, &settings)
    };
    read().map_err(|fault| fault.of(path))
}

/// Reads files that have an event in each row, and counts those by name.
///
/// # Errors
///
/// If a file cannot be read, or has no column of events.
pub fn survey(replay: Replay<'_>) -> Result<Survey, Error> {
    let mut open = OpenReplay::open(replay, &NO_MONITOR, None)?;
    let mut times = None;
    for (index, source) in open.sources.iter_mut().enumerate() {
        while !source.ready.is_empty() {
            for time in
                source.ready.drain(..).filter_map(|record| record.time).filter(|_| index == 0)
            {
                times.get_or_insert([time; 2])[1] = time;
            }
            source.read_ahead(1, || open.progress.report(0))?;
        }
    }
    let clock = open.sources[0].reader.file_clock();
    let times = times.zip(clock).map(|(times, clock)| times.map(|time| clock.show(time)));
    Ok(Survey { files: open.finish(0, None), times })
}
