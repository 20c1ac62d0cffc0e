//! Accepts the shippers' connections, and passes their whole lines on to the coordinator.
//!
//! The coordinator polls the [`Listener`], which starts a thread for each `connection`. That thread
//! checks the hello, finds the shipper's `stream`, and reads on from where the stream's last
//! connection left off. Whatever the coordinator must know comes back as a [`StreamUpdate`].

mod connection;
mod stream;

use std::collections::VecDeque;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::thread::Thread;

use crossbeam_channel::{Receiver, Sender};
use qmon_replay::format::recording::Header;
use qmon_replay::record::Time;
use qmon_runtime::locked::Locked;
pub(super) use stream::ShipperStream;
use stream::StreamRegistry;

use super::status::CollectorStatus;
use crate::collector::settings::CollectorSettings;
use crate::protocol::{AnnouncedSite, WallClock};

/// At most this many connections have yet to send their hello. A further one closes the oldest.
const MAX_HANDSHAKES: usize = 128;
/// One poll accepts at most this many connections, so that a flood of them cannot stall the merge.
const MAX_ACCEPTS_PER_POLL: usize = MAX_HANDSHAKES / 4;
const CONNECTION_STACK_BYTES: usize = 256 << 10;
/// A process's clock may seem this many nanoseconds further off than the skew, since a line takes
/// some time to arrive.
pub(super) const CLOCK_TOLERANCE: Time = 500_000_000;

/// What a connection's thread tells the coordinator. A `source` is the number of a stream.
pub(super) enum StreamUpdate {
    /// A new process has sent its hello and the header of its recording.
    Joined { stream: Arc<ShipperStream>, name: String, sites: Vec<AnnouncedSite>, header: Header },
    /// A known process has made a new connection. It may have gained sites since the last one.
    Reconnected { source: usize, sites: Vec<AnnouncedSite> },
    /// Some whole lines have come, which have `lines_before` lines before them in the recording.
    Lines { source: usize, lines_before: u64, bytes: Vec<u8> },
    /// The connection has ended. The process may make another.
    Disconnected { source: usize },
}

/// What the listener shares with the connections' threads.
struct ListenerContext {
    settings: CollectorSettings,
    clock: WallClock,
    streams: Mutex<StreamRegistry>,
    /// Whether the listener has been dropped, so that no further stream may be registered.
    is_closed: AtomicBool,
    updates: Sender<StreamUpdate>,
    /// The thread to wake after each update.
    coordinator: Thread,
    status: Arc<CollectorStatus>,
}

/// The socket at which shippers connect. Dropping it closes every connection.
pub(super) struct Listener {
    socket: TcpListener,
    /// The connections that have yet to send their hello, oldest first. A connection's thread drops
    /// the strong reference after the hello.
    handshaking: VecDeque<Weak<TcpStream>>,
    updates: Receiver<StreamUpdate>,
    context: Arc<ListenerContext>,
}

impl Listener {
    /// Takes over a `socket` that does not block. The calling thread is woken at each update.
    pub(super) fn new(
        socket: TcpListener,
        settings: CollectorSettings,
        clock: WallClock,
        status: Arc<CollectorStatus>,
    ) -> Listener {
        let (sender, updates) = crossbeam_channel::unbounded();
        let context = Arc::new(ListenerContext {
            settings,
            clock,
            streams: Mutex::default(),
            is_closed: AtomicBool::new(false),
            updates: sender,
            coordinator: std::thread::current(),
            status,
        });
        Listener { socket, handshaking: VecDeque::new(), updates, context }
    }

    /// Accepts the connections that are waiting, and returns the updates that have come so far.
    pub(super) fn poll(&mut self) -> impl Iterator<Item = StreamUpdate> {
        for _ in 0..MAX_ACCEPTS_PER_POLL {
            let Ok((socket, peer)) = self.socket.accept() else { break };
            self.make_room_for_handshake();
            let socket = Arc::new(socket);
            self.handshaking.push_back(Arc::downgrade(&socket));
            let context = self.context.clone();
            let thread = std::thread::Builder::new()
                .name("qmon-receive".into())
                .stack_size(CONNECTION_STACK_BYTES);
            if let Err(error) = thread.spawn(move || context.serve(socket, peer)) {
                self.context.status.note_fault(format!("cannot start a thread: {error}"));
            }
        }
        self.updates.try_iter().take(self.updates.len())
    }

    /// Closes the oldest connection that has not sent its hello, if there are too many of those.
    fn make_room_for_handshake(&mut self) {
        self.handshaking.retain(|socket| socket.strong_count() > 0);
        if self.handshaking.len() == MAX_HANDSHAKES
            && let Some(oldest) = self.handshaking.pop_front().and_then(|oldest| oldest.upgrade())
        {
            let _ = oldest.shutdown(Shutdown::Both);
        }
        debug_assert!(self.handshaking.len() < MAX_HANDSHAKES);
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        // The flag is read under the registry's lock, which is taken below. So each stream is
        // either forgotten here or refused there, and the lock is all the ordering that is needed.
        self.context.is_closed.store(true, Ordering::Relaxed);
        for socket in self.handshaking.iter().filter_map(Weak::upgrade) {
            let _ = socket.shutdown(Shutdown::Both);
        }
        self.context.streams.locked().forget_all();
    }
}
