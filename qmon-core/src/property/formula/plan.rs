//! A formula as static data, which the derive writes and `interpreter` runs.
//!
//! The derive has reduced the connectives to `!`, `&&` and `<->`, and the temporal operators to
//! `since` and `until`. This module also has the analyses that need nothing but the plan.

use super::comparison::Comparison;
use crate::event::Now;

/// The distances at which a temporal operator looks, back or ahead. Both ends are included.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    /// Whether the distances are in nanoseconds. Otherwise they are in steps.
    pub timed: bool,
    /// The least distance. The present step is at the distance 0.
    pub from: u64,
    /// The greatest distance, or `u64::MAX` if the range has no end.
    pub to: u64,
}

impl Range {
    /// The distances between two stamps whose true distance may be in this range, if the stamps can
    /// be off by `skew` nanoseconds. Skew has no effect on a range in steps.
    #[inline]
    pub(super) fn widened(self, skew: u64) -> Range {
        let skew = if self.timed { skew } else { 0 };
        Range { from: self.from.saturating_sub(skew), to: self.to.saturating_add(skew), ..self }
    }

    /// The distances between two stamps whose true distance is surely in this range, if the stamps
    /// can be off by `skew` nanoseconds. It is `None` if there are no such distances.
    #[inline]
    pub(super) fn narrowed(self, skew: u64) -> Option<Range> {
        let skew = if self.timed { skew } else { 0 };
        let from = if self.from == 0 { 0 } else { self.from.saturating_add(skew) };
        let to = if self.to == u64::MAX { self.to } else { self.to.checked_sub(skew)? };
        (from <= to).then_some(Range { from, to, ..self })
    }

    /// Whether the range contains every distance, so that its unit does not matter.
    pub(super) const fn is_full(self) -> bool {
        self.from == 0 && self.to == u64::MAX
    }

    /// The *position* of `now` in this range's unit: its time, or its number of steps.
    #[inline]
    pub(super) fn position(self, now: Now) -> u64 {
        if self.timed { now.time } else { now.steps }
    }
}

/// A node in the syntax tree of a formula. An operator that looks ahead appears only as an
/// [`Answer`](Self::Answer).
#[derive(Debug)]
pub enum Term {
    /// The step is in one of these columns, which have a bit each.
    Events(u64),
    /// A comparison, after the index of its state among those of the plan's terms.
    Compare(usize, Comparison),
    /// `φ since[…] ψ`, after the index of its state among those of the plan's terms. Neither operand
    /// looks ahead.
    Since(usize, Range, &'static [Term; 2]),
    /// `!φ`.
    Not(&'static Term),
    /// `φ && ψ`.
    And(&'static [Term; 2]),
    /// `φ <-> ψ`.
    Iff(&'static [Term; 2]),
    /// The value of the term that has this index in [`Plan::parts`].
    Part(usize),
    /// The value of the operator that has this index in [`Plan::operators`].
    Answer(usize),
}

/// A temporal operator whose value at a step may be known only later. Its two operands, φ and ψ, are
/// the outputs of its plan.
#[derive(Debug)]
pub enum Operator {
    /// `φ until[…] ψ`.
    Until(Range, Plan),
    /// `φ since[…] ψ`, where φ or ψ looks ahead.
    Since(Range, Plan),
}

/// A whole formula or the two operands of an [`Operator`], split into what is known at once and what
/// is known later.
#[derive(Debug)]
pub struct Plan {
    /// The one or two formulas. If the plan has operators, these terms only join parts and answers
    /// with connectives. If it has none, they are the formulas in full, and there are no parts.
    pub outputs: &'static [Term],
    /// The largest subformulas that do not look ahead. There are at most 64.
    pub parts: &'static [Term],
    /// The outermost operators that look ahead. There are at most 64.
    pub operators: &'static [Operator],
}

/// How far a formula looks ahead: the greatest sum of the ranges' ends along nested future operators.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Horizon {
    /// The horizon in steps, or `None` if no future operator has a range in steps.
    pub(super) steps: Option<u64>,
    /// The horizon in nanoseconds, or `None` if no future operator has a range in time.
    pub(super) time: Option<u64>,
}

/// Which way a temporal operator looks from its step.
#[derive(Clone, Copy)]
enum TimeDirection {
    Past,
    Future,
}

impl Term {
    /// Visits this term and all terms within it, each after its operands.
    fn visit_terms(&self, visit: &mut impl FnMut(&Term)) {
        match *self {
            Term::Not(operand) => operand.visit_terms(visit),
            Term::And(operands) | Term::Iff(operands) | Term::Since(.., operands) => {
                for operand in operands {
                    operand.visit_terms(visit);
                }
            }
            _ => {}
        }
        visit(self);
    }
}

impl Operator {
    pub(super) fn range(&self) -> Range {
        let (Operator::Until(range, _) | Operator::Since(range, _)) = self;
        *range
    }

    /// The plan whose two outputs are the operator's left and right operands.
    pub(super) fn operands(&self) -> &Plan {
        let (Operator::Until(_, plan) | Operator::Since(_, plan)) = self;
        plan
    }

    fn horizon(&self) -> Horizon {
        let mut horizon = self.operands().horizon();
        if let Operator::Until(Range { timed, to, .. }, _) = *self {
            let in_unit = if timed { &mut horizon.time } else { &mut horizon.steps };
            *in_unit = Some(in_unit.unwrap_or(0).saturating_add(to));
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

    /// Visits every term of this plan, each after its operands. Nested plans are left out.
    pub(super) fn visit_terms(&self, mut visit: impl FnMut(&Term)) {
        for term in self.parts.iter().chain(self.outputs) {
            term.visit_terms(&mut visit);
        }
    }

    /// Visits the range of every temporal operator, in this plan and in the nested ones.
    fn visit_ranges(&self, visit: &mut impl FnMut(Range, TimeDirection)) {
        self.visit_terms(|term| {
            if let Term::Since(_, range, _) = *term {
                visit(range, TimeDirection::Past);
            }
        });
        for operator in self.operators {
            let direction = match operator {
                Operator::Until(..) => TimeDirection::Future,
                Operator::Since(..) => TimeDirection::Past,
            };
            visit(operator.range(), direction);
            operator.operands().visit_ranges(visit);
        }
    }

    /// Whether the formula depends on how many steps lie between two events.
    pub(super) fn counts_steps(&self) -> bool {
        let mut counts_steps = false;
        self.visit_ranges(&mut |range, _| counts_steps |= !range.timed && !range.is_full());
        counts_steps
    }

    /// Whether some range in time leaves out its own step, and starts at most `skew` away from it.
    pub(super) fn has_range_that_starts_within(&self, skew: u64) -> bool {
        let mut is_found = false;
        self.visit_ranges(&mut |range, _| {
            is_found |= range.timed && (1..=skew).contains(&range.from)
        });
        is_found
    }

    /// For how many nanoseconds after a step a `skew` cannot bear on what is known of its value,
    /// because no end of a range in time is within the skew yet. `u64::MAX` is for ever.
    pub(super) fn time_unaffected_by(&self, skew: u64) -> u64 {
        let mut shortest = u64::MAX;
        self.visit_ranges(&mut |range, direction| {
            if range.timed && !range.is_full() {
                let nearest_end = if range.from > 0 { range.from } else { range.to };
                shortest = shortest.min(match direction {
                    TimeDirection::Future => nearest_end.saturating_sub(skew),
                    TimeDirection::Past => 0,
                });
            }
        });
        shortest
    }

    /// The shortest delay from a step to a deadline that it sets, in nanoseconds; `u64::MAX` if no
    /// future operator has a range in time.
    pub(super) fn min_delay(&self) -> u64 {
        let of_operator = |operator: &Operator| match operator {
            Operator::Until(range, operands) if range.timed => range.to.min(operands.min_delay()),
            _ => operator.operands().min_delay(),
        };
        self.operators.iter().map(of_operator).min().unwrap_or(u64::MAX)
    }
}
