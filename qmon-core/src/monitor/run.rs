//! Driving a monitor.

use super::mappers::Unsettled;
use crate::event::skew::{Clocks, Company};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;

use super::engine::{Arrival, Engine, Outlet};
use super::in_flight::{self, InFlight};
use crate::alert::Alert;
use crate::alert::queue::AlertQueue;
use crate::event::gap::{Gap, Keys, Missing, Ruling};
use crate::event::key::Key;
use crate::event::key_set::KeySet;
use crate::event::labels::Labels;
use crate::event::provenance::{LabelStore, LabelsId};
use crate::event::spec::{Letter, Pair};
use crate::event::value::Reading;
use crate::event::{Event, Now, nanos};
use crate::monitor::Monitor;

/// The values of the expressions in the thresholds of `M`.
pub type Thresholds<M> = <<M as Monitor>::__Engine as Engine<M>>::Thresholds;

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

/// A monitor driven by hand, with no thread and no clock.
pub struct Run<M: Monitor> {
    pub(super) engine: M::__Engine,
    pub(super) lost: u64,
    /// Under skew, the events that it has taken and not counted as steps.
    uncounted: Option<u64>,
    /// Boxed, so that lending them out leaves the engine free to stay in registers.
    queue: Box<AlertQueue>,
    store: Box<LabelStore>,
}

impl<M: Monitor> Run<M> {
    /// A monitor that has seen nothing, at time 0. It evaluates the thresholds.
    #[must_use]
    pub fn new() -> Self {
        Run::with_thresholds(M::__Engine::thresholds())
    }

    #[doc(hidden)]
    pub fn with_thresholds(thresholds: Thresholds<M>) -> Self {
        let (lost, queue, store) = Default::default();
        let mut run =
            Run { engine: M::__Engine::new(thresholds), lost, uncounted: None, queue, store };
        run.drive(Engine::judge);
        run
    }

    #[inline(always)]
    fn drive(&mut self, drive: impl FnOnce(&mut M::__Engine, &mut Outlet)) {
        static NO_GROUP: Labels = Labels::NONE;
        let (queue, store) = (Some(&mut *self.queue), &*self.store);
        drive(&mut self.engine, &mut Outlet { queue, store, group: &NO_GROUP });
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

    /// Returns false if the event's value has made it count as lost.
    #[doc(hidden)]
    #[inline(always)]
    pub fn take(&mut self, event: Event<M>, labels: Option<&Labels>) -> bool {
        self.take_numbered(event, labels.map(|_| 0), || labels)
    }

    /// The same where the labels, if there are any, may have this `number` and need no look.
    #[doc(hidden)]
    #[inline(always)]
    pub fn take_numbered<'a>(
        &mut self,
        mut event: Event<M>,
        number: Option<u32>,
        labels: impl Fn() -> Option<&'a Labels>,
    ) -> bool {
        if const { M::__SPEC.reads_values() }
            && let Reading::Float(_) = event.value
            && let letter @ Letter { valued: true, .. } =
                &M::__SPEC.alphabet[usize::from(event.letter)]
        {
            let Some(value) = event.value.fitted(letter.whole) else {
                self.take_lost(event, labels());
                return false;
            };
            event.value = value;
        }
        let find = |number| self.store.find(number).unwrap_or_else(|| self.keep(labels()));
        let arrival = Arrival::of(event, number.map_or(LabelsId::NONE, find));
        self.drive(
            #[inline(always)]
            |engine, outlet| engine.step(arrival, outlet),
        );
        true
    }

    /// Takes the place of `take` and `take_lost` where the clocks differ.
    #[doc(hidden)]
    pub fn take_among(
        &mut self,
        mut event: Event<M>,
        labels: Option<&Labels>,
        company: &Company,
    ) -> bool {
        let letter = &M::__SPEC.alphabet[usize::from(event.letter)];
        let value =
            if letter.valued { event.value.fitted(letter.whole) } else { Some(event.value) };
        let is_lost = company.is_lost || value.is_none();
        event.value = value.filter(|_| !is_lost).unwrap_or(Reading::None);
        let (arrival, steps) = (Arrival::of(event, self.keep(labels)), self.now().steps);
        self.drive(|engine, outlet| {
            engine.step_among(arrival, &Company { is_lost, ..*company }, outlet)
        });
        self.lost = self.lost.saturating_add(is_lost.into());
        let is_uncounted = !is_lost && self.now().steps == steps;
        self.uncounted = self.uncounted.map(|count| count + u64::from(is_uncounted));
        !is_lost
    }

    /// Tells it of the clocks of its trace.
    #[doc(hidden)]
    pub fn clocks(&mut self, clocks: Clocks) {
        self.uncounted.get_or_insert(0);
        self.drive(|engine, outlet| engine.clocks(clocks, outlet));
    }

    /// Takes in a ruling on a request of the pair of this number. With none, it only makes its group.
    #[doc(hidden)]
    pub fn rule(
        &mut self,
        request: Event<M>,
        labels: Option<&Labels>,
        pair: Option<u16>,
        ruling: Ruling,
    ) {
        const NONE: &Pair = &Pair { requests: &[], answers: &[] };
        let pair = pair.map_or(NONE, |pair| &M::__SPEC.pairs[usize::from(pair)]);
        let arrival = Arrival::of(request, self.keep(labels));
        self.drive(|engine, outlet| engine.rule(arrival, pair, ruling, outlet));
    }

    #[inline(never)]
    fn keep(&mut self, labels: Option<&Labels>) -> LabelsId {
        let Some(labels) = labels else { return LabelsId::NONE };
        if self.store.is_untidy() {
            self.store.tidy(|keep| {
                self.engine
                    .kept(&mut |kept| kept.for_each(|it| keep(it.provenance.labels)), &mut || {});
            });
        }
        self.store.add(labels)
    }

    /// Moves the time to `time`, counted from the start. An earlier time changes nothing.
    ///
    /// Thresholds are judged at each event and at each time that is given here. A window that is
    /// breached and recovers between two of those raises no alert.
    pub fn advance(&mut self, time: Duration) {
        self.approach(time);
        self.drive(Engine::catch_up);
    }

    /// Has windows judged between the times that it is given, as well as at them. That is for
    /// drivers whose users cannot choose those times.
    #[doc(hidden)]
    pub fn cross_silences(&mut self) {
        self.queue.crosses_silences = true;
    }

    /// Like `advance` in O(1), for the time of an event. It may put idle groups' alerts off a little.
    #[doc(hidden)]
    pub fn approach(&mut self, time: Duration) {
        self.drive(|engine, outlet| engine.advance(nanos(time), outlet));
    }

    /// The same for the time of an event that has gone to another share of the trace.
    #[doc(hidden)]
    pub fn drift(&mut self, time: u64) {
        self.drive(|engine, outlet| engine.drift(time, outlet));
    }

    /// Says that the shares together have as many groups as are kept, and whether it has the rest.
    #[doc(hidden)]
    pub fn fill_groups(&mut self, keeps_rest: bool) {
        self.engine.fill_groups(keeps_rest);
    }

    /// Says that up to `lost` unknown events are missing here: after everything given so far,
    /// and before whatever is given next.
    pub fn gap(&mut self, lost: u64) {
        let letters = 0..M::__SPEC.alphabet.len() as u64;
        let missing: Vec<_> =
            letters.map(|letter| Missing::new([letter], Keys::Any, lost)).collect();
        self.take_gap(&Gap::new(lost, &missing));
    }

    /// Like [`gap`](Self::gap), where it is known which events are missing: of each, up to its
    /// count. A field that names none of them, and does not count steps, stays as it is.
    ///
    /// If each event is given a key, the lost ones had those keys. Times and values are ignored.
    pub fn gap_of(&mut self, lost: impl IntoIterator<Item = (Event<M>, u64)>) {
        let (mut missing, mut keys) = (Vec::new(), KeySet::default());
        for (Event { letter, key, .. }, count) in lost.into_iter().filter(|(_, count)| *count > 0) {
            missing.push(Missing::new(
                [letter.into()],
                key.some().map_or(Keys::Any, Keys::of),
                count,
            ));
            keys.add_all(key.some().map(|key| [key].into_iter().collect()).as_ref());
        }
        self.take_gap(&Gap::new(u64::MAX, &missing).with_keys(Some(&keys)));
    }

    /// Takes in a gap, whose events are letters of the alphabet.
    #[doc(hidden)]
    pub fn take_gap(&mut self, gap: &Gap) {
        if gap.total > 0 {
            self.lost = self.lost.saturating_add(gap.total);
            self.drive(|engine, outlet| engine.gap(gap, outlet));
        }
    }

    /// Whether a gap has events up to the next time that it is given.
    #[doc(hidden)]
    pub fn is_undated(&self) -> bool {
        self.engine.is_undated()
    }

    /// Takes in an event that was lost, but whose name, key and time are known.
    #[doc(hidden)]
    pub fn take_lost(&mut self, event: Event<M>, labels: Option<&Labels>) {
        self.lost = self.lost.saturating_add(1);
        let arrival = Arrival::of(event, self.keep(labels));
        self.drive(|engine, outlet| engine.lost(arrival, outlet));
    }

    /// Says that every call that a gap has listed has ended, by the time `until` in nanoseconds.
    #[doc(hidden)]
    pub fn settle(&mut self, until: u64) {
        self.drive(|engine, outlet| engine.settle(until, outlet));
    }

    /// Takes the alerts that have been raised, oldest first. Up to 1,024 are kept.
    pub fn alerts(&mut self) -> impl Iterator<Item = Alert> {
        core::iter::from_fn(|| self.queue.alerts.pop_front())
    }

    /// Those, without taking them.
    #[doc(hidden)]
    pub fn queued(&self) -> impl Iterator<Item = &Alert> {
        self.queue.alerts.iter()
    }

    /// Shows the key of each event that a later alert could name.
    #[doc(hidden)]
    pub fn kept_keys(&self, show: &mut dyn FnMut(Key)) {
        self.engine.kept(&mut |kept| kept.for_each(|it| show(it.key)), &mut || {});
    }

    /// The time by which to [`advance`](Self::advance), for alerts to be prompt with no event.
    #[doc(hidden)]
    pub fn next_check(&mut self) -> Option<u64> {
        self.engine.next_check()
    }

    /// For how many nanoseconds after an event its alert cannot fall due, if that is not at once.
    #[doc(hidden)]
    pub fn notice(&self) -> u64 {
        self.engine.notice()
    }

    /// Says whether requests can have keys, lost ones included. Call it before the first event.
    ///
    /// They can, unless this says otherwise. With `false`, a response property is certain again at
    /// the first answer after a gap.
    pub fn expect_keys(&mut self, keys: bool) {
        self.engine.expect_keys(keys);
    }

    /// The verdicts on everything so far.
    #[must_use]
    pub fn verdicts(&self) -> M {
        self.explained(self.engine.verdicts())
    }

    #[inline]
    pub(super) fn explained(&self, verdicts: M) -> M {
        if self.uncounted.is_some() && self.lost == 0 {
            verdicts.__map(&mut Unsettled)
        } else {
            verdicts
        }
    }

    /// The `most` requests that have waited longest, longest first. One whose answer may have been
    /// lost is left out, and so is one that found the table full.
    #[must_use]
    pub fn in_flight(&self, most: usize) -> Vec<InFlight> {
        in_flight::longest(&self.engine, (M::__SPEC, &self.store), most)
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
            .field("monitor", &M::__SPEC.name)
            .field("now", &self.now())
            .finish_non_exhaustive()
    }
}
