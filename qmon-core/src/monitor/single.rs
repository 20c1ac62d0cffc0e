//! The engine of a derived monitor: one set of properties, on one trace.
//!
//! The usual event takes [`Engine::step`], which inlines to the steps of the properties and a test
//! of whether any of them may alert. Everything else is kept out of that path.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::engine::{Advance, AlertSink, Engine, StoredEvent};
use super::fields::{Fields, Query};
use super::visitors::{AdvanceTo, DeliverGap, DeliverMessage, FindConflict};
use super::{Monitor, of_spec};
use crate::alert::queue::{AlertRaiser, PresentStep, RecentEvents};
use crate::event::gap::Gap;
use crate::event::key::Key;
use crate::event::message::Message;
use crate::event::provenance::{LabelsId, Provenance};
use crate::event::role::Role;
use crate::event::silence::Silence;
use crate::event::skew::{Clocks, Concurrency};
use crate::event::spec::Origin;
use crate::event::value::Reading;
use crate::event::{Now, Step};
use crate::property::{Inspect, Schedule};
#[cfg(feature = "split")]
use {
    super::shard_visitors::{CloseSharedTables, Export, Import},
    crate::event::spec::Sharding,
    crate::value::wire::{ShardReader, ShardWriter},
};

/// After this many stops in one silence, further stops are a 32nd of the silence so far apart, so
/// that their number is logarithmic in its length.
const EXACT_STOPS: u32 = 128;

/// The properties of `M`, on one trace.
pub struct Single<M: Fields> {
    state: M::State,
    now: Now,
    /// The time of the last undated gap. That gap is open until the time moves on.
    undated_gap: Option<u64>,
    /// Whether several clocks, which may differ, stamp the trace.
    clocks_differ: bool,
    /// The skew in nanoseconds, or 0 once the trace has ended.
    skew_now: u64,
    /// `None` if no field has a threshold or a formula.
    alerting: Option<Box<Alerting>>,
}

/// What only a monitor that can alert needs.
struct Alerting {
    /// No timer can raise an alert before this time, as long as every event leaves all fields
    /// unable to alert. It is 0 if that is not known.
    quiet_until: u64,
    /// Whether the state has changed with nowhere to put alerts, as when a group is read.
    is_unchecked: bool,
    /// The last events, which an alert shows.
    recent: RecentEvents,
}

impl<M: Fields + Monitor> Single<M> {
    #[inline(always)]
    fn query(&self) -> Query {
        Query { now: self.now, clocks_differ: self.clocks_differ, skew_now: self.skew_now }
    }

    /// Checks the alarms after a plain step. It takes the step's provenance in parts, because a
    /// struct would be put in memory at every step, even if this is not called.
    #[inline(never)]
    fn check_after_step(
        &mut self,
        key: Key,
        origin: Option<&'static Origin>,
        labels: LabelsId,
        letter: u16,
        sink: &mut AlertSink,
    ) {
        self.check_after(key, Provenance { origin, labels, letter, ..Provenance::NONE }, sink);
    }

    /// Checks the alarms after the event that has this `key` and `provenance`.
    #[inline(never)]
    fn check_after(&mut self, key: Key, provenance: Provenance, sink: &mut AlertSink) {
        let query = self.query();
        let Some(alerting) = self.alerting.as_deref_mut() else { return };
        alerting.quiet_until = 0;
        alerting.is_unchecked = sink.queue.is_none();
        let Some(queue) = &mut sink.queue else { return };
        let now = self.now;
        let mut raiser = AlertRaiser {
            queue,
            spec: M::__spec(),
            now,
            recent: &alerting.recent,
            store: sink.store,
            group: sink.group,
            step: PresentStep { key, provenance },
        };
        M::check(&mut self.state, query, &mut raiser);
        if of_spec!(M, is_timed) && !M::may_alert(&self.state, query) {
            let Schedule { next_check, min_delay, .. } = M::schedule(&self.state, now);
            let horizon = now.time.saturating_add(min_delay);
            alerting.quiet_until = next_check.map_or(horizon, |due| due.min(horizon));
        }
    }

    /// Checks the windows at each time before `end` at which they may change.
    ///
    /// A window can be breached and recover within one silence. A breach of any other field lasts,
    /// and so is still found at the end.
    #[inline]
    fn cross_silence(&mut self, end: u64, sink: &mut AlertSink) {
        let (Some(queue), Some(alerting)) = (&mut sink.queue, &self.alerting) else { return };
        // A group has no silence before its first event.
        let is_new_group = self.now.steps == 0 && !sink.group.bytes().is_empty();
        if !queue.crosses_silences || is_new_group || self.has_undated_gap() {
            return;
        }
        let start = self.now.time;
        let mut stops = 0;
        while let Some(due) = M::next_window_check(&self.state, self.now) {
            let stride = if stops < EXACT_STOPS { 1 } else { (self.now.time - start) / 32 + 1 };
            match (Silence { end }).next_stop(self.now.time, due, stride) {
                Some(stop) if stop < end => self.now.time = stop,
                _ => break,
            }
            stops += 1;
            M::visit(&mut self.state, &mut AdvanceTo(self.now));
            let mut raiser = AlertRaiser {
                queue,
                spec: M::__spec(),
                now: self.now,
                recent: &alerting.recent,
                store: sink.store,
                group: sink.group,
                step: PresentStep::NONE,
            };
            let query = self.query();
            M::check_windows(&mut self.state, query, &mut raiser);
        }
    }

    /// Moves to `time` if that is later, and raises the alerts that are due by then.
    #[inline(never)]
    fn move_to(&mut self, time: u64, sink: &mut AlertSink) {
        if time > self.now.time {
            self.cross_silence(time, sink);
            self.now.time = time;
            M::visit(&mut self.state, &mut AdvanceTo(self.now));
            self.check(sink);
        } else if self.alerting.as_ref().is_some_and(|alerting| alerting.is_unchecked) {
            self.check(sink);
        }
    }

    /// The event as a step at the present position. A visitor fills in the role for each property.
    #[inline(always)]
    fn step_of(&self, event: StoredEvent) -> Step {
        let StoredEvent { key, value, provenance, .. } = event;
        let alphabet = M::__spec().alphabet;
        Step { alphabet, role: Role::NONE, key, value, provenance, now: self.now }
    }

    /// Keeps a step among the last few, which an alert shows.
    #[inline(always)]
    fn note(&mut self, step: &Step) {
        if let Some(alerting) = &mut self.alerting {
            alerting.recent.note(step);
        }
    }

    /// Gives a message to every property.
    #[inline(never)]
    fn deliver(&mut self, delivery: &mut DeliverMessage) {
        M::visit(&mut self.state, delivery);
    }

    /// Takes in an event of a trace that several clocks have stamped.
    ///
    /// If the event's place is in doubt for a property that counts steps, the run does not count it,
    /// and every such property takes it as lost. That keeps one count of steps right for all of them.
    fn step_concurrently(
        &mut self,
        event: &StoredEvent,
        concurrency: &Concurrency,
        sink: &mut AlertSink,
    ) {
        self.move_to(event.time, sink);
        let mut step = self.step_of(*event);
        step.provenance.clock = concurrency.clock;
        let mut is_uncounted = concurrency.is_lost;
        if concurrency.has_concurrent_event() {
            let mut search = FindConflict { step: &step, concurrency, is_found: is_uncounted };
            M::visit(&mut self.state, &mut search);
            is_uncounted = search.is_found;
        }
        if !is_uncounted {
            self.now.steps += 1;
            step.now = self.now;
            self.note(&step);
        }
        let message = Message::UnderSkew(step, concurrency);
        self.deliver(&mut DeliverMessage { message, now: self.now, is_uncounted });
        if of_spec!(M, can_alert) && M::may_alert(&self.state, self.query()) {
            self.check_after(step.key, step.provenance, sink);
        }
    }

    /// Takes in any message but a concurrent event.
    #[cold]
    fn handle_rare(&mut self, message: &Message<StoredEvent>, sink: &mut AlertSink) {
        if let Message::Clocks(clocks) = *message {
            self.clocks_differ = true;
            self.skew_now = if let Clocks::Differ(skew) = clocks { skew } else { 0 };
        }
        let is_lost = matches!(message, Message::Lost(_));
        let message = message.map(|event| {
            self.move_to(event.time, sink);
            let value = if is_lost { Reading::None } else { event.value };
            self.step_of(StoredEvent { value, ..event })
        });
        self.deliver(&mut DeliverMessage { message, now: self.now, is_uncounted: false });
        if !matches!(message, Message::ExpectKeys(_)) {
            self.check(sink);
        }
    }
}

impl<M: Fields + Monitor> Engine<M> for Single<M> {
    type Fields = M;

    fn new(thresholds: M::Thresholds) -> Self {
        let alerting = of_spec!(M, can_alert).then(|| {
            Box::new(Alerting { quiet_until: 0, is_unchecked: false, recent: RecentEvents::NONE })
        });
        Single {
            state: M::start(thresholds),
            now: Now::default(),
            undated_gap: None,
            clocks_differ: false,
            skew_now: 0,
            alerting,
        }
    }

    #[inline(always)]
    fn check(&mut self, sink: &mut AlertSink) {
        if of_spec!(M, can_alert) {
            self.check_after(Key::NONE, Provenance::NONE, sink);
        }
    }

    #[inline(always)]
    fn step(&mut self, event: StoredEvent, sink: &mut AlertSink) {
        if of_spec!(M, can_alert)
            && of_spec!(M, is_timed)
            && event.time.max(self.now.time) >= self.quiet_until()
        {
            // The alerts that fell due in the silence before the event are raised first.
            self.move_to(event.time, &mut sink.reborrow());
        } else {
            self.now.time = self.now.time.max(event.time);
        }
        self.now.steps += 1;
        let mut step = self.step_of(event);
        M::visit(&mut self.state, &mut step);
        if of_spec!(M, can_alert) {
            self.note(&step);
            if M::may_alert(&self.state, self.query()) {
                let Provenance { origin, labels, letter, .. } = event.provenance;
                self.check_after_step(event.key, origin, labels, letter, &mut sink.reborrow());
            }
        }
    }

    fn gap(&mut self, gap: &Gap, sink: &mut AlertSink) {
        debug_assert!(gap.total > 0, "a run drops empty gaps");
        if gap.until.is_none() {
            self.undated_gap = Some(self.now.time);
        }
        M::visit(&mut self.state, &mut DeliverGap { gap, now: self.now, buffer: Vec::new() });
        self.check(sink);
    }

    #[inline(always)]
    fn handle(&mut self, message: &Message<StoredEvent>, sink: &mut AlertSink) {
        match message {
            Message::UnderSkew(event, concurrency) => {
                self.step_concurrently(event, concurrency, sink);
            }
            Message::GroupsFull { .. } => {}
            _ => self.handle_rare(message, sink),
        }
    }

    #[inline(always)]
    fn advance(&mut self, time: u64, _: Advance, sink: &mut AlertSink) {
        self.move_to(time, sink);
    }

    #[inline]
    fn next_check(&mut self) -> Option<u64> {
        M::schedule(&self.state, self.now).next_check
    }

    #[inline]
    fn quiet_until(&self) -> u64 {
        let alerting = self.alerting.as_ref().filter(|_| of_spec!(M, is_timed));
        alerting.map_or(u64::MAX, |alerting| alerting.quiet_until)
    }

    fn has_undated_gap(&self) -> bool {
        self.undated_gap == Some(self.now.time)
    }

    #[inline]
    fn now(&self) -> Now {
        self.now
    }

    #[inline]
    fn verdicts(&self) -> M {
        M::verdicts(&self.state, self.query())
    }

    fn kept(&self, inspect: &mut Inspect, _: &mut dyn FnMut()) {
        M::kept(&self.state, inspect);
    }

    fn unmatched(&self) -> u64 {
        M::unmatched(&self.state)
    }

    #[cfg(feature = "split")]
    fn export(&mut self, is_whole: bool, out: &mut ShardWriter) {
        out.put(&is_whole);
        if is_whole {
            super::wire::write(&self.verdicts(), out);
        } else {
            M::visit(&mut self.state, &mut CloseSharedTables);
            M::visit_shardable(&mut self.state, &mut Export { now: self.now, out });
        }
    }

    #[cfg(feature = "split")]
    fn merge(&mut self, shards: &mut [ShardReader]) -> Option<M> {
        let are_whole: Vec<bool> =
            shards.iter_mut().map(|shard| shard.take()).collect::<Option<_>>()?;
        if let ([true], [shard]) = (&are_whole[..], &mut *shards) {
            return super::wire::read(&self.verdicts(), shard);
        }
        let mut import = Import { now: self.now, shards, is_readable: true };
        M::visit_shardable(&mut self.state, &mut import);
        (import.is_readable && M::__spec().sharding == Sharding::ByKey).then(|| self.verdicts())
    }
}

/// The shortest delay from an event to an alert that a timer raises in a monitor of these fields, in
/// nanoseconds. It is `u64::MAX` if no timer raises any.
pub(super) fn min_alert_delay<M: Fields + Monitor>(thresholds: M::Thresholds) -> u64 {
    // A property learns its threshold when its alarm is first checked.
    let mut engine = Single::<M>::new(thresholds);
    engine.check(&mut AlertSink {
        queue: Some(&mut Default::default()),
        store: &Default::default(),
        group: &Default::default(),
    });
    M::schedule(&engine.state, engine.now).min_delay
}
