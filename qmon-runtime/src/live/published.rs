//! What a watch's two sides share.

use std::any::Any;
use std::panic::RefUnwindSafe;
use std::sync::{Arc, Mutex, OnceLock};

use qmon_core::alert::queue::MOST_ALERTS;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::Engine;
use qmon_core::monitor::run::{Stats, Thresholds};

use super::alerts::{self, Inbox, Outbox};
use super::command::Action;
use super::latest::Latest;
use super::runtime::Subscription;
use crate::error::Error;
use crate::locked::Locked;

/// What runs a watch's monitor. It stops when this is dropped.
pub trait Host: Send + Sync + RefUnwindSafe {
    /// Whether it is still there.
    fn check(&self) -> Result<(), Error>;
    /// Has it catch up and act, and waits for that.
    fn ask(&self, action: Action) -> Result<(), Error>;
    /// The events that wait for it.
    fn backlog(&self) -> u64;
    /// Whether [`finish`](super::finish) ends it.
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
        crate::channel::process::CHANNEL.backlog()
    }

    fn ends_at_finish(&self) -> bool {
        true
    }
}

pub struct Snapshot<M> {
    pub verdicts: M,
    pub stats: Stats,
    /// The processes that a collector is not hearing from.
    pub absent: Vec<String>,
}

impl<M> Snapshot<M> {
    pub fn new(verdicts: M, stats: Stats) -> Self {
        Snapshot { verdicts, stats, absent: Vec::new() }
    }
}

pub struct Published<M> {
    pub latest: Latest<Snapshot<M>>,
    /// The message of the monitor's panic.
    pub(super) failure: OnceLock<String>,
    pub(super) alerts: Inbox,
    /// The [`Thresholds`] of the next restart. They are evaluated on the thread that asks for it.
    /// Their type is erased, since a `Watch<M>` does not ask that `M` be a monitor.
    thresholds: Mutex<Box<dyn Any + Send>>,
}

impl<M: Monitor> Published<M> {
    /// With the end of the alerts' queue that the monitor has.
    pub fn new(thresholds: Thresholds<M>, first: impl Fn() -> Snapshot<M>) -> (Arc<Self>, Outbox) {
        let (outbox, alerts) = alerts::queue(if M::__SPEC.alarmed { MOST_ALERTS } else { 0 });
        let (failure, thresholds) = (OnceLock::new(), Mutex::new(Box::new(thresholds) as _));
        (Arc::new(Published { latest: Latest::new(first), failure, alerts, thresholds }), outbox)
    }

    pub(super) fn evaluate_thresholds(&self) {
        let thresholds = Box::new(M::__Engine::thresholds());
        *self.thresholds.locked() = thresholds;
    }

    pub fn thresholds(&self) -> Thresholds<M> {
        let thresholds = self.thresholds.locked();
        thresholds.downcast_ref().copied().unwrap_or_else(M::__Engine::thresholds)
    }
}
