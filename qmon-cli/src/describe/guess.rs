//! Guesses flags and fields from the names in a file. Each guess is tried before it is shown.

use crate::arguments::ReadingArguments;
use crate::safe_text;

const TIME_COLUMNS: [&str; 9] = [
    "time",
    "timestamp",
    "@timestamp",
    "ts",
    "datetime",
    "start",
    "time_ms",
    "t",
    "__realtime_timestamp",
];
const EVENT_COLUMNS: [&str; 12] = [
    "event",
    "event_name",
    "event_type",
    "fields.message",
    "type",
    "kind",
    "action",
    "op",
    "ph",
    "name",
    "msg",
    "message",
];
const KEY_COLUMNS: [&str; 7] = ["key", "id", "request_id", "req_id", "span.id", "trace_id", "tid"];
const DURATION_COLUMNS: [&str; 6] =
    ["duration", "dur", "took", "elapsed", "latency", "request_time"];

/// The usual names of requests and their answers.
const PAIRS: [[&str; 2]; 12] = [
    ["req", "ack"],
    ["request", "response"],
    ["request", "reply"],
    ["req", "resp"],
    ["start", "end"],
    ["start", "finish"],
    ["start", "done"],
    ["begin", "end"],
    ["enter", "exit"],
    ["open", "close"],
    ["new", "close"],
    ["B", "E"],
];

/// At most this many columns are tried as signals.
const MAX_SIGNALS: usize = 8;

/// Some words of a command line.
pub type Words = Vec<String>;

pub fn words<const N: usize>(words: [&str; N]) -> Words {
    words.map(String::from).into()
}

/// The first of the `usual` names that is among the `columns`, as the file spells it.
fn find<'a>(columns: &'a [String], usual: &[&str]) -> Option<&'a String> {
    usual.iter().find_map(|name| columns.iter().find(|column| column.eq_ignore_ascii_case(name)))
}

/// The flag for a column that the user has not named, and that the file has under another name than
/// the default, which is the first of the `usual` ones.
fn column_flag(flag: &str, given: &Option<String>, columns: &[String], usual: &[&str]) -> Words {
    match find(columns, usual) {
        Some(column) if given.is_none() && !column.eq_ignore_ascii_case(usual[0]) => {
            words([flag, column])
        }
        _ => Vec::new(),
    }
}

pub fn time_column(columns: &[String], given: &ReadingArguments) -> Words {
    let has_other_times = given.end_column.is_some() && given.duration_column.is_some();
    if has_other_times {
        return Vec::new();
    }
    column_flag("--time-column", &given.time_column, columns, &TIME_COLUMNS)
}

/// The flags for a file that has an event in each row.
pub fn event_columns(columns: &[String], given: &ReadingArguments) -> Words {
    let event = column_flag("--event-column", &given.event_column, columns, &EVENT_COLUMNS);
    [event, column_flag("--key-column", &given.key_column, columns, &KEY_COLUMNS)].concat()
}

/// The flags for a file that has a request in each row, or `None` if it does not look like one.
pub fn request_columns(columns: &[String], given: &ReadingArguments) -> Option<Words> {
    if given.end_column.is_some() || given.duration_column.is_some() {
        return Some(Vec::new());
    }
    if given.event_column.is_some() || find(columns, &EVENT_COLUMNS[..1]).is_some() {
        return None;
    }
    if let Some(column) = find(columns, &DURATION_COLUMNS) {
        return Some(words(["--duration-column", column]));
    }
    let with_unit = ["ms", "us", "ns"].into_iter().find_map(|unit| {
        let names = DURATION_COLUMNS.map(|name| format!("{name}_{unit}"));
        let mut flags =
            words(["--duration-column", find(columns, &names.each_ref().map(String::as_str))?]);
        if given.duration_unit.is_none() {
            flags.extend(words(["--duration-unit", &format!("1{unit}")]));
        }
        Some(flags)
    });
    with_unit.or_else(|| Some(words(["--end-column", find(columns, &["end"])?])))
}

/// The ways to read the times, the likeliest first. A unit that is too large makes a Unix time absurd,
/// so the first unit that is accepted is the right one.
pub fn time_readings() -> [Words; 5] {
    [
        Vec::new(),
        words(["--assume-utc"]),
        words(["--time-unit", "1ms"]),
        words(["--time-unit", "1us"]),
        words(["--time-unit", "1ns"]),
    ]
}

/// The ways to write the event `name` in a field. A string always works, and a bare name is neater.
fn spellings(name: &str) -> impl Iterator<Item = String> {
    let is_plain = name.starts_with(char::is_alphabetic)
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    let string = (!name.contains(safe_text::is_harmful)).then(|| format!("{name:?}"));
    is_plain.then(|| name.to_owned()).into_iter().chain(string)
}

pub fn response_fields([request, answer]: [&str; 2]) -> Words {
    words([
        "-e",
        &format!("worst = max_response({request}, {answer})"),
        "-e",
        &format!("count({request})"),
    ])
}

/// Monitors for a file with these `events`, which are in the order of their counts. A monitor of
/// response times comes first, if there is one.
pub fn event_fields(events: &[&str]) -> Vec<Words> {
    let pair = PAIRS.into_iter().find(|pair| pair.iter().all(|name| events.contains(name)));
    let counts = events.iter().take(3).flat_map(|name| spellings(name));
    pair.map(response_fields)
        .into_iter()
        .chain(counts.map(|name| words(["-e", &format!("count({name})")])))
        .collect()
}

/// Monitors for a file that has a column for each signal.
pub fn signal_fields(columns: &[String]) -> Vec<Words> {
    let is_signal = |column: &&String| find(std::slice::from_ref(column), &TIME_COLUMNS).is_none();
    let names =
        columns.iter().filter(is_signal).take(MAX_SIGNALS).flat_map(|column| spellings(column));
    names
        .map(|name| {
            words(["-e", &format!("max_value({name})"), "-e", &format!("avg_value({name})")])
        })
        .collect()
}
