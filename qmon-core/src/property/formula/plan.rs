//! A formula, as the derive writes it down.

use super::comparison::Comparison;
use crate::event::Now;

/// How far an operator looks, both ends included.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    /// In nanoseconds, or else in steps.
    pub timed: bool,
    /// The nearer end.
    pub from: u64,
    /// The further one; `u64::MAX` is none.
    pub to: u64,
}

impl Range {
    /// The distances between two stamps that may be in it, if those can be off by `skew`.
    #[inline]
    pub(super) fn widened(self, skew: u64) -> Range {
        let skew = if self.timed { skew } else { 0 };
        Range { from: self.from.saturating_sub(skew), to: self.to.saturating_add(skew), ..self }
    }

    /// Those that surely are, if any.
    #[inline]
    pub(super) fn narrowed(self, skew: u64) -> Option<Range> {
        let skew = if self.timed { skew } else { 0 };
        let from = if self.from == 0 { 0 } else { self.from.saturating_add(skew) };
        let to = if self.to == u64::MAX { self.to } else { self.to.checked_sub(skew)? };
        (from <= to).then_some(Range { from, to, ..self })
    }

    pub(super) const fn is_all(self) -> bool {
        self.from == 0 && self.to == u64::MAX
    }

    #[inline]
    pub(super) fn at(self, now: Now) -> u64 {
        if self.timed { now.time } else { now.steps }
    }
}

/// A part of a formula that does not look ahead by itself.
#[derive(Debug)]
pub enum Term {
    /// The step is in one of these columns.
    Events(u64),
    /// With the number of its memory in the plan.
    Compare(usize, Comparison),
    /// The same.
    Since(usize, Range, &'static [Term; 2]),
    /// `!φ`.
    Not(&'static Term),
    /// `φ && ψ`.
    And(&'static [Term; 2]),
    /// `φ <-> ψ`.
    Iff(&'static [Term; 2]),
    /// The value of one of the plan's `parts`.
    Part(usize),
    /// That of one of its `operators`.
    Answer(usize),
}

/// An operator whose value at a step may be known only later. Its plan has two outputs.
#[derive(Debug)]
pub enum Operator {
    /// `φ until[…] ψ`.
    Until(Range, Plan),
    /// `φ since[…] ψ`, where one of those looks ahead.
    Since(Range, Plan),
}

/// One or two formulas, down to the operators that answer later.
#[derive(Debug)]
pub struct Plan {
    /// With no operators, these are the formulas. Otherwise they only connect parts and answers.
    pub outputs: &'static [Term],
    /// The largest terms with no such operator in them.
    pub parts: &'static [Term],
    /// At most 64.
    pub operators: &'static [Operator],
}

/// The greatest sums of the upper ends along nested future operators, in each unit that has one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Horizon {
    pub(super) steps: Option<u64>,
    pub(super) time: Option<u64>,
}

impl Term {
    fn walk(&self, each: &mut impl FnMut(&Term)) {
        match *self {
            Term::Not(operand) => operand.walk(each),
            Term::And(both) | Term::Iff(both) | Term::Since(.., both) => {
                both.iter().for_each(|it| it.walk(each))
            }
            _ => {}
        }
        each(self);
    }
}

impl Operator {
    pub(super) fn parts(&self) -> (Range, &Plan) {
        let (Operator::Until(range, plan) | Operator::Since(range, plan)) = self;
        (*range, plan)
    }

    fn horizon(&self) -> Horizon {
        let mut horizon = self.parts().1.horizon();
        if let Operator::Until(Range { timed, to, .. }, _) = *self {
            let own = if timed { &mut horizon.time } else { &mut horizon.steps };
            *own = Some(own.unwrap_or(0).saturating_add(to));
        }
        horizon
    }
}

impl Plan {
    pub(super) fn horizon(&self) -> Horizon {
        self.operators.iter().map(Operator::horizon).fold(Horizon::default(), |a, b| Horizon {
            steps: a.steps.max(b.steps),
            time: a.time.max(b.time),
        })
    }

    /// Shows every range in it, and whether that looks ahead.
    fn ranges(&self, each: &mut impl FnMut(Range, bool)) {
        self.walk(|term| {
            if let Term::Since(_, range, _) = *term {
                each(range, false);
            }
        });
        for operator in self.operators {
            each(operator.parts().0, matches!(operator, Operator::Until(..)));
            operator.parts().1.ranges(each);
        }
    }

    /// Whether any range tells one number of steps from another.
    pub(super) fn counts_steps(&self) -> bool {
        let mut any = false;
        self.ranges(&mut |range, _| any |= !range.timed && !range.is_all());
        any
    }

    /// For how long after a step no `skew` can bear on its value.
    pub(super) fn clear_for(&self, skew: u64) -> u64 {
        let mut least = u64::MAX;
        self.ranges(&mut |range, looks_ahead| {
            let nearest = if range.from > 0 { range.from } else { range.to };
            if range.timed && !range.is_all() {
                least = least.min(if looks_ahead { nearest.saturating_sub(skew) } else { 0 });
            }
        });
        least
    }

    /// Shows each of its terms, after those that are within that one.
    pub(super) fn walk(&self, mut each: impl FnMut(&Term)) {
        self.parts.iter().chain(self.outputs).for_each(|term| term.walk(&mut each));
    }

    /// Its shortest deadline in time.
    pub(super) fn notice(&self) -> u64 {
        let of = |operator: &Operator| match operator {
            Operator::Until(range, plan) if range.timed => range.to.min(plan.notice()),
            _ => operator.parts().1.notice(),
        };
        self.operators.iter().map(of).min().unwrap_or(u64::MAX)
    }
}
