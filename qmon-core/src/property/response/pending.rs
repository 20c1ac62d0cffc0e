//! `pending`: the requests in flight.

use super::OnRepeat;
use super::pairing::{Ignore, Pairing};
use crate::event::gap::Gap;
use crate::event::unit::Time;
use crate::event::{Now, Step};
use crate::property::{Evaluator, Inspect};
use crate::value::Number;
use crate::verdict::Verdict;
use crate::verdict::guarantee::{Guarantee, Side};

/// Counts the requests that have no answer yet.
pub struct Pending<R>(
    /// In time, so that lost steps mean nothing to it.
    Pairing<Time, R>,
);

impl<R: OnRepeat> Pending<R> {
    /// Tracks up to `capacity` requests at once.
    pub fn new(capacity: u32) -> Self {
        Pending(Pairing::new(capacity))
    }
}

impl<R: OnRepeat> Evaluator for Pending<R> {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Below).with_registers(1);

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        self.0.step(step, &mut Ignore);
    }

    fn gap(&mut self, gap: &Gap, now: Now) {
        self.0.gap(gap, now, &mut Ignore);
    }

    fn lost(&mut self, step: &Step) {
        self.0.lost(step, &mut Ignore);
    }

    fn settle(&mut self, until: u64, now: Now) {
        self.0.close(Some(until), now, &mut Ignore);
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<u64> {
        let (fewest, most) = self.0.in_flight();
        Verdict::measured(Self::GUARANTEE, u64::bounds(fewest, most), self.0.causes())
    }

    fn expect_keys(&mut self, keys: bool) {
        self.0.expect_keys(keys);
    }

    fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.0.kept());
    }

    fn unmatched(&self) -> u64 {
        self.0.unmatched()
    }
}
