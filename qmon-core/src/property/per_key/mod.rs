//! `per_key`: an instance of a property for each key, and the worst of their verdicts.
//!
//! A gap costs O(1): each instance takes in the losses that it has missed when it is next used. A
//! lost event, or one that found the table full, may also belong to a key that has no entry. Such a
//! key starts in doubt, unless the gaps have ruled it out or it has been seen to close since.

mod alerts;
mod entry;
mod majority;
mod missed;
mod overview;
mod tangle;
mod timers;
mod worst;

use alloc::boxed::Box;
use alloc::vec::Vec;

use entry::Entry;
use hashbrown::HashTable;
use majority::Majority;
use missed::Missed;
use overview::Overview;
use timers::Timers;
use worst::Worst;

use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::hasher::KeyHasher;
use crate::event::key::Key;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::KeptEvent;
use crate::property::Schedule;
use crate::property::Shardable;
use crate::property::{Context, handle_by_default};
use crate::property::{Evaluator, Inspect};
use crate::value::Value;
use crate::value::domain::Domain;
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};
use crate::verdict::Verdict;
use crate::verdict::automaton::Class;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity};

/// How sure it is that an instance has had its last step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// It was seen to close.
    Certain,
    /// A lost event may have closed it.
    Possible,
}

/// A property that can be had per key.
pub trait Instance: Evaluator + Clone {
    /// Whether its steps can wait to be judged. Only then may its verdict change with time alone.
    const LOOKS_AHEAD: bool = false;

    /// Judges the steps that wait.
    fn end(&mut self, _: Ending) {}

    /// Whether a step of this role can never change it. It may err towards no.
    fn ignores(&self, _role: Role) -> bool {
        false
    }

    /// Whether it behaves as if it had seen nothing. It may err towards no.
    fn is_fresh(&self) -> bool;

    /// The earlier event that an alert of this instance names, if that is not the present one.
    fn blamed_event(&self) -> Option<KeptEvent> {
        None
    }

    /// Allows for its having started again, unseen.
    fn reopen(&mut self);
}

/// The monitor. The worst verdict is the greatest, or the least if `LEAST`.
pub struct PerKey<P: Evaluator, const LEAST: bool> {
    entries: HashTable<Entry<P>>,
    hasher: KeyHasher,
    capacity: usize,
    fresh: P,
    /// The role of the events that the field does not name, and whether they do nothing to it.
    others: Option<(Role, bool)>,
    retired: Worst<P::Value, LEAST>,
    lost: Missed,
    /// Events that found the table full.
    shed: u64,
    /// Events whose order among their key's was not settled, and so went to their instances as gaps.
    tangled: u64,
    /// What a key with no entry may have had: both of those, and steps that opened no entry.
    unseen: Missed,
    /// Keys that were seen to close since the last gap, and so are fresh whatever it held.
    closed_since: HashTable<Key>,
    majority: Majority<<P::Value as Value>::Lane, LEAST>,
    /// The key of the last step, until its alarm has been checked.
    touched: Option<Key>,
    /// The same for the keys whose deadlines have passed; `None` if it has no alarm.
    woken: Option<Vec<Key>>,
    timers: Timers,
    /// Its entry, if that step retired it.
    closed: Option<Entry<P>>,
    /// Whether the events that it names have come without a key, and with one.
    keyed: [bool; 2],
    /// That of all shares, if it stands for them.
    merged: Option<Box<Overview<P::Value, LEAST>>>,
}

impl<P: Instance, const LEAST: bool> PerKey<P, LEAST> {
    /// Keeps up to `capacity` copies of `fresh`.
    pub fn new(fresh: P, capacity: u32) -> Self {
        PerKey {
            entries: HashTable::new(),
            hasher: KeyHasher::new(),
            capacity: capacity as usize,
            fresh,
            others: None,
            retired: Worst::NONE,
            lost: Missed::default(),
            shed: 0,
            tangled: 0,
            unseen: Missed::default(),
            closed_since: HashTable::new(),
            majority: Majority::NONE,
            touched: None,
            woken: None,
            timers: Timers::default(),
            closed: None,
            keyed: [false; 2],
            merged: None,
        }
    }

    fn forget_closed(&mut self, key: Key, hash: u64) {
        let _ = self.closed_since.find_entry(hash, |&it| it == key).map(|it| it.remove());
    }

    /// Whether there is no need to keep it: it holds, and behaves as if it had seen nothing.
    fn is_harmless(property: &P, now: Now) -> bool {
        property.is_fresh() && property.verdict(now).status.is_none_or(|status| status.holds())
    }

    /// Whether an event neither changes an instance nor opens one.
    #[inline]
    fn ignores(&mut self, role: Role) -> bool {
        if role.opens_or_closes_instance() {
            return false;
        }
        if self.others.is_none_or(|(known, _)| known != role) {
            let ignored =
                self.fresh.ignores(role) && Self::is_harmless(&self.fresh, Now::default());
            self.others = Some((role, ignored));
        }
        self.others == Some((role, true))
    }

    /// At most how many instances have events that they were not given.
    fn misled(&self) -> u128 {
        self.lost.total + u128::from(self.shed) + u128::from(self.tangled)
    }

    fn count(&mut self, verdict: &Verdict<P::Value>) {
        let (value, _) = Worst::<P::Value, LEAST>::ends(&verdict.bounds);
        if let Some(proven) = self.majority.count(value, self.misled()) {
            self.retired.prove(proven, Key::NONE);
        }
    }

    fn retire(&mut self, mut entry: Entry<P>, hash: u64, time: u64) {
        entry.end();
        self.timers.set(&mut entry, time);
        self.retired.add(&entry.verdict(time), entry.key, entry.exists);
        let now = entry.now(time);
        if let Some(as_seen) = entry.as_seen.as_mut().filter(|as_seen| !as_seen.counted) {
            as_seen.counted = true;
            self.count(&as_seen.property.verdict(now));
        }
        self.note_closed(entry.key, hash);
        self.closed = Some(entry);
    }

    fn note_closed(&mut self, key: Key, hash: u64) {
        if self.unseen.total > 0 && self.unseen.keys.contains(key) {
            if self.closed_since.len() >= self.capacity {
                self.closed_since.clear();
            }
            let hasher = self.hasher;
            self.closed_since.entry(hash, |&it| it == key, |&it| hasher.hash(it)).or_insert(key);
        }
    }

    fn overview(&self, now: Now) -> Overview<P::Value, LEAST> {
        let mut worst = self.retired;
        for entry in &self.entries {
            let mut behind = (entry.lost != self.lost.total).then(|| entry.clone());
            behind.iter_mut().for_each(|entry| entry.catch_up(&self.lost, &mut worst, now.time));
            let entry = behind.as_ref().unwrap_or(entry);
            worst.add(&entry.verdict(now.time), entry.key, entry.exists);
        }
        let in_doubt = self.unseen.total > 0;
        if in_doubt {
            let mut unseen = Entry::new(Key::NONE, self.fresh.clone(), 0);
            unseen.allow_for(&self.unseen, 0, now.time);
            worst.add(&unseen.verdict(now.time), Key::NONE, false);
        }
        worst.causes = worst.causes.without(Cause::Lost);
        let mishaps = [
            (self.lost.total > 0, Cause::Lost),
            (self.shed > 0, Cause::Capacity),
            (self.tangled > 0, Cause::Skew),
        ];
        mishaps.into_iter().filter(|(has, _)| *has).for_each(|(_, cause)| worst.causes |= cause);
        Overview { worst, instances: self.entries.len(), keyed: self.keyed, in_doubt }
    }

    /// The entry of a key that has none, and whether it may have had steps.
    fn start(&self, key: Key, hash: u64, time: u64) -> (Entry<P>, bool) {
        let mut entry = Entry::new(key, self.fresh.clone(), self.lost.total);
        let in_doubt = self.unseen.total > 0
            && self.unseen.keys.contains(key)
            && self.closed_since.find(hash, |&closed| closed == key).is_none();
        if in_doubt {
            entry.allow_for(&self.unseen, 0, time);
        }
        (entry, in_doubt)
    }

    /// Keeps the entry of a key that has none.
    fn insert(&mut self, mut entry: Entry<P>, hash: u64, time: u64) {
        let hasher = self.hasher;
        self.timers.set(&mut entry, time);
        self.entries.insert_unique(hash, entry, |entry| hasher.hash(entry.key));
    }

    /// The first step of a key.
    fn open(&mut self, step: &Step, hash: u64) {
        let (key, time) = (step.key, step.now.time);
        let (mut entry, in_doubt) = self.start(key, hash, time);
        entry.step(step);
        // Other fields' events have keys too, and must not fill the table for nothing.
        let as_seen = entry.as_seen.as_ref().map_or(&entry.property, |as_seen| &as_seen.property);
        if !entry.exists && Self::is_harmless(as_seen, entry.now(time)) {
            if in_doubt && !self.fresh.ignores(step.role.in_instance()) {
                self.unseen.add_one(step.role.in_instance(), key, time);
            }
            if step.role.closes_instance() {
                self.note_closed(key, hash);
            }
            return;
        }
        entry.exists = true;
        if step.role.closes_instance() {
            self.retire(entry, hash, time);
        } else if self.entries.len() < self.capacity {
            self.insert(entry, hash, time);
        } else {
            self.shed += 1;
            self.unseen.add_one(step.role, key, time);
            self.forget_closed(key, hash);
        }
    }
}

impl<P: Instance, const LEAST: bool> Evaluator for PerKey<P, LEAST> {
    type Value = P::Value;
    const GUARANTEE: Guarantee = {
        let mut guarantee = P::GUARANTEE;
        let only_worsens = match (guarantee.formula, guarantee.monotonicity) {
            (Some(formula), Monotonicity::Increasing) => {
                matches!(
                    (formula.class, formula.domain),
                    (Class::Safety | Class::SafeAndCoSafe, Domain::BFalse)
                )
            }
            (None, Monotonicity::Increasing) => !LEAST,
            (None, Monotonicity::Decreasing) => LEAST,
            _ => false,
        };
        if !only_worsens {
            (guarantee.monotonicity, guarantee.settles) = (Monotonicity::Unrestricted, false);
            let reason = "with `per_key` it is the worst of many instances, which need not reach their values together";
            guarantee = guarantee.weakened(Modality::Approximate, reason);
        }
        guarantee
    };
    const TIMED: bool = P::TIMED;
    const ALLOWS_FOR_SKEW: bool = P::ALLOWS_FOR_SKEW;

    #[inline]
    fn step(&mut self, step: &Step) {
        (self.touched, self.closed) = (None, None);
        self.advance(step.now);
        if self.ignores(step.role) {
            return;
        }
        self.touched = Some(step.key);
        self.keyed[usize::from(step.key().is_some())] |= step.role.opens_or_closes_instance();
        let hash = self.hasher.hash(step.key);
        let Ok(mut found) = self.entries.find_entry(hash, |entry| entry.key == step.key) else {
            return self.open(step, hash);
        };
        let entry = found.get_mut();
        entry.catch_up(&self.lost, &mut self.retired, step.now.time);
        entry.step(step);
        if step.role.closes_instance() {
            let (entry, _) = found.remove();
            self.retire(entry, hash, step.now.time);
        } else {
            self.timers.set(entry, step.now.time);
        }
    }

    #[inline]
    fn advance(&mut self, Now { time, .. }: Now) {
        while P::LOOKS_AHEAD
            && P::TIMED
            && let Some(key) = self.timers.take_due(time)
        {
            let Some(entry) = self.entries.find_mut(self.hasher.hash(key), |it| it.key == key)
            else {
                continue;
            };
            entry.catch_up(&self.lost, &mut self.retired, time);
            entry.advance(time);
            self.timers.set(entry, time);
            self.woken.iter_mut().for_each(|woken| woken.push(key));
        }
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        match message {
            Message::Clocks(_) => self.fresh.handle(message, context),
            Message::Concurrent(step, concurrency) => {
                match self.conflict(step, concurrency, context) {
                    Some(missing) => self.lose_place(step, &missing, concurrency),
                    None if concurrency.is_lost => {
                        handle_by_default(self, &Message::Lost(*step), context);
                    }
                    None => self.step(step),
                }
            }
            _ => handle_by_default(self, message, context),
        }
    }

    fn counts_steps(&self) -> bool {
        false
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        let mut roles = gap.kinds();
        roles.retain(|&role| !self.ignores(role));
        if roles.is_empty() {
            return;
        }
        let total = gap.count(|role| roles.contains(&role));
        for missed in [&mut self.lost, &mut self.unseen] {
            let events = gap.events().filter(|(role, _)| roles.contains(role));
            missed.add(total, events, gap.until.unwrap_or(u64::MAX));
            missed.keys.add_all(gap.keys);
        }
        self.closed_since = HashTable::new();
    }

    fn verdict(&self, now: Now) -> Verdict<P::Value> {
        let overview = self.merged.as_deref().copied().unwrap_or_else(|| self.overview(now));
        overview.verdict(&self.fresh, Self::GUARANTEE, now)
    }

    #[inline(always)]
    fn may_alert(&self, _: Now, _: &Alarm<P::Value>) -> bool {
        self.touched.is_some() || self.woken.as_ref().is_some_and(|woken| !woken.is_empty())
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<P::Value>, raise: &mut impl FnMut(Breach)) {
        alarm.initial.get_or_insert_with(|| self.fresh.verdict(Now::default()).bounds);
        let mut woken = self.woken.take().unwrap_or_default();
        for key in woken.drain(..).chain(self.touched.take()) {
            self.check_instance(key, now, alarm, raise);
        }
        self.woken = Some(woken);
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        let min_delay = if P::LOOKS_AHEAD { self.fresh.schedule(now).min_delay } else { u64::MAX };
        Schedule::at(self.timers.first(), min_delay)
    }

    fn kept(&self, inspect: &mut Inspect) {
        if P::LOOKS_AHEAD {
            self.entries.iter().chain(&self.closed).for_each(|entry| entry.property.kept(inspect));
        }
    }
}

impl<P: Instance, const LEAST: bool> Shardable for PerKey<P, LEAST> {
    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut impl Writer) {
        self.overview(now).write(out);
    }

    #[cfg(feature = "split")]
    fn import(&mut self, _: Now, shards: &mut [impl Reader]) -> Option<()> {
        let each = shards.iter_mut().map(Overview::read).collect::<Option<Vec<_>>>()?;
        self.merged = each.into_iter().reduce(Overview::and).map(Box::new);
        Some(())
    }
}
