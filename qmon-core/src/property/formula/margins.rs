//! The promises of a margin.

use alloc::collections::VecDeque;

use super::level::{Lattice, Level};
use super::since::{FOREVER, Interval, Promised, Promises};

#[derive(Clone, Copy, Debug, PartialEq)]
struct Promise {
    span: Interval,
    level: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Margins {
    /// Those that have started, and that no newer one is as great as. The first is the greatest.
    started: VecDeque<Promise>,
    /// The others, as they were made.
    coming: VecDeque<Promise>,
    /// Each caps so many of those, counted from the cap before. They rise from first to last.
    caps: VecDeque<(usize, f64)>,
    /// How many of the last ones no cap is for.
    uncapped: usize,
}

impl Promised for f64 {
    type Promises = Margins;
}

impl Margins {
    fn start(&mut self, mut promise: Promise) {
        while let Some(outdone) = self.started.back().filter(|it| it.level <= promise.level) {
            // A lost step's promise can end after a later one's.
            promise.span.1 = promise.span.1.max(outdone.span.1);
            self.started.pop_back();
        }
        if self.started.back().is_none_or(|greater| greater.span.1 < promise.span.1) {
            self.started.push_back(Promise { span: (0, promise.span.1), ..promise });
        }
    }

    fn start_next(&mut self) {
        let Some(mut promise) = self.coming.pop_front() else { return };
        match self.caps.front_mut() {
            None => self.uncapped -= 1,
            Some((count, cap)) => {
                (promise.level, *count) = (promise.level.and(*cap), *count - 1);
                if *count == 0 {
                    self.caps.pop_front();
                }
            }
        }
        self.start(promise);
    }
}

impl Promises<f64> for Margins {
    fn is_empty(&self) -> bool {
        self.started.is_empty() && self.coming.is_empty()
    }

    fn cap(&mut self, level: f64) {
        if level == f64::FALSE {
            self.started.clear();
            self.coming.clear();
            self.caps.clear();
            self.uncapped = 0;
        } else if level != f64::TRUE {
            while self.started.get(1).is_some_and(|second| second.level >= level) {
                self.started.pop_front();
            }
            self.started.front_mut().into_iter().for_each(|it| it.level = it.level.and(level));
            let mut count = core::mem::take(&mut self.uncapped);
            while let Some(&(more, _)) = self.caps.back().filter(|(_, cap)| *cap >= level) {
                count += more;
                self.caps.pop_back();
            }
            self.caps.extend((count > 0).then_some((count, level)));
        }
    }

    fn at(&mut self, at: u64) -> f64 {
        while self.coming.front().is_some_and(|next| next.span.0 <= at) {
            self.start_next();
        }
        while self.started.front().is_some_and(|first| first.span.1 < at) {
            self.started.pop_front();
        }
        self.started.front().map_or(f64::FALSE, |first| first.level)
    }

    fn throughout(&mut self, (first, last): Interval) -> f64 {
        let lasting = |it: &&Promise| last <= it.span.1 && it.span.0 <= first;
        self.started.iter().find(lasting).map_or(f64::FALSE, |it| it.level)
    }

    fn within(&mut self, (first, last): Interval) -> f64 {
        let meets = |it: &&Promise| it.span.0 <= last && first <= it.span.1;
        self.started
            .iter()
            .chain(&self.coming)
            .filter(meets)
            .fold(f64::FALSE, |all, it| all.or(it.level))
    }

    fn add(&mut self, span: Interval, level: f64, capacity: u32) -> bool {
        let is_full = self.started.len() + self.coming.len() >= capacity as usize;
        let touches = |it: &Promise| it.level == level && span.0 <= it.span.1.saturating_add(1);
        match self.coming.back_mut().filter(|last| self.uncapped > 0 && touches(last)) {
            Some(last) => last.span.1 = last.span.1.max(span.1),
            None if is_full => return false,
            None => {
                self.coming.push_back(Promise { span, level });
                self.uncapped += 1;
            }
        }
        true
    }

    fn cover(&mut self, (start, end): Interval, level: f64) {
        let last = self.started.pop_back().unwrap_or(Promise { span: (start, end), level });
        self.start(Promise { span: (start, end.max(last.span.1)), level: level.or(last.level) });
    }

    fn end_at(&mut self, end: u64) {
        self.adjust(|span| span.1 = if span.1 == FOREVER { end } else { span.1 });
    }

    fn adjust(&mut self, change: impl FnMut(&mut Interval)) {
        self.started.iter_mut().chain(&mut self.coming).map(|it| &mut it.span).for_each(change);
    }
}
