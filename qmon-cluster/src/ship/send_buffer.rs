//! The lines that the collector has not acknowledged, and a summary of those that it has.
//!
//! The lines are kept so that they can be sent again on a new connection. The summary is for a
//! collector that has restarted, and so has lost the lines that it once acknowledged. It is the
//! kind of backlog that the recorder keeps for a slow disk: a gap with exact counts, and the
//! entries of the calls that are still in flight.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::SystemTime;

use qmon_replay::recorder::Recorded;
use qmon_replay::recorder::backlog::Backlog;
use qmon_replay::recorder::line::Line;
use qmon_runtime::site::losses::{Catalogue, Losses};

/// The buffer takes no further batch once it has this many lines, or this many bytes of labels.
const MAX_LINES: usize = 1 << 16;
const MAX_LABEL_BYTES: usize = 8 << 20;

/// A retransmission queue of a recording's lines, which the collector acknowledges by their count.
#[derive(Default)]
pub(super) struct SendBuffer {
    /// The lines that have not been acknowledged, whether they have been sent or not.
    lines: VecDeque<Line>,
    /// The bytes of the labels that `lines` keeps alive.
    label_bytes: usize,
    /// The number of lines that the collector has before the first of `lines`.
    acknowledged: u64,
    summary: AcknowledgedSummary,
    catalogue: Catalogue,
    /// The time in the recording's header, once that has been added.
    started: Option<SystemTime>,
    /// The totals of all lines that have been added.
    totals: Recorded,
    /// Whether the recording's last line has been added.
    has_end: bool,
}

/// What a restarted collector must be told of the lines that were acknowledged before. Times are in
/// nanoseconds since the recording's start.
#[derive(Default)]
struct AcknowledgedSummary {
    backlog: Backlog,
    /// The losses of the last gap. Gaps in a row can share their losses, which must count only
    /// once.
    last_losses: Option<Arc<Losses>>,
    /// The time of the last line that had one.
    time: u64,
    /// The latest end of any gap.
    gaps_until: u64,
    /// Whether a gap has come since the last `Line::Settled`, so that lost calls may be running.
    is_unsettled: bool,
}

impl AcknowledgedSummary {
    fn add(&mut self, line: Line, catalogue: &mut Catalogue) {
        match line {
            Line::Start(_) | Line::End { .. } => {}
            Line::Event(message, labels) => {
                self.time = message.time;
                self.backlog.event((message, labels), catalogue);
            }
            Line::Gap { lost, until, losses } => {
                let previous = self.last_losses.replace(losses.clone());
                let is_repeated = previous.is_some_and(|previous| Arc::ptr_eq(&previous, &losses));
                self.backlog.gap(lost, (!is_repeated).then_some(&losses));
                self.gaps_until = self.gaps_until.max(until);
                self.is_unsettled = true;
            }
            Line::Settled(_) => self.is_unsettled = false,
            Line::Time(time) => self.time = time,
        }
    }

    /// Writes the summary as the first lines of a recording that has `started` at this time.
    fn into_lines(self, started: SystemTime, catalogue: &Catalogue) -> VecDeque<Line> {
        let until = self.gaps_until.max(self.time);
        let mut lines = VecDeque::from([Line::Start(started)]);
        self.backlog.write(catalogue, until, &mut lines);
        if !self.is_unsettled {
            lines.push_back(Line::Settled(until));
        }
        lines.push_back(Line::Time(self.time));
        lines
    }
}

impl SendBuffer {
    /// The lines that have not been acknowledged, oldest first.
    pub(super) fn lines(&self) -> &VecDeque<Line> {
        &self.lines
    }

    /// The totals of the whole recording so far.
    pub(super) fn totals(&self) -> Recorded {
        self.totals
    }

    /// Whether another batch may be added.
    pub(super) fn has_room(&self) -> bool {
        self.lines.len() < MAX_LINES && self.label_bytes < MAX_LABEL_BYTES
    }

    /// Whether the recording has ended, and the collector has acknowledged all of it.
    pub(super) fn is_delivered(&self) -> bool {
        self.has_end && self.lines.is_empty()
    }

    /// Appends the recording's next lines.
    pub(super) fn add(&mut self, batch: Vec<Line>) {
        for line in batch {
            match line {
                Line::Start(started) => self.started = Some(started),
                Line::End { .. } => self.has_end = true,
                _ => {}
            }
            line.count(&mut self.totals);
            self.label_bytes += line.weight();
            self.lines.push_back(line);
        }
    }

    /// Takes in that the collector has `total` lines, and moves the newly acknowledged ones to the
    /// summary. Returns how many those are, or `None` if the collector cannot have that many.
    pub(super) fn acknowledge(&mut self, total: u64) -> Option<usize> {
        let count = usize::try_from(total.checked_sub(self.acknowledged)?).ok()?;
        if count > self.lines.len() {
            return None;
        }
        for line in self.lines.drain(..count) {
            self.label_bytes -= line.weight();
            self.summary.add(line, &mut self.catalogue);
        }
        debug_assert!(self.label_bytes == 0 || !self.lines.is_empty());
        self.acknowledged = total;
        Some(count)
    }

    /// Starts again for a collector that has no lines. If any were acknowledged, a new header and
    /// their summary go in front of the others.
    pub(super) fn rewind(&mut self) {
        let was_any_acknowledged = std::mem::take(&mut self.acknowledged) > 0;
        if let Some(started) = self.started
            && was_any_acknowledged
        {
            let mut lines = std::mem::take(&mut self.summary).into_lines(started, &self.catalogue);
            self.label_bytes += lines.iter().map(Line::weight).sum::<usize>();
            lines.append(&mut self.lines);
            self.lines = lines;
        }
    }
}
