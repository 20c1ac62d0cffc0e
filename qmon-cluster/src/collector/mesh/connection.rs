//! A connection between two hosts that never shows Timely an error, because Timely would panic.
//!
//! A failure is noted in the [`MeshHealth`] instead, where the workers look for it. Timely is only
//! ever given whole messages. So after a failure it can be given the message that ends a connection
//! in good order, and its threads stop.

use std::io::{self, BufReader, Cursor, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use qmon_runtime::error::Error;
use qmon_runtime::locked::Locked;
use timely::communication::allocator::zero_copy::stream::Stream;

use crate::protocol::is_timeout;

/// Hosts tell each other of every round, so one that is silent for this long counts as lost.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(20);
/// A message of Timely's starts with a header of six big-endian words. A header of all zeros ends
/// the connection.
const HEADER_BYTES: usize = 48;
/// The header's fifth word, which is the length of the rest of the message.
const LENGTH_FIELD: Range<usize> = 32..40;

/// Says whether every host is still there. All connections and workers of this host share it.
#[derive(Clone, Default)]
pub(crate) struct MeshHealth(Arc<SharedHealth>);

#[derive(Default)]
struct SharedHealth {
    /// The first failure of any connection.
    failure: OnceLock<String>,
    /// The sockets of all connections, so that a failure can close them.
    sockets: Mutex<Vec<TcpStream>>,
}

impl MeshHealth {
    /// Fails if any host has been lost.
    pub(crate) fn check(&self) -> Result<(), Error> {
        match self.0.failure.get() {
            Some(cause) => Err(Error::cluster(cause.clone())),
            None => Ok(()),
        }
    }

    /// Notes that `host` is lost, and closes every connection so that the other hosts stop too.
    fn fail(&self, host: &str, error: &io::Error) {
        let _ = self.0.failure.set(format!("the collector has lost its host {host}: {error}"));
        for socket in self.0.sockets.locked().iter() {
            let _ = socket.shutdown(Shutdown::Both);
        }
    }
}

/// A connection to one other host, as the stream that Timely reads and writes.
pub(super) struct HostConnection {
    socket: TcpStream,
    /// Timely clones the connection, but reads from only one clone, so this lock is never
    /// contended.
    reader: Arc<Mutex<MessageReader>>,
    /// The other host's address, for error messages.
    host: String,
    health: MeshHealth,
}

/// Reads Timely's messages from a socket, one whole message at a time.
struct MessageReader {
    socket: BufReader<TcpStream>,
    /// The last message, and how much of it Timely has read.
    message: Cursor<Vec<u8>>,
    /// Whether `message` is the one that ends the connection.
    has_ended: bool,
}

impl MessageReader {
    /// Whether Timely has read all of the last message, and another will come.
    fn needs_message(&self) -> bool {
        self.message.position() == self.message.get_ref().len() as u64 && !self.has_ended
    }

    /// Replaces the last message with the next one from the socket.
    fn read_message(&mut self) -> io::Result<()> {
        self.message.set_position(0);
        let message = self.message.get_mut();
        message.resize(HEADER_BYTES, 0);
        self.socket.read_exact(message)?;
        let length =
            message[LENGTH_FIELD].iter().fold(0, |length, &byte| length << 8 | u64::from(byte));
        self.has_ended = length == 0;
        let received = self.socket.by_ref().take(length).read_to_end(message)?;
        if received as u64 != length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(())
    }

    /// Replaces the last message with the one that ends the connection.
    fn end(&mut self) {
        self.message = Cursor::new(vec![0; HEADER_BYTES]);
        self.has_ended = true;
    }
}

impl HostConnection {
    /// Wraps a connection to `host` after its handshake, and registers it with `health`.
    pub(super) fn new(
        stream: BufReader<TcpStream>,
        host: &str,
        health: &MeshHealth,
    ) -> io::Result<HostConnection> {
        let socket = stream.get_ref().try_clone()?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(SILENCE_TIMEOUT))?;
        socket.set_write_timeout(Some(SILENCE_TIMEOUT))?;
        health.0.sockets.locked().push(socket.try_clone()?);
        let reader = MessageReader { socket: stream, message: Cursor::default(), has_ended: false };
        Ok(HostConnection {
            socket,
            reader: Arc::new(Mutex::new(reader)),
            host: host.into(),
            health: health.clone(),
        })
    }
}

impl Read for HostConnection {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut reader = self.reader.locked();
        if reader.needs_message()
            && let Err(error) = reader.read_message()
        {
            let error = match error.kind() {
                io::ErrorKind::UnexpectedEof => io::Error::other("it closed the connection"),
                _ if is_timeout(&error) => io::Error::other("it is silent"),
                _ => error,
            };
            self.health.fail(&self.host, &error);
            reader.end();
        }
        reader.message.read(buffer)
    }
}

impl Write for HostConnection {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Err(error) = self.socket.write_all(bytes) {
            self.health.fail(&self.host, &error);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for HostConnection {
    fn try_clone(&self) -> io::Result<HostConnection> {
        Ok(HostConnection {
            socket: self.socket.try_clone()?,
            reader: self.reader.clone(),
            host: self.host.clone(),
            health: self.health.clone(),
        })
    }

    /// The connection always blocks, and Timely never asks for anything else.
    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        let _ = self.socket.shutdown(how);
        Ok(())
    }
}
