//! `per_key`: an instance of a property for each key, and the worst of their verdicts.
//!
//! A gap costs O(1): each instance takes in the losses that it has missed when it is next used. A
//! lost event, or one that found the table full, may also belong to a key that has no instance.

use hashbrown::HashTable;

use crate::alert::alarm::{Alarm, Breach, Latch};
use crate::event::hasher::KeyHasher;
use crate::event::key::Key;
use crate::event::{Now, Step};
use crate::property::Property;
use crate::value::domain::Domain;
use crate::value::{Bounds, Value};
use crate::verdict::Verdict;
use crate::verdict::automaton::Class;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity};

/// In a step's role: the event retires its key's instance.
const CLOSES: u64 = 1 << 63;
/// In a step's role: the property names the event.
const NAMED: u64 = 1 << 62;

/// A property that can be had per key. Its verdict must not change with time alone.
pub trait Instance: Property + Clone {
    /// Whether events that it does not name can never change it.
    const IGNORES_OTHERS: bool = false;

    /// Whether it behaves as if it had seen nothing. It may err towards no.
    fn is_fresh(&self) -> bool;

    /// Allows for its having started again, unseen.
    fn reopen(&mut self);
}

#[derive(Clone, Debug)]
struct Entry<P> {
    key: Key,
    property: P,
    steps: u64,
    /// The losses that it has taken in.
    lost: u128,
    /// Whether the key surely has an instance.
    exists: bool,
    latch: Latch,
}

/// The worst of some verdicts, of which the least is the worst if `LEAST`.
#[derive(Clone, Copy, Debug)]
struct Worst<T: Value, const LEAST: bool> {
    /// Some instance is at least this bad.
    proven: Option<(T::Lane, Key)>,
    /// None is worse than this.
    possible: Option<(T::Lane, Key)>,
    causes: Causes,
}

impl<T: Value, const LEAST: bool> Worst<T, LEAST> {
    const NONE: Self = Worst { proven: None, possible: None, causes: Causes::NONE };

    /// The better end of some bounds, and the worse.
    fn ends(bounds: &Bounds<T::Out>) -> (T::Lane, T::Lane) {
        let (lower, upper) = (T::lanes(&bounds.lower)[0], T::lanes(&bounds.upper)[0]);
        if LEAST { (upper, lower) } else { (lower, upper) }
    }

    /// Adds an instance, which surely `exists` or may not.
    fn add(&mut self, verdict: &Verdict<T>, key: Key, exists: bool) {
        // Among equals the least key wins, so that the order of the table does not show.
        let keep = |kept: &mut Option<(T::Lane, Key)>, new: T::Lane| {
            let wins = |(old, of): (T::Lane, Key)| {
                if new == old { key.precedes(of) } else { (new < old) == LEAST }
            };
            if kept.is_none_or(wins) {
                *kept = Some((new, key));
            }
        };
        let (better, worse) = Self::ends(&verdict.bounds);
        if exists {
            keep(&mut self.proven, better);
        }
        keep(&mut self.possible, worse);
        self.causes |= verdict.causes;
    }
}

/// The monitor. The worst verdict is the greatest, or the least if `LEAST`.
pub struct PerKey<P: Property, const LEAST: bool> {
    entries: HashTable<Entry<P>>,
    hasher: KeyHasher,
    capacity: usize,
    fresh: P,
    /// Whether any event closes.
    closes: bool,
    retired: Worst<P::Value, LEAST>,
    lost: u128,
    /// Events that found the table full.
    shed: u64,
    /// The key of the last step, until its alarm has been checked.
    touched: Option<Key>,
    /// Its entry, if that step retired it.
    closed: Option<Entry<P>>,
}

fn saturated(count: u128) -> u64 {
    count.try_into().unwrap_or(u64::MAX)
}

impl<P: Instance, const LEAST: bool> PerKey<P, LEAST> {
    /// Keeps up to `capacity` copies of `fresh`.
    pub fn new(fresh: P, capacity: u32, closes: bool) -> Self {
        PerKey {
            entries: HashTable::new(),
            hasher: KeyHasher::new(),
            capacity: capacity as usize,
            fresh,
            closes,
            retired: Worst::NONE,
            lost: 0,
            shed: 0,
            touched: None,
            closed: None,
        }
    }

    fn in_doubt(&self) -> bool {
        self.lost > 0 || self.shed > 0
    }

    /// What is known of a key that has no entry.
    fn unseen(&self, key: Key, time: u64) -> Entry<P> {
        let mut property = self.fresh.clone();
        if self.in_doubt() {
            property.gap(saturated(self.lost + u128::from(self.shed)), Now { steps: 0, time });
        }
        Entry { key, property, steps: 0, lost: self.lost, exists: false, latch: Latch::Starting }
    }

    /// Gives an entry the losses up to `lost`.
    #[cold]
    fn catch_up(
        entry: &mut Entry<P>,
        lost: u128,
        closes: bool,
        retired: &mut Worst<P::Value, LEAST>,
        time: u64,
    ) {
        let (missed, now) = (saturated(lost - entry.lost), Now { steps: entry.steps, time });
        if closes {
            // It may have been retired in the gap, with what it had proven for good.
            let mut ended = entry.property.clone();
            ended.gap(missed, now);
            let verdict = ended.verdict(now);
            let lasting = Worst::<P::Value, LEAST>::ends(&verdict.bounds).0
                == Worst::<P::Value, LEAST>::ends(&verdict.limit).0;
            retired.add(&verdict, entry.key, entry.exists && lasting);
            entry.property.reopen();
            entry.exists = false;
        }
        entry.property.gap(missed, now);
        entry.lost = lost;
    }

    fn take_step(entry: &mut Entry<P>, step: &Step) {
        entry.steps += 1;
        entry.exists |= step.role & NAMED != 0;
        let now = Now { steps: entry.steps, ..step.now };
        entry.property.step(&Step { role: step.role & !(CLOSES | NAMED), now, ..*step });
    }

    fn verdict_of(entry: &Entry<P>, time: u64) -> Verdict<P::Value> {
        entry.property.verdict(Now { steps: entry.steps, time })
    }

    fn retire(&mut self, entry: Entry<P>, time: u64) {
        self.retired.add(&Self::verdict_of(&entry, time), entry.key, entry.exists);
        self.closed = Some(entry);
    }

    /// The first step of a key.
    fn open(&mut self, step: &Step, hash: u64) {
        let mut entry = self.unseen(step.key, step.now.time);
        Self::take_step(&mut entry, step);
        if !entry.exists && !self.in_doubt() {
            // Other fields' events have keys too, and must not fill the table for nothing.
            let harmless =
                Self::verdict_of(&entry, step.now.time).status.is_none_or(|status| status.holds());
            if harmless && entry.property.is_fresh() {
                return;
            }
            entry.exists = true;
        }
        if step.role & CLOSES != 0 {
            self.retire(entry, step.now.time);
        } else if self.entries.len() < self.capacity {
            let hasher = self.hasher;
            self.entries.insert_unique(hash, entry, |entry| hasher.hash(entry.key));
        } else {
            self.shed += 1;
        }
    }
}

impl<P: Instance, const LEAST: bool> Property for PerKey<P, LEAST> {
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

    #[inline]
    fn step(&mut self, step: &Step) {
        (self.touched, self.closed) = (None, None);
        if P::IGNORES_OTHERS && step.role & (NAMED | CLOSES) == 0 {
            return;
        }
        self.touched = Some(step.key);
        let hash = self.hasher.hash(step.key);
        let Ok(mut found) = self.entries.find_entry(hash, |entry| entry.key == step.key) else {
            return self.open(step, hash);
        };
        let entry = found.get_mut();
        if entry.lost != self.lost {
            Self::catch_up(entry, self.lost, self.closes, &mut self.retired, step.now.time);
        }
        Self::take_step(entry, step);
        if step.role & CLOSES != 0 {
            let (entry, _) = found.remove();
            self.retire(entry, step.now.time);
        }
    }

    fn gap(&mut self, lost: u64, _: Now) {
        self.lost += u128::from(lost);
    }

    fn verdict(&self, now: Now) -> Verdict<P::Value> {
        let mut worst = self.retired;
        for entry in &self.entries {
            let mut behind = (entry.lost != self.lost).then(|| entry.clone());
            behind.iter_mut().for_each(|entry| {
                Self::catch_up(entry, self.lost, self.closes, &mut worst, now.time)
            });
            let entry = behind.as_ref().unwrap_or(entry);
            worst.add(&Self::verdict_of(entry, now.time), entry.key, entry.exists);
        }
        // With no instance at all, the verdict is that on no events.
        if self.in_doubt() || worst.possible.is_none() {
            worst.add(
                &Self::verdict_of(&self.unseen(Key::NONE, now.time), now.time),
                Key::NONE,
                !self.in_doubt(),
            );
        }
        let best = Worst::<P::Value, LEAST>::ends(&Verdict::<P::Value>::anything()).0;
        let [(proven, key), (possible, _)] =
            [worst.proven, worst.possible].map(|end| end.unwrap_or((best, Key::NONE)));
        let ends = if LEAST {
            Bounds { lower: possible, upper: proven }
        } else {
            Bounds { lower: proven, upper: possible }
        };
        // Another key can always come, so "true" is final only if it is for a new instance too.
        let settled =
            self.fresh.verdict(Now::default()).status.is_some_and(|status| status.is_final());
        let bounds = ends
            .map(|end| P::Value::from_lanes(|_| end))
            .map(|end| if settled { end } else { P::Value::provisional(end) });

        let mut causes = worst.causes.without(Cause::Lost);
        causes |= if self.lost > 0 { Cause::Lost.into() } else { Causes::NONE };
        causes |= if self.shed > 0 { Cause::Capacity.into() } else { Causes::NONE };
        let mut verdict = Verdict::measured(Self::GUARANTEE, bounds, causes);
        verdict.causes |= causes.lasting();
        verdict.guarantee.registers =
            P::GUARANTEE.registers.map(|each| each * self.entries.len().max(1));
        (verdict.key, verdict.instances) = (key, self.entries.len());
        verdict
    }

    #[inline]
    fn breaches(&mut self, now: Now, alarm: &mut Alarm<P::Value>, raise: &mut impl FnMut(Breach)) {
        alarm.initial.get_or_insert_with(|| self.fresh.verdict(Now::default()).bounds);
        let Some(key) = self.touched.take() else { return };
        let entry = self
            .closed
            .as_mut()
            .or_else(|| self.entries.find_mut(self.hasher.hash(key), |entry| entry.key == key));
        if let Some(entry) = entry.filter(|entry| entry.exists) {
            entry.latch = alarm.advance(entry.latch, &Self::verdict_of(entry, now.time), raise);
        }
    }

    fn next_change(&self, _: Now) -> Option<u64> {
        None
    }
}
