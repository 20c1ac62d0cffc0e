//! Holds the latest records back, so that one which comes a little late can get ahead of them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::entry::Entry;
use crate::record::Record;

pub(super) const HELD: usize = 65_536;

#[derive(Debug, Default)]
pub(super) struct Window {
    /// Those that came in order, as most do. They stay in batches, which can leave whole.
    batches: VecDeque<VecDeque<Record>>,
    /// The batch that is being filled.
    pub(super) newest: VecDeque<Record>,
    /// How many are in `batches`.
    sealed: usize,
    pub(super) late: BinaryHeap<Reverse<Entry>>,
}

impl Window {
    pub(super) fn len(&self) -> usize {
        self.sealed + self.late.len()
    }

    /// Ends a batch, which it must before any of that can leave.
    pub(super) fn seal(&mut self) {
        if !self.newest.is_empty() {
            self.sealed += self.newest.len();
            self.batches.push_back(std::mem::take(&mut self.newest));
        }
    }

    /// Moves the oldest batch to `records` if that is empty, nothing late belongs in the batch, and at
    /// least `kept` records stay.
    pub(super) fn swap_batch(&mut self, records: &mut VecDeque<Record>, kept: usize) -> bool {
        let is_free = |batch: &VecDeque<Record>| {
            let last = batch.back().and_then(|record| record.time);
            self.len() - batch.len() >= kept
                && self.late.peek().is_none_or(|late| Some(late.0.time) >= last)
        };
        let is_due = records.is_empty() && self.batches.front().is_some_and(is_free);
        if is_due && let Some(batch) = self.batches.pop_front() {
            self.sealed -= batch.len();
            self.newest = std::mem::replace(records, batch);
        }
        is_due
    }

    /// The size of the oldest batch.
    pub(super) fn oldest(&self) -> usize {
        self.batches.front().map_or(0, VecDeque::len)
    }

    /// Of two with one time, the late one came second.
    pub(super) fn pop(&mut self) -> Option<Record> {
        let first = self.batches.front().and_then(VecDeque::front);
        if self.late.peek().is_some_and(|late| first.is_none_or(|it| Some(late.0.time) < it.time)) {
            return self.late.pop().map(|Reverse(late)| late.into());
        }
        let record = self.batches.front_mut()?.pop_front();
        self.sealed -= 1;
        if self.oldest() == 0 {
            self.batches.pop_front();
        }
        record
    }
}
