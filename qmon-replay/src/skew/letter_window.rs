//! What is known of the nearby events of one letter and group together.

use std::collections::VecDeque;

use qmon_core::event::skew::{ClockId, NearbyEvent};
use qmon_core::event::value::{Reading, ValueRange};
use qmon_core::value::Bounds;

/// Some events in a row that have the same clock.
#[derive(Clone, Copy)]
struct ClockRun {
    clock: ClockId,
    events: u32,
}

/// The value of one event, with the event's number among those of the window.
#[derive(Clone, Copy)]
struct NumberedValue {
    number: u64,
    value: Reading,
}

/// A sliding window over the events of one letter and group. Events enter, are released, and leave
/// in one order, and each of those takes amortised O(1).
#[derive(Clone, Default)]
pub(super) struct LetterWindow {
    /// The events' clocks, oldest first, in run-length encoding. There is more than one run exactly
    /// if there is more than one clock.
    clocks: VecDeque<ClockRun>,
    /// How many events have left. They are numbered from 0 as they enter.
    left: u64,
    /// How many events have been released.
    released: u64,
    /// How many events have entered.
    entered: u64,
    /// A monotonic queue of the values that no later one is less than. The first is the minimum.
    minima: VecDeque<NumberedValue>,
    /// A monotonic queue of the values that no later one is greater than. The first is the maximum.
    maxima: VecDeque<NumberedValue>,
    /// The number after that of the last event which may have had no value.
    absent_end: u64,
}

impl LetterWindow {
    /// Takes in an event that has come within the skew. `values` is `None` if no property reads them.
    #[inline]
    pub(super) fn enter(&mut self, clock: ClockId, values: Option<ValueRange>) {
        match self.clocks.back_mut() {
            Some(run) if run.clock == clock => run.events += 1,
            _ => self.clocks.push_back(ClockRun { clock, events: 1 }),
        }
        let number = self.entered;
        self.entered += 1;
        let Some(ValueRange { bounds, may_be_absent }) = values else { return };
        if may_be_absent {
            self.absent_end = self.entered;
        }
        if let Some(Bounds { lower, upper }) = bounds {
            while self.minima.back().is_some_and(|last| last.value.ordinal() >= lower.ordinal()) {
                self.minima.pop_back();
            }
            self.minima.push_back(NumberedValue { number, value: lower });
            while self.maxima.back().is_some_and(|last| last.value.ordinal() <= upper.ordinal()) {
                self.maxima.pop_back();
            }
            self.maxima.push_back(NumberedValue { number, value: upper });
        }
    }

    /// Notes that the next event has been released.
    #[inline]
    pub(super) fn release(&mut self) {
        self.released += 1;
    }

    /// Drops the oldest event, which has been released.
    #[inline]
    pub(super) fn leave(&mut self) {
        match self.clocks.front_mut() {
            Some(run) if run.events > 1 => run.events -= 1,
            _ => _ = self.clocks.pop_front(),
        }
        for extremes in [&mut self.minima, &mut self.maxima] {
            if extremes.front().is_some_and(|first| first.number == self.left) {
                extremes.pop_front();
            }
        }
        self.left += 1;
    }

    /// Describes the window's events, which have this `letter`, to the event that is being released.
    /// That has this `time` and `clock`, and `is_among_them` if it has the letter too.
    ///
    /// It returns `None` if the window is empty.
    #[inline(always)]
    pub(super) fn describe(
        &self,
        letter: u16,
        time: u64,
        clock: ClockId,
        is_among_them: bool,
    ) -> Option<NearbyEvent> {
        let is_concurrent = self.clocks.front()?.clock != clock || self.clocks.len() > 1;
        let extremes = self.minima.front().zip(self.maxima.front());
        let bounds =
            extremes.map(|(least, greatest)| Bounds { lower: least.value, upper: greatest.value });
        Some(NearbyEvent {
            letter,
            time,
            earlier: self.released - self.left - u64::from(is_among_them),
            later: self.entered - self.released,
            values: ValueRange { bounds, may_be_absent: self.absent_end > self.left },
            is_concurrent,
        })
    }
}
