//! The lines of JSON that a shipper and a collector exchange besides the recording, and the helpers
//! that read and write them.
//!
//! A shipper opens each connection with a [`Hello`]. The collector answers with a [`Reply`] that
//! says where to go on, and sends another whenever it has received more lines. The manual's page on
//! several processes specifies the protocol, so the names of the fields here must not change.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use qmon_core::event::gap::Keys;
use qmon_replay::record::Time;
use qmon_replay::recorder::KeysName;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The version of the protocol, which is independent of the version of the recording format.
pub(crate) const VERSION: u64 = 1;

/// Each line of a handshake must arrive within this time.
pub(crate) const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(3);
const MAX_HANDSHAKE_LINE_BYTES: u64 = 1 << 20;

/// The limit on a shipper's name, and on its id.
pub(crate) const MAX_NAME_BYTES: usize = 200;

/// A shipper's first line on each connection.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Hello {
    /// The [`VERSION`] that the shipper speaks.
    pub(crate) ship: u64,
    /// The collector's token, if the shipper has been given one.
    pub(crate) token: Option<String>,
    /// The name that the user has given the process. It stays the same when the process restarts.
    pub(crate) name: String,
    /// Identifies one shipper over all its connections. A restarted process has a new id.
    pub(crate) id: String,
    /// What the shipper's clock reads, in RFC 3339.
    pub(crate) now: String,
    /// Everything that the process can emit. The collector allows for these while it is absent.
    pub(crate) sites: Vec<AnnouncedSite>,
}

/// An event that a process can emit.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct AnnouncedSite {
    /// The event's name.
    pub(crate) event: String,
    /// The keys that the event can have.
    #[serde(with = "KeysName")]
    pub(crate) keys: Keys,
    /// If the event is the entry of a call, the event that every way out of that call emits.
    pub(crate) exit: Option<String>,
}

/// A line from the collector to a shipper.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Reply {
    /// The collector has this many whole lines of the recording, over all connections. With 0 it
    /// needs the recording from its header on.
    Lines(u64),
    /// The collector closes the connection, for this reason.
    Refused(String),
}

/// Connects to the first address of a host and port that answers.
pub(crate) fn connect(address: &str) -> io::Result<TcpStream> {
    let mut last_error = io::Error::other("that name has no address");
    for address in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, HANDSHAKE_TIMEOUT / 3) {
            Ok(stream) => {
                stream.set_nodelay(true)?;
                return Ok(stream);
            }
            Err(error) => last_error = error,
        }
    }
    Err(last_error)
}

/// Writes `message` as one line of JSON.
pub(crate) fn write_json(mut stream: &TcpStream, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    stream.write_all(&line)
}

/// Reads one line of a handshake, and parses it as JSON.
pub(crate) fn read_json<T: DeserializeOwned>(reader: &mut BufReader<TcpStream>) -> io::Result<T> {
    // The parser's own message is dropped, because it could show a token.
    serde_json::from_slice(&read_handshake_line(reader)?)
        .map_err(|_| io::Error::other("it does not speak qmon's protocol"))
}

/// Reads one line of a handshake. The time limit is on the whole line, so a peer cannot hold the
/// connection by sending a byte now and then.
pub(crate) fn read_handshake_line(reader: &mut BufReader<TcpStream>) -> io::Result<Vec<u8>> {
    let deadline = Instant::now() + HANDSHAKE_TIMEOUT;
    let too_slow =
        || io::Error::new(io::ErrorKind::TimedOut, "it took too long over its first line");
    let mut line = Vec::new();
    while line.last() != Some(&b'\n') {
        // A timeout of zero is refused, which is how a passed deadline shows.
        let time_left = deadline.saturating_duration_since(Instant::now());
        reader.get_ref().set_read_timeout(Some(time_left)).map_err(|_| too_slow())?;
        let buffered = match reader.fill_buf() {
            Ok([]) => return Err(io::Error::other("it closed the connection")),
            Ok(buffered) => buffered.len() as u64,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => return Err(if is_timeout(&error) { too_slow() } else { error }),
        };
        reader.take(buffered).read_until(b'\n', &mut line)?;
        if line.len() as u64 > MAX_HANDSHAKE_LINE_BYTES {
            return Err(io::Error::other("its first line is longer than 1 MiB"));
        }
    }
    Ok(line)
}

/// Whether a socket's timeout has run out. Platforms report that in different ways.
pub(crate) fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut)
}

/// A clock that reads the wall clock once, and goes on by the monotonic clock.
///
/// Recordings keep their times in the same way, so neither jumps when the system's time is set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WallClock {
    /// What the wall clock read at `started`, in nanoseconds since 1970.
    start_time: Time,
    started: Instant,
}

impl WallClock {
    pub(crate) fn start() -> WallClock {
        let since_1970 = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        WallClock { start_time: since_1970.as_nanos() as Time, started: Instant::now() }
    }

    /// The time in nanoseconds since 1970.
    pub(crate) fn now(self) -> Time {
        self.start_time + self.started.elapsed().as_nanos() as Time
    }
}
