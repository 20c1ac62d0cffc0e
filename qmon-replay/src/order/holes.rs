//! Where the events of broken lines may belong.
//!
//! Such a line has no time to go by. It is taken to be no further out of order than the file's
//! other lines, so its gap opens that much before the line above, and lasts that much past the line
//! below.

use std::collections::VecDeque;

use qmon_runtime::site::losses::Losses;

use crate::record::{DatedLosses, Item, Record, Time};

/// Past this many, a hole grows to take in the next.
const MOST_HOLES: usize = 1_024;

/// Where the events of a broken line may lie outside the times that the file has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outside {
    /// It was a whole request, which may have taken longer than the file lasts.
    Request,
    /// It came before the first time or after the last.
    Event,
}

/// Where lost events belong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// About where their line is.
    Here,
    /// At any time, and their order among the others does not matter.
    AnyTime,
    /// Between any two events.
    AnyStep,
}

#[derive(Debug)]
struct Hole {
    /// The latest time before it, and the number of the entry after it.
    after: (Option<Time>, u64),
    /// The latest time once that entry had come.
    next: Option<Time>,
    lost: DatedLosses,
}

#[derive(Debug, Default)]
pub(super) struct Holes {
    queue: VecDeque<Hole>,
    pub(super) outside: Option<Outside>,
}

impl Holes {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub(super) fn add(
        &mut self,
        after: (Option<Time>, u64),
        total: u64,
        losses: Losses,
        place: Place,
    ) {
        let (is_full, is_anywhere) = (self.queue.len() >= MOST_HOLES, place != Place::Here);
        match self.queue.back_mut() {
            Some(last) if is_anywhere || is_full || last.next.is_none() => {
                last.lost.overlaps_later_events |= !is_anywhere && last.next.take().is_some();
                last.lost.total = last.lost.total.saturating_add(total);
                last.lost.losses.add_all(&losses);
            }
            _ => {
                let until = is_anywhere.then_some(Time::MAX / 2);
                let lost = DatedLosses {
                    total,
                    losses,
                    until,
                    overlaps_later_events: place == Place::AnyStep,
                    inherits_keys: false,
                };
                let after = if is_anywhere { (None, 0) } else { after };
                self.queue.push_back(Hole { after, next: None, lost });
            }
        }
    }

    pub(super) fn follow(&mut self, latest: Time) {
        if let Some(last) = self.queue.back_mut() {
            last.next.get_or_insert(latest);
        }
    }

    /// Adds the gaps that come before the entry with this time and number, or else all of them.
    /// `disorder` is how late a line has been.
    pub(super) fn release(
        &mut self,
        before: Option<(Time, u64)>,
        disorder: Time,
        records: &mut VecDeque<Record>,
    ) {
        let is_due = |Hole { after: (time, number), .. }: &Hole| match time.zip(before) {
            Some((time, before)) => {
                (time - disorder, if disorder > 0 { 0 } else { *number }) <= before
            }
            None => true,
        };
        while self.queue.front().is_some_and(is_due)
            && let Some(Hole { after: (after, _), next, mut lost }) = self.queue.pop_front()
        {
            if lost.until.is_some() {
                self.outside = self.outside.max(Some(Outside::Request));
            } else {
                lost.overlaps_later_events |= disorder > 0;
                lost.until = next.map(|next| next + disorder);
                self.outside =
                    self.outside.max(after.and(next).is_none().then_some(Outside::Event));
            }
            // A gap's end is told on the run's clock, which must have started.
            let start = before.filter(|_| after.is_none()).map(|(time, _)| time);
            records.extend(start.map(|time| Record::new(Some(time), Item::Tick)));
            records.push_back(Record::new(None, Item::Gap(Box::new(lost))));
        }
    }
}
