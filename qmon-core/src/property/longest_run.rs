//! `longest_run(event)`: the greatest number of consecutive steps that were all `event`.
//!
//! Any other event of the monitor's alphabet ends a run. The property keeps two counters, the
//! length of the present run and the greatest length so far, and each is a pair of bounds. The
//! bounds are equal until events are lost. A gap may have ended the present run or made it longer,
//! so it moves them apart. The present run is exact again at the next event that ends it, and the
//! verdict is exact again once a run is certainly as long as any that the gap could have hidden.
//!
//! # As a model for a new property
//!
//! This is the smallest complete property, and the one to copy. Its items come in three groups:
//!
//! 1. **Required.** `Value`, `GUARANTEE`, `step`, `gap` and `verdict` of [`Evaluator`] are enough
//!    to be correct everywhere. A property that reads the time must also set `TIMED`.
//! 2. **Optional refinements.** `commutes` and `counts_steps` only make the bounds tighter under
//!    skew. Leave them out at first, since their defaults are safe. [`Evaluator`] lists the others.
//! 3. **Only for `per_key`.** [`Instance`] lets the property be kept once for each key.
//!
//! To be declared in a monitor, a property also needs an entry in `qmon-spec`'s
//! `parse/catalog.rs`.

use super::Evaluator;
use super::order::Commutes;
use super::per_key::Instance;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::value::wide::at_most;
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::Guarantee;

/// The evaluator of `longest_run`. A counter saturates at `u64::MAX`, which as an upper bound
/// stands for infinity.
#[derive(Clone, Debug)]
pub struct LongestRun {
    /// The length of the run that ends at the latest step. It is 0 if that step was another event.
    current: Bounds<u64>,
    /// The length of the longest run so far, the current one included.
    longest: Bounds<u64>,
}

impl Default for LongestRun {
    /// The state before any event.
    fn default() -> Self {
        LongestRun { current: Bounds::point(0), longest: Bounds::point(0) }
    }
}

impl LongestRun {
    /// Sets the length of the current run, and raises the longest length to match. A maximum is
    /// monotone, so each bound can be raised by itself.
    #[inline]
    fn set_current(&mut self, current: Bounds<u64>) {
        debug_assert!(current.lower <= current.upper);
        self.current = current;
        self.longest = Bounds {
            lower: self.longest.lower.max(current.lower),
            upper: self.longest.upper.max(current.upper),
        };
    }
}

impl Evaluator for LongestRun {
    // The required items come first.

    type Value = u64;

    /// The verdict never falls, and takes two counters to work out.
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(2);

    /// Extends the current run if argument 0 names the event, and otherwise ends it.
    #[inline]
    fn step(&mut self, step: &Step) {
        self.set_current(
            self.current.map(|length| if step.is(0) { length.saturating_add(1) } else { 0 }),
        );
    }

    /// Gives each bound the filling of the gap that is most extreme for it.
    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        // The run is shortest if the gap ends with another event, or else if the gap is empty.
        let may_have_ended = gap.count(|role| !role.is_named()) > 0;
        let lower = if may_have_ended { 0 } else { self.current.lower };
        // The run is longest if the gap has as many of the named event as it can, and no other.
        let upper = self.current.upper.saturating_add(gap.count(Role::is_named));
        self.set_current(Bounds { lower, upper });
    }

    /// Reports the longest length. `measured` gives the cause only if the bounds differ.
    #[inline]
    fn verdict(&self, _: Now) -> Verdict<u64> {
        let bounds = u64::bounds(i128::from(self.longest.lower), at_most(self.longest.upper));
        Verdict::measured(Self::GUARANTEE, bounds, Cause::Lost.into())
    }

    // The remaining items are optional refinements.

    /// Two steps of the same role can change places, since `step` reads nothing but the role. By
    /// default, each step whose order is in doubt would become a gap.
    fn commutes(&self, role: Role, _: bool) -> Commutes {
        Commutes::InClass(role)
    }

    /// The property has counters of its own, and never reads `Now::steps`.
    fn counts_steps(&self) -> bool {
        false
    }
}

// Only `per_key` needs this trait. Both of these methods are required by it.
impl Instance for LongestRun {
    /// The current run is no longer than the longest, so both are 0 if the longest is.
    fn is_fresh(&self) -> bool {
        self.longest.upper == 0
    }

    /// Both counters start at 0, so only their lower bounds need to move.
    fn allow_for_restart(&mut self) {
        self.current.lower = 0;
        self.longest.lower = 0;
    }
}
