//! A run's alerts, until they are taken.

use alloc::collections::VecDeque;
use core::time::Duration;

use crate::alert::alarm::Breach;
use crate::alert::{Alert, Witness};
use crate::event::key::Key;
use crate::event::spec::{Origin, Spec};
use crate::event::{Now, Step};

/// How many alerts wait to be taken. Later ones are shed, and counted.
pub const MOST_ALERTS: usize = 1024;
const WITNESSES: usize = 8;

#[derive(Clone, Copy, Debug)]
struct Recent {
    letter: u16,
    key: Key,
    value: Option<i64>,
    time: u64,
}

/// The alerts, and the events that the next one would show.
#[derive(Debug)]
pub(crate) struct AlertQueue {
    pub(crate) alerts: VecDeque<Alert>,
    pub(crate) shed: u64,
    /// By step number, modulo their count.
    recent: [Recent; WITNESSES],
}

impl AlertQueue {
    pub(crate) fn new() -> AlertQueue {
        let recent = [Recent { letter: 0, key: Key::NONE, value: None, time: 0 }; WITNESSES];
        AlertQueue { alerts: VecDeque::new(), shed: 0, recent }
    }

    #[inline]
    pub(crate) fn note(&mut self, &Step { letter, key, value, now, .. }: &Step) {
        self.recent[now.steps as usize % WITNESSES] = Recent { letter, key, value, time: now.time };
    }
}

/// Where the generated code raises alerts.
#[derive(Debug)]
pub struct Raiser<'a> {
    pub(crate) queue: &'a mut AlertQueue,
    pub(crate) spec: &'static Spec,
    pub(crate) now: Now,
    /// The key and site of the step that has just been taken, if one has.
    pub(crate) step: (Key, Option<&'static Origin>),
}

impl Raiser<'_> {
    /// What raises the alerts of `field`.
    #[inline]
    pub fn field(&mut self, field: &'static str) -> impl FnMut(Breach) {
        move |breach| {
            let breach =
                if breach.attributed { breach } else { breach.by(self.step.0, self.step.1) };
            self.queue.raise(self.spec, field, breach, self.now);
        }
    }
}

impl AlertQueue {
    #[cold]
    fn raise(&mut self, spec: &'static Spec, field: &'static str, breach: Breach, now: Now) {
        if self.alerts.len() == MOST_ALERTS {
            self.shed += 1;
            return;
        }
        let witness = |step: u64| {
            let Recent { letter, key, value, time } = self.recent[step as usize % WITNESSES];
            Witness {
                name: spec.alphabet[usize::from(letter)].name.into(),
                key: key.some(),
                value,
                time: Duration::from_nanos(time),
            }
        };
        let witness =
            (now.steps.saturating_sub(WITNESSES as u64) + 1..=now.steps).map(witness).collect();
        self.alerts.push_back(Alert {
            kind: breach.kind,
            monitor: spec.name.into(),
            field: field.into(),
            index: breach.lane,
            key: breach.key.some(),
            value: breach.value,
            threshold: breach.threshold,
            time: now.time(),
            file: breach.origin.map(|origin| origin.file.into()),
            line: breach.origin.map(|origin| origin.line),
            witness,
        });
    }
}
