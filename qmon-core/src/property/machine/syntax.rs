//! A register machine's edges as data, and their meaning on integers and on intervals.
//!
//! The derive writes these types as constants. A term evaluates to an interval by interval
//! arithmetic, and a guard narrows the registers' intervals to those in which it has a given
//! outcome.

use crate::value::Bounds;
use crate::value::interval::{self, Endpoint};
use crate::value::wide::{INFINITY, Round, Wide};

/// The values that a register or an event's value may have. Either end can be infinite.
pub(super) type Interval = Bounds<Wide>;

/// An integer expression over the registers and the event's value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MachineTerm {
    /// An integer literal.
    Constant(i64),
    /// The register with this index.
    Register(usize),
    /// The event's value.
    Value,
    /// Positive infinity, which is allowed only in outputs.
    Infinity,
    /// The sum of two terms.
    Add(&'static MachineTerm, &'static MachineTerm),
    /// The first term less the second.
    Sub(&'static MachineTerm, &'static MachineTerm),
    /// The product of two terms.
    Mul(&'static MachineTerm, &'static MachineTerm),
    /// The first term divided by the second, which is allowed only in outputs.
    Div(&'static MachineTerm, &'static MachineTerm),
}

/// The condition under which an edge is taken. The other comparisons and connectives are rewritten
/// into these.
#[derive(Clone, Copy, Debug)]
pub enum Guard {
    /// The condition that always holds.
    Always,
    /// The first term is greater than or equal to the second.
    AtLeast(MachineTerm, MachineTerm),
    /// The inner condition does not hold.
    Not(&'static Guard),
    /// Both conditions hold.
    And(&'static Guard, &'static Guard),
}

/// An update of one register.
#[derive(Clone, Copy, Debug)]
pub struct Assignment {
    /// The index of the register that is set.
    pub register: usize,
    /// The register's new value.
    pub term: MachineTerm,
}

/// A transition of a register machine.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    /// The state that the edge leaves.
    pub from: u16,
    /// The columns of the events on which the edge can be taken.
    pub columns: &'static [u16],
    /// The condition under which the edge is taken.
    pub guard: Guard,
    /// The assignments that the edge makes. Each sees the results of those before it.
    pub updates: &'static [Assignment],
    /// The state that the edge leads to.
    pub to: u16,
}

impl MachineTerm {
    /// The term's value, or `None` if it overflows or is allowed only in outputs.
    pub(super) fn value(&self, registers: &[i64], event_value: i64) -> Option<i64> {
        let of = |term: &MachineTerm| term.value(registers, event_value);
        match *self {
            MachineTerm::Constant(constant) => Some(constant),
            MachineTerm::Register(index) => Some(registers[index]),
            MachineTerm::Value => Some(event_value),
            MachineTerm::Add(a, b) => of(a)?.checked_add(of(b)?),
            MachineTerm::Sub(a, b) => of(a)?.checked_sub(of(b)?),
            MachineTerm::Mul(a, b) => of(a)?.checked_mul(of(b)?),
            MachineTerm::Infinity | MachineTerm::Div(..) => None,
        }
    }

    /// Bounds on the term, given those on the `registers` and on the event's `value`.
    #[inline]
    pub(super) fn bounds<E: Endpoint>(&self, registers: &[Interval], value: Interval) -> Bounds<E> {
        let of = |term: &MachineTerm| term.bounds::<E>(registers, value);
        match *self {
            MachineTerm::Constant(constant) => Bounds::point(E::from_wide(constant.into())),
            MachineTerm::Register(index) => registers[index].map(E::from_wide),
            MachineTerm::Value => value.map(E::from_wide),
            MachineTerm::Infinity => Bounds::point(E::from_wide(INFINITY)),
            MachineTerm::Add(a, b) => interval::sum(of(a), of(b)),
            MachineTerm::Sub(a, b) => interval::sum(of(a), interval::negation(of(b))),
            MachineTerm::Mul(a, b) => interval::product(of(a), of(b)),
            MachineTerm::Div(a, b) => interval::quotient(of(a), of(b)),
        }
    }
}

/// The join of two abstract values: the least intervals that contain both. `None` is the bottom
/// element, which stands for no configuration at all.
pub(super) fn join<const N: usize>(
    a: Option<[Interval; N]>,
    b: Option<[Interval; N]>,
) -> Option<[Interval; N]> {
    match (a, b) {
        (Some(a), Some(b)) => Some(core::array::from_fn(|index| a[index].hull(b[index]))),
        _ => a.or(b),
    }
}

impl Guard {
    /// Whether the guard holds, or `None` if one of its terms overflows.
    pub(super) fn holds(&self, registers: &[i64], value: i64) -> Option<bool> {
        Some(match self {
            Guard::Always => true,
            Guard::AtLeast(a, b) => a.value(registers, value)? >= b.value(registers, value)?,
            Guard::Not(inner) => !inner.holds(registers, value)?,
            Guard::And(a, b) => a.holds(registers, value)? && b.holds(registers, value)?,
        })
    }

    /// Narrows the registers' intervals on the assumption that the guard evaluates to `outcome`. It
    /// returns `None` if the guard certainly does not.
    ///
    /// Only a register that is by itself one side of a comparison is narrowed, so the result may
    /// include values for which the assumption fails.
    pub(super) fn assume<const N: usize>(
        &self,
        outcome: bool,
        mut registers: [Interval; N],
        value: Interval,
    ) -> Option<[Interval; N]> {
        match self {
            Guard::Always => outcome.then_some(registers),
            Guard::Not(inner) => inner.assume(!outcome, registers, value),
            Guard::And(a, b) if outcome => b.assume(true, a.assume(true, registers, value)?, value),
            Guard::And(a, b) => {
                join(a.assume(false, registers, value), b.assume(false, registers, value))
            }
            Guard::AtLeast(a, b) => {
                // Both outcomes have the form `high >= low + margin`, since on integers `a < b` is
                // `b >= a + 1`.
                let (high, low, margin) = if outcome { (a, b, 0) } else { (b, a, 1) };
                let floor =
                    interval::add(low.bounds::<Wide>(&registers, value).lower, margin, Round::Down);
                let ceiling = high.bounds::<Wide>(&registers, value).upper;
                if floor > ceiling {
                    return None;
                }
                if let &MachineTerm::Register(index) = high {
                    registers[index].lower = registers[index].lower.max(floor);
                }
                if let &MachineTerm::Register(index) = low {
                    let ceiling = interval::add(ceiling, -margin, Round::Up);
                    registers[index].upper = registers[index].upper.min(ceiling);
                }
                registers.iter().all(|range| range.lower <= range.upper).then_some(registers)
            }
        }
    }
}
