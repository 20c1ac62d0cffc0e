//! The validity intervals of a `since` whose values are margins.

use alloc::collections::VecDeque;

use super::lattice::{FormulaValue, Lattice};
use super::since::{FOREVER, Interval, SinceValue, ValidityIntervals};

/// A validity interval with its value.
#[derive(Clone, Copy, Debug, PartialEq)]
struct MarginInterval {
    interval: Interval,
    margin: f64,
}

/// A cap that is yet to be applied to some consecutive intervals that have not started.
#[derive(Clone, Copy, Debug, PartialEq)]
struct DeferredCap {
    /// How many intervals the cap is for, counted from the last one of the cap before.
    count: usize,
    limit: f64,
}

/// Validity intervals with margins: a sliding-window maximum, kept as a monotonic deque.
///
/// An interval waits in a plain queue until its start is reached, and then joins the deque. Capping
/// all that wait would take O(n), so the caps go in a second monotonic deque, and are applied to each
/// interval as it starts. A step takes amortised O(1), and a gap O(n).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MarginIntervals {
    /// The intervals that have started and can still be the greatest. From front to back, their
    /// margins fall and their ends rise. Their starts are set to 0.
    started: VecDeque<MarginInterval>,
    /// The intervals that have not started, oldest first, with their margins not yet capped.
    waiting: VecDeque<MarginInterval>,
    /// The caps on the waiting intervals. Their limits rise from front to back.
    caps: VecDeque<DeferredCap>,
    /// How many intervals at the back of `waiting` have no cap.
    uncapped: usize,
}

impl SinceValue for f64 {
    type Intervals = MarginIntervals;
}

impl MarginIntervals {
    /// Adds an interval to the started ones, and drops those that can no longer be the greatest.
    fn push_started(&mut self, mut new: MarginInterval) {
        while let Some(dominated) = self.started.back().filter(|old| old.margin <= new.margin) {
            // The interval of a gap can end after that of a later step.
            new.interval.end = new.interval.end.max(dominated.interval.end);
            self.started.pop_back();
        }
        if self.started.back().is_none_or(|greater| greater.interval.end < new.interval.end) {
            new.interval.start = 0;
            self.started.push_back(new);
        }
    }

    /// Applies its cap to the oldest waiting interval, and moves it to the started ones.
    fn start_next(&mut self) {
        let Some(mut next) = self.waiting.pop_front() else { return };
        match self.caps.front_mut() {
            None => self.uncapped -= 1,
            Some(cap) => {
                next.margin = next.margin.and(cap.limit);
                cap.count -= 1;
                if cap.count == 0 {
                    self.caps.pop_front();
                }
            }
        }
        debug_assert!(
            self.caps.len() + self.uncapped <= self.waiting.len(),
            "each cap is for at least one waiting interval"
        );
        self.push_started(next);
    }
}

impl ValidityIntervals<f64> for MarginIntervals {
    fn is_empty(&self) -> bool {
        self.started.is_empty() && self.waiting.is_empty()
    }

    fn cap(&mut self, limit: f64) {
        if limit == f64::FALSE {
            self.started.clear();
            self.waiting.clear();
            self.caps.clear();
            self.uncapped = 0;
        } else if limit != f64::TRUE {
            // The started intervals that reach the limit become equal, so only the one that ends last
            // is needed.
            while self.started.get(1).is_some_and(|second| second.margin >= limit) {
                self.started.pop_front();
            }
            if let Some(first) = self.started.front_mut() {
                first.margin = first.margin.and(limit);
            }
            // The new cap replaces every earlier one that is no stricter.
            let mut count = core::mem::take(&mut self.uncapped);
            while let Some(weaker) = self.caps.back().filter(|cap| cap.limit >= limit) {
                count += weaker.count;
                self.caps.pop_back();
            }
            if count > 0 {
                self.caps.push_back(DeferredCap { count, limit });
            }
        }
    }

    fn value_at(&mut self, position: u64) -> f64 {
        while self.waiting.front().is_some_and(|next| next.interval.start <= position) {
            self.start_next();
        }
        while self.started.front().is_some_and(|first| first.interval.end < position) {
            self.started.pop_front();
        }
        self.started.front().map_or(f64::FALSE, |first| first.margin)
    }

    fn value_throughout(&mut self, positions: Interval) -> f64 {
        let contains_all = |MarginInterval { interval, .. }: &&MarginInterval| {
            positions.end <= interval.end && interval.start <= positions.start
        };
        self.started.iter().find(contains_all).map_or(f64::FALSE, |greatest| greatest.margin)
    }

    fn value_within(&mut self, positions: Interval) -> f64 {
        let overlaps = |MarginInterval { interval, .. }: &&MarginInterval| {
            interval.start <= positions.end && positions.start <= interval.end
        };
        let overlapping = self.started.iter().chain(&self.waiting).filter(overlaps);
        overlapping.fold(f64::FALSE, |greatest, next| greatest.or(next.margin))
    }

    fn add(&mut self, interval: Interval, margin: f64, capacity: u32) -> bool {
        let is_full = self.started.len() + self.waiting.len() >= capacity as usize;
        let can_merge = |last: &MarginInterval| {
            last.margin == margin && interval.start <= last.interval.end.saturating_add(1)
        };
        match self.waiting.back_mut().filter(|last| self.uncapped > 0 && can_merge(last)) {
            Some(last) => last.interval.end = last.interval.end.max(interval.end),
            None if is_full => return false,
            None => {
                self.waiting.push_back(MarginInterval { interval, margin });
                self.uncapped += 1;
            }
        }
        true
    }

    fn widen_to_cover(&mut self, interval: Interval, margin: f64) {
        let last = self.started.pop_back().unwrap_or(MarginInterval { interval, margin });
        self.push_started(MarginInterval {
            interval: Interval { end: interval.end.max(last.interval.end), ..interval },
            margin: margin.or(last.margin),
        });
    }

    fn set_undated_end(&mut self, end: u64) {
        self.adjust(|interval| {
            if interval.end == FOREVER {
                interval.end = end;
            }
        });
    }

    fn adjust(&mut self, mut change: impl FnMut(&mut Interval)) {
        for MarginInterval { interval, .. } in self.started.iter_mut().chain(&mut self.waiting) {
            change(interval);
        }
    }
}
