//! `pending`: the requests in flight.

use super::OnRepeat;
use super::pairing::{Answered, Asked, Outcomes, Pairing};
use super::requests::Request;
use crate::event::unit::Steps;
use crate::event::{Now, Step};
use crate::property::Property;
use crate::value::Number;
use crate::verdict::Verdict;
use crate::verdict::cause::Causes;
use crate::verdict::guarantee::{Guarantee, Side};

/// Counts the requests that have no answer yet.
pub struct Pending<R>(Pairing<Steps, R>);

impl<R: OnRepeat> Pending<R> {
    /// Tracks up to `capacity` requests at once.
    pub fn new(capacity: u32) -> Self {
        Pending(Pairing::new(capacity, false))
    }
}

struct Ignore;

impl Outcomes for Ignore {
    #[inline]
    fn completed(&mut self, _: u64, _: Now) {}
    fn answered(&mut self, _: Answered, _: Now) {}
    #[inline]
    fn asked(&mut self, _: &Request, _: Asked, _: Causes, _: Now) {}
}

impl<R: OnRepeat> Property for Pending<R> {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Below).with_registers(1);

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        self.0.step(step, &mut Ignore);
    }

    fn gap(&mut self, lost: u64, now: Now) {
        self.0.gap(lost, now.steps);
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<u64> {
        let (fewest, most) = self.0.in_flight();
        Verdict::measured(Self::GUARANTEE, u64::bounds(fewest, most), self.0.causes())
    }

    fn expect_keys(&mut self, keys: bool) {
        self.0.expect_keys(keys);
    }

    fn unmatched(&self) -> u64 {
        self.0.unmatched()
    }
}
