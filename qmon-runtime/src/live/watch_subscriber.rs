//! The monitor thread's side of a watch: it steps the monitor, and publishes its verdicts and
//! alerts.

use std::sync::Arc;
use std::time::Duration;

use qmon_core::event::gap::{Gap, Missing};
use qmon_core::event::labels::Labels;
use qmon_core::event::message::Message;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine;
use qmon_core::monitor::in_flight::InFlight;
use qmon_core::monitor::mappers::OnlyOk;
use qmon_core::monitor::run::{Run, Stats, min_alert_delay};

use super::accounts::Accounts;
use super::alerts::Outbox;
use super::published::{Published, Snapshot};
use super::subscriber::Subscriber;
use crate::channel::ChannelMessage;
use crate::channel::clock;
use crate::check::only_ok;
use crate::site::hidden;
use crate::site::losses::Losses;
use crate::site::routes::{Routes, new_run};

/// How old the published snapshot may get while events come, in nanoseconds.
const ACTIVE_INTERVAL: u64 = 5_000_000;
/// How old the snapshot of a timed monitor may get while only time passes, in nanoseconds.
const IDLE_INTERVAL: u64 = 50_000_000;
/// Publishing takes at most one part in this many of the thread's time. That stretches the
/// intervals for a monitor with very many groups or keys.
const PUBLISHING_TIME_DIVISOR: u64 = 400;

/// The subscriber that runs one watch's monitor.
pub(super) struct WatchSubscriber<M: Monitor> {
    run: Run<M>,
    routes: Routes,
    /// When the run started, on the runtime's clock. The run counts time from then.
    start: u64,
    /// The run's shortest delay from an event to an alert that a timer raises, in nanoseconds.
    min_alert_delay: u64,
    shared: Arc<Published<M>>,
    alerts: Outbox,
    /// Marks the verdicts whose requests only `ok` answers.
    only_ok: OnlyOk,
    /// The number of alerts that found the handle's queue full.
    alerts_dropped: u64,
    /// The lost events that the monitor's sites have counted since the process began.
    counted_losses: u64,
    /// The value of `counted_losses` when the run started.
    counted_at_start: u64,
    /// The run's other lost events: those that came as messages, and those whose values it could
    /// not use.
    lost: u64,
    /// What the coming gaps can hold.
    losses: Arc<Losses>,
    /// The events of `losses` as the monitor's letters.
    missing: Vec<Missing>,
    /// The time by which the coming gaps have ended, in nanoseconds since `start`.
    losses_until: u64,
    /// The counts in the last snapshot. If the present ones differ, there is something to publish.
    published_stats: Stats,
    /// When the last snapshot was published, on the runtime's clock.
    published_at: u64,
    /// An estimate of how many nanoseconds a snapshot takes.
    publishing_took: u64,
}

impl<M: Monitor> WatchSubscriber<M> {
    /// Makes the subscriber, and the state that it shares with its handles.
    pub(super) fn new() -> (Self, Arc<Published<M>>) {
        let thresholds = engine::thresholds::<M>();
        let run = new_run::<M>(thresholds);
        let (shared, alerts) =
            Published::new(thresholds, || Snapshot::new(run.verdicts(), run.stats()));
        let subscriber = WatchSubscriber {
            run,
            routes: Routes::new(M::__spec()),
            shared: shared.clone(),
            alerts,
            only_ok: only_ok(M::__spec()),
            alerts_dropped: 0,
            start: 0,
            min_alert_delay: 0,
            counted_losses: 0,
            counted_at_start: 0,
            lost: 0,
            losses: Arc::default(),
            missing: Vec::new(),
            losses_until: 0,
            published_stats: Stats::default(),
            published_at: 0,
            publishing_took: 0,
        };
        (subscriber, shared)
    }

    /// The run's counts, with the lost events and dropped alerts that only this subscriber knows
    /// of.
    fn stats(&self) -> Stats {
        let mut stats = self.run.stats();
        stats.lost = self.lost + self.counted_losses - self.counted_at_start;
        stats.alerts_shed += self.alerts_dropped;
        stats
    }

    /// Gives the run an event that was lost, but whose site, key and time are known.
    #[cold]
    fn take_lost_event(&mut self, message: &ChannelMessage, labels: &[Arc<Labels>]) {
        if let Some(route) = self.routes.get(message.site()) {
            let time = message.time.saturating_sub(self.start);
            self.run.take_lost(
                route.event(message.key(), message.value(), time),
                message.labels(labels),
            );
            self.lost += 1;
        }
    }

    fn forward_alerts(&mut self) {
        self.alerts_dropped += self.alerts.send(self.run.alerts());
    }
}

impl<M: Monitor> Subscriber for WatchSubscriber<M> {
    fn restart(&mut self, now: u64, accounts: &Accounts) {
        let thresholds = self.shared.thresholds();
        self.run = new_run(thresholds);
        self.start = now;
        self.alerts_dropped = 0;
        self.lost = 0;
        self.min_alert_delay = min_alert_delay::<M>(thresholds);
        self.losses(accounts);
        self.counted_at_start = self.counted_losses;
        self.publish(now);
    }

    fn events(&mut self, messages: &[ChannelMessage], labels: &[Arc<Labels>], now: u64) {
        // The events of an untimed monitor are not stamped, so its alerts get this time.
        if M::__spec().alarmed && !M::__spec().is_timed() {
            self.advance(now);
        }
        for message in messages {
            if let Some(route) = self.routes.get(message.site()) {
                let time = message.time.saturating_sub(self.start);
                let event = route.event(message.key(), message.value(), time);
                let number = Some(message.labels).filter(|&number| number > 0);
                if message.is_lost() {
                    self.take_lost_event(message, labels);
                } else if !self.run.take_numbered(event, number, || message.labels(labels)) {
                    self.lost += 1;
                }
            }
        }
        self.forward_alerts();
    }

    fn losses(&mut self, accounts: &Accounts) {
        self.counted_losses = self.routes.sum_over_own_sites(accounts.events());
        self.losses = accounts.open.clone();
        self.missing = accounts.open.of(M::__spec());
        self.losses_until = accounts.until.saturating_sub(self.start);
    }

    fn gap(&mut self, lost: u64) {
        let gap = Gap::new(lost, &self.missing).with_keys(Some(&self.losses.keys));
        self.run.take_gap(&gap.until(Some(self.losses_until)));
        self.forward_alerts();
    }

    fn settle(&mut self) {
        self.run.handle(Message::Settled { until: self.losses_until });
        self.forward_alerts();
    }

    fn advance(&mut self, now: u64) {
        self.run.advance(Duration::from_nanos(now.saturating_sub(self.start)));
        self.forward_alerts();
    }

    fn tend(&mut self, now: u64) -> Option<u64> {
        let due = |subscriber: &Self| {
            let changed =
                (subscriber.stats() != subscriber.published_stats).then_some(ACTIVE_INTERVAL);
            let interval = changed.or(M::__spec().is_timed().then_some(IDLE_INTERVAL))?;
            Some(
                subscriber.published_at
                    + interval.max(subscriber.publishing_took * PUBLISHING_TIME_DIVISOR),
            )
        };
        if due(self).is_some_and(|due| due <= now) {
            self.publish(now);
        }
        let check = self.run.next_check().map(|time| time.saturating_add(self.start));
        due(self).into_iter().chain(check).min()
    }

    fn notice(&self) -> u64 {
        self.min_alert_delay
    }

    fn publish(&mut self, now: u64) {
        let started = clock::now();
        self.published_stats = self.stats();
        let mut snapshot = hidden::widen_for_hidden_sites(self.run.verdicts());
        if !self.only_ok.0.is_empty() {
            snapshot = snapshot.__map(&mut self.only_ok);
        }
        // One slow reading may only mean that the thread lost its core, so the estimate grows
        // gradually.
        let duration = clock::now().saturating_sub(started);
        self.publishing_took = duration.min(self.publishing_took * 2 + 10_000);
        self.published_at = now;
        self.shared.latest.set(Snapshot::new(snapshot, self.published_stats));
    }

    fn in_flight(&mut self, limit: usize) -> Vec<InFlight> {
        self.run.in_flight(limit)
    }

    fn fail(&mut self, message: String) {
        let _ = self.shared.failure.set(message);
    }
}
