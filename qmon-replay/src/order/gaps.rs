//! Places the gaps for a log's broken lines among its sorted records.
//!
//! A broken line has no time to be sorted by. It is taken to be no further out of order than the
//! file's other lines have been. So its gap opens that much before the latest time above the line, and
//! lasts that much past the record below the line.

use std::collections::VecDeque;
use std::time::Duration;

use qmon_core::monitor::Monitor;
use qmon_core::monitor::mappers::LostOutside;
use qmon_runtime::site::losses::Losses;

use crate::record::{DatedLosses, Item, Record, Time};

/// Once this many gaps are waiting, the last of them grows to take in any further broken lines.
const MAX_PENDING_GAPS: usize = 1_024;

/// A gap's `until` if its events may have come at any time. It leaves room for arithmetic.
const END_OF_TIME: Time = Time::MAX / 2;

/// Why a broken line's events may lie outside the range of the file's times. A gap cannot express
/// that, so the verdicts that depend on those times are widened at the end of the replay.
///
/// The greater variant widens more, and takes precedence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outside {
    /// The line held a whole request, which may have taken longer than the file lasts.
    Request,
    /// The line came before the file's first time or after its last.
    Event,
}

impl Outside {
    /// Widens the verdicts at the time `now`, if a broken line may stand for events `outside` the
    /// times that its file has.
    pub(crate) fn widen<M: Monitor>(outside: Option<Outside>, verdicts: M, now: Duration) -> M {
        match outside.filter(|_| M::__spec().is_timed()) {
            Some(Outside::Event) => verdicts.__map(&mut LostOutside::Event),
            Some(Outside::Request) => verdicts.__map(&mut LostOutside::Request(now)),
            None => verdicts,
        }
    }
}

/// Where in the trace the events of a broken line may belong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GapPlacement {
    /// They belong near their line, as in a log with a row for each event.
    NearItsLine,
    /// They may have come at any time, but their order among the other events does not matter. One
    /// gap at the start of the trace covers them.
    AnyTime,
    /// They may have come between any two events, so the gap is repeated after each.
    BetweenAnyEvents,
}

/// A record's place in the sorted output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct OutputPosition {
    pub(super) time: Time,
    /// How many records come before this one.
    pub(super) index: u64,
}

/// One or more broken lines whose gap has not been released yet.
#[derive(Debug)]
struct PendingGap {
    /// Where the gap would open if the file were in order: at the latest time above the line, and
    /// after as many records as came before the line. `None` if it opens at the start of the trace.
    opens_at: Option<OutputPosition>,
    /// The latest time once the record below the line had come, or `None` until that record comes.
    closes_at: Option<Time>,
    lost: DatedLosses,
}

impl PendingGap {
    /// Whether the gap must be released before the record at `next`.
    fn is_due_before(&self, next: OutputPosition, max_lateness: Time) -> bool {
        let Some(OutputPosition { time, index }) = self.opens_at else { return true };
        // Once any record has been late, a record's index in the output is not its index in the file.
        let index = if max_lateness > 0 { 0 } else { index };
        OutputPosition { time: time - max_lateness, index } <= next
    }
}

/// A bounded queue of the gaps that wait for the records before them to be released.
#[derive(Debug, Default)]
pub(super) struct PendingGaps {
    queue: VecDeque<PendingGap>,
    /// The widest way in which a released gap may lie outside the file's times, if any may.
    pub(super) outside: Option<Outside>,
}

impl PendingGaps {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// Adds a broken line that held up to `total` events. `line_position` is the latest time and the
    /// number of records so far, or `None` if there has been no time.
    pub(super) fn push(
        &mut self,
        line_position: Option<OutputPosition>,
        total: u64,
        losses: Losses,
        placement: GapPlacement,
    ) {
        let is_full = self.queue.len() >= MAX_PENDING_GAPS;
        let is_anywhere = placement != GapPlacement::NearItsLine;
        if let Some(last) = self.queue.back_mut()
            && (is_anywhere || is_full || last.closes_at.is_none())
        {
            // A gap that is reopened has records within it, and its events may lie between those.
            if !is_anywhere && last.closes_at.take().is_some() {
                last.lost.overlaps_later_events = true;
            }
            last.lost.total = last.lost.total.saturating_add(total);
            last.lost.losses.add_all(&losses);
            return;
        }
        let lost = DatedLosses {
            total,
            losses,
            until: is_anywhere.then_some(END_OF_TIME),
            overlaps_later_events: placement == GapPlacement::BetweenAnyEvents,
            inherits_keys: false,
        };
        let opens_at = if is_anywhere { None } else { line_position };
        self.queue.push_back(PendingGap { opens_at, closes_at: None, lost });
        debug_assert!(self.queue.len() <= MAX_PENDING_GAPS);
    }

    /// Closes the last gap if it is still open, since a record has followed its line. `latest` is the
    /// latest time of any record so far.
    pub(super) fn close_last(&mut self, latest: Time) {
        if let Some(last) = self.queue.back_mut() {
            last.closes_at.get_or_insert(latest);
        }
    }

    /// Appends to `records` the gaps that come before the record at `next`, or every gap if `next` is
    /// `None`. `max_lateness` is the most that any record of the file has been late.
    pub(super) fn release(
        &mut self,
        next: Option<OutputPosition>,
        max_lateness: Time,
        records: &mut VecDeque<Record>,
    ) {
        let is_due =
            |gap: &PendingGap| next.is_none_or(|next| gap.is_due_before(next, max_lateness));
        while self.queue.front().is_some_and(is_due)
            && let Some(PendingGap { opens_at, closes_at, mut lost }) = self.queue.pop_front()
        {
            let is_anywhere = lost.until.is_some();
            if is_anywhere {
                self.outside = self.outside.max(Some(Outside::Request));
            } else {
                lost.overlaps_later_events |= max_lateness > 0;
                lost.until = closes_at.map(|time| time + max_lateness);
                if opens_at.is_none() || closes_at.is_none() {
                    self.outside = Some(Outside::Event);
                }
            }
            // A gap's end is given on the run's clock, so a tick must start that clock first.
            if opens_at.is_none()
                && let Some(next) = next
            {
                records.push_back(Record::new(Some(next.time), Item::Tick));
            }
            records.push_back(Record::new(None, Item::Gap(Box::new(lost))));
        }
    }
}
