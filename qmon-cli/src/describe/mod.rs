//! `qmon replay` with no monitor, which describes the files and suggests a first command.
//!
//! `guess` makes command lines from the names in a file, and `trial` runs them. The one that is shown
//! has run on the whole of the files.

mod guess;
mod trial;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ffi::OsString;

use guess::Words;
use qmon_replay::fault::quoted;
use qmon_replay::format::names::Others;
use qmon_replay::stream::Survey;
use serde::Serialize;
use trial::{Extent, Trials};

use crate::arguments::ReplayArguments;
use crate::console::{Console, Stream};
use crate::failure::Failure;
use crate::status::Status;
use crate::{files, json, safe_text};

/// One way to read the files, with what that has found.
struct Reading {
    survey: Survey,
    /// The further words of a command that works, or why none was found.
    suggestion: Result<Words, Failure>,
}

/// The members of `--json`.
#[derive(Serialize)]
struct Description<'a> {
    columns: &'a [String],
    /// The count of each of the first 32 names.
    events: &'a BTreeMap<String, u64>,
    /// The number of events with further names.
    other_events: u64,
    start: Option<&'a str>,
    end: Option<&'a str>,
    files: Vec<json::File>,
    command: Option<&'a str>,
}

fn events_of(survey: &Survey) -> Others {
    let mut events = Others::default();
    for file in &survey.files {
        events.add_all(file.skipped_events());
    }
    events
}

/// The names with their counts, the most frequent first.
fn by_count(events: &Others) -> Vec<(&str, u64)> {
    let mut counts: Vec<_> = events.names.iter().map(|(name, &count)| (&**name, count)).collect();
    counts.sort_by_key(|&(_, count)| Reverse(count));
    counts
}

/// Calls `attempt` on each candidate, and returns the first success, or else the first failure.
fn first_success<T>(
    candidates: impl IntoIterator<Item = Words>,
    mut attempt: impl FnMut(&Words) -> Result<T, Failure>,
) -> Result<(Words, T), Failure> {
    let mut first_failure = None;
    for candidate in candidates {
        match attempt(&candidate) {
            Ok(found) => return Ok((candidate, found)),
            Err(failure) => _ = first_failure.get_or_insert(failure),
        }
    }
    Err(first_failure.unwrap_or_else(|| {
        Failure::Other("no event was found; name their column with `--event-column`".into())
    }))
}

/// Finds the first of the `monitors` that runs with these `flags`, on the start of the files and then
/// on the whole of them.
fn first_working(
    trials: &mut Trials,
    flags: &[Words],
    monitors: &[Words],
) -> Result<(Words, Survey), Failure> {
    let candidates = monitors
        .iter()
        .flat_map(|fields| flags.iter().map(move |flags| [&flags[..], fields].concat()));
    first_success(candidates, |words| {
        trials.replay(words, Extent::Start).and_then(|_| trials.replay(words, Extent::Whole))
    })
}

/// `flags` with each way to read the times.
fn with_time_readings(flags: &Words) -> Vec<Words> {
    guess::time_readings().map(|reading| [flags.clone(), reading].concat()).into()
}

/// Reads files that have an event in each row.
fn read_events(trials: &mut Trials, flags: Words) -> Result<Reading, Failure> {
    let has_times = |flags: &Words| {
        trials.survey(flags, Extent::Start).is_ok_and(|survey| survey.times.is_some())
    };
    let flags = with_time_readings(&flags).into_iter().find(has_times).unwrap_or(flags);
    let survey = trials.survey(&flags, Extent::Whole)?;
    let events = events_of(&survey);
    let monitors =
        guess::event_fields(&Vec::from_iter(by_count(&events).into_iter().map(|(name, _)| name)));
    let candidates = monitors.iter().map(|fields| [&flags[..], fields].concat());
    let suggestion = first_success(candidates, |words| trials.replay(words, Extent::Whole));
    Ok(Reading { survey, suggestion: suggestion.map(|(words, _)| words) })
}

/// Reads the files in the first layout that fits: a request, an event or some signals in each row.
fn read(
    trials: &mut Trials,
    columns: &[String],
    arguments: &ReplayArguments,
) -> Result<Reading, Failure> {
    let given = &arguments.reading;
    let time = guess::time_column(columns, given);
    let reading_of = |(words, survey)| Reading { survey, suggestion: Ok(words) };
    if let Some(flags) = guess::request_columns(columns, given) {
        let pair = given
            .request_events
            .as_ref()
            .map_or(["req", "ack"], |pair| pair.each_ref().map(String::as_str));
        let flags = with_time_readings(&[time.clone(), flags].concat());
        match first_working(trials, &flags, &[guess::response_fields(pair)]) {
            Err(_) if given.end_column.is_none() && given.duration_column.is_none() => {}
            found => return found.map(reading_of),
        }
    }
    if !given.signal_column.is_empty() {
        let signals = Vec::from_iter(given.signal_column.iter().map(|signal| signal.name.clone()));
        return first_working(trials, &[time], &guess::signal_fields(&signals)).map(reading_of);
    }
    read_events(trials, [time.clone(), guess::event_columns(columns, given)].concat()).or_else(
        |failure| {
            let is_about_events = given.event_column.is_some()
                || columns.iter().any(|name| name.eq_ignore_ascii_case("event"));
            let monitors = if is_about_events { Vec::new() } else { guess::signal_fields(columns) };
            first_working(trials, &[time], &monitors).map(reading_of).map_err(|_| failure)
        },
    )
}

fn print_columns(columns: &[String], console: &mut Console) {
    if !columns.is_empty() {
        let names = Vec::from_iter(columns.iter().map(|name| quoted(name)));
        console.line(Stream::Output, &format!("Columns: {}", names.join(", ")));
    }
}

fn print_text(description: &Description, survey: &Survey, events: &Others, console: &mut Console) {
    for file in &survey.files {
        files::print(file, console, Stream::Output);
    }
    print_columns(description.columns, console);
    if let Some([start, end]) = &survey.times {
        console.line(Stream::Output, &format!("Times: from {start} to {end}"));
    }
    if events.count > 0 {
        console.line(Stream::Output, "Events:");
    }
    let width = events.count.to_string().len();
    for (name, count) in by_count(events) {
        console.line(Stream::Output, &format!("  {count:width$}  {}", quoted(name)));
    }
    if description.other_events > 0 {
        console.line(
            Stream::Output,
            &format!("  {:width$}  under further names", description.other_events),
        );
    }
    if let Some(command) = description.command {
        console.lines(Stream::Output, &format!("\nA first question:\n  {command}"));
    }
}

/// Describes the files. `words` is the command line that `arguments` were parsed from.
pub fn run(
    arguments: &ReplayArguments,
    words: &[OsString],
    console: &mut Console,
) -> Result<Status, Failure> {
    let mut trials = Trials::new(arguments, words, console)?;
    let columns = trials.columns()?.unwrap_or_default();
    let reading = read(&mut trials, &columns, arguments).map(|Reading { survey, suggestion }| {
        let words = suggestion.map(|further| trials.command(&further));
        (
            survey,
            words.map(|words| {
                Vec::from_iter(words.iter().map(|word| safe_text::shell_word(word))).join(" ")
            }),
        )
    });
    console.hide_progress();
    // The columns help in choosing the flag that the error asks for.
    if reading.is_err() && !arguments.json {
        print_columns(&columns, console);
    }
    let (survey, command) = reading?;

    let events = events_of(&survey);
    let description = Description {
        columns: &columns,
        events: &events.names,
        other_events: events.count - events.names.values().sum::<u64>(),
        start: survey.times.as_ref().map(|[start, _]| &**start),
        end: survey.times.as_ref().map(|[_, end]| &**end),
        files: json::files(&survey.files),
        command: command.as_deref().ok(),
    };
    if arguments.json {
        let text = json::text(&description)
            .map_err(|error| Failure::because("cannot write the output", error))?;
        console.line(Stream::Output, &text);
    } else {
        print_text(&description, &survey, &events, console);
    }
    command.map(|_| Status::Success)
}
