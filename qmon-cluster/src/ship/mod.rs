//! Shipping a program's events to a collector.
//!
//! It is a recording whose writer is a `link`. That keeps each line in the `outbox` until the
//! collector has it, and the recorder makes a gap of what finds no room meanwhile.

mod link;
mod outbox;

use std::fmt;
use std::sync::{Arc, Mutex};

use crossbeam_channel::Receiver;
use link::{Link, Status};
use qmon_replay::recorder::Recorded;
use qmon_replay::recorder::subscriber::{Pace, Recorder};
use qmon_runtime::error::Error;
use qmon_runtime::live::{Action, Subscription, await_at_finish};
use qmon_runtime::locked::Locked;
use qmon_runtime::site::demand::Demand;

use super::protocol::LONGEST_NAME;

/// A collector waits for the slowest heartbeat.
const PACE: Pace = Pace { flush: 50_000_000, heartbeat: 40_000_000 };

/// The settings for sending every site's events to a collector, over TCP.
///
/// It needs the feature `ship`.
#[derive(Clone)]
#[must_use = "nothing is shipped until `start`"]
pub struct Shipper {
    address: String,
    name: String,
    token: Option<String>,
}

impl Shipper {
    /// For the collector at `address`, a host and a port. No two running processes should have the
    /// same `name`: a new one is taken for the restart of one that is absent.
    pub fn new(address: impl ToString, name: impl Into<String>) -> Shipper {
        Shipper { address: address.to_string(), name: name.into(), token: None }
    }

    /// The collector's token. It is sent as it is, like the events.
    pub fn token(mut self, token: impl Into<String>) -> Shipper {
        self.token = Some(token.into());
        self
    }

    /// Starts shipping. It does not wait for the collector, which need not be running yet.
    ///
    /// # Errors
    ///
    /// If the address has no port, the name has over 200 bytes, or a thread cannot be started.
    pub fn start(self) -> Result<Shipping, Error> {
        qmon_runtime::check::check_program()?;
        if self.address.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_err()) {
            let address = self.address;
            return Err(Error::cluster(format!(
                "{address:?} is no address; write a host and a port, as in `collector:7411`"
            )));
        }
        if self.name.len() > LONGEST_NAME {
            return Err(Error::cluster(format!(
                "a shipper's name has at most {LONGEST_NAME} bytes"
            )));
        }
        let (status, (mut recorder, batches)) = (Arc::new(Mutex::default()), Recorder::new(PACE));
        let ended = link::start(Link::new(self, batches, status.clone()), recorder.ending())?;
        let subscription = Subscription::new(Demand::everything, recorder)?;
        await_at_finish(ended.for_finish);
        Ok(Shipping { running: Some((subscription, ended.for_handle)), status })
    }
}

impl fmt::Debug for Shipper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shipper")
            .field("address", &self.address)
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

/// Shipping in progress. Dropping it finishes it, but cannot report an error.
#[derive(Debug)]
#[must_use = "shipping stops when the handle is dropped; keep it with `let _shipping = …`"]
pub struct Shipping {
    running: Option<(Subscription, Receiver<()>)>,
    status: Arc<Mutex<Status>>,
}

impl Shipping {
    /// Why the last connection has failed or was refused, until there is another. It goes on trying.
    #[must_use]
    pub fn failure(&self) -> Option<Error> {
        self.status.locked().failure.clone().map(Error::cluster)
    }

    /// Sends every event emitted before this call, and tells the collector that the process has
    /// ended. It waits two seconds at most.
    ///
    /// # Errors
    ///
    /// If the collector does not have it all by then.
    pub fn finish(mut self) -> Result<Recorded, Error> {
        self.stop()
    }

    fn stop(&mut self) -> Result<Recorded, Error> {
        if let Some((subscription, ended)) = self.running.take() {
            subscription.ask(Action::Unsubscribe)?;
            let _ = ended.recv();
        }
        self.status.locked().outcome()
    }
}

impl Drop for Shipping {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}
