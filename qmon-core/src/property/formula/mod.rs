//! `past`, `invariant`, `violations` and `robustness`: formulas of metric temporal logic that are
//! evaluated at every step.
//!
//! A formula's value at a step is a truth (`bool`) or, for `robustness`, a margin (`f64`). The same
//! code serves both, through the traits in `lattice`. Every value is held as a pair of bounds: what
//! it *must* be at least, and what it *may* be at most. The two differ while the value depends on
//! steps to come, and also after a gap, under skew, or when memory has run out.
//!
//! A step's role is its *column*: the derive numbers the kinds of event that the formula tells
//! apart. There are at most 64, so a set of columns is a `u64`.
//!
//! # A formula with deadlines
//!
//! Take `violations(req -> eventually[..=1s](ack))`. Its value at a `req` is known only when an `ack`
//! comes or a second has passed, so such a step has to wait.
//!
//! 1. `plan`: the derive has reduced every temporal operator to `since` or `until`, and has written
//!    the formula down as a static [`Plan`]. A plan has *parts*, whose values are known at their own
//!    step (`req`), *operators*, which answer later (`true until[..=1s] ack`), and *outputs*, which
//!    join those with connectives. An operator's two operands are the outputs of a nested plan.
//! 2. `terms` evaluates the parts at each step, with `comparison` for the likes of `temp > 80` and
//!    `since` for the past. `since` keeps its state in `truth_intervals` or `margin_intervals`.
//! 3. `rows` joins the parts into the outputs, taking each operator's value as unknown. At any step
//!    but a `req`, that already decides the formula. A `req` gets a *row* in a queue, and *queries*
//!    the operators that it still needs.
//! 4. `until` keeps the open queries of one operator. It is given its operands' values at each later
//!    step, and *answers* the queries in order, as they are decided or their deadlines pass. `rows`
//!    puts each answer in its row, and evaluates that row's outputs again.
//! 5. `interpreter` connects those three modules for one plan, and does so recursively for the plans
//!    of the operands. It passes on what `input` defines: a step, a gap, the time, or the end.
//! 6. `run` holds the outermost interpreter and the next deadline. `count` counts the rows that are
//!    decided as false, and `robustness` takes the least margin of the rows.
//! 7. `interpreted` makes an `Evaluator` of either, which asks to be advanced at each deadline. So a
//!    missing `ack` is reported even if no further event comes.
//!
//! # A formula about past events
//!
//! A truth about past events alone, with no comparison, never waits and needs no plan. The derive
//! writes it as a nest of the types in `node`, whose step compiles to straight-line code over the
//! same `since`. `any_node` makes a tree of the same nodes at run time. `past` counts its violations.
//!
//! In both cases, `invariant` turns the count of violations into a truth.

mod any_node;
mod comparison;
mod count;
mod input;
mod interpreted;
mod interpreter;
mod invariant;
mod lattice;
mod margin_intervals;
mod node;
mod past;
mod plan;
mod robustness;
mod rows;
mod run;
mod since;
mod terms;
mod truth_intervals;
mod until;

pub use any_node::AnyNode;
pub use comparison::{Comparison, Relation};
pub use count::Count;
pub use invariant::Invariant;
pub use node::{And, Atom, Columns, FixedColumns, FixedRange, Iff, Node, Not, Previously, Since};
pub use past::Violations;
pub use plan::{Operator, Plan, Range, Term};
pub use robustness::Robustness;

use crate::alert::alarm::{Alarm, Breach};
use crate::event::Now;
use crate::property::KeptEvent;
use crate::property::per_key::Instance;

/// A property of a formula. Its alerts can be about an earlier step, whose deadline has passed.
pub trait FormulaProperty: Instance {
    /// Whether the last step has brought the next deadline forward, to a time that is sooner than
    /// the schedule's `min_delay` from now.
    fn is_due_early(&self) -> bool;
}

/// `Evaluator::may_alert` of a formula, which must also say yes if a deadline has moved forward.
#[inline(always)]
fn may_alert<P: FormulaProperty>(property: &P, now: Now, alarm: &Alarm<P::Value>) -> bool {
    property.is_due_early() || alarm.would_change(&property.verdict(now))
}

/// `Evaluator::check` of a formula, whose alerts name the step that has violated it.
#[inline]
fn check<P: FormulaProperty>(
    property: &P,
    now: Now,
    alarm: &mut Alarm<P::Value>,
    raise: &mut impl FnMut(Breach),
) {
    let mut raise = |breach| raise(KeptEvent::blame(property.blamed_event(), breach));
    alarm.check(&property.verdict(now), &mut raise);
}
