//! Holds the latest entries back, so that one which comes a little late can get ahead of them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::entry::Entry;

pub(super) const HELD: usize = 65_536;

#[derive(Debug, Default)]
pub(super) struct Window {
    /// Most come in order, and cost no more than a queue.
    punctual: VecDeque<Entry>,
    late: BinaryHeap<Reverse<Entry>>,
}

impl Window {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.punctual.len() + self.late.len()
    }

    #[inline]
    pub(super) fn push(&mut self, entry: Entry, is_late: bool) {
        if is_late { self.late.push(Reverse(entry)) } else { self.punctual.push_back(entry) }
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<Entry> {
        match self.late.peek() {
            Some(Reverse(late)) if self.punctual.front().is_none_or(|first| late < first) => {
                self.late.pop().map(|Reverse(late)| late)
            }
            _ => self.punctual.pop_front(),
        }
    }
}
