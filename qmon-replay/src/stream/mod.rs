//! A replay for the `qmon` command, which tells of its results as it goes.
//!
//! It has the stages of `sequential`, with a player that hands each alert to an [`Observer`] and
//! samples the verdicts. `feed` is its loop, which can replay a section of the trace, and `left_out`
//! says what becomes of the rest. `survey` reads files with no monitor.

mod feed;
mod left_out;
mod survey;

use std::io::Read;
use std::path::PathBuf;
use std::time::Duration;

use feed::Feed;
pub use left_out::{HistoryDependence, Repeats};
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::{Run, Stats};
use qmon_core::monitor::{Monitor, rows};
use qmon_runtime::error::Error;
pub use survey::{Survey, headings, survey};

use crate::Replay;
use crate::order::Outside;
use crate::outcome::{Replayed, ReplayedFile};
use crate::play::Driven;
use crate::play::observed::{AnyRun, ObservedPlayer};
pub use crate::play::observed::{Observer, Timeline};
use crate::sequential::{OpenReplay, UnopenedFile};

/// One of the files of a replay.
pub struct Source<'a> {
    /// The file's path, or the name that messages use for the reader.
    pub path: PathBuf,
    /// What to read instead of opening the path.
    pub reader: Option<Box<dyn Read + 'a>>,
}

/// Starts the settings for a replay of `first` and `others`, any of which may be a reader.
pub fn replay_of<'a>(
    first: Source<'a>,
    others: impl IntoIterator<Item = Source<'a>>,
) -> Replay<'a> {
    let file = |Source { path, reader }| UnopenedFile { path, bytes: reader };
    let mut replay = Replay::of_file(file(first));
    replay.files.extend(others.into_iter().map(file));
    replay
}

/// What the command asks of a replay, besides the settings of [`Replay`].
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The first time that is replayed, written as the files' times are.
    pub from: Option<String>,
    /// The last time that is replayed, written as the files' times are.
    pub to: Option<String>,
    /// The interval at which the verdicts are sampled.
    pub every: Option<Duration>,
    /// Whether to make a report.
    pub report: bool,
    /// How the monitor depends on the events before `from`. It must list every pair.
    pub history: HistoryDependence,
}

impl Options {
    /// The option that needs each event to have a time, if there is one.
    fn time_needed_by(&self) -> Option<&'static str> {
        let options = [
            (self.from.is_some(), "`--from`"),
            (self.to.is_some(), "`--to`"),
            (self.every.is_some(), "`--every`"),
        ];
        options.into_iter().find_map(|(is_given, flag)| is_given.then_some(flag))
    }
}

/// Renders a report's HTML, with these paragraphs at its top.
pub type RenderReport = Box<dyn FnOnce(Vec<String>) -> String>;

/// The end of a replay, without the type of its monitor.
pub struct Outcome {
    /// The final verdicts.
    pub rows: Vec<RawRow>,
    /// The final verdicts as a table for people.
    pub table: String,
    /// What the monitor has taken in. Its `alerts_shed` were never handed to the observer.
    pub stats: Stats,
    /// How each file was read.
    pub files: Vec<ReplayedFile>,
    /// Sentences about the replay as a whole.
    pub notes: Vec<String>,
    /// The monitor's events that no file has.
    pub unseen_events: Vec<&'static str>,
    /// The error that [`Replay::run`] would give, if the files have none of the monitor's events.
    pub no_events: Option<Error>,
    /// The files' times, if they have any.
    pub timeline: Option<Timeline>,
    /// The end of the trace, on the run's clock.
    pub end: Duration,
    /// The report, if one was asked for.
    pub report: Option<RenderReport>,
}

/// Replays the files to a new `M`, and tells `observer` of every alert and sample.
///
/// # Errors
///
/// As [`Replay::run`], or if the section's ends do not fit the files.
pub fn stream<M: Monitor>(
    replay: Replay<'_>,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let mut open = OpenReplay::open(replay, M::__spec(), options.time_needed_by())?;
    let run = if options.report {
        AnyRun::Reported(Box::default())
    } else {
        AnyRun::Plain(Run::<M>::new())
    };
    let mut player = ObservedPlayer::new(run, open.expects_keys(), open.skew, observer);
    let fed = Feed::play(&mut open, &mut player, options)?;
    let lost = fed.merger.lost_events.saturating_add(player.unusable_events());

    let (mut driven, context) = player.into_parts();
    let mut stats = driven.run().stats();
    stats.lost = lost;
    let end = driven.run().now().time();
    let files = open.finish(stats.events, fed.merger.ties.as_ref());
    let outside = files.iter().filter_map(|file| file.findings.outside).max();
    let verdicts = Outside::widen(outside, driven.run().verdicts(), end);
    let replayed = Replayed::unchecked(verdicts, stats, Vec::new(), files);

    let events = M::__spec().alphabet.iter().zip(&context.is_seen);
    Ok(Outcome {
        rows: rows(&replayed.verdicts),
        table: replayed.verdicts.report(),
        stats,
        notes: [fed.notes, replayed.general_notes()].concat(),
        unseen_events: events
            .filter_map(|(event, is_seen)| (!is_seen).then_some(event.name))
            .collect(),
        no_events: replayed.check_has_events().err().filter(|_| !context.is_seen.contains(&true)),
        files: replayed.files,
        timeline: context.timeline,
        end,
        report: match driven.run {
            AnyRun::Plain(_) => None,
            AnyRun::Reported(mut report) => Some(Box::new(move |notes| {
                report.set_notes(notes);
                report.html()
            })),
        },
    })
}
