//! The monitor thread's side of a watch.

use std::sync::Arc;
use std::time::Duration;

use qmon_core::event::gap::{Gap, Missing};
use qmon_core::event::labels::Labels;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::Engine;
use qmon_core::monitor::in_flight::InFlight;
use qmon_core::monitor::mappers::OnlyOk;
use qmon_core::monitor::run::{Run, Stats};

use super::accounts::Accounts;
use super::alerts::Outbox;
use super::published::{Published, Snapshot};
use super::subscriber::Subscriber;
use crate::channel::Message;
use crate::channel::clock;
use crate::check::only_ok;
use crate::site::hidden;
use crate::site::losses::Losses;
use crate::site::routes::{Routes, new_run};

/// How old `latest()` may be while events come, in nanoseconds.
const FRESH: u64 = 5_000_000;
/// And while only time passes.
const AGEING: u64 = 50_000_000;
/// Publishing takes at most one part in this many of the thread's time.
const SHARE: u64 = 400;

pub(super) struct Feed<M: Monitor> {
    run: Run<M>,
    routes: Routes,
    /// When it started. Its run counts time from then.
    start: u64,
    notice: u64,
    shared: Arc<Published<M>>,
    alerts: Outbox,
    only_ok: OnlyOk,
    /// Alerts that found the handle's queue full.
    shed: u64,
    /// Its sites' counted losses, before it started and in all; and its other lost events.
    counted: (u64, u64),
    lost: u64,
    /// What the coming gaps can hold, the same as its letters, and when they end.
    losses: Arc<Losses>,
    missing: Vec<Missing>,
    until: u64,
    published: Stats,
    published_at: u64,
    publishing_took: u64,
}

impl<M: Monitor> Feed<M> {
    pub(super) fn new() -> (Self, Arc<Published<M>>) {
        let thresholds = M::__Engine::thresholds();
        let run = new_run::<M>(thresholds);
        let (shared, alerts) =
            Published::new(thresholds, || Snapshot::new(run.verdicts(), run.stats()));
        let feed = Feed {
            run,
            routes: Routes::new(M::__SPEC),
            shared: shared.clone(),
            alerts,
            only_ok: only_ok(M::__SPEC),
            shed: 0,
            start: 0,
            notice: 0,
            counted: (0, 0),
            lost: 0,
            losses: Arc::default(),
            missing: Vec::new(),
            until: 0,
            published: Stats::default(),
            published_at: 0,
            publishing_took: 0,
        };
        (feed, shared)
    }

    fn stats(&self) -> Stats {
        let mut stats = self.run.stats();
        stats.lost = self.lost + self.counted.1 - self.counted.0;
        stats.alerts_shed += self.shed;
        stats
    }

    #[cold]
    fn lose(&mut self, message: &Message, labels: &[Arc<Labels>]) {
        if let Some(route) = self.routes.get(message.site()) {
            let time = message.time.saturating_sub(self.start);
            self.run.take_lost(
                route.event(message.key(), message.value(), time),
                message.labels(labels),
            );
            self.lost += 1;
        }
    }

    fn pass_on_alerts(&mut self) {
        self.shed += self.alerts.send(self.run.alerts());
    }
}

impl<M: Monitor> Subscriber for Feed<M> {
    fn restart(&mut self, now: u64, accounts: &Accounts) {
        (self.run, self.start, self.shed, self.lost) =
            (new_run(self.shared.thresholds()), now, 0, 0);
        self.notice = self.run.notice();
        self.losses(accounts);
        self.counted.0 = self.counted.1;
        self.publish(now);
    }

    fn events(&mut self, messages: &[Message], labels: &[Arc<Labels>], now: u64) {
        // Events that are not stamped get this time in alerts.
        if const { M::__SPEC.alarmed && !M::__SPEC.is_timed() } {
            self.advance(now);
        }
        for message in messages {
            if let Some(route) = self.routes.get(message.site()) {
                let time = message.time.saturating_sub(self.start);
                let event = route.event(message.key(), message.value(), time);
                let number = Some(message.labels).filter(|&number| number > 0);
                if message.is_lost() {
                    self.lose(message, labels);
                } else if !self.run.take_numbered(event, number, || message.labels(labels)) {
                    self.lost += 1;
                }
            }
        }
        self.pass_on_alerts();
    }

    fn losses(&mut self, accounts: &Accounts) {
        self.counted.1 = self.routes.share(accounts.events());
        (self.losses, self.missing) = (accounts.open.clone(), accounts.open.of(M::__SPEC));
        self.until = accounts.until.saturating_sub(self.start);
    }

    fn gap(&mut self, lost: u64) {
        let gap = Gap::new(lost, &self.missing).with_keys(Some(&self.losses.keys));
        self.run.take_gap(&gap.until(Some(self.until)));
        self.pass_on_alerts();
    }

    fn settle(&mut self) {
        self.run.settle(self.until);
        self.pass_on_alerts();
    }

    fn advance(&mut self, now: u64) {
        self.run.advance(Duration::from_nanos(now.saturating_sub(self.start)));
        self.pass_on_alerts();
    }

    fn tend(&mut self, now: u64) -> Option<u64> {
        let due = |feed: &Self| {
            let changed = (feed.stats() != feed.published).then_some(FRESH);
            let interval = changed.or(M::__SPEC.is_timed().then_some(AGEING))?;
            Some(feed.published_at + interval.max(feed.publishing_took * SHARE))
        };
        if due(self).is_some_and(|due| due <= now) {
            self.publish(now);
        }
        let check = self.run.next_check().map(|time| time.saturating_add(self.start));
        due(self).into_iter().chain(check).min()
    }

    fn notice(&self) -> u64 {
        self.notice
    }

    fn publish(&mut self, now: u64) {
        let started = clock::now();
        self.published = self.stats();
        let mut snapshot = hidden::allow_for(self.run.verdicts());
        if !self.only_ok.0.is_empty() {
            snapshot = snapshot.__map(&mut self.only_ok);
        }
        // One slow reading may just be the thread losing its core.
        let took = clock::now().saturating_sub(started);
        self.publishing_took = took.min(self.publishing_took * 2 + 10_000);
        self.published_at = now;
        self.shared.latest.set(Snapshot::new(snapshot, self.published));
    }

    fn in_flight(&mut self, most: usize) -> Vec<InFlight> {
        self.run.in_flight(most)
    }

    fn fail(&mut self, message: String) {
        let _ = self.shared.failure.set(message);
    }
}
