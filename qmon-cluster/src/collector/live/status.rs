//! What a live collector's threads tell the program besides the snapshots and the alerts.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};

use qmon_runtime::error::Error;
use qmon_runtime::locked::Locked;

/// This many of the latest faults are kept.
const MAX_FAULTS: usize = 16;

/// The state that the coordinator, the connections' threads and the program's handle share.
#[derive(Default)]
pub(super) struct CollectorStatus {
    failure: OnceLock<StopCause>,
    /// The things that were amiss and did not stop the collector, oldest first and each once.
    faults: Mutex<VecDeque<String>>,
    /// The number of records that were waiting to be merged at the last round.
    backlog: AtomicU64,
}

/// Why the coordinator has stopped. An `Error` cannot be cloned, so each caller gets one made of
/// this.
enum StopCause {
    Panicked(String),
    Other(String),
}

impl CollectorStatus {
    /// Notes that the coordinator has stopped with this `error`.
    pub(super) fn fail(&self, error: Error) {
        let _ = self.failure.set(match error {
            Error::Panicked(message) => StopCause::Panicked(message),
            error => StopCause::Other(error.to_string()),
        });
    }

    /// Fails if the coordinator has stopped with an error.
    pub(super) fn check(&self) -> Result<(), Error> {
        match self.failure.get() {
            Some(StopCause::Panicked(message)) => Err(Error::Panicked(message.clone())),
            Some(StopCause::Other(cause)) => Err(Error::cluster(cause.clone())),
            None => Ok(()),
        }
    }

    /// Keeps `fault` as the newest. If it is known already it only moves, so a fault that repeats
    /// does not push the others out.
    pub(super) fn note_fault(&self, fault: String) {
        let mut faults = self.faults.locked();
        faults.retain(|known| *known != fault);
        if faults.len() == MAX_FAULTS {
            faults.pop_front();
        }
        faults.push_back(fault);
    }

    pub(super) fn faults(&self) -> Vec<String> {
        self.faults.locked().clone().into()
    }

    pub(super) fn set_backlog(&self, records: u64) {
        self.backlog.store(records, Ordering::Relaxed);
    }

    pub(super) fn backlog(&self) -> u64 {
        self.backlog.load(Ordering::Relaxed)
    }
}
