//! The coming positions at which a `since` will hold, if its left side keeps holding.

use alloc::collections::VecDeque;

/// From one position to another, both included.
pub(super) type Interval = (u64, u64);
/// The end of an interval that has none.
pub(super) const FOREVER: u64 = u64::MAX;

/// Intervals in order of both their starts and their ends.
#[derive(Clone, Debug, Default)]
pub(super) struct Intervals {
    earlier: VecDeque<Interval>,
    /// Kept apart, so that a range whose intervals always merge never allocates.
    last: Option<Interval>,
}

impl Intervals {
    pub(super) fn is_empty(&self) -> bool {
        self.last.is_none()
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.earlier.clear();
        self.last = None;
    }

    /// The first interval that has not ended before `at`, dropping those that have.
    #[inline]
    pub(super) fn first(&mut self, at: u64) -> Option<Interval> {
        while self.earlier.front().is_some_and(|&(_, end)| end < at) {
            self.earlier.pop_front();
        }
        self.earlier.front().copied().or_else(|| {
            self.last.take_if(|(_, end)| *end < at);
            self.last
        })
    }

    /// Adds an interval, unless that would make more than `capacity`.
    #[inline]
    #[must_use]
    pub(super) fn add(&mut self, (start, end): Interval, capacity: u32) -> bool {
        match &mut self.last {
            None => self.last = Some((start, end)),
            Some(last) if start <= last.1.saturating_add(1) => {
                *last = (last.0.min(start), last.1.max(end))
            }
            Some(_) if self.earlier.len() + 1 >= capacity as usize => return false,
            Some(last) => self.earlier.push_back(core::mem::replace(last, (start, end))),
        }
        true
    }

    /// Moves the end of the last interval.
    pub(super) fn end_at(&mut self, end: u64) {
        self.last.iter_mut().for_each(|last| last.1 = end);
    }

    /// The same, but never back.
    pub(super) fn extend_to(&mut self, end: u64) {
        self.last.iter_mut().for_each(|last| last.1 = last.1.max(end));
    }

    /// Changes every interval in a way that keeps their order.
    pub(super) fn adjust(&mut self, change: impl FnMut(&mut Interval)) {
        self.earlier.iter_mut().chain(&mut self.last).for_each(change);
    }
}
