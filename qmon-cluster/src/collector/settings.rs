//! A collector's settings, and the checks that go by them.

use std::net::SocketAddr;
use std::time::Duration;

use qmon_core::event::spec::{Sharding, Spec};
use qmon_runtime::error::Error;

const MAX_WORKERS: usize = 256;
/// The default number of workers in each host. A single host has fewer if it has fewer cores.
const DEFAULT_WORKERS: usize = 4;

/// What the user has told a `Collector`. Its methods of the same names explain the fields.
#[derive(Clone, Default)]
pub(super) struct CollectorSettings {
    pub(super) skew: Duration,
    pub(super) token: Option<String>,
    /// The names that were given to `expect`.
    pub(super) expected: Vec<String>,
    pub(super) patience: Duration,
    pub(super) give_up_after: Option<Duration>,
    pub(super) workers: Option<usize>,
    /// The addresses of all hosts. It is empty if this process is the only one.
    pub(super) hosts: Vec<String>,
    /// The place of this process among the `hosts`.
    pub(super) host_index: usize,
    /// The text of a monitor that was built at run time. It is empty for a derived one.
    pub(super) declaration: String,
}

/// What the user has asked this host to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HostRole {
    /// The host takes the events and has the coordinator, as `watch` and `replay` ask.
    Coordinating,
    /// The host only lends its workers, as `work` asks.
    Working,
}

impl CollectorSettings {
    pub(super) fn new(skew: Duration) -> CollectorSettings {
        CollectorSettings { skew, patience: Duration::from_secs(2), ..CollectorSettings::default() }
    }

    /// Returns the settings if a host in this `role` can run the monitor of `spec` with them.
    pub(super) fn checked(self, spec: &Spec, role: HostRole) -> Result<CollectorSettings, Error> {
        let index = self.host_index;
        let hosts = self.hosts.len();
        let fault = if self.workers.is_some_and(|workers| !(1..=MAX_WORKERS).contains(&workers)) {
            format!("`Collector::workers` takes from 1 to {MAX_WORKERS}")
        } else if self.token.as_deref() == Some("") {
            "`Collector::token` cannot be empty".into()
        } else if index >= hosts.max(1) {
            format!("`Collector::hosts` has {hosts} addresses, so none is at the index {index}")
        } else if role == HostRole::Coordinating && index > 0 {
            "only the first of `Collector::hosts` takes events; the others call `work`".into()
        } else if role == HostRole::Working && index == 0 {
            "`Collector::work` is for the `hosts` after the first, which calls `watch` or `replay`"
                .into()
        } else if spec.is_split && spec.sharding == Sharding::None {
            "a collector cannot have groups within groups".into()
        } else {
            return Ok(self);
        };
        Err(Error::cluster(fault))
    }

    /// The number of workers in each host. Several hosts must agree on it, so their default does
    /// not depend on their cores.
    pub(super) fn workers_per_host(&self) -> usize {
        match self.workers {
            Some(workers) => workers,
            None if self.hosts.len() > 1 => DEFAULT_WORKERS,
            None => std::thread::available_parallelism()
                .map_or(1, |cores| cores.get().min(DEFAULT_WORKERS)),
        }
    }

    /// Refuses to listen at an `address` that other machines can reach, unless there is a token.
    pub(super) fn check_listen_address(&self, address: SocketAddr) -> Result<(), Error> {
        if self.token.is_some() || address.ip().to_canonical().is_loopback() {
            return Ok(());
        }
        Err(Error::cluster(format!(
            "{address} is not a loopback address, so it needs `Collector::token`"
        )))
    }

    /// Whether a peer that presents this `token` may connect. The time that the comparison takes
    /// does not depend on where the tokens differ.
    pub(super) fn accepts_token(&self, token: Option<&str>) -> bool {
        let Some(required) = self.token.as_deref().map(str::as_bytes) else { return true };
        let presented = token.unwrap_or_default().as_bytes();
        let mut differing_bits = 0;
        for (left, right) in presented.iter().zip(required.iter().cycle()) {
            differing_bits |= std::hint::black_box(left ^ right);
        }
        differing_bits == 0 && required.len() == presented.len()
    }
}
