//! A run's gaps so far, for the groups that have not been told of them yet.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use crate::event::gap::{Gap, Missing};
use crate::event::key_set::KeySet;
use crate::monitor::engine::{Engine, Outlet};

/// Past this many, the oldest two become one. That only widens the bounds of later groups.
const MOST_SPELLS: usize = 32;

/// Some gaps, as one that covers them all.
#[derive(Debug, Default)]
struct Spell {
    /// The time of the first. None has an event later than `until`, or with `None` than the next time.
    since: u64,
    until: Option<u64>,
    /// How early their requests can have started, if that is before their own times.
    started: Option<i64>,
    /// That next time, once it has come.
    next_time: Option<u64>,
    total: u64,
    /// The lost events of this and all earlier spells.
    through: u128,
    missing: Vec<Missing>,
    keys: KeySet,
    /// The time by which its calls had ended, once that is known.
    settled: Option<u64>,
}

impl Spell {
    fn add(&mut self, gap: &Gap) {
        self.total = self.total.saturating_add(gap.total);
        self.until = self.until.zip(gap.until).map(|(own, other)| own.max(other));
        self.started = self.started.into_iter().chain(gap.since).min();
        for more in gap.missing {
            let mut more = *more;
            more.count = more.count.min(gap.total);
            more.add_to(&mut self.missing);
        }
    }

    fn gap(&self, total: u64) -> Gap<'_> {
        Gap::new(total, &self.missing)
            .with_keys(Some(&self.keys))
            .until(self.until)
            .since(self.started)
    }
}

#[derive(Debug, Default)]
pub(super) struct Gaps {
    spells: VecDeque<Spell>,
    /// Whether the last spell takes further gaps, and the keys that it was last given.
    is_open: bool,
    last_keys: Option<u64>,
}

impl Gaps {
    /// The lost events so far.
    #[inline]
    pub(super) fn total(&self) -> u128 {
        self.spells.back().map_or(0, |last| last.through)
    }

    /// Adds a gap at `time`.
    pub(super) fn add(&mut self, gap: &Gap, time: u64) {
        let (through, keys) =
            (self.total() + u128::from(gap.total), gap.keys.map(KeySet::fingerprint));
        if !core::mem::replace(&mut self.is_open, true) {
            if self.spells.len() == MOST_SPELLS {
                self.join_oldest();
            }
            self.spells.push_back(Spell { since: time, until: Some(0), ..Spell::default() });
            self.last_keys = None;
        }
        let Some(spell) = self.spells.back_mut() else { return };
        spell.add(gap);
        spell.through = through;
        if core::mem::replace(&mut self.last_keys, keys) != keys || keys.is_none() {
            spell.keys.add_all(gap.keys);
        }
    }

    fn join_oldest(&mut self) {
        if let (Some(oldest), Some(next)) = (self.spells.pop_front(), self.spells.front_mut()) {
            next.until = next.until.or(next.next_time.take());
            next.add(&oldest.gap(oldest.total).until(oldest.until.or(oldest.next_time)));
            // The oldest has by far the most.
            let fewer = core::mem::replace(&mut next.keys, oldest.keys);
            next.keys.add_all(Some(&fewer));
            next.since = oldest.since;
        }
    }

    /// Ends the last spell, and returns whether it was open.
    pub(super) fn close(&mut self) -> bool {
        core::mem::take(&mut self.is_open)
    }

    pub(super) fn settle(&mut self, until: u64) {
        self.spells.back_mut().into_iter().for_each(|last| last.settled = Some(until));
    }

    /// Says that this is the next time.
    pub(super) fn date(&mut self, time: u64) {
        let undated = self.spells.iter_mut().filter(|spell| spell.until.is_none());
        undated.for_each(|spell| _ = spell.next_time.get_or_insert(time));
    }

    /// Tells `engine` of the gaps since the total was `told`.
    #[cold]
    pub(super) fn tell<M>(&self, told: u128, engine: &mut impl Engine<M>, outlet: &mut Outlet) {
        let mut spells = self.spells.iter().filter(|spell| spell.through > told).peekable();
        while let Some(spell) = spells.next() {
            engine.advance(spell.since, outlet);
            let untold = (spell.through - told).min(spell.total.into()) as u64;
            engine.gap(&spell.gap(untold), outlet);
            spell.settled.into_iter().for_each(|until| engine.settle(until, outlet));
            let next = spells.peek().map_or(u64::MAX, |next| next.since);
            spell.next_time.into_iter().for_each(|time| engine.advance(time.min(next), outlet));
        }
    }
}
