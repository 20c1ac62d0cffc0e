//! All that a verdict needs of the instances.

use super::worst::Worst;
use crate::event::Now;
use crate::event::key::Key;
use crate::property::Evaluator;
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};
use crate::value::{Bounds, Value};
use crate::verdict::guarantee::Guarantee;
use crate::verdict::{Mistake, Sampling, Verdict};

#[derive(Clone, Copy)]
pub(super) struct Overview<T: Value, const LEAST: bool> {
    pub(super) worst: Worst<T, LEAST>,
    pub(super) instances: usize,
    /// Whether the events that the field names have come without a key, and with one.
    pub(super) keyed: [bool; 2],
    /// Whether a key with no entry may have had steps.
    pub(super) in_doubt: bool,
}

impl<T: Value, const LEAST: bool> Overview<T, LEAST> {
    /// For instances that start as `fresh`.
    pub(super) fn verdict<P: Evaluator<Value = T>>(
        self,
        fresh: &P,
        guarantee: Guarantee,
        now: Now,
    ) -> Verdict<T> {
        let Overview { mut worst, instances, keyed, in_doubt } = self;
        // With no instance at all, the verdict is that on no events.
        if worst.possible.is_none() {
            worst.add(&fresh.verdict(Now { steps: 0, ..now }), Key::NONE, true);
        }
        let best = Worst::<T, LEAST>::ends(&Verdict::<T>::anything()).0;
        let [(proven, key), (possible, _)] =
            [worst.proven, worst.possible].map(|end| end.unwrap_or((best, Key::NONE)));
        let ends = if LEAST {
            Bounds { lower: possible, upper: proven }
        } else {
            Bounds { lower: proven, upper: possible }
        };
        // Another key can always come, so "true" is final only if it is for a new instance too.
        let fresh = fresh.verdict(Now::default());
        let settled = fresh.status.is_some_and(|status| status.is_final());
        let bounds = ends
            .map(|end| T::from_lanes(|_| end))
            .map(|end| if settled { end } else { T::provisional(end) });

        let mut verdict = Verdict::measured(guarantee, bounds, worst.causes);
        verdict.causes |= worst.causes.lasting();
        verdict.guarantee.registers = P::GUARANTEE.registers.map(|each| each * instances.max(1));
        (verdict.key, verdict.instances) = (key, instances);
        verdict.mistake = (keyed == [true; 2]).then_some(Mistake::MixedKeys);
        let is_named = keyed != [false; 2];
        verdict.sampling = fresh
            .sampling
            .map(|_| Sampling { fewest: is_named.into(), is_empty: !is_named && !in_doubt });
        verdict
    }
}

#[cfg(feature = "split")]
impl<T: Value, const LEAST: bool> Overview<T, LEAST> {
    pub(super) fn write(self, out: &mut impl Writer) {
        let Worst { proven, possible, causes } = self.worst;
        let ends = [proven, possible].map(|end| end.map(|(value, key)| (value, key.some())));
        out.put(&(ends, causes, self.instances, self.keyed, self.in_doubt));
    }

    pub(super) fn read(share: &mut impl Reader) -> Option<Self> {
        type Ends<L> = [Option<(L, Option<Key>)>; 2];
        let (ends, causes, instances, keyed, in_doubt): (Ends<T::Lane>, _, _, _, _) =
            share.take()?;
        let [proven, possible] =
            ends.map(|end| end.map(|(value, key)| (value, key.unwrap_or(Key::NONE))));
        Some(Overview { worst: Worst { proven, possible, causes }, instances, keyed, in_doubt })
    }

    /// That of two shares.
    pub(super) fn and(mut self, other: Self) -> Self {
        self.worst.merge(other.worst);
        Overview {
            instances: self.instances + other.instances,
            keyed: [0, 1].map(|side| self.keyed[side] || other.keyed[side]),
            in_doubt: self.in_doubt || other.in_doubt,
            ..self
        }
    }
}
