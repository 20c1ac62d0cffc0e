//! Connects a collector's hosts to each other, and makes the channels of their workers.
//!
//! Timely can do that by itself, but it would wait for a missing host for ever, take any caller for
//! a host, and panic when a connection fails. So the `handshake` makes the connections, with a
//! deadline and a token, and Timely is given each wrapped in a `connection` that hides failures
//! from it.

mod connection;
mod handshake;

use std::any::Any;
use std::net::TcpListener;

use connection::HostConnection;
pub(super) use connection::MeshHealth;
use qmon_runtime::error::Error;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{Allocator, Hooks};

use super::settings::CollectorSettings;
use super::shard::ShardedMonitor;

/// Makes the allocator of one worker's channels. An allocator cannot move between threads, so the
/// worker calls this on its own.
pub(super) type AllocatorFactory = Box<dyn FnOnce() -> Allocator + Send>;

/// This host's connections to the others. Dropping it waits for them to close.
pub(super) struct Mesh {
    pub(super) health: MeshHealth,
    /// Timely's guard of the threads that send and receive, or `None` if this is the only host.
    _network_threads: Option<Box<dyn Any>>,
}

/// Connects to all other hosts, if there are any, and returns an allocator for each of this host's
/// workers.
pub(super) fn connect(
    settings: &CollectorSettings,
    monitor: &dyn ShardedMonitor,
) -> Result<(Mesh, Vec<AllocatorFactory>), Error> {
    let health = MeshHealth::default();
    let hooks = Hooks::default();
    let workers = settings.workers_per_host();
    let local_builders =
        ProcessBuilder::new_typed_vector(workers, hooks.refill.clone(), hooks.spill.clone());
    if settings.hosts.len() < 2 {
        let allocators = local_builders
            .into_iter()
            .map(|builder| Box::new(|| Allocator::Process(builder.build())) as AllocatorFactory);
        return Ok((Mesh { health, _network_threads: None }, allocators.collect()));
    }

    let listener =
        TcpListener::bind(&settings.hosts[settings.host_index]).map_err(Error::listen)?;
    listener.set_nonblocking(true).map_err(Error::listen)?;
    settings.check_listen_address(listener.local_addr().map_err(Error::listen)?)?;
    let streams = handshake::connect_hosts(settings, monitor, &listener)?;

    let mut connections = Vec::new();
    for (stream, address) in streams.into_iter().zip(&settings.hosts) {
        let connection = stream.map(|stream| HostConnection::new(stream, address, &health));
        connections.push(connection.transpose().map_err(Error::listen)?);
    }
    let (builders, threads) = initialize_networking_from_sockets(
        local_builders,
        connections,
        settings.host_index,
        workers,
        hooks,
    )
    .map_err(Error::Spawn)?;
    let allocators = builders
        .into_iter()
        .map(|builder| Box::new(|| Allocator::Tcp(builder.build())) as AllocatorFactory);
    Ok((Mesh { health, _network_threads: Some(Box::new(threads)) }, allocators.collect()))
}
