//! Under skew, the samples that are too recent to have surely happened.
//!
//! There is an instant by which every event stamped more than the skew ago has happened, and none
//! that is yet to come. Bounds that doubt the samples in between hold at that instant, so an alert
//! that they prove is a true one, in whatever order the samples really came.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use super::Summary;
use super::retention::Evidence;

/// The samples that were stamped from `first` to `last`, which is less than the skew.
#[derive(Clone, Debug)]
struct Batch<S> {
    evidence: Evidence<S>,
    first: u64,
    last: u64,
}

#[derive(Clone, Debug)]
pub(super) struct AboveWatermark<S> {
    skew: u64,
    /// Oldest first; there are three at most.
    batches: VecDeque<Batch<S>>,
    empty: Evidence<S>,
    spare: Vec<Evidence<S>>,
}

impl<S: Summary> AboveWatermark<S> {
    /// A sample leaves up to this many times the skew after its stamp.
    pub(super) const DELAYS: u64 = 2;

    pub(super) fn new(skew: u64, empty: S) -> Self {
        AboveWatermark {
            skew,
            batches: VecDeque::new(),
            empty: Evidence::new(empty),
            spare: Vec::new(),
        }
    }

    /// Where the samples of this time go.
    #[inline(never)]
    pub(super) fn current(&mut self, time: u64) -> &mut Evidence<S> {
        if self.batches.back().is_none_or(|it| time - it.first >= self.skew) {
            let evidence = self.spare.pop().unwrap_or_else(|| self.empty.clone());
            self.batches.push_back(Batch { evidence, first: time, last: time });
        }
        let newest = self.batches.len() - 1;
        self.batches[newest].last = time;
        &mut self.batches[newest].evidence
    }

    /// The last time at which its oldest batch is in doubt.
    pub(super) fn due(&self) -> Option<u64> {
        self.batches.front().map(|oldest| oldest.last.saturating_add(self.skew))
    }

    /// Gives that batch to `keep`.
    pub(super) fn release(&mut self, keep: impl FnOnce(&Evidence<S>)) {
        let Some(Batch { mut evidence, .. }) = self.batches.pop_front() else { return };
        keep(&evidence);
        evidence.clear();
        self.spare.push(evidence);
    }

    pub(super) fn len(&self) -> u64 {
        self.batches.iter().map(|batch| batch.evidence.samples.sure).sum()
    }

    /// All of it, unless it is empty.
    pub(super) fn together(&self) -> Option<Evidence<S>> {
        let mut all = self.batches.front()?.evidence.clone();
        self.batches.iter().skip(1).for_each(|batch| all.merge(&batch.evidence));
        Some(all)
    }
}
