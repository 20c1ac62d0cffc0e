//! The k-way merge that puts the records of several sources in the order of their times.
//!
//! A replay, a collector of recordings and a live collector all use it. They differ in where a
//! source's records come from and in what is done with each, and they say both in one closure.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use crate::record::{Record, Time};

/// A k-way merge over a binary heap of each source's next time. A record costs O(log k).
///
/// Each source must yield its records in the order of their times. Where times are equal, the
/// source with the lower number goes first, so the order does not depend on how the records were
/// read.
pub struct Interleaver {
    /// The time of the next record of each source that has one, and the source's number.
    heap: BinaryHeap<Reverse<(Time, usize)>>,
}

/// Names the record that comes next: the first one of `source`.
#[derive(Clone, Copy, Debug)]
pub struct Earliest {
    /// The number of the source.
    pub source: usize,
    /// The record's time, or `Time::MIN` if it has none.
    pub time: Time,
    /// Whether any other source has a record left.
    pub has_other_sources: bool,
}

/// What a source has after the record that was just taken from it.
#[derive(Clone, Copy, Debug)]
pub enum SourceState {
    /// The source has a further record, which is ordered by this time.
    Ready(Time),
    /// The source has no further record that matters here, so the merge goes on with the others.
    Exhausted,
    /// The source's next record is not known yet. The merge must stop, since that record could be
    /// the earliest.
    Pending,
}

impl SourceState {
    /// The state of a source whose next record is `next`, where `None` means that it is exhausted.
    #[inline]
    pub fn of(next: Option<&Record>) -> SourceState {
        next.map_or(SourceState::Exhausted, |record| SourceState::Ready(sort_time(record)))
    }
}

/// Where [`Interleaver::run`] stops although records are left. The default has no limit.
#[derive(Clone, Copy, Debug, Default)]
pub struct InterleaveLimits {
    /// At most this many records are taken.
    pub records: Option<usize>,
    /// No record with a later time is taken.
    pub time: Option<Time>,
}

/// A record with no time sorts first, so that it comes straight after the one before it.
#[inline]
fn sort_time(record: &Record) -> Time {
    record.time.unwrap_or(Time::MIN)
}

impl Interleaver {
    /// Starts from each source's number and first record. A source with no record takes no part.
    pub fn new<'a>(sources: impl Iterator<Item = (usize, Option<&'a Record>)>) -> Interleaver {
        let entries =
            sources.filter_map(|(source, first)| Some(Reverse((sort_time(first?), source))));
        Interleaver { heap: entries.collect() }
    }

    /// Whether no source has a record.
    pub fn is_empty(&self) -> bool {
        self.heap.is_empty()
    }

    /// Calls `take` for each record in order, and returns how many records that were.
    ///
    /// `take` must remove the record from its source, deal with it, and say what the source has
    /// next. The merge stops at the `limits`, at a source that is pending, or when all are
    /// exhausted.
    ///
    /// # Errors
    ///
    /// The first error that `take` returns.
    #[inline]
    pub fn run<E>(
        mut self,
        limits: InterleaveLimits,
        mut take: impl FnMut(Earliest) -> Result<SourceState, E>,
    ) -> Result<usize, E> {
        let mut taken = 0;
        while limits.records.is_none_or(|limit| taken < limit) {
            let has_other_sources = self.heap.len() > 1;
            let Some(mut top) = self.heap.peek_mut() else { break };
            let Reverse((time, source)) = *top;
            if limits.time.is_some_and(|limit| time > limit) {
                break;
            }
            taken += 1;
            match take(Earliest { source, time, has_other_sources })? {
                SourceState::Ready(next_time) => top.0.0 = next_time,
                SourceState::Exhausted => _ = PeekMut::pop(top),
                SourceState::Pending => break,
            }
        }
        Ok(taken)
    }
}
