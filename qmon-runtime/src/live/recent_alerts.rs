//! Copies of a watch's last few alerts, for the live page.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::Instant;

use qmon_core::alert::Alert;

use crate::locked::Locked;

const CAPACITY: usize = 10;

/// The last [`CAPACITY`] alerts, each with when it was raised. Unlike the queue, this keeps them
/// whether or not the program has taken them.
#[derive(Default)]
pub(super) struct RecentAlerts(Mutex<VecDeque<(Instant, Alert)>>);

impl RecentAlerts {
    pub(super) fn add(&self, alert: &Alert) {
        let mut alerts = self.0.locked();
        if alerts.len() == CAPACITY {
            alerts.pop_front();
        }
        alerts.push_back((Instant::now(), alert.clone()));
    }

    /// The alerts, oldest first.
    pub(super) fn all(&self) -> Vec<(Instant, Alert)> {
        self.0.locked().clone().into()
    }
}
