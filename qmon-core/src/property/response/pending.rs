//! `pending`: the requests in flight.

use super::pairing::{Ignore, Members, Pairing, Table, Young};
use super::{OnRepeat, Paired};
use crate::event::gap::Gap;
use crate::event::unit::Time;
use crate::event::{Now, Step};
use crate::property::{Evaluator, Inspect};
use crate::value::Number;
use crate::value::wide::Wide;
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
    fn verdict(&self, now: Now) -> Verdict<u64> {
        self.verdict_beside(Young::NONE, now)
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

impl<R: OnRepeat> Paired for Pending<R> {
    #[inline]
    fn verdict_beside(&self, young: Young, _: Now) -> Verdict<u64> {
        // While any is young, nothing is in doubt.
        let ((fewest, most), young) = (self.0.in_flight(), Wide::from(young.count()));
        let bounds = u64::bounds(fewest + young, most + young);
        Verdict::measured(Self::GUARANTEE, bounds, self.0.causes())
    }
}

impl<R: OnRepeat> Members for Pending<R> {
    fn pass(&mut self, _: Now) {}

    fn complete(&mut self, _: u64, _: Now) {}

    fn patience(&self) -> u64 {
        u64::MAX
    }

    fn tables(&mut self, each: &mut dyn FnMut(&mut dyn Table)) {
        each(&mut self.0);
    }
}
