//! The thread that connects to a collector, and goes on where the last connection left off.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, Read};
use std::net::TcpStream;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use qmon_replay::recorder::Recorded;
use qmon_replay::recorder::line::Line;
use qmon_replay::recorder::writer::Writer;
use qmon_runtime::error::Error;
use qmon_runtime::locked::Locked;
use qmon_runtime::site::Part;
use qmon_runtime::site::demand::all_sites;
use qmon_runtime::site::losses::{Catalogue, keys_of};

use super::Shipper;
use super::outbox::Outbox;
use crate::protocol::{self, Emits, Hello, Reply, WallClock};

const RETRY: Duration = Duration::from_millis(200);
/// A collector that takes no line for so long is connected to anew.
const PATIENCE: Duration = Duration::from_secs(10);
/// Once the recording has ended, the rest has so long to be delivered.
const LAST_CALL: Duration = Duration::from_secs(2);

#[derive(Debug, Default)]
pub(super) struct Status {
    pub(super) failure: Option<String>,
    /// Once the collector has the end.
    delivered: Option<Recorded>,
    is_abandoned: bool,
}

impl Status {
    pub(super) fn outcome(&self) -> Result<Recorded, Error> {
        self.delivered.ok_or_else(|| {
            let cause = self.failure.as_deref().unwrap_or("the collector is too slow");
            Error::cluster(format!("the last events were not delivered: {cause}"))
        })
    }
}

pub(super) struct Link {
    settings: Shipper,
    id: String,
    clock: WallClock,
    batches: Receiver<Vec<Line>>,
    outbox: Outbox,
    status: Arc<Mutex<Status>>,
}

/// Each is closed when the link has ended, or has been given up.
pub(super) struct Ended {
    pub(super) for_handle: Receiver<()>,
    pub(super) for_finish: Receiver<Error>,
}

/// Starts the link, and a thread that waits for it from when `stopping` is closed. The link's own
/// may be held up for long, as by a name server.
pub(super) fn start(mut link: Link, stopping: Receiver<()>) -> Result<Ended, Error> {
    let ((handle, for_handle), (finish, for_finish)) =
        (crossbeam_channel::bounded(0), crossbeam_channel::bounded(1));
    let ((running, ended), status) = (crossbeam_channel::bounded::<()>(0), link.status.clone());
    let run = move || {
        qmon_runtime::emit::mute();
        link.run();
        drop(running);
    };
    let wait = move || {
        let _ = (stopping.recv(), ended.recv_timeout(LAST_CALL));
        let mut status = status.locked();
        status.is_abandoned = true;
        status.outcome().err().into_iter().for_each(|error| _ = finish.send(error));
        drop(handle);
    };
    std::thread::Builder::new().name("qmon-ship-end".into()).spawn(wait).map_err(Error::Spawn)?;
    std::thread::Builder::new().name("qmon-ship".into()).spawn(run).map_err(Error::Spawn)?;
    Ok(Ended { for_handle, for_finish })
}

/// A connection on which the collector has said where to go on.
struct Connection {
    replies: BufReader<TcpStream>,
    /// What has come of the next one.
    reply: Vec<u8>,
    writer: Writer<TcpStream>,
    /// How many sites the hello has told of.
    sites: usize,
}

impl Link {
    pub(super) fn new(
        settings: Shipper,
        batches: Receiver<Vec<Line>>,
        status: Arc<Mutex<Status>>,
    ) -> Link {
        let secret = RandomState::new();
        let half = |half: u8| secret.hash_one((half, std::process::id(), SystemTime::now()));
        Link {
            settings,
            id: format!("{:016x}{:016x}", half(0), half(1)),
            clock: WallClock::start(),
            batches,
            outbox: Outbox::default(),
            status,
        }
    }

    fn status<T>(&self, with: impl FnOnce(&mut Status) -> T) -> T {
        with(&mut self.status.locked())
    }

    fn run(&mut self) {
        let Ok(first) = self.batches.recv() else { return };
        self.outbox.add(first);
        while !self.status(|status| status.is_abandoned) {
            match self.connect().and_then(|connection| self.send(connection)) {
                Ok(true) => {
                    return self.status(|status| status.delivered = Some(self.outbox.recorded));
                }
                Ok(false) => {}
                Err(error) => {
                    let failure = format!("shipping to {}: {error}", self.settings.address);
                    self.status(|status| status.failure = Some(failure));
                    std::thread::sleep(RETRY);
                }
            }
            // Heartbeats would otherwise fill the recorder's queue, which counts batches.
            while self.outbox.has_room()
                && let Ok(batch) = self.batches.try_recv()
            {
                self.outbox.add(batch);
            }
        }
    }

    fn connect(&mut self) -> io::Result<Connection> {
        let stream = protocol::connect(&self.settings.address)?;
        stream.set_write_timeout(Some(PATIENCE))?;

        let mut catalogue = Catalogue::default();
        catalogue.update();
        let emits = catalogue.sites.iter().map(|site| {
            let exit = catalogue.exit(site).filter(|_| site.description().part == Part::Entry);
            Emits {
                event: site.name().into(),
                keys: keys_of(site),
                exit: exit.map(|exit| exit.name().into()),
            }
        });
        let now = jiff::Timestamp::from_nanosecond(self.clock.now())
            .map_err(io::Error::other)?
            .to_string();
        let Shipper { name, token, .. } = self.settings.clone();
        let hello = Hello {
            ship: protocol::VERSION,
            token,
            name,
            id: self.id.clone(),
            now,
            sites: BTreeSet::from_iter(emits).into_iter().collect(),
        };
        protocol::say(&stream, &hello)?;

        let mut replies = BufReader::new(stream.try_clone()?);
        match protocol::hear(&mut replies)? {
            Reply::Lines(0) => self.outbox.rewind(),
            reply => _ = self.take(reply)?,
        }
        self.status(|status| status.failure = None);
        Ok(Connection {
            replies,
            reply: Vec::new(),
            writer: Writer::new(stream),
            sites: catalogue.sites.len(),
        })
    }

    /// Returns how many more lines the collector has.
    fn take(&mut self, reply: Reply) -> io::Result<usize> {
        match reply {
            Reply::Refused(cause) => {
                Err(io::Error::other(format!("the collector refuses: {cause}")))
            }
            Reply::Lines(lines) => self
                .outbox
                .confirm(lines)
                .ok_or_else(|| io::Error::other("the collector has miscounted")),
        }
    }

    /// The same for the replies that have come.
    fn listen(&mut self, Connection { replies, reply, .. }: &mut Connection) -> io::Result<usize> {
        replies.get_ref().set_nonblocking(true)?;
        let mut confirmed = 0;
        loop {
            match replies.take(4_096 - reply.len() as u64).read_until(b'\n', reply) {
                Ok(_) if reply.ends_with(b"\n") => {
                    confirmed += self.take(serde_json::from_slice(&std::mem::take(reply))?)?
                }
                Ok(_) if confirmed > 0 => break,
                Ok(_) => return Err(io::Error::other("the collector has closed the connection")),
                Err(error) if protocol::is_timeout(&error) => break,
                Err(error) => return Err(error),
            }
        }
        replies.get_ref().set_nonblocking(false).map(|()| confirmed)
    }

    /// Returns true once the collector has the end, and false if it needs a new hello.
    fn send(&mut self, mut connection: Connection) -> io::Result<bool> {
        let (mut sent, mut progress, mut counted) = (0, Instant::now(), Instant::now());
        while !(self.outbox.has_end && self.outbox.lines.is_empty()) {
            connection.writer.batch(self.outbox.lines.range(sent..))?;
            let next = self.outbox.has_room().then(|| self.batches.recv_timeout(RETRY));
            sent = self.outbox.lines.len();
            match next {
                Some(Ok(batch)) => self.outbox.add(batch),
                Some(Err(RecvTimeoutError::Timeout)) => {}
                _ => std::thread::sleep(Duration::from_millis(1)),
            }
            let confirmed = self.listen(&mut connection)?;
            sent = sent
                .checked_sub(confirmed)
                .ok_or_else(|| io::Error::other("the collector has miscounted"))?;
            if confirmed > 0 || sent == 0 {
                progress = Instant::now();
            } else if progress.elapsed() > PATIENCE || self.status(|status| status.is_abandoned) {
                return Err(io::Error::other("the collector takes no more lines"));
            }
            if counted.elapsed() > RETRY {
                counted = Instant::now();
                if all_sites().count() != connection.sites {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
