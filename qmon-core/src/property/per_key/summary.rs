//! All that the verdict of a `per_key` field needs to know of its instances.
//!
//! The summary has a constant size, and the summaries of several shards can be merged.

#[cfg(feature = "split")]
use super::worst::KeyedValue;
use super::worst::Worst;
use crate::event::key::Key;
use crate::event::{Now, Step};
use crate::property::Evaluator;
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};
use crate::value::{Bounds, Value};
use crate::verdict::guarantee::Guarantee;
use crate::verdict::{Mistake, Sampling, Verdict};

/// Whether the events that a field names have come without a key (index 0), and whether they have come
/// with one (index 1). It is an array so that a step can record itself without a branch.
#[derive(Clone, Copy)]
pub(super) struct KeyUsage([bool; 2]);

impl KeyUsage {
    pub(super) const NONE: KeyUsage = KeyUsage([false; 2]);

    /// Records whether `step` has a key, if the field names its event.
    #[inline(always)]
    pub(super) fn record(&mut self, step: &Step) {
        self.0[usize::from(step.key().is_some())] |= step.role.opens_or_closes_instance();
    }

    /// Whether the field has had any event that it names.
    fn has_events(self) -> bool {
        self.0 != [false; 2]
    }

    /// Whether some events have had a key and some have not, which is seldom meant.
    fn is_mixed(self) -> bool {
        self.0 == [true; 2]
    }

    #[cfg(feature = "split")]
    fn union(self, other: KeyUsage) -> KeyUsage {
        KeyUsage([self.0[0] || other.0[0], self.0[1] || other.0[1]])
    }
}

/// The instances of a field, or of one shard of it, reduced to what the verdict is made of.
#[derive(Clone, Copy)]
pub(super) struct InstanceSummary<T: Value, const LEAST: bool> {
    /// The worst verdict of all instances, open or retired.
    pub(super) worst: Worst<T, LEAST>,
    pub(super) open_instances: usize,
    pub(super) key_usage: KeyUsage,
    /// Whether a key that has no entry may have had steps.
    pub(super) has_untracked_events: bool,
}

impl<T: Value, const LEAST: bool> InstanceSummary<T, LEAST> {
    /// The verdict of a field that has this `guarantee`, and whose instances start as `template`.
    pub(super) fn verdict<P: Evaluator<Value = T>>(
        self,
        template: &P,
        guarantee: Guarantee,
        now: Now,
    ) -> Verdict<T> {
        let InstanceSummary { mut worst, open_instances, key_usage, has_untracked_events } = self;
        // With no instance at all, the verdict is that on no events.
        if worst.possible.is_none() {
            worst.add(&template.verdict(Now { steps: 0, ..now }), Key::NONE, true);
        }
        // If no instance is sure to exist, nothing worse than the type's best value is proven.
        let best = Worst::<T, LEAST>::better_end(&Verdict::<T>::anything());
        let proven = worst.proven.map_or(best, |proven| proven.value);
        let possible = worst.possible.map_or(best, |possible| possible.value);
        let ends = if LEAST {
            Bounds { lower: possible, upper: proven }
        } else {
            Bounds { lower: proven, upper: possible }
        };
        // Another key can always come, so "true" is final only if it is for a new instance too.
        let initial = template.verdict(Now::default());
        let is_final_from_start = initial.status.is_some_and(|status| status.is_final());
        let bounds = ends
            .map(|end| T::from_elements(|_| end))
            .map(|end| if is_final_from_start { end } else { T::provisional(end) });

        let mut verdict = Verdict::measured(guarantee, bounds, worst.causes);
        verdict.causes |= worst.causes.lasting();
        verdict.guarantee.registers =
            template.guarantee().registers.map(|per_instance| per_instance * open_instances.max(1));
        verdict.key = worst.proven.map_or(Key::NONE, |proven| proven.key);
        verdict.instances = open_instances;
        verdict.mistake = key_usage.is_mixed().then_some(Mistake::MixedKeys);
        verdict.sampling = initial.sampling.map(|_| Sampling {
            fewest: key_usage.has_events().into(),
            is_empty: !key_usage.has_events() && !has_untracked_events,
        });
        verdict
    }
}

/// A [`Worst`]'s `proven` and `possible`, as shards send them: each a value and its key, if any.
#[cfg(feature = "split")]
type SentEnds<L> = [Option<(L, Option<Key>)>; 2];

#[cfg(feature = "split")]
impl<T: Value, const LEAST: bool> InstanceSummary<T, LEAST> {
    /// Writes the summary of one shard.
    pub(super) fn write(self, out: &mut ShardWriter) {
        let Worst { proven, possible, causes } = self.worst;
        let ends: SentEnds<T::Element> =
            [proven, possible].map(|end| end.map(|KeyedValue { value, key }| (value, key.some())));
        out.put(&(ends, causes, self.open_instances, self.key_usage.0, self.has_untracked_events));
    }

    /// Reads what [`write`](Self::write) has written, or returns `None` if the shard has something else.
    pub(super) fn read(shard: &mut ShardReader) -> Option<Self> {
        let (ends, causes, open_instances, key_usage, has_untracked_events): (
            SentEnds<T::Element>,
            _,
            _,
            _,
            _,
        ) = shard.take()?;
        let [proven, possible] = ends
            .map(|end| end.map(|(value, key)| KeyedValue { value, key: key.unwrap_or(Key::NONE) }));
        Some(InstanceSummary {
            worst: Worst { proven, possible, causes },
            open_instances,
            key_usage: KeyUsage(key_usage),
            has_untracked_events,
        })
    }

    /// The summary of the instances of two shards together.
    pub(super) fn merge(mut self, other: Self) -> Self {
        self.worst.merge(other.worst);
        self.open_instances += other.open_instances;
        self.key_usage = self.key_usage.union(other.key_usage);
        self.has_untracked_events |= other.has_untracked_events;
        self
    }
}
