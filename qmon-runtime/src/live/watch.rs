//! The program's side of a watch.

use std::fmt;
use std::sync::Arc;

use crossbeam_channel::Receiver;
use qmon_core::alert::Alert;
use qmon_core::monitor::in_flight::InFlight;
use qmon_core::monitor::mappers::{Duplicate, Stop};
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::Stats;
use qmon_core::monitor::{Monitor, engine, rows};

use super::command::Action;
use super::published::{Host, Published, Snapshot};
use super::runtime::Subscription;
use super::watch_subscriber::WatchSubscriber;

use crate::check::check;
use crate::error::Error;
use crate::site::demand::Demand;

/// Starts monitoring every thread's events with a new `M`, until the handle is dropped.
///
/// # Errors
///
/// If `M` names an event that no site emits, pairs sites whose keys can never match, reads a value that
/// no site gives or a float as an integer, or has groups by a label that a site lacks; or if the monitor thread cannot be had.
pub fn watch<M: Monitor>() -> Result<Watch<M>, Error> {
    check(M::__spec())?;
    let (subscriber, shared) = WatchSubscriber::<M>::new();
    Ok(Watch::new(shared, Subscription::new(|| Demand::watch(M::__spec()), subscriber)?))
}

/// A running monitor. Clones share it, and it stops when the last is dropped.
#[must_use = "monitoring stops when the handle is dropped; keep it with `let _watch = …`"]
pub struct Watch<M> {
    shared: Arc<Published<M>>,
    host: Arc<dyn Host>,
}

impl<M: Monitor> Watch<M> {
    /// A handle for the monitor that `host` runs, and that publishes to `shared`.
    #[doc(hidden)]
    pub fn new(shared: Arc<Published<M>>, host: impl Host + 'static) -> Self {
        Watch { shared, host: Arc::new(host) }
    }

    /// The verdicts on every event emitted before this call, on any thread. It waits for the
    /// monitor thread to catch up.
    ///
    /// If the monitor has stopped, the verdicts keep only what is still certain, and
    /// [`failure`](Self::failure) says why. After [`finish`](super::finish()), which is no failure,
    /// they stay as they were then.
    #[must_use]
    pub fn read(&self) -> M {
        // `latest` looks for any lasting failure itself.
        let _ = self.host.ask(Action::Publish);
        self.latest()
    }

    /// The last published verdicts, without waiting. They are about 20 ms old at most while events
    /// come, and up to 50 ms while only time passes. With hundreds of groups or keys they are older,
    /// since publishing them gets only a small share of the thread's time.
    #[must_use]
    pub fn latest(&self) -> M {
        self.snapshot().0
    }

    /// A copy of the last published verdicts, widened if the monitor has stopped, and their counts.
    fn snapshot(&self) -> (M, Stats) {
        let stopped = self.failure().is_some();
        self.shared.latest.with(|Snapshot { verdicts, stats, .. }| {
            (
                if stopped { verdicts.__map(&mut Stop) } else { verdicts.__map(&mut Duplicate) },
                *stats,
            )
        })
    }

    /// The queue of this watch's alerts. Each goes to one receiver. While 1,024 are waiting, new
    /// ones are dropped and counted in [`Stats::alerts_shed`]. It closes when the monitor stops.
    #[must_use]
    pub fn alerts(&self) -> Receiver<Alert> {
        self.shared.alerts.receiver.clone()
    }

    /// The next of those alerts, or `None` once the monitor has stopped and none is left. It works
    /// on any executor, and dropping the future loses no alert.
    pub async fn next_alert(&self) -> Option<Alert> {
        match self.host.check() {
            Ok(()) => self.shared.alerts.next().await,
            Err(_) => self.shared.alerts.receiver.try_recv().ok(),
        }
    }

    /// The `most` requests that have waited longest, longest first. One whose answer may have been
    /// lost is left out, and so is one that found the table full. It waits as [`read`](Self::read) does.
    #[must_use]
    pub fn in_flight(&self, most: usize) -> Vec<InFlight> {
        let (sender, receiver) = crossbeam_channel::bounded(1);
        let _ = self.host.ask(Action::InFlight(most, sender));
        receiver.try_recv().unwrap_or_default()
    }

    /// Forgets every event emitted before this call. Requests in flight are forgotten too, so
    /// their answers count as unmatched. It evaluates the thresholds anew.
    pub fn reset(&self) {
        if self.host.check().is_ok() {
            self.shared.evaluate_thresholds();
            let _ = self.host.ask(Action::Restart);
        }
    }

    /// The counts since the start or the last reset. It waits as [`read`](Self::read) does.
    #[must_use]
    pub fn stats(&self) -> Stats {
        let backlog = self.host.backlog();
        let _ = self.host.ask(Action::Publish);
        let mut stats = self.latest_stats();
        stats.backlog = backlog;
        stats
    }

    /// The counts of the last published snapshot, without waiting.
    #[doc(hidden)]
    pub fn latest_stats(&self) -> Stats {
        self.shared.latest.with(|snapshot| snapshot.stats)
    }

    /// What [`read`](Self::read) gives as rows, and the counts of the same snapshot.
    #[doc(hidden)]
    pub fn read_rows(&self) -> (Vec<RawRow>, Stats) {
        let _ = self.host.ask(Action::Publish);
        let (verdicts, stats) = self.snapshot();
        (rows(&verdicts), stats)
    }

    /// Whether [`finish`](super::finish()) ends the monitor. It does not end a collector's.
    #[doc(hidden)]
    pub fn ends_at_finish(&self) -> bool {
        self.host.ends_at_finish()
    }

    /// The processes that a collector was not hearing from at the last snapshot.
    #[doc(hidden)]
    pub fn latest_absent(&self) -> Vec<String> {
        self.shared.latest.with(|snapshot| snapshot.absent.clone())
    }

    /// A row for each field, even where there are no groups yet.
    #[doc(hidden)]
    pub fn template(&self) -> Vec<RawRow> {
        engine::template::<M>(self.shared.thresholds())
    }

    /// The last few alerts, taken or not, oldest first, each with when it was raised.
    #[cfg(feature = "recent-alerts")]
    #[doc(hidden)]
    pub fn latest_alerts(&self) -> Vec<(std::time::Instant, Alert)> {
        self.shared.alerts.recent.all()
    }

    /// Why the monitor has stopped, if it has: it panicked, this process is a fork, or a collector has
    /// lost one of its hosts.
    #[must_use]
    pub fn failure(&self) -> Option<Error> {
        let panic = self.shared.failure.get().cloned().map(Error::Panicked);
        panic.or_else(|| self.host.check().err())
    }
}

impl<M> Clone for Watch<M> {
    fn clone(&self) -> Self {
        Watch { shared: self.shared.clone(), host: self.host.clone() }
    }
}

impl<M: Monitor> fmt::Debug for Watch<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch").field("monitor", &M::__spec().name).finish_non_exhaustive()
    }
}
