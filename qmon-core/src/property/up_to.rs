//! `up_to = m`: a finite-state approximation of a count that only rises.
//!
//! The count is followed exactly until it passes `m`, and then saturates: the verdict is "at least
//! `m`" for good. Before that, a gap goes to the wrapped property, whose bounds are the verdict's.
//! After that, no event can change the verdict, and so no lost event can.

use super::Evaluator;
use super::order::Commutes;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::value::{Bounds, Ext};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Modality};

/// The evaluator of `up_to`. It follows the property `P` until its value passes `LIMIT`, and then
/// drops it.
///
/// `STATES` is the number of states that the guarantee reports: those of `P` that can be told apart
/// below the limit, and one for having passed it.
#[derive(Clone, Debug)]
pub struct UpTo<P, const LIMIT: u64, const STATES: usize> {
    /// The wrapped property, or `None` once its value has passed the limit.
    property: Option<P>,
    /// The property's count of answers without a request, which is kept after the property is
    /// dropped.
    unmatched: u64,
}

impl<P, const LIMIT: u64, const STATES: usize> UpTo<P, LIMIT, STATES> {
    /// Wraps a property that has seen nothing, and whose verdict only rises.
    pub fn new(property: P) -> Self {
        UpTo { property: Some(property), unmatched: 0 }
    }
}

impl<P: Evaluator<Value = u64>, const LIMIT: u64, const STATES: usize> Evaluator
    for UpTo<P, LIMIT, STATES>
{
    type Value = u64;
    const GUARANTEE: Guarantee =
        Guarantee { registers: None, ..P::GUARANTEE }.with_states(STATES).weakened(
            Modality::Approximate,
            "with `up_to` it stops counting, however large the value gets",
        );

    #[inline]
    fn step(&mut self, step: &Step) {
        self.property.take_if(|property| {
            property.step(step);
            self.unmatched = property.unmatched();
            property.verdict(step.now).value > LIMIT
        });
    }

    fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        self.property
            .as_ref()
            .map_or(Commutes::Always, |property| property.commutes(role, is_valued))
    }

    fn counts_steps(&self) -> bool {
        self.property.as_ref().is_some_and(P::counts_steps)
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        if let Some(property) = &mut self.property {
            property.gap(gap, now);
        }
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<u64> {
        let (bounds, causes) = match self.property.as_ref().map(|property| property.verdict(now)) {
            Some(verdict) => (verdict.bounds, verdict.causes),
            None => {
                (Bounds { lower: Ext::Finite(LIMIT), upper: Ext::Infinity }, Cause::Budget.into())
            }
        };
        Verdict::measured(Self::GUARANTEE, bounds, causes)
    }

    fn unmatched(&self) -> u64 {
        self.unmatched
    }
}
