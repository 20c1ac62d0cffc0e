//! `custom(Type)`: a property that the user implements.
//!
//! [`Property`] is the public, stable subset of [`Evaluator`], and [`Custom`] adapts the one to the
//! other. The adapter overrides none of the refinements, since it knows nothing of the property. Of
//! a gap it passes on only the number of lost events, and the property must widen its own bounds.

use super::Evaluator;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::value::Value;
use crate::verdict::Verdict;
use crate::verdict::guarantee::Guarantee;

/// A property of your own: the `Type` of `custom(Type)`.
pub trait Property: Send + 'static {
    /// The `T` of the field's `Verdict<T>`.
    type Value: Value;

    /// What the verdict promises while nothing is lost.
    const GUARANTEE: Guarantee;

    /// Whether the property reads the time. Unless some property does, events are not stamped.
    const TIMED: bool = false;

    /// Takes in one event of the monitor's alphabet.
    fn step(&mut self, step: &Step);

    /// Takes in a gap: up to `lost` events, at least one, are missing here. From now on the bounds
    /// must hold whatever those events were.
    fn gap(&mut self, lost: u64, now: Now);

    /// The verdict on everything so far.
    fn verdict(&self, now: Now) -> Verdict<Self::Value>;

    /// Moves to a later time, with no event.
    #[inline]
    fn advance(&mut self, now: Now) {
        let _ = now;
    }
}

/// The evaluator of `custom`, which passes each call on to a user's [`Property`].
#[derive(Debug)]
pub struct Custom<P> {
    property: P,
}

impl<P> Custom<P> {
    /// Wraps a property that has seen nothing.
    pub fn new(property: P) -> Self {
        Custom { property }
    }
}

impl<P: Property> Evaluator for Custom<P> {
    type Value = P::Value;
    const GUARANTEE: Guarantee = P::GUARANTEE;
    const TIMED: bool = P::TIMED;

    #[inline]
    fn step(&mut self, step: &Step) {
        self.property.step(step);
    }

    /// A custom property is given every event of the alphabet, so every lost event counts.
    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.property.gap(gap.total, now);
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<P::Value> {
        self.property.verdict(now)
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        self.property.advance(now);
    }
}
