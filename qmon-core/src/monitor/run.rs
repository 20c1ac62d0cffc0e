//! Driving a monitor: events, gaps and the time go in, and verdicts and alerts come out.
//!
//! The documented methods are the public API. The hidden ones serve the drivers in qmon's other
//! crates, which know more about a trace than a user has to say.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;

use super::engine::{self, Advance, AlertSink, Engine, StoredEvent, Thresholds};
use super::in_flight::{self, InFlight};
use super::mappers::BlameSkew;
use super::{of_spec, single};
use crate::alert::Alert;
use crate::alert::queue::AlertQueue;
use crate::event::gap::{Gap, Keys, Missing};
use crate::event::key::Key;
use crate::event::key_set::KeySet;
use crate::event::labels::Labels;
use crate::event::message::Message;
use crate::event::provenance::{LabelStore, LabelsId};
use crate::event::skew::Concurrency;
use crate::event::spec::Letter;
use crate::event::value::Reading;
use crate::event::{Event, Now, nanos};
use crate::monitor::Monitor;
use crate::property::{Inspect, KeptEvent};

/// What a monitor has taken in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Stats {
    /// Events of the monitor's alphabet that it has seen.
    pub events: u64,
    /// Events of its alphabet that were lost.
    pub lost: u64,
    /// Answers that had no request. One that serves two different pairs counts for each.
    pub unmatched: u64,
    /// Events, for any monitor, that were waiting in the channel when this was asked for.
    pub backlog: u64,
    /// Alerts that were dropped because 1,024 were waiting to be taken.
    pub alerts_shed: u64,
}

/// An event together with its labels, as a [`Message`] to a run carries it.
pub struct Labelled<'a, M> {
    /// The event.
    pub event: Event<M>,
    /// The event's labels, if it has any.
    pub labels: Option<&'a Labels>,
}

/// The shortest delay from an event to an alert that a timer of `M` raises, in nanoseconds. It is
/// `u64::MAX` if no timer raises any.
pub fn min_alert_delay<M: Monitor>(thresholds: Thresholds<M>) -> u64 {
    single::min_alert_delay::<engine::FieldsOf<M>>(thresholds)
}

/// A monitor driven by hand, with no thread and no clock.
pub struct Run<M: Monitor> {
    pub(super) engine: M::__Engine,
    /// How many events were lost.
    pub(super) lost: u64,
    /// How many events the run has taken and not counted as steps, since their order was in doubt.
    /// It is `None` unless the clocks differ.
    uncounted: Option<u64>,
    // The queue and the store are boxed, so that lending them out leaves the engine free to stay in
    // registers.
    queue: Box<AlertQueue>,
    store: Box<LabelStore>,
}

impl<M: Monitor> Run<M> {
    /// A monitor that has seen nothing, at time 0. It evaluates the thresholds.
    #[must_use]
    pub fn new() -> Self {
        Run::with_thresholds(engine::thresholds::<M>())
    }

    /// A monitor that has seen nothing, whose thresholds have been evaluated elsewhere.
    #[doc(hidden)]
    pub fn with_thresholds(thresholds: Thresholds<M>) -> Self {
        let mut run = Run {
            engine: M::__Engine::new(thresholds),
            lost: 0,
            uncounted: None,
            queue: Box::default(),
            store: Box::default(),
        };
        run.drive(Engine::check);
        run
    }

    /// Lends `act` the engine, and a sink for its alerts.
    #[inline(always)]
    fn drive(&mut self, act: impl FnOnce(&mut M::__Engine, &mut AlertSink)) {
        static NO_GROUP: Labels = Labels::NONE;
        let mut sink =
            AlertSink { queue: Some(&mut *self.queue), store: &self.store, group: &NO_GROUP };
        act(&mut self.engine, &mut sink);
    }

    /// Takes in one event.
    #[inline(always)]
    pub fn step(&mut self, event: Event<M>) {
        self.take(event, None);
    }

    /// Takes in one event with labels, each a name and a value. For [`Groups`](super::groups::Groups),
    /// a label of `by` that is left out is empty.
    pub fn step_labelled(&mut self, event: Event<M>, labels: &[(&str, &str)]) {
        self.take(event, Some(&labels.iter().copied().collect()));
    }

    /// Takes in one event. It returns false if the event counts as lost, because a property cannot
    /// take its value.
    #[doc(hidden)]
    #[inline(always)]
    pub fn take(&mut self, event: Event<M>, labels: Option<&Labels>) -> bool {
        self.take_numbered(event, labels.map(|_| 0), || labels)
    }

    /// Does what [`take`](Self::take) does, for an event whose labels may be interned.
    ///
    /// The `number` is `None` if the event has no labels, and 0 if they are not interned. `labels`
    /// is called only if the run does not know that number yet.
    #[doc(hidden)]
    #[inline(always)]
    pub fn take_numbered<'a>(
        &mut self,
        mut event: Event<M>,
        number: Option<u32>,
        labels: impl Fn() -> Option<&'a Labels>,
    ) -> bool {
        if of_spec!(M, reads_values)
            && let Reading::Float(_) = event.value
            && let letter @ Letter { valued: true, .. } =
                &M::__spec().alphabet[usize::from(event.letter)]
        {
            let Some(value) = event.value.fitted(letter.whole) else {
                // Passing a copy keeps the original out of memory on the usual path.
                let Event { letter, key, time, origin, .. } = event;
                self.take_lost(
                    Event::from_parts(letter, key, Reading::None, time, origin),
                    labels(),
                );
                return false;
            };
            event.value = value;
        }
        let find = |number| self.store.find(number).unwrap_or_else(|| self.store_labels(labels()));
        let event = StoredEvent::of(event, number.map_or(LabelsId::NONE, find));
        self.drive(
            #[inline(always)]
            |engine, sink| engine.step(event, sink),
        );
        true
    }

    /// Takes in an event that was lost, but whose name, key and time are known. It is not inlined, so
    /// that the usual event need not build a message.
    #[doc(hidden)]
    #[inline(never)]
    pub fn take_lost(&mut self, event: Event<M>, labels: Option<&Labels>) {
        self.handle(Message::Lost(Labelled { event, labels }));
    }

    /// Takes in one of the rare inputs. It returns false if the message has an event that counts as
    /// lost.
    #[doc(hidden)]
    #[inline]
    pub fn handle(&mut self, message: Message<Labelled<M>>) -> bool {
        match message {
            Message::UnderSkew(Labelled { event, labels }, concurrency) => {
                self.take_concurrent(event, labels, concurrency)
            }
            _ => self.handle_rare(message),
        }
    }

    fn take_concurrent(
        &mut self,
        mut event: Event<M>,
        labels: Option<&Labels>,
        concurrency: &Concurrency,
    ) -> bool {
        let letter = &M::__spec().alphabet[usize::from(event.letter)];
        let value =
            if letter.valued { event.value.fitted(letter.whole) } else { Some(event.value) };
        let is_lost = concurrency.is_lost || value.is_none();
        event.value = value.filter(|_| !is_lost).unwrap_or(Reading::None);
        let concurrency = Concurrency { is_lost, ..*concurrency };
        let event = StoredEvent::of(event, self.store_labels(labels));
        let steps_before = self.now().steps;
        self.drive(|engine, sink| engine.handle(&Message::UnderSkew(event, &concurrency), sink));
        self.lost = self.lost.saturating_add(is_lost.into());
        let is_uncounted = !is_lost && self.now().steps == steps_before;
        self.uncounted = self.uncounted.map(|count| count + u64::from(is_uncounted));
        !is_lost
    }

    #[cold]
    fn handle_rare(&mut self, message: Message<Labelled<M>>) -> bool {
        let is_lost = matches!(message, Message::Lost(_));
        self.lost = self.lost.saturating_add(is_lost.into());
        if let Message::Clocks(_) = message {
            self.uncounted.get_or_insert(0);
        }
        let message = message
            .map(|Labelled { event, labels }| StoredEvent::of(event, self.store_labels(labels)));
        self.drive(|engine, sink| engine.handle(&message, sink));
        !is_lost
    }

    /// Puts labels into the store. When that has grown, it first drops the labels of the events
    /// that no property remembers.
    #[inline(never)]
    fn store_labels(&mut self, labels: Option<&Labels>) -> LabelsId {
        let Some(labels) = labels else { return LabelsId::NONE };
        if self.store.needs_collection() {
            self.store.collect_garbage(|keep| {
                let inspect = &mut |table: &mut dyn Iterator<Item = KeptEvent>| {
                    table.for_each(|event| keep(event.provenance.labels));
                };
                self.engine.kept(inspect, &mut || {});
            });
        }
        self.store.add(labels)
    }

    /// Moves the time to `time`, counted from the start. An earlier time changes nothing.
    ///
    /// Thresholds are judged at each event and at each time that is given here. A window that is
    /// breached and recovers between two of those raises no alert.
    pub fn advance(&mut self, time: Duration) {
        self.advance_for(nanos(time), Advance::Complete);
    }

    /// Moves the time to `time`, in nanoseconds. Unless the `reason` is [`Advance::Complete`], this
    /// takes O(1) and may put the alerts of idle groups off a little.
    #[doc(hidden)]
    #[inline]
    pub fn advance_for(&mut self, time: u64, reason: Advance) {
        self.drive(|engine, sink| engine.advance(time, reason, sink));
    }

    /// Has windows judged between the times that the run is given, as well as at them. That is for
    /// drivers whose users cannot choose those times.
    #[doc(hidden)]
    pub fn cross_silences(&mut self) {
        self.queue.crosses_silences = true;
    }

    /// Lets this many alerts wait to be taken, in place of the usual 1,024.
    #[doc(hidden)]
    pub fn set_alert_capacity(&mut self, capacity: usize) {
        self.queue.capacity = capacity;
    }

    /// Says that up to `lost` unknown events are missing here: after everything given so far,
    /// and before whatever is given next.
    pub fn gap(&mut self, lost: u64) {
        let letters = (0..M::__spec().alphabet.len()).map(|letter| letter as u16);
        let missing: Vec<_> =
            letters.map(|letter| Missing::new([letter], Keys::Any, lost)).collect();
        self.take_gap(&Gap::new(lost, &missing));
    }

    /// Like [`gap`](Self::gap), where it is known which events are missing: of each, up to its
    /// count. A field stays as it is if it names none of them, and other events cannot affect it.
    ///
    /// If each event is given a key, the lost ones had those keys. Times and values are ignored.
    pub fn gap_of(&mut self, lost: impl IntoIterator<Item = (Event<M>, u64)>) {
        let mut missing = Vec::new();
        let mut keys = KeySet::default();
        for (Event { letter, key, .. }, count) in lost.into_iter().filter(|(_, count)| *count > 0) {
            missing.push(Missing::new([letter], key.some().map_or(Keys::Any, Keys::of), count));
            match key.some() {
                Some(key) => keys.add(key),
                None => keys.add_all(None),
            }
        }
        self.take_gap(&Gap::new(u64::MAX, &missing).with_keys(Some(&keys)));
    }

    /// Takes in a gap, with all that is known of its events.
    #[doc(hidden)]
    pub fn take_gap(&mut self, gap: &Gap) {
        if gap.total > 0 {
            self.lost = self.lost.saturating_add(gap.total);
            self.drive(|engine, sink| engine.gap(gap, sink));
        }
    }

    /// Whether a gap's events lie anywhere up to the next time that the run is given.
    #[doc(hidden)]
    pub fn has_undated_gap(&self) -> bool {
        self.engine.has_undated_gap()
    }

    /// Takes the alerts that have been raised, oldest first. Up to 1,024 are kept.
    pub fn alerts(&mut self) -> impl Iterator<Item = Alert> {
        core::iter::from_fn(|| self.queue.alerts.pop_front())
    }

    /// Shows the alerts that have been raised, without taking them.
    #[doc(hidden)]
    pub fn queued(&self) -> impl Iterator<Item = &Alert> {
        self.queue.alerts.iter()
    }

    /// Shows the key of each event that a later alert could name.
    #[doc(hidden)]
    pub fn kept_keys(&self, show: &mut dyn FnMut(Key)) {
        self.engine.kept(&mut |table| table.for_each(|event| show(event.key)), &mut || {});
    }

    /// The time by which to [`advance`](Self::advance), in nanoseconds, for alerts to be prompt if no
    /// event comes. `None` is never.
    #[doc(hidden)]
    pub fn next_check(&mut self) -> Option<u64> {
        self.engine.next_check()
    }

    /// Says whether requests can have keys, lost ones included. Call it before the first event.
    ///
    /// They can, unless this says otherwise. With `false`, a response property is certain again at
    /// the first answer after a gap.
    pub fn expect_keys(&mut self, keys: bool) {
        self.handle(Message::ExpectKeys(keys));
    }

    /// The verdicts on everything so far.
    #[must_use]
    pub fn verdicts(&self) -> M {
        self.with_true_causes(self.engine.verdicts())
    }

    /// Properties take a step whose order is in doubt as a gap, and so give loss as their cause. If
    /// nothing was lost, this names the skew instead.
    #[inline]
    pub(super) fn with_true_causes(&self, verdicts: M) -> M {
        if self.uncounted.is_some() && self.lost == 0 {
            verdicts.__map(&mut BlameSkew)
        } else {
            verdicts
        }
    }

    /// The `most` requests that have waited longest, longest first. One whose answer may have been
    /// lost is left out, and so is one that found the table full.
    #[must_use]
    pub fn in_flight(&self, most: usize) -> Vec<InFlight> {
        let kept = |inspect: &mut Inspect, next: &mut dyn FnMut()| self.engine.kept(inspect, next);
        in_flight::longest(&kept, self.now(), M::__spec(), &self.store, most)
    }

    /// The steps taken and the time.
    #[must_use]
    pub fn now(&self) -> Now {
        self.engine.now()
    }

    /// What the monitor has taken in.
    #[must_use]
    pub fn stats(&self) -> Stats {
        Stats {
            events: self.now().steps + self.uncounted.unwrap_or(0),
            lost: self.lost,
            unmatched: self.engine.unmatched(),
            backlog: 0,
            alerts_shed: self.queue.shed,
        }
    }
}

impl<M: Monitor> Default for Run<M> {
    fn default() -> Self {
        Run::new()
    }
}

impl<M: Monitor> fmt::Debug for Run<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("monitor", &M::__spec().name)
            .field("now", &self.now())
            .finish_non_exhaustive()
    }
}
