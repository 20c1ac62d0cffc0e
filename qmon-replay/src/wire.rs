//! Compact serde forms of keys and values, for records and messages that pass between a
//! collector's processes.
//!
//! The forms that users store are meant to be read, and would be slow here. These are never stored,
//! and both ends run the same build, so they can change freely.

/// A key as its kind and its bits, for `#[serde(with)]`.
pub(crate) mod key {
    use qmon_core::event::key::{Key, KeyKind};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub(crate) fn serialize<S: Serializer>(key: &Key, serializer: S) -> Result<S::Ok, S::Error> {
        let (kind, bits) = key.into_parts();
        (kind as u8, bits).serialize(serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Key, D::Error> {
        let (kind, bits) = <(u8, u64)>::deserialize(deserializer)?;
        Ok(Key::from_parts(KeyKind::of(kind), bits))
    }
}

/// An `Option<Key>` in the form of [`key`], for `#[serde(with)]`.
pub(crate) mod optional_key {
    use qmon_core::event::key::Key;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Serialize, Deserialize)]
    struct WireKey(#[serde(with = "super::key")] Key);

    pub(crate) fn serialize<S: Serializer>(
        key: &Option<Key>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        key.map(WireKey).serialize(serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<Key>, D::Error> {
        Ok(Option::<WireKey>::deserialize(deserializer)?.map(|key| key.0))
    }
}

/// A copy of the core's `Reading`, from which serde derives its form.
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(remote = "qmon_core::event::value::Reading")]
pub(crate) enum WireReading {
    None,
    Integer(i64),
    Float(f64),
}
