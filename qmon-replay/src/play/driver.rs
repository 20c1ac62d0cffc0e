//! Turns each message into calls on a run. This is the only file of the crate that uses the hidden
//! methods of [`Run`].

use std::collections::HashSet;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::event::key::Key;
use qmon_core::event::labels::Labels;
use qmon_core::event::message::Message;
use qmon_core::event::silence::Silence;
use qmon_core::event::skew::{Clocks, Concurrency};
use qmon_core::event::{Event, nanos};
use qmon_core::monitor::engine::Advance;
use qmon_core::monitor::run::{Labelled, Run};
use qmon_core::monitor::{Monitor, rows};

use super::key_texts::KeyTexts;
use crate::message::{ResolvedRequest, TraceEvent, TraceNotice, gap_of_answers};
use crate::skew::LookaheadSink;

/// Holds the run that a replay drives.
///
/// A plain [`Run`] needs only the defaults. A report overrides them, to sample the verdicts around
/// each change.
pub trait Driven<M: Monitor> {
    /// The run itself.
    fn run(&mut self) -> &mut Run<M>;

    /// Calls `give`, which gives the run one event. The event has this `time`, in nanoseconds.
    #[inline(always)]
    fn step<R>(&mut self, _time: u64, give: impl FnOnce(&mut Run<M>) -> R) -> R {
        give(self.run())
    }

    /// Moves the run to `time`, with no event.
    fn advance(&mut self, time: Duration) {
        self.run().advance_for(nanos(time), Advance::NextEvent);
    }

    /// Calls `report`, which tells the run of lost events.
    fn lose(&mut self, report: impl FnOnce(&mut Run<M>)) {
        report(self.run());
    }

    /// The alerts that have been kept so far, and the number that were dropped for lack of room.
    fn alerts(&mut self) -> (Vec<Alert>, u64) {
        (self.run().queued().cloned().collect(), self.run().stats().alerts_shed)
    }
}

impl<M: Monitor> Driven<M> for Run<M> {
    fn run(&mut self) -> &mut Run<M> {
        self
    }
}

/// Gives each message to the run at once. Any holding back has been done before.
pub(super) struct Driver<M, D> {
    pub(super) driven: D,
    /// The number of events that count as lost because the monitor could not use their values.
    pub(super) unusable_events: u64,
    pub(super) key_texts: KeyTexts,
    /// The most by which two clocks differ, in nanoseconds.
    skew: u64,
    monitor: PhantomData<M>,
}

impl<M: Monitor, D: Driven<M>> Driver<M, D> {
    /// Sets up a run that has had no event.
    pub(super) fn new(mut driven: D, skew: u64) -> Self {
        driven.run().cross_silences();
        if skew > 0 {
            driven.run().handle(Message::Clocks(Clocks::Differ(skew)));
        }
        Driver {
            driven,
            unusable_events: 0,
            key_texts: KeyTexts::default(),
            skew,
            monitor: PhantomData,
        }
    }

    /// Moves the run to `time`, if there is one, and raises the alerts that were put off.
    #[cfg(feature = "cluster")]
    pub(super) fn catch_up(&mut self, time: Option<u64>) {
        if let Some(time) = time {
            self.driven.run().advance_for(time, Advance::DueAlertsOnly);
        }
        self.driven.run().advance(Duration::ZERO);
    }

    /// Gives `run` an event that is not lost. Returns false if its value has made it count as lost.
    #[inline(always)]
    fn give(
        run: &mut Run<M>,
        event: Event<M>,
        labels: Option<&Labels>,
        concurrency: Option<&Concurrency>,
    ) -> bool {
        match concurrency {
            None => run.take(event, labels),
            Some(concurrency) => {
                run.handle(Message::UnderSkew(Labelled { event, labels }, concurrency))
            }
        }
    }

    /// The keys that the verdicts and alerts would show, if the trace ended now.
    fn shown_keys(&mut self) -> HashSet<Key> {
        let rows = rows(&self.driven.run().verdicts());
        let mut keys: HashSet<_> = rows.iter().filter_map(|row| row.key).collect();
        let (alerts, _) = self.driven.alerts();
        for alert in alerts {
            keys.extend(alert.witness().iter().filter_map(|event| event.key()));
            keys.extend(alert.key());
        }
        keys
    }

    /// Forgets the texts of the keys that neither the result nor a later alert can show.
    #[cold]
    fn prune_key_texts(&mut self) {
        let mut wanted = self.shown_keys();
        self.driven.run().kept_keys(&mut |key| _ = wanted.insert(key));
        self.key_texts.prune(&wanted);
    }

    /// Raises the last alerts, and makes the keys of the result print as their texts.
    fn finish(&mut self) {
        self.driven.run().advance(Duration::ZERO);
        if !self.key_texts.is_empty() {
            let keys = self.shown_keys();
            std::mem::take(&mut self.key_texts).publish(&keys);
        }
    }
}

impl<M: Monitor, D: Driven<M>> LookaheadSink for Driver<M, D> {
    #[inline(always)]
    fn event(&mut self, traced: TraceEvent, concurrency: Option<&Concurrency>) {
        let labels = traced.labels();
        let event = Event::from_parts(traced.letter, traced.key, traced.value, traced.time, None);
        if traced.is_lost {
            self.driven.advance(event.time());
            self.driven.lose(|run| match concurrency {
                None => run.take_lost(event, labels),
                Some(concurrency) => {
                    _ = run.handle(Message::UnderSkew(Labelled { event, labels }, concurrency))
                }
            });
        } else {
            let is_usable = self.driven.step(
                traced.time,
                #[inline(always)]
                |run| Self::give(run, event, labels, concurrency),
            );
            if !is_usable {
                self.unusable_events += 1;
            }
        }
        let key_text = traced
            .texts
            .filter(|texts| texts.key.is_some())
            .and_then(|texts| Arc::unwrap_or_clone(texts).key);
        if key_text.is_some_and(|text| self.key_texts.add(traced.key, text)) {
            self.prune_key_texts();
        }
    }

    fn resolved(&mut self, ResolvedRequest { request, pair, resolution }: ResolvedRequest) {
        let event =
            Event::from_parts(request.letter, request.key, request.value, request.time, None);
        let request = Labelled { event, labels: request.labels() };
        let pair = pair.map(|pair| &M::__spec().pairs[usize::from(pair)]);
        self.driven.run().handle(Message::Resolved { request, pair, resolution });
    }

    fn notice(&mut self, time: u64, notice: TraceNotice) {
        // A shard has not seen the other shards' events, so its time may be behind the notice's.
        if !matches!(notice, TraceNotice::Time) {
            self.driven.run().advance_for(time, Advance::DueAlertsOnly);
        }
        match notice {
            TraceNotice::Time => self.driven.advance(Duration::from_nanos(time)),
            TraceNotice::Gap(notice) => self.driven.lose(|run| run.take_gap(&notice.as_gap())),
            TraceNotice::MissingAnswers(answers) => {
                let gap = gap_of_answers(M::__spec(), &answers);
                self.driven.lose(|run| run.take_gap(&gap.as_gap()));
            }
            TraceNotice::Settled(until) => _ = self.driven.run().handle(Message::Settled { until }),
            TraceNotice::GroupsFull { keeps_rest } => {
                self.driven.run().handle(Message::GroupsFull { keeps_rest });
            }
            TraceNotice::End(readings) => {
                if self.skew > 0 {
                    self.driven.run().handle(Message::Clocks(Clocks::Ended(&readings)));
                }
                self.finish();
            }
        }
    }

    fn stop_at_checks(&mut self, until: u64) {
        let run = self.driven.run();
        let silence = Silence { end: until };
        loop {
            let now = nanos(run.now().time());
            let due = run.next_check().filter(|&due| now < due && due <= until);
            let Some(stop) = due.and_then(|due| silence.next_stop(now, due, self.skew / 4)) else {
                return;
            };
            run.advance_for(stop, Advance::DueAlertsOnly);
        }
    }
}
