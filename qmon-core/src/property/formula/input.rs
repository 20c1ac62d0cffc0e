//! Steps and gaps, reduced to what a formula needs of them.

use super::lattice::{FormulaValue, MustMay};
use crate::event::Now;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::value::Reading;
use crate::property::order::Conflict;
use crate::property::per_key::InstanceEnding;

/// One input of a plan's interpreter.
#[derive(Clone, Copy, Debug)]
pub(super) enum FormulaInput<'a> {
    Step(SeenStep<'a>),
    Gap(LostSteps),
    /// The time has moved on, with no event.
    Time(Now),
    /// The formula's `per_key` instance has ended, or may have. Every open query is answered.
    End(InstanceEnding),
}

/// A step that was not lost.
#[derive(Clone, Copy, Debug)]
pub(super) struct SeenStep<'a> {
    pub(super) column: u64,
    /// The event's value, which comparisons read.
    pub(super) value: Reading,
    pub(super) now: Now,
    pub(super) place: Place<'a>,
}

/// What is known of where a step stands under skew.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place<'a> {
    /// The step truly stands here.
    Certain,
    /// Any of the conflict's candidates may truly stand here. The formula is evaluated for that one.
    AnyCandidate(&'a Conflict),
    /// Any of the candidates may stand here, and temporal operators allow for that. But outside
    /// those, the formula is evaluated for the step itself, with its own event and value.
    Itself(&'a Conflict),
}

/// Counts the lost steps that may be violations. A loss that is reported at several places may be
/// one at any of them, but is counted only once.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LostViolations {
    /// At most how many of the lost steps so far have not been counted as possible violations.
    uncounted: u64,
}

impl LostViolations {
    /// By how much `gap` raises the upper bound, if the roles that `may_violate` can fail there.
    pub(super) fn count(&mut self, gap: &Gap<Role>, may_violate: impl Fn(Role) -> bool) -> u64 {
        self.uncounted = self.uncounted.saturating_add(gap.count_new(|_| true));
        let count = gap.count(may_violate).min(self.uncounted);
        self.uncounted -= count;
        count
    }
}

/// The steps of one gap.
#[derive(Clone, Copy, Debug)]
pub struct LostSteps {
    /// At most this many steps are missing.
    pub(super) count: u64,
    /// The formula's position just before the gap.
    pub(super) after: Now,
    /// No lost step is later than this time. With `None`, they lie anywhere up to the next step.
    pub(super) until: Option<u64>,
    /// A bit for each column that a lost step can have.
    pub(super) columns: u64,
}

impl LostSteps {
    /// The steps of a `gap` that follows the position `after`.
    pub(super) fn of(gap: &Gap<Role>, after: Now) -> LostSteps {
        let columns = gap.events().fold(0, |columns, (role, _)| columns | 1 << role.column());
        LostSteps { count: gap.total, after, until: gap.until, columns }
    }

    /// Bounds on a formula's value at any of the lost steps, given its value at a lost step of each
    /// column.
    pub(super) fn hull_over_columns<V: FormulaValue>(
        self,
        value_in_column: impl FnMut(u64) -> MustMay<V>,
    ) -> MustMay<V> {
        let columns = (0..u64::BITS.into()).filter(|column| self.columns >> column & 1 != 0);
        columns.map(value_in_column).fold(MustMay::NO_VALUE, MustMay::hull)
    }
}
