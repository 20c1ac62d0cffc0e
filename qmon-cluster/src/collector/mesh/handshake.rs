//! Makes one connection between every two hosts, and checks that they belong together.
//!
//! Each host calls the hosts before it in the list, and then accepts the calls of those after it. A
//! caller sends a [`Greeting`], and is answered with a [`Refusal`].

use std::fmt::Display;
use std::io::{self, BufReader};
use std::net::{TcpListener, TcpStream};
use std::time::{Duration, Instant};

use qmon_runtime::error::Error;
use serde::{Deserialize, Serialize};

use crate::collector::settings::CollectorSettings;
use crate::collector::shard::ShardedMonitor;
use crate::protocol;

/// The hosts have this long to find each other.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(60);
const RETRY_INTERVAL: Duration = Duration::from_millis(20);

/// The line that a host sends to each host before it.
#[derive(Serialize, Deserialize)]
struct Greeting {
    token: Option<String>,
    /// The caller's place among the hosts.
    index: usize,
    /// The caller's [`terms`].
    terms: String,
}

/// The answer to a [`Greeting`]: why the caller is refused, or `None` if it is accepted.
type Refusal = Option<String>;

/// A connection to each host, by its index. The entry of this host itself is `None`.
type HostStreams = Vec<Option<BufReader<TcpStream>>>;

/// Describes all that the hosts must agree on, in words that an error message can show.
fn terms(settings: &CollectorSettings, monitor: &dyn ShardedMonitor) -> String {
    let rows = monitor.template();
    let fields: Vec<_> = rows.iter().map(|row| (row.field, row.guarantee, row.threshold)).collect();
    let fingerprint = qmon_core::event::key::hashed(&format!(
        "{:?} {fields:?}{}",
        monitor.spec(),
        settings.declaration
    ));
    format!(
        "qmon {}, {} hosts of {} workers, and the monitor `{}` {fingerprint}",
        env!("CARGO_PKG_VERSION"),
        settings.hosts.len(),
        settings.workers_per_host(),
        monitor.spec().name
    )
}

/// Connects to every other host. `listener` is at this host's own address, and must not block.
pub(super) fn connect_hosts(
    settings: &CollectorSettings,
    monitor: &dyn ShardedMonitor,
    listener: &TcpListener,
) -> Result<HostStreams, Error> {
    let deadline = Instant::now() + CONNECT_TIMEOUT;
    let handshake = Handshake { settings, terms: terms(settings, monitor), deadline };
    let mut streams = HostStreams::new();
    for host in 0..settings.host_index {
        streams.push(Some(handshake.call(host)?));
    }
    streams.resize_with(settings.hosts.len(), || None);
    handshake.accept_later_hosts(listener, &mut streams)?;
    Ok(streams)
}

/// This host's side of the handshakes with all others.
struct Handshake<'a> {
    settings: &'a CollectorSettings,
    terms: String,
    deadline: Instant,
}

impl Handshake<'_> {
    /// Pauses before another attempt. After the deadline it fails instead, and says that `host` is
    /// missing for this `cause`.
    fn pause(&self, host: usize, cause: impl Display) -> Result<(), Error> {
        std::thread::sleep(RETRY_INTERVAL);
        if Instant::now() < self.deadline {
            return Ok(());
        }
        let address = &self.settings.hosts[host];
        Err(Error::cluster(format!("the host {address} is not there: {cause}")))
    }

    /// Connects to a host before this one. It tries again until it has an answer.
    fn call(&self, host: usize) -> Result<BufReader<TcpStream>, Error> {
        let address = &self.settings.hosts[host];
        let greeting = Greeting {
            token: self.settings.token.clone(),
            index: self.settings.host_index,
            terms: self.terms.clone(),
        };
        let attempt = || -> io::Result<(Refusal, _)> {
            let mut stream = BufReader::new(protocol::connect(address)?);
            protocol::write_json(stream.get_ref(), &greeting)?;
            Ok((protocol::read_json(&mut stream)?, stream))
        };
        loop {
            match attempt() {
                Ok((None, stream)) => return Ok(stream),
                Ok((Some(cause), _)) => {
                    return Err(Error::cluster(format!("the host {address} refuses: {cause}")));
                }
                Err(error) => self.pause(host, error)?,
            }
        }
    }

    /// Accepts calls until `streams` has every host after this one. A caller that is refused does
    /// not end the wait, since it may be a stranger.
    fn accept_later_hosts(
        &self,
        listener: &TcpListener,
        streams: &mut HostStreams,
    ) -> Result<(), Error> {
        let first_later = self.settings.host_index + 1;
        let mut cause = String::from("it has not called");
        while let Some(missing) = (first_later..streams.len()).find(|&host| streams[host].is_none())
        {
            self.pause(missing, &cause)?;
            let Ok((stream, _)) = listener.accept() else { continue };
            if stream.set_nonblocking(false).is_err() {
                continue;
            }
            let mut stream = BufReader::new(stream);
            let Ok(greeting) = protocol::read_json::<Greeting>(&mut stream) else { continue };
            let refusal = self.refusal(&greeting, streams);
            let is_answered = protocol::write_json(stream.get_ref(), &refusal).is_ok();
            if let Some(refusal) = refusal {
                cause = format!("a caller was refused, since {refusal}");
            } else if is_answered {
                streams[greeting.index] = Some(stream);
            }
        }
        Ok(())
    }

    /// Decides on a caller, given the `streams` of the hosts that have been accepted.
    fn refusal(
        &self,
        Greeting { token, index, terms }: &Greeting,
        streams: &HostStreams,
    ) -> Refusal {
        let is_awaited =
            *index > self.settings.host_index && streams.get(*index).is_some_and(Option::is_none);
        if !self.settings.accepts_token(token.as_deref()) {
            Some("the token is wrong".into())
        } else if *terms != self.terms {
            Some(format!("one has {}, and the other {terms}", self.terms))
        } else if !is_awaited {
            Some(format!("the index {index} is taken"))
        } else {
            None
        }
    }
}
