//! What a shipper and a collector say besides the recording. The manual's page on several processes
//! describes it.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use qmon_core::event::gap::Keys;
use qmon_replay::record::Time;
use qmon_replay::recorder::KeysName;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(super) const VERSION: u64 = 1;

/// A hello, or the answer to one, has so long and so many bytes.
pub(super) const HELLO_TIME: Duration = Duration::from_secs(3);
const LONGEST_HELLO: u64 = 1 << 20;

/// In bytes.
pub(super) const LONGEST_NAME: usize = 200;

/// A shipper's first line.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Hello {
    pub(super) ship: u64,
    pub(super) token: Option<String>,
    pub(super) name: String,
    /// It stays the same from one connection to the next, and no other shipper has it.
    pub(super) id: String,
    /// What its clock reads.
    pub(super) now: String,
    /// What the process can emit.
    pub(super) sites: Vec<Emits>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Emits {
    pub(super) event: String,
    #[serde(with = "KeysName")]
    pub(super) keys: Keys,
    /// If it is the entry of a call: the event that every way out of that emits.
    pub(super) exit: Option<String>,
}

/// A collector's line.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Reply {
    /// It has so many whole lines of the recording, on all connections. With 0 it needs the header.
    Lines(u64),
    Refused(String),
}

pub(super) fn connect(address: &str) -> io::Result<TcpStream> {
    let none = Err(io::Error::other("that name has no address"));
    let attempt = |earlier: io::Result<_>, address| {
        earlier.or_else(|_| TcpStream::connect_timeout(&address, HELLO_TIME / 3))
    };
    let stream = address.to_socket_addrs()?.fold(none, attempt)?;
    stream.set_nodelay(true).map(|()| stream)
}

pub(super) fn say(mut stream: &TcpStream, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    stream.write_all(&line)
}

pub(super) fn hear<T: DeserializeOwned>(reader: &mut BufReader<TcpStream>) -> io::Result<T> {
    // The parser's own message could show a token.
    serde_json::from_slice(&line(reader)?)
        .map_err(|_| io::Error::other("it does not speak qmon's protocol"))
}

/// Reads one line within the limits of a hello, however slowly it comes.
pub(super) fn line(reader: &mut BufReader<TcpStream>) -> io::Result<Vec<u8>> {
    let (deadline, mut line) = (Instant::now() + HELLO_TIME, Vec::new());
    let too_slow =
        || io::Error::new(io::ErrorKind::TimedOut, "it took too long over its first line");
    while line.last() != Some(&b'\n') {
        let left = deadline.saturating_duration_since(Instant::now());
        reader.get_ref().set_read_timeout(Some(left)).map_err(|_| too_slow())?;
        let ready = match reader.fill_buf() {
            Ok([]) => return Err(io::Error::other("it closed the connection")),
            Ok(ready) => ready.len() as u64,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => return Err(if is_timeout(&error) { too_slow() } else { error }),
        };
        reader.take(ready).read_until(b'\n', &mut line)?;
        if line.len() as u64 > LONGEST_HELLO {
            return Err(io::Error::other("its first line is longer than 1 MiB"));
        }
    }
    Ok(line)
}

/// The wall clock, without the steps that it takes later. Recordings keep their times so.
#[derive(Clone, Copy, Debug)]
pub(super) struct WallClock(Time, Instant);

impl WallClock {
    pub(super) fn start() -> WallClock {
        let since = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        WallClock(since.as_nanos() as Time, Instant::now())
    }

    pub(super) fn now(self) -> Time {
        self.0 + self.1.elapsed().as_nanos() as Time
    }
}

pub(super) fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut)
}
