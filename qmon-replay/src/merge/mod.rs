//! Makes one trace of the records of one source or several. A source is a file, or a process that
//! ships its events to a collector.
//!
//! [`interleave`] decides which source's record comes next. The [`Merger`] takes the records in
//! that order and sends a message for each. It moves their times to the run's clock, keeps the
//! sources' call keys apart, numbers the groups, and turns losses by name into gaps by letter.
//! [`coverage`] adds the answers that fell outside every recording, with the tables of
//! [`open_requests`]. [`ties`] counts the events whose order the times do not settle.
//!
//! Most of the merger's state is for gaps, because a place in one source is not one place in the
//! merged trace:
//!
//! - A source's lost events lie between two of its own records, and any number of other sources'
//!   records may come between those. So a gap stays *open* until its source's next time, and is
//!   reported again after each record meanwhile. The repeats are marked, so that a run counts the
//!   events once.
//! - Gaps with no time between them may be of different sources, so their events may have come in
//!   any order. They are followed by one gap that combines them.
//! - A run takes `Settled` to mean that the calls of *all* gaps so far have ended. So it is sent
//!   only when no source has lost calls that may be running, and no gap is still to be repeated.

pub mod coverage;
pub(crate) mod group_numbers;
pub mod interleave;
pub mod open_requests;
pub mod ties;

use std::sync::Arc;

use coverage::Coverage;
use group_numbers::{GroupNumbers, GroupStatus};
use qmon_core::event::gap::{GapReport, Keys, OwnedGap};
use qmon_core::event::key::Key;
use qmon_core::event::skew::ClockId;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;
use qmon_core::value::Bounds;
use ties::Ties;
#[cfg(feature = "cluster")]
use {crate::message::ResolvedRequest, qmon_core::event::gap::Resolution};

use crate::fault::Fault;
use crate::message::{
    GapNotice, MissingAnswers, TraceEvent, TraceMessage, TraceNotice, TraceSink, later_end,
};
use crate::record::{DatedLosses, EventTexts, Item, Record, Time};

/// When this many gaps are adjacent, the merger remembers only their combination.
const MAX_ADJACENT_GAPS: usize = 64;

/// Where a merger's records come from.
pub enum SourceSet {
    /// A single file, whose gaps need no care for other sources.
    One,
    /// Several files, which may start and end at different times.
    Several(Coverage),
    /// The processes of a live collector, which come and go.
    #[cfg(feature = "cluster")]
    Live {
        /// Whether every lost request is answered by the next `Settled`, as a lost call always is.
        /// `Collector::give_up_after` promises that.
        lost_requests_settle: bool,
    },
}

/// Whether a merger gives each event the number of its group, which costs a lookup.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GroupNumbering {
    /// No later stage needs the numbers, so they are all 0.
    Off,
    /// The groups are numbered, if the monitor has any. Skew and sharding need that.
    On,
}

/// A source's lost events that may also lie between the coming records.
struct OpenGap {
    source: usize,
    losses: DatedLosses,
    /// The gap that repeats `losses`. It is made when it is first needed.
    repeated: Option<Arc<OwnedGap>>,
}

/// Turns records into the messages of one trace.
///
/// Each method is given the sink that takes the messages, which must be the same one throughout.
/// Only [`take`](Self::take) is generic over it, for the speed of plain events. All else takes a
/// trait object, so that it is not compiled again for each monitor.
pub struct Merger {
    /// An upper bound on the number of events that the sources have lost, counting each once.
    pub lost_events: u64,
    /// It is `None` unless files are merged with no skew, for a monitor to which their order matters.
    pub ties: Option<Ties>,
    spec: &'static Spec,
    sources: SourceSet,
    group_numbers: Option<GroupNumbers>,
    /// At most one for each source, in the order of the sources' numbers.
    open_gaps: Vec<OpenGap>,
    /// The gaps that have been sent since the last record that had a time.
    adjacent_gaps: Vec<GapNotice>,
    /// The sources that have lost calls which may not have ended.
    unsettled_sources: Vec<usize>,
    /// The latest time by which a source has said that its lost calls had ended, until that is sent.
    settled_until: Option<Time>,
    /// The first time in any source, at which the run's clock reads 0.
    origin: Option<Time>,
    /// The present time, on the run's clock. It never goes back.
    now: u64,
    /// Each file that has ended before the others, with the time of its end on the run's clock.
    early_ends: Vec<(usize, u64)>,
}

impl Merger {
    /// Makes a merger that has had no record, for the monitor of this `spec`.
    pub fn new(spec: &'static Spec, sources: SourceSet, numbering: GroupNumbering) -> Self {
        let numbers_groups = numbering == GroupNumbering::On && spec.is_split;
        let trusts_times = matches!(&sources, SourceSet::Several(coverage) if coverage.skew == 0);
        Merger {
            lost_events: 0,
            ties: Ties::for_monitor(spec).filter(|_| trusts_times),
            spec,
            sources,
            group_numbers: numbers_groups.then(|| GroupNumbers::new(spec)),
            open_gaps: Vec::new(),
            adjacent_gaps: Vec::new(),
            unsettled_sources: Vec::new(),
            settled_until: None,
            origin: None,
            now: 0,
            early_ends: Vec::new(),
        }
    }

    /// Checks that the run's clock can reach `time`.
    ///
    /// # Errors
    ///
    /// If `time` is more than `u64::MAX` nanoseconds after the first time.
    pub fn check_time(&self, time: Time) -> Result<(), Fault> {
        const TOO_LONG: &str = "the files span more than 584 years; are its times in another unit? See `Replay::time_unit`";
        if self.origin.is_some_and(|origin| time.saturating_sub(origin) > u64::MAX.into()) {
            return Err(Fault::File(TOO_LONG.into()));
        }
        Ok(())
    }

    /// Converts a source's time to the run's clock, and clamps it to the range of that clock.
    #[inline]
    fn run_time(&self, time: Time) -> u64 {
        (time - self.origin.unwrap_or(time)).clamp(0, u64::MAX.into()) as u64
    }

    /// Converts a source's time to the run's clock. It is negative before the run's start.
    #[cfg(feature = "cluster")]
    pub fn signed_run_time(&self, time: Time) -> i64 {
        (time - self.origin.unwrap_or(time)).clamp((i64::MIN / 2).into(), i64::MAX.into()) as i64
    }

    fn notify(&self, notice: TraceNotice, sink: &mut (impl TraceSink + ?Sized)) {
        sink.send(TraceMessage::Notice(self.now, notice));
    }

    /// Moves the trace to `time`, on behalf of no source.
    #[cfg(feature = "command")]
    pub(crate) fn advance(&mut self, time: Time, sink: &mut dyn TraceSink) {
        self.combine_adjacent_gaps(sink);
        self.send_settled(sink);
        self.origin.get_or_insert(time);
        self.now = self.now.max(self.run_time(time));
        self.notify(TraceNotice::Time, sink);
    }

    /// Takes in the next record, which is from `source`.
    #[inline]
    pub fn take(
        &mut self,
        source: usize,
        Record { time, item, texts }: Record,
        sink: &mut impl TraceSink,
    ) {
        if let Some(time) = time {
            if !self.adjacent_gaps.is_empty() || !self.open_gaps.is_empty() {
                self.end_gaps_before(source, time, sink);
            }
            self.origin.get_or_insert(time);
            self.now = self.now.max(self.run_time(time));
        }
        if let SourceSet::Several(coverage) = &mut self.sources {
            coverage.note_running(source, self.now.into());
        }
        match item {
            Item::Event { letter, key, value } => {
                self.send_event(source, letter, key, Some(value), texts, sink);
            }
            Item::LostEvent { letter, key } => {
                self.send_lost_event(source, letter, key, texts, sink)
            }
            Item::Gap(losses) => {
                self.notify(TraceNotice::Time, sink);
                self.open_gap(source, *losses, None, sink);
                return;
            }
            Item::Settled(until) => {
                self.notify(TraceNotice::Time, sink);
                self.settle_source(source, *until, sink);
                return;
            }
            Item::Tick => self.notify(TraceNotice::Time, sink),
        }
        if !self.open_gaps.is_empty() {
            self.repeat_open_gaps(sink);
        }
    }

    /// Makes an event of `source` at the present time. A `value` of `None` makes it count as lost.
    #[inline(always)]
    fn make_event(
        &mut self,
        source: usize,
        letter: u16,
        key: Key,
        value: Option<Reading>,
        texts: Option<Arc<EventTexts>>,
    ) -> (TraceEvent, GroupStatus) {
        let labels = texts.as_ref().and_then(|texts| texts.labels.as_ref());
        let (group, status) = match &mut self.group_numbers {
            Some(numbers) => numbers.number(labels),
            None => (0, GroupStatus::Known),
        };
        let event = TraceEvent {
            time: self.now,
            letter,
            key: key.of_source(source),
            value: value.unwrap_or(Reading::None),
            is_lost: value.is_none(),
            clock: clock_of(source),
            group,
            texts,
        };
        (event, status)
    }

    /// Sends an event, and then any notices that follow from it. A `value` of `None` makes it count
    /// as lost.
    #[inline(always)]
    fn send_event(
        &mut self,
        source: usize,
        letter: u16,
        key: Key,
        value: Option<Reading>,
        texts: Option<Arc<EventTexts>>,
        sink: &mut impl TraceSink,
    ) {
        let (event, status) = self.make_event(source, letter, key, value, texts);
        let merged_key = event.key;
        let time = Time::from(self.now);
        self.lost_events = self.lost_events.saturating_add(event.is_lost.into());
        sink.send(TraceMessage::Event(event));
        if status == GroupStatus::NewAndLast {
            self.notify(TraceNotice::GroupsFull { keeps_rest: true }, sink);
        }
        if let SourceSet::Several(coverage) = &mut self.sources {
            if let Some(ties) = &mut self.ties {
                ties.add(source, self.now);
            }
            let answers = coverage.note_event(source, letter, merged_key, time);
            if !answers.is_empty() {
                self.notify(TraceNotice::MissingAnswers(answers), sink);
            }
        }
    }

    /// Sends an event that counts as lost. Those are rare, so they stay off the generic path.
    fn send_lost_event(
        &mut self,
        source: usize,
        letter: u16,
        key: Key,
        texts: Option<Arc<EventTexts>>,
        mut sink: &mut dyn TraceSink,
    ) {
        self.send_event(source, letter, key, None, texts, &mut sink);
    }

    /// Takes in an event that has arrived after the trace passed its time, and returns it as a lost
    /// event of the present. The event is not sent, so the caller must account for it in a gap.
    ///
    /// If the event is the first of its group, the run is told to create the group, so that the run
    /// has the same groups as were numbered here.
    #[cfg(feature = "cluster")]
    pub fn take_late_event(
        &mut self,
        source: usize,
        letter: u16,
        key: Key,
        texts: Option<Arc<EventTexts>>,
        sink: &mut dyn TraceSink,
    ) -> TraceEvent {
        let (event, status) = self.make_event(source, letter, key, None, texts);
        if status != GroupStatus::Known {
            let request = event.clone();
            let resolved = ResolvedRequest { request, pair: None, resolution: Resolution::Ended };
            sink.send(TraceMessage::Resolved(Box::new(resolved)));
        }
        if status == GroupStatus::NewAndLast {
            self.notify(TraceNotice::GroupsFull { keeps_rest: true }, sink);
        }
        event
    }

    /// Says that these `answers` may be missing here, unless there are none.
    pub fn send_missing_answers(&mut self, answers: Vec<MissingAnswers>, sink: &mut dyn TraceSink) {
        if !answers.is_empty() {
            self.notify(TraceNotice::MissingAnswers(answers), sink);
        }
    }

    /// Converts losses by name to a gap by letter, which has only the monitor's events.
    fn gap_of(&self, dated: &DatedLosses) -> OwnedGap {
        let missing = dated.losses.of(self.spec);
        #[cfg(feature = "cluster")]
        let missing = match self.sources {
            SourceSet::Live { lost_requests_settle: true } => {
                missing.into_iter().map(|missing| missing.settling()).collect()
            }
            _ => missing,
        };
        let keys = dated.losses.keys.clone();
        OwnedGap { total: dated.total, missing, keys, until: None, since: None }
    }

    /// Sends a gap that ends by the time `until`, unless it is empty. Returns an upper bound on the
    /// number of its events, and leaves it to the caller to add that to `lost_events`.
    pub fn send_gap(
        &mut self,
        gap: Arc<OwnedGap>,
        until: Option<Time>,
        sink: &mut dyn TraceSink,
    ) -> u64 {
        let total = gap.as_gap().total();
        if total > 0 {
            let notice = GapNotice { gap, until: until.map(|until| self.run_time(until)) };
            if !matches!(self.sources, SourceSet::One) {
                if self.adjacent_gaps.len() == MAX_ADJACENT_GAPS {
                    self.adjacent_gaps = vec![GapNotice::combined(&self.adjacent_gaps)];
                }
                self.adjacent_gaps.push(notice.clone());
            }
            self.notify(TraceNotice::Gap(notice), sink);
        }
        total
    }

    /// Says that the events of the adjacent gaps need not have come in the order of those gaps.
    #[cold]
    fn combine_adjacent_gaps(&mut self, sink: &mut dyn TraceSink) {
        if self.adjacent_gaps.len() > 1 {
            self.notify(TraceNotice::Gap(GapNotice::combined(&self.adjacent_gaps)), sink);
        }
        self.adjacent_gaps.clear();
    }

    /// Reports the losses of `source` once, and counts them. `since` is the earliest time on the
    /// run's clock at which their requests can have started, if that is before the present.
    pub fn report_losses(
        &mut self,
        source: usize,
        dated: &mut DatedLosses,
        since: Option<i64>,
        sink: &mut dyn TraceSink,
    ) {
        let kinds = || dated.losses.counts.keys();
        if kinds().any(|kind| kind.is_whole_call()) {
            self.unsettle_source(source);
        }
        // The merge changes the call keys of every source but the first, so the keys that such a
        // source has listed for single events of calls no longer match.
        if source > 0 && kinds().any(|kind| kind.keys == Keys::Call && kind.is_single_event()) {
            dated.losses.keys.add_all(None);
        }
        let gap = OwnedGap { since, ..self.gap_of(dated) };
        let count = self.send_gap(Arc::new(gap), dated.until, sink);
        self.lost_events = self.lost_events.saturating_add(count);
    }

    /// Reports the losses of `source` as [`report_losses`](Self::report_losses) does, and then
    /// again after each later record that they may lie beyond.
    pub fn open_gap(
        &mut self,
        source: usize,
        mut dated: DatedLosses,
        since: Option<i64>,
        sink: &mut dyn TraceSink,
    ) {
        self.report_losses(source, &mut dated, since, sink);

        debug_assert!(self.open_gaps.is_sorted_by(|left, right| left.source < right.source));
        match self.open_gaps.binary_search_by_key(&source, |open| open.source) {
            Ok(index) => {
                let OpenGap { losses: open, repeated, .. } = &mut self.open_gaps[index];
                open.until = later_end(open.until, dated.until);
                open.total = open.total.saturating_add(dated.total);
                open.overlaps_later_events |= dated.overlaps_later_events;
                open.losses.add_all(&dated.losses);
                *repeated = None;
            }
            Err(index) => {
                let has_other_sources = !matches!(self.sources, SourceSet::One);
                if dated.total > 0 && (dated.overlaps_later_events || has_other_sources) {
                    self.open_gaps.insert(index, OpenGap { source, losses: dated, repeated: None });
                }
            }
        }
    }

    /// Stops repeating the gap of `source`, unless it overlaps that source's later events.
    fn close_gap(&mut self, source: usize) {
        self.open_gaps.retain(|open| open.source != source || open.losses.overlaps_later_events);
    }

    /// Finishes with the gaps whose events all come before a record of `source` at this `time`.
    #[cold]
    fn end_gaps_before(&mut self, source: usize, time: Time, sink: &mut dyn TraceSink) {
        self.combine_adjacent_gaps(sink);
        self.close_gap(source);
        self.open_gaps.retain(|open| open.losses.until.is_none_or(|until| time <= until));
        self.send_settled(sink);
    }

    /// Reports the open gaps again, after a record.
    fn repeat_open_gaps(&mut self, sink: &mut dyn TraceSink) {
        let mut open_gaps = std::mem::take(&mut self.open_gaps);
        for OpenGap { losses, repeated, .. } in &mut open_gaps {
            let repeated = repeated.get_or_insert_with(|| {
                Arc::new(self.gap_of(losses).reported_as(GapReport::Repeated))
            });
            self.send_gap(repeated.clone(), losses.until, sink);
        }
        self.open_gaps = open_gaps;
    }

    /// Notes that `source` has lost calls which may not have ended. No `Settled` is sent until
    /// [`settle_source`](Self::settle_source) is called for it.
    pub fn unsettle_source(&mut self, source: usize) {
        if !self.unsettled_sources.contains(&source) {
            self.unsettled_sources.push(source);
        }
    }

    /// Notes that the lost calls of `source` had all ended by the time `until`.
    pub fn settle_source(&mut self, source: usize, until: Time, sink: &mut dyn TraceSink) {
        self.unsettled_sources.retain(|&other| other != source);
        self.settled_until = self.settled_until.max(Some(until));
        self.send_settled(sink);
    }

    /// Says that all lost calls have ended, if that is so for every source and no gap will be
    /// reported again.
    fn send_settled(&mut self, sink: &mut dyn TraceSink) {
        if self.unsettled_sources.is_empty()
            && self.open_gaps.is_empty()
            && self.adjacent_gaps.is_empty()
            && let Some(until) = self.settled_until.take()
        {
            self.notify(TraceNotice::Settled(self.run_time(until)), sink);
        }
    }

    /// Takes in the end of one source, while others go on.
    pub fn end_source(&mut self, source: usize, sink: &mut dyn TraceSink) {
        if let SourceSet::Several(coverage) = &mut self.sources {
            let answers = coverage.note_end(source);
            self.send_missing_answers(answers, sink);
            self.early_ends.push((source, self.now));
        }
        self.close_gap(source);
        self.send_settled(sink);
    }

    /// Ends the trace of `source_count` sources, whose clocks differ by up to `skew` nanoseconds.
    pub fn finish(&mut self, source_count: usize, skew: u64, sink: &mut dyn TraceSink) {
        self.combine_adjacent_gaps(sink);
        self.open_gaps.clear();
        self.send_settled(sink);
        let mut ends = vec![self.now; source_count];
        for &(source, end) in &self.early_ends {
            ends[source] = end;
        }
        let clocks = 0..source_count.min(ClockId::ANY.0.into());
        let readings = clocks.map(|source| final_reading(&ends, source, skew)).collect();
        self.notify(TraceNotice::End(readings), sink);
    }
}

/// Bounds on what the clock of `source` reads when the whole trace ends, given the stamp of each
/// source's end.
///
/// The trace ends with this source or with another, whichever is truly later. Another source's
/// stamp can be off from this clock by the skew in either direction.
fn final_reading(ends: &[u64], source: usize, skew: u64) -> Bounds<u64> {
    let own_end = ends[source];
    match ends[..source].iter().chain(&ends[source + 1..]).max() {
        Some(other_end) => Bounds {
            lower: own_end.max(other_end.saturating_sub(skew)),
            upper: own_end.max(other_end.saturating_add(skew)),
        },
        None => Bounds { lower: own_end, upper: own_end },
    }
}

/// The clock of the source with this number. Clocks wrap round before `ClockId::ANY`, which no
/// source has.
#[inline]
pub fn clock_of(source: usize) -> ClockId {
    ClockId((source % usize::from(ClockId::ANY.0)) as u16)
}
