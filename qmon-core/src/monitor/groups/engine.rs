//! The engine of [`Groups`].
//!
//! An event costs the same however many groups there are. A group's clock moves only when it has an
//! event, when one of its alerts may be due, or when it is read. Gaps that come in a burst are
//! likewise told to the idle groups once, at its end.

use crate::event::skew::{Clocks, Company};
use alloc::collections::BTreeSet;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::RefCell;

use hashbrown::HashTable;

use super::Groups;
use super::gaps::Gaps;
use crate::alert::Alert;
use crate::alert::queue::AlertQueue;
use crate::event::Now;
use crate::event::gap::{Gap, Ruling};
use crate::event::hasher::KeyHasher;
use crate::event::labels::Labels;
use crate::event::provenance::{LabelStore, Provenance};
use crate::event::spec::Pair;
use crate::monitor::Monitor;
use crate::monitor::engine::{Arrival, Engine, Outlet};
use crate::monitor::row::RawRow;
use crate::property::Inspect;
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};

struct Group<M: Monitor> {
    /// Empty for the rest.
    values: Vec<String>,
    /// Those of each of its alerts.
    labels: Labels,
    engine: M::__Engine,
    /// The total of lost events that it has been told of.
    told: u128,
    /// It is woken at this time, which is no later than it needs; or never, at `u64::MAX`.
    due: u64,
}

struct Table<M: Monitor> {
    thresholds: <M::__Engine as Engine<M>>::Thresholds,
    keys: bool,
    skew: Option<u64>,
    /// The rest comes after as many as are kept.
    groups: Vec<Group<M>>,
    /// How many are kept, and whether it has the rest. Only a share of a trace changes those.
    most: usize,
    keeps_rest: bool,
    index: HashTable<usize>,
    /// The groups of labels that have a number, by that; `u32::MAX` where that is not known yet.
    by_number: Vec<u32>,
    hasher: KeyHasher,
    timers: BTreeSet<(u64, usize)>,
    /// None of them is earlier.
    first_timer: u64,
    gaps: Gaps,
    /// Whether a gap has events up to the next time.
    is_undated: bool,
    now: Now,
}

/// Reading moves the groups' clocks, hence the cell.
pub struct Grouped<M: Monitor>(RefCell<Table<M>>);

impl<M: Monitor> Table<M> {
    fn add(&mut self, values: Vec<String>, outlet: &mut Outlet) {
        let labels = match values.is_empty() {
            true => Labels::NONE.with("rest", "true"),
            false => M::__SPEC.by.iter().zip(&values).collect(),
        };
        let mut engine = M::__Engine::new(self.thresholds);
        engine.judge(&mut outlet.of(&labels));
        engine.expect_keys(self.keys);
        self.skew
            .into_iter()
            .for_each(|it| engine.clocks(Clocks::Differ(it), &mut outlet.of(&labels)));
        self.groups.push(Group { values, labels, engine, told: 0, due: u64::MAX });
    }

    fn rest(&mut self, outlet: &mut Outlet) -> usize {
        if self.groups.len() == self.most {
            self.add(Vec::new(), outlet);
        }
        self.most
    }

    #[inline(always)]
    fn find(&mut self, event: Provenance, outlet: &mut Outlet) -> usize {
        let known = event.labels.number().and_then(|number| self.by_number.get(number));
        known.filter(|&&index| index != u32::MAX).map(|&index| index as usize).unwrap_or_else(
            || {
                let index = self.look_up(&Provenance { ..event }, &mut outlet.of(outlet.group));
                // That label comes from the site.
                if let Some(number) =
                    event.labels.number().filter(|_| !M::__SPEC.by.contains(&"function"))
                {
                    self.by_number.resize(self.by_number.len().max(number + 1), u32::MAX);
                    self.by_number[number] = index as u32;
                }
                index
            },
        )
    }

    #[inline(never)]
    fn look_up(&mut self, event: &Provenance, outlet: &mut Outlet) -> usize {
        let store = outlet.store;
        let values =
            || M::__SPEC.by.iter().map(|name| store.value(event, name).unwrap_or_default());
        let (hasher, groups) = (self.hasher, &self.groups);
        let hash = hasher.hash_texts(values());
        let own = |index: usize| groups[index].values.iter().map(String::as_bytes);
        if let Some(&index) = self.index.find(hash, |&index| own(index).eq(values())) {
            return index;
        }
        let index = groups.len();
        if index >= self.most {
            return self.rest(outlet);
        }
        self.index.insert_unique(hash, index, |&index| hasher.hash_texts(own(index)));
        self.add(values().map(|value| String::from_utf8_lossy(value).into()).collect(), outlet);
        index
    }

    /// Tells a group of the gaps that it has missed, and then calls `act` on it.
    #[inline(always)]
    fn with(
        &mut self,
        index: usize,
        outlet: &mut Outlet,
        act: impl FnOnce(&mut M::__Engine, &mut Outlet),
    ) {
        let Group { labels, engine, told, .. } = &mut self.groups[index];
        if *told != self.gaps.total() {
            let told = core::mem::replace(told, self.gaps.total());
            self.gaps.tell(told, engine, &mut outlet.of(labels));
        }
        act(engine, &mut outlet.of(labels));
    }

    /// Has a group woken by the time `next`. One that has come is tried again at the next time.
    #[inline(never)]
    fn wake_by(&mut self, index: usize, next: Option<u64>) {
        let (due, soonest) = (&mut self.groups[index].due, self.now.time.saturating_add(1));
        if let Some(next) = next.map(|next| next.max(soonest)).filter(|next| next < due) {
            self.timers.remove(&(core::mem::replace(due, next), index));
            self.timers.insert((next, index));
            self.first_timer = self.first_timer.min(next);
        }
    }

    /// Like [`with`](Self::with), and sets the group's timer.
    fn tend(
        &mut self,
        index: usize,
        outlet: &mut Outlet,
        act: impl FnOnce(&mut M::__Engine, &mut Outlet),
    ) {
        self.with(index, outlet, act);
        let next = self.groups[index].engine.next_check();
        self.wake_by(index, next);
    }

    fn each(&mut self, outlet: &mut Outlet, act: impl Fn(&mut M::__Engine, &mut Outlet)) {
        (0..self.groups.len()).for_each(|index| self.tend(index, outlet, &act));
    }

    fn end_burst(&mut self, outlet: &mut Outlet) {
        if self.gaps.close() {
            self.each(outlet, |_, _| {});
        }
    }

    /// Judges each group whose timer is set for `horizon` or before.
    #[cold]
    fn wake(&mut self, horizon: u64, outlet: &mut Outlet) {
        let due: Vec<_> = self.timers.range(..=(horizon, usize::MAX)).copied().collect();
        let time = self.now.time;
        let raised = outlet.queue.as_ref().map_or(0, |queue| queue.alerts.len());
        for timer @ (_, index) in due {
            self.timers.remove(&timer);
            self.groups[index].due = u64::MAX;
            self.tend(index, outlet, |engine, outlet| match engine.now().time < time {
                true => engine.advance(time, outlet),
                false => engine.judge(outlet),
            });
        }
        // Each group has crossed the silence by itself.
        if let Some(queue) = outlet.queue.as_mut().filter(|it| it.alerts.len() > raised + 1) {
            queue.alerts.make_contiguous()[raised..].sort_by_key(Alert::time);
        }
    }

    #[inline(always)]
    fn move_to(&mut self, time: u64, outlet: &mut Outlet) {
        if time > self.now.time {
            self.now.time = time;
            if time >= self.first_timer || self.is_undated {
                self.pass_time(&mut outlet.of(outlet.group));
            }
        }
    }

    #[cold]
    fn pass_time(&mut self, outlet: &mut Outlet) {
        let time = self.now.time;
        if core::mem::take(&mut self.is_undated) {
            self.each(outlet, |engine, outlet| engine.advance(time, outlet));
            self.gaps.date(time);
        }
        if self.timers.first().is_some_and(|&(due, _)| due <= time) {
            self.wake(time, outlet);
        }
        self.first_timer = self.timers.first().map_or(u64::MAX, |&(due, _)| due);
    }

    /// Gives an event to its group.
    #[inline(always)]
    fn route(
        &mut self,
        event: Arrival,
        outlet: &mut Outlet,
        give: impl FnOnce(&mut M::__Engine, Arrival, &mut Outlet),
    ) {
        self.move_to(event.time, outlet);
        let (index, time) = (self.find(event.provenance, outlet), self.now.time);
        self.with(
            index,
            outlet,
            #[inline(always)]
            |engine, outlet| give(engine, Arrival { time, ..event }, outlet),
        );
        let Group { engine, due, .. } = &mut self.groups[index];
        let quiet = engine.quiet_until();
        if quiet < *due {
            let next = if quiet > time { Some(quiet) } else { engine.next_check() };
            self.wake_by(index, next);
        }
    }

    /// Brings every group to the present. Each is judged when it is next woken or has an event.
    fn update(&mut self) {
        let (time, store) = (self.now.time, &LabelStore::default());
        let outlet = &mut Outlet { queue: None, store, group: &Labels::NONE };
        self.each(outlet, |engine, outlet| engine.advance(time, outlet));
    }
}

impl<M: Monitor> Engine<Groups<M>> for Grouped<M> {
    type Thresholds = <M::__Engine as Engine<M>>::Thresholds;

    fn thresholds() -> Self::Thresholds {
        M::__Engine::thresholds()
    }

    fn new(thresholds: Self::Thresholds) -> Self {
        let (groups, index, by_number, timers, gaps, is_undated, now) = Default::default();
        let (keys, hasher) = (true, KeyHasher::new());
        Grouped(RefCell::new(Table {
            thresholds,
            keys,
            skew: None,
            most: M::__SPEC.groups,
            keeps_rest: true,
            groups,
            index,
            by_number,
            hasher,
            timers,
            first_timer: u64::MAX,
            gaps,
            is_undated,
            now,
        }))
    }

    fn template(thresholds: Self::Thresholds) -> Vec<RawRow> {
        M::__Engine::template(thresholds)
    }

    #[inline(always)]
    fn step(&mut self, event: Arrival, outlet: &mut Outlet) {
        self.0.get_mut().now.steps += 1;
        self.0.get_mut().route(event, outlet, Engine::step);
    }

    fn lost(&mut self, event: Arrival, outlet: &mut Outlet) {
        self.0.get_mut().route(event, outlet, Engine::lost);
    }

    fn step_among(&mut self, event: Arrival, company: &Company, outlet: &mut Outlet) {
        let table = self.0.get_mut();
        table.now.steps += u64::from(!company.is_lost);
        table.move_to(event.time, outlet);
        let (index, time) = (table.find(event.provenance, outlet), table.now.time);
        table.tend(index, outlet, |engine, outlet| {
            engine.step_among(Arrival { time, ..event }, company, outlet)
        });
    }

    fn rule(&mut self, request: Arrival, pair: &Pair, ruling: Ruling, outlet: &mut Outlet) {
        self.0.get_mut().route(request, outlet, |engine, request, outlet| {
            engine.rule(request, pair, ruling, outlet)
        });
    }

    fn clocks(&mut self, clocks: Clocks, outlet: &mut Outlet) {
        let table = self.0.get_mut();
        if let Clocks::Differ(skew) = clocks {
            table.skew = Some(skew);
        }
        let time = table.now.time;
        table.each(outlet, |engine, outlet| {
            engine.advance(time, outlet);
            engine.clocks(clocks, outlet);
        });
    }

    fn gap(&mut self, gap: &Gap, outlet: &mut Outlet) {
        let table = self.0.get_mut();
        if table.groups.len() == table.most && table.keeps_rest {
            table.rest(outlet);
        }
        // Such a gap lies before the next time, so it cannot be told later or be joined to another.
        let is_undated = gap.until.is_none();
        if is_undated {
            table.end_burst(outlet);
        }
        table.gaps.add(gap, table.now.time);
        if is_undated {
            table.is_undated = true;
            table.end_burst(outlet);
        }
    }

    fn is_undated(&self) -> bool {
        self.0.borrow().is_undated
    }

    fn settle(&mut self, until: u64, outlet: &mut Outlet) {
        let table = self.0.get_mut();
        table.gaps.close();
        let time = table.now.time;
        table.each(outlet, |engine, outlet| {
            engine.advance(time, outlet);
            engine.settle(until, outlet);
        });
        table.gaps.settle(until);
    }

    fn advance(&mut self, time: u64, outlet: &mut Outlet) {
        self.0.get_mut().end_burst(outlet);
        self.0.get_mut().move_to(time, outlet);
    }

    fn judge(&mut self, outlet: &mut Outlet) {
        self.catch_up(outlet);
    }

    fn catch_up(&mut self, outlet: &mut Outlet) {
        let table = self.0.get_mut();
        table.wake(table.now.soon(), outlet);
    }

    fn next_check(&mut self) -> Option<u64> {
        self.0.get_mut().timers.first().map(|&(due, _)| due)
    }

    fn notice(&self) -> u64 {
        // A field learns its threshold when it is first judged.
        let (mut any, store) =
            (M::__Engine::new(self.0.borrow().thresholds), &LabelStore::default());
        any.judge(&mut Outlet {
            queue: Some(&mut AlertQueue::default()),
            store,
            group: &Labels::NONE,
        });
        any.notice()
    }

    fn drift(&mut self, time: u64, outlet: &mut Outlet) {
        self.0.get_mut().move_to(time, outlet);
    }

    fn fill_groups(&mut self, keeps_rest: bool) {
        let table = self.0.get_mut();
        let most = table.most.min(table.groups.len());
        (table.most, table.keeps_rest) = (most, keeps_rest);
        // A gap just after the last group's first event has already made the rest.
        if !keeps_rest {
            table.groups.truncate(most);
            table.timers.retain(|&(_, index)| index < most);
        }
    }

    #[cfg(feature = "split")]
    fn export(&mut self, _: bool, out: &mut impl Writer) {
        self.verdicts().write(out);
    }

    #[cfg(feature = "split")]
    fn merge(&mut self, shares: &mut [impl Reader]) -> Option<Groups<M>> {
        let mut any = M::__Engine::new(self.0.get_mut().thresholds);
        any.expect_keys(self.0.get_mut().keys);
        Groups::read(&any.verdicts(), shares)
    }

    fn expect_keys(&mut self, keys: bool) {
        self.0.get_mut().keys = keys;
    }

    fn verdicts(&self) -> Groups<M> {
        let mut table = self.0.borrow_mut();
        table.update();
        let (kept, rest) = table.groups.split_at(table.groups.len().min(table.most));
        let groups = kept.iter().map(|group| (group.values.clone(), group.engine.verdicts()));
        Groups::new(groups.collect(), rest.first().map(|rest| rest.engine.verdicts()))
    }

    fn now(&self) -> Now {
        self.0.borrow().now
    }

    fn kept(&self, inspect: &mut Inspect, next_group: &mut dyn FnMut()) {
        let mut table = self.0.borrow_mut();
        // A gap may have answered a request that an idle group still takes to wait.
        if table.groups.iter().any(|group| group.told != table.gaps.total()) {
            table.update();
        }
        for group in &table.groups {
            next_group();
            group.engine.kept(inspect, next_group);
        }
    }

    fn unmatched(&self) -> u64 {
        self.0.borrow().groups.iter().map(|group| group.engine.unmatched()).sum()
    }
}
