//! A shipper's stream, which is its one recording over any number of connections.
//!
//! The atomics here are relaxed. Each is a flag or a count that is polled, and none publishes other
//! data: the lines themselves go through a channel.

use std::collections::HashMap;
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use qmon_replay::merge::clock_of;
use qmon_runtime::locked::Locked;

/// The state of one stream that its connections' threads and the coordinator share.
#[derive(Default)]
pub(crate) struct ShipperStream {
    /// The stream's number as a source of the merge.
    pub(crate) source: usize,
    /// The number of whole lines that have been passed on. A connection holds this lock for as long
    /// as it reads, so a new one waits for the old one to finish.
    pub(super) line_count: Mutex<u64>,
    /// The socket of the newest connection, so that a later one can close it.
    socket: Mutex<Option<TcpStream>>,
    /// The number of the newest connection. A thread whose own number is lower must stop.
    generation: AtomicU64,
    /// The bytes that have been passed on, and that the merge has not used up.
    buffered_bytes: AtomicUsize,
    /// Whether the connection has stopped reading, because too many bytes are buffered.
    is_throttled: AtomicBool,
    /// Whether the collector is done with the stream. If its shipper connects again, it starts
    /// anew.
    is_forgotten: AtomicBool,
}

impl ShipperStream {
    /// Closes the stream's connection, makes `socket` its newest, and returns the number of that.
    pub(super) fn replace_connection(&self, socket: Option<TcpStream>) -> u64 {
        let mut newest = self.socket.locked();
        if let Some(old) = std::mem::replace(&mut *newest, socket) {
            let _ = old.shutdown(Shutdown::Both);
        }
        self.generation.fetch_add(1, Ordering::Relaxed) + 1
    }

    /// Whether the connection with this number has not been replaced.
    pub(super) fn is_newest(&self, generation: u64) -> bool {
        self.generation.load(Ordering::Relaxed) == generation
    }

    /// Closes the stream's connection for good. Should its shipper connect again, it is taken for a
    /// new process.
    pub(crate) fn forget(&self) {
        self.set_forgotten(true);
        self.replace_connection(None);
    }

    pub(super) fn set_forgotten(&self, is_forgotten: bool) {
        self.is_forgotten.store(is_forgotten, Ordering::Relaxed);
    }

    pub(super) fn is_forgotten(&self) -> bool {
        self.is_forgotten.load(Ordering::Relaxed)
    }

    /// Counts `bytes` that are being passed on to the coordinator.
    pub(super) fn add_buffered(&self, bytes: usize) {
        self.buffered_bytes.fetch_add(bytes, Ordering::Relaxed);
    }

    /// Counts `bytes` that the merge has used up.
    pub(crate) fn release(&self, bytes: usize) {
        self.buffered_bytes.fetch_sub(bytes, Ordering::Relaxed);
    }

    /// Throttles the stream if more than `limit` bytes are buffered, and returns whether it has.
    pub(super) fn throttle_above(&self, limit: usize) -> bool {
        let is_throttled = self.buffered_bytes.load(Ordering::Relaxed) > limit;
        self.is_throttled.store(is_throttled, Ordering::Relaxed);
        is_throttled
    }

    /// Whether the connection has stopped reading, because too many bytes are buffered.
    pub(crate) fn is_throttled(&self) -> bool {
        self.is_throttled.load(Ordering::Relaxed)
    }
}

/// The streams of all processes that the collector knows, present or absent.
#[derive(Default)]
pub(super) struct StreamRegistry {
    /// By the ids in their shippers' hellos.
    streams: HashMap<String, Arc<ShipperStream>>,
    /// The number that the next stream gets, unless its clock is taken.
    next_source: usize,
}

impl StreamRegistry {
    pub(super) fn len(&self) -> usize {
        self.streams.len()
    }

    pub(super) fn contains(&self, id: &str) -> bool {
        self.streams.contains_key(id)
    }

    /// Drops the streams that have been forgotten, so that their ids are free again.
    pub(super) fn remove_forgotten(&mut self) {
        self.streams.retain(|_, stream| !stream.is_forgotten());
    }

    /// Closes the connection of every stream for good.
    pub(super) fn forget_all(&self) {
        for stream in self.streams.values() {
            stream.forget();
        }
    }

    /// The stream of the shipper with this `id`. If it has none, it gets one with a clock of its
    /// own.
    pub(super) fn get_or_add(&mut self, id: &str) -> Arc<ShipperStream> {
        // Clocks are fewer than numbers and wrap round, so an old process may still have the next
        // one.
        while self.streams.values().any(|old| clock_of(old.source) == clock_of(self.next_source)) {
            self.next_source += 1;
        }
        let stream = self.streams.entry(id.into()).or_insert_with(|| {
            let source = self.next_source;
            self.next_source += 1;
            Arc::new(ShipperStream { source, ..ShipperStream::default() })
        });
        stream.clone()
    }
}
