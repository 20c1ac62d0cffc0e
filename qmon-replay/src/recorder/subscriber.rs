//! The monitor thread's side of a recording.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crossbeam_channel::{Receiver, Sender};
use qmon_core::event::labels::Labels;
use qmon_runtime::channel::{Message, clock};
use qmon_runtime::live::{Accounts, Subscriber};
use qmon_runtime::site::losses::{Catalogue, Losses};

use super::backlog::Backlog;
use super::line::Line;

/// Lines to a batch, and batches that may wait for the disk: 12 MiB in all, and their labels.
const BATCH: usize = 1_024;
const BATCHES: usize = 256;

/// In nanoseconds: within how long a line is handed on, and after how long a silence the time is.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub flush: u64,
    pub heartbeat: u64,
}

/// A batch is also full with so many bytes of labels.
const HEAVIEST: usize = 1 << 17;

pub struct Recorder {
    pace: Pace,
    /// It is only dropped.
    running: Option<Sender<()>>,
    batches: Sender<Vec<Line>>,
    batch: Vec<Line>,
    /// That of its lines.
    weight: usize,
    start: u64,
    time: u64,
    /// The time of the last line, and of the last flush.
    written: u64,
    flushed: u64,
    catalogue: Catalogue,
    /// What the channel's coming gaps can hold, and whether one of them has come.
    losses: Arc<Losses>,
    told: bool,
    /// No loss is later than this.
    until: u64,
    /// Whether the channel has had a gap since it was last settled.
    unsettled: bool,
    /// While there is one, everything goes there.
    backlog: Option<Backlog>,
    /// The channel's counted losses, before the start and in all; and the other lost events.
    counted: (u64, u64),
    lost: u64,
}

impl Recorder {
    pub fn new(pace: Pace) -> (Recorder, Receiver<Vec<Line>>) {
        // `has_room` bounds it, and leaves room for a backlog and the end.
        let (batches, receiver) = crossbeam_channel::unbounded();
        let recorder = Recorder {
            pace,
            running: None,
            batches,
            batch: Vec::new(),
            weight: 0,
            start: 0,
            time: 0,
            written: 0,
            flushed: 0,
            catalogue: Catalogue::default(),
            losses: Arc::default(),
            told: false,
            until: 0,
            unsettled: false,
            backlog: None,
            counted: (0, 0),
            lost: 0,
        };
        (recorder, receiver)
    }

    /// It is closed once the last line has been handed on.
    pub fn ending(&mut self) -> Receiver<()> {
        let (running, ended) = crossbeam_channel::bounded(0);
        self.running = Some(running);
        ended
    }

    /// Whether a line can be written. If so, any backlog has been.
    fn has_room(&mut self) -> bool {
        let has_room = !self.batch.is_empty() || self.batches.len() < BATCHES;
        if has_room {
            self.write_backlog();
        }
        has_room
    }

    fn write_backlog(&mut self) {
        let Some(backlog) = self.backlog.take() else { return };
        let until = self.until.max(self.time);
        (self.lost, self.until, self.told) = (self.lost + backlog.dropped, until, false);
        backlog.write(&self.catalogue, until, &mut self.batch);
        self.batch.extend((!self.unsettled).then_some(Line::Settled(until)));
        self.push(Line::Time(self.time));
        self.flush();
    }

    /// Where events go while there is no room.
    fn backlog(&mut self) -> &mut Backlog {
        self.told &= self.backlog.is_some();
        self.backlog.get_or_insert_default()
    }

    fn push(&mut self, line: Line) {
        self.weight += line.weight();
        self.batch.push(line);
        self.written = self.time;
        if self.batch.len() >= BATCH || self.weight >= HEAVIEST {
            self.flush();
        }
    }

    fn flush(&mut self) {
        (self.flushed, self.weight) = (self.time, 0);
        if !self.batch.is_empty() {
            // If the writer has failed, its handle says so.
            let _ =
                self.batches.send(std::mem::replace(&mut self.batch, Vec::with_capacity(BATCH)));
        }
    }
}

impl Subscriber for Recorder {
    fn restart(&mut self, now: u64, accounts: &Accounts) {
        self.start = now;
        self.losses(accounts);
        self.counted.0 = self.counted.1;
        self.push(Line::Start(
            SystemTime::now() - Duration::from_nanos(clock::now().saturating_sub(now)),
        ));
        self.flush();
    }

    fn events(&mut self, messages: &[Message], labels: &[Arc<Labels>], _: u64) {
        for &message in messages {
            let has_room = self.has_room();
            self.time = message.time.saturating_sub(self.start);
            self.lost += u64::from(message.is_lost());
            let message = Message { time: self.time, ..message };
            let labels = message.pocketed(labels).cloned();
            if has_room {
                self.push(Line::Event(message, labels));
                continue;
            }
            self.backlog();
            self.backlog
                .iter_mut()
                .for_each(|it| it.event((message, labels.clone()), &mut self.catalogue));
        }
    }

    fn losses(&mut self, accounts: &Accounts) {
        (self.losses, self.told) = (accounts.open.clone(), false);
        self.until = self.until.max(accounts.until.saturating_sub(self.start));
        self.counted.1 = accounts.events().sum();
    }

    fn gap(&mut self, lost: u64) {
        if self.losses.counts.is_empty() {
            return;
        }
        let (has_room, losses) = (self.has_room(), self.losses.clone());
        self.unsettled = true;
        if !has_room {
            self.backlog();
            let untold = Some(&*losses).filter(|_| !std::mem::replace(&mut self.told, true));
            return self.backlog().gap(lost, untold);
        }
        // Pending requests have aged up to here, as a live monitor has seen.
        if self.time > self.written {
            self.batch.push(Line::Time(self.time));
        }
        let is_heavy = !std::mem::replace(&mut self.told, true) && losses.keys.ranges().len() > 64;
        self.push(Line::Gap { lost, until: self.until, losses });
        // A batch holds few sets of keys, so that it stays small.
        if is_heavy {
            self.flush();
        }
    }

    fn settle(&mut self) {
        let has_room = self.has_room();
        if std::mem::take(&mut self.unsettled) {
            if has_room {
                self.batch.push(Line::Settled(self.until));
            } else {
                self.backlog();
            }
        }
    }

    fn advance(&mut self, now: u64) {
        self.time = now.saturating_sub(self.start);
        if self.has_room() && self.time.saturating_sub(self.written) >= self.pace.heartbeat {
            self.push(Line::Time(self.time));
        }
    }

    fn tend(&mut self, now: u64) -> Option<u64> {
        if self.time.saturating_sub(self.flushed) >= self.pace.flush {
            self.flush();
        }
        Some(now + self.pace.flush)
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
        self.write_backlog();
        self.push(Line::End { time: self.time, lost: self.lost + self.counted.1 - self.counted.0 });
        self.flush();
    }
}
