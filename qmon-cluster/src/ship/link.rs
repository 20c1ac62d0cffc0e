//! The thread that keeps a connection to the collector, and sends it the recording.
//!
//! When a connection fails, the link makes another and goes on from the last line that the
//! collector has. A second thread limits how long the end of shipping can hold the program up.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, Read};
use std::net::TcpStream;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use qmon_replay::recorder::Recorded;
use qmon_replay::recorder::line::Line;
use qmon_replay::recorder::writer::RecordingWriter;
use qmon_runtime::error::Error;
use qmon_runtime::locked::Locked;
use qmon_runtime::site::Part;
use qmon_runtime::site::demand::all_sites;
use qmon_runtime::site::losses::{Catalogue, keys_of};

use super::Shipper;
use super::send_buffer::SendBuffer;
use crate::protocol::{self, AnnouncedSite, Hello, Reply, WallClock};

/// The pause before another attempt to connect. An idle connection is looked after this often too.
const RETRY_INTERVAL: Duration = Duration::from_millis(200);
/// If the collector acknowledges no line for this long, the link connects anew.
const STALL_TIMEOUT: Duration = Duration::from_secs(10);
/// Once the recording has ended, its last lines have this long to be delivered.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(2);
/// The limit on a line from the collector, after the handshake.
const MAX_REPLY_BYTES: u64 = 4_096;

/// How shipping is going. The link writes it, and the program's handle reads it.
#[derive(Debug, Default)]
pub(super) struct Status {
    /// Why the last connection failed or was refused, until another has been made.
    pub(super) failure: Option<String>,
    /// The recording's totals, once the collector has acknowledged its end.
    delivered: Option<Recorded>,
    /// Whether nobody waits for the link any more, so that it should stop.
    is_abandoned: bool,
}

impl Status {
    /// The recording's totals if all of it has been delivered, and otherwise the reason why not.
    pub(super) fn outcome(&self) -> Result<Recorded, Error> {
        self.delivered.ok_or_else(|| {
            let cause = self.failure.as_deref().unwrap_or("the collector is too slow");
            Error::cluster(format!("the last events were not delivered: {cause}"))
        })
    }
}

/// The state of the thread that ships.
pub(super) struct Link {
    settings: Shipper,
    /// The id that each of its hellos has.
    id: String,
    clock: WallClock,
    /// Brings the recorder's lines.
    batches: Receiver<Vec<Line>>,
    buffer: SendBuffer,
    status: Arc<Mutex<Status>>,
}

/// Two channels that are closed when the link has ended, or has been abandoned.
pub(super) struct EndSignals {
    /// The `Shipping` handle waits on this one.
    pub(super) for_handle: Receiver<()>,
    /// `qmon::finish` waits on this one. It carries an error if some lines were not delivered.
    pub(super) for_finish: Receiver<Error>,
}

/// Starts the link's thread, and a watchdog that gives it [`SHUTDOWN_TIMEOUT`] from when `stopping`
/// is closed. The link cannot keep that limit itself, since a name server can block it for longer.
pub(super) fn start(mut link: Link, stopping: Receiver<()>) -> Result<EndSignals, Error> {
    let (signal_handle, for_handle) = crossbeam_channel::bounded(0);
    let (signal_finish, for_finish) = crossbeam_channel::bounded(1);
    let (link_running, link_ended) = crossbeam_channel::bounded::<()>(0);
    let status = link.status.clone();
    let ship = move || {
        qmon_runtime::emit::mute();
        link.run();
        drop(link_running);
    };
    let watchdog = move || {
        let _ = stopping.recv();
        let _ = link_ended.recv_timeout(SHUTDOWN_TIMEOUT);
        let mut status = status.locked();
        status.is_abandoned = true;
        if let Err(error) = status.outcome() {
            let _ = signal_finish.send(error);
        }
        drop(signal_handle);
    };
    let thread = |name: &str| std::thread::Builder::new().name(name.into());
    thread("qmon-ship-end").spawn(watchdog).map_err(Error::Spawn)?;
    thread("qmon-ship").spawn(ship).map_err(Error::Spawn)?;
    Ok(EndSignals { for_handle, for_finish })
}

/// A connection on which the collector has said where to go on.
struct CollectorConnection {
    replies: BufReader<TcpStream>,
    /// The bytes of the next reply that have come so far.
    partial_reply: Vec<u8>,
    writer: RecordingWriter<TcpStream>,
    /// The number of sites that the program had when the hello was sent.
    announced_sites: usize,
}

/// Why the link has left a connection that did not fail.
enum ConnectionEnd {
    /// The collector has the whole recording.
    Delivered,
    /// The program has gained sites, and only a new hello can announce them.
    SitesChanged,
}

fn miscounted() -> io::Error {
    io::Error::other("the collector has miscounted")
}

/// Makes an id of 128 random bits, in hexadecimal.
fn random_id() -> String {
    let secret = RandomState::new();
    let half = |index: u8| secret.hash_one((index, std::process::id(), SystemTime::now()));
    format!("{:016x}{:016x}", half(0), half(1))
}

/// Describes the sites of the `catalogue` for a hello. Sites that are alike are listed once.
fn announce(catalogue: &Catalogue) -> Vec<AnnouncedSite> {
    let sites = catalogue.sites.iter().map(|site| {
        let exit = catalogue.exit(site).filter(|_| site.description().part == Part::Entry);
        AnnouncedSite {
            event: site.name().into(),
            keys: keys_of(site),
            exit: exit.map(|exit| exit.name().into()),
        }
    });
    BTreeSet::from_iter(sites).into_iter().collect()
}

impl Link {
    pub(super) fn new(
        settings: Shipper,
        batches: Receiver<Vec<Line>>,
        status: Arc<Mutex<Status>>,
    ) -> Link {
        Link {
            settings,
            id: random_id(),
            clock: WallClock::start(),
            batches,
            buffer: SendBuffer::default(),
            status,
        }
    }

    fn is_abandoned(&self) -> bool {
        self.status.locked().is_abandoned
    }

    /// Connects and sends, as often as it takes, until all is delivered or the link is abandoned.
    fn run(&mut self) {
        let Ok(first) = self.batches.recv() else { return };
        self.buffer.add(first);
        while !self.is_abandoned() {
            match self.connect().and_then(|connection| self.send(connection)) {
                Ok(ConnectionEnd::Delivered) => {
                    self.status.locked().delivered = Some(self.buffer.totals());
                    return;
                }
                Ok(ConnectionEnd::SitesChanged) => {}
                Err(error) => {
                    let failure = format!("shipping to {}: {error}", self.settings.address);
                    self.status.locked().failure = Some(failure);
                    std::thread::sleep(RETRY_INTERVAL);
                }
            }
            // The recorder's queue holds a number of batches, however small, so heartbeats alone
            // would fill it while there is no connection.
            while self.buffer.has_room()
                && let Ok(batch) = self.batches.try_recv()
            {
                self.buffer.add(batch);
            }
        }
    }

    /// Makes a connection, sends the hello, and brings the buffer in line with the answer.
    fn connect(&mut self) -> io::Result<CollectorConnection> {
        let stream = protocol::connect(&self.settings.address)?;
        stream.set_write_timeout(Some(STALL_TIMEOUT))?;

        let mut catalogue = Catalogue::default();
        catalogue.update();
        let now = jiff::Timestamp::from_nanosecond(self.clock.now()).map_err(io::Error::other)?;
        let hello = Hello {
            ship: protocol::VERSION,
            token: self.settings.token.clone(),
            name: self.settings.name.clone(),
            id: self.id.clone(),
            now: now.to_string(),
            sites: announce(&catalogue),
        };
        protocol::write_json(&stream, &hello)?;

        let mut replies = BufReader::new(stream.try_clone()?);
        match protocol::read_json(&mut replies)? {
            Reply::Lines(0) => self.buffer.rewind(),
            reply => _ = self.apply_reply(reply)?,
        }
        self.status.locked().failure = None;
        Ok(CollectorConnection {
            replies,
            partial_reply: Vec::new(),
            writer: RecordingWriter::new(stream),
            announced_sites: catalogue.sites.len(),
        })
    }

    /// Takes in one reply, and returns how many further lines it acknowledges.
    fn apply_reply(&mut self, reply: Reply) -> io::Result<usize> {
        match reply {
            Reply::Refused(cause) => {
                Err(io::Error::other(format!("the collector refuses: {cause}")))
            }
            Reply::Lines(total) => self.buffer.acknowledge(total).ok_or_else(miscounted),
        }
    }

    /// Takes in the replies that have come, without waiting, and returns how many further lines
    /// they acknowledge.
    fn poll_replies(&mut self, connection: &mut CollectorConnection) -> io::Result<usize> {
        let CollectorConnection { replies, partial_reply, .. } = connection;
        replies.get_ref().set_nonblocking(true)?;
        let mut acknowledged = 0;
        loop {
            let room = MAX_REPLY_BYTES - partial_reply.len() as u64;
            match replies.take(room).read_until(b'\n', partial_reply) {
                Ok(_) if partial_reply.ends_with(b"\n") => {
                    let reply = serde_json::from_slice(&std::mem::take(partial_reply))?;
                    acknowledged += self.apply_reply(reply)?;
                }
                // The connection has closed, but these replies may have completed the delivery.
                Ok(_) if acknowledged > 0 => break,
                Ok(_) => return Err(io::Error::other("the collector has closed the connection")),
                Err(error) if protocol::is_timeout(&error) => break,
                Err(error) => return Err(error),
            }
        }
        replies.get_ref().set_nonblocking(false)?;
        Ok(acknowledged)
    }

    /// Sends the buffer's lines, and then the recorder's as they come, for as long as `connection`
    /// is of use.
    fn send(&mut self, mut connection: CollectorConnection) -> io::Result<ConnectionEnd> {
        // The number of the buffer's lines that have been sent on this connection.
        let mut sent = 0;
        let mut last_progress = Instant::now();
        let mut sites_checked = Instant::now();
        while !self.buffer.is_delivered() {
            connection.writer.batch(self.buffer.lines().range(sent..))?;
            sent = self.buffer.lines().len();
            match self.buffer.has_room().then(|| self.batches.recv_timeout(RETRY_INTERVAL)) {
                Some(Ok(batch)) => self.buffer.add(batch),
                Some(Err(RecvTimeoutError::Timeout)) => {}
                // Only acknowledgements are left to wait for.
                Some(Err(RecvTimeoutError::Disconnected)) | None => {
                    std::thread::sleep(Duration::from_millis(1));
                }
            }
            let acknowledged = self.poll_replies(&mut connection)?;
            sent = sent.checked_sub(acknowledged).ok_or_else(miscounted)?;
            if acknowledged > 0 || sent == 0 {
                last_progress = Instant::now();
            } else if last_progress.elapsed() > STALL_TIMEOUT || self.is_abandoned() {
                return Err(io::Error::other("the collector takes no more lines"));
            }
            if sites_checked.elapsed() > RETRY_INTERVAL {
                sites_checked = Instant::now();
                if all_sites().count() != connection.announced_sites {
                    return Ok(ConnectionEnd::SitesChanged);
                }
            }
        }
        Ok(ConnectionEnd::Delivered)
    }
}
