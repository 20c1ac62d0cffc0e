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
use crate::value::Bounds;
use crate::value::wide::Wide;
use crate::verdict::cause::Cause;

/// Samples that are released together. Their stamps are less than the skew apart.
#[derive(Clone, Debug)]
struct Batch<S> {
    sample_set: SampleSet<S>,
    /// How many requests were cancelled or restarted. Each may have been a pending sample at the
    /// watermark, and none is kept when the batch is released.
    withdrawn: u64,
    /// None of the `withdrawn` requests had waited longer than this.
    longest_withdrawn: Wide,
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

    /// The batch of whatever is stamped at `time`. The time must not go back.
    fn batch_at(&mut self, time: u64) -> &mut Batch<S> {
        if self.batches.back().is_none_or(|newest| time - newest.first >= self.skew) {
            let sample_set = self.spare.pop().unwrap_or_else(|| self.empty.clone());
            let (first, last) = (time, time);
            self.batches.push_back(Batch {
                sample_set,
                withdrawn: 0,
                longest_withdrawn: 0,
                first,
                last,
            });
        }
        let newest = self.batches.len() - 1;
        self.batches[newest].last = time;
        &mut self.batches[newest]
    }

    /// Where the samples that are stamped at `time` go.
    #[inline(never)]
    pub(super) fn current(&mut self, time: u64) -> &mut SampleSet<S> {
        &mut self.batch_at(time).sample_set
    }

    /// Takes in that a request was cancelled or restarted at `time`, after at most this `wait`.
    pub(super) fn add_withdrawn(&mut self, wait: Wide, time: u64) {
        let batch = self.batch_at(time);
        batch.withdrawn += 1;
        batch.longest_withdrawn = batch.longest_withdrawn.max(wait);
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

    /// All the held samples and withdrawn requests in one summary, or `None` if there is no batch.
    pub(super) fn merged(&self) -> Option<SampleSet<S>> {
        let mut merged = self.batches.front()?.sample_set.clone();
        for batch in self.batches.iter().skip(1) {
            merged.merge(&batch.sample_set);
        }
        for batch in self.batches.iter().filter(|batch| batch.withdrawn > 0) {
            let waits = Bounds { lower: 0, upper: batch.longest_withdrawn };
            merged.add_possible(batch.withdrawn, waits, Cause::Skew.into());
        }
        Some(merged)
    }
}
