//! The shipper, which sends a program's events to a collector.
//!
//! Shipping is a recording whose lines go to a socket instead of a file. The recorder makes the
//! lines on the monitor thread. The `link` sends them from a thread of its own, and keeps each in
//! the `send_buffer` until the collector has acknowledged it. If that fills up, the recorder makes
//! a gap of the events that find no room, so the program never waits for the collector.

mod link;
mod send_buffer;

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

use super::protocol::MAX_NAME_BYTES;

/// How often the recorder hands its lines over, and says the time if it has no event, in
/// nanoseconds. They are short because a collector can merge only as far as its slowest process has
/// been heard.
const INTERVALS: Pace = Pace { flush: 50_000_000, heartbeat: 40_000_000 };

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
    /// Starts the settings for shipping to the collector at `address`, which is a host and a port.
    ///
    /// No two running processes should have the same `name`, because the collector takes a new
    /// process for the restart of an absent one with its name.
    pub fn new(address: impl ToString, name: impl Into<String>) -> Shipper {
        Shipper { address: address.to_string(), name: name.into(), token: None }
    }

    /// Sets the token that the collector requires. Like the events, it is sent unencrypted.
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
        let port = self.address.rsplit_once(':').and_then(|(_, port)| port.parse::<u16>().ok());
        if port.is_none() {
            let address = self.address;
            return Err(Error::cluster(format!(
                "{address:?} is no address; write a host and a port, as in `collector:7411`"
            )));
        }
        if self.name.len() > MAX_NAME_BYTES {
            return Err(Error::cluster(format!(
                "a shipper's name has at most {MAX_NAME_BYTES} bytes"
            )));
        }
        let status = Arc::new(Mutex::default());
        let (mut recorder, batches) = Recorder::new(INTERVALS);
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
    /// The recorder's subscription, and a channel that is closed when the link has ended. It is
    /// `None` once shipping has been stopped.
    running: Option<(Subscription, Receiver<()>)>,
    status: Arc<Mutex<Status>>,
}

impl Shipping {
    /// Says why the last connection failed or was refused, until another has been made. The shipper
    /// goes on trying meanwhile.
    #[must_use]
    pub fn failure(&self) -> Option<Error> {
        self.status.locked().failure.clone().map(Error::cluster)
    }

    /// Sends every event emitted before this call, and tells the collector that the process has
    /// ended. It waits two seconds at most.
    ///
    /// # Errors
    ///
    /// If the collector has not acknowledged every event by then.
    pub fn finish(mut self) -> Result<Recorded, Error> {
        self.stop()
    }

    /// Ends the recording and waits for the link. A second call only returns the outcome again.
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
