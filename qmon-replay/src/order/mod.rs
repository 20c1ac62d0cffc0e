//! Puts the records of a log in the order of their times.
//!
//! A log's lines are often a little out of order, since several threads write them. The log's reader
//! pushes each record into a [`Reorderer`], and asks it now and then to release those that need wait
//! no longer. By default the records pass through a bounded `window`, so that the replay streams. If
//! the file may be in any order, they go through an external `sort`, and none leaves before the end.
//! A broken line has no time, so `gaps` decides where its gap goes.
//!
//! A recording is in order already, and does not come through here.

mod entry;
mod gaps;
mod sort;
mod window;

use std::cmp::{Ordering, Reverse};
use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use entry::{SortEntry, TieBreaker};
pub(crate) use gaps::{GapPlacement, Outside};
use gaps::{OutputPosition, PendingGaps};
use qmon_runtime::site::losses::Losses;
use sort::{ExternalSorter, RUN_ENTRIES};
use window::{ReorderWindow, WINDOW_RECORDS};

use crate::fault::shown;
use crate::record::{EventTexts, Item, Record, Time};

/// The budget for the labels and key texts of the records that wait in memory. A window releases
/// records early to get down to half of this, which leaves the other half for the next batch.
const MAX_TEXT_BYTES: usize = 16 << 20;
/// After the end of the file, at most this many records are released at a time.
const RELEASE_BATCH: usize = 8_192;

/// The size of a record's labels and of its key's text.
#[inline]
fn text_bytes(texts: &Option<Arc<EventTexts>>) -> usize {
    texts.as_deref().map_or(0, |EventTexts { labels, key }| {
        labels.as_ref().map_or(0, |labels| labels.bytes().len())
            + key.as_ref().map_or(0, |key| key.len())
    })
}

/// How records are put in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReorderMethod {
    /// The records stream through a window, which mends only a bounded disorder.
    Window,
    /// The whole file is sorted before any record leaves.
    FullSort,
}

/// What a replay depends on, which decides whether disorder that cannot be mended is an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OrderRequirement {
    /// The replay needs neither the order of the events nor their times.
    None,
    /// The replay needs the order of the events, but not their times.
    Sequence,
    /// The replay needs the times too, so their range must fit the run's clock.
    Times,
}

/// Where the records wait, for each [`ReorderMethod`].
#[derive(Debug)]
enum ReorderBuffer {
    Window(ReorderWindow),
    Sorter(ExternalSorter),
}

/// The times of the records that have been pushed.
#[derive(Clone, Copy, Debug)]
struct SeenTimes {
    earliest: Time,
    latest: Time,
    /// The time of the record that was pushed last.
    previous: Time,
}

/// How often a record's time has been less than, equal to and greater than that of the record before.
#[derive(Debug, Default)]
struct TimeTrend([u64; 3]);

impl TimeTrend {
    #[inline(always)]
    fn index(ordering: Ordering) -> usize {
        (ordering as isize + 1) as usize
    }

    #[inline(always)]
    fn add(&mut self, ordering: Ordering) {
        self.0[Self::index(ordering)] += 1;
    }

    fn count(&self, ordering: Ordering) -> u64 {
        self.0[Self::index(ordering)]
    }
}

/// How far out of order a file has been. A record is *late* if it comes after one with a later time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Disorder {
    pub(crate) late_records: u64,
    /// The most by which a record's time has been behind the latest time, in nanoseconds.
    pub(crate) max_lateness: Time,
}

/// Takes the events, ticks and broken lines of one log in the file's order, and releases them as
/// records whose times never fall. The sort is stable, and its memory is bounded.
#[derive(Debug)]
pub(crate) struct Reorderer {
    buffer: ReorderBuffer,
    /// The size of the labels and key texts that `buffer` holds in memory.
    buffered_text_bytes: usize,
    requirement: OrderRequirement,
    /// The records that came before any time did. They need no sorting, and leave first.
    untimed: VecDeque<Record>,
    untimed_text_bytes: usize,
    gaps: PendingGaps,
    /// How many records have entered `buffer`.
    pushed: u64,
    /// How many records have left `buffer`.
    released: u64,
    /// The time of the last record that has left. No record can be put before it any more.
    watermark: Time,
    /// `None` until a record has had a time.
    times: Option<SeenTimes>,
    /// While this is set, a pushed record goes after all others of its time for which it was not set.
    /// Only a full sort heeds it.
    pub(crate) defers_ties: bool,
    trend: TimeTrend,
    disorder: Disorder,
}

impl Reorderer {
    pub(crate) fn new(method: ReorderMethod, requirement: OrderRequirement) -> Reorderer {
        Reorderer {
            buffer: match method {
                ReorderMethod::Window => ReorderBuffer::Window(ReorderWindow::default()),
                ReorderMethod::FullSort => ReorderBuffer::Sorter(ExternalSorter::default()),
            },
            buffered_text_bytes: 0,
            requirement,
            untimed: VecDeque::new(),
            untimed_text_bytes: 0,
            gaps: PendingGaps::default(),
            pushed: 0,
            released: 0,
            watermark: Time::MIN,
            times: None,
            defers_ties: false,
            trend: TimeTrend::default(),
            disorder: Disorder::default(),
        }
    }

    /// Takes in the file's next event or tick. A record with no time gets that of the record before.
    ///
    /// It is an error if the record is too late to be put in order, or if it stretches the trace beyond
    /// the run's clock, but only where the [`OrderRequirement`] says that this matters.
    #[inline(always)]
    pub(crate) fn push(&mut self, record: Record) -> Result<(), String> {
        let Some(mut time) = record.time.or(self.times.map(|times| times.previous)) else {
            self.gaps.release(None, 0, &mut self.untimed);
            self.untimed_text_bytes += text_bytes(&record.texts);
            self.untimed.push_back(record);
            return Ok(());
        };
        let seen = self.times.unwrap_or(SeenTimes { earliest: time, latest: time, previous: time });
        self.trend.add(time.cmp(&seen.previous));
        let is_late = time < seen.latest;
        if is_late {
            time = self.admit_late(time, seen.latest)?;
        }
        let earliest = seen.earliest.min(time);
        let latest = seen.latest.max(time);
        if latest - earliest > u64::MAX.into() && self.requirement == OrderRequirement::Times {
            return Err("the trace spans more than 584 years; are its times in another unit? See `Replay::time_unit`".into());
        }
        self.times = Some(SeenTimes { earliest, latest, previous: time });
        if !self.gaps.is_empty() {
            self.gaps.close_last(latest);
        }

        let Record { item, texts, .. } = record;
        let tie_breaker = TieBreaker::new(self.pushed);
        self.pushed += 1;
        self.buffered_text_bytes += text_bytes(&texts);
        match &mut self.buffer {
            ReorderBuffer::Window(window) if is_late => {
                window.late.push(Reverse(SortEntry { time, tie_breaker, item, texts }));
            }
            ReorderBuffer::Window(window) => {
                window.open_batch.push_back(Record { time: Some(time), item, texts });
            }
            ReorderBuffer::Sorter(sorter) => {
                let tie_breaker = tie_breaker.deferred_if(self.defers_ties);
                sorter.push(SortEntry { time, tie_breaker, item, texts });
            }
        }
        Ok(())
    }

    /// Counts a late record, and returns the time at which to sort it. That is its own time, unless it
    /// is behind the watermark in a replay that needs no order.
    fn admit_late(&mut self, time: Time, latest: Time) -> Result<Time, String> {
        let lateness = latest - time;
        if time < self.watermark && self.requirement != OrderRequirement::None {
            return Err(format!(
                "the time runs backwards, by {}, which is too far to mend as the file is read; use `Replay::sort`",
                shown(lateness)
            ));
        }
        self.disorder.late_records += 1;
        self.disorder.max_lateness = self.disorder.max_lateness.max(lateness);
        Ok(time.max(self.watermark))
    }

    /// Takes in the time of a line that has no event for the monitor. Such a line is never an error,
    /// so a time that cannot be put in order is dropped.
    pub(crate) fn push_tick(&mut self, time: Time) {
        if time >= self.watermark {
            let _ = self.push(Record::new(Some(time), Item::Tick));
        }
    }

    /// Takes in a broken line, which held up to `total` events of the kinds that `losses` lists.
    pub(crate) fn push_gap(&mut self, total: u64, losses: Losses, placement: GapPlacement) {
        let position =
            self.times.map(|times| OutputPosition { time: times.latest, index: self.pushed });
        self.gaps.push(position, total, losses, placement);
    }

    /// Whether the waiting labels and key texts take so much memory that the caller should
    /// [`release`](Self::release) before it pushes more.
    #[inline]
    pub(crate) fn is_over_budget(&self) -> bool {
        self.buffered_text_bytes + self.untimed_text_bytes > MAX_TEXT_BYTES
    }

    /// Appends to `records` some of the records and gaps that need wait no longer, which may be none.
    /// A full sort uses the call to write a run to the disk, if one is due.
    ///
    /// The result is false once the file has ended and everything has been released.
    pub(crate) fn release(
        &mut self,
        records: &mut VecDeque<Record>,
        has_file_ended: bool,
    ) -> io::Result<bool> {
        if !self.untimed.is_empty() {
            records.append(&mut self.untimed);
            self.untimed_text_bytes = 0;
        }
        if let ReorderBuffer::Window(window) = &mut self.buffer {
            window.seal();
            // The fast path releases one whole batch for each that comes. That is too little if the
            // new batches are larger than the old ones, so a window that has grown takes the slow path.
            if self.gaps.is_empty()
                && self.buffered_text_bytes <= MAX_TEXT_BYTES / 2
                && window.len() <= 2 * WINDOW_RECORDS
            {
                let keep = if has_file_ended { 0 } else { WINDOW_RECORDS };
                if window.release_batch(records, keep) {
                    self.count_released_batch(records);
                    return Ok(true);
                }
                if !has_file_ended && window.len() < WINDOW_RECORDS + window.oldest_batch_len() {
                    return Ok(true);
                }
            }
        }

        let mut quota = if has_file_ended { RELEASE_BATCH } else { usize::MAX };
        while quota > 0 {
            let record = match &mut self.buffer {
                ReorderBuffer::Window(window)
                    if has_file_ended
                        || window.len() > WINDOW_RECORDS
                        || self.buffered_text_bytes > MAX_TEXT_BYTES / 2 =>
                {
                    window.pop()
                }
                ReorderBuffer::Sorter(sorter) if has_file_ended => sorter.pop()?.map(Record::from),
                ReorderBuffer::Sorter(sorter)
                    if sorter.in_memory_len() >= RUN_ENTRIES
                        || self.buffered_text_bytes > MAX_TEXT_BYTES =>
                {
                    self.buffered_text_bytes = 0;
                    sorter.write_run()?;
                    return Ok(true);
                }
                _ => return Ok(true),
            };
            let Some(record) = record else { break };
            let time = record.time.unwrap_or(self.watermark);
            debug_assert!(time >= self.watermark, "records leave in the order of their times");
            let bytes = text_bytes(&record.texts);
            if !self.gaps.is_empty() {
                let position = OutputPosition { time, index: self.released };
                self.gaps.release(Some(position), self.disorder.max_lateness, records);
            }
            self.watermark = time;
            self.released += 1;
            // A record that comes back from the disk is no longer in the count, so this saturates.
            self.buffered_text_bytes = self.buffered_text_bytes.saturating_sub(bytes);
            // A record with long texts uses more of the quota, so that a batch keeps to the budget.
            quota = quota.saturating_sub(1 + bytes / (MAX_TEXT_BYTES / RELEASE_BATCH));
            records.push_back(record);
        }
        let is_drained = has_file_ended && quota > 0;
        if is_drained {
            self.gaps.release(None, self.disorder.max_lateness, records);
        }
        Ok(!is_drained)
    }

    /// Updates the watermark and the counts for a batch that has left the window as a whole.
    fn count_released_batch(&mut self, batch: &VecDeque<Record>) {
        self.watermark = batch.back().and_then(|last| last.time).unwrap_or(self.watermark);
        self.released += batch.len() as u64;
        if self.buffered_text_bytes > 0 {
            self.buffered_text_bytes -=
                batch.iter().map(|record| text_bytes(&record.texts)).sum::<usize>();
        }
    }

    /// Refuses a file that has its newest line first and has equal times, since the stable sort would
    /// leave the lines of each time backwards. Call this at the end of the file.
    pub(crate) fn check_not_reversed(&self) -> Result<(), String> {
        let is_reversed =
            self.trend.count(Ordering::Less) >= 2 && self.trend.count(Ordering::Greater) == 0;
        // The first record is compared with itself, so it counts as one tie.
        let has_ties = self.trend.count(Ordering::Equal) >= 2;
        if is_reversed && has_ties && self.requirement != OrderRequirement::None {
            return Err(
                "its newest line is first, so lines with equal times would be taken backwards; reverse it".into(),
            );
        }
        Ok(())
    }

    /// The earliest time so far, or `None` if no record has had a time.
    pub(crate) fn earliest(&self) -> Option<Time> {
        self.times.map(|times| times.earliest)
    }

    /// The nanoseconds from the earliest time to the latest, or `None` if no record has had a time.
    pub(crate) fn span(&self) -> Option<Time> {
        self.times.map(|times| times.latest - times.earliest)
    }

    pub(crate) fn disorder(&self) -> Disorder {
        self.disorder
    }

    /// Why the events of a released gap may lie outside the file's times, if any may.
    pub(crate) fn outside(&self) -> Option<Outside> {
        self.gaps.outside
    }
}
