//! The worst of the instances' verdicts.

use crate::event::key::Key;
use crate::value::{Bounds, Value};
use crate::verdict::Verdict;
use crate::verdict::cause::Causes;

/// The worst of some verdicts, of which the least is the worst if `LEAST`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Worst<T: Value, const LEAST: bool> {
    /// Some instance is at least this bad.
    pub(super) proven: Option<(T::Lane, Key)>,
    /// None is worse than this.
    pub(super) possible: Option<(T::Lane, Key)>,
    pub(super) causes: Causes,
}

impl<T: Value, const LEAST: bool> Worst<T, LEAST> {
    pub(super) const NONE: Self = Worst { proven: None, possible: None, causes: Causes::NONE };

    /// The better end of some bounds, and the worse.
    pub(super) fn ends(bounds: &Bounds<T::Out>) -> (T::Lane, T::Lane) {
        let (lower, upper) = (T::lanes(&bounds.lower)[0], T::lanes(&bounds.upper)[0]);
        if LEAST { (upper, lower) } else { (lower, upper) }
    }

    /// Whether the better end of its bounds holds whatever follows.
    pub(super) fn is_lasting(verdict: &Verdict<T>) -> bool {
        Self::ends(&verdict.bounds).0 == Self::ends(&verdict.limit).0
    }

    /// Among equals the least key wins, so that the order of the table does not show.
    fn keep(kept: &mut Option<(T::Lane, Key)>, new: T::Lane, key: Key) {
        let wins = |(old, of): (T::Lane, Key)| {
            if new == old { key.precedes(of) } else { (new < old) == LEAST }
        };
        if kept.is_none_or(wins) {
            *kept = Some((new, key));
        }
    }

    /// Some instance is at least as bad as `value`.
    pub(super) fn prove(&mut self, value: T::Lane, key: Key) {
        Self::keep(&mut self.proven, value, key);
    }

    #[cfg(feature = "split")]
    pub(super) fn merge(&mut self, other: Self) {
        other.proven.into_iter().for_each(|(value, key)| self.prove(value, key));
        other
            .possible
            .into_iter()
            .for_each(|(value, key)| Self::keep(&mut self.possible, value, key));
        self.causes |= other.causes;
    }

    /// Adds an instance, which surely `exists` or may not.
    pub(super) fn add(&mut self, verdict: &Verdict<T>, key: Key, exists: bool) {
        let (better, worse) = Self::ends(&verdict.bounds);
        if exists {
            self.prove(better, key);
        }
        Self::keep(&mut self.possible, worse, key);
        self.causes |= verdict.causes;
    }
}
