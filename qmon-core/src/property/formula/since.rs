//! `P since[from..=to] Q`, of which `once`, `historically` and `previously` are cases.
//!
//! A step promises Q's level for the interval from `from` to `to` after it, and each later step caps
//! every promise at P's level. A promise is added and dropped once, so the range costs no time.

use super::level::{Holds, Lattice, Level, LostSteps};
use super::plan::Range;

/// From one position to another, both included.
pub(super) type Interval = (u64, u64);
/// The end of an interval that has none.
pub(super) const FOREVER: u64 = u64::MAX;

/// Promises, in order of their starts. Positions that it is asked about never go back.
pub trait Promises<V>: Clone + Default + PartialEq + core::fmt::Debug + Send {
    fn is_empty(&self) -> bool;
    /// Makes none greater than `level`.
    fn cap(&mut self, level: V);
    /// The greatest for the position `at`.
    fn at(&mut self, at: u64) -> V;
    /// No more than the greatest that is for all of `span`.
    fn throughout(&mut self, span: Interval) -> V;
    /// No less than the greatest that is for some of it.
    fn within(&mut self, span: Interval) -> V;
    /// Adds one, unless that would make more than `capacity`.
    #[must_use]
    fn add(&mut self, span: Interval, level: V, capacity: u32) -> bool;
    /// Stretches another to cover one that has found no room.
    fn cover(&mut self, span: Interval, level: V);
    /// Gives an end to the last one, which had none.
    fn end_at(&mut self, end: u64);
    /// Moves every interval in a way that keeps their order.
    fn adjust(&mut self, change: impl FnMut(&mut Interval));
}

/// A level that can be promised.
pub trait Promised: Level {
    type Promises: Promises<Self>;
}

/// What the operator remembers.
#[derive(Clone, Debug)]
pub(super) struct Recall<V: Promised> {
    must: V::Promises,
    may: V::Promises,
    /// The last interval that may hold is a lost event's, and ends `to` after the next step's time.
    undated: bool,
    capacity: u32,
    /// By how much a distance in time may be off.
    skew: u64,
}

impl<V: Promised> Recall<V> {
    pub(super) fn new(capacity: u32) -> Self {
        let (must, may) = Default::default();
        Recall { must, may, undated: false, capacity, skew: 0 }
    }

    pub(super) fn allow_for_skew(&mut self, skew: u64) {
        self.skew = skew;
    }

    /// Takes a step at the position `at`. Gives its value there, and whether there was room.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        range: Range,
        at: u64,
        [left, right]: [Holds<V>; 2],
    ) -> (Holds<V>, bool) {
        let (narrow, wide) = (range.narrowed(self.skew), range.widened(self.skew));
        let span = |range: Range| (at.saturating_add(range.from), at.saturating_add(range.to));
        let promised = span(wide);
        if range.timed && core::mem::take(&mut self.undated) {
            self.may.end_at(promised.1);
        }
        let update = |promises: &mut V::Promises, left: V, right: V, ahead: Option<Range>| {
            promises.cap(left);
            let level = promises.at(at).or(if range.from == 0 { right } else { V::FALSE });
            let ahead = ahead.filter(|_| right != V::FALSE);
            (level, ahead.is_none_or(|it| promises.add(span(it), right, self.capacity)))
        };
        let (must, kept) = update(&mut self.must, left.must, right.must, narrow);
        let (may, apart) = update(&mut self.may, left.may, right.may, Some(wide));
        if !apart {
            self.may.cover(promised, right.may);
        }
        (Holds { must, may }, kept && apart)
    }

    /// Takes a gap, with what is known of the operands at any step of it. Gives what earlier steps
    /// have promised for those, before their own left operand caps it.
    pub(super) fn gap(
        &mut self,
        range: Range,
        gap: LostSteps,
        [left, right]: [Holds<V>; 2],
    ) -> Holds<V> {
        let range = range.widened(self.skew);
        let (at, slack) = (range.at(gap.after), if range.timed { 0 } else { gap.lost });
        // The positions that lost steps can have.
        let (first, last) =
            if range.timed { (at, FOREVER) } else { (at + 1, at.saturating_add(slack)) };
        self.must.cap(left.must);
        let must = self.must.throughout((first, last));
        let own = if range.from <= last - first { right.may } else { V::FALSE };
        let may = self.may.within((first, last)).or(own);

        // Positions go on counting seen steps only, so each promise comes up to `slack` sooner.
        self.must.adjust(|(_, end)| {
            *end = if *end == FOREVER { FOREVER } else { end.saturating_sub(slack) }
        });
        self.may.adjust(|(start, _)| *start = start.saturating_sub(slack));
        if right.may != V::FALSE {
            let start = first.saturating_add(range.from).saturating_sub(slack);
            let latest = if range.timed { gap.until.map_or(FOREVER, |it| it.max(at)) } else { at };
            let promised = (start, latest.saturating_add(range.to));
            if !self.may.add(promised, right.may, self.capacity) {
                self.may.cover(promised, right.may);
            }
            self.undated |= range.timed && gap.until.is_none();
        }
        Holds { must, may }
    }

    /// Allows for its having started again.
    pub(super) fn reopen(&mut self) {
        self.must.cap(V::FALSE);
    }

    pub(super) fn is_fresh(&self) -> bool {
        self.may.is_empty()
    }

    pub(super) fn is_certain(&self) -> bool {
        self.must == self.may
    }
}

/// The operator's value at a lost step, from what [`Recall::gap`] has given and the operands there.
pub(super) fn at_lost_step<V: Lattice>(
    range: Range,
    earlier: Holds<V>,
    [left, right]: [Holds<V>; 2],
) -> Holds<V> {
    let earlier = Holds { may: earlier.may.and(left.may), ..earlier };
    if range.from == 0 { earlier.or(right) } else { earlier }
}
