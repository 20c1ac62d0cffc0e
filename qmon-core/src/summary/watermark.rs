//! Under skew, the samples that are too recent to have surely happened.
//!
//! When clocks differ, recent samples may really have come in another order than their stamps say.
//! An aggregate that moves both ways could then cross a threshold in the order of the stamps, and
//! never in the real order. To rule out such false alerts, the samples *above the watermark* are
//! held back: those that were stamped within the skew of the present time.
//!
//! There is a real instant by which every event below the watermark has happened, and no event that
//! the run is yet to be given. Bounds that allow for any subset of the held samples are right at
//! that instant. So an alert that they prove is a true one, in whatever order the samples really
//! came.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use super::Summary;
use super::retention::SampleSet;

/// Samples that are released together. Their stamps are less than the skew apart.
#[derive(Clone, Debug)]
struct Batch<S> {
    sample_set: SampleSet<S>,
    /// The stamp of the first sample, in nanoseconds.
    first: u64,
    /// The stamp of the last sample, in nanoseconds.
    last: u64,
}

/// A queue of the samples above the watermark. They are summarised in batches, so that the queue's
/// size does not depend on the rate of events.
#[derive(Clone, Debug)]
pub(super) struct AboveWatermark<S> {
    /// By how many nanoseconds the clocks may differ.
    skew: u64,
    /// The batches, oldest first. There are at most three, if each is released when it is due.
    batches: VecDeque<Batch<S>>,
    /// An empty summary, which is cloned for a new batch if there is no spare one.
    empty: SampleSet<S>,
    /// The cleared summaries of released batches, which are kept to reuse their allocations.
    spare: Vec<SampleSet<S>>,
}

impl<S: Summary> AboveWatermark<S> {
    /// A sample is released up to this many times the skew after its stamp: once for the length of
    /// its batch, and once for the watermark to pass the batch's end.
    pub(super) const DELAYS: u64 = 2;

    pub(super) fn new(skew: u64, empty: S) -> Self {
        AboveWatermark {
            skew,
            batches: VecDeque::new(),
            empty: SampleSet::new(empty),
            spare: Vec::new(),
        }
    }

    /// Where the samples that are stamped at `time` go. The time must not go back.
    #[inline(never)]
    pub(super) fn current(&mut self, time: u64) -> &mut SampleSet<S> {
        if self.batches.back().is_none_or(|newest| time - newest.first >= self.skew) {
            let sample_set = self.spare.pop().unwrap_or_else(|| self.empty.clone());
            self.batches.push_back(Batch { sample_set, first: time, last: time });
        }
        let newest = self.batches.len() - 1;
        self.batches[newest].last = time;
        &mut self.batches[newest].sample_set
    }

    /// The last time at which the oldest batch is above the watermark, or `None` if there is no
    /// batch.
    pub(super) fn oldest_held_until(&self) -> Option<u64> {
        self.batches.front().map(|oldest| oldest.last.saturating_add(self.skew))
    }

    /// Removes the oldest batch, if there is one, and gives its samples to `keep`.
    pub(super) fn release_oldest(&mut self, keep: impl FnOnce(&SampleSet<S>)) {
        let Some(Batch { mut sample_set, .. }) = self.batches.pop_front() else { return };
        keep(&sample_set);
        sample_set.clear();
        self.spare.push(sample_set);
    }

    /// How many samples that surely exist are held.
    pub(super) fn sample_count(&self) -> u64 {
        self.batches.iter().map(|batch| batch.sample_set.samples.sure).sum()
    }

    /// All the held samples in one summary, or `None` if there is no batch.
    pub(super) fn merged(&self) -> Option<SampleSet<S>> {
        let mut merged = self.batches.front()?.sample_set.clone();
        for batch in self.batches.iter().skip(1) {
            merged.merge(&batch.sample_set);
        }
        Some(merged)
    }
}
