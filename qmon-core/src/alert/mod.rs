//! Alerts: a threshold or a formula has been proven breached.

pub mod alarm;
pub mod queue;

use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;

use alarm::Breach;

use crate::key::Key;
use crate::spec::Origin;
use crate::value::Datum;

/// What an [`Alert`] tells of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AlertKind {
    /// The bounds prove that a threshold or a formula is breached.
    Breach,
    /// They prove that a windowed verdict is within its threshold again.
    Recovery,
}

/// A proven breach, or a recovery from one. Its `Display` is one line.
#[derive(Clone, Debug, PartialEq)]
pub struct Alert {
    pub(crate) monitor: &'static str,
    pub(crate) field: &'static str,
    pub(crate) breach: Breach,
    pub(crate) time: Duration,
    pub(crate) witness: Vec<Witness>,
}

impl Alert {
    /// Whether it is a breach or a recovery.
    #[must_use]
    pub fn kind(&self) -> AlertKind {
        self.breach.kind
    }

    /// The name of the monitor's struct.
    #[must_use]
    pub fn monitor(&self) -> &'static str {
        self.monitor
    }

    /// The name of the field.
    #[must_use]
    pub fn field(&self) -> &'static str {
        self.field
    }

    /// The element, if the field is an array of several.
    #[must_use]
    pub fn index(&self) -> Option<usize> {
        self.breach.lane
    }

    /// The key of the late request, of the instance, or of the event that caused it.
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.breach.key.some()
    }

    /// The bound that proves it. For a late request, that is how long it has waited.
    #[must_use]
    pub fn value(&self) -> Datum {
        self.breach.value
    }

    /// The threshold, unless a formula was breached.
    #[must_use]
    pub fn threshold(&self) -> Option<Datum> {
        self.breach.threshold
    }

    /// When it was raised: on a run's own clock, or for a watch since its start or last reset.
    #[must_use]
    pub fn time(&self) -> Duration {
        self.time
    }

    /// The file of the site that emitted the late request, or the event that caused it.
    #[must_use]
    pub fn file(&self) -> Option<&'static str> {
        self.breach.origin.map(|origin| origin.file)
    }

    /// The line of that site.
    #[must_use]
    pub fn line(&self) -> Option<u32> {
        self.breach.origin.map(|origin| origin.line)
    }

    /// The monitor's last events, up to eight, oldest first.
    #[must_use]
    pub fn witness(&self) -> &[Witness] {
        &self.witness
    }
}

impl fmt::Display for Alert {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Breach { kind, value, threshold, .. } = self.breach;
        write!(f, "{}.{}", self.monitor, self.field)?;
        self.index().map_or(Ok(()), |index| write!(f, "[{index}]"))?;
        match (kind, threshold) {
            (AlertKind::Recovery, _) => write!(f, " has recovered to {value}")?,
            (_, Some(limit)) if value > limit => {
                write!(f, " is {value}, above its limit of {limit}")?
            }
            (_, Some(limit)) => write!(f, " is {value}, below its limit of {limit}")?,
            (_, None) => f.write_str(" is violated")?,
        }
        self.key().map_or(Ok(()), |key| write!(f, ", key {key}"))?;
        write!(f, ", at {:.3?}", self.time)?;
        self.breach
            .origin
            .map_or(Ok(()), |Origin { file, line }| write!(f, ", from {file}:{line}"))?;
        for (index, event) in self.witness.iter().enumerate() {
            write!(f, "{}{event}", if index == 0 { ", after " } else { " " })?;
        }
        Ok(())
    }
}

/// An event that came shortly before an [`Alert`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Witness {
    pub(crate) name: &'static str,
    pub(crate) key: Key,
    pub(crate) value: Option<i64>,
    pub(crate) time: Duration,
}

impl Witness {
    /// The event's name.
    #[must_use]
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its key.
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.key.some()
    }

    /// Its value.
    #[must_use]
    pub fn value(&self) -> Option<i64> {
        self.value
    }

    /// Its time. A watch whose properties need none gives the time that it was processed.
    #[must_use]
    pub fn time(&self) -> Duration {
        self.time
    }
}

/// As `name[key]=value`.
impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.name.escape_debug())?;
        self.key().map_or(Ok(()), |key| write!(f, "[{key}]"))?;
        self.value.map_or(Ok(()), |value| write!(f, "={value}"))
    }
}
