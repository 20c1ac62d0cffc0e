//! The monitor thread's side of a recording, which turns events and gaps into batches of lines.
//!
//! The monitor thread must never wait for the disk. So the queue of batches is bounded, and while it is
//! full, the events go into an overflow summary. That is written as gaps once there is room again.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crossbeam_channel::{Receiver, Sender};
use qmon_core::event::labels::Labels;
use qmon_runtime::channel::{Message, clock};
use qmon_runtime::live::{Accounts, Subscriber};
use qmon_runtime::site::losses::{Catalogue, Losses};

use super::backlog::Backlog;
use super::line::Line;

/// A batch is sent once it has this many lines.
const BATCH_LINES: usize = 1_024;
/// A batch is also sent once its labels take this many bytes.
const BATCH_LABEL_BYTES: usize = 1 << 17;
/// A batch is also sent after a gap with a new set of keys that has more ranges than this, so that no
/// batch keeps many large sets alive.
const BATCH_KEY_RANGES: usize = 64;
/// At most this many batches wait for the writer. They take about 12 MiB in all, besides their labels.
const MAX_QUEUED_BATCHES: usize = 256;

/// How often a recorder writes when few events come. Both intervals are in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// A batch that is not full is sent this long after the last one.
    pub flush: u64,
    /// After a silence of this length, a line with only the time is written.
    pub heartbeat: u64,
}

/// The subscriber that records. Dropping it writes the recording's last line, and closes the queue.
///
/// Its times are nanoseconds since the recording's start, unless a field says otherwise.
pub struct Recorder {
    intervals: Pace,
    /// Nothing is sent on this channel. It closes when the recorder is dropped.
    alive: Option<Sender<()>>,
    queue: Sender<Vec<Line>>,
    /// The lines that have not been sent yet.
    batch: Vec<Line>,
    batch_label_bytes: usize,
    /// The recording's start, on the runtime's clock.
    start: u64,
    /// The time of the latest event, or the latest time that the monitor thread has advanced to.
    time: u64,
    last_line_time: u64,
    last_flush_time: u64,
    catalogue: Catalogue,
    /// What the channel's coming gaps can hold.
    losses: Arc<Losses>,
    /// Whether `losses` has been given already to where gaps go at present, the batch or the overflow.
    has_reported_losses: bool,
    /// No lost event is later than this.
    losses_until: u64,
    /// Whether the channel has had a gap since it was last settled.
    has_unsettled_gap: bool,
    /// The events since the queue became full. While there is an overflow, no line is written.
    overflow: Option<Backlog>,
    /// How many lost events the channel had counted at the recording's start.
    channel_lost_at_start: u64,
    /// How many lost events the channel has counted in all.
    channel_lost: u64,
    /// How many further events are lost: those that came marked as lost, and those that an overflow dropped.
    other_lost: u64,
}

impl Recorder {
    /// A recorder, and the receiving end of its queue of batches.
    pub fn new(intervals: Pace) -> (Recorder, Receiver<Vec<Line>>) {
        // `prepare_to_write` bounds the queue. An overflow and the last line must get in regardless.
        let (queue, batches) = crossbeam_channel::unbounded();
        let recorder = Recorder {
            intervals,
            alive: None,
            queue,
            batch: Vec::new(),
            batch_label_bytes: 0,
            start: 0,
            time: 0,
            last_line_time: 0,
            last_flush_time: 0,
            catalogue: Catalogue::default(),
            losses: Arc::default(),
            has_reported_losses: false,
            losses_until: 0,
            has_unsettled_gap: false,
            overflow: None,
            channel_lost_at_start: 0,
            channel_lost: 0,
            other_lost: 0,
        };
        (recorder, batches)
    }

    /// A channel that closes once the recording's last line is in the queue.
    pub fn ending(&mut self) -> Receiver<()> {
        let (alive, ended) = crossbeam_channel::bounded(0);
        self.alive = Some(alive);
        ended
    }

    /// Returns whether there is room for a line. If there is, any overflow is written out first.
    fn prepare_to_write(&mut self) -> bool {
        // A batch that has been begun may be filled, whatever the length of the queue.
        let has_room = !self.batch.is_empty() || self.queue.len() < MAX_QUEUED_BATCHES;
        if has_room {
            self.write_overflow();
        }
        has_room
    }

    /// Ends the overflow if there is one, and sends its summary.
    fn write_overflow(&mut self) {
        let Some(overflow) = self.overflow.take() else { return };
        self.losses_until = self.losses_until.max(self.time);
        self.other_lost += overflow.dropped;
        self.has_reported_losses = false;
        overflow.write(&self.catalogue, self.losses_until, &mut self.batch);
        if !self.has_unsettled_gap {
            self.batch.push(Line::Settled(self.losses_until));
        }
        self.push(Line::Time(self.time));
        self.flush();
    }

    /// Starts an overflow, unless there is one already.
    fn start_overflow(&mut self) {
        if self.overflow.is_none() {
            self.overflow = Some(Backlog::default());
            self.has_reported_losses = false;
        }
    }

    /// Adds a line to the batch, and sends the batch if that has filled it.
    fn push(&mut self, line: Line) {
        self.batch_label_bytes += line.weight();
        self.batch.push(line);
        self.last_line_time = self.time;
        if self.batch.len() >= BATCH_LINES || self.batch_label_bytes >= BATCH_LABEL_BYTES {
            self.flush();
        }
    }

    /// Sends the batch, unless it is empty.
    fn flush(&mut self) {
        self.last_flush_time = self.time;
        self.batch_label_bytes = 0;
        if !self.batch.is_empty() {
            let batch = std::mem::replace(&mut self.batch, Vec::with_capacity(BATCH_LINES));
            // Sending fails only if the writer has failed, which the recording's handle reports.
            let _ = self.queue.send(batch);
        }
    }
}

impl Subscriber for Recorder {
    fn restart(&mut self, now: u64, accounts: &Accounts) {
        self.start = now;
        self.losses(accounts);
        self.channel_lost_at_start = self.channel_lost;
        let started = SystemTime::now() - Duration::from_nanos(clock::now().saturating_sub(now));
        self.push(Line::Start(started));
        self.flush();
    }

    fn events(&mut self, messages: &[Message], labels: &[Arc<Labels>], _: u64) {
        for &message in messages {
            let has_room = self.prepare_to_write();
            self.time = message.time.saturating_sub(self.start);
            self.other_lost += u64::from(message.is_lost());
            let message = Message { time: self.time, ..message };
            let labels = message.pocketed(labels).cloned();
            if has_room {
                self.push(Line::Event(message, labels));
                continue;
            }
            self.start_overflow();
            if let Some(overflow) = &mut self.overflow {
                overflow.event((message, labels), &mut self.catalogue);
            }
        }
    }

    fn losses(&mut self, accounts: &Accounts) {
        self.losses = accounts.open.clone();
        self.has_reported_losses = false;
        self.losses_until = self.losses_until.max(accounts.until.saturating_sub(self.start));
        self.channel_lost = accounts.events().sum();
    }

    fn gap(&mut self, lost: u64) {
        if self.losses.counts.is_empty() {
            return;
        }
        if !self.prepare_to_write() {
            self.start_overflow();
        }
        self.has_unsettled_gap = true;
        let are_losses_new = !std::mem::replace(&mut self.has_reported_losses, true);
        if let Some(overflow) = &mut self.overflow {
            overflow.gap(lost, are_losses_new.then_some(&self.losses));
            return;
        }
        // A live monitor has seen the pending requests age up to now, and so must a replay.
        if self.time > self.last_line_time {
            self.batch.push(Line::Time(self.time));
        }
        self.push(Line::Gap { lost, until: self.losses_until, losses: self.losses.clone() });
        if are_losses_new && self.losses.keys.ranges().len() > BATCH_KEY_RANGES {
            self.flush();
        }
    }

    fn settle(&mut self) {
        let has_room = self.prepare_to_write();
        if std::mem::take(&mut self.has_unsettled_gap) {
            if has_room {
                self.batch.push(Line::Settled(self.losses_until));
            } else {
                // The line is written when the overflow ends.
                self.start_overflow();
            }
        }
    }

    fn advance(&mut self, now: u64) {
        self.time = now.saturating_sub(self.start);
        if self.prepare_to_write()
            && self.time.saturating_sub(self.last_line_time) >= self.intervals.heartbeat
        {
            self.push(Line::Time(self.time));
        }
    }

    fn tend(&mut self, now: u64) -> Option<u64> {
        if self.time.saturating_sub(self.last_flush_time) >= self.intervals.flush {
            self.flush();
        }
        Some(now + self.intervals.flush)
    }

    fn publish(&mut self, _: u64) {
        self.flush();
    }

    /// A recorder runs no code of the user's, so it should never fail. If it does, the queue is closed
    /// before the last line, and a replay reports the file as cut off.
    fn fail(&mut self, _: String) {
        let (disconnected, _) = crossbeam_channel::unbounded();
        self.queue = disconnected;
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.write_overflow();
        let lost = self.other_lost + self.channel_lost - self.channel_lost_at_start;
        self.push(Line::End { time: self.time, lost });
        self.flush();
    }
}
