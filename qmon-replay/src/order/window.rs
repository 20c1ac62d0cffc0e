//! Holds a file's latest records back, so that one which comes a little late can get ahead of them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::entry::SortEntry;
use crate::record::Record;

/// How many records a window holds back, and so by how many records a line may be late.
pub(super) const WINDOW_RECORDS: usize = 65_536;

/// A reorder buffer for records that are nearly sorted.
///
/// Most records come in order. They are queued in batches, and a whole batch can leave in constant
/// time. Only the late ones go into a min-heap, at a logarithmic cost each, and [`pop`](Self::pop)
/// merges the two. Every record in a window has a time.
#[derive(Debug, Default)]
pub(super) struct ReorderWindow {
    /// The records that came in order, in batches that are never empty, oldest first.
    sealed_batches: VecDeque<VecDeque<Record>>,
    /// How many records `sealed_batches` holds.
    sealed_len: usize,
    /// The batch to which records that come in order are added.
    pub(super) open_batch: VecDeque<Record>,
    /// The records that came after one with a later time.
    pub(super) late: BinaryHeap<Reverse<SortEntry>>,
}

impl ReorderWindow {
    /// How many records can leave. Those of the open batch cannot, until it is sealed.
    pub(super) fn len(&self) -> usize {
        self.sealed_len + self.late.len()
    }

    pub(super) fn oldest_batch_len(&self) -> usize {
        self.sealed_batches.front().map_or(0, VecDeque::len)
    }

    /// Closes the open batch, so that its records can leave.
    pub(super) fn seal(&mut self) {
        if !self.open_batch.is_empty() {
            self.sealed_len += self.open_batch.len();
            self.sealed_batches.push_back(std::mem::take(&mut self.open_batch));
        }
    }

    /// Moves the oldest batch to `records` as a whole, and returns whether it could. That takes an empty
    /// `records`, no late record that belongs within the batch, and at least `keep` records to remain.
    pub(super) fn release_batch(&mut self, records: &mut VecDeque<Record>, keep: usize) -> bool {
        debug_assert!(self.open_batch.is_empty(), "the open batch must have been sealed");
        let can_leave = |batch: &VecDeque<Record>| {
            let batch_end = batch.back().and_then(|record| record.time);
            self.len() - batch.len() >= keep
                && self.late.peek().is_none_or(|Reverse(late)| Some(late.time) >= batch_end)
        };
        if records.is_empty()
            && self.sealed_batches.front().is_some_and(can_leave)
            && let Some(batch) = self.sealed_batches.pop_front()
        {
            self.sealed_len -= batch.len();
            // The caller's empty buffer is reused for the next batch.
            self.open_batch = std::mem::replace(records, batch);
            return true;
        }
        false
    }

    /// Removes the earliest record. If a late record has the same time as one that came in order, the
    /// late one was further down the file, and so leaves second.
    pub(super) fn pop(&mut self) -> Option<Record> {
        let first_in_order = self.sealed_batches.front().and_then(VecDeque::front);
        if let Some(Reverse(late)) = self.late.peek()
            && first_in_order.is_none_or(|record| Some(late.time) < record.time)
        {
            return self.late.pop().map(|Reverse(late)| late.into());
        }
        let record = self.sealed_batches.front_mut()?.pop_front();
        debug_assert!(record.is_some(), "a sealed batch is never empty");
        self.sealed_len -= 1;
        if self.oldest_batch_len() == 0 {
            self.sealed_batches.pop_front();
        }
        record
    }
}
