//! Alerts: a threshold or a formula has been proven breached.

pub mod alarm;
pub mod queue;
#[cfg(feature = "serde")]
mod serde;
pub mod threshold;

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;

use crate::event::key::Key;
use crate::event::labels;
use crate::event::value::Reading;
use crate::value::Datum;

/// What an [`Alert`] tells of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(
    feature = "serde",
    derive(::serde::Serialize, ::serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum AlertKind {
    /// The bounds prove that a threshold or a formula is breached.
    Breach,
    /// They prove that a windowed verdict is within its threshold again.
    Recovery,
}

/// A proven breach, or a recovery from one. Its `Display` is one line.
#[derive(Clone, Debug, PartialEq)]
pub struct Alert {
    pub(crate) kind: AlertKind,
    pub(crate) monitor: Cow<'static, str>,
    pub(crate) field: Cow<'static, str>,
    pub(crate) index: Option<usize>,
    pub(crate) key: Option<Key>,
    pub(crate) value: Datum,
    pub(crate) threshold: Option<Datum>,
    pub(crate) time: Duration,
    pub(crate) file: Option<Cow<'static, str>>,
    pub(crate) line: Option<u32>,
    pub(crate) witness: Vec<Witness>,
    pub(crate) labels: Vec<(String, String)>,
}

impl Alert {
    /// Whether it is a breach or a recovery.
    #[must_use]
    pub fn kind(&self) -> AlertKind {
        self.kind
    }

    /// The name of the monitor's struct.
    #[must_use]
    pub fn monitor(&self) -> &str {
        &self.monitor
    }

    /// The name of the field.
    #[must_use]
    pub fn field(&self) -> &str {
        &self.field
    }

    /// The element, if the field is an array of several.
    #[must_use]
    pub fn index(&self) -> Option<usize> {
        self.index
    }

    /// The key of the late request, of the instance, or of the event that caused it.
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.key
    }

    /// A label of the late request, of the event that caused it, or of its group.
    #[must_use]
    pub fn label(&self, name: &str) -> Option<&str> {
        self.labels().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// Each of those, as a name and a value.
    pub fn labels(&self) -> impl Iterator<Item = (&str, &str)> {
        self.labels.iter().map(|(name, value)| (&**name, &**value))
    }

    /// The bound that proves it. For a late request, that is how long it has waited.
    #[must_use]
    pub fn value(&self) -> Datum {
        self.value
    }

    /// The threshold, unless a formula was breached.
    #[must_use]
    pub fn threshold(&self) -> Option<Datum> {
        self.threshold
    }

    /// When it was raised: on a run's own clock, or for a watch since its start or last reset.
    #[must_use]
    pub fn time(&self) -> Duration {
        self.time
    }

    /// The file of the site that emitted the late request, or the event that caused it.
    #[must_use]
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The line of that site.
    #[must_use]
    pub fn line(&self) -> Option<u32> {
        self.line
    }

    /// The monitor's last events, up to eight, oldest first.
    #[must_use]
    pub fn witness(&self) -> &[Witness] {
        &self.witness
    }
}

impl fmt::Display for Alert {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let &Alert { kind, value, threshold, .. } = self;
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
        if !self.labels.is_empty() {
            write!(f, ", {}", labels::show(self.labels()))?;
        }
        write!(f, ", at {:.3?}", self.time)?;
        self.file()
            .zip(self.line)
            .map_or(Ok(()), |(file, line)| write!(f, ", from {file}:{line}"))?;
        for (index, event) in self.witness.iter().enumerate() {
            write!(f, "{}{event}", if index == 0 { ", after " } else { " " })?;
        }
        Ok(())
    }
}

/// An event that came shortly before an [`Alert`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    pub(crate) name: Cow<'static, str>,
    pub(crate) key: Option<Key>,
    pub(crate) value: Reading,
    pub(crate) time: Duration,
}

impl Witness {
    /// The event's name.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its key.
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.key
    }

    /// Its value, if that is an integer.
    #[must_use]
    pub fn value(&self) -> Option<i64> {
        self.value.integer()
    }

    /// Its value, of either kind, as the nearest float.
    #[must_use]
    pub fn float(&self) -> Option<f64> {
        self.value.float()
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
        write!(f, "{}", self.value)
    }
}
