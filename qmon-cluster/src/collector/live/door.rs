//! Takes shippers' connections, each on a thread of its own, and passes on their whole lines.

use std::collections::{HashMap, VecDeque};
use std::io::{self, BufReader, Read};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::thread::Thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use qmon_replay::cell::stamp;
use qmon_replay::fault::{quoted, shown};
use qmon_replay::format::recording::{self, Header};
use qmon_replay::input::LONGEST_LINE;
use qmon_replay::merge::clock_of;
use qmon_replay::record::{DAY, Time};
use qmon_runtime::locked::Locked;

use super::Board;
use crate::collector::settings::Settings;
use crate::protocol::{self, Emits, HELLO_TIME, Hello, LONGEST_NAME, Reply, WallClock};

/// So many processes are known at once, present or absent.
const MOST_PROCESSES: usize = 1_000;
/// With more connections than this yet to say hello, the oldest is closed.
const MOST_STRANGERS: usize = 128;
const OLDEST: Time = 10_000 * DAY;
/// A clock may seem this much further off than the skew, for the time that a line is on its way.
pub(super) const SLACK: Time = 500_000_000;
/// A connection is not read while so many of its bytes wait, or its part of so many for all.
const WAITING: [usize; 2] = [16 << 20, 256 << 20];
/// One that is silent for so long is closed.
const SILENCE: Duration = Duration::from_secs(60);

/// One process's recording, over any number of connections.
pub(super) struct Stream {
    pub(super) number: usize,
    /// The lines so far. The connection that adds to them holds the lock.
    lines: Mutex<u64>,
    /// The newest connection, and how many there have been.
    socket: Mutex<Option<TcpStream>>,
    connections: AtomicU64,
    /// The bytes that have been passed on and are not used up.
    pub(super) waiting: AtomicUsize,
    /// Whether those are too many for it to be read.
    pub(super) is_full: AtomicBool,
    is_forgotten: AtomicBool,
}

impl Stream {
    /// Ends its connection, and returns the number of the next.
    fn replace(&self, socket: Option<TcpStream>) -> u64 {
        let mut newest = self.socket.locked();
        std::mem::replace(&mut *newest, socket)
            .into_iter()
            .for_each(|old| _ = old.shutdown(Shutdown::Both));
        self.connections.fetch_add(1, Ordering::Relaxed) + 1
    }

    /// Should the process call again, it is a new one.
    pub(super) fn forget(&self) {
        self.is_forgotten.store(true, Ordering::Relaxed);
        self.replace(None);
    }
}

pub(super) enum News {
    Joined {
        stream: Arc<Stream>,
        name: String,
        sites: Vec<Emits>,
        header: Header,
    },
    /// These are of the stream of a number.
    Reconnected(usize, Vec<Emits>),
    /// With the number of the line before.
    Lines(usize, u64, Vec<u8>),
    Disconnected(usize),
}

/// What the connections' threads share.
struct Hall {
    settings: Settings,
    clock: WallClock,
    /// By their shippers' ids; and how many there have been.
    streams: Mutex<(HashMap<String, Arc<Stream>>, usize)>,
    is_closed: AtomicBool,
    news: Sender<News>,
    lead: Thread,
    board: Arc<Board>,
}

pub(super) struct Door {
    listener: TcpListener,
    /// Oldest first. Each is dropped by its thread after the hello.
    strangers: VecDeque<Weak<TcpStream>>,
    news: Receiver<News>,
    hall: Arc<Hall>,
}

impl Door {
    /// For the calling thread, which is woken when there is news.
    pub(super) fn new(
        listener: TcpListener,
        settings: Settings,
        clock: WallClock,
        board: Arc<Board>,
    ) -> Door {
        let ((tell, news), (streams, is_closed)) =
            (crossbeam_channel::unbounded(), Default::default());
        let hall = Hall {
            settings,
            clock,
            streams,
            is_closed,
            news: tell,
            lead: std::thread::current(),
            board,
        };
        Door { listener, strangers: VecDeque::new(), news, hall: Arc::new(hall) }
    }

    /// Takes the connections that wait, and gives what has come of the earlier ones.
    pub(super) fn news(&mut self) -> impl Iterator<Item = News> {
        for (socket, peer) in
            std::iter::from_fn(|| self.listener.accept().ok()).take(MOST_STRANGERS / 4)
        {
            self.strangers.retain(|stranger| stranger.strong_count() > 0);
            if self.strangers.len() == MOST_STRANGERS {
                self.strangers
                    .pop_front()
                    .and_then(|it| it.upgrade())
                    .into_iter()
                    .for_each(|it| _ = it.shutdown(Shutdown::Both));
            }
            let (socket, hall) = (Arc::new(socket), self.hall.clone());
            self.strangers.push_back(Arc::downgrade(&socket));
            let thread =
                std::thread::Builder::new().name("qmon-receive".into()).stack_size(256 << 10);
            if let Err(error) = thread.spawn(move || hall.serve(socket, peer)) {
                self.hall.board.note(format!("cannot start a thread: {error}"));
            }
        }
        self.news.try_iter().take(self.news.len())
    }
}

impl Drop for Door {
    fn drop(&mut self) {
        self.hall.is_closed.store(true, Ordering::Relaxed);
        self.strangers
            .iter()
            .filter_map(Weak::upgrade)
            .for_each(|it| _ = it.shutdown(Shutdown::Both));
        self.hall.streams.locked().0.values().for_each(|stream| stream.forget());
    }
}

impl Hall {
    fn tell(&self, news: News) {
        let _ = self.news.send(news);
        self.lead.unpark();
    }

    fn serve(&self, stranger: Arc<TcpStream>, peer: SocketAddr) {
        let prepare = || {
            stranger.set_nonblocking(false).and(stranger.set_nodelay(true))?;
            stranger.set_write_timeout(Some(HELLO_TIME)).and(stranger.try_clone())
        };
        let Ok(mut reader) = prepare().map(BufReader::new) else { return };
        let hello = protocol::hear(&mut reader).and_then(|hello| Ok((self.admit(&hello)?, hello)));
        drop(stranger);
        if let Err(error) =
            hello.and_then(|(stream, hello)| self.follow(&stream, hello, &mut reader))
        {
            let _ = protocol::say(reader.get_ref(), &Reply::Refused(error.to_string()));
            self.board.note(format!("{} was refused: {error}", peer.ip()));
        }
    }

    fn admit(&self, hello: &Hello) -> io::Result<Arc<Stream>> {
        let off = || stamp(&hello.now).map(|theirs| (theirs - self.clock.now()).abs());
        let (streams, count) = &mut *self.streams.locked();
        streams.retain(|_, stream| !stream.is_forgotten.load(Ordering::Relaxed));
        Err(io::Error::other(if !self.settings.admits(hello.token.as_deref()) {
            if hello.token.is_some() {
                "its token is wrong"
            } else {
                "it has no token; see `Shipper::token`"
            }
            .into()
        } else if hello.ship != protocol::VERSION {
            format!(
                "it speaks version {} of the protocol, and the collector {}",
                hello.ship,
                protocol::VERSION
            )
        } else if hello.name.len().max(hello.id.len()) > LONGEST_NAME {
            format!("its name is longer than {LONGEST_NAME} bytes")
        } else if let off = off().map_err(io::Error::other)?
            && off > self.settings.skew.as_nanos() as Time + SLACK
        {
            format!(
                "the clock of {} is {} from the collector's, which is more than the skew",
                quoted(&hello.name),
                shown(off / 100_000_000 * 100_000_000)
            )
        } else if self.is_closed.load(Ordering::Relaxed) {
            "the collector has stopped".into()
        } else if streams.len() >= MOST_PROCESSES && !streams.contains_key(&hello.id) {
            format!(
                "the collector knows {MOST_PROCESSES} processes already; see `Collector::give_up_after`"
            )
        } else {
            // After so many processes that the clocks' numbers come round, an old one may still have its own.
            while streams.values().any(|it| clock_of(it.number) == clock_of(*count)) {
                *count += 1;
            }
            let new = || {
                let (lines, socket, connections, waiting, is_full, is_forgotten) =
                    Default::default();
                Arc::new(Stream {
                    number: std::mem::replace(count, *count + 1),
                    lines,
                    socket,
                    connections,
                    waiting,
                    is_full,
                    is_forgotten,
                })
            };
            return Ok(streams.entry(hello.id.clone()).or_insert_with(new).clone());
        }))
    }

    /// Reads a stream on from where it was. Only what comes before its first record can be an error.
    fn follow(
        &self,
        stream: &Arc<Stream>,
        Hello { name, sites, .. }: Hello,
        reader: &mut BufReader<TcpStream>,
    ) -> io::Result<()> {
        let connection = stream.replace(reader.get_ref().try_clone().ok());
        let is_newest = || stream.connections.load(Ordering::Relaxed) == connection;
        let mut lines = stream.lines.locked();
        if stream.is_forgotten.load(Ordering::Relaxed) {
            return Ok(());
        }
        let said = protocol::say(reader.get_ref(), &Reply::Lines(*lines));
        if *lines > 0 {
            self.tell(News::Reconnected(stream.number, sites));
        } else {
            let header = said.and_then(|()| protocol::line(reader)).and_then(|line| {
                let version = recording::version(&line)
                    .ok_or_else(|| io::Error::other("its recording has no header"))?;
                let header = Header::of(&line, version).map_err(io::Error::other)?;
                let age = self.clock.now() + self.settings.skew.as_nanos() as Time + SLACK
                    - header.started;
                (0..OLDEST).contains(&age).then_some(header).ok_or_else(|| {
                    io::Error::other("its recording starts in the future, or decades ago")
                })
            });
            let header = header
                .inspect_err(|_| stream.is_forgotten.store(is_newest(), Ordering::Relaxed))?;
            *lines = 1;
            self.tell(News::Joined { stream: stream.clone(), name, sites, header });
        }
        let _ = reader
            .get_ref()
            .set_read_timeout(Some(SILENCE))
            .and_then(|()| self.pass_on((stream, &mut lines), reader, is_newest));
        let _ = reader.get_ref().shutdown(Shutdown::Both);
        self.tell(News::Disconnected(stream.number));
        Ok(())
    }

    /// A line that the connection ends in is dropped, and comes again on the next.
    fn pass_on(
        &self,
        (stream, lines): (&Stream, &mut u64),
        reader: &mut BufReader<TcpStream>,
        is_newest: impl Fn() -> bool,
    ) -> io::Result<()> {
        let (mut room, mut rest, mut is_too_long) = (vec![0; 1 << 16], Vec::new(), false);
        while is_newest() {
            let most = WAITING[0].min(WAITING[1] / self.streams.locked().0.len().max(1));
            let is_full = stream.waiting.load(Ordering::Relaxed) > most;
            stream.is_full.store(is_full, Ordering::Relaxed);
            if is_full {
                std::thread::sleep(Duration::from_millis(5));
                continue;
            }
            let mut new = match reader.read(&mut room) {
                Ok(0) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                count => &room[..count?],
            };
            let first = memchr::memchr(b'\n', new).unwrap_or(new.len());
            if is_too_long || rest.len() + first > LONGEST_LINE {
                // What is left of it is a line that cannot be read.
                (rest, new, is_too_long) = (b"?".into(), &new[first..], first == new.len());
            }
            let (whole, part) = new.split_at(memchr::memrchr(b'\n', new).map_or(0, |end| end + 1));
            if !whole.is_empty() {
                let (block, after) = ([&std::mem::take(&mut rest), whole].concat(), *lines);
                *lines += memchr::memchr_iter(b'\n', whole).count() as u64;
                stream.waiting.fetch_add(block.len(), Ordering::Relaxed);
                self.tell(News::Lines(stream.number, after, block));
                protocol::say(reader.get_ref(), &Reply::Lines(*lines))?;
            }
            rest.extend(part);
        }
        Ok(())
    }
}
