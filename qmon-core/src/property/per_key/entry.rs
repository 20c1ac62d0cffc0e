//! One key's instance.

use alloc::boxed::Box;

use super::missed::Missed;
use super::worst::Worst;
use super::{Ending, Instance};
use crate::alert::alarm::Latch;
use crate::event::key::Key;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::earlier;
use crate::verdict::Verdict;

/// What an instance in doubt would be if none of the lost events were its own.
#[derive(Clone, Debug)]
pub(super) struct AsSeen<P> {
    pub(super) property: P,
    pub(super) latch: Latch,
    /// Whether the majority has counted its value, and has it among the suspects.
    pub(super) counted: bool,
    pub(super) suspect: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Entry<P> {
    pub(super) key: Key,
    pub(super) property: P,
    steps: u64,
    /// The total of lost events that it has taken in.
    pub(super) lost: u128,
    /// Whether the key surely has an instance.
    pub(super) exists: bool,
    pub(super) latch: Latch,
    /// The time of its timer; `u64::MAX` if it has none.
    pub(super) due: u64,
    pub(super) as_seen: Option<Box<AsSeen<P>>>,
}

impl<P: Instance> Entry<P> {
    pub(super) fn new(key: Key, property: P, lost: u128) -> Self {
        Entry {
            key,
            property,
            steps: 0,
            lost,
            exists: false,
            latch: Latch::Starting,
            due: u64::MAX,
            as_seen: None,
        }
    }

    pub(super) fn now(&self, time: u64) -> Now {
        Now { steps: self.steps, time }
    }

    pub(super) fn verdict(&self, time: u64) -> Verdict<P::Value> {
        self.property.verdict(self.now(time))
    }

    #[inline]
    pub(super) fn step(&mut self, step: &Step) {
        self.steps += 1;
        self.exists |= step.role.opens_instance();
        let step = Step { role: step.role.in_instance(), now: self.now(step.now.time), ..*step };
        self.property.step(&step);
        if let Some(as_seen) = &mut self.as_seen {
            as_seen.property.step(&step);
        }
    }

    fn both(&mut self) -> impl Iterator<Item = &mut P> {
        [&mut self.property].into_iter().chain(self.as_seen.as_mut().map(|it| &mut it.property))
    }

    pub(super) fn advance(&mut self, time: u64) {
        let now = self.now(time);
        self.both().for_each(|property| property.advance(now));
    }

    /// It has closed.
    #[inline]
    pub(super) fn end(&mut self) {
        self.both().for_each(|property| property.end(Ending::Certain));
    }

    pub(super) fn next_change(&self, time: u64) -> Option<u64> {
        let of = |property: &P| property.schedule(self.now(time)).next_check;
        earlier(of(&self.property), self.as_seen.as_ref().and_then(|it| of(&it.property)))
    }

    /// Allows for the events that were `missed` since the total was `since`. If one of them may have
    /// closed it, it returns what it may have ended as, and whether that is known to have existed.
    pub(super) fn allow_for(
        &mut self,
        missed: &Missed,
        since: u128,
        time: u64,
    ) -> Option<(P, bool)> {
        let (now, latch) = (self.now(time), self.latch);
        self.as_seen.get_or_insert_with(|| {
            Box::new(AsSeen {
                property: self.property.clone(),
                latch,
                counted: false,
                suspect: false,
            })
        });
        missed.since(since, |gap| {
            let (closes, mut room) = (gap.count(Role::closes_instance) > 0, alloc::vec![]);
            let gap = gap.map(&mut room, Role::in_instance);
            let ended = closes.then(|| {
                let mut ended = self.property.clone();
                ended.gap(&gap, now);
                ended.end(Ending::Possible);
                self.property.reopen();
                (ended, core::mem::take(&mut self.exists))
            });
            self.property.gap(&gap, now);
            ended
        })
    }

    /// Takes in the events that have been lost since it last did.
    #[inline]
    pub(super) fn catch_up<const LEAST: bool>(
        &mut self,
        lost: &Missed,
        retired: &mut Worst<P::Value, LEAST>,
        time: u64,
    ) {
        let since = core::mem::replace(&mut self.lost, lost.total);
        if since != lost.total && lost.keys.contains(self.key) {
            self.suffer(lost, since, retired, time);
        }
    }

    /// Like [`allow_for`](Self::allow_for), and keeps what it may have ended as among the `retired`.
    #[cold]
    pub(super) fn suffer<const LEAST: bool>(
        &mut self,
        missed: &Missed,
        since: u128,
        retired: &mut Worst<P::Value, LEAST>,
        time: u64,
    ) {
        if let Some((ended, existed)) = self.allow_for(missed, since, time) {
            // It may have been retired in the gap, with what it had proven for good.
            let verdict = ended.verdict(self.now(time));
            let lasting = Worst::<P::Value, LEAST>::is_lasting(&verdict);
            retired.add(&verdict, self.key, existed && lasting);
        }
    }
}
