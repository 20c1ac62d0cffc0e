//! Formulas about past events alone, as expression templates.
//!
//! The derive writes such a formula as a nested type, such as `Not<And<Atom<A>, Previously<Atom<B>>>>`.
//! A value of that type holds all that the formula remembers, and its step is inlined into
//! straight-line code with no interpreter.

use super::input::LostSteps;
use super::lattice::MustMay;
use super::plan::Range;
use super::since::{self, SinceState};
use crate::event::Now;
use crate::event::unit::Unit;
use crate::setting::{Setting, WorstCase};
use crate::verdict::cause::{Cause, Causes};

/// A step, as a [`Node`] is given it.
#[derive(Debug)]
pub struct NodeStep<'a> {
    pub(super) column: u64,
    pub(super) now: Now,
    /// Where a node reports that it has run out of room.
    pub(super) causes: &'a mut Causes,
}

/// Bounds on a formula's truth at any step of `gap`, given a bit of bounds for each column.
fn hull_over_columns(gap: LostSteps, by_column: MustMay<u64>) -> MustMay<bool> {
    MustMay {
        must: by_column.must & gap.columns == gap.columns,
        may: by_column.may & gap.columns != 0,
    }
}

/// Repeats the bounds on a truth in the bit of every column.
fn in_every_column(holds: MustMay<bool>) -> MustMay<u64> {
    let repeat = |holds| if holds { u64::MAX } else { 0 };
    MustMay { must: repeat(holds.must), may: repeat(holds.may) }
}

/// A formula about past events, with what it remembers of them.
pub trait Node: Clone + Send + 'static {
    /// Whether a formula of this type may have a range in time.
    const TIMED: bool;

    /// Whether the formula has a range in time.
    fn is_timed(&self) -> bool;

    /// Whether the formula has no temporal operator, so that its value depends only on the present step.
    fn is_stateless(&self) -> bool;

    /// Whether the formula depends on how many steps lie between two events.
    fn counts_steps(&self) -> bool;

    /// Allows for distances in time being off by `skew` nanoseconds.
    fn allow_for_skew(&mut self, skew: u64);

    /// Takes in a step, and returns the formula's value there.
    fn step(&mut self, step: &mut NodeStep) -> MustMay<bool>;

    /// Takes in a gap, and returns bounds on the formula's value at any step within it. They have a bit
    /// for each column that the lost step could have.
    fn gap(&mut self, gap: LostSteps) -> MustMay<u64>;

    /// Allows for the formula's instance having started anew, unseen.
    fn allow_for_restart(&mut self);

    /// Whether the formula behaves as if it had seen no step.
    fn is_fresh(&self) -> bool;
}

/// A set of columns, with a bit for each.
#[derive(Clone, Copy, Debug)]
pub struct Columns(pub u64);

impl WorstCase for Columns {
    const WORST_CASE: Columns = Columns(u64::MAX);
}

/// [`Columns`] as a type.
#[derive(Clone, Copy, Debug)]
pub struct FixedColumns<const MASK: u64>;

impl<const MASK: u64> Setting<Columns> for FixedColumns<MASK> {
    const FIXED: Columns = Columns(MASK);
}

/// The formula that holds if the step is in one of some [`Columns`].
#[derive(Clone, Debug)]
pub struct Atom<C>(pub C);

impl<C: Setting<Columns>> Node for Atom<C> {
    const TIMED: bool = false;

    #[inline(always)]
    fn is_timed(&self) -> bool {
        false
    }

    #[inline(always)]
    fn is_stateless(&self) -> bool {
        true
    }

    #[inline(always)]
    fn counts_steps(&self) -> bool {
        false
    }

    fn allow_for_skew(&mut self, _: u64) {}

    #[inline]
    fn step(&mut self, step: &mut NodeStep) -> MustMay<bool> {
        let holds = self.0.get().0 >> step.column & 1 != 0;
        MustMay { must: holds, may: holds }
    }

    fn gap(&mut self, _: LostSteps) -> MustMay<u64> {
        let Columns(mask) = self.0.get();
        MustMay { must: mask, may: mask }
    }

    fn allow_for_restart(&mut self) {}

    fn is_fresh(&self) -> bool {
        true
    }
}

/// Defines the node of a connective with one or two operands. `$method` is the method of [`MustMay`]
/// that computes it. Both operands are always evaluated, since each must see every step.
macro_rules! connective {
    ($(#[$doc:meta])* $name:ident, $method:ident, $first:ident $(, $other:ident $index:tt)?) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $name<$first $(, $other)?>(pub $first $(, pub $other)?);

        impl<$first: Node $(, $other: Node)?> Node for $name<$first $(, $other)?> {
            const TIMED: bool = $first::TIMED $(|| $other::TIMED)?;

            #[inline(always)]
            fn is_timed(&self) -> bool {
                self.0.is_timed() $(|| self.$index.is_timed())?
            }

            #[inline(always)]
            fn is_stateless(&self) -> bool {
                self.0.is_stateless() $(&& self.$index.is_stateless())?
            }

            #[inline(always)]
            fn counts_steps(&self) -> bool {
                self.0.counts_steps() $(|| self.$index.counts_steps())?
            }

            fn allow_for_skew(&mut self, skew: u64) {
                self.0.allow_for_skew(skew);
                $(self.$index.allow_for_skew(skew);)?
            }

            #[inline]
            fn step(&mut self, step: &mut NodeStep) -> MustMay<bool> {
                self.0.step(step).$method($(self.$index.step(step))?)
            }

            fn gap(&mut self, gap: LostSteps) -> MustMay<u64> {
                self.0.gap(gap).$method($(self.$index.gap(gap))?)
            }

            fn allow_for_restart(&mut self) {
                self.0.allow_for_restart();
                $(self.$index.allow_for_restart();)?
            }

            fn is_fresh(&self) -> bool {
                self.0.is_fresh() $(&& self.$index.is_fresh())?
            }
        }
    };
}

connective!(/** The formula `!A`. */ Not, not, A);
connective!(/** The formula `A && B`. */ And, and, A, B 1);
connective!(/** The formula `A <-> B`. */ Iff, iff, A, B 1);

/// The formula `previously(A)`: `A` held at the step before. It is false at the first step.
#[derive(Clone, Debug)]
pub struct Previously<A> {
    operand: A,
    /// The operand's value at the last step.
    previous: MustMay<bool>,
}

impl<A> Previously<A> {
    /// The formula before any step.
    pub fn new(operand: A) -> Self {
        Previously { operand, previous: MustMay::default() }
    }
}

impl<A: Node> Node for Previously<A> {
    const TIMED: bool = A::TIMED;

    #[inline(always)]
    fn is_timed(&self) -> bool {
        self.operand.is_timed()
    }

    #[inline(always)]
    fn is_stateless(&self) -> bool {
        false
    }

    #[inline(always)]
    fn counts_steps(&self) -> bool {
        true
    }

    fn allow_for_skew(&mut self, skew: u64) {
        self.operand.allow_for_skew(skew);
    }

    #[inline]
    fn step(&mut self, step: &mut NodeStep) -> MustMay<bool> {
        core::mem::replace(&mut self.previous, self.operand.step(step))
    }

    fn gap(&mut self, gap: LostSteps) -> MustMay<u64> {
        let before = self.previous;
        let within = hull_over_columns(gap, self.operand.gap(gap));
        // The gap may be empty, so the last step is either a lost one or the one before the gap.
        self.previous = before.hull(within);
        in_every_column(if gap.count == 1 { before } else { self.previous })
    }

    fn allow_for_restart(&mut self) {
        self.previous.must = false;
        self.operand.allow_for_restart();
    }

    fn is_fresh(&self) -> bool {
        !self.previous.may && self.operand.is_fresh()
    }
}

impl WorstCase for Range {
    const WORST_CASE: Range = Range { timed: true, from: 0, to: u64::MAX };
}

/// A [`Range`] as a type, in the unit `U`.
#[derive(Clone, Copy, Debug)]
pub struct FixedRange<U, const FROM: u64, const TO: u64>(pub U);

impl<U: Unit, const FROM: u64, const TO: u64> Setting<Range> for FixedRange<U, FROM, TO> {
    const FIXED: Range = Range { timed: U::TIMED, from: FROM, to: TO };
}

/// The formula `P since[…] Q`, with the range that `R` gives.
#[derive(Clone, Debug)]
pub struct Since<P, Q, R> {
    left: P,
    right: Q,
    range: R,
    state: SinceState<bool>,
}

impl<P, Q, R> Since<P, Q, R> {
    /// The formula before any step. It keeps up to `capacity` intervals.
    pub fn new(left: P, right: Q, range: R, capacity: u32) -> Self {
        Since { left, right, range, state: SinceState::new(capacity) }
    }
}

impl<P: Node, Q: Node, R: Setting<Range>> Node for Since<P, Q, R> {
    const TIMED: bool = R::FIXED.timed || P::TIMED || Q::TIMED;

    #[inline(always)]
    fn is_timed(&self) -> bool {
        self.range.get().timed || self.left.is_timed() || self.right.is_timed()
    }

    #[inline(always)]
    fn is_stateless(&self) -> bool {
        false
    }

    #[inline(always)]
    fn counts_steps(&self) -> bool {
        let range = self.range.get();
        !(range.timed || range.is_full()) || self.left.counts_steps() || self.right.counts_steps()
    }

    fn allow_for_skew(&mut self, skew: u64) {
        self.state.allow_for_skew(skew);
        self.left.allow_for_skew(skew);
        self.right.allow_for_skew(skew);
    }

    #[inline]
    fn step(&mut self, step: &mut NodeStep) -> MustMay<bool> {
        let operands = [self.left.step(step), self.right.step(step)];
        let output =
            self.state.step(self.range.get(), self.range.get().position(step.now), operands);
        if !output.had_room {
            *step.causes |= Cause::Capacity;
        }
        output.value
    }

    fn gap(&mut self, gap: LostSteps) -> MustMay<u64> {
        let operands = [self.left.gap(gap), self.right.gap(gap)];
        let at_any_step = operands.map(|by_column| hull_over_columns(gap, by_column));
        let from_earlier_steps = self.state.gap(self.range.get(), gap, at_any_step);
        since::value_at_lost_step(self.range.get(), in_every_column(from_earlier_steps), operands)
    }

    fn allow_for_restart(&mut self) {
        self.state.allow_for_restart();
        self.left.allow_for_restart();
        self.right.allow_for_restart();
    }

    fn is_fresh(&self) -> bool {
        self.state.is_fresh() && self.left.is_fresh() && self.right.is_fresh()
    }
}
