//! The serialised forms of alerts. Users store them, so they must stay readable.
//!
//! Version 2 has labels and floats. In a text format those are members that may be left out. A binary
//! format may not name or count its members, so there they are inside a further variant of `kind`.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Alert, AlertKind, Witness};
use crate::event::key::Key;
use crate::event::value::Reading;
use crate::value::{Bounds, Datum, Ext, Number};

fn stored_float(value: Reading) -> Option<Ext<f64>> {
    let Reading::Float(float) = value else { return None };
    Some(f64::from_endpoints(Bounds::point(float)).lower)
}

fn restore_float(witness: &mut Witness, float: Option<Ext<f64>>) {
    witness.value = float.map_or(witness.value, |float| Reading::Float(float.to_f64()));
}

/// Declares a stored form with these further members.
macro_rules! form {
    ($name:ident as $stored:literal { $($members:tt)* }) => {
        #[derive(Serialize, Deserialize)]
        #[serde(rename = $stored)]
        struct $name { $($members)* }
    };
    (witness $name:ident { $($more:tt)* }) => {
        form!($name as "Witness" {
            name: Cow<'static, str>, key: Option<Key>, value: Option<i64>, time: Duration, $($more)*
        });
    };
    (alert $name:ident { $kind:ty, $($more:tt)* }) => {
        form!($name as "Alert" {
            kind: $kind, monitor: Cow<'static, str>, field: Cow<'static, str>, index: Option<usize>,
            key: Option<Key>, value: Datum, threshold: Option<Datum>, time: Duration,
            file: Option<Cow<'static, str>>, line: Option<u32>, witness: Vec<Witness>, $($more)*
        });
    };
}

form!(witness BinaryWitness {});
form!(witness TextWitness {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    float: Option<Ext<f64>>,
});
form!(alert BinaryAlert { Kind, });
form!(alert TextAlert {
    Kind,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    labels: Vec<(String, String)>,
});

#[derive(Serialize, Deserialize)]
#[serde(rename = "AlertKind", rename_all = "snake_case")]
enum Kind {
    Breach,
    Recovery,
    /// With the labels, and the float of each witness.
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

/// One form's members as another's, with `$more` besides.
macro_rules! recast {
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
        let (own, value, float) = (self.clone(), self.value(), stored_float(self.value));
        match serializer.is_human_readable() {
            true => recast!(witness own => TextWitness { value, float }).serialize(serializer),
            false => recast!(witness own => BinaryWitness { value }).serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Witness {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = if deserializer.is_human_readable() {
            TextWitness::deserialize(deserializer)?
        } else {
            let stored = BinaryWitness::deserialize(deserializer)?;
            recast!(witness stored => TextWitness { value: stored.value, float: None })
        };
        let value = stored.value.map_or(Reading::None, Reading::Integer);
        let mut witness = recast!(witness stored => Witness { value });
        restore_float(&mut witness, stored.float);
        Ok(witness)
    }
}

impl Serialize for Alert {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let own = self.clone();
        if serializer.is_human_readable() {
            let stored =
                recast!(alert own => TextAlert { kind: Kind::of(own.kind), labels: own.labels });
            return stored.serialize(serializer);
        }
        let floats: Vec<_> = own.witness.iter().map(|it| stored_float(it.value)).collect();
        let is_plain = own.labels.is_empty() && floats.iter().all(Option::is_none);
        let kind = if is_plain {
            Kind::of(own.kind)
        } else {
            Kind::Extended(own.kind, own.labels, floats)
        };
        recast!(alert own => BinaryAlert { kind }).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Alert {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = if deserializer.is_human_readable() {
            TextAlert::deserialize(deserializer)?
        } else {
            let stored = BinaryAlert::deserialize(deserializer)?;
            recast!(alert stored => TextAlert { kind: stored.kind, labels: Vec::new() })
        };
        let (kind, labels, floats) = match stored.kind {
            Kind::Breach => (AlertKind::Breach, stored.labels, Vec::new()),
            Kind::Recovery => (AlertKind::Recovery, stored.labels, Vec::new()),
            Kind::Extended(kind, labels, floats) => (kind, labels, floats),
        };
        let mut alert = recast!(alert stored => Alert { kind, labels });
        alert.witness.iter_mut().zip(floats).for_each(|(it, float)| restore_float(it, float));
        Ok(alert)
    }
}
