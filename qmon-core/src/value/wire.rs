//! How the state of one shard of a trace is sent to where the shards are merged.
//!
//! The core only says which values are sent, and its caller chooses their encoding. Both ends run
//! the same program, so nothing here is a stored format.

#[cfg(feature = "split")]
use serde::{Serialize, de::DeserializeOwned};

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

/// Encodes the state of a shard as a sequence of values.
#[cfg(feature = "split")]
pub trait ShardWriter {
    /// Appends one value.
    fn put(&mut self, value: &impl Portable);
}

/// Decodes the values that a [`ShardWriter`] was given, in the same order.
#[cfg(feature = "split")]
pub trait ShardReader {
    /// Removes the next value, or returns `None` if it cannot be read as a `T`.
    fn take<T: Portable>(&mut self) -> Option<T>;
}
