//! The groups of a run, each with an engine of its own, and their timers.
//!
//! An event costs the same however many groups there are, because idle groups lag behind. A group's
//! time moves only when it has an event, when one of its alerts may be due, or when it is read. Gaps
//! that come in a burst are likewise given to the idle groups once, at the burst's end.

use alloc::collections::BTreeSet;
use alloc::string::String;
use alloc::vec::Vec;

use hashbrown::HashTable;

use super::gap_log::GapLog;
use crate::alert::Alert;
use crate::event::Now;
use crate::event::gap::Gap;
use crate::event::hasher::KeyHasher;
use crate::event::labels::Labels;
use crate::event::message::Message;
use crate::event::provenance::{LabelStore, Provenance};
use crate::event::skew::Clocks;
use crate::monitor::Monitor;
use crate::monitor::engine::{Advance, AlertSink, Engine, StoredEvent, Thresholds};

/// In `by_number`, the mark of interned labels whose group is not known yet.
const UNKNOWN: u32 = u32::MAX;

/// One combination of the labels of `by`, or the rest.
pub(super) struct Group<M: Monitor> {
    /// The values of the labels of `by`. The rest has none.
    pub(super) values: Vec<String>,
    /// The labels that each of the group's alerts gets.
    labels: Labels,
    pub(super) engine: M::__Engine,
    /// How many of the run's lost events the group has been given.
    lost_given: u128,
    /// The time of the group's timer, which is no later than it needs. `u64::MAX` is no timer.
    due: u64,
}

/// The groups of one run.
pub(super) struct GroupTable<M: Monitor> {
    thresholds: Thresholds<M>,
    /// Whether requests can have keys. Each new group is told.
    pub(super) expects_keys: bool,
    /// By how many nanoseconds the clocks differ, if they do. Each new group is told.
    pub(super) skew: Option<u64>,
    /// The groups in the order of their first events. The rest has the index `capacity`.
    pub(super) groups: Vec<Group<M>>,
    /// How many groups are kept. Only a shard of a trace has fewer than the monitor's `groups`.
    pub(super) capacity: usize,
    /// Whether this table monitors the rest. Of the shards of a trace, only one does.
    keeps_rest: bool,
    /// Indices into `groups`, hashed by their values.
    index: HashTable<usize>,
    /// Indices into `groups`, by the number of interned labels. This spares most events the hash.
    by_number: Vec<u32>,
    hasher: KeyHasher,
    /// The time of each timer, with the index of its group.
    timers: BTreeSet<(u64, usize)>,
    /// No timer is earlier than this.
    first_timer: u64,
    gaps: GapLog,
    /// Whether a gap's events lie anywhere up to the next time.
    pub(super) has_undated_gap: bool,
    pub(super) now: Now,
}

impl<M: Monitor> GroupTable<M> {
    pub(super) fn new(thresholds: Thresholds<M>) -> Self {
        GroupTable {
            thresholds,
            expects_keys: true,
            skew: None,
            groups: Vec::new(),
            capacity: M::__spec().groups,
            keeps_rest: true,
            index: HashTable::new(),
            by_number: Vec::new(),
            hasher: KeyHasher::new(),
            timers: BTreeSet::new(),
            first_timer: u64::MAX,
            gaps: GapLog::default(),
            has_undated_gap: false,
            now: Now::default(),
        }
    }

    /// Adds the group that has these values, or the rest if there are none.
    fn add(&mut self, values: Vec<String>, sink: &mut AlertSink) {
        debug_assert!(self.groups.len() <= self.capacity, "nothing comes after the rest");
        let labels = if values.is_empty() {
            Labels::NONE.with("rest", "true")
        } else {
            M::__spec().by.iter().zip(&values).collect()
        };
        let sink = &mut sink.for_group(&labels);
        let mut engine = M::__Engine::new(self.thresholds);
        engine.check(sink);
        engine.handle(&Message::ExpectKeys(self.expects_keys), sink);
        if let Some(skew) = self.skew {
            engine.handle(&Message::Clocks(Clocks::Differ(skew)), sink);
        }
        self.groups.push(Group { values, labels, engine, lost_given: 0, due: u64::MAX });
    }

    /// The verdicts of a group that has seen nothing.
    #[cfg(feature = "split")]
    pub(super) fn blank_verdicts(&self) -> M {
        let mut engine = M::__Engine::new(self.thresholds);
        let store = &LabelStore::default();
        let sink = &mut AlertSink { queue: None, store, group: &Labels::NONE };
        engine.handle(&Message::ExpectKeys(self.expects_keys), sink);
        engine.verdicts()
    }

    /// The index of the rest, which is added if it is not there yet. The table must be full.
    fn rest(&mut self, sink: &mut AlertSink) -> usize {
        if self.groups.len() == self.capacity {
            self.add(Vec::new(), sink);
        }
        self.capacity
    }

    /// The index of an event's group, which is added if it is new.
    #[inline(always)]
    fn find(&mut self, event: Provenance, sink: &mut AlertSink) -> usize {
        let number = event.labels.number();
        if let Some(&index) = number.and_then(|number| self.by_number.get(number))
            && index != UNKNOWN
        {
            return index as usize;
        }
        let index = self.look_up(&Provenance { ..event }, &mut sink.reborrow());
        // The label `function` comes from the site, so equal numbers may be of different groups.
        if let Some(number) = number.filter(|_| !M::__spec().by.contains(&"function")) {
            self.by_number.resize(self.by_number.len().max(number + 1), UNKNOWN);
            self.by_number[number] = index as u32;
        }
        index
    }

    /// Finds an event's group by the text of its labels.
    #[inline(never)]
    fn look_up(&mut self, event: &Provenance, sink: &mut AlertSink) -> usize {
        let store = sink.store;
        let value = |name: &&str| store.value(event, name).unwrap_or_default();
        // The values are gone through twice. Usually there is only one, which is found only once.
        let (first, others) = match M::__spec().by {
            [first, others @ ..] => (Some(value(first)), others),
            [] => (None, &[][..]),
        };
        let values = || first.into_iter().chain(others.iter().map(value));
        let hasher = self.hasher;
        let hash = hasher.hash_texts(values());
        let groups = &self.groups;
        let values_of = |index: usize| groups[index].values.iter().map(String::as_bytes);
        if let Some(&index) = self.index.find(hash, |&index| values_of(index).eq(values())) {
            return index;
        }
        let index = groups.len();
        if index >= self.capacity {
            return self.rest(sink);
        }
        self.index.insert_unique(hash, index, |&index| hasher.hash_texts(values_of(index)));
        self.add(values().map(|value| String::from_utf8_lossy(value).into()).collect(), sink);
        index
    }

    /// Gives a group the gaps that it has missed, and then calls `act` on its engine.
    #[inline(always)]
    fn with_group(
        &mut self,
        index: usize,
        sink: &mut AlertSink,
        act: impl FnOnce(&mut M::__Engine, &mut AlertSink),
    ) {
        let Group { labels, engine, lost_given, .. } = &mut self.groups[index];
        if *lost_given != self.gaps.total() {
            let given = core::mem::replace(lost_given, self.gaps.total());
            self.gaps.replay(given, engine, &mut sink.for_group(labels));
        }
        act(engine, &mut sink.for_group(labels));
    }

    /// Moves a group's timer to the time `next`, if that is sooner. A time that has already come is
    /// taken as the next instant.
    #[inline(never)]
    fn wake_by(&mut self, index: usize, next: Option<u64>) {
        let due = &mut self.groups[index].due;
        let soonest = self.now.time.saturating_add(1);
        if let Some(next) = next.map(|next| next.max(soonest)).filter(|next| next < due) {
            self.timers.remove(&(core::mem::replace(due, next), index));
            self.timers.insert((next, index));
            self.first_timer = self.first_timer.min(next);
        }
    }

    /// Does what [`with_group`](Self::with_group) does, and then sets the group's timer.
    fn update_group(
        &mut self,
        index: usize,
        sink: &mut AlertSink,
        act: impl FnOnce(&mut M::__Engine, &mut AlertSink),
    ) {
        self.with_group(index, sink, act);
        let next = self.groups[index].engine.next_check();
        self.wake_by(index, next);
    }

    fn update_all(&mut self, sink: &mut AlertSink, act: impl Fn(&mut M::__Engine, &mut AlertSink)) {
        for index in 0..self.groups.len() {
            self.update_group(index, sink, &act);
        }
    }

    /// Moves every group to the run's time.
    fn advance_all(&mut self, sink: &mut AlertSink) {
        let time = self.now.time;
        self.update_all(sink, |engine, sink| engine.advance(time, Advance::NextEvent, sink));
    }

    /// Moves every group to the run's time, and gives it a message that has no event.
    pub(super) fn broadcast(&mut self, message: &Message<StoredEvent>, sink: &mut AlertSink) {
        let time = self.now.time;
        self.update_all(sink, |engine, sink| {
            engine.advance(time, Advance::NextEvent, sink);
            engine.handle(message, sink);
        });
    }

    /// Logs a gap. Groups are given it later, unless it is undated.
    pub(super) fn gap(&mut self, gap: &Gap, sink: &mut AlertSink) {
        // The gap may hold the first event of a group that would have gone to the rest.
        if self.groups.len() == self.capacity && self.keeps_rest {
            self.rest(sink);
        }
        if gap.until.is_some() {
            self.gaps.add(gap, self.now.time);
        } else {
            // An undated gap ends at the next time, so it cannot wait or be joined to another.
            self.end_burst(sink);
            self.gaps.add(gap, self.now.time);
            self.has_undated_gap = true;
            self.end_burst(sink);
        }
    }

    /// Tells every group that the lost calls had ended by the time `until`.
    pub(super) fn settle(&mut self, until: u64, sink: &mut AlertSink) {
        self.gaps.end_burst();
        self.broadcast(&Message::Settled { until }, sink);
        self.gaps.settle(until);
    }

    /// Gives every group the present burst of gaps, if there is one.
    pub(super) fn end_burst(&mut self, sink: &mut AlertSink) {
        if self.gaps.end_burst() {
            self.update_all(sink, |_, _| {});
        }
    }

    /// Takes no further group, since the shards together have as many as are kept.
    pub(super) fn stop_growing(&mut self, keeps_rest: bool) {
        let capacity = self.capacity.min(self.groups.len());
        self.capacity = capacity;
        self.keeps_rest = keeps_rest;
        // A gap just after the last group's first event has already made the rest.
        if !keeps_rest {
            self.groups.truncate(capacity);
            self.timers.retain(|&(_, index)| index < capacity);
        }
    }

    /// The time of the earliest timer.
    pub(super) fn next_timer(&self) -> Option<u64> {
        self.timers.first().map(|&(due, _)| due)
    }

    /// Checks the alarms of each group whose timer is set for the time `horizon` or before.
    #[cold]
    pub(super) fn wake(&mut self, horizon: u64, sink: &mut AlertSink) {
        let due: Vec<_> = self.timers.range(..=(horizon, usize::MAX)).copied().collect();
        let time = self.now.time;
        let earlier_alerts = sink.queue.as_ref().map_or(0, |queue| queue.alerts.len());
        for timer @ (_, index) in due {
            self.timers.remove(&timer);
            self.groups[index].due = u64::MAX;
            self.update_group(index, sink, |engine, sink| {
                if engine.now().time < time {
                    engine.advance(time, Advance::NextEvent, sink);
                } else {
                    engine.check(sink);
                }
            });
        }
        // Each group has crossed the silence by itself, so the new alerts are not in order yet.
        if let Some(queue) = &mut sink.queue
            && queue.alerts.len() > earlier_alerts + 1
        {
            queue.alerts.make_contiguous()[earlier_alerts..].sort_by_key(Alert::time);
        }
    }

    /// Moves the run's time to `time` if that is later, and wakes the groups that are due.
    #[inline(always)]
    pub(super) fn move_to(&mut self, time: u64, sink: &mut AlertSink) {
        if time > self.now.time {
            self.now.time = time;
            if time >= self.first_timer || self.has_undated_gap {
                self.catch_up_with_time(&mut sink.reborrow());
            }
        }
    }

    /// Ends an undated gap at the run's new time, and wakes the groups that are due by then.
    #[cold]
    fn catch_up_with_time(&mut self, sink: &mut AlertSink) {
        let time = self.now.time;
        if core::mem::take(&mut self.has_undated_gap) {
            self.advance_all(sink);
            self.gaps.date(time);
        }
        if self.next_timer().is_some_and(|due| due <= time) {
            self.wake(time, sink);
        }
        self.first_timer = self.next_timer().unwrap_or(u64::MAX);
    }

    /// Has `give` give an event to the engine of its group. The group's timer is set from a cheap
    /// estimate, which may be early.
    #[inline(always)]
    pub(super) fn route(
        &mut self,
        event: StoredEvent,
        sink: &mut AlertSink,
        give: impl FnOnce(&mut M::__Engine, StoredEvent, &mut AlertSink),
    ) {
        self.move_to(event.time, sink);
        let index = self.find(event.provenance, sink);
        let time = self.now.time;
        self.with_group(
            index,
            sink,
            #[inline(always)]
            |engine, sink| give(engine, StoredEvent { time, ..event }, sink),
        );
        let Group { engine, due, .. } = &mut self.groups[index];
        let quiet_until = engine.quiet_until();
        if quiet_until < *due {
            let next = if quiet_until > time { Some(quiet_until) } else { engine.next_check() };
            self.wake_by(index, next);
        }
    }

    /// Does what [`route`](Self::route) does, but asks the engine for the time of its timer, since
    /// the estimate does not allow for skew.
    #[inline]
    pub(super) fn route_concurrent(
        &mut self,
        event: &StoredEvent,
        sink: &mut AlertSink,
        give: impl FnOnce(&mut M::__Engine, StoredEvent, &mut AlertSink),
    ) {
        self.move_to(event.time, sink);
        let index = self.find(event.provenance, sink);
        let event = StoredEvent { time: self.now.time, ..*event };
        self.update_group(index, sink, |engine, sink| give(engine, event, sink));
    }

    /// Whether some group has yet to be given a gap.
    pub(super) fn has_pending_gaps(&self) -> bool {
        self.groups.iter().any(|group| group.lost_given != self.gaps.total())
    }

    /// Brings every group to the present, so that it can be read. A group's alarms are checked
    /// later, when it is next woken or has an event.
    pub(super) fn prepare_to_read(&mut self) {
        let store = &LabelStore::default();
        self.advance_all(&mut AlertSink { queue: None, store, group: &Labels::NONE });
    }
}
