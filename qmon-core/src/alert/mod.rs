//! Alerts, which tell the user that a threshold or a formula has been proven breached.
//!
//! [`threshold`] compares a verdict with a field's limits, [`alarm`] decides whether that is cause
//! for a new alert, and [`queue`] builds the [`Alert`] and keeps it until it is taken.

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

/// Whether an [`Alert`] reports a breach or a recovery.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(
    feature = "serde",
    derive(::serde::Serialize, ::serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum AlertKind {
    /// The verdict's bounds prove that a threshold or a formula is breached.
    Breach,
    /// The bounds of a verdict on a window prove that it is within its threshold again.
    Recovery,
}

/// A report that a field's threshold or formula is proven to be breached, or that a window has
/// recovered from a breach.
///
/// It is displayed as one line.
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
    /// Whether the alert reports a breach or a recovery.
    #[must_use]
    pub fn kind(&self) -> AlertKind {
        self.kind
    }

    /// The name of the monitor's struct.
    #[must_use]
    pub fn monitor(&self) -> &str {
        &self.monitor
    }

    /// The name of the field that has alerted.
    #[must_use]
    pub fn field(&self) -> &str {
        &self.field
    }

    /// The index of the element that has alerted, if the field is an array of more than one
    /// element.
    #[must_use]
    pub fn index(&self) -> Option<usize> {
        self.index
    }

    /// The key of the late request, of the `per_key` instance, or of the event that caused the
    /// alert. It is `None` if there is no such key, or if lost events leave it open which is at
    /// fault.
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.key
    }

    /// The value of the label with this name, if it is among the alert's [`labels`](Self::labels).
    #[must_use]
    pub fn label(&self, name: &str) -> Option<&str> {
        self.labels().find(|(label, _)| *label == name).map(|(_, value)| value)
    }

    /// The labels of the late request or of the event that caused the alert, and the labels of its
    /// group. Each is a name and a value.
    pub fn labels(&self) -> impl Iterator<Item = (&str, &str)> {
        self.labels.iter().map(|(name, value)| (&**name, &**value))
    }

    /// The bound of the verdict that proves the breach or the recovery. For a late request, it is
    /// how long the request has waited.
    #[must_use]
    pub fn value(&self) -> Datum {
        self.value
    }

    /// The `at_most` or `at_least` that was crossed, or `None` if a formula was breached.
    #[must_use]
    pub fn threshold(&self) -> Option<Datum> {
        self.threshold
    }

    /// When the alert was raised. For a `Run`, this is the run's own time. For a `Watch`, it is the
    /// time since the watch started or was last reset.
    #[must_use]
    pub fn time(&self) -> Duration {
        self.time
    }

    /// The source file of the site that emitted the late request or the event that caused the
    /// alert, if that is known.
    #[must_use]
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The line of the site in [`file`](Self::file), if that is known.
    #[must_use]
    pub fn line(&self) -> Option<u32> {
        self.line
    }

    /// The monitor's last events up to the alert, oldest first. There are at most eight.
    #[must_use]
    pub fn witness(&self) -> &[Witness] {
        &self.witness
    }
}

impl fmt::Display for Alert {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let &Alert { kind, value, threshold, .. } = self;
        write!(f, "{}.{}", self.monitor, self.field)?;
        if let Some(index) = self.index {
            write!(f, "[{index}]")?;
        }
        match (kind, threshold) {
            (AlertKind::Recovery, _) => write!(f, " has recovered to {value}")?,
            (_, Some(limit)) if value > limit => {
                write!(f, " is {value}, above its limit of {limit}")?
            }
            (_, Some(limit)) => write!(f, " is {value}, below its limit of {limit}")?,
            (_, None) => f.write_str(" is violated")?,
        }
        if let Some(key) = self.key {
            write!(f, ", key {key}")?;
        }
        if !self.labels.is_empty() {
            write!(f, ", {}", labels::show(self.labels()))?;
        }
        write!(f, ", at {:.3?}", self.time)?;
        if let (Some(file), Some(line)) = (self.file(), self.line) {
            write!(f, ", from {file}:{line}")?;
        }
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

    /// The event's key, if it has one.
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.key
    }

    /// The event's value, if it has one that is an integer.
    #[must_use]
    pub fn value(&self) -> Option<i64> {
        self.value.integer()
    }

    /// The event's value as the nearest float, whether it is an integer or a float. It is `None` if
    /// the event has no value.
    #[must_use]
    pub fn float(&self) -> Option<f64> {
        self.value.float()
    }

    /// The event's time. If none of a watch's properties reads the time, its events are not
    /// stamped, and this is the time at which the event was processed.
    #[must_use]
    pub fn time(&self) -> Duration {
        self.time
    }
}

/// Writes `name[key]=value`, without the key or the value if the event has none.
impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.name.escape_debug())?;
        if let Some(key) = self.key {
            write!(f, "[{key}]")?;
        }
        write!(f, "{}", self.value)
    }
}
