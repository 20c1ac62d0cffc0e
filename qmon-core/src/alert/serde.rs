//! The serialised forms of alerts. Users store them, so they must stay readable.
//!
//! Version 2 of the form adds an alert's labels and the floats of its witnesses. In a text format,
//! those are members that may be left out. A binary format need not name or count its members, so
//! none can be added. There they are carried by a further variant of the alert's `kind`.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Alert, AlertKind, Witness};
use crate::event::key::Key;
use crate::event::value::Reading;
use crate::value::{Bounds, Datum, Ext, Number};

/// A value as it is stored in the member `float`, or `None` if it is not a float. It is an `Ext`,
/// since JSON has no infinities.
fn stored_float(value: Reading) -> Option<Ext<f64>> {
    let Reading::Float(float) = value else { return None };
    Some(f64::from_endpoints(Bounds::point(float)).lower)
}

/// Gives a witness its stored float as its value, if there is one.
fn restore_float(witness: &mut Witness, float: Option<Ext<f64>>) {
    if let Some(float) = float {
        witness.value = Reading::Float(float.to_f64());
    }
}

/// Declares the stored form of a witness or an alert: the members of version 1, and then `$more`.
macro_rules! stored_form {
    ($name:ident as $stored:literal { $($members:tt)* }) => {
        #[derive(Serialize, Deserialize)]
        #[serde(rename = $stored)]
        struct $name { $($members)* }
    };
    (witness $name:ident { $($more:tt)* }) => {
        stored_form!($name as "Witness" {
            name: Cow<'static, str>, key: Option<Key>, value: Option<i64>, time: Duration, $($more)*
        });
    };
    (alert $name:ident { $kind:ty, $($more:tt)* }) => {
        stored_form!($name as "Alert" {
            kind: $kind, monitor: Cow<'static, str>, field: Cow<'static, str>, index: Option<usize>,
            key: Option<Key>, value: Datum, threshold: Option<Datum>, time: Duration,
            file: Option<Cow<'static, str>>, line: Option<u32>, witness: Vec<Witness>, $($more)*
        });
    };
}

stored_form!(witness BinaryWitness {});
stored_form!(witness TextWitness {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    float: Option<Ext<f64>>,
});
stored_form!(alert BinaryAlert { Kind, });
stored_form!(alert TextAlert {
    Kind,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    labels: Vec<(String, String)>,
});

/// The stored form of an [`AlertKind`].
#[derive(Serialize, Deserialize)]
#[serde(rename = "AlertKind", rename_all = "snake_case")]
enum Kind {
    Breach,
    Recovery,
    /// In a binary format, the kind together with the alert's labels and the float of each witness.
    Extended(AlertKind, Vec<(String, String)>, Vec<Option<Ext<f64>>>),
}

impl Kind {
    fn of(kind: AlertKind) -> Kind {
        match kind {
            AlertKind::Breach => Kind::Breach,
            AlertKind::Recovery => Kind::Recovery,
        }
    }
}

/// Converts between the forms of a witness or an alert. It moves the members that all forms share,
/// and `$more` gives the others.
macro_rules! convert {
    (witness $from:expr => $to:ident { $($more:tt)* }) => {
        $to { name: $from.name, key: $from.key, time: $from.time, $($more)* }
    };
    (alert $from:expr => $to:ident { $($more:tt)* }) => {
        $to {
            monitor: $from.monitor, field: $from.field, index: $from.index, key: $from.key,
            value: $from.value, threshold: $from.threshold, time: $from.time, file: $from.file,
            line: $from.line, witness: $from.witness, $($more)*
        }
    };
}

/// In a binary format, a float is kept only as part of an [`Alert`].
impl Serialize for Witness {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let witness = self.clone();
        let value = self.value();
        let float = stored_float(self.value);
        if serializer.is_human_readable() {
            convert!(witness witness => TextWitness { value, float }).serialize(serializer)
        } else {
            convert!(witness witness => BinaryWitness { value }).serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Witness {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = if deserializer.is_human_readable() {
            TextWitness::deserialize(deserializer)?
        } else {
            let stored = BinaryWitness::deserialize(deserializer)?;
            convert!(witness stored => TextWitness { value: stored.value, float: None })
        };
        let value = stored.value.map_or(Reading::None, Reading::Integer);
        let mut witness = convert!(witness stored => Witness { value });
        restore_float(&mut witness, stored.float);
        Ok(witness)
    }
}

impl Serialize for Alert {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let alert = self.clone();
        if serializer.is_human_readable() {
            let stored = convert!(alert alert => TextAlert { kind: Kind::of(alert.kind), labels: alert.labels });
            return stored.serialize(serializer);
        }
        let floats: Vec<_> =
            alert.witness.iter().map(|witness| stored_float(witness.value)).collect();
        let fits_version_1 = alert.labels.is_empty() && floats.iter().all(Option::is_none);
        let kind = if fits_version_1 {
            Kind::of(alert.kind)
        } else {
            Kind::Extended(alert.kind, alert.labels, floats)
        };
        convert!(alert alert => BinaryAlert { kind }).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Alert {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = if deserializer.is_human_readable() {
            TextAlert::deserialize(deserializer)?
        } else {
            let stored = BinaryAlert::deserialize(deserializer)?;
            convert!(alert stored => TextAlert { kind: stored.kind, labels: Vec::new() })
        };
        let (kind, labels, floats) = match stored.kind {
            Kind::Breach => (AlertKind::Breach, stored.labels, Vec::new()),
            Kind::Recovery => (AlertKind::Recovery, stored.labels, Vec::new()),
            Kind::Extended(kind, labels, floats) => (kind, labels, floats),
        };
        let mut alert = convert!(alert stored => Alert { kind, labels });
        for (witness, float) in alert.witness.iter_mut().zip(floats) {
            restore_float(witness, float);
        }
        Ok(alert)
    }
}
