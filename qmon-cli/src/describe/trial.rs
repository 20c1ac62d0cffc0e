//! Tries the user's command line with further words, by the code that would run it.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::monitor::row::RawRow;
use qmon_replay::Replay;
use qmon_replay::stream::{self, Observer, Options, Source, Survey, Timeline};
use tempfile::NamedTempFile;

use crate::arguments::{self, Command, ReplayArguments};
use crate::console::Console;
use crate::failure::Failure;
use crate::{files, monitor, replay};

/// A quick trial reads this much of each file.
const START_BYTES: u64 = 256 << 10;

/// How much of the files a trial reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Start,
    Whole,
}

/// A file that can be read many times.
struct Rereadable {
    /// What messages call the file.
    name: PathBuf,
    /// A copy of what a pipe has given, which is removed when this is dropped.
    copy: Option<NamedTempFile>,
}

impl Rereadable {
    fn new(path: &Path) -> Result<Rereadable, Failure> {
        let Source { path: name, reader } = files::source(path);
        let copy = || {
            let mut reader = match reader {
                Some(reader) => reader,
                None if path.metadata()?.is_file() => return Ok(None),
                None => Box::new(File::open(path)?),
            };
            let mut copy = NamedTempFile::new()?;
            io::copy(&mut reader, &mut copy).map(|_| Some(copy))
        };
        let copy = copy().map_err(|error| Failure::because(name.display(), error))?;
        Ok(Rereadable { name, copy })
    }

    fn path(&self) -> &Path {
        self.copy.as_ref().map_or(&self.name, NamedTempFile::path)
    }

    fn source(&self, extent: Extent) -> Result<Source<'static>, Failure> {
        let path = self.name.clone();
        if extent == Extent::Whole && self.copy.is_none() {
            return Ok(Source { path, reader: None });
        }
        let file =
            File::open(self.path()).map_err(|error| Failure::because(path.display(), error))?;
        let limit = if extent == Extent::Whole { u64::MAX } else { START_BYTES };
        Ok(Source { path, reader: Some(Box::new(file.take(limit))) })
    }
}

/// An observer for a replay of which only the success matters.
struct Unobserved;

impl Observer for Unobserved {
    fn alert(&mut self, _: &Alert, _: Option<&Timeline>) {}

    fn sample(&mut self, _: Duration, _: &[RawRow], _: Option<&Timeline>) -> ControlFlow<()> {
        ControlFlow::Break(())
    }

    fn pause(&mut self) {}
}

pub struct Trials<'a> {
    /// The user's command line.
    words: &'a [OsString],
    files: Vec<Rereadable>,
    console: &'a mut Console,
}

impl<'a> Trials<'a> {
    pub fn new(
        arguments: &ReplayArguments,
        words: &'a [OsString],
        console: &'a mut Console,
    ) -> Result<Trials<'a>, Failure> {
        let files = files::paths(arguments)?
            .into_iter()
            .map(|path| Rereadable::new(path))
            .collect::<Result<_, _>>()?;
        Ok(Trials { words, files, console })
    }

    /// The user's command line with `further` flags, and without `--json`.
    pub fn command(&self, further: &[String]) -> Vec<OsString> {
        let end_of_flags =
            self.words.iter().position(|word| word == "--").unwrap_or(self.words.len());
        let (flags, files) = self.words.split_at(end_of_flags);
        let flags = flags.iter().skip(1).filter(|&word| word != "--json").cloned();
        let further = further.iter().map(OsString::from);
        ["qmon".into()]
            .into_iter()
            .chain(flags)
            .chain(further)
            .chain(files.iter().cloned())
            .collect()
    }

    fn prepare(
        &mut self,
        further: &[String],
        extent: Extent,
    ) -> Result<(Box<ReplayArguments>, Replay<'static>), Failure> {
        let Command::Replay(arguments) =
            arguments::parse(&self.command(further)).map_err(Failure::Usage)?
        else {
            unreachable!("further flags do not change the subcommand");
        };
        let sources =
            self.files.iter().map(|file| file.source(extent)).collect::<Result<_, _>>()?;
        let replay =
            files::replay(sources, &arguments.reading)?.progress(self.console.show_progress());
        Ok((arguments, replay))
    }

    /// The columns of all files, or `None` if all are recordings.
    pub fn columns(&mut self) -> Result<Option<Vec<String>>, Failure> {
        let (_, replay) = self.prepare(&[], Extent::Start)?;
        let mut columns: Option<Vec<String>> = None;
        for file in &self.files {
            if let Some(headings) = stream::headings(&replay, file.path())? {
                let columns = columns.get_or_insert_default();
                for heading in headings {
                    if !heading.is_empty() && !columns.contains(&heading) {
                        columns.push(heading);
                    }
                }
            }
        }
        Ok(columns)
    }

    /// Counts the events that the files have if they are read with `further` flags.
    pub fn survey(&mut self, further: &[String], extent: Extent) -> Result<Survey, Failure> {
        Ok(stream::survey(self.prepare(further, extent)?.1)?)
    }

    /// Runs the command with `further` flags, which declare a monitor, and says how the files were read.
    pub fn replay(&mut self, further: &[String], extent: Extent) -> Result<Survey, Failure> {
        let (arguments, replay) = self.prepare(further, extent)?;
        let declared = monitor::make_current(&arguments.monitor)?;
        let outcome =
            replay::stream(declared.has_groups(), replay, &Options::default(), &mut Unobserved)?;
        if let Some(error) = outcome.no_events {
            return Err(error.into());
        }
        let times = outcome
            .timeline
            .map(|timeline| [Duration::ZERO, outcome.end].map(|time| timeline.show(time)));
        Ok(Survey { files: outcome.files, times })
    }
}
