//! The monitor thread's side of a recording.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use crossbeam_channel::{Receiver, Sender};

use crate::channel::Message;
use crate::channel::clock;
use crate::live::subscriber::{Losses, Subscriber};

/// Entries to a batch, and batches that may wait for the disk: 12 MiB in all.
const BATCH: usize = 1_024;
const BATCHES: usize = 256;
/// An entry is handed on within this many nanoseconds; and in silence the time is, after ten times that.
const FLUSH: u64 = 100_000_000;

/// Lost events.
#[derive(Clone, Debug, Default)]
pub(super) struct Gap {
    pub(super) lost: u64,
    /// At most how many of them each site can have, by its index.
    pub(super) of: BTreeMap<u32, u64>,
}

/// A line of the file. Times are in nanoseconds since its start.
#[derive(Debug)]
pub(super) enum Entry {
    Start(SystemTime),
    Event(Message),
    Gap(Gap),
    Time(u64),
    End(u64),
}

pub(super) struct Recorder {
    batches: Sender<Vec<Entry>>,
    batch: Vec<Entry>,
    start: u64,
    time: u64,
    /// The time of the last entry that was kept, and of the last flush.
    written: u64,
    flushed: u64,
    /// What the channel's coming gaps can hold.
    unplaced: BTreeMap<u32, u64>,
    /// What has been lost since the last entry.
    gap: Gap,
}

impl Recorder {
    pub(super) fn new() -> (Recorder, Receiver<Vec<Entry>>) {
        // `has_room` bounds it, and leaves room for the end.
        let (batches, receiver) = crossbeam_channel::unbounded();
        let (batch, unplaced, gap) = Default::default();
        (
            Recorder { batches, batch, start: 0, time: 0, written: 0, flushed: 0, unplaced, gap },
            receiver,
        )
    }

    fn has_room(&self) -> bool {
        !self.batch.is_empty() || self.batches.len() < BATCHES
    }

    fn push(&mut self, entry: Entry) {
        if self.gap.lost > 0 {
            self.batch.push(Entry::Gap(std::mem::take(&mut self.gap)));
        }
        self.batch.push(entry);
        self.written = self.time;
        if self.batch.len() >= BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        self.flushed = self.time;
        if !self.batch.is_empty() {
            // If the writer has failed, its handle says so.
            let _ = self
                .batches
                .send(std::mem::replace(&mut self.batch, Vec::with_capacity(BATCH + 1)));
        }
    }
}

impl Subscriber for Recorder {
    fn restart(&mut self, now: u64, losses: &Losses) {
        self.start = now;
        self.losses(losses);
        self.push(Entry::Start(
            SystemTime::now() - Duration::from_nanos(clock::now().saturating_sub(now)),
        ));
        self.flush();
    }

    fn events(&mut self, messages: &[Message], _: u64) {
        for &message in messages {
            if self.has_room() {
                self.time = message.time.saturating_sub(self.start);
                self.push(Entry::Event(Message { time: self.time, ..message }));
            } else {
                self.gap.lost += 1;
                *self.gap.of.entry(message.site()).or_default() += 1;
            }
        }
    }

    fn losses(&mut self, losses: &Losses) {
        let settled = losses.settled.iter().chain(std::iter::repeat(&0));
        let unplaced = losses.known.iter().zip(settled).map(|(known, settled)| known - settled);
        self.unplaced = (0..).zip(unplaced).filter(|&(_, count)| count > 0).collect();
    }

    fn gap(&mut self, lost: u64) {
        // Pending requests have aged up to here, as a live monitor has seen.
        if self.gap.lost == 0 && self.time > self.written && self.has_room() {
            self.push(Entry::Time(self.time));
        }
        self.gap.lost += lost;
        for (&site, &count) in &self.unplaced {
            *self.gap.of.entry(site).or_default() += count.min(lost);
        }
    }

    fn advance(&mut self, now: u64) {
        self.time = now.saturating_sub(self.start);
        // The time after a gap dates the lost events.
        if (self.gap.lost > 0 || self.time.saturating_sub(self.written) >= 10 * FLUSH)
            && self.has_room()
        {
            self.push(Entry::Time(self.time));
        }
    }

    fn tend(&mut self, now: u64) -> Option<u64> {
        if self.time.saturating_sub(self.flushed) >= FLUSH {
            self.flush();
        }
        Some(now + FLUSH)
    }

    fn publish(&mut self, _: u64) {
        self.flush();
    }

    /// It runs no code of the user's. If it does fail, the file has no end, and a replay says so.
    fn fail(&mut self, _: String) {
        self.batches = crossbeam_channel::unbounded().0;
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.push(Entry::End(self.time));
        self.flush();
    }
}
