//! The lines of a recording as data, which the monitor thread passes to the thread that writes them.

use std::sync::Arc;
use std::time::SystemTime;

use qmon_core::event::labels::Labels;
use qmon_runtime::channel::Message;
use qmon_runtime::site::losses::Losses;

use super::Recorded;

/// One line of a recording, before it is text. Times are nanoseconds since the recording's start.
#[derive(Debug)]
pub enum Line {
    /// The header, with the wall-clock time at which the recording started.
    Start(SystemTime),
    /// An event, with its labels if those are not interned.
    Event(Message, Option<Arc<Labels>>),
    /// Events are missing here.
    Gap {
        /// At most this many events are missing.
        lost: u64,
        /// None of them is later than this time.
        until: u64,
        /// What they can have been. Consecutive gaps often share this.
        losses: Arc<Losses>,
    },
    /// Every call that a gap so far has listed had ended by this time.
    Settled(u64),
    /// The clock has reached this time, with no event.
    Time(u64),
    /// The recording is complete.
    End {
        /// The time at which it ended.
        time: u64,
        /// How many events it lacks in all. This goes into [`Recorded`], and not into the file.
        lost: u64,
    },
}

impl Line {
    /// The size in bytes of the labels that the line keeps alive. Interned labels do not count.
    pub fn weight(&self) -> usize {
        if let Line::Event(_, Some(labels)) = self { labels.bytes().len() } else { 0 }
    }

    /// Adds the line to the totals of its recording.
    pub fn count(&self, totals: &mut Recorded) {
        match self {
            Line::Event(message, _) => totals.events += u64::from(!message.is_lost()),
            Line::End { lost, .. } => totals.lost = *lost,
            Line::Start(_) | Line::Gap { .. } | Line::Settled(_) | Line::Time(_) => {}
        }
    }
}
