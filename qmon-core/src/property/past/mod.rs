//! `past` and `violations`: formulas about the steps so far.
//!
//! A formula is a nest of [`Node`] types, so a step is straight-line code. Each node says whether
//! it *must* hold and whether it *may*; those differ only after a gap, or when memory has run out.

mod intervals;
mod node;
mod since;

pub use node::{And, Atom, Iff, Node, Not, Previously};
use node::{LostSteps, Moment};
pub use since::Since;

use super::per_key::Instance;
use crate::event::gap::Gap;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::value::domain::Domain;
use crate::value::wide::at_most;
use crate::value::{Bounds, Number, Truth};
use crate::verdict::Verdict;
use crate::verdict::automaton::{Class, Classification};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::Guarantee;

/// Counts the steps at which `F` was false. A step's role is its column.
#[derive(Clone, Debug)]
pub struct Violations<F> {
    formula: F,
    /// The position of the last step.
    last: Now,
    count: Bounds<u64>,
    causes: Causes,
}

impl<F: Node> Violations<F> {
    /// Each operator with a range remembers up to `capacity` stretches of the past.
    pub fn new(capacity: u32) -> Self {
        Violations {
            formula: F::new(capacity),
            last: Now::default(),
            count: Bounds::point(0),
            causes: Causes::NONE,
        }
    }
}

impl<F: Node> Evaluator for Violations<F> {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::RISING;
    const TIMED: bool = F::TIMED;

    #[inline]
    fn step(&mut self, step: &Step) {
        self.last = step.now;
        let holds = self.formula.step(&mut Moment {
            column: step.role,
            now: step.now,
            causes: &mut self.causes,
        });
        self.count.lower += u64::from(!holds.may);
        self.count.upper = self.count.upper.saturating_add(u64::from(!holds.must));
    }

    fn gap(&mut self, gap: &Gap, _: Now) {
        self.causes |= Cause::Lost;
        let columns = gap.events().fold(0, |columns, (column, _)| columns | 1 << column);
        let steps = LostSteps { lost: gap.total, after: self.last, until: gap.until, columns };
        let must = self.formula.gap(steps).must;
        self.count.upper = self.count.upper.saturating_add(gap.count(|it| must >> it & 1 == 0));
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<u64> {
        Verdict::measured(
            Self::GUARANTEE,
            u64::bounds(i128::from(self.count.lower), at_most(self.count.upper)),
            self.causes,
        )
    }

    fn next_change(&self, _: Now) -> Option<u64> {
        None
    }

    fn notice(&self) -> u64 {
        u64::MAX
    }
}

impl<F: Node> Instance for Violations<F> {
    fn is_fresh(&self) -> bool {
        self.count.upper == 0 && self.formula.is_fresh()
    }

    fn reopen(&mut self) {
        self.count.lower = 0;
        self.formula.reopen();
    }
}

/// Whether `F` has held at every step.
#[derive(Clone, Debug)]
pub struct Past<F>(Violations<F>);

impl<F: Node> Past<F> {
    /// See [`Violations::new`].
    pub fn new(capacity: u32) -> Self {
        Past(Violations::new(capacity))
    }
}

impl<F: Node> Evaluator for Past<F> {
    type Value = Truth;
    const GUARANTEE: Guarantee = Guarantee {
        formula: Some(Classification {
            class: Class::Safety,
            domain: Domain::BFalse,
            monitorable: true,
        }),
        ..Guarantee::RISING
    };
    const TIMED: bool = F::TIMED;

    #[inline]
    fn step(&mut self, step: &Step) {
        self.0.step(step);
    }

    fn gap(&mut self, gap: &Gap, now: Now) {
        self.0.gap(gap, now);
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<Truth> {
        let Bounds { lower, upper } =
            self.0.count.map(|count| if count == 0 { Truth::CurrentlyTrue } else { Truth::False });
        Verdict::measured(Self::GUARANTEE, Bounds { lower: upper, upper: lower }, self.0.causes)
    }

    fn next_change(&self, _: Now) -> Option<u64> {
        None
    }

    fn notice(&self) -> u64 {
        u64::MAX
    }
}

impl<F: Node> Instance for Past<F> {
    fn is_fresh(&self) -> bool {
        self.0.is_fresh()
    }

    fn reopen(&mut self) {
        self.0.reopen();
    }
}
