//! The flags, and the help that their doc comments make.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueHint};

use crate::values::{self, Assignment};

const EXAMPLES: &str = "\
Examples:
  qmon replay night.jsonl
  qmon replay night.jsonl --by route -e 'p99 = quantile_response(req, ack, 0.99)'
  qmon collect 127.0.0.1:7411 --skew 5ms -m http.qmon --page 127.0.0.1:8080";

const REPLAY_EXAMPLES: &str = "\
Examples:
  qmon replay night.jsonl
  qmon replay night.jsonl -e 'worst = max_response(req, ack), at_most = 250ms'
  qmon replay night.csv --time-column ts --time-unit 1ms -e 'count(req)' --every 1min
  qmon replay a.jsonl b.jsonl --skew 5ms -m src/monitors.rs --report night.html
  journalctl -o json | qmon replay -";

const COLLECT_EXAMPLES: &str = "\
Examples:
  qmon collect 127.0.0.1:7411 --skew 5ms -m http.qmon --page 127.0.0.1:8080
  qmon collect 127.0.0.1:0 --skew 1ms --expect shop,store -e 'max_response(placed, stored)'

Environment:
  QMON_TOKEN  The token that shippers and other hosts must present. It is needed
              unless the collector listens only on a loopback address.";

const EXIT_STATUSES: &str = "\
Exit status:
  0  Nothing was breached
  1  Something alerted, or fails at the end
  2  There was an error
  3  Nothing was breached, but something cannot be judged";

/// Runtime monitors whose verdicts say how far they can be trusted
#[derive(Debug, Parser)]
#[command(name = "qmon", bin_name = "qmon", version, max_term_width = 100)]
#[command(after_help = format!("{EXAMPLES}\n\n{EXIT_STATUSES}"))]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Run a monitor over logs or recordings; with no monitor, describe them
    #[command(after_help = format!("{REPLAY_EXAMPLES}\n\n{EXIT_STATUSES}"))]
    Replay(Box<ReplayArguments>),
    /// Run a monitor over the events that processes ship, until SIGTERM or SIGINT
    #[command(after_help = format!("{COLLECT_EXAMPLES}\n\n{EXIT_STATUSES}"))]
    Collect(Box<CollectArguments>),
    /// Print the script that completes qmon's flags in a shell
    #[command(after_help = "Example:\n  source <(qmon completions bash)")]
    Completions {
        /// The shell that will run the script
        shell: clap_complete::Shell,
    },
}

/// A part of the monitor's declaration.
#[derive(Clone, Debug)]
pub enum MonitorSource {
    Line(String),
    File(PathBuf),
}

#[derive(Debug, Args)]
#[command(next_help_heading = "The monitor")]
#[command(group = clap::ArgGroup::new("declared").args(["lines", "monitor_files"]).multiple(true))]
pub struct MonitorArguments {
    /// A field, as in 'worst = max_response(req, ack), at_most = 1s', or the monitor's options, as in
    /// 'monitor(events(idle))'; may be repeated
    #[arg(short = 'e', long = "expression", value_name = "LINE")]
    lines: Vec<String>,

    /// A file of such lines, or a Rust file with a derived monitor; may be repeated
    #[arg(short = 'm', long = "monitor", value_name = "FILE", value_hint = ValueHint::FilePath)]
    monitor_files: Vec<PathBuf>,

    /// Pick one of a Rust file's monitors, or name a monitor that is made of lines
    #[arg(long, requires = "declared")]
    pub name: Option<String>,

    /// Split the verdicts into groups by these labels
    #[arg(long, value_name = "LABEL,...", value_delimiter = ',', requires = "declared")]
    pub by: Vec<String>,

    /// The lines and the files, in the order in which they were given.
    #[arg(skip)]
    pub sources: Vec<MonitorSource>,
}

impl MonitorArguments {
    fn order_sources(&mut self, matches: &ArgMatches) {
        let places = |id| matches.indices_of(id).into_iter().flatten();
        let lines = places("lines").zip(self.lines.drain(..).map(MonitorSource::Line));
        let files =
            places("monitor_files").zip(self.monitor_files.drain(..).map(MonitorSource::File));
        let mut sources: Vec<_> = lines.chain(files).collect();
        sources.sort_by_key(|(place, _)| *place);
        self.sources = sources.into_iter().map(|(_, source)| source).collect();
    }
}

#[derive(Debug, Args)]
pub struct ReplayArguments {
    /// Recordings, or logs as tables or JSON, which are merged by time; `-` is standard input
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,

    #[command(flatten)]
    pub monitor: MonitorArguments,

    /// Leave out the events before this time, which is written as the file's times are
    #[arg(
        long,
        value_name = "TIME",
        allow_negative_numbers = true,
        requires = "declared",
        help_heading = "What to show"
    )]
    pub from: Option<String>,

    /// Leave out the events after this time; the input is still read to its end
    #[arg(
        long,
        value_name = "TIME",
        allow_negative_numbers = true,
        requires = "declared",
        help_heading = "What to show"
    )]
    pub to: Option<String>,

    /// Print the verdicts at each such interval as CSV, and all else on standard error
    #[arg(long, value_name = "DURATION", value_parser = values::interval, requires = "declared", conflicts_with = "json", help_heading = "What to show")]
    pub every: Option<Duration>,

    /// Print one JSON object
    #[arg(long, help_heading = "What to show")]
    pub json: bool,

    /// Also write a page of HTML, with a chart of each verdict
    #[arg(long, value_name = "FILE", requires = "declared", value_hint = ValueHint::FilePath, help_heading = "What to show")]
    pub report: Option<PathBuf>,

    #[command(flatten)]
    pub reading: ReadingArguments,
}

/// The settings of `Replay`. Each flag has the name of its method, which `wording` relies on.
#[derive(Debug, Args)]
#[command(next_help_heading = "How to read the files")]
pub struct ReadingArguments {
    /// A further file; the same as listing it after the first
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub merge: Vec<PathBuf>,

    /// The most by which the clocks of any two files differ [default: 0s]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    pub skew: Option<Duration>,

    /// The column of times; in JSON, `span.start` is a nested member [default: time]
    #[arg(long, value_name = "COLUMN")]
    pub time_column: Option<String>,

    /// The column of dates, where the times are only times of day [default: date]
    #[arg(long, value_name = "COLUMN")]
    pub date_column: Option<String>,

    /// The column of event names [default: event]
    #[arg(long, value_name = "COLUMN")]
    pub event_column: Option<String>,

    /// The column that tells requests or instances apart [default: key]
    #[arg(long, value_name = "COLUMN")]
    pub key_column: Option<String>,

    /// The column of values [default: value]
    #[arg(long, value_name = "COLUMN")]
    pub value_column: Option<String>,

    /// Each row is a whole request, which ends at the time in this column
    #[arg(long, value_name = "COLUMN")]
    pub end_column: Option<String>,

    /// Each row is a whole request, which takes as long as this column says
    #[arg(long, value_name = "COLUMN")]
    pub duration_column: Option<String>,

    /// The events that start and end each row's request, if the monitor leaves a choice
    #[arg(long, value_name = "REQUEST,ANSWER", value_parser = values::two_names)]
    pub request_events: Option<[String; 2]>,

    /// Take a label from a column of another name; may be repeated
    #[arg(long, value_name = "LABEL=COLUMN", value_parser = values::assignment)]
    pub label_column: Vec<Assignment>,

    /// Where each signal has a column, take an event from one of another name; may be repeated
    #[arg(long, value_name = "EVENT=COLUMN", value_parser = values::assignment)]
    pub signal_column: Vec<Assignment>,

    /// Name every column of a table that has no header; a name may be empty
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    pub header: Vec<String>,

    /// The unit of times that are plain numbers, such as 1ms [default: 1s]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    pub time_unit: Option<Duration>,

    /// The unit of durations that are plain numbers [default: the unit of times]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    pub duration_unit: Option<Duration>,

    /// Read times by a strftime format, such as '%d/%b/%Y:%H:%M:%S %z'
    #[arg(long, value_name = "FORMAT")]
    pub time_format: Option<String>,

    /// The RFC 3339 date that a time of 0 stands for, in files that count from their own start
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    pub time_origin: Option<SystemTime>,

    /// Read times that have no offset as UTC
    #[arg(long)]
    pub assume_utc: bool,

    /// Sort each file by time, however far out of order it is
    #[arg(long)]
    pub sort: bool,

    /// Whether a comma is the decimal mark, where 1,250 could be read two ways
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub decimal_comma: Option<bool>,

    /// Whether a quoted cell can run over lines that look like rows
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub multiline_cells: Option<bool>,

    /// The files' encoding, such as gbk; UTF-8, UTF-16 and Windows-1252 need none
    #[arg(long, value_name = "LABEL")]
    pub encoding: Option<String>,
}

/// Each setting of `Collector` has the name of its method, which `wording` relies on.
#[derive(Debug, Args)]
#[command(mut_group("declared", |group| group.required(true)))]
pub struct CollectArguments {
    /// Where to listen for shippers, as HOST:PORT; with port 0 the system picks one. Only the first
    /// of several hosts needs it
    #[arg(required_unless_present = "host_index")]
    pub address: Option<String>,

    /// The most by which any two clocks differ, the collector's included
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    pub skew: Duration,

    /// The processes that must be there; each is absent until it is heard
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub expect: Vec<String>,

    /// How long to wait for a silent process before it counts as absent [default: 2s]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    pub patience: Option<Duration>,

    /// Promise that a process which is absent for so long has ended, and that no request waits longer
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    pub give_up_after: Option<Duration>,

    /// The number of threads on each host [default: one for each core, up to 4]
    #[arg(long, value_name = "COUNT")]
    pub workers: Option<usize>,

    /// Spread the collector over several processes, which listen for each other here
    #[arg(long, value_name = "ADDRESS,...", value_delimiter = ',')]
    pub hosts: Vec<String>,

    /// This process's place among the hosts; the first takes the events [default: 0]
    #[arg(long, value_name = "INDEX", requires = "hosts")]
    pub host_index: Option<usize>,

    /// Serve the live page at / and Prometheus metrics at /metrics, with no login
    #[arg(long, value_name = "ADDRESS")]
    pub page: Option<String>,

    /// Print one JSON object at the end, and the alerts on standard error as they come
    #[arg(long)]
    pub json: bool,

    #[command(flatten)]
    pub monitor: MonitorArguments,
}

/// Joins `--decimal-comma false` and the like with `=`. Those flags take a value only after `=`, so
/// that a file's name can follow them.
fn join_booleans(words: &[OsString]) -> Vec<OsString> {
    let mut joined: Vec<OsString> = Vec::new();
    for word in words {
        match joined.last_mut() {
            Some(flag)
                if (flag == "--decimal-comma" || flag == "--multiline-cells")
                    && (word == "true" || word == "false") =>
            {
                flag.push("=");
                flag.push(word);
            }
            _ => joined.push(word.clone()),
        }
    }
    joined
}

/// Parses a command line, whose first word is the program's name.
pub fn parse(words: &[OsString]) -> Result<Command, clap::Error> {
    let matches = Arguments::command().try_get_matches_from(join_booleans(words))?;
    let mut command = Arguments::from_arg_matches(&matches)?.command;
    match (&mut command, matches.subcommand()) {
        (Command::Replay(replay), Some((_, matches))) => replay.monitor.order_sources(matches),
        (Command::Collect(collect), Some((_, matches))) => collect.monitor.order_sources(matches),
        _ => {}
    }
    Ok(command)
}
