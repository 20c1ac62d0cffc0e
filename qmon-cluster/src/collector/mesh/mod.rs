//! Connecting a collector's processes. Timely would wait for ever, and would take anyone for a host.

mod wire;

use std::any::Any;
use std::io::{self, BufReader};
use std::net::{TcpListener, TcpStream};
use std::time::{Duration, Instant};

use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine;
use serde::{Deserialize, Serialize};
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{Allocator, Hooks};
pub(super) use wire::Health;
use wire::Wire;

use super::settings::Settings;
use crate::protocol;
use qmon_runtime::error::Error;

/// The hosts have so long to find each other.
const MUSTER: Duration = Duration::from_secs(60);
const RETRY: Duration = Duration::from_millis(20);

/// Makes a worker's channels, on its own thread.
pub(super) type Allocating = Box<dyn FnOnce() -> Allocator + Send>;

/// Dropping it waits for the connections to close.
pub(super) struct Mesh {
    pub(super) health: Health,
    _threads: Option<Box<dyn Any>>,
}

/// What a host says to each one before it.
#[derive(Serialize, Deserialize)]
struct Greeting {
    token: Option<String>,
    index: usize,
    /// All that the hosts must agree on.
    terms: String,
}

/// The answer: nothing, or why it is refused.
type Refusal = Option<String>;

fn terms<M: Monitor>(settings: &Settings) -> String {
    let rows = engine::template::<M>(engine::thresholds::<M>());
    let fields = Vec::from_iter(rows.iter().map(|row| (row.field, row.guarantee, row.threshold)));
    let monitor = qmon_core::event::key::hashed(&format!("{:?} {fields:?}", M::__SPEC));
    let (version, hosts, workers) =
        (env!("CARGO_PKG_VERSION"), settings.hosts.len(), settings.workers());
    format!(
        "qmon {version}, {hosts} hosts of {workers} workers, and the monitor `{}` {monitor}",
        M::__SPEC.name
    )
}

/// With an allocator for each worker of this process.
pub(super) fn connect<M: Monitor>(settings: &Settings) -> Result<(Mesh, Vec<Allocating>), Error> {
    let (health, hooks, workers) = (Health::default(), Hooks::default(), settings.workers());
    let local =
        ProcessBuilder::new_typed_vector(workers, hooks.refill.clone(), hooks.spill.clone());
    if settings.hosts.len() < 2 {
        return Ok((
            Mesh { health, _threads: None },
            local
                .into_iter()
                .map(|it| Box::new(|| Allocator::Process(it.build())) as Allocating)
                .collect(),
        ));
    }
    let own = &settings.hosts[settings.index];
    let listener = TcpListener::bind(own).map_err(Error::listen)?;
    settings
        .guard(listener.set_nonblocking(true).and(listener.local_addr()).map_err(Error::listen)?)?;
    let muster =
        Muster { settings, terms: terms::<M>(settings), deadline: Instant::now() + MUSTER };
    let mut streams = (0..settings.index)
        .map(|host| muster.call(host).map(Some))
        .collect::<Result<Vec<_>, _>>()?;
    streams.resize_with(settings.hosts.len(), || None);
    muster.answer(&listener, &mut streams)?;

    let wire = |(stream, host): (Option<_>, &String)| {
        stream.map(|it| Wire::new(it, host, &health)).transpose()
    };
    let wires = streams
        .into_iter()
        .zip(&settings.hosts)
        .map(wire)
        .collect::<io::Result<_>>()
        .map_err(Error::listen)?;
    let (allocators, threads) =
        initialize_networking_from_sockets(local, wires, settings.index, workers, hooks)
            .map_err(Error::Spawn)?;
    Ok((
        Mesh { health, _threads: Some(Box::new(threads)) },
        allocators
            .into_iter()
            .map(|it| Box::new(|| Allocator::Tcp(it.build())) as Allocating)
            .collect(),
    ))
}

struct Muster<'a> {
    settings: &'a Settings,
    terms: String,
    deadline: Instant,
}

impl Muster<'_> {
    fn wait(&self, host: usize, cause: impl std::fmt::Display) -> Result<(), Error> {
        std::thread::sleep(RETRY);
        match Instant::now() < self.deadline {
            true => Ok(()),
            false => Err(Error::cluster(format!(
                "the host {} is not there: {cause}",
                self.settings.hosts[host]
            ))),
        }
    }

    /// Connects to a host before this one.
    fn call(&self, host: usize) -> Result<BufReader<TcpStream>, Error> {
        let (Settings { token, index, .. }, address) = (self.settings, &self.settings.hosts[host]);
        let greeting = Greeting { token: token.clone(), index: *index, terms: self.terms.clone() };
        let attempt = || -> io::Result<(Refusal, _)> {
            let mut stream = BufReader::new(protocol::connect(address)?);
            protocol::say(stream.get_ref(), &greeting)?;
            Ok((protocol::hear(&mut stream)?, stream))
        };
        loop {
            match attempt() {
                Ok((None, stream)) => return Ok(stream),
                Ok((Some(cause), _)) => {
                    return Err(Error::cluster(format!("the host {address} refuses: {cause}")));
                }
                Err(error) => self.wait(host, error)?,
            }
        }
    }

    /// Waits for every host after this one.
    fn answer(
        &self,
        listener: &TcpListener,
        streams: &mut [Option<BufReader<TcpStream>>],
    ) -> Result<(), Error> {
        let (after, mut cause) = (self.settings.index + 1, String::from("it has not called"));
        while let Some(missing) = (after..streams.len()).find(|&host| streams[host].is_none()) {
            self.wait(missing, &cause)?;
            let Ok(mut stream) = listener
                .accept()
                .and_then(|(it, _)| it.set_nonblocking(false).map(|()| BufReader::new(it)))
            else {
                continue;
            };
            let Ok(Greeting { token, index, terms }) = protocol::hear(&mut stream) else {
                continue;
            };
            let refusal: Refusal = if !self.settings.admits(token.as_deref()) {
                Some("the token is wrong".into())
            } else if terms != self.terms {
                Some(format!("one has {}, and the other {terms}", self.terms))
            } else {
                let is_free = index >= after && streams.get(index).is_some_and(Option::is_none);
                (!is_free).then(|| format!("the index {index} is taken"))
            };
            let said = protocol::say(stream.get_ref(), &refusal);
            match refusal {
                None if said.is_ok() => streams[index] = Some(stream),
                None => {}
                Some(refusal) => cause = format!("a caller was refused, since {refusal}"),
            }
        }
        Ok(())
    }
}
