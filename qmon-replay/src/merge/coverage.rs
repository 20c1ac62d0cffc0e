//! Finds the answers that merged recordings cannot hold, because they came before a recording
//! started or after it ended.
//!
//! Recordings seldom cover the same time. If a server's recording ends before its client's, the
//! client's later requests have no answers in the trace, and would look hung for as long as the
//! trace goes on. So the merge follows which recordings are running and which requests are open,
//! and reports the answers that nothing was there to record as lost.
//!
//! A request is expected to be answered in its own recording, unless that recording has no answers
//! of the pair and some others have only answers. Those others are the pair's *answerers*. A call
//! with a key of its own is always answered in its own recording.

use qmon_core::event::gap::Keys;
use qmon_core::event::key::Key;
use qmon_core::event::spec::Spec;

use super::open_requests::{AnswerEffect, OpenRequests, RequestId, UnmatchedAnswers};
use crate::message::MissingAnswers;
use crate::record::{Item, Record, Time};

/// This many records of each file are read before the merge starts, to learn whether the file makes
/// requests or answers them.
pub const PREVIEW_RECORDS: usize = 4_096;

/// The start of one of the merged files.
pub struct FilePreview<I> {
    /// Whether the file is one of qmon's recordings. Nothing is assumed about the start and the end
    /// of any other file.
    pub is_recording: bool,
    /// The file's first records, of which up to [`PREVIEW_RECORDS`] are looked at.
    pub records: I,
}

/// What one recording does with one of the monitor's pairs.
#[derive(Clone, Debug, Default)]
struct PairActivity {
    /// Whether the recording is known to have a request whose key other processes can share.
    has_requests: bool,
    /// Whether the recording is known to have an answer whose key other processes can share.
    has_answers: bool,
    open: OpenRequests<Key>,
    /// The number of requests that found `open` full. Any of them may still be waiting.
    untracked: u64,
}

/// What is known of one recording.
#[derive(Clone, Debug)]
struct RecordingActivity {
    /// The time from which the recording has been running, whatever the offsets of the clocks. It
    /// is `None` before the recording's first record and after its last.
    running_since: Option<Time>,
    /// By the index of the pair.
    pairs: Vec<PairActivity>,
}

/// Follows which of the merged recordings are running, and which of their requests are open.
pub struct Coverage {
    spec: &'static Spec,
    /// By the number of the file. It is `None` for a file that is no recording.
    recordings: Vec<Option<RecordingActivity>>,
    pub(super) skew: Time,
    unmatched: UnmatchedAnswers,
}

/// Whether a request and an answer with this key can come from different processes.
#[inline]
fn is_shared(key: Key) -> bool {
    Keys::of(key) != Keys::Call
}

impl Coverage {
    /// Starts from a preview of each file, for clocks that differ by up to `skew` nanoseconds.
    pub fn new<'a>(
        spec: &'static Spec,
        files: impl Iterator<Item = FilePreview<impl Iterator<Item = &'a Record>>>,
        skew: u64,
    ) -> Coverage {
        let mut coverage = Coverage {
            spec,
            recordings: Vec::new(),
            skew: skew.into(),
            unmatched: UnmatchedAnswers::default(),
        };
        for (file, preview) in files.enumerate() {
            coverage.recordings.push(preview.is_recording.then(|| RecordingActivity {
                running_since: None,
                pairs: vec![PairActivity::default(); spec.pairs.len()],
            }));
            for record in preview.records.take(PREVIEW_RECORDS) {
                if let Item::Event { letter, key, .. } | Item::LostEvent { letter, key } =
                    record.item
                {
                    coverage.learn_roles(file, letter, key);
                }
            }
        }
        coverage
    }

    /// Learns from one of a file's events whether the file makes requests or answers them.
    fn learn_roles(&mut self, file: usize, letter: u16, key: Key) {
        if let Some(recording) = &mut self.recordings[file]
            && is_shared(key)
        {
            for (activity, pair) in recording.pairs.iter_mut().zip(self.spec.pairs) {
                activity.has_requests |= pair.requests.contains(&letter);
                activity.has_answers |= pair.answers.contains(&letter);
            }
        }
    }

    /// Notes that `file` has a record at `time`, and so has started.
    #[inline]
    pub(super) fn note_running(&mut self, file: usize, time: Time) {
        if let Some(recording) = &mut self.recordings[file] {
            recording.running_since.get_or_insert(time + self.skew);
        }
    }

    /// Whether all answerers of `pair` are running at `time`, or `None` if it has no answerer.
    fn are_answerers_running(&self, pair: usize, time: Time) -> Option<bool> {
        let is_answerer = |recording: &&RecordingActivity| {
            recording.pairs[pair].has_answers && !recording.pairs[pair].has_requests
        };
        let answerers = self.recordings.iter().flatten().filter(is_answerer);
        answerers
            .map(|recording| recording.running_since.is_some_and(|since| since <= time))
            .reduce(|all, one| all && one)
    }

    /// Ends one open request of `pair` and `key` for an answer in `file`, and returns whether there
    /// was one.
    #[inline]
    fn answer(&mut self, file: usize, pair: usize, key: Key) -> bool {
        let candidates = if is_shared(key) {
            &mut self.recordings[..]
        } else {
            &mut self.recordings[file..=file]
        };
        candidates.iter_mut().flatten().any(|recording| {
            !matches!(recording.pairs[pair].open.answer(key, |()| true), AnswerEffect::Nothing)
        })
    }

    /// Takes in an event of `file`. If it is a request, and an answerer is not running to record
    /// its answer, that answer is returned as missing.
    pub(super) fn note_event(
        &mut self,
        file: usize,
        letter: u16,
        key: Key,
        time: Time,
    ) -> Vec<MissingAnswers> {
        self.learn_roles(file, letter, key);
        let mut missing = Vec::new();
        for (index, pair) in self.spec.pairs.iter().enumerate() {
            let id = RequestId { pair: index as u16, group: 0, key };
            let is_request = pair.requests.contains(&letter);
            if pair.answers.contains(&letter) {
                let is_matched = self.answer(file, index, key);
                if !is_matched && is_shared(key) && self.skew > 0 && !is_request {
                    self.unmatched.add(id, time);
                }
            }
            if !is_request || self.unmatched.claim(id, time - self.skew) {
                continue;
            }
            let lacks_answerer =
                is_shared(key) && self.are_answerers_running(index, time) == Some(false);
            let Some(recording) = &mut self.recordings[file] else { continue };
            let activity = &mut recording.pairs[index];
            if lacks_answerer && !activity.has_answers {
                missing.push(MissingAnswers { pair: id.pair, key: Some(key), count: 1 });
            } else if activity.open.is_full() {
                activity.untracked += 1;
            } else {
                activity.open.open(key, || ());
            }
        }
        missing
    }

    /// Takes in the end of `file`, and returns the answers that nothing can record from then on.
    pub(super) fn note_end(&mut self, file: usize) -> Vec<MissingAnswers> {
        if let Some(recording) = &mut self.recordings[file] {
            recording.running_since = None;
        }
        let mut missing = Vec::new();
        for index in 0..self.spec.pairs.len() {
            let pair = index as u16;
            let answerers_running = self.are_answerers_running(index, Time::MAX);
            for recording in self.recordings.iter_mut().flatten() {
                let is_running = recording.running_since.is_some();
                let PairActivity { has_answers, open, untracked, .. } = &mut recording.pairs[index];
                let can_be_recorded = |key: Key| match answerers_running {
                    Some(are_running) if !*has_answers && is_shared(key) => are_running,
                    _ => is_running,
                };
                for (key, entry) in open.extract_if(|&key, ()| !can_be_recorded(key)) {
                    missing.push(MissingAnswers { pair, key: Some(key), count: entry.count });
                }
                if *untracked > 0 {
                    missing.push(MissingAnswers { pair, key: None, count: *untracked });
                }
            }
        }
        missing
    }
}
