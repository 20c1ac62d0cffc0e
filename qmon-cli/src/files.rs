//! Makes the `Replay` that the flags stand for, and says how its files were read.

use std::io;
use std::path::{Path, PathBuf};

use qmon_replay::stream::{self, Source};
use qmon_replay::{Replay, ReplayedFile};

use crate::arguments::{ReadingArguments, ReplayArguments};
use crate::console::{Console, Stream};
use crate::failure::Failure;
use crate::wording::with_flags;

/// What messages call the file `-`.
pub const STANDARD_INPUT: &str = "standard input";

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The paths of all files, of which there is at least one.
pub fn paths(arguments: &ReplayArguments) -> Result<Vec<&PathBuf>, Failure> {
    let paths: Vec<_> = arguments.files.iter().chain(&arguments.reading.merge).collect();
    if paths.iter().filter(|path| is_standard_input(path)).count() > 1 {
        return Err(Failure::Other("`-` is standard input, which can be read only once".into()));
    }
    Ok(paths)
}

pub fn source(path: &Path) -> Source<'static> {
    if is_standard_input(path) {
        Source { path: STANDARD_INPUT.into(), reader: Some(Box::new(io::stdin().lock())) }
    } else {
        Source { path: path.into(), reader: None }
    }
}

/// Gives `replay` a setting, if its flag has a value.
fn set<'a, T>(
    replay: Replay<'a>,
    value: Option<T>,
    setting: impl FnOnce(Replay<'a>, T) -> Replay<'a>,
) -> Replay<'a> {
    match value {
        Some(value) => setting(replay, value),
        None => replay,
    }
}

/// A replay of `sources` with the settings of `flags`.
pub fn replay<'a>(
    sources: Vec<Source<'a>>,
    flags: &ReadingArguments,
) -> Result<Replay<'a>, Failure> {
    let mut sources = sources.into_iter();
    let first = sources.next().ok_or_else(|| Failure::Other("no file was given".into()))?;
    let mut replay = stream::replay_of(first, sources);
    replay = set(replay, flags.skew, Replay::skew);
    replay = set(replay, flags.time_column.as_deref(), Replay::time_column);
    replay = set(replay, flags.date_column.as_deref(), Replay::date_column);
    replay = set(replay, flags.event_column.as_deref(), Replay::event_column);
    replay = set(replay, flags.key_column.as_deref(), Replay::key_column);
    replay = set(replay, flags.value_column.as_deref(), Replay::value_column);
    replay = set(replay, flags.end_column.as_deref(), Replay::end_column);
    replay = set(replay, flags.duration_column.as_deref(), Replay::duration_column);
    replay = set(replay, flags.time_unit, Replay::time_unit);
    replay = set(replay, flags.duration_unit, Replay::duration_unit);
    replay = set(replay, flags.time_format.as_deref(), Replay::time_format);
    replay = set(replay, flags.time_origin, Replay::time_origin);
    replay = set(replay, flags.decimal_comma, Replay::decimal_comma);
    replay = set(replay, flags.multiline_cells, Replay::multiline_cells);
    replay = set(replay, flags.encoding.as_deref(), Replay::encoding);
    if let Some([request, answer]) = &flags.request_events {
        replay = replay.request_events(request, answer);
    }
    for label in &flags.label_column {
        replay = replay.label_column(&label.name, &label.column);
    }
    for signal in &flags.signal_column {
        replay = replay.signal_column(&signal.name, &signal.column);
    }
    if !flags.header.is_empty() {
        replay = replay.header(&Vec::from_iter(flags.header.iter().map(String::as_str)));
    }
    if flags.assume_utc {
        replay = replay.assume_utc();
    }
    if flags.sort {
        replay = replay.sort();
    }
    Ok(replay)
}

/// The sentences that say how `file` was read.
pub fn notes(file: &ReplayedFile) -> Vec<String> {
    let cut_off = file.cut_off_after().map(|line| format!("It was cut off after line {line}."));
    file.notes().iter().map(|note| with_flags(note)).chain(cut_off).collect()
}

/// Says how `file` was read.
pub fn print(file: &ReplayedFile, console: &mut Console, stream: Stream) {
    console.line(stream, &format!("{}:", file.path().display()));
    for note in notes(file) {
        console.line(stream, &format!("  {note}"));
    }
}
