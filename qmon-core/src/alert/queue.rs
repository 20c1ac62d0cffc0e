//! Turns a property's [`Breach`] into an [`Alert`], and keeps the alert until the user takes it.

use alloc::collections::VecDeque;
use core::time::Duration;

use crate::alert::alarm::Breach;
use crate::alert::{Alert, Witness};
use crate::event::key::Key;
use crate::event::labels::Labels;
use crate::event::provenance::{LabelStore, Provenance};
use crate::event::spec::Spec;
use crate::event::value::Reading;
use crate::event::{Now, Step};

/// How many alerts can wait to be taken. Further ones are dropped, and counted as shed.
pub const MAX_QUEUED_ALERTS: usize = 1024;
/// How many of the last events an alert shows.
const WITNESSES: usize = 8;

/// What is kept of an event in order to make a [`Witness`] of it.
#[derive(Clone, Copy, Debug)]
struct RecentEvent {
    letter: u16,
    key: Key,
    value: Reading,
    /// The event's time, in nanoseconds.
    time: u64,
}

/// A ring buffer of the last events, which the next alert will show. An event's index is its step
/// number modulo [`WITNESSES`].
#[derive(Debug)]
pub(crate) struct RecentEvents([RecentEvent; WITNESSES]);

impl RecentEvents {
    /// The buffer before any event. Its entries are never read, since the count of steps says how
    /// many are in use.
    pub(crate) const NONE: RecentEvents = RecentEvents(
        [RecentEvent { letter: 0, key: Key::NONE, value: Reading::None, time: 0 }; WITNESSES],
    );

    /// Records a step, in place of the oldest one.
    #[inline]
    pub(crate) fn note(&mut self, &Step { provenance, key, value, now, .. }: &Step) {
        let letter = provenance.letter;
        self.0[now.steps as usize % WITNESSES] = RecentEvent { letter, key, value, time: now.time };
    }
}

/// The alerts that a run has raised, and that have not been taken yet.
#[derive(Debug)]
pub(crate) struct AlertQueue {
    /// At most `capacity` alerts, oldest first.
    pub(crate) alerts: VecDeque<Alert>,
    /// It is [`MAX_QUEUED_ALERTS`], unless the run's driver has raised it.
    pub(crate) capacity: usize,
    /// How many alerts were dropped because the queue was full.
    pub(crate) shed: u64,
    /// Whether windows are also judged within a silence, and not only at the times that the run is
    /// given.
    pub(crate) crosses_silences: bool,
}

impl Default for AlertQueue {
    fn default() -> Self {
        let capacity = MAX_QUEUED_ALERTS;
        AlertQueue { alerts: VecDeque::new(), capacity, shed: 0, crosses_silences: false }
    }
}

/// What an alert says of the step after which the alarms are checked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PresentStep {
    pub(crate) key: Key,
    pub(crate) provenance: Provenance,
}

impl PresentStep {
    /// Stands in for the step in a check that follows none.
    pub(crate) const NONE: PresentStep =
        PresentStep { key: Key::NONE, provenance: Provenance::NONE };
}

/// Everything that is needed to make an alert of a [`Breach`] and to queue it. An engine passes one
/// to the generated code that checks a monitor's alarms.
#[derive(Debug)]
pub struct AlertRaiser<'a> {
    pub(crate) queue: &'a mut AlertQueue,
    pub(crate) spec: &'static Spec,
    pub(crate) now: Now,
    pub(crate) recent: &'a RecentEvents,
    /// Where the labels of the event at fault are looked up.
    pub(crate) store: &'a LabelStore,
    /// The labels of the group that is being checked. They are empty if the monitor has no groups.
    pub(crate) group: &'a Labels,
    /// The step that has just been taken, which a breach names unless it names another event.
    pub(crate) step: PresentStep,
}

impl AlertRaiser<'_> {
    /// The function that raises the alerts of the field with this name.
    #[inline]
    pub fn field(&mut self, field: &'static str) -> impl FnMut(Breach) {
        move |breach| {
            // The cold call gets a copy, so that `self` can stay in registers when nothing alerts.
            AlertRaiser { queue: &mut *self.queue, ..*self }.raise(field, breach);
        }
    }

    /// Queues the alert for `breach`, or counts it as shed if the queue is full.
    #[cold]
    fn raise(self, field: &'static str, breach: Breach) {
        if self.queue.alerts.len() >= self.queue.capacity {
            self.queue.shed += 1;
            return;
        }
        let PresentStep { key, provenance } = self.step;
        let breach = if breach.is_attributed { breach } else { breach.by(key, provenance) };
        let witness = |step: u64| {
            let RecentEvent { letter, key, value, time } = self.recent.0[step as usize % WITNESSES];
            Witness {
                name: self.spec.alphabet[usize::from(letter)].name.into(),
                key: key.some(),
                value,
                time: Duration::from_nanos(time),
            }
        };
        let steps = self.now.steps;
        let origin = breach.provenance.origin;
        self.queue.alerts.push_back(Alert {
            kind: breach.kind,
            monitor: self.spec.name.into(),
            field: field.into(),
            index: breach.element,
            key: breach.key.some(),
            value: breach.value,
            threshold: breach.threshold,
            time: self.now.time(),
            file: origin.map(|origin| origin.file.into()),
            line: origin.map(|origin| origin.line),
            witness: (steps.saturating_sub(WITNESSES as u64) + 1..=steps).map(witness).collect(),
            labels: self.store.all(&breach.provenance, self.group),
        });
    }
}
