//! Runs a [`Replay`] from its start to its end, on the calling thread.
//!
//! This is where the stages are put together. It opens each file as a `source`, feeds their records
//! through the merge to a player, and gathers the result. Only [`drive`] and the loop over a single
//! file's records are compiled for each monitor.

mod source;

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;

use qmon_core::event::nanos;
use qmon_core::event::spec::Spec;
use qmon_core::monitor::Monitor;
use qmon_runtime::error::Error;
use qmon_runtime::site::routes::has_keyed_requests;
use source::require_common_epoch;
pub(crate) use source::{FileSource, UnopenedFile};

use crate::format::needs_time;
use crate::merge::coverage::{Coverage, FilePreview, PREVIEW_RECORDS};
use crate::merge::interleave::{InterleaveLimits, Interleaver, SourceState};
use crate::merge::ties::Ties;
use crate::merge::{GroupNumbering, Merger, SourceSet};
use crate::message::TraceSink;
use crate::order::Outside;
use crate::outcome::{Replayed, ReplayedFile};
use crate::play::{Driven, Player};
use crate::record::Record;
use crate::{Progress, Replay};

/// Replays the files to the run that `driven` holds, and returns the result and `driven`.
///
/// # Errors
///
/// As [`Replay::run`].
pub(crate) fn drive<M: Monitor, D: Driven<M>>(
    replay: Replay<'_>,
    mut driven: D,
) -> Result<(Replayed<M>, D), Error> {
    let mut open = OpenReplay::open(replay, M::__spec(), None)?;
    driven.run().expect_keys(open.expects_keys());
    let mut player = Player::new(driven, open.skew);
    let merger = open.play_to(&mut player)?;
    let lost = merger.lost_events.saturating_add(player.unusable_events());

    let mut driven = player.into_driven();
    let mut stats = driven.run().stats();
    let verdicts = driven.run().verdicts();
    let (alerts, alerts_shed) = driven.alerts();
    stats.lost = lost;
    stats.alerts_shed = alerts_shed;
    let files = open.finish(stats.events, merger.ties.as_ref());

    let outside = files.iter().filter_map(|file| file.findings.outside).max();
    let verdicts = Outside::widen(outside, verdicts, driven.run().now().time());
    Ok((Replayed::new(verdicts, stats, alerts, files)?, driven))
}

/// A player, without the type of its monitor.
trait AnyPlayer: TraceSink {
    /// Takes all of these `records` of the only file through `merger`, with no dynamic call for
    /// each.
    fn play_records(&mut self, records: &mut VecDeque<Record>, merger: &mut Merger);

    /// The number of events that the run has taken.
    fn events(&mut self) -> u64;
}

impl<M: Monitor, D: Driven<M>> AnyPlayer for Player<M, D> {
    fn play_records(&mut self, records: &mut VecDeque<Record>, merger: &mut Merger) {
        records.drain(..).for_each(|record| merger.take(0, record, self));
    }

    fn events(&mut self) -> u64 {
        self.driven().run().stats().events
    }
}

/// Tells the user's callback how far the replay has come.
pub(crate) struct ProgressReporter<'a> {
    callback: Box<dyn FnMut(Progress) + 'a>,
    /// Each file's reader adds to this count.
    bytes_read: Rc<Cell<u64>>,
    total_bytes: u64,
}

impl ProgressReporter<'_> {
    pub(crate) fn report(&mut self, events: u64) {
        (self.callback)(Progress::new(self.bytes_read.get(), self.total_bytes, events));
    }
}

/// A replay whose files have been opened, and have their first records ready.
pub(crate) struct OpenReplay<'a> {
    pub(crate) spec: &'static Spec,
    pub(crate) sources: Vec<FileSource<'a>>,
    /// The most by which two files' clocks differ, in nanoseconds. It is 0 for a single file.
    pub(crate) skew: u64,
    pub(crate) progress: ProgressReporter<'a>,
}

impl<'a> OpenReplay<'a> {
    /// Opens the files for the monitor of this `spec`, and checks that they can be merged.
    /// `time_needed_by` names anything besides the monitor and the merge that needs every event's time.
    pub(crate) fn open(
        replay: Replay<'a>,
        spec: &'static Spec,
        time_needed_by: Option<&str>,
    ) -> Result<OpenReplay<'a>, Error> {
        let Replay { files, settings, progress } = replay;
        let mut progress = ProgressReporter {
            callback: progress,
            bytes_read: Rc::default(),
            total_bytes: files.iter().map(UnopenedFile::size).sum(),
        };
        let is_merged = files.len() > 1;
        let time_needed_by = needs_time(spec, is_merged).or(time_needed_by.map(String::from));
        let mut sources = Vec::with_capacity(files.len());
        for file in files {
            let bytes_read = progress.bytes_read.clone();
            let mut source =
                FileSource::open(file, spec, &settings, time_needed_by.clone(), bytes_read)?;
            source
                .read_ahead(if is_merged { PREVIEW_RECORDS } else { 1 }, || progress.report(0))?;
            sources.push(source);
        }
        require_common_epoch(&sources)?;
        let skew = if is_merged { nanos(settings.skew) } else { 0 };
        Ok(OpenReplay { spec, sources, skew, progress })
    }

    /// Whether any request in the files can have a key.
    pub(crate) fn expects_keys(&self) -> bool {
        has_keyed_requests(self.spec, |name| {
            self.sources.iter().any(|source| source.reader.may_have_key(name))
        })
    }

    /// Makes the merger for the files, none of whose records may have been taken yet.
    pub(crate) fn merger(&self) -> Merger {
        if self.sources.len() == 1 {
            return Merger::new(self.spec, SourceSet::One, GroupNumbering::Off);
        }
        let previews = self.sources.iter().map(|source| FilePreview {
            is_recording: source.reader.is_recording(),
            records: source.ready.iter(),
        });
        let coverage = Coverage::new(self.spec, previews, self.skew);
        let numbering = if self.skew > 0 { GroupNumbering::On } else { GroupNumbering::Off };
        Merger::new(self.spec, SourceSet::Several(coverage), numbering)
    }

    /// Plays the whole trace to `player`, and returns the merger that it has gone through.
    fn play_to(&mut self, player: &mut dyn AnyPlayer) -> Result<Merger, Error> {
        let mut merger = self.merger();
        if let [source] = &mut self.sources[..] {
            // One file is in order already, so its records go on a batch at a time.
            while !source.ready.is_empty() {
                player.play_records(&mut source.ready, &mut merger);
                source.read_ahead(1, || self.progress.report(player.events()))?;
            }
        } else {
            self.play_merged(&mut merger, player)?;
        }
        merger.finish(self.sources.len(), self.skew, player);
        Ok(merger)
    }

    /// Plays the records of several files in the order of their times.
    fn play_merged(
        &mut self,
        merger: &mut Merger,
        mut player: &mut dyn AnyPlayer,
    ) -> Result<(), Error> {
        let first_records = self.sources.iter().map(|source| source.ready.front()).enumerate();
        Interleaver::new(first_records).run(InterleaveLimits::default(), |earliest| {
            let source = &mut self.sources[earliest.source];
            merger.check_time(earliest.time).map_err(|fault| fault.of(&source.path))?;
            if let Some(record) = source.ready.pop_front() {
                merger.take(earliest.source, record, &mut player);
            }
            source.read_ahead(1, || self.progress.report(player.events()))?;
            if source.ready.is_empty() && earliest.has_other_sources {
                merger.end_source(earliest.source, player);
            }
            Ok::<_, Error>(SourceState::of(source.ready.front()))
        })?;
        Ok(())
    }

    /// Reports the final progress, with this many `events`, and says how each file was read.
    pub(crate) fn finish(mut self, events: u64, ties: Option<&Ties>) -> Vec<ReplayedFile> {
        self.progress.report(events);
        let mut files = Vec::from_iter(self.sources.into_iter().map(FileSource::finish));
        ReplayedFile::note_ties(&mut files, ties);
        files
    }
}
