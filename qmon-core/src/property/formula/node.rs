//! Formulas about past events alone, as expression templates.
//!
//! The derive writes such a formula as a nested type, such as `Not<And<Atom<2>, Previously<Atom<4>>>>`.
//! A value of that type holds all that the formula remembers, and its step is inlined into
//! straight-line code with no interpreter.

use core::marker::PhantomData;

use super::input::LostSteps;
use super::lattice::MustMay;
use super::plan::Range;
use super::since::{self, SinceState};
use crate::event::Now;
use crate::event::unit::Unit;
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
    /// Whether the formula has a range in time.
    const TIMED: bool;
    /// Whether the formula has no temporal operator, so that its value depends only on the present step.
    const IS_STATELESS: bool = false;
    /// Whether the formula depends on how many steps lie between two events.
    const COUNTS_STEPS: bool;

    /// The formula before any step. Each `since` in it keeps up to `capacity` intervals.
    fn new(capacity: u32) -> Self;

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

/// The formula that holds if the step is in one of the `COLUMNS`, which have a bit each.
#[derive(Clone, Debug)]
pub struct Atom<const COLUMNS: u64>;

impl<const COLUMNS: u64> Node for Atom<COLUMNS> {
    const TIMED: bool = false;
    const IS_STATELESS: bool = true;
    const COUNTS_STEPS: bool = false;

    fn allow_for_skew(&mut self, _: u64) {}

    fn new(_: u32) -> Self {
        Atom
    }

    #[inline]
    fn step(&mut self, step: &mut NodeStep) -> MustMay<bool> {
        let holds = COLUMNS >> step.column & 1 != 0;
        MustMay { must: holds, may: holds }
    }

    fn gap(&mut self, _: LostSteps) -> MustMay<u64> {
        MustMay { must: COLUMNS, may: COLUMNS }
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
        pub struct $name<$first $(, $other)?>($first $(, $other)?);

        impl<$first: Node $(, $other: Node)?> Node for $name<$first $(, $other)?> {
            const TIMED: bool = $first::TIMED $(|| $other::TIMED)?;
            const IS_STATELESS: bool = $first::IS_STATELESS $(&& $other::IS_STATELESS)?;
            const COUNTS_STEPS: bool = $first::COUNTS_STEPS $(|| $other::COUNTS_STEPS)?;

            fn allow_for_skew(&mut self, skew: u64) {
                self.0.allow_for_skew(skew);
                $(self.$index.allow_for_skew(skew);)?
            }

            fn new(capacity: u32) -> Self {
                $name($first::new(capacity) $(, $other::new(capacity))?)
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

impl<A: Node> Node for Previously<A> {
    const TIMED: bool = A::TIMED;
    const COUNTS_STEPS: bool = true;

    fn allow_for_skew(&mut self, skew: u64) {
        self.operand.allow_for_skew(skew);
    }

    fn new(capacity: u32) -> Self {
        Previously { operand: A::new(capacity), previous: MustMay::default() }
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

/// The formula `P since[FROM..=TO] Q`, with a range in the unit `U`. If `TO` is `u64::MAX`, the range has
/// no end.
#[derive(Clone, Debug)]
pub struct Since<P, Q, U, const FROM: u64, const TO: u64> {
    left: P,
    right: Q,
    state: SinceState<bool>,
    unit: PhantomData<U>,
}

impl<P, Q, U: Unit, const FROM: u64, const TO: u64> Since<P, Q, U, FROM, TO> {
    const RANGE: Range = Range { timed: U::TIMED, from: FROM, to: TO };
}

impl<P: Node, Q: Node, U: Unit, const FROM: u64, const TO: u64> Node for Since<P, Q, U, FROM, TO> {
    const TIMED: bool = U::TIMED || P::TIMED || Q::TIMED;
    const COUNTS_STEPS: bool =
        !(U::TIMED || Self::RANGE.is_full()) || P::COUNTS_STEPS || Q::COUNTS_STEPS;

    fn allow_for_skew(&mut self, skew: u64) {
        self.state.allow_for_skew(skew);
        self.left.allow_for_skew(skew);
        self.right.allow_for_skew(skew);
    }

    fn new(capacity: u32) -> Self {
        Since {
            left: P::new(capacity),
            right: Q::new(capacity),
            state: SinceState::new(capacity),
            unit: PhantomData,
        }
    }

    #[inline]
    fn step(&mut self, step: &mut NodeStep) -> MustMay<bool> {
        let operands = [self.left.step(step), self.right.step(step)];
        let output = self.state.step(Self::RANGE, U::at(step.now), operands);
        if !output.had_room {
            *step.causes |= Cause::Capacity;
        }
        output.value
    }

    fn gap(&mut self, gap: LostSteps) -> MustMay<u64> {
        let operands = [self.left.gap(gap), self.right.gap(gap)];
        let at_any_step = operands.map(|by_column| hull_over_columns(gap, by_column));
        let from_earlier_steps = self.state.gap(Self::RANGE, gap, at_any_step);
        since::value_at_lost_step(Self::RANGE, in_every_column(from_earlier_steps), operands)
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
