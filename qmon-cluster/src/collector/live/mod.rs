//! The coordinator's loop over shippers, and the program's handle on it.
//!
//! The [`listener`] accepts connections and passes on their whole lines. The [`fleet`] follows each
//! [`process`], and merges their records. The [`coordinator`] is the thread that calls those two,
//! sends the rounds, and has the [`publisher`] make snapshots of their reports. Faults reach the
//! program through [`status`].
//!
//! # The frontier
//!
//! A record can be merged only when no earlier one can still come. Each shipper sends its time at
//! least every 40 ms, and the *frontier* is the earliest time up to which a present process has
//! been heard. The fleet merges up to the frontier and no further. The frontier also stays a little
//! behind the collector's own clock, so that a process which has just started has the time to
//! connect. It has nothing to do with Timely's frontiers, which count rounds.
//!
//! # Absence
//!
//! A process that holds the frontier back for longer than the patience becomes *absent*. An
//! expected process is absent until it is first heard. The frontier then moves on without the
//! process, and before each record the fleet reports a gap that holds any number of the events in
//! the process's [`sites`]. Those gaps are *provisional*: they widen the bounds, but count nothing
//! as lost yet. A request that the process may have answered is now in doubt, and raises no alert.
//!
//! An absence ends in one of two ways:
//!
//! - **The process comes back.** Its records from before the time that is already merged are
//!   *late*. A run cannot go back, so they are not given as events. They are counted exactly, in
//!   one more gap. A lifetime count is then bounded again, and other bounds stay wide until a
//!   window forgets the gaps. The process is present again once it has caught up.
//! - **The process is written off**, because another has started under its name or because
//!   `give_up_after` has passed. Whatever it may have emitted is reported as lost for good.
//!
//! # Ending the doubts
//!
//! After a gap, a run cannot tell which of its requests have been answered, so a single absence
//! would silence their alerts for good. But the collector hears the late events, although the run
//! does not. The [`ledger`] pairs every request and answer that is heard, in time or late. It tells
//! the run of each request that a late answer has ended. Once every process has been heard past the
//! last gap, it also tells the run of each request that surely still waits, which is then timed and
//! alerts again. The ledger leaves a request in doubt if its answer may have been lost for good, or
//! if its key was used twice.
//!
//! The fleet sends `Settled` once no process is absent, no late request is still open, and no loss
//! awaits `give_up_after`. That says that no unknown request is left, and it can come before the
//! known ones are resolved.

mod coordinator;
mod fleet;
mod ledger;
mod listener;
mod process;
mod publisher;
mod sites;
mod status;

use std::fmt;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::ops::Deref;
use std::sync::Arc;
use std::thread::Thread;
use std::time::Duration;

use coordinator::{Coordinator, HandleRequest};
use crossbeam_channel::{Receiver, Sender};
use publisher::{SnapshotPublisher, TypedPublisher};
use qmon_core::monitor::Monitor;
use qmon_runtime::error::Error;
use qmon_runtime::live::{Action, Host, Outbox, Watch};
use status::CollectorStatus;

use super::settings::CollectorSettings;
use super::shard::ShardedMonitor;
use super::typed;

/// How long [`Collecting::stop`] waits for the workers at most.
const STOP_TIMEOUT: Duration = Duration::from_secs(5);

/// What a `Watch` on a collector uses to reach the coordinator. Dropping it stops the collector.
struct CoordinatorHandle {
    requests: Sender<HandleRequest>,
    thread: Thread,
    /// It closes when the coordinator's thread has waited for the workers, and ends.
    ended: Receiver<()>,
    status: Arc<CollectorStatus>,
    /// The id of the process that started the collector. A forked child has none of its threads.
    process_id: u32,
}

impl Host for CoordinatorHandle {
    fn check(&self) -> Result<(), Error> {
        if std::process::id() != self.process_id {
            return Err(Error::Forked);
        }
        self.status.check()
    }

    fn ask(&self, action: Action) -> Result<(), Error> {
        self.check()?;
        if qmon_runtime::emit::is_muted() {
            return Err(Error::Reentered);
        }
        let (done, wait) = crossbeam_channel::bounded(0);
        let _ = self.requests.send(HandleRequest { action, _done: done });
        self.thread.unpark();
        // If the coordinator has just stopped, the request stays in its queue and is never dropped.
        // So this also looks for a failure while it waits.
        while wait.recv_timeout(coordinator::ROUND_INTERVAL).is_err_and(|error| error.is_timeout())
            && self.check().is_ok()
        {}
        self.check()
    }

    fn backlog(&self) -> u64 {
        self.status.backlog()
    }
}

impl Drop for CoordinatorHandle {
    /// Stops the coordinator, and waits until the port is free.
    fn drop(&mut self) {
        let _ = self.ask(Action::Unsubscribe);
    }
}

/// A running collector. It is a [`Watch`], and stops when it and every clone of that are dropped.
///
/// Its `read` waits for what the processes that are present have emitted before the call. That
/// takes a quarter of a second and three times the skew, and up to the patience more if one falls
/// silent. Its `latest` is older than that by 0.1 s, or by up to 2 s if the monitor is large.
#[must_use = "collecting stops when the handle is dropped; keep it with `let _collecting = …`"]
pub struct Collecting<M> {
    watch: Watch<M>,
    address: SocketAddr,
    status: Arc<CollectorStatus>,
    requests: Sender<HandleRequest>,
    ended: Receiver<()>,
}

impl<M: Monitor> Collecting<M> {
    /// The address at which the collector listens. If port 0 was asked for, this has the port that
    /// the system chose.
    #[must_use]
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The names of the processes that were absent for the latest verdicts, sorted.
    #[must_use]
    pub fn absent(&self) -> Vec<String> {
        self.watch.latest_absent()
    }

    /// The last few things that were amiss, oldest first: connections that the collector has
    /// refused, lines that it could not use, events that no process can emit, and names of
    /// processes that look wrong.
    #[must_use]
    pub fn faults(&self) -> Vec<String> {
        self.status.faults()
    }

    /// Stops the collector, whatever clones its watch has, and waits until the other hosts have been
    /// told. If the process exited before that, they would take this host for lost.
    #[doc(hidden)]
    pub fn stop(&self) {
        let (done, _) = crossbeam_channel::bounded(0);
        let _ = self.requests.send(HandleRequest { action: Action::Unsubscribe, _done: done });
        let _ = self.ended.recv_timeout(STOP_TIMEOUT);
    }
}

impl<M> Deref for Collecting<M> {
    type Target = Watch<M>;

    fn deref(&self) -> &Watch<M> {
        &self.watch
    }
}

impl<M: Monitor> fmt::Debug for Collecting<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Collecting")
            .field("monitor", &M::__spec().name)
            .field("address", &self.address)
            .finish_non_exhaustive()
    }
}

/// Listens at `address` and starts the coordinator's thread. It returns once all hosts are
/// connected.
pub(super) fn start<M: Monitor>(
    settings: CollectorSettings,
    address: impl ToSocketAddrs,
) -> Result<Collecting<M>, Error> {
    let addresses: Vec<_> = address.to_socket_addrs().map_err(Error::listen)?.collect();
    let (socket, address) = bind(&settings, &addresses)?;
    let (publisher, alerts) = TypedPublisher::<M>::new();
    let published = publisher.published.clone();
    let handle = spawn(settings, socket, typed::erased::<M>(), Box::new(publisher), alerts)?;
    let status = handle.status.clone();
    let (requests, ended) = (handle.requests.clone(), handle.ended.clone());
    Ok(Collecting { watch: Watch::new(published, handle), address, status, requests, ended })
}

/// Listens at the first of the `addresses` that is free. Returns a socket that does not block, and
/// its address.
fn bind(
    settings: &CollectorSettings,
    addresses: &[SocketAddr],
) -> Result<(TcpListener, SocketAddr), Error> {
    for &address in addresses {
        settings.check_listen_address(address)?;
    }
    let socket = TcpListener::bind(addresses).map_err(Error::listen)?;
    socket.set_nonblocking(true).map_err(Error::listen)?;
    let address = socket.local_addr().map_err(Error::listen)?;
    Ok((socket, address))
}

/// Starts the coordinator's thread, and waits until that has started the workers.
fn spawn(
    settings: CollectorSettings,
    socket: TcpListener,
    monitor: Arc<dyn ShardedMonitor>,
    publisher: Box<dyn SnapshotPublisher + Send>,
    alerts: Outbox,
) -> Result<CoordinatorHandle, Error> {
    let status = Arc::new(CollectorStatus::default());
    let (requests, inbox) = crossbeam_channel::unbounded();
    // The thread sends an error if it cannot start, and closes this channel if it can.
    let (starting, start_error) = crossbeam_channel::bounded(1);
    let shared_status = status.clone();
    let (running, ended) = crossbeam_channel::bounded(0);
    let coordinate = move || {
        let _running = running;
        qmon_runtime::emit::mute();
        match Coordinator::new(settings, socket, monitor, publisher, alerts, shared_status) {
            Ok(coordinator) => {
                drop(starting);
                coordinator.run(&inbox);
            }
            Err(error) => _ = starting.send(error),
        }
    };
    let builder = std::thread::Builder::new().name("qmon-collect".into());
    let thread = builder.spawn(coordinate).map_err(Error::Spawn)?.thread().clone();
    if let Ok(error) = start_error.recv() {
        return Err(error);
    }
    Ok(CoordinatorHandle { requests, thread, ended, status, process_id: std::process::id() })
}
