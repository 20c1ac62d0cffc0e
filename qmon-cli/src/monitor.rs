//! Builds the monitor that the flags declare.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use qmon_core::event::spec::Spec;
use qmon_interpreter::Program;
use qmon_replay::stream::HistoryDependence;
use qmon_spec::text::{self, MAX_TEXT_BYTES, Source};

use crate::arguments::{MonitorArguments, MonitorSource};
use crate::failure::Failure;
use crate::history;

/// What is known of the program that `Interpreted` stands for.
pub struct Declared {
    pub spec: &'static Spec,
    pub history: HistoryDependence,
    /// All of the user's text, without the names of its files.
    pub text: String,
}

impl Declared {
    /// Whether the monitor is run as `Groups<Interpreted>`.
    pub fn has_groups(&self) -> bool {
        !self.spec.by.is_empty()
    }
}

/// Reads a monitor's file, but no more of it than shows that it is too long.
fn read_file(path: &Path) -> Result<Source, Failure> {
    let mut bytes = Vec::new();
    let read = File::open(path)
        .and_then(|file| file.take(MAX_TEXT_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| Failure::because(path.display(), error))?;
    // The limit may fall within a character, and the length is then the better explanation.
    let text = if bytes.len() > MAX_TEXT_BYTES {
        String::from_utf8_lossy(&bytes).into()
    } else {
        String::from_utf8(bytes)
            .map_err(|_| Failure::because(path.display(), "a monitor's file must be UTF-8"))?
    };
    Ok(Source::File { path: path.display().to_string(), text })
}

/// The line that `--by` is short for. It is checked by itself, since an error in the whole monitor
/// would point at a line that the user has not written.
fn grouping(labels: &[String]) -> Result<Source, Failure> {
    let line = || Source::Line(format!("monitor(by({}))", labels.join(", ")));
    match text::plan(&[line(), Source::Line("count(event)".into())], None) {
        Ok(_) => Ok(line()),
        Err(error) => Err(Failure::because("`--by`", error.message())),
    }
}

/// Builds the monitor, and makes `Interpreted` stand for it.
pub fn make_current(arguments: &MonitorArguments) -> Result<Declared, Failure> {
    let mut sources = Vec::new();
    for source in &arguments.sources {
        sources.push(match source {
            MonitorSource::Line(line) => Source::Line(line.clone()),
            MonitorSource::File(path) => read_file(path)?,
        });
    }
    if !arguments.by.is_empty() {
        sources.push(grouping(&arguments.by)?);
    }
    let monitor = text::plan(&sources, arguments.name.as_deref())?;
    let program = Program::new(&monitor.planned).map_err(|error| monitor.locate(error))?;
    program.make_current();

    let texts = sources.into_iter().map(|(Source::Line(text) | Source::File { text, .. })| text);
    Ok(Declared {
        spec: program.spec(),
        history: history::of(&monitor.planned.plan, program.spec()),
        text: Vec::from_iter(texts).join("\n"),
    })
}
