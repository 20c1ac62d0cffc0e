//! The validity intervals of a `since` whose values are truths.

use alloc::collections::VecDeque;

use super::since::{Interval, SinceValue, ValidityIntervals};

/// The coming positions at which a `since` holds, as a queue of intervals that is sorted by both their
/// starts and their ends.
///
/// Every interval has the value true. A new interval that touches the last one is merged with it, so
/// a range that starts at 0 or has no end needs only one. A step takes amortised O(1).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TruthIntervals {
    /// The newest interval, which is `None` only if there is no other. It is kept out of the queue so
    /// that a range whose intervals always merge never allocates.
    last: Option<Interval>,
    /// The other intervals, oldest first.
    earlier: VecDeque<Interval>,
}

impl SinceValue for bool {
    type Intervals = TruthIntervals;
}

impl TruthIntervals {
    /// Drops the intervals that end before `position`, and returns the first that is left.
    #[inline]
    fn first_from(&mut self, position: u64) -> Option<Interval> {
        while self.earlier.front().is_some_and(|first| first.end < position) {
            self.earlier.pop_front();
        }
        self.earlier.front().copied().or_else(|| {
            self.last.take_if(|last| last.end < position);
            self.last
        })
    }
}

impl ValidityIntervals<bool> for TruthIntervals {
    fn is_empty(&self) -> bool {
        debug_assert!(self.last.is_some() || self.earlier.is_empty(), "the last is dropped last");
        self.last.is_none()
    }

    #[inline]
    fn cap(&mut self, limit: bool) {
        if !limit {
            self.earlier.clear();
            self.last = None;
        }
    }

    #[inline]
    fn value_at(&mut self, position: u64) -> bool {
        self.value_within(Interval { start: position, end: position })
    }

    fn value_throughout(&mut self, positions: Interval) -> bool {
        self.first_from(positions.start)
            .is_some_and(|first| first.start <= positions.start && positions.end <= first.end)
    }

    #[inline]
    fn value_within(&mut self, positions: Interval) -> bool {
        self.first_from(positions.start).is_some_and(|first| first.start <= positions.end)
    }

    #[inline]
    fn add(&mut self, interval: Interval, value: bool, capacity: u32) -> bool {
        debug_assert!(value, "an interval whose value is false is never added");
        match &mut self.last {
            None => self.last = Some(interval),
            Some(last) if interval.start <= last.end.saturating_add(1) => {
                last.start = last.start.min(interval.start);
                last.end = last.end.max(interval.end);
            }
            Some(_) if self.earlier.len() + 1 >= capacity as usize => return false,
            Some(last) => self.earlier.push_back(core::mem::replace(last, interval)),
        }
        true
    }

    fn widen_to_cover(&mut self, interval: Interval, _: bool) {
        if let Some(last) = &mut self.last {
            last.end = last.end.max(interval.end);
        }
    }

    fn set_undated_end(&mut self, end: u64) {
        if let Some(last) = &mut self.last {
            last.end = end;
        }
    }

    fn adjust(&mut self, change: impl FnMut(&mut Interval)) {
        self.earlier.iter_mut().chain(&mut self.last).for_each(change);
    }
}
