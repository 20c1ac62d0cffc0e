//! What the instances in doubt prove together, though none of them does by itself.
//!
//! A lost event belongs to one instance, so n lost events affect at most n instances. If more than n
//! would be bad had they lost nothing, then by the pigeonhole principle one of them has lost nothing,
//! and really is that bad. It is not known which, so the conclusion names no key.

use alloc::vec::Vec;

use crate::alert::alarm::Breach;
use crate::event::key::Key;
use crate::event::provenance::Provenance;

/// How many different values are told apart. Past that, some are rounded to a better one.
const MAX_BUCKETS: usize = 64;

/// A number of instances whose lossless versions are at least as bad as `value`, and will stay so.
#[derive(Clone, Copy, Debug)]
struct ValueBucket<L> {
    value: L,
    instances: u64,
}

/// Counts the instances in doubt by what their lossless versions show. The values have the type `L`,
/// and the least is the worst if `LEAST` is set.
///
/// The methods take `max_affected`: at most how many instances differ from their lossless versions.
#[derive(Clone, Debug)]
pub(super) struct Pigeonhole<L, const LEAST: bool> {
    /// A histogram of the values, worst first. Each instance is in at most one bucket.
    buckets: Vec<ValueBucket<L>>,
    /// How many instances have breached the alarm in their lossless versions, without having proven it.
    apparent_breaches: u64,
    /// The least severe of all apparent breaches so far. It is all that an alert can claim.
    mildest_breach: Option<Breach>,
    /// How many alerts have been raised for the apparent breaches.
    alerts: u64,
}

impl<L: Copy + PartialOrd, const LEAST: bool> Pigeonhole<L, LEAST> {
    pub(super) const EMPTY: Self =
        Pigeonhole { buckets: Vec::new(), apparent_breaches: 0, mildest_breach: None, alerts: 0 };

    /// Counts an instance whose lossless version is at least as bad as `value` for good. Returns the
    /// worst value that some instance is now proven to have reached, if there is one.
    pub(super) fn add_value(&mut self, value: L, max_affected: u128) -> Option<L> {
        let buckets = &mut self.buckets;
        let is_worse =
            |bucket: &ValueBucket<L>| bucket.value != value && (bucket.value < value) == LEAST;
        let index = buckets.partition_point(is_worse);
        match buckets.get_mut(index).filter(|bucket| bucket.value == value) {
            Some(bucket) => bucket.instances += 1,
            None => buckets.insert(index, ValueBucket { value, instances: 1 }),
        }
        if buckets.len() > MAX_BUCKETS {
            // The two adjacent buckets with the fewest instances become one, with the better value.
            let pair_size =
                |&index: &usize| buckets[index].instances + buckets[index + 1].instances;
            let smallest_pair = (0..MAX_BUCKETS).min_by_key(pair_size)?;
            let worse = buckets.remove(smallest_pair);
            buckets[smallest_pair].instances += worse.instances;
        }
        debug_assert!(buckets.len() <= MAX_BUCKETS, "each call adds at most one bucket");
        let mut at_least_as_bad = 0;
        for bucket in buckets {
            at_least_as_bad += u128::from(bucket.instances);
            if at_least_as_bad > max_affected {
                return Some(bucket.value);
            }
        }
        None
    }

    /// Counts an instance whose lossless version has this `breach`. Returns a breach to raise if one
    /// more of the apparent breaches must now be real.
    pub(super) fn add_apparent_breach(
        &mut self,
        breach: Breach,
        max_affected: u128,
    ) -> Option<Breach> {
        debug_assert!(
            self.alerts <= self.apparent_breaches,
            "each alert is for an apparent breach"
        );
        self.apparent_breaches += 1;
        if self.mildest_breach.is_none_or(|mildest| (breach.value > mildest.value) == LEAST) {
            self.mildest_breach = Some(breach.by(Key::NONE, Provenance::NONE));
        }
        let is_proven = u128::from(self.apparent_breaches - self.alerts) > max_affected;
        self.alerts += u64::from(is_proven);
        self.mildest_breach.filter(|_| is_proven)
    }

    /// Takes out an apparent breach that its instance has now proven by itself. Returns whether an
    /// earlier alert may have been about that instance, which must then not alert again.
    pub(super) fn remove_apparent_breach(&mut self) -> bool {
        debug_assert!(self.apparent_breaches > 0, "the instance has been counted");
        let has_alerted = self.alerts > 0;
        self.apparent_breaches -= 1;
        self.alerts -= u64::from(has_alerted);
        has_alerted
    }
}
