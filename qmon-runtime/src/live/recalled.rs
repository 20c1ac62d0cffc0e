//! Copies of a watch's last few alerts, for the live page.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::Instant;

use qmon_core::alert::Alert;

use crate::locked::Locked;

const MOST: usize = 10;

#[derive(Default)]
pub(super) struct Recalled(Mutex<VecDeque<(Instant, Alert)>>);

impl Recalled {
    pub(super) fn add(&self, alert: &Alert) {
        let mut alerts = self.0.locked();
        if alerts.len() == MOST {
            alerts.pop_front();
        }
        alerts.push_back((Instant::now(), alert.clone()));
    }

    pub(super) fn all(&self) -> Vec<(Instant, Alert)> {
        self.0.locked().clone().into()
    }
}
