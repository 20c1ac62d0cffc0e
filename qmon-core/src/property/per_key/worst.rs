//! The worst of the instances' verdicts.

use crate::event::key::Key;
use crate::value::{Bounds, Value};
use crate::verdict::Verdict;
use crate::verdict::cause::Causes;

/// A value, with the key of the instance that it comes from.
#[derive(Clone, Copy, Debug)]
pub(super) struct KeyedValue<L> {
    pub(super) value: L,
    pub(super) key: Key,
}

/// Bounds on the worst value of some instances. The least value is the worst if `LEAST` is set, and
/// otherwise the greatest.
#[derive(Clone, Copy, Debug)]
pub(super) struct Worst<T: Value, const LEAST: bool> {
    /// Some instance is at least this bad. It is `None` while no instance is sure to exist.
    pub(super) proven: Option<KeyedValue<T::Element>>,
    /// No instance is worse than this. It is `None` until an instance has been added.
    pub(super) possible: Option<KeyedValue<T::Element>>,
    /// The causes of all the verdicts that have been added.
    pub(super) causes: Causes,
}

impl<T: Value, const LEAST: bool> Worst<T, LEAST> {
    /// The worst of no instances.
    pub(super) const NONE: Self = Worst { proven: None, possible: None, causes: Causes::NONE };

    /// The better end of an instance's bounds. The instance is at least that bad.
    pub(super) fn better_end(bounds: &Bounds<T::Out>) -> T::Element {
        T::elements(if LEAST { &bounds.upper } else { &bounds.lower })[0]
    }

    /// The worse end of an instance's bounds. The instance is at most that bad.
    fn worse_end(bounds: &Bounds<T::Out>) -> T::Element {
        T::elements(if LEAST { &bounds.lower } else { &bounds.upper })[0]
    }

    /// Whether the better end of the verdict's bounds holds whatever steps follow.
    pub(super) fn cannot_improve(verdict: &Verdict<T>) -> bool {
        Self::better_end(&verdict.bounds) == Self::better_end(&verdict.limit)
    }

    /// Replaces `worst` if `value` is worse. Among equal values the least key wins, so that the result
    /// does not depend on the order of the hash table.
    fn keep_worse(worst: &mut Option<KeyedValue<T::Element>>, value: T::Element, key: Key) {
        let replaces = |old: KeyedValue<T::Element>| {
            if value == old.value { key.precedes(old.key) } else { (value < old.value) == LEAST }
        };
        if worst.is_none_or(replaces) {
            *worst = Some(KeyedValue { value, key });
        }
    }

    /// Records that some instance is at least as bad as `value`. Its `key` is `Key::NONE` if unknown.
    pub(super) fn add_proven(&mut self, value: T::Element, key: Key) {
        Self::keep_worse(&mut self.proven, value, key);
    }

    /// Adds the verdict of an instance. Unless the instance `surely_exists` with that verdict, it
    /// proves nothing, and only widens what is possible.
    pub(super) fn add(&mut self, verdict: &Verdict<T>, key: Key, surely_exists: bool) {
        if surely_exists {
            self.add_proven(Self::better_end(&verdict.bounds), key);
        }
        Self::keep_worse(&mut self.possible, Self::worse_end(&verdict.bounds), key);
        self.causes |= verdict.causes;
    }

    /// Adds all the instances that `other` stands for.
    #[cfg(feature = "split")]
    pub(super) fn merge(&mut self, other: Self) {
        if let Some(KeyedValue { value, key }) = other.proven {
            self.add_proven(value, key);
        }
        if let Some(KeyedValue { value, key }) = other.possible {
            Self::keep_worse(&mut self.possible, value, key);
        }
        self.causes |= other.causes;
    }
}
