//! How the state of one shard of a trace is sent to where the shards are merged.
//!
//! Both ends run the same program, so nothing here is a stored format.

#[cfg(feature = "split")]
use {
    alloc::vec::Vec,
    serde::{Serialize, de::DeserializeOwned},
};

/// A value that can be sent from one shard to another.
#[cfg(feature = "split")]
pub trait Portable: Serialize + DeserializeOwned {}

#[cfg(feature = "split")]
impl<T: Serialize + DeserializeOwned> Portable for T {}

/// Without the feature `split` nothing is sent, so every type has this trait.
#[cfg(not(feature = "split"))]
pub trait Portable {}

#[cfg(not(feature = "split"))]
impl<T> Portable for T {}

/// Encodes the state of a shard as a sequence of values, into these bytes.
#[cfg(feature = "split")]
#[derive(Debug, Default)]
pub struct ShardWriter(pub Vec<u8>);

#[cfg(feature = "split")]
impl ShardWriter {
    /// Appends one value.
    pub fn put(&mut self, value: &impl Portable) {
        // If writing fails, reading will fail too, and the error is reported there.
        let _ = bincode::serialize_into(&mut self.0, value);
    }
}

/// Decodes the values that a [`ShardWriter`] was given, in the same order, from its bytes.
#[cfg(feature = "split")]
#[derive(Debug)]
pub struct ShardReader<'a>(pub &'a [u8]);

#[cfg(feature = "split")]
impl ShardReader<'_> {
    /// Removes the next value, or returns `None` if it cannot be read as a `T`.
    pub fn take<T: Portable>(&mut self) -> Option<T> {
        bincode::deserialize_from(&mut self.0).ok()
    }
}
