//! The operators of past formulas, all but `since`.

use core::ops::{BitAnd, BitOr, Not as Complement};

use crate::event::Now;
use crate::verdict::cause::Causes;

/// What is known of a formula: at one step (`bool`), or at a lost step of each column (`u64`).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Holds<B> {
    pub(super) must: B,
    pub(super) may: B,
}

impl<B: Copy + BitAnd<Output = B> + BitOr<Output = B> + Complement<Output = B>> Holds<B> {
    #[inline]
    fn not(self) -> Self {
        Holds { must: !self.may, may: !self.must }
    }

    #[inline]
    fn and(self, other: Self) -> Self {
        Holds { must: self.must & other.must, may: self.may & other.may }
    }

    #[inline]
    fn iff(self, other: Self) -> Self {
        self.and(other.not()).not().and(other.and(self.not()).not())
    }
}

/// A step, as the nodes see it.
#[derive(Debug)]
pub struct Moment<'a> {
    pub(super) column: u64,
    pub(super) now: Now,
    pub(super) causes: &'a mut Causes,
}

/// Up to `lost` steps are missing `after` a position.
#[derive(Clone, Copy, Debug)]
pub struct LostSteps {
    pub(super) lost: u64,
    pub(super) after: Now,
    /// No lost step is later than this time.
    pub(super) until: Option<u64>,
    /// A bit for each column that they can have.
    pub(super) columns: u64,
}

impl LostSteps {
    /// What is known of a lost step, whatever its column.
    pub(super) fn any(self, by_column: Holds<u64>) -> Holds<bool> {
        Holds {
            must: by_column.must & self.columns == self.columns,
            may: by_column.may & self.columns != 0,
        }
    }
}

/// The same for every column.
pub(super) fn every(holds: bool) -> u64 {
    if holds { u64::MAX } else { 0 }
}

/// A past formula, with what it remembers.
pub trait Node: Clone + Send + 'static {
    /// Whether it has a range in time.
    const TIMED: bool;

    /// Before any step.
    fn new(capacity: u32) -> Self;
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

    fn new(capacity: u32) -> Self {
        Previously { operand: A::new(capacity), held: Holds::default() }
    }

    #[inline]
    fn step(&mut self, moment: &mut Moment) -> Holds<bool> {
        core::mem::replace(&mut self.held, self.operand.step(moment))
    }

    fn gap(&mut self, gap: LostSteps) -> Holds<u64> {
        let (before, within) = (self.held, gap.any(self.operand.gap(gap)));
        self.held = Holds { must: before.must && within.must, may: before.may || within.may };
        let seen = if gap.lost == 1 { before } else { self.held };
        Holds { must: every(seen.must), may: every(seen.may) }
    }

    fn reopen(&mut self) {
        self.held.must = false;
        self.operand.reopen();
    }

    fn is_fresh(&self) -> bool {
        !self.held.may && self.operand.is_fresh()
    }
}
