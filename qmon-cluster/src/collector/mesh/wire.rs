//! A connection between two hosts, on which Timely never sees an error, since it would panic.
//!
//! A failure is noted in the [`Health`] instead. Timely is given whole messages, so that it can
//! then be given the one that ends a connection in good order.

use std::io::{self, BufReader, Cursor, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use qmon_runtime::error::Error;
use qmon_runtime::locked::Locked;
use timely::communication::allocator::zero_copy::stream::Stream;

/// Hosts tell each other of every round, so one that is silent for so long is lost.
const SILENCE: Duration = Duration::from_secs(20);
/// A message starts with six big-endian words, of which the fifth is the length of the rest. One
/// of all zeros is the last.
const HEADER: usize = 48;
const LENGTH: std::ops::Range<usize> = 32..40;

/// Whether every host is still there.
#[derive(Clone, Default)]
pub(crate) struct Health(Arc<(OnceLock<String>, Mutex<Vec<TcpStream>>)>);

impl Health {
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.0.0.get().map_or(Ok(()), |cause| Err(Error::cluster(cause.clone())))
    }

    /// The others learn of it as their connections close.
    fn fail(&self, host: &str, error: &io::Error) {
        let _ = self.0.0.set(format!("the collector has lost its host {host}: {error}"));
        let sockets = self.0.1.locked();
        sockets.iter().for_each(|socket| _ = socket.shutdown(Shutdown::Both));
    }
}

pub(super) struct Wire {
    socket: TcpStream,
    /// Only one of the clones reads.
    incoming: Arc<Mutex<Incoming>>,
    host: String,
    health: Health,
}

struct Incoming {
    socket: BufReader<TcpStream>,
    message: Cursor<Vec<u8>>,
    has_ended: bool,
}

impl Incoming {
    fn next(&mut self) -> io::Result<()> {
        let message = self.message.get_mut();
        message.resize(HEADER, 0);
        self.socket.read_exact(message)?;
        let length = message[LENGTH].iter().fold(0, |length, &byte| length << 8 | u64::from(byte));
        self.has_ended = length == 0;
        match self.socket.by_ref().take(length).read_to_end(message)? as u64 == length {
            true => Ok(()),
            false => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
}

impl Wire {
    pub(super) fn new(
        reader: BufReader<TcpStream>,
        host: &str,
        health: &Health,
    ) -> io::Result<Wire> {
        let socket = reader.get_ref().try_clone()?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(SILENCE))?;
        socket.set_write_timeout(Some(SILENCE))?;
        health.0.1.locked().push(socket.try_clone()?);
        let incoming = Incoming { socket: reader, message: Cursor::default(), has_ended: false };
        Ok(Wire {
            socket,
            incoming: Arc::new(Mutex::new(incoming)),
            host: host.into(),
            health: health.clone(),
        })
    }
}

impl Read for Wire {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut incoming = self.incoming.locked();
        if incoming.message.position() == incoming.message.get_ref().len() as u64
            && !incoming.has_ended
        {
            incoming.message.set_position(0);
            if let Err(error) = incoming.next() {
                let error = match error.kind() {
                    io::ErrorKind::UnexpectedEof => io::Error::other("it closed the connection"),
                    _ if crate::protocol::is_timeout(&error) => io::Error::other("it is silent"),
                    _ => error,
                };
                self.health.fail(&self.host, &error);
                (incoming.message, incoming.has_ended) = (Cursor::new(vec![0; HEADER]), true);
            }
        }
        incoming.message.read(buffer)
    }
}

impl Write for Wire {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.write_all(bytes).unwrap_or_else(|error| self.health.fail(&self.host, &error));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Wire {
    fn try_clone(&self) -> io::Result<Wire> {
        let Wire { socket, incoming, host, health } = self;
        Ok(Wire {
            socket: socket.try_clone()?,
            incoming: incoming.clone(),
            host: host.clone(),
            health: health.clone(),
        })
    }

    /// It always blocks, which is all that Timely asks for.
    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        let _ = self.socket.shutdown(how);
        Ok(())
    }
}
