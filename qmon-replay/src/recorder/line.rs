//! What a recording's lines say, before they are text.

use std::sync::Arc;
use std::time::SystemTime;

use qmon_core::event::labels::Labels;
use qmon_runtime::channel::Message;
use qmon_runtime::site::losses::Losses;

use super::Recorded;

/// A line of the file. Times are in nanoseconds since its start.
#[derive(Debug)]
pub enum Line {
    Start(SystemTime),
    Event(Message, Option<Arc<Labels>>),
    Gap { lost: u64, until: u64, losses: Arc<Losses> },
    Settled(u64),
    Time(u64),
    End { time: u64, lost: u64 },
}

impl Line {
    /// The bytes of the labels that it keeps alive.
    pub fn weight(&self) -> usize {
        if let Line::Event(_, Some(labels)) = self { labels.bytes().len() } else { 0 }
    }

    /// Adds it to a recording's totals.
    pub fn count(&self, recorded: &mut Recorded) {
        match self {
            Line::Event(message, _) => recorded.events += u64::from(!message.is_lost()),
            Line::End { lost, .. } => recorded.lost = *lost,
            Line::Start(_) | Line::Gap { .. } | Line::Settled(_) | Line::Time(_) => {}
        }
    }
}
