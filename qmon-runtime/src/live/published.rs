//! What a [`Watch`](super::Watch) shares with whatever runs its monitor.

use std::any::Any;
use std::panic::RefUnwindSafe;
use std::sync::{Arc, Mutex, OnceLock};

use qmon_core::alert::queue::MAX_QUEUED_ALERTS;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::{self, Thresholds};
use qmon_core::monitor::run::Stats;

use super::alerts::{self, AlertReceiver, Outbox};
use super::command::Action;
use super::double_buffer::DoubleBuffer;
use super::runtime::Subscription;
use crate::error::Error;
use crate::locked::Locked;

/// What runs a watch's monitor: the monitor thread, or a collector. The monitor stops when this is
/// dropped.
pub trait Host: Send + Sync + RefUnwindSafe {
    /// Fails, with the reason, if the monitor can no longer run.
    fn check(&self) -> Result<(), Error>;
    /// Has the monitor catch up with the events so far and carry out `action`, and waits for that.
    fn ask(&self, action: Action) -> Result<(), Error>;
    /// Roughly how many events are waiting for the monitor.
    fn backlog(&self) -> u64;
    /// Whether [`finish`](super::finish()) ends the monitor.
    fn ends_at_finish(&self) -> bool {
        false
    }
}

impl Host for Subscription {
    fn check(&self) -> Result<(), Error> {
        self.check()
    }

    fn ask(&self, action: Action) -> Result<(), Error> {
        self.ask(action)
    }

    fn backlog(&self) -> u64 {
        crate::channel::global::CHANNEL.backlog()
    }

    fn ends_at_finish(&self) -> bool {
        true
    }
}

/// A monitor's state at one moment.
pub struct Snapshot<M> {
    /// The monitor's struct of verdicts.
    pub verdicts: M,
    /// The counts that go with the verdicts.
    pub stats: Stats,
    /// The processes that a collector is not hearing from.
    pub absent: Vec<String>,
}

impl<M> Snapshot<M> {
    /// A snapshot with no absent process.
    pub fn new(verdicts: M, stats: Stats) -> Self {
        Snapshot { verdicts, stats, absent: Vec::new() }
    }
}

/// The state that a monitor publishes and its handles read.
pub struct Published<M> {
    /// The latest snapshot.
    pub latest: DoubleBuffer<Snapshot<M>>,
    /// The message of the monitor's panic, once it has panicked.
    pub(super) failure: OnceLock<String>,
    pub(super) alerts: AlertReceiver,
    /// The [`Thresholds`] of the next restart. They are evaluated on the thread that asks for it.
    /// Their type is erased, since a `Watch<M>` does not ask that `M` be a monitor.
    thresholds: Mutex<Box<dyn Any + Send>>,
}

impl<M: Monitor> Published<M> {
    /// Makes the shared state, and returns it with the sending end of its queue of alerts. `first`
    /// makes the initial snapshot.
    pub fn new(thresholds: Thresholds<M>, first: impl Fn() -> Snapshot<M>) -> (Arc<Self>, Outbox) {
        let (outbox, alerts) =
            alerts::queue(if M::__spec().alarmed { MAX_QUEUED_ALERTS } else { 0 });
        let published = Published {
            latest: DoubleBuffer::new(first),
            failure: OnceLock::new(),
            alerts,
            thresholds: Mutex::new(Box::new(thresholds)),
        };
        (Arc::new(published), outbox)
    }

    /// Evaluates the thresholds' expressions anew, on the calling thread, for the next restart.
    pub(super) fn evaluate_thresholds(&self) {
        let thresholds = Box::new(engine::thresholds::<M>());
        *self.thresholds.locked() = thresholds;
    }

    /// The thresholds with which the monitor is to start or restart.
    pub fn thresholds(&self) -> Thresholds<M> {
        let thresholds = self.thresholds.locked();
        thresholds.downcast_ref().copied().unwrap_or_else(engine::thresholds::<M>)
    }
}
