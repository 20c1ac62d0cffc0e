//! `up_to = m`: a finite-state approximation of a rising count.

use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::property::order::Commutes;
use crate::value::{Bounds, Ext};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Modality};

/// Follows `P` until it passes `LIMIT`, and then drops it for one last state that means "more".
/// `P` can be in only `STATES − 1` distinguishable states until then.
#[derive(Clone, Debug)]
pub struct UpTo<P, const LIMIT: u64, const STATES: usize> {
    property: Option<P>,
    unmatched: u64,
}

impl<P, const LIMIT: u64, const STATES: usize> UpTo<P, LIMIT, STATES> {
    /// Wraps a monitor whose verdict only rises.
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
        self.property.as_ref().map_or(Commutes::Always, |it| it.commutes(role, is_valued))
    }

    fn counts_steps(&self) -> bool {
        self.property.as_ref().is_some_and(P::counts_steps)
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.property.iter_mut().for_each(|property| property.gap(gap, now));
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
