//! A machine's edges as data, and what they mean on bounds.

use crate::value::Bounds;
use crate::value::interval::{self, Endpoint};
use crate::value::wide::{INFINITY, Round, Wide};

pub(super) type Range = Bounds<Wide>;

/// An integer expression.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    /// A literal.
    Constant(i64),
    /// A register.
    Register(usize),
    /// The event's value.
    Value,
    /// ∞, in outputs.
    Infinity,
    /// `a + b`.
    Add(&'static Term, &'static Term),
    /// `a - b`.
    Sub(&'static Term, &'static Term),
    /// `a * b`.
    Mul(&'static Term, &'static Term),
    /// `a / b`, in outputs.
    Div(&'static Term, &'static Term),
}

/// A test. The other comparisons and connectives are written with these.
#[derive(Clone, Copy, Debug)]
pub enum Guard {
    /// No test.
    Always,
    /// `a >= b`.
    AtLeast(Term, Term),
    /// `!g`.
    Not(&'static Guard),
    /// `g && h`.
    And(&'static Guard, &'static Guard),
}

/// A transition.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    /// Its source.
    pub from: u16,
    /// The events that it takes.
    pub columns: &'static [u16],
    /// Its test.
    pub guard: Guard,
    /// Assignments to registers, made one after the other.
    pub updates: &'static [(usize, Term)],
    /// Its target.
    pub to: u16,
}

impl Term {
    #[inline]
    pub(super) fn bounds<E: Endpoint>(&self, registers: &[Range], value: Range) -> Bounds<E> {
        let of = |term: &Term| term.bounds::<E>(registers, value);
        match *self {
            Term::Constant(constant) => Bounds::point(E::from_wide(constant.into())),
            Term::Register(index) => registers[index].map(E::from_wide),
            Term::Value => value.map(E::from_wide),
            Term::Infinity => Bounds::point(E::from_wide(INFINITY)),
            Term::Add(a, b) => interval::sum(of(a), of(b)),
            Term::Sub(a, b) => interval::sum(of(a), interval::negation(of(b))),
            Term::Mul(a, b) => interval::product(of(a), of(b)),
            Term::Div(a, b) => interval::quotient(of(a), of(b)),
        }
    }
}

/// Bounds that contain both, where `None` is no configuration at all.
pub(super) fn hull<const N: usize>(
    a: Option<[Range; N]>,
    b: Option<[Range; N]>,
) -> Option<[Range; N]> {
    match (a, b) {
        (Some(a), Some(b)) => Some(core::array::from_fn(|index| a[index].hull(b[index]))),
        _ => a.or(b),
    }
}

impl Guard {
    /// Narrows the registers to where the test gives `outcome`; `None` if it cannot.
    pub(super) fn assume<const N: usize>(
        &self,
        outcome: bool,
        mut registers: [Range; N],
        value: Range,
    ) -> Option<[Range; N]> {
        match self {
            Guard::Always => outcome.then_some(registers),
            Guard::Not(inner) => inner.assume(!outcome, registers, value),
            Guard::And(a, b) if outcome => b.assume(true, a.assume(true, registers, value)?, value),
            Guard::And(a, b) => {
                hull(a.assume(false, registers, value), b.assume(false, registers, value))
            }
            Guard::AtLeast(a, b) => {
                // Either way, `high >= low + margin`.
                let (high, low, margin) = if outcome { (a, b, 0) } else { (b, a, 1) };
                let floor =
                    interval::add(low.bounds::<Wide>(&registers, value).lower, margin, Round::Down);
                let ceiling = high.bounds::<Wide>(&registers, value).upper;
                if floor > ceiling {
                    return None;
                }
                if let &Term::Register(index) = high {
                    registers[index].lower = registers[index].lower.max(floor);
                }
                if let &Term::Register(index) = low {
                    let ceiling = interval::add(ceiling, -margin, Round::Up);
                    registers[index].upper = registers[index].upper.min(ceiling);
                }
                registers.iter().all(|range| range.lower <= range.upper).then_some(registers)
            }
        }
    }
}
