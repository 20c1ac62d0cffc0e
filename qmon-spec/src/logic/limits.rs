//! The limits that keep synthesis quick, and the error for a formula that exceeds one.

use std::cell::Cell;
use std::fmt;

use crate::plan::FormulaColumns;

/// The most states that any automaton may have, an intermediate one included.
pub(super) const MAX_STATES: usize = 4_096;
/// The most edges of a deterministic automaton. The core indexes its table with a `u16`, whose
/// last value is reserved.
pub(super) const MAX_EDGES: usize = 65_000;
/// The elementary steps that the synthesis for one formula may take.
const MAX_WORK: usize = 4_000_000;

/// The limit that a formula exceeds. It displays as the error message for the user.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TooLarge {
    /// The formula tells more than [`FormulaColumns::MAX`] kinds of event apart.
    Columns,
    /// A tableau has more obligations than its sets have bits.
    Obligations,
    /// An automaton exceeds [`MAX_STATES`] or [`MAX_EDGES`].
    States,
    /// The [`WorkBudget`] is used up.
    Work,
    /// The [`TotalWork`] of the monitor's formulas is used up.
    TotalWork,
}

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            TooLarge::Columns => {
                write!(
                    f,
                    "this formula tells more than {} kinds of event apart",
                    FormulaColumns::MAX
                )
            }
            TooLarge::Obligations => {
                write!(
                    f,
                    "a part of this formula has more than {} temporal subformulas",
                    u128::BITS
                )
            }
            TooLarge::States => {
                write!(
                    f,
                    "this formula needs more than {MAX_STATES} states or {MAX_EDGES} transitions"
                )
            }
            TooLarge::Work => f.write_str("this formula's automaton takes too long to build"),
            TooLarge::TotalWork => {
                return f.write_str(
                    "the automata of this monitor's formulas take too long to build; \
                     split it into several monitors",
                );
            }
        }?;
        f.write_str("; split it into several fields")
    }
}

/// The elementary steps that all the formulas of one monitor may still take together.
pub(crate) struct TotalWork {
    remaining: usize,
}

impl TotalWork {
    pub(crate) const UNLIMITED: TotalWork = TotalWork::new(usize::MAX);

    pub(crate) const fn new(steps: usize) -> TotalWork {
        TotalWork { remaining: steps }
    }

    /// Deducts the `steps` that one formula has taken, or fails if too few remain.
    pub(super) fn spend(&mut self, steps: usize) -> Result<(), TooLarge> {
        self.remaining = self.remaining.checked_sub(steps).ok_or(TooLarge::TotalWork)?;
        Ok(())
    }
}

/// The elementary steps that synthesis may still take. Steps are counted instead of time, so that
/// the same formulas are refused on every machine.
pub(super) struct WorkBudget {
    remaining: Cell<usize>,
}

impl WorkBudget {
    pub(super) fn new() -> WorkBudget {
        WorkBudget { remaining: Cell::new(MAX_WORK) }
    }

    /// The steps that have been deducted so far.
    pub(super) fn spent(&self) -> usize {
        MAX_WORK - self.remaining.get()
    }

    /// Deducts `steps`, or fails without deducting any if too few remain.
    pub(super) fn spend(&self, steps: usize) -> Result<(), TooLarge> {
        self.remaining.set(self.remaining.get().checked_sub(steps).ok_or(TooLarge::Work)?);
        Ok(())
    }
}
