//! The promises of a truth: the coming positions at which a `since` will hold.

use alloc::collections::VecDeque;

use super::since::{Interval, Promised, Promises};

/// Intervals in order of both their starts and their ends.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Intervals {
    /// KeptEvent apart, so that a range whose intervals always merge never allocates.
    last: Option<Interval>,
    earlier: VecDeque<Interval>,
}

impl Promised for bool {
    type Promises = Intervals;
}

impl Intervals {
    /// The first interval that has not ended before `at`, dropping those that have.
    #[inline]
    fn first(&mut self, at: u64) -> Option<Interval> {
        while self.earlier.front().is_some_and(|&(_, end)| end < at) {
            self.earlier.pop_front();
        }
        self.earlier.front().copied().or_else(|| {
            self.last.take_if(|(_, end)| *end < at);
            self.last
        })
    }
}

impl Promises<bool> for Intervals {
    fn is_empty(&self) -> bool {
        self.last.is_none()
    }

    #[inline]
    fn cap(&mut self, holds: bool) {
        if !holds {
            self.earlier.clear();
            self.last = None;
        }
    }

    #[inline]
    fn at(&mut self, at: u64) -> bool {
        self.within((at, at))
    }

    fn throughout(&mut self, (first, last): Interval) -> bool {
        self.first(first).is_some_and(|(start, end)| start <= first && last <= end)
    }

    #[inline]
    fn within(&mut self, (first, last): Interval) -> bool {
        self.first(first).is_some_and(|(start, _)| start <= last)
    }

    #[inline]
    fn add(&mut self, (start, end): Interval, _: bool, capacity: u32) -> bool {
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

    fn cover(&mut self, (_, end): Interval, _: bool) {
        self.last.iter_mut().for_each(|last| last.1 = last.1.max(end));
    }

    fn end_at(&mut self, end: u64) {
        self.last.iter_mut().for_each(|last| last.1 = end);
    }

    fn adjust(&mut self, change: impl FnMut(&mut Interval)) {
        self.earlier.iter_mut().chain(&mut self.last).for_each(change);
    }
}
