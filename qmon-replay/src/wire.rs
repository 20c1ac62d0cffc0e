//! Keys and values as they pass between a collector's processes, where their stored forms would be slow.

pub(super) mod key {
    use qmon_core::event::key::{Key, KeyKind};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(key: &Key, serializer: S) -> Result<S::Ok, S::Error> {
        let (kind, bits) = key.into_parts();
        (kind as u8, bits).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Key, D::Error> {
        <(u8, u64)>::deserialize(deserializer)
            .map(|(kind, bits)| Key::from_parts(KeyKind::of(kind), bits))
    }
}

#[derive(serde::Serialize, serde::Deserialize)]
#[serde(remote = "qmon_core::event::value::Reading")]
pub(super) enum Value {
    None,
    Integer(i64),
    Float(f64),
}
