//! `qmon replay` with a monitor.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::event::spec::Spec;
use qmon_core::monitor::groups::Groups;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::Stats;
use qmon_interpreter::Interpreted;
use qmon_replay::fault::quoted;
use qmon_replay::stream::{self, Observer, Options, Outcome, Timeline};
use qmon_spec::text::nearest;
use same_file::Handle;
use serde::Serialize;

use crate::arguments::{MonitorSource, ReplayArguments};
use crate::console::{Console, Stream};
use crate::failure::Failure;
use crate::samples::Samples;
use crate::status::Status;
use crate::wording::with_flags;
use crate::{alerts, files, json, monitor};

/// What goes to standard output.
enum Format {
    Text,
    Json(Box<json::Alerts>),
    Csv(Samples),
}

/// Prints or keeps the results that come while the replay runs.
struct Printer<'a> {
    console: &'a mut Console,
    format: Format,
    alerts: u64,
    /// Whether to exit once nothing more can be printed. That is so if the input may have no end,
    /// and there is no report to write.
    exits_if_output_closes: bool,
}

/// The members of `--json` besides the alerts.
#[derive(Serialize)]
struct Summary<'a> {
    monitor: &'a str,
    rows: Vec<json::Row<'a>>,
    stats: Stats,
    /// The time from which the alerts' times count.
    start: Option<String>,
    end: Option<String>,
    files: Vec<json::File>,
    notes: &'a [String],
    warnings: &'a [String],
}

impl Observer for Printer<'_> {
    fn alert(&mut self, alert: &Alert, timeline: Option<&Timeline>) {
        self.alerts += 1;
        let time = timeline.map(|timeline| timeline.show(alert.time()));
        match &mut self.format {
            Format::Text => alerts::print(alert, time.as_deref(), self.console, Stream::Output),
            Format::Csv(_) => alerts::print(alert, time.as_deref(), self.console, Stream::Error),
            Format::Json(alerts) => alerts.push(alert, time.as_deref()),
        }
    }

    fn sample(
        &mut self,
        time: Duration,
        rows: &[RawRow],
        timeline: Option<&Timeline>,
    ) -> ControlFlow<()> {
        if let Format::Csv(samples) = &mut self.format {
            let time = timeline.map(|timeline| timeline.show(time)).unwrap_or_default();
            samples.print(&time, rows, self.console);
        }
        if self.console.is_closed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn pause(&mut self) {
        self.console.flush();
        if self.exits_if_output_closes && self.console.is_closed() {
            let status = match self.console.finish() {
                Ok(()) if self.alerts > 0 => Status::Breached,
                Ok(()) => Status::Unknown,
                Err(error) => {
                    Failure::because("cannot write the output", error).print(self.console);
                    Status::Error
                }
            };
            std::process::exit(status as i32);
        }
    }
}

/// Says for each of the monitor's events that no file has it, with the nearest name that one has.
fn unseen_warnings(spec: &Spec, outcome: &Outcome) -> Vec<String> {
    let seen = || {
        spec.alphabet
            .iter()
            .map(|event| event.name)
            .filter(|name| !outcome.unseen_events.contains(name))
    };
    let names = || outcome.files.iter().flat_map(|file| file.skipped_events().names.keys());
    let columns = || outcome.files.iter().flat_map(|file| file.ignored_columns());
    let subject = if outcome.files.len() == 1 { "the file never has" } else { "no file has" };
    let warning = |event: &&str| {
        // In a file with a column for each signal, the events are called after the columns.
        let near =
            nearest(event, names().map(String::as_str).chain(seen().map(|name| -> &str { name })))
                .or_else(|| nearest(event, columns()).filter(|_| names().next().is_none()));
        let hint = near.map_or(String::new(), |name| format!("; did you mean {}?", quoted(name)));
        format!("the monitor names the event `{event}`, which {subject}{hint}")
    };
    outcome.unseen_events.iter().map(warning).collect()
}

/// The warnings that the results may be incomplete. Every format has them on standard error.
fn warnings(spec: &Spec, outcome: &Outcome) -> Vec<String> {
    let mut warnings = unseen_warnings(spec, outcome);
    for file in &outcome.files {
        if let Some(line) = file.cut_off_after() {
            warnings.push(format!("{} was cut off after line {line}", file.path().display()));
        }
        if let Some(sentence) = file.tie_warning() {
            warnings.push(format!("in {}, {}", file.path().display(), with_flags(&sentence)));
        }
    }
    warnings.extend(alerts::shed_warning(&outcome.stats));
    warnings
}

/// The identity of the file at `path`, which may be `-`. It is `None` unless that is a regular file,
/// since opening a pipe could block.
fn identity(path: &Path) -> Option<Handle> {
    if files::is_standard_input(path) {
        return Handle::stdin().ok();
    }
    path.is_file().then(|| Handle::from_path(path).ok())?
}

/// Refuses a report that would take the place of a file that the command reads, under any name.
fn check_report_path(report: &Path, arguments: &ReplayArguments) -> Result<(), Failure> {
    let Some(output) = identity(&Path::new(".").join(report)) else { return Ok(()) };
    let monitors = arguments.monitor.sources.iter().filter_map(|source| match source {
        MonitorSource::File(path) => Some(path),
        MonitorSource::Line(_) => None,
    });
    let mut inputs = files::paths(arguments)?.into_iter().chain(monitors);
    if inputs.any(|input| identity(input).is_some_and(|input| input == output)) {
        return Err(Failure::because(report.display(), "`--report` would overwrite this input"));
    }
    Ok(())
}

/// The paragraphs at the top of a report.
fn report_notes(outcome: &Outcome, warnings: &[String]) -> Vec<String> {
    let mut notes: Vec<_> = warnings.iter().map(|warning| format!("Beware: {warning}")).collect();
    if let Some(timeline) = &outcome.timeline {
        notes.push(format!("The times on this page count from {}.", timeline.show(Duration::ZERO)));
    }
    notes.extend_from_slice(&outcome.notes);
    notes.extend(outcome.files.iter().map(|file| with_flags(&file.to_string())));
    notes
}

/// Prints the counts, the notes, and how each file was read.
fn print_reading(outcome: &Outcome, alerts: u64, console: &mut Console, stream: Stream) {
    console.line(stream, &alerts::totals(&outcome.stats, alerts));
    for note in &outcome.notes {
        console.line(stream, note);
    }
    for file in &outcome.files {
        files::print(file, console, stream);
    }
}

/// Replays to the current program, in groups if it `has_groups`.
pub fn stream(
    has_groups: bool,
    replay: qmon_replay::Replay,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Failure> {
    let stream = if has_groups {
        stream::stream::<Groups<Interpreted>>
    } else {
        stream::stream::<Interpreted>
    };
    Ok(stream(replay, options, observer)?)
}

pub fn run(arguments: &ReplayArguments, console: &mut Console) -> Result<Status, Failure> {
    let declared = monitor::make_current(&arguments.monitor)?;
    if let Some(report) = &arguments.report {
        check_report_path(report, arguments)?;
    }
    let paths = files::paths(arguments)?;
    let exits_if_output_closes =
        arguments.report.is_none() && paths.iter().any(|path| files::is_standard_input(path));
    let sources = paths.into_iter().map(|path| files::source(path)).collect();
    let replay = files::replay(sources, &arguments.reading)?.progress(console.show_progress());
    let options = Options {
        from: arguments.from.clone(),
        to: arguments.to.clone(),
        every: arguments.every,
        report: arguments.report.is_some(),
        history: declared.history.clone(),
    };
    let format = match (arguments.json, arguments.every) {
        (true, _) => Format::Json(Box::new(json::Alerts::new())),
        (false, Some(_)) => Format::Csv(Samples::new(declared.spec.by)),
        (false, None) => Format::Text,
    };
    let mut printer = Printer { console, format, alerts: 0, exits_if_output_closes };
    let mut outcome = stream(declared.has_groups(), replay, &options, &mut printer)?;
    printer.console.hide_progress();
    outcome.notes = outcome.notes.iter().map(|note| with_flags(note)).collect();

    let warnings = warnings(declared.spec, &outcome);
    if let Some(error) = outcome.no_events {
        for warning in &warnings {
            printer.console.warn(warning);
        }
        return Err(error.into());
    }
    // `stream` never samples the end of the trace, so the final sample is printed here.
    let _ = printer.sample(outcome.end, &outcome.rows, outcome.timeline.as_ref());
    let alerts = printer.alerts + outcome.stats.alerts_shed;
    match printer.format {
        Format::Text => {
            if printer.alerts > 0 {
                console.line(Stream::Output, "");
            }
            console.lines(Stream::Output, &outcome.table);
            print_reading(&outcome, alerts, console, Stream::Output);
        }
        Format::Csv(_) => print_reading(&outcome, alerts, console, Stream::Error),
        Format::Json(list) => {
            let show = |time| outcome.timeline.as_ref().map(|timeline| timeline.show(time));
            let summary = Summary {
                monitor: declared.spec.name,
                rows: json::rows(&outcome.rows),
                stats: outcome.stats,
                start: show(Duration::ZERO),
                end: show(outcome.end),
                files: json::files(&outcome.files),
                notes: &outcome.notes,
                warnings: &warnings,
            };
            list.print_after(&summary, console)
                .map_err(|error| Failure::because("cannot keep the alerts", error))?;
        }
    }
    for warning in &warnings {
        console.warn(warning);
    }
    if let (Some(path), Some(render)) = (&arguments.report, outcome.report.take()) {
        let html = render(report_notes(&outcome, &warnings));
        std::fs::write(path, html).map_err(|error| Failure::because(path.display(), error))?;
    }
    Ok(Status::of(declared.spec, &outcome.rows, alerts))
}
