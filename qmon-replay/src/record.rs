//! Records, which are what the readers make of a file's lines and what the merge takes in.
//!
//! A record still belongs to one source. Its time counts from that source's [`Epoch`], and a gap
//! names its events by text. The merge turns records into messages, in the monitor's own terms.

use std::sync::Arc;

use qmon_core::event::key::Key;
use qmon_core::event::labels::Labels;
use qmon_core::event::value::Reading;
use qmon_runtime::site::losses::Losses;

/// A time in nanoseconds from a source's [`Epoch`], or a length of time in nanoseconds.
pub type Time = i128;

pub(crate) const SECOND: Time = 1_000_000_000;
/// The length of 24 hours.
pub const DAY: Time = 86_400 * SECOND;

/// The instant that a file's times count from. Files can be merged only if they agree on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Epoch {
    /// The start of 1970, in UTC.
    Calendar,
    /// The start of 1970, in a time zone that is not known.
    Local,
    /// An instant that the file does not name, such as the start of a measurement.
    Relative,
    /// The midnight before the file's first line, since the file has only times of day.
    Day,
    /// The New Year before the file's first line, since its dates have no year.
    Year,
}

/// [`Losses`] at one place in a source, with a bound on their number and on their time.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct DatedLosses {
    /// At most this many events are missing, of all kinds together.
    pub total: u64,
    /// The names and keys that the missing events can have.
    pub losses: Losses,
    /// No missing event is later than this time. With `None`, none is later than the source's next
    /// time.
    pub until: Option<Time>,
    /// Whether the missing events may also lie between the source's later events, up to `until`.
    /// Otherwise they all come before its next record that has a time.
    pub overlaps_later_events: bool,
    /// Whether the line says that its keys are those of the previous gap, and the reader began
    /// after that gap. `losses` then allows every key, until a caller that has seen the previous
    /// gap narrows it. This happens because a collector parses a recording in blocks.
    pub inherits_keys: bool,
}

/// What a [`Record`] says.
#[derive(Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub enum Item {
    /// An event of the monitor's alphabet.
    Event {
        /// The event's index in the alphabet.
        letter: u16,
        /// The event's key, as its source has it.
        #[cfg_attr(feature = "cluster", serde(with = "crate::wire::key"))]
        key: Key,
        /// The event's value.
        #[cfg_attr(feature = "cluster", serde(with = "crate::wire::WireReading"))]
        value: Reading,
    },
    /// An event that counts as lost, although its name, key and time are known.
    LostEvent {
        /// The event's index in the alphabet.
        letter: u16,
        /// The event's key, as its source has it.
        #[cfg_attr(feature = "cluster", serde(with = "crate::wire::key"))]
        key: Key,
    },
    /// Some events are missing at this place in the source.
    Gap(Box<DatedLosses>),
    /// Every call that the source's gaps have listed had ended by this time. The box keeps the
    /// alignment of a `Time` from making every item larger.
    Settled(Box<Time>),
    /// Only the time has moved.
    Tick,
}

/// The texts that come with an event. Most events have none, so they are kept behind one pointer.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct EventTexts {
    pub(crate) labels: Option<Labels>,
    /// The text that the event's key is the hash of, if the key was not a number.
    pub(crate) key: Option<Box<str>>,
}

impl EventTexts {
    /// Puts the texts behind a shared pointer, or returns `None` if there are none.
    #[inline]
    pub(crate) fn shared(labels: Option<Labels>, key: Option<Box<str>>) -> Option<Arc<EventTexts>> {
        (labels.is_some() || key.is_some()).then(|| Arc::new(EventTexts { labels, key }))
    }
}

/// One entry of a source. A reader yields a source's records in the order of their times.
#[derive(Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Record {
    /// `None` if the line has no time. The record then comes straight after the one before it.
    pub time: Option<Time>,
    /// What happened at that time.
    pub item: Item,
    /// An event's labels and the text of its key, if it has either.
    pub texts: Option<Arc<EventTexts>>,
}

impl Record {
    /// Makes a record that has no texts.
    pub fn new(time: Option<Time>, item: Item) -> Record {
        Record { time, item, texts: None }
    }
}
