//! What a recording's lines say, before they are text.

use std::sync::Arc;
use std::time::SystemTime;

use qmon_core::event::labels::Labels;

use crate::channel::Message;
use crate::site::losses::Losses;

/// A line of the file. Times are in nanoseconds since its start.
#[derive(Debug)]
pub(crate) enum Line {
    Start(SystemTime),
    Event(Message, Option<Arc<Labels>>),
    Gap { lost: u64, until: u64, losses: Arc<Losses> },
    Settled(u64),
    Time(u64),
    End { time: u64, lost: u64 },
}
