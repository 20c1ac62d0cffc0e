//! Gives cues to a run.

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

use super::cue::{Audience, Cue, Happening, Hole, Notice, Ruled};
use super::key_texts::KeyTexts;
use super::skew::{Lookahead, Stage};

/// A run, or something that keeps notes on one.
pub trait Driven<M: Monitor> {
    fn run(&mut self) -> &mut Run<M>;

    /// Has `give` give the run an event of this time.
    #[inline(always)]
    fn step<R>(&mut self, _time: u64, give: impl FnOnce(&mut Run<M>) -> R) -> R {
        give(self.run())
    }

    fn advance(&mut self, time: Duration) {
        self.run().advance_for(nanos(time), Advance::NextEvent);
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

pub struct Player<M, D> {
    pub seat: Seat<M, D>,
    /// Only where the clocks differ.
    lookahead: Option<Box<Lookahead>>,
}

/// What takes the cues when their turn has come.
pub struct Seat<M, D> {
    pub driven: D,
    /// The events that their values have made count as lost.
    pub lost: u64,
    key_texts: KeyTexts,
    skew: u64,
    monitor: PhantomData<M>,
}

impl<M: Monitor, D: Driven<M>> Player<M, D> {
    /// For a run that has had no event, and clocks that differ by up to `skew`.
    pub fn new(mut driven: D, skew: u64) -> Self {
        driven.run().cross_silences();
        let lookahead = (skew > 0).then(|| {
            driven.run().handle(Message::Clocks(Clocks::Differ(skew)));
            Box::new(Lookahead::new(M::__SPEC, skew))
        });
        Player {
            seat: Seat {
                driven,
                lost: 0,
                key_texts: KeyTexts::default(),
                skew,
                monitor: PhantomData,
            },
            lookahead,
        }
    }

    /// Brings the run as far as the cues so far allow, and raises the alerts that were put off.
    pub fn catch_up(&mut self) {
        if let Some(time) = self.lookahead.as_ref().and_then(|lookahead| lookahead.reach()) {
            self.seat.driven.run().advance_for(time, Advance::OtherShard);
        }
        self.seat.driven.run().advance(Duration::ZERO);
    }
}

impl<M: Monitor, D: Driven<M>> Audience for Player<M, D> {
    #[inline(always)]
    fn take(&mut self, cue: Cue) {
        match (&mut self.lookahead, cue) {
            (Some(lookahead), cue) => lookahead.take(cue, &mut self.seat),
            (None, Cue::Event(event)) => self.seat.event(event, None),
            (None, Cue::Ruled(ruled)) => self.seat.ruled(*ruled),
            (None, Cue::Notice(time, notice)) => self.seat.notice(time, notice),
        }
    }
}

impl<M: Monitor, D: Driven<M>> Seat<M, D> {
    /// The keys that a result would show, if the trace ended now.
    fn shown_keys(&mut self) -> HashSet<Key> {
        let rows = rows(&self.driven.run().verdicts());
        let mut keys: HashSet<_> = rows.iter().filter_map(|row| row.key).collect();
        for alert in self.driven.alerts().0 {
            keys.extend(alert.witness().iter().map(|it| it.key()).chain([alert.key()]).flatten());
        }
        keys
    }

    #[inline(always)]
    fn give(
        run: &mut Run<M>,
        event: Event<M>,
        labels: Option<&Labels>,
        company: Option<&Concurrency>,
    ) -> bool {
        match company {
            None => run.take(event, labels),
            Some(company) => run.handle(Message::Concurrent(Labelled { event, labels }, company)),
        }
    }

    #[cold]
    fn tidy_texts(&mut self) {
        let mut wanted = self.shown_keys();
        self.driven.run().kept_keys(&mut |key| _ = wanted.insert(key));
        self.key_texts.tidy(&wanted);
    }

    /// Raises the last alerts, and has the keys of the result print as their texts.
    fn finish(&mut self) {
        self.driven.run().advance(Duration::ZERO);
        if !self.key_texts.is_empty() {
            let keys = self.shown_keys();
            std::mem::take(&mut self.key_texts).publish(&keys);
        }
    }
}

impl<M: Monitor, D: Driven<M>> Stage for Seat<M, D> {
    #[inline(always)]
    fn event(&mut self, happening: Happening, company: Option<&Concurrency>) {
        let (Happening { time, letter, key, value, is_lost, .. }, labels) =
            (&happening, happening.labels());
        let event = Event::from_parts(*letter, *key, *value, *time, None);
        if *is_lost {
            self.driven.advance(event.time());
            self.driven.lose(|run| match company {
                None => run.take_lost(event, labels),
                Some(company) => {
                    _ = run.handle(Message::Concurrent(Labelled { event, labels }, company))
                }
            });
        } else if !self.driven.step(
            *time,
            #[inline(always)]
            |run| Self::give(run, event, labels, company),
        ) {
            self.lost += 1;
        }
        let text = happening
            .texts
            .filter(|it| it.key.is_some())
            .and_then(|it| Arc::unwrap_or_clone(it).key);
        if text.is_some_and(|text| self.key_texts.add(happening.key, text)) {
            self.tidy_texts();
        }
    }

    fn ruled(&mut self, Ruled { request, pair, ruling }: Ruled) {
        let event =
            Event::from_parts(request.letter, request.key, request.value, request.time, None);
        let request = Labelled { event, labels: request.labels() };
        let pair = pair.map(|pair| &M::__SPEC.pairs[usize::from(pair)]);
        self.driven.run().handle(Message::Resolved { request, pair, resolution: ruling });
    }

    fn notice(&mut self, time: u64, notice: Notice) {
        if !matches!(notice, Notice::Time) {
            self.driven.run().advance_for(time, Advance::OtherShard);
        }
        match notice {
            Notice::Time => self.driven.advance(Duration::from_nanos(time)),
            Notice::Gap(hole, until) => self.driven.lose(|run| run.take_gap(&hole.gap(until))),
            Notice::Unanswered(answers) => {
                self.driven.lose(|run| run.take_gap(&Hole::of(M::__SPEC, &answers).gap(None)));
            }
            Notice::Settled(until) => _ = self.driven.run().handle(Message::Settled { until }),
            Notice::Full { keeps_rest } => {
                _ = self.driven.run().handle(Message::GroupsFull { keeps_rest })
            }
            Notice::End(readings) => {
                if self.skew > 0 {
                    self.driven.run().handle(Message::Clocks(Clocks::Ended(&readings)));
                }
                self.finish();
            }
        }
    }

    fn linger(&mut self, until: u64) {
        let run = self.driven.run();
        let silence = Silence { end: until };
        loop {
            let now = nanos(run.now().time());
            let due = run.next_check().filter(|&due| now < due && due <= until);
            let Some(stop) = due.and_then(|due| silence.next_stop(now, due, self.skew / 4)) else {
                return;
            };
            run.advance_for(stop, Advance::OtherShard);
        }
    }
}
