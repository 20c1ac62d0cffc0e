//! The thread of one shipper's connection, from its hello to its last line.
//!
//! Anyone may connect, so everything that is read here has a limit on its size and on its time.

use std::io::{self, BufReader, Read};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use qmon_replay::cell::stamp;
use qmon_replay::fault::{quoted, shown};
use qmon_replay::format::recording::{self, Header};
use qmon_replay::input::LONGEST_LINE;
use qmon_replay::record::{DAY, Time};
use qmon_runtime::locked::Locked;

use super::stream::ShipperStream;
use super::{CLOCK_TOLERANCE, ListenerContext, StreamUpdate};
use crate::protocol::{self, HANDSHAKE_TIMEOUT, Hello, MAX_NAME_BYTES, Reply};

/// At most this many processes are known at once, present or absent.
const MAX_PROCESSES: usize = 1_000;
/// A recording that claims to have started longer ago than this is refused.
const MAX_RECORDING_AGE: Time = 10_000 * DAY;
/// A stream is not read while more than this many of its bytes wait to be merged.
const MAX_BUFFERED_BYTES_PER_STREAM: usize = 16 << 20;
/// Nor is a stream read while it has more than its equal part of this many bytes.
const MAX_BUFFERED_BYTES: usize = 256 << 20;
/// A throttled connection looks this often whether it may read again.
const THROTTLE_INTERVAL: Duration = Duration::from_millis(5);
const READ_BUFFER_BYTES: usize = 1 << 16;
/// A connection that is silent for this long is closed.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(60);

/// Sets an accepted socket up for its thread, and returns a reader of it.
fn prepare(socket: &TcpStream) -> io::Result<BufReader<TcpStream>> {
    socket.set_nonblocking(false)?;
    socket.set_nodelay(true)?;
    socket.set_write_timeout(Some(HANDSHAKE_TIMEOUT))?;
    Ok(BufReader::new(socket.try_clone()?))
}

impl ListenerContext {
    fn send(&self, update: StreamUpdate) {
        let _ = self.updates.send(update);
        self.coordinator.unpark();
    }

    /// The most by which a process's clock may seem to differ from the collector's, in nanoseconds.
    fn max_clock_offset(&self) -> Time {
        self.settings.skew.as_nanos() as Time + CLOCK_TOLERANCE
    }

    /// Serves one connection until it ends. If it is refused, both the peer and the program are
    /// told.
    pub(super) fn serve(&self, socket: Arc<TcpStream>, peer: SocketAddr) {
        let Ok(mut reader) = prepare(&socket) else { return };
        let admitted =
            protocol::read_json(&mut reader).and_then(|hello| Ok((self.admit(&hello)?, hello)));
        // The listener no longer counts the connection among those that have yet to send a hello.
        drop(socket);
        let outcome = admitted.and_then(|(stream, hello)| self.resume(&stream, hello, &mut reader));
        if let Err(error) = outcome {
            let _ = protocol::write_json(reader.get_ref(), &Reply::Refused(error.to_string()));
            self.status.note_fault(format!("{} was refused: {error}", peer.ip()));
        }
    }

    /// Checks a hello, and returns its shipper's stream. The error says why it is refused.
    fn admit(&self, hello: &Hello) -> io::Result<Arc<ShipperStream>> {
        let mut streams = self.streams.locked();
        streams.remove_forgotten();
        self.check_hello(hello).map_err(io::Error::other)?;
        if self.is_closed.load(Ordering::Relaxed) {
            return Err(io::Error::other("the collector has stopped"));
        }
        if streams.len() >= MAX_PROCESSES && !streams.contains(&hello.id) {
            return Err(io::Error::other(format!(
                "the collector knows {MAX_PROCESSES} processes already; see `Collector::give_up_after`"
            )));
        }
        Ok(streams.get_or_add(&hello.id))
    }

    /// Checks what a hello says of its shipper. The token comes first, so that a peer without it
    /// learns nothing else.
    fn check_hello(&self, hello: &Hello) -> Result<(), String> {
        if !self.settings.accepts_token(hello.token.as_deref()) {
            return Err(match hello.token {
                Some(_) => "its token is wrong".into(),
                None => "it has no token; see `Shipper::token`".into(),
            });
        }
        if hello.ship != protocol::VERSION {
            return Err(format!(
                "it speaks version {} of the protocol, and the collector {}",
                hello.ship,
                protocol::VERSION
            ));
        }
        if hello.name.len().max(hello.id.len()) > MAX_NAME_BYTES {
            return Err(format!("its name is longer than {MAX_NAME_BYTES} bytes"));
        }
        let offset = (stamp(&hello.now)? - self.clock.now()).abs();
        if offset > self.max_clock_offset() {
            // The offset is rounded to a tenth of a second, so that each retry is the same fault.
            return Err(format!(
                "the clock of {} is {} from the collector's, which is more than the skew",
                quoted(&hello.name),
                shown(offset / 100_000_000 * 100_000_000)
            ));
        }
        Ok(())
    }

    /// Makes this the stream's connection, tells the shipper where to go on, and reads until the
    /// connection ends. Only a recording's header can still be refused, with an error.
    fn resume(
        &self,
        stream: &Arc<ShipperStream>,
        Hello { name, sites, .. }: Hello,
        reader: &mut BufReader<TcpStream>,
    ) -> io::Result<()> {
        let source = stream.source;
        let generation = stream.replace_connection(reader.get_ref().try_clone().ok());
        let mut line_count = stream.line_count.locked();
        if stream.is_forgotten() {
            return Ok(());
        }
        let replied = protocol::write_json(reader.get_ref(), &Reply::Lines(*line_count));
        if *line_count > 0 {
            self.send(StreamUpdate::Reconnected { source, sites });
        } else {
            // The coordinator has not heard of the stream yet, and so would never forget it.
            let header = replied
                .and_then(|()| self.read_header(reader))
                .inspect_err(|_| stream.set_forgotten(stream.is_newest(generation)))?;
            *line_count = 1;
            self.send(StreamUpdate::Joined { stream: stream.clone(), name, sites, header });
        }
        // From here on, an error only ends the connection. The shipper will make another.
        let _ = self.forward_lines(stream, generation, &mut line_count, reader);
        let _ = reader.get_ref().shutdown(Shutdown::Both);
        self.send(StreamUpdate::Disconnected { source });
        Ok(())
    }

    /// Reads the first line of a recording, and checks that the time of its start is plausible.
    fn read_header(&self, reader: &mut BufReader<TcpStream>) -> io::Result<Header> {
        let line = protocol::read_handshake_line(reader)?;
        let version = recording::version(&line)
            .ok_or_else(|| io::Error::other("its recording has no header"))?;
        let header = Header::of(&line, version).map_err(io::Error::other)?;
        let age = self.clock.now() + self.max_clock_offset() - header.started;
        if !(0..MAX_RECORDING_AGE).contains(&age) {
            return Err(io::Error::other("its recording starts in the future, or decades ago"));
        }
        Ok(header)
    }

    /// Passes on whole lines and acknowledges them, until the connection ends or is replaced. If it
    /// ends within a line, that line is dropped, and comes again on the next connection.
    fn forward_lines(
        &self,
        stream: &ShipperStream,
        generation: u64,
        line_count: &mut u64,
        reader: &mut BufReader<TcpStream>,
    ) -> io::Result<()> {
        reader.get_ref().set_read_timeout(Some(SILENCE_TIMEOUT))?;
        let mut buffer = vec![0; READ_BUFFER_BYTES];
        let mut assembler = LineAssembler::default();
        while stream.is_newest(generation) {
            let equal_part = MAX_BUFFERED_BYTES / self.streams.locked().len().max(1);
            if stream.throttle_above(MAX_BUFFERED_BYTES_PER_STREAM.min(equal_part)) {
                std::thread::sleep(THROTTLE_INTERVAL);
                continue;
            }
            let received = match reader.read(&mut buffer) {
                Ok(0) => break,
                Ok(count) => &buffer[..count],
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(error),
            };
            if let Some(bytes) = assembler.push(received) {
                let lines_before = *line_count;
                *line_count += memchr::memchr_iter(b'\n', &bytes).count() as u64;
                stream.add_buffered(bytes.len());
                self.send(StreamUpdate::Lines { source: stream.source, lines_before, bytes });
                protocol::write_json(reader.get_ref(), &Reply::Lines(*line_count))?;
            }
        }
        Ok(())
    }
}

/// Cuts a stream of bytes at the ends of its lines, and bounds the length of a line.
#[derive(Default)]
struct LineAssembler {
    /// The start of a line whose end has not come.
    partial: Vec<u8>,
    /// Whether that line is too long, so that its bytes are dropped up to its end.
    is_skipping: bool,
}

impl LineAssembler {
    /// Takes in the next bytes, and returns the lines that they complete, if any. A line that is
    /// too long is replaced by a short one that cannot be parsed, and so counts as a lost event.
    fn push(&mut self, mut received: &[u8]) -> Option<Vec<u8>> {
        let first_end = memchr::memchr(b'\n', received).unwrap_or(received.len());
        if self.is_skipping || self.partial.len() + first_end > LONGEST_LINE {
            self.partial = b"?".into();
            self.is_skipping = first_end == received.len();
            received = &received[first_end..];
        }
        let last_end = memchr::memrchr(b'\n', received).map_or(0, |newline| newline + 1);
        let (completed, rest) = received.split_at(last_end);
        let lines = (!completed.is_empty())
            .then(|| [&std::mem::take(&mut self.partial), completed].concat());
        self.partial.extend(rest);
        lines
    }
}
