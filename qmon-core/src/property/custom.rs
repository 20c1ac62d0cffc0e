//! `custom`: a property of the user's.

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

    /// Whether the property reads the time. Unless one does, events are not stamped.
    const TIMED: bool = false;

    /// Takes in one event of the monitor's alphabet.
    fn step(&mut self, step: &Step);

    /// Up to `lost` events, at least one, are missing here. From now on the bounds must hold
    /// whatever those events were.
    fn gap(&mut self, lost: u64, now: Now);

    /// The verdict on everything so far.
    fn verdict(&self, now: Now) -> Verdict<Self::Value>;

    /// The time has moved on, with no event.
    #[inline]
    fn advance(&mut self, now: Now) {
        let _ = now;
    }
}

/// Runs a [`Property`].
#[derive(Debug)]
pub struct Custom<P> {
    property: P,
}

impl<P> Custom<P> {
    /// Wraps it.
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

    /// It gets every step, and so every gap.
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
