//! What the instances prove together, though none does by itself.
//!
//! A lost event belongs to one instance. So if more instances look bad than events were lost, one
//! of them is as bad as it looks.

use alloc::vec::Vec;

use crate::alert::alarm::Breach;
use crate::event::key::Key;
use crate::event::provenance::Provenance;

/// How many different values are told apart.
const MOST_VALUES: usize = 64;

/// Counts the instances in doubt by how they look, where the least is the worst if `LEAST`.
#[derive(Clone, Debug)]
pub(super) struct Majority<L, const LEAST: bool> {
    /// Worst first: values that instances look at least as bad as for good, and how many do.
    values: Vec<(L, u64)>,
    /// The instances that look breached and have raised no alert, and the mildest such breach.
    suspects: u64,
    mildest: Option<Breach>,
    /// The alerts that were raised for one of them.
    alerts: u64,
}

impl<L: Copy + PartialOrd, const LEAST: bool> Majority<L, LEAST> {
    pub(super) const NONE: Self =
        Majority { values: Vec::new(), suspects: 0, mildest: None, alerts: 0 };

    /// Counts an instance, and returns the value that is proven if `lost` of them are wrong.
    pub(super) fn count(&mut self, value: L, lost: u128) -> Option<L> {
        let values = &mut self.values;
        let place =
            values.partition_point(|&(other, _)| other != value && (other < value) == LEAST);
        match values.get_mut(place).filter(|(other, _)| *other == value) {
            Some((_, count)) => *count += 1,
            None => values.insert(place, (value, 1)),
        }
        if values.len() > MOST_VALUES {
            let rarest = (0..MOST_VALUES).min_by_key(|&at| values[at].1 + values[at + 1].1)?;
            let (_, count) = values.remove(rarest);
            values[rarest].1 += count;
        }
        let mut counted = 0;
        let enough = |&&(_, count): &&(L, u64)| {
            counted += u128::from(count);
            counted > lost
        };
        values.iter().find(enough).map(|&(value, _)| value)
    }

    /// Counts an instance that looks breached, and returns an alert if one more certainly is.
    pub(super) fn suspect(&mut self, breach: Breach, lost: u128) -> Option<Breach> {
        self.suspects += 1;
        if self.mildest.is_none_or(|mildest| (breach.value > mildest.value) == LEAST) {
            self.mildest = Some(breach.by(Key::NONE, Provenance::NONE));
        }
        let is_proven = u128::from(self.suspects - self.alerts) > lost;
        self.alerts += u64::from(is_proven);
        self.mildest.filter(|_| is_proven)
    }

    /// One of the suspects is proven. Returns whether an earlier alert can stand for it.
    pub(super) fn convict(&mut self) -> bool {
        let covered = self.alerts > 0;
        (self.suspects, self.alerts) = (self.suspects - 1, self.alerts - u64::from(covered));
        covered
    }
}
