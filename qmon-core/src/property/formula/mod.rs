//! `past`, `invariant`, `violations` and `robustness`: formulas that are judged at every step.
//!
//! A formula's value is a *level*: a truth, or a margin. Each part says what its level *must* be at
//! least and what it *may* be at most; those differ only after a gap, or when memory has run out.
//!
//! The derive turns a formula into a [`Plan`], and `stage` runs that. `terms` gives the parts that
//! are known at their own step, with `since` for the past. `until` answers later, in order. `count`
//! and `robustness` make a verdict of the answers.
//!
//! A truth about past events alone needs no queue, so its plan is a nest of [`Node`] types, and its
//! step is straight-line code over the same `since`.

mod comparison;
mod count;
mod intervals;
mod invariant;
mod level;
mod machine;
mod margins;
mod node;
mod past;
mod plan;
mod robustness;
mod rows;
mod since;
mod stage;
mod terms;
mod until;

pub use comparison::{Comparison, Relation};
pub use count::Count;
pub use invariant::Invariant;
pub use node::{And, Atom, Iff, Node, Not, Previously, Since};
pub use past::Violations;
pub use plan::{Operator, Plan, Range, Term};
pub use robustness::Robustness;

use crate::alert::alarm::{Alarm, Breach};
use crate::event::Now;
use crate::property::KeptEvent;
use crate::property::per_key::Instance;

/// A property of a formula. Its alerts can be about an earlier step, whose deadline has passed.
pub trait FormulaProperty: Instance {
    /// Whether the last step has made an earlier step's deadline fall due sooner than the
    /// schedule's `min_delay` from now.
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
