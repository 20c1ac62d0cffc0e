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

    /// Its shortest deadline in time.
    pub(super) fn notice(&self) -> u64 {
        let of = |operator: &Operator| match operator {
            Operator::Until(range, plan) if range.timed => range.to.min(plan.notice()),
            _ => operator.parts().1.notice(),
        };
        self.operators.iter().map(of).min().unwrap_or(u64::MAX)
    }
}
