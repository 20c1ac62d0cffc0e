//! Formulas about past events, as types.

use core::marker::PhantomData;

use super::level::{Holds, LostSteps};
use super::plan::Range;
use super::since::{self, Recall};
use crate::event::Now;
use crate::event::unit::Unit;
use crate::verdict::cause::{Cause, Causes};

/// A step, as the nodes see it.
#[derive(Debug)]
pub struct Moment<'a> {
    pub(super) column: u64,
    pub(super) now: Now,
    pub(super) causes: &'a mut Causes,
}

/// What is known of a lost step, whatever its column.
fn any(gap: LostSteps, by_column: Holds<u64>) -> Holds<bool> {
    Holds {
        must: by_column.must & gap.columns == gap.columns,
        may: by_column.may & gap.columns != 0,
    }
}

/// The same for every column.
fn every(holds: Holds<bool>) -> Holds<u64> {
    let all = |holds| if holds { u64::MAX } else { 0 };
    Holds { must: all(holds.must), may: all(holds.may) }
}

/// A past formula, with what it remembers.
pub trait Node: Clone + Send + 'static {
    /// Whether it has a range in time.
    const TIMED: bool;

    /// Whether it has no temporal operator, and whether it has one that tells numbers of steps apart.
    const IS_TIMELESS: bool = false;
    /// See `IS_TIMELESS`.
    const COUNTS_STEPS: bool;

    /// Before any step.
    fn new(capacity: u32) -> Self;
    /// Says that a distance in time may be off by `skew`.
    fn allow_for_skew(&mut self, skew: u64);

    /// Takes a step, and gives its value there.
    fn step(&mut self, moment: &mut Moment) -> Holds<bool>;
    /// Takes a gap, and gives what is known of its value at any step within.
    fn gap(&mut self, gap: LostSteps) -> Holds<u64>;
    /// Allows for its having started again.
    fn reopen(&mut self);
    /// Whether it remembers nothing.
    fn is_fresh(&self) -> bool;
}

/// The step is in one of these columns.
#[derive(Clone, Debug)]
pub struct Atom<const COLUMNS: u64>;

impl<const COLUMNS: u64> Node for Atom<COLUMNS> {
    const TIMED: bool = false;
    const IS_TIMELESS: bool = true;
    const COUNTS_STEPS: bool = false;

    fn allow_for_skew(&mut self, _: u64) {}

    fn new(_: u32) -> Self {
        Atom
    }

    #[inline]
    fn step(&mut self, moment: &mut Moment) -> Holds<bool> {
        let holds = COLUMNS >> moment.column & 1 != 0;
        Holds { must: holds, may: holds }
    }

    fn gap(&mut self, _: LostSteps) -> Holds<u64> {
        Holds { must: COLUMNS, may: COLUMNS }
    }

    fn reopen(&mut self) {}

    fn is_fresh(&self) -> bool {
        true
    }
}

macro_rules! connective {
    ($(#[$doc:meta])* $name:ident, $method:ident, $first:ident $(, $other:ident $index:tt)?) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $name<$first $(, $other)?>($first $(, $other)?);

        impl<$first: Node $(, $other: Node)?> Node for $name<$first $(, $other)?> {
            const TIMED: bool = $first::TIMED $(|| $other::TIMED)?;
            const IS_TIMELESS: bool = $first::IS_TIMELESS $(&& $other::IS_TIMELESS)?;
            const COUNTS_STEPS: bool = $first::COUNTS_STEPS $(|| $other::COUNTS_STEPS)?;

            fn allow_for_skew(&mut self, skew: u64) {
                self.0.allow_for_skew(skew);
                $(self.$index.allow_for_skew(skew);)?
            }

            fn new(capacity: u32) -> Self {
                $name($first::new(capacity) $(, $other::new(capacity))?)
            }

            #[inline]
            fn step(&mut self, moment: &mut Moment) -> Holds<bool> {
                self.0.step(moment).$method($(self.$index.step(moment))?)
            }

            fn gap(&mut self, gap: LostSteps) -> Holds<u64> {
                self.0.gap(gap).$method($(self.$index.gap(gap))?)
            }

            fn reopen(&mut self) {
                self.0.reopen();
                $(self.$index.reopen();)?
            }

            fn is_fresh(&self) -> bool {
                self.0.is_fresh() $(&& self.$index.is_fresh())?
            }
        }
    };
}

connective!(/** `!A`. */ Not, not, A);
connective!(/** `A && B`. */ And, and, A, B 1);
connective!(/** `A <-> B`. */ Iff, iff, A, B 1);

/// `A` held at the step before; false at the first.
#[derive(Clone, Debug)]
pub struct Previously<A> {
    operand: A,
    held: Holds<bool>,
}

impl<A: Node> Node for Previously<A> {
    const TIMED: bool = A::TIMED;
    const COUNTS_STEPS: bool = true;

    fn allow_for_skew(&mut self, skew: u64) {
        self.operand.allow_for_skew(skew);
    }

    fn new(capacity: u32) -> Self {
        Previously { operand: A::new(capacity), held: Holds::default() }
    }

    #[inline]
    fn step(&mut self, moment: &mut Moment) -> Holds<bool> {
        core::mem::replace(&mut self.held, self.operand.step(moment))
    }

    fn gap(&mut self, gap: LostSteps) -> Holds<u64> {
        let (before, within) = (self.held, any(gap, self.operand.gap(gap)));
        self.held = before.hull(within);
        every(if gap.lost == 1 { before } else { self.held })
    }

    fn reopen(&mut self) {
        self.held.must = false;
        self.operand.reopen();
    }

    fn is_fresh(&self) -> bool {
        !self.held.may && self.operand.is_fresh()
    }
}

/// `P since[FROM..=TO] Q`. A `TO` of `u64::MAX` is no end.
#[derive(Clone, Debug)]
pub struct Since<P, Q, U, const FROM: u64, const TO: u64> {
    left: P,
    right: Q,
    recall: Recall<bool>,
    unit: PhantomData<U>,
}

impl<P, Q, U: Unit, const FROM: u64, const TO: u64> Since<P, Q, U, FROM, TO> {
    const RANGE: Range = Range { timed: U::TIMED, from: FROM, to: TO };
}

impl<P: Node, Q: Node, U: Unit, const FROM: u64, const TO: u64> Node for Since<P, Q, U, FROM, TO> {
    const TIMED: bool = U::TIMED || P::TIMED || Q::TIMED;
    const COUNTS_STEPS: bool =
        !(U::TIMED || Self::RANGE.is_all()) || P::COUNTS_STEPS || Q::COUNTS_STEPS;

    fn allow_for_skew(&mut self, skew: u64) {
        self.recall.allow_for_skew(skew);
        self.left.allow_for_skew(skew);
        self.right.allow_for_skew(skew);
    }

    fn new(capacity: u32) -> Self {
        let (left, right) = (P::new(capacity), Q::new(capacity));
        Since { left, right, recall: Recall::new(capacity), unit: PhantomData }
    }

    #[inline]
    fn step(&mut self, moment: &mut Moment) -> Holds<bool> {
        let operands = [self.left.step(moment), self.right.step(moment)];
        let (holds, had_room) = self.recall.step(Self::RANGE, U::at(moment.now), operands);
        if !had_room {
            *moment.causes |= Cause::Capacity;
        }
        holds
    }

    fn gap(&mut self, gap: LostSteps) -> Holds<u64> {
        let operands = [self.left.gap(gap), self.right.gap(gap)];
        let earlier = self.recall.gap(Self::RANGE, gap, operands.map(|it| any(gap, it)));
        since::at_lost_step(Self::RANGE, every(earlier), operands)
    }

    fn reopen(&mut self) {
        self.recall.reopen();
        self.left.reopen();
        self.right.reopen();
    }

    fn is_fresh(&self) -> bool {
        self.recall.is_fresh() && self.left.is_fresh() && self.right.is_fresh()
    }
}
