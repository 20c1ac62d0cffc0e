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
