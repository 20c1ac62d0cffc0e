//! The monitor thread's side of a watch.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use qmon_core::monitor::Monitor;
use qmon_core::run::{Run, Stats};

use super::latest::Latest;
use super::subscriber::{Losses, Subscriber};
use crate::channel::Message;
use crate::clock;
use crate::site::routes::{Routes, new_run};

/// How old `latest()` may be while events come, in nanoseconds.
const FRESH: u64 = 5_000_000;
/// And while only time passes.
const AGEING: u64 = 50_000_000;
/// Publishing takes at most one part in this many of the thread's time.
const SHARE: u64 = 50;

/// What a watch's two sides share.
pub(super) struct Shared<M> {
    pub(super) latest: Latest<(M, Stats)>,
    /// The message of the monitor's panic.
    pub(super) failure: OnceLock<String>,
}

pub(super) struct Feed<M: Monitor> {
    run: Run<M>,
    routes: Routes,
    shared: Arc<Shared<M>>,
    /// Its sites' losses: before it started, and in all.
    lost: (u64, u64),
    /// At most this many of its events can be in the coming gaps.
    unplaced: u64,
    published: Stats,
    published_at: u64,
    publishing_took: u64,
}

impl<M: Monitor> Feed<M> {
    pub(super) fn new() -> (Self, Arc<Shared<M>>) {
        let run = new_run::<M>();
        let latest = Latest::new(|| (run.verdicts(), run.stats()));
        let shared = Arc::new(Shared { latest, failure: OnceLock::new() });
        let feed = Feed {
            run,
            routes: Routes::new(M::__SPEC),
            shared: shared.clone(),
            lost: (0, 0),
            unplaced: 0,
            published: Stats::default(),
            published_at: 0,
            publishing_took: 0,
        };
        (feed, shared)
    }

    fn stats(&self) -> Stats {
        let mut stats = self.run.stats();
        stats.lost = self.lost.1 - self.lost.0;
        stats
    }
}

impl<M: Monitor> Subscriber for Feed<M> {
    fn restart(&mut self, now: u64, losses: &Losses) {
        self.run = new_run();
        self.advance(now);
        self.losses(losses);
        self.lost.0 = self.lost.1;
        self.publish(now);
    }

    fn events(&mut self, messages: &[Message]) {
        for message in messages {
            if let Some(route) = self.routes.get(message.site()) {
                self.run.step(route.event(message.key(), message.value, message.time));
            }
        }
    }

    fn losses(&mut self, losses: &Losses) {
        self.lost.1 = self.routes.share(&losses.known);
        self.unplaced = self.lost.1 - self.routes.share(&losses.settled);
    }

    fn gap(&mut self, lost: u64) {
        self.run.gap(lost.min(self.unplaced));
    }

    fn advance(&mut self, now: u64) {
        self.run.advance(Duration::from_nanos(now));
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
        due(self)
    }

    fn publish(&mut self, now: u64) {
        let started = clock::now();
        self.published = self.stats();
        let snapshot = self.run.verdicts();
        // One slow reading may just be the thread losing its core.
        let took = clock::now().saturating_sub(started);
        self.publishing_took = took.min(self.publishing_took * 2 + 10_000);
        self.published_at = now;
        self.shared.latest.set((snapshot, self.published));
    }

    fn fail(&mut self, message: String) {
        let _ = self.shared.failure.set(message);
    }
}
