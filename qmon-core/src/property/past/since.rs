//! `P since[FROM..=TO] Q`, of which `once` and `historically` are cases.
//!
//! A step with `Q` promises the interval from `FROM` to `TO` after it, and a step without `P`
//! cancels every promise. Each interval is added and dropped once, so the range costs no time.

use core::marker::PhantomData;

use super::intervals::{FOREVER, Intervals};
use super::node::{Holds, LostSteps, Moment, Node, every};
use crate::event::unit::Unit;
use crate::verdict::cause::Cause;

/// The operator. A `TO` of `u64::MAX` is no end.
#[derive(Clone, Debug)]
pub struct Since<P, Q, U, const FROM: u64, const TO: u64> {
    left: P,
    right: Q,
    must: Intervals,
    may: Intervals,
    /// The last interval that may hold is a lost event's, and ends `TO` after the next step's time.
    undated: bool,
    capacity: u32,
    unit: PhantomData<U>,
}

impl<P: Node, Q: Node, U: Unit, const FROM: u64, const TO: u64> Node for Since<P, Q, U, FROM, TO> {
    const TIMED: bool = U::TIMED || P::TIMED || Q::TIMED;

    fn new(capacity: u32) -> Self {
        let (must, may) = Default::default();
        Since {
            left: P::new(capacity),
            right: Q::new(capacity),
            must,
            may,
            undated: false,
            capacity,
            unit: PhantomData,
        }
    }

    #[inline]
    fn step(&mut self, moment: &mut Moment) -> Holds<bool> {
        let (left, right, at) =
            (self.left.step(moment), self.right.step(moment), U::at(moment.now));
        let promised = (at.saturating_add(FROM), at.saturating_add(TO));
        if U::TIMED && core::mem::take(&mut self.undated) {
            self.may.end_at(promised.1);
        }
        // Gives whether it holds now, and whether there was room for the promise.
        let update = |intervals: &mut Intervals, left: bool, right: bool| {
            if !left {
                intervals.clear();
            }
            let holds = intervals.first(at).is_some_and(|(start, _)| start <= at);
            (holds || right && FROM == 0, !right || intervals.add(promised, self.capacity))
        };
        let (must, kept) = update(&mut self.must, left.must, right.must);
        let (may, apart) = update(&mut self.may, left.may, right.may);
        if !(kept && apart) {
            *moment.causes |= Cause::Capacity;
            if !apart {
                self.may.extend_to(promised.1);
            }
        }
        Holds { must, may }
    }

    fn gap(&mut self, gap: LostSteps) -> Holds<u64> {
        let (left, right, at) = (self.left.gap(gap), self.right.gap(gap), U::at(gap.after));
        let slack = U::slack(gap.lost);
        // The positions that lost steps can have.
        let (first, last) =
            if U::TIMED { (at, FOREVER) } else { (at + 1, at.saturating_add(slack)) };
        if !gap.any(left).must {
            self.must.clear();
        }
        let must = self.must.first(first).is_some_and(|(start, end)| start <= first && last <= end);
        let may = self.may.first(first).is_some_and(|(start, _)| start <= last)
            || gap.any(right).may && FROM <= last - first;

        // Positions go on counting seen steps only, so each promise comes up to `slack` sooner.
        self.must.adjust(|(_, end)| {
            *end = if *end == FOREVER { FOREVER } else { end.saturating_sub(slack) }
        });
        self.may.adjust(|(start, _)| *start = start.saturating_sub(slack));
        if gap.any(right).may {
            let start = first.saturating_add(FROM).saturating_sub(slack);
            let latest = if U::TIMED { gap.until.map_or(FOREVER, |it| it.max(at)) } else { at };
            let end = latest.saturating_add(TO);
            if !self.may.add((start, end), self.capacity) {
                self.may.extend_to(end);
            }
            self.undated |= U::TIMED && gap.until.is_none();
        }
        let at_once = every(FROM == 0);
        Holds {
            must: every(must) | right.must & at_once,
            may: every(may) & left.may | right.may & at_once,
        }
    }

    fn reopen(&mut self) {
        self.must.clear();
        self.left.reopen();
        self.right.reopen();
    }

    fn is_fresh(&self) -> bool {
        self.may.is_empty() && self.left.is_fresh() && self.right.is_fresh()
    }
}
