//! A run's alerts, until they are taken.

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

/// How many alerts wait to be taken. Later ones are shed, and counted.
pub const MOST_ALERTS: usize = 1024;
const WITNESSES: usize = 8;

#[derive(Clone, Copy, Debug)]
struct Noted {
    letter: u16,
    key: Key,
    value: Reading,
    time: u64,
}

/// The events that the next alert would show, by step number modulo their count.
#[derive(Debug)]
pub(crate) struct Recent([Noted; WITNESSES]);

impl Recent {
    pub(crate) const NONE: Recent =
        Recent([Noted { letter: 0, key: Key::NONE, value: Reading::None, time: 0 }; WITNESSES]);

    #[inline]
    pub(crate) fn note(&mut self, &Step { provenance, key, value, now, .. }: &Step) {
        let letter = provenance.letter;
        self.0[now.steps as usize % WITNESSES] = Noted { letter, key, value, time: now.time };
    }
}

#[derive(Debug, Default)]
pub(crate) struct AlertQueue {
    pub(crate) alerts: VecDeque<Alert>,
    pub(crate) shed: u64,
    /// Whether windows are also judged between the times that the run is given.
    pub(crate) crosses_silences: bool,
}

/// Where the generated code raises alerts.
#[derive(Debug)]
pub struct Raiser<'a> {
    pub(crate) queue: &'a mut AlertQueue,
    pub(crate) spec: &'static Spec,
    pub(crate) now: Now,
    pub(crate) recent: &'a Recent,
    pub(crate) store: &'a LabelStore,
    pub(crate) group: &'a Labels,
    /// The step that has just been taken, if one has.
    pub(crate) step: (Key, Provenance),
}

impl Raiser<'_> {
    /// What raises the alerts of `field`.
    #[inline]
    pub fn field(&mut self, field: &'static str) -> impl FnMut(Breach) {
        move |breach| {
            // A copy, so that the usual step need not put this one in memory.
            Raiser { queue: &mut *self.queue, ..*self }.raise(field, breach);
        }
    }

    #[cold]
    fn raise(self, field: &'static str, breach: Breach) {
        if self.queue.alerts.len() == MOST_ALERTS {
            self.queue.shed += 1;
            return;
        }
        let breach = if breach.attributed { breach } else { breach.by(self.step.0, self.step.1) };
        let witness = |step: u64| {
            let Noted { letter, key, value, time } = self.recent.0[step as usize % WITNESSES];
            Witness {
                name: self.spec.alphabet[usize::from(letter)].name.into(),
                key: key.some(),
                value,
                time: Duration::from_nanos(time),
            }
        };
        let (steps, origin) = (self.now.steps, breach.provenance.origin);
        self.queue.alerts.push_back(Alert {
            kind: breach.kind,
            monitor: self.spec.name.into(),
            field: field.into(),
            index: breach.lane,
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
