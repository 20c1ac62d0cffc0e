//! The coordinator's loop over recordings on disk.
//!
//! It gives the merger the same records in the same order as a sequential replay would. The merge
//! can go on only while every file has its next record ready, so the loop reads blocks a little
//! ahead of their use, and takes turns between handing those out, merging a round and taking
//! reports.

mod file;

use std::cell::Cell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use file::RecordingFile;
use qmon_core::alert::Alert;
use qmon_core::alert::queue::MAX_QUEUED_ALERTS;
use qmon_core::event::nanos;
use qmon_core::event::spec::Spec;
use qmon_core::monitor::run::Stats;
use qmon_replay::fault::Fault;
use qmon_replay::format::needs_time;
use qmon_replay::merge::coverage::{Coverage, FilePreview, PREVIEW_RECORDS};
use qmon_replay::merge::interleave::{InterleaveLimits, Interleaver, SourceState};
use qmon_replay::merge::{GroupNumbering, Merger, SourceSet};
use qmon_replay::{Progress, ReplayedFile};
use qmon_runtime::error::Error;
use qmon_runtime::site::routes::has_keyed_requests;

use super::dataflow::{Dataflow, ROUND_RECORDS};
use super::router::Router;
use super::settings::CollectorSettings;
use super::shard::{ReportRequest, RoundReports, RunSetup, ShardedMonitor};

/// Besides one block for each file, this many for each worker are read ahead.
const READ_AHEAD_BLOCKS: usize = 8;
/// With nothing else to do, the coordinator waits this long at a time for the workers.
const IDLE_WAIT: Duration = Duration::from_millis(100);

/// All the recordings of one replay.
struct RecordingSet {
    /// By their numbers as sources.
    files: Vec<RecordingFile>,
    spec: &'static Spec,
    /// If each event must have a time, who needs that, for the error message.
    needs_time: Option<String>,
}

impl RecordingSet {
    /// Opens the files, and checks that they can be merged. The bytes that are read from them are
    /// added to `bytes_read`.
    fn open(
        paths: Vec<PathBuf>,
        spec: &'static Spec,
        bytes_read: &Rc<Cell<u64>>,
    ) -> Result<RecordingSet, Error> {
        let mut files = Vec::with_capacity(paths.len());
        for (source, path) in paths.into_iter().enumerate() {
            files.push(RecordingFile::open(source, path, spec, bytes_read.clone())?);
        }
        let Some(first) = files.first() else {
            return Err(Error::cluster("`Collector::replay` was given no file".into()));
        };
        let epoch = |file: &RecordingFile| file.queue.header.clock();
        if let Some(other) = files.iter().find(|file| epoch(file) != epoch(first)) {
            let cause = format!("it shares no clock with {}", first.path.display());
            return Err(Fault::File(cause).of(&other.path));
        }
        Ok(RecordingSet { needs_time: needs_time(spec, files.len() > 1), files, spec })
    }

    /// Whether any of the programs behind the files could give the event `name` a key.
    fn may_have_key(&self, name: &str) -> bool {
        self.files.iter().any(|file| !file.queue.header.keyless.contains(name))
    }

    /// Reads blocks and hands them out for as long as a worker is free, and returns whether it has
    /// read any. The merge needs `needed` records of each file before it can go on.
    ///
    /// A file that holds the merge up is read first, and regardless of the limit on reading ahead.
    /// After those comes the file that has been read up to the earliest time.
    fn hand_out_blocks(&mut self, dataflow: &mut Dataflow, needed: usize) -> Result<bool, Error> {
        let mut has_read = false;
        while let Some(worker) = dataflow.free_parser() {
            let held: usize = self.files.iter().map(|file| file.queue.held_blocks()).sum();
            let has_room = held < self.files.len() + READ_AHEAD_BLOCKS * dataflow.workers();
            let is_urgent = |file: &RecordingFile| file.lacks(needed) && !file.queue.is_parsing();
            let candidates = self
                .files
                .iter_mut()
                .filter(|file| file.has_unread() && (has_room || is_urgent(file)));
            let Some(file) = candidates.min_by_key(|file| (!is_urgent(file), file.read_until))
            else {
                break;
            };
            let Some(block) = file.read_block(self.spec, self.needs_time.clone())? else { break };
            dataflow.send_block(worker, block);
            has_read = true;
        }
        Ok(has_read)
    }

    /// Hands out blocks, steps the dataflow, and takes back the blocks that have been parsed. If
    /// there was no block to hand out, it waits up to `idle_wait` for the workers.
    fn exchange_blocks(
        &mut self,
        dataflow: &mut Dataflow,
        needed: usize,
        idle_wait: Duration,
    ) -> Result<(), Error> {
        let has_read = self.hand_out_blocks(dataflow, needed)?;
        dataflow.step(if has_read { Duration::ZERO } else { idle_wait })?;
        for parsed in dataflow.take_parsed() {
            self.files[parsed.source].add_parsed(parsed)?;
        }
        Ok(())
    }

    /// Reads the start of each file, and learns from it which files answer the others' requests.
    fn preview(&mut self, dataflow: &mut Dataflow, skew: u64) -> Result<Coverage, Error> {
        while self.files.iter().any(|file| file.lacks(PREVIEW_RECORDS)) {
            self.exchange_blocks(dataflow, PREVIEW_RECORDS, IDLE_WAIT)?;
        }
        let previews = self
            .files
            .iter()
            .map(|file| FilePreview { is_recording: true, records: file.queue.iter() });
        Ok(Coverage::new(self.spec, previews, skew))
    }

    /// Gives `merger` up to a round's worth of records, and returns how many. It stops as soon as a
    /// file has no record ready, because that file's next one may be the earliest.
    fn merge_ready(&mut self, merger: &mut Merger, router: &mut Router) -> Result<usize, Error> {
        if self.files.iter().any(|file| file.lacks(1)) {
            return Ok(0);
        }
        let interleaver =
            Interleaver::new(self.files.iter().map(|file| file.queue.front()).enumerate());
        // No file lacks a record, so one that has none has ended. The end of the last file is that
        // of the trace, and is left to `Merger::finish`.
        if !interleaver.is_empty() {
            for (source, file) in self.files.iter_mut().enumerate() {
                if file.queue.front().is_none() && !file.is_end_merged {
                    file.is_end_merged = true;
                    merger.end_source(source, router);
                }
            }
        }
        interleaver.run(InterleaveLimits { records: Some(ROUND_RECORDS), time: None }, |earliest| {
            let RecordingFile { queue, path, .. } = &mut self.files[earliest.source];
            merger.check_time(earliest.time).map_err(|fault| fault.of(path))?;
            if let Some(record) = queue.pop() {
                merger.take(earliest.source, record, router);
            }
            Ok(match queue.front() {
                None => SourceState::Pending,
                next => SourceState::of(next),
            })
        })
    }

    /// Merges until there is enough for a round or no more is ready. Returns the number of records.
    fn merge_round(&mut self, merger: &mut Merger, router: &mut Router) -> Result<usize, Error> {
        let mut merged = 0;
        while merged < ROUND_RECORDS / 2 {
            match self.merge_ready(merger, router)? {
                0 => break,
                count => merged += count,
            }
        }
        Ok(merged)
    }
}

/// All that the result of a replay is made of, which does not depend on the monitor's type.
pub(super) struct ReplayEnd {
    /// The reports that the verdicts are to be merged from.
    pub(super) last_round: RoundReports,
    pub(super) setup: RunSetup,
    pub(super) stats: Stats,
    pub(super) alerts: Vec<Alert>,
    pub(super) files: Vec<ReplayedFile>,
}

/// Replays the recordings at `paths` to new runs of `monitor`, with the calling thread as the
/// coordinator. `has_windows` says whether any of the monitor's fields has a window.
pub(super) fn replay(
    settings: &CollectorSettings,
    monitor: Arc<dyn ShardedMonitor>,
    has_windows: &dyn Fn() -> bool,
    paths: Vec<PathBuf>,
    mut progress: Box<dyn FnMut(Progress) + '_>,
) -> Result<ReplayEnd, Error> {
    let spec = monitor.spec();
    // The dataflow starts before the files are opened. If one of those is bad, the other hosts then
    // see the dataflow end, and do not wait for this one in vain.
    let mut dataflow = Dataflow::start(settings, monitor)?;
    let is_merged = paths.len() > 1;
    let bytes_read = Rc::new(Cell::new(0));
    let total_bytes = paths.iter().filter_map(|path| Some(path.metadata().ok()?.len())).sum();
    let mut recordings = RecordingSet::open(paths, spec, &bytes_read)?;

    let setup = RunSetup {
        skew: if is_merged { nanos(settings.skew) } else { 0 },
        expects_keys: has_keyed_requests(spec, |name| recordings.may_have_key(name)),
    };
    let sources = if is_merged {
        SourceSet::Several(recordings.preview(&mut dataflow, setup.skew)?)
    } else {
        SourceSet::One
    };
    let needs_groups = setup.skew > 0 || dataflow.workers() > 1;
    let numbering = if needs_groups { GroupNumbering::On } else { GroupNumbering::Off };
    let mut router = Router::new(spec, has_windows, dataflow.workers(), setup);
    let mut merger = Merger::new(spec, sources, numbering);

    let mut alerts = Vec::<Alert>::new();
    let mut alerts_shed = 0;
    let mut is_all_sent = false;
    let last_round = 'rounds: loop {
        while let Some(mut round) = dataflow.take_round() {
            alerts.append(&mut round.take_alerts()?);
            alerts_shed += alerts.len().saturating_sub(MAX_QUEUED_ALERTS) as u64;
            alerts.truncate(MAX_QUEUED_ALERTS);
            progress(Progress::new(bytes_read.get(), total_bytes, round.stats().events));
            if is_all_sent && dataflow.rounds_in_flight() == 0 {
                break 'rounds round;
            }
        }
        let mut idle_wait = IDLE_WAIT;
        if !is_all_sent && dataflow.can_send_round() {
            let merged = recordings.merge_round(&mut merger, &mut router)?;
            is_all_sent = recordings.files.iter().all(RecordingFile::is_exhausted);
            if is_all_sent {
                merger.finish(recordings.files.len(), setup.skew, &mut router);
            }
            if merged > 0 || is_all_sent {
                let request = ReportRequest { verdicts: is_all_sent, ..ReportRequest::default() };
                dataflow.send_round(router.take_batches(request));
                idle_wait = Duration::ZERO;
            }
        }
        recordings.exchange_blocks(&mut dataflow, 1, idle_wait)?;
    };

    let mut stats = last_round.stats();
    stats.lost = stats.lost.saturating_add(merger.lost_events);
    stats.alerts_shed += alerts_shed;
    let mut files = Vec::from_iter(recordings.files.into_iter().map(RecordingFile::finish));
    ReplayedFile::note_ties(&mut files, merger.ties.as_ref());
    Ok(ReplayEnd { last_round, setup, stats, alerts, files })
}
