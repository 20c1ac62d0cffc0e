//! What the user has said about a collector.

use std::net::SocketAddr;
use std::time::Duration;

use qmon_core::event::spec::Sharing;
use qmon_core::monitor::Monitor;
use qmon_runtime::error::Error;

const MOST_WORKERS: usize = 256;

/// Each is as `Collector` has it.
#[derive(Clone, Default)]
pub(super) struct Settings {
    pub(super) skew: Duration,
    pub(super) token: Option<String>,
    pub(super) expected: Vec<String>,
    pub(super) patience: Duration,
    pub(super) give_up_after: Option<Duration>,
    pub(super) workers: Option<usize>,
    pub(super) hosts: Vec<String>,
    pub(super) index: usize,
}

impl Settings {
    pub(super) fn new(skew: Duration) -> Settings {
        Settings { skew, patience: Duration::from_secs(2), ..Settings::default() }
    }

    /// Refuses those that cannot work for the first host, which `leads`, or for another.
    pub(super) fn checked<M: Monitor>(self, leads: bool) -> Result<Settings, Error> {
        let (index, hosts) = (self.index, self.hosts.len());
        let fault = if self.workers.is_some_and(|workers| !(1..=MOST_WORKERS).contains(&workers)) {
            format!("`Collector::workers` takes from 1 to {MOST_WORKERS}")
        } else if self.token.as_deref() == Some("") {
            "`Collector::token` cannot be empty".into()
        } else if index >= hosts.max(1) {
            format!("`Collector::hosts` has {hosts} addresses, so none is at the index {index}")
        } else if leads && index > 0 {
            "only the first of `Collector::hosts` takes events; the others call `work`".into()
        } else if !leads && index == 0 {
            "`Collector::work` is for the `hosts` after the first, which calls `watch` or `replay`"
                .into()
        } else if M::__SPEC.is_split && M::__SPEC.sharing == Sharing::None {
            "a collector cannot have groups within groups".into()
        } else {
            return Ok(self);
        };
        Err(Error::cluster(fault))
    }

    /// In each process. Several hosts must agree on it, whatever their cores.
    pub(super) fn workers(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, |cores| cores.get().min(4));
        self.workers.unwrap_or_else(|| if self.hosts.len() > 1 { 4 } else { cores() })
    }

    /// Refuses to listen at `address` if anyone could then be heard.
    pub(super) fn guard(&self, address: SocketAddr) -> Result<(), Error> {
        match self.token.is_some() || address.ip().to_canonical().is_loopback() {
            true => Ok(()),
            false => Err(Error::cluster(format!(
                "{address} is not a loopback address, so it needs `Collector::token`"
            ))),
        }
    }

    /// Whether a token will do. How long that takes says nothing of where it differs.
    pub(super) fn admits(&self, token: Option<&str>) -> bool {
        let Some(own) = self.token.as_deref().map(str::as_bytes) else { return true };
        let other = token.unwrap_or_default().as_bytes();
        let differences =
            other.iter().zip(own.iter().cycle()).map(|(a, b)| std::hint::black_box(a ^ b));
        differences.fold(0, |all, one| all | one) == 0 && own.len() == other.len()
    }
}
