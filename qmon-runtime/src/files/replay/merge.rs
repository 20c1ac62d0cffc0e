//! Takes the records of one file or several, in the order of their times, and steps the monitor.

use std::collections::HashSet;
use std::marker::PhantomData;
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::event::Event;
use qmon_core::event::gap::{Gap, Keys};
use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::labels::Labels;
use qmon_core::event::value::Reading;
use qmon_core::monitor::run::Run;
use qmon_core::monitor::{Monitor, rows};

use super::key_texts::KeyTexts;
use super::record::{Item, Lost, Record, Texts, Time};
use super::spans::Spans;

/// A run, or something that keeps notes on one.
pub(crate) trait Driven<M: Monitor> {
    fn run(&mut self) -> &mut Run<M>;

    /// Returns false if the event's value has made it count as lost.
    #[inline]
    fn step(&mut self, event: Event<M>, labels: Option<&Labels>) -> bool {
        self.run().take(event, labels)
    }

    fn advance(&mut self, time: Duration) {
        self.run().approach(time);
    }

    /// Has `tell` tell the run of lost events.
    fn lose(&mut self, tell: impl FnOnce(&mut Run<M>)) {
        tell(self.run());
    }

    /// The alerts that have been kept so far, and the number of the others.
    fn alerts(&mut self) -> (Vec<Alert>, u64) {
        (self.run().queued().cloned().collect(), self.run().stats().alerts_shed)
    }
}

impl<M: Monitor> Driven<M> for Run<M> {
    fn run(&mut self) -> &mut Run<M> {
        self
    }
}

/// What one file has lost.
#[derive(Default)]
struct Doubt {
    /// Its lost events that may lie between any of the coming events.
    open: Option<Lost>,
    /// Whether it has lost calls that may not have ended.
    is_unsettled: bool,
}

pub(super) struct Merge<'a, M: Monitor, D> {
    pub(super) driven: &'a mut D,
    /// By file.
    doubts: Vec<Doubt>,
    /// Only if there are several.
    spans: Option<Spans>,
    origin: Option<Time>,
    pub(super) lost: u64,
    /// The latest time by which a file's lost calls have ended.
    settled: Option<Time>,
    key_texts: KeyTexts,
    monitor: PhantomData<M>,
}

/// The keys that a result would show, if the trace ended now.
fn shown_keys<M: Monitor>(driven: &mut impl Driven<M>) -> HashSet<Key> {
    let mut keys: HashSet<_> =
        rows(&driven.run().verdicts()).iter().filter_map(|row| row.key).collect();
    for alert in driven.alerts().0 {
        keys.extend(alert.witness().iter().map(|it| it.key()).chain([alert.key()]).flatten());
    }
    keys
}

impl<'a, M: Monitor, D: Driven<M>> Merge<'a, M, D> {
    pub(super) fn new(driven: &'a mut D, files: usize, spans: Option<Spans>) -> Self {
        let doubts = (0..files).map(|_| Doubt::default()).collect();
        let (origin, lost, settled, key_texts, monitor) = Default::default();
        Merge { driven, doubts, spans, origin, lost, settled, key_texts, monitor }
    }

    /// Whether the run's clock can reach this time.
    pub(super) fn can_reach(&self, time: Time) -> bool {
        self.origin.is_none_or(|origin| time - origin <= u64::MAX.into())
    }

    /// A time on the run's clock, as far as that goes.
    #[inline]
    fn elapsed(&self, time: Time) -> u64 {
        (time - self.origin.unwrap_or(time)).clamp(0, u64::MAX.into()) as u64
    }

    /// Gives the run a gap, and returns at most how many of its events are in it.
    fn gap(&mut self, Lost { total, losses, until, .. }: &Lost) -> u64 {
        let (missing, until) = (losses.of(M::__SPEC), until.map(|until| self.elapsed(until)));
        let gap = Gap::new(*total, &missing).with_keys(Some(&losses.keys)).until(until);
        if gap.total() > 0 {
            self.driven.lose(|run| run.take_gap(&gap));
        }
        gap.total()
    }

    fn settle(&mut self) {
        if let Some(until) = self.settled.filter(|_| !self.doubts.iter().any(|it| it.is_unsettled))
        {
            let until = self.elapsed(until);
            self.driven.run().settle(until);
        }
    }

    /// Takes in the next record, which is from `file`.
    #[inline]
    pub(super) fn take(&mut self, file: usize, Record { time, item, texts }: Record) {
        let elapsed = time.map_or(0, |time| {
            self.origin.get_or_insert(time);
            self.doubts[file].open.take_if(|open| !open.floats);
            self.elapsed(time)
        });
        self.spans.iter_mut().for_each(|spans| spans.start(file));
        let labels = texts.as_ref().and_then(|texts| texts.labels.as_ref());
        match item {
            Item::Event { letter, key, value } => {
                let event = Event::from_parts(letter, own_key(file, key), value, elapsed, None);
                self.lost = self.lost.saturating_add((!self.driven.step(event, labels)).into());
                self.follow(file, letter, key, texts);
            }
            Item::Lost { letter, key } => {
                self.lost = self.lost.saturating_add(1);
                self.driven.advance(Duration::from_nanos(elapsed));
                let event = Event::from_parts(letter, own_key(file, key), Reading::None, 0, None);
                self.driven.lose(|run| run.take_lost(event, labels));
                self.follow(file, letter, key, texts);
            }
            Item::Gap(lost) => {
                self.driven.advance(Duration::from_nanos(elapsed));
                return self.open_gap(file, *lost);
            }
            Item::Settled(until) => {
                self.driven.advance(Duration::from_nanos(elapsed));
                (self.doubts[file].is_unsettled, self.settled) =
                    (false, self.settled.max(Some(*until)));
                return self.settle();
            }
            Item::Tick => self.driven.advance(Duration::from_nanos(elapsed)),
        }
        if self.doubts.iter().any(|doubt| doubt.open.is_some()) {
            self.repeat_gaps(time);
        }
    }

    /// What is left to do after an event.
    #[inline]
    fn follow(&mut self, file: usize, letter: u16, key: Key, texts: Option<Box<Texts>>) {
        if let Some(lost) =
            self.spans.as_mut().map(|spans| spans.event(file, letter, own_key(file, key)))
        {
            self.gap(&lost);
        }
        if texts.and_then(|texts| texts.key).is_some_and(|text| self.key_texts.add(key, text)) {
            let mut wanted = shown_keys(self.driven);
            self.driven.run().kept_keys(&mut |key| _ = wanted.insert(key));
            self.key_texts.tidy(&wanted);
        }
    }

    fn repeat_gaps(&mut self, time: Option<Time>) {
        for file in 0..self.doubts.len() {
            let is_due =
                |open: &Lost| open.until.zip(time).is_none_or(|(until, time)| time <= until);
            if let Some(open) = self.doubts[file].open.take().filter(is_due) {
                self.gap(&open);
                self.doubts[file].open = Some(open);
                self.settle();
            }
        }
    }

    fn open_gap(&mut self, file: usize, mut lost: Lost) {
        let shapes = || lost.losses.shapes.keys();
        let has_calls = shapes().any(|shape| shape.events.len() > 1);
        // The merge gives calls other keys than the file has.
        if file > 0 && shapes().any(|shape| shape.keys == Keys::Own && shape.events.len() == 1) {
            lost.losses.keys.add_all(None);
        }
        self.lost = self.lost.saturating_add(self.gap(&lost));
        let Doubt { open, is_unsettled } = &mut self.doubts[file];
        *is_unsettled |= has_calls;
        // The events of other files may come between these.
        match open {
            Some(open) => {
                open.until = open.until.zip(lost.until).map(|(earlier, later)| earlier.max(later));
                open.total = open.total.saturating_add(lost.total);
                open.floats |= lost.floats;
                open.losses.add_all(&lost.losses);
            }
            None if lost.total > 0 && (lost.floats || self.spans.is_some()) => *open = Some(lost),
            None => {}
        }
    }

    /// Takes in the end of a file, while others go on.
    pub(super) fn end(&mut self, file: usize) {
        if let Some(lost) = self.spans.as_mut().map(|spans| spans.end(file)) {
            self.gap(&lost);
            self.doubts[file].open.take_if(|open| !open.floats);
        }
    }

    /// Raises the last alerts, and has the keys of the result print as their texts.
    pub(super) fn finish(&mut self) {
        self.driven.run().advance(Duration::ZERO);
        if !self.key_texts.is_empty() {
            std::mem::take(&mut self.key_texts).publish(&shown_keys(self.driven));
        }
    }
}

/// Each process numbers its calls from 0, so each file's are moved apart.
#[inline]
fn own_key(file: usize, key: Key) -> Key {
    match key.into_parts() {
        (KeyKind::Call, call) => {
            Key::from_parts(KeyKind::Call, call ^ (file as u64).reverse_bits())
        }
        _ => key,
    }
}
