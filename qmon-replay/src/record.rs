//! What a reader makes of a line.

use std::sync::Arc;

use qmon_core::event::key::Key;
use qmon_core::event::labels::Labels;
use qmon_core::event::value::Reading;
use qmon_runtime::site::losses::Losses;

/// A time in nanoseconds, from whatever origin the file has.
pub type Time = i128;

pub const SECOND: Time = 1_000_000_000;
pub const DAY: Time = 86_400 * SECOND;

/// What a file's times count from. Files can be merged only if they agree on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Epoch {
    /// 1970, in UTC.
    Calendar,
    /// The same, in a zone that is not known.
    Local,
    /// Something that the file does not say.
    Relative,
    /// The midnight before its first line.
    Day,
    /// The New Year before that.
    Year,
}

/// Up to `total` events are missing.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct DatedLosses {
    pub total: u64,
    pub losses: Losses,
    /// None is later than this.
    pub until: Option<Time>,
    /// Whether they may also lie between the file's next events, up to that time.
    pub overlaps_later_events: bool,
    /// Whether they have the keys of a gap before the lines that were read, which are then left open.
    pub inherits_keys: bool,
}

#[derive(Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub enum Item {
    /// An event of the monitor's alphabet.
    Event {
        letter: u16,
        #[cfg_attr(feature = "cluster", serde(with = "super::wire::key"))]
        key: Key,
        #[cfg_attr(feature = "cluster", serde(with = "super::wire::Value"))]
        value: Reading,
    },
    /// One that counts as lost.
    LostEvent {
        letter: u16,
        #[cfg_attr(feature = "cluster", serde(with = "super::wire::key"))]
        key: Key,
    },
    Gap(Box<DatedLosses>),
    /// Every call that the file's gaps hold had ended by this time.
    Settled(Box<Time>),
    /// Only the time has moved.
    Tick,
}

/// What only some events have.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct EventTexts {
    pub labels: Option<Labels>,
    /// What the key is the hash of.
    pub(super) key: Option<Box<str>>,
}

impl EventTexts {
    #[inline]
    pub(super) fn shared(labels: Option<Labels>, key: Option<Box<str>>) -> Option<Arc<EventTexts>> {
        (labels.is_some() || key.is_some()).then(|| Arc::new(EventTexts { labels, key }))
    }
}

#[derive(Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Record {
    pub time: Option<Time>,
    pub item: Item,
    pub texts: Option<Arc<EventTexts>>,
}

impl Record {
    pub fn new(time: Option<Time>, item: Item) -> Record {
        Record { time, item, texts: None }
    }
}
