//! The lead's loop over shippers, and the program's handle on it.
//!
//! The `door` takes connections. The `fleet` follows each `process`, says how far all have been heard,
//! and makes a gap of an `absence`. The `ledger` knows which requests are open, so that doubts can end.

mod absence;
mod door;
mod fleet;
mod lead;
mod ledger;
mod process;

use std::collections::VecDeque;
use std::fmt;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::Thread;

use crossbeam_channel::Sender;
use lead::{Lead, Request};
use qmon_core::monitor::Monitor;
use qmon_runtime::error::Error;
use qmon_runtime::live::{Action, Host, Watch};
use qmon_runtime::locked::Locked;

use super::settings::Settings;

/// So many faults are kept.
const FAULTS: usize = 16;

/// What the lead tells the program besides its snapshots.
#[derive(Default)]
struct Board {
    /// Why it has stopped.
    failure: OnceLock<Failure>,
    faults: Mutex<VecDeque<String>>,
    backlog: AtomicU64,
}

enum Failure {
    Panicked(String),
    Other(String),
}

impl Board {
    fn note(&self, fault: String) {
        let mut faults = self.faults.locked();
        faults.retain(|known| *known != fault);
        if faults.len() == FAULTS {
            faults.pop_front();
        }
        faults.push_back(fault);
    }
}

struct Handle {
    requests: Sender<Request>,
    lead: Thread,
    board: Arc<Board>,
    process: u32,
}

impl Host for Handle {
    fn check(&self) -> Result<(), Error> {
        match self.board.failure.get() {
            _ if std::process::id() != self.process => Err(Error::Forked),
            Some(Failure::Panicked(message)) => Err(Error::Panicked(message.clone())),
            Some(Failure::Other(cause)) => Err(Error::cluster(cause.clone())),
            None => Ok(()),
        }
    }

    fn ask(&self, action: Action) -> Result<(), Error> {
        self.check()?;
        if qmon_runtime::emit::is_muted() {
            return Err(Error::Reentered);
        }
        let (done, wait) = crossbeam_channel::bounded(0);
        let _ = self.requests.send(Request { action, _done: done });
        self.lead.unpark();
        // Should the lead have just stopped, the request stays in its queue.
        while wait.recv_timeout(lead::TICK).is_err_and(|error| error.is_timeout())
            && self.check().is_ok()
        {}
        self.check()
    }

    fn backlog(&self) -> u64 {
        self.board.backlog.load(Ordering::Relaxed)
    }
}

impl Drop for Handle {
    /// It waits for the port to be free.
    fn drop(&mut self) {
        let _ = self.ask(Action::Unsubscribe);
    }
}

/// A running collector. It is a [`Watch`], and stops when it and every clone of that are dropped.
///
/// Its `read` waits for what the processes that are present have emitted before the call. That takes
/// a quarter of a second and three times the skew, and up to the patience more if one falls silent.
/// Its `latest` is older than that by 0.1 s, or by up to 2 s if the monitor is large.
#[must_use = "collecting stops when the handle is dropped; keep it with `let _collecting = …`"]
pub struct Collecting<M> {
    watch: Watch<M>,
    address: SocketAddr,
    board: Arc<Board>,
}

impl<M: Monitor> Collecting<M> {
    /// Where it listens. That has the port which was chosen, if 0 was asked for.
    #[must_use]
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The names of the processes that the latest verdicts lack, in order.
    #[must_use]
    pub fn absent(&self) -> Vec<String> {
        self.watch.latest_absent()
    }

    /// The last few things that were amiss, oldest first: connections that it has refused, lines that it
    /// could not use, events that no process can emit, and names of processes that look wrong.
    #[must_use]
    pub fn faults(&self) -> Vec<String> {
        self.board.faults.locked().clone().into()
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
            .field("monitor", &M::__SPEC.name)
            .field("address", &self.address)
            .finish_non_exhaustive()
    }
}

pub(super) fn start<M: Monitor>(
    settings: Settings,
    address: impl ToSocketAddrs,
) -> Result<Collecting<M>, Error> {
    let addresses: Vec<_> = address.to_socket_addrs().map_err(Error::listen)?.collect();
    addresses.iter().try_for_each(|&address| settings.guard(address))?;
    let listener = TcpListener::bind(&addresses[..]).map_err(Error::listen)?;
    let address =
        listener.set_nonblocking(true).and(listener.local_addr()).map_err(Error::listen)?;

    let (board, (requests, inbox), (tell, told)) =
        (Arc::<Board>::default(), crossbeam_channel::unbounded(), crossbeam_channel::bounded(1));
    let (shared, alerts) = lead::unheard::<M>();
    let run = {
        let (board, shared) = (board.clone(), shared.clone());
        move || {
            qmon_runtime::emit::mute();
            match Lead::new(settings, listener, (shared, alerts), board) {
                Ok(lead) => {
                    drop(tell);
                    lead.run(&inbox);
                }
                Err(error) => _ = tell.send(error),
            }
        }
    };
    let thread =
        std::thread::Builder::new().name("qmon-collect".into()).spawn(run).map_err(Error::Spawn)?;
    if let Ok(error) = told.recv() {
        return Err(error);
    }
    let handle = Handle {
        requests,
        lead: thread.thread().clone(),
        board: board.clone(),
        process: std::process::id(),
    };
    Ok(Collecting { watch: Watch::new(shared, handle), address, board })
}
