//! The state of a `per_key` field, and how instances enter and leave it.

use alloc::boxed::Box;
use alloc::vec::Vec;

use hashbrown::HashTable;

use super::entry::InstanceEntry;
use super::instance::Instance;
use super::loss_log::{LossCursor, PerKeyLossLog};
use super::pigeonhole::Pigeonhole;
use super::summary::{InstanceSummary, KeyUsage};
use super::timers::InstanceTimers;
use super::worst::Worst;
use crate::event::hasher::KeyHasher;
use crate::event::key::Key;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::property::order::Conflict;
use crate::value::Value;
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;

/// The cached answer of [`PerKey::ignores`] for the role of the events that the field does not name.
#[derive(Clone, Copy, PartialEq)]
struct UnnamedRole {
    role: Role,
    is_ignored: bool,
}

/// The evaluator of a `per_key` field: a hash table with an instance of `P` for each open key.
///
/// The worst verdict is the least if `LEAST` is set, and otherwise the greatest. A step takes O(1), or
/// O(log n) if it moves a timer. A verdict goes through all open instances.
pub struct PerKey<P: Evaluator, const LEAST: bool> {
    /// The open instances, hashed by their keys.
    pub(super) entries: HashTable<InstanceEntry<P>>,
    pub(super) hasher: KeyHasher,
    /// How many instances can be open at once.
    pub(super) capacity: usize,
    /// A property that has seen no event. Each instance starts as a clone of it.
    pub(super) template: P,
    unnamed_role: Option<UnnamedRole>,
    /// The worst verdict of the instances that have closed or may have, and what `pigeonhole` has proven.
    pub(super) retired: Worst<P::Value, LEAST>,
    /// The events of all gaps, for the open instances to catch up with.
    pub(super) losses: PerKeyLossLog,
    /// How many events were dropped because their key had no entry and the table was full.
    overflowed: u64,
    /// How many steps were in an order conflict, and were given to their instances as gaps.
    pub(super) conflicts: u64,
    /// Whether any step has been in an order conflict.
    pub(super) has_had_conflict: bool,
    /// The events that a key with no entry may have had: lost ones, overflowed ones, and steps after
    /// which an instance in doubt was not kept.
    pub(super) untracked: PerKeyLossLog,
    /// Keys that were seen to close since the last gap, and so start anew whatever `untracked` holds.
    /// Forgetting one is safe, and only widens its bounds.
    pub(super) closed_since_gap: HashTable<Key>,
    pub(super) pigeonhole: Pigeonhole<<P::Value as Value>::Element, LEAST>,
    /// The key of the last step, until the alarm has been checked for it.
    pub(super) stepped_key: Option<Key>,
    /// The keys whose timers have fired since the alarm was last checked. It is `None` until the first
    /// check, and so stays `None` if the field has no alarm.
    pub(super) advanced_keys: Option<Vec<Key>>,
    pub(super) timers: InstanceTimers,
    /// The entry that the last step has retired, if any. It is kept so that it can still alert.
    pub(super) just_retired: Option<InstanceEntry<P>>,
    pub(super) key_usage: KeyUsage,
    /// The summary of all shards, if this evaluator has imported those in place of seeing events.
    pub(super) merged_shards: Option<Box<InstanceSummary<P::Value, LEAST>>>,
}

impl<P: Instance, const LEAST: bool> PerKey<P, LEAST> {
    /// Keeps up to `capacity` instances at once, each of which starts as a clone of `template`.
    pub fn new(template: P, capacity: u32) -> Self {
        PerKey {
            entries: HashTable::new(),
            hasher: KeyHasher::new(),
            capacity: capacity as usize,
            template,
            unnamed_role: None,
            retired: Worst::NONE,
            losses: PerKeyLossLog::default(),
            overflowed: 0,
            conflicts: 0,
            has_had_conflict: false,
            untracked: PerKeyLossLog::default(),
            closed_since_gap: HashTable::new(),
            pigeonhole: Pigeonhole::EMPTY,
            stepped_key: None,
            advanced_keys: None,
            timers: InstanceTimers::default(),
            just_retired: None,
            key_usage: KeyUsage::NONE,
            merged_shards: None,
        }
    }

    /// Whether an instance need not be kept, because it holds and behaves as if it had seen nothing.
    pub(super) fn is_discardable(property: &P, now: Now) -> bool {
        property.is_fresh() && property.verdict(now).status.is_none_or(|status| status.holds())
    }

    /// Whether an event of this role neither changes an instance nor opens one.
    #[inline]
    pub(super) fn ignores(&mut self, role: Role) -> bool {
        if role.opens_or_closes_instance() {
            return false;
        }
        if self.unnamed_role.is_none_or(|cached| cached.role != role) {
            let is_ignored =
                self.template.ignores(role) && Self::is_discardable(&self.template, Now::default());
            self.unnamed_role = Some(UnnamedRole { role, is_ignored });
        }
        self.unnamed_role == Some(UnnamedRole { role, is_ignored: true })
    }

    /// At most how many instances have had an event that they were not given as a step.
    pub(super) fn max_affected_instances(&self) -> u128 {
        u128::from(self.losses.total()) + u128::from(self.overflowed) + u128::from(self.conflicts)
    }

    /// Adds the lossless verdict of an instance in doubt to the pigeonhole count, and keeps what that
    /// proves. The verdict must be one that can no longer improve.
    pub(super) fn count_lossless_verdict(&mut self, verdict: &Verdict<P::Value>) {
        let value = Worst::<P::Value, LEAST>::better_end(&verdict.bounds);
        if let Some(proven) = self.pigeonhole.add_value(value, self.max_affected_instances()) {
            self.retired.add_proven(proven, Key::NONE);
        }
    }

    /// Whether a key that has no entry may have had steps all the same.
    #[inline]
    pub(super) fn starts_in_doubt(&self, key: Key, hash: u64) -> bool {
        !self.untracked.is_empty()
            && self.untracked.keys.contains(key)
            && self.closed_since_gap.find(hash, |&closed| closed == key).is_none()
    }

    /// Makes the entry of a key that has none. If the key [`starts_in_doubt`](Self::starts_in_doubt),
    /// the entry allows for all untracked events.
    pub(super) fn new_entry(&self, key: Key, is_in_doubt: bool, time: u64) -> InstanceEntry<P> {
        let mut entry = InstanceEntry::new(key, self.template.clone(), self.losses.end);
        if is_in_doubt {
            entry.take_gap(&self.untracked, LossCursor::default(), time);
        }
        entry
    }

    /// Puts the entry of a key that has none in the table, and sets its timer.
    pub(super) fn insert(&mut self, mut entry: InstanceEntry<P>, hash: u64, time: u64) {
        debug_assert!(
            self.entries.len() < self.capacity,
            "the caller has checked that there is room"
        );
        let hasher = self.hasher;
        self.timers.update(&mut entry, time);
        self.entries.insert_unique(hash, entry, |entry| hasher.hash(entry.key));
    }

    /// Gives a step to the instance of its key, with its `conflict` if it is in one.
    #[inline(always)]
    pub(super) fn step_instance(&mut self, step: &Step, conflict: Option<&Conflict>) {
        self.stepped_key = Some(step.key);
        self.key_usage.record(step);
        let hash = self.hasher.hash(step.key);
        let Ok(mut found) = self.entries.find_entry(hash, |entry| entry.key == step.key) else {
            return self.step_new_key(step, conflict, hash);
        };
        let entry = found.get_mut();
        entry.catch_up(&self.losses, &mut self.retired, step.now.time);
        entry.step(step, conflict);
        if step.role.closes_instance() {
            let (entry, _) = found.remove();
            self.retire(entry, hash, step.now.time);
        } else {
            self.timers.update(entry, step.now.time);
        }
    }

    /// Takes in a step of a key that has no entry. The key gets one if it needs one and there is room.
    fn step_new_key(&mut self, step: &Step, conflict: Option<&Conflict>, hash: u64) {
        let key = step.key;
        let time = step.now.time;
        let is_in_doubt = self.starts_in_doubt(key, hash);
        let mut entry = self.new_entry(key, is_in_doubt, time);
        entry.step(step, conflict);
        let roles =
            || [step.role].into_iter().chain(conflict.into_iter().flat_map(Conflict::roles));
        // Other fields' events have keys too, and must not fill the table for nothing.
        let lossless =
            entry.lossless.as_ref().map_or(&entry.property, |lossless| &lossless.property);
        if !entry.surely_exists && Self::is_discardable(lossless, entry.now(time)) {
            // After lost events, the step may have changed the key's instance after all.
            if is_in_doubt && !self.template.ignores(step.role.in_instance()) {
                self.untracked.add_of_key(1, roles().map(Role::in_instance), key, time);
            }
            if step.role.closes_instance() {
                self.remember_closed(key, hash);
            }
            return;
        }
        entry.surely_exists = true;
        if step.role.closes_instance() {
            self.retire(entry, hash, time);
        } else if self.entries.len() < self.capacity {
            self.insert(entry, hash, time);
        } else {
            self.overflowed += 1;
            self.untracked.add_of_key(1, roles(), key, time);
            self.forget_closed(key, hash);
        }
    }

    /// Ends an instance that was seen to close, and keeps its verdict. Its entry is not in the table.
    pub(super) fn retire(&mut self, mut entry: InstanceEntry<P>, hash: u64, time: u64) {
        entry.end();
        // An instance that has ended has no deadline, so this removes its timer.
        self.timers.update(&mut entry, time);
        self.retired.add(&entry.verdict(time), entry.key, entry.surely_exists);
        let now = entry.now(time);
        if let Some(lossless) =
            entry.lossless.as_mut().filter(|lossless| !lossless.is_value_counted)
        {
            lossless.is_value_counted = true;
            self.count_lossless_verdict(&lossless.property.verdict(now));
        }
        self.remember_closed(entry.key, hash);
        self.just_retired = Some(entry);
    }

    /// Notes that `key` was seen to close, if it would otherwise start in doubt the next time.
    fn remember_closed(&mut self, key: Key, hash: u64) {
        if !self.untracked.is_empty() && self.untracked.keys.contains(key) {
            if self.closed_since_gap.len() >= self.capacity {
                self.closed_since_gap.clear();
            }
            let hasher = self.hasher;
            self.closed_since_gap
                .entry(hash, |&closed| closed == key, |&closed| hasher.hash(closed))
                .or_insert(key);
        }
    }

    /// Notes that `key` may have had an untracked event since it was last seen to close.
    pub(super) fn forget_closed(&mut self, key: Key, hash: u64) {
        if let Ok(found) = self.closed_since_gap.find_entry(hash, |&closed| closed == key) {
            found.remove();
        }
    }

    /// Goes through all instances, and collects what the field's verdict is made of.
    pub(super) fn summarize(&self, now: Now) -> InstanceSummary<P::Value, LEAST> {
        let mut worst = self.retired;
        for entry in &self.entries {
            // Reading must change nothing, so it is a clone that catches up with the losses.
            let mut caught_up = (entry.loss_cursor != self.losses.end).then(|| entry.clone());
            if let Some(clone) = &mut caught_up {
                clone.catch_up(&self.losses, &mut worst, now.time);
            }
            let entry = caught_up.as_ref().unwrap_or(entry);
            worst.add(&entry.verdict(now.time), entry.key, entry.surely_exists);
        }
        // One further instance stands for all keys that have no entry.
        let has_untracked_events = !self.untracked.is_empty();
        if has_untracked_events {
            let mut untracked =
                InstanceEntry::new(Key::NONE, self.template.clone(), LossCursor::default());
            untracked.take_gap(&self.untracked, LossCursor::default(), now.time);
            worst.add(&untracked.verdict(now.time), Key::NONE, false);
        }
        // An instance puts every gap down to loss, but only the table knows where each came from.
        worst.causes = worst.causes.without(Cause::Lost);
        if !self.losses.is_empty() {
            worst.causes |= Cause::Lost;
        }
        if self.overflowed > 0 {
            worst.causes |= Cause::Capacity;
        }
        if self.has_had_conflict {
            worst.causes |= Cause::Skew;
        }
        InstanceSummary {
            worst,
            open_instances: self.entries.len(),
            key_usage: self.key_usage,
            has_untracked_events,
        }
    }
}
