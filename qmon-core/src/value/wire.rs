//! How the state of one share of a trace gets to where the shares are merged.
//!
//! Both ends run the same program, so nothing here is a stored format.

#[cfg(feature = "split")]
use serde::{Serialize, de::DeserializeOwned};

/// What can be sent.
#[cfg(feature = "split")]
pub trait Portable: Serialize + DeserializeOwned {}

#[cfg(feature = "split")]
impl<T: Serialize + DeserializeOwned> Portable for T {}

/// Anything, since nothing is sent.
#[cfg(not(feature = "split"))]
pub trait Portable {}

#[cfg(not(feature = "split"))]
impl<T> Portable for T {}

/// Takes values in turn.
#[cfg(feature = "split")]
pub trait Writer {
    /// Takes the next.
    fn put(&mut self, value: &impl Portable);
}

/// Gives them back in the same order.
#[cfg(feature = "split")]
pub trait Reader {
    /// `None` if the next is no `T`.
    fn take<T: Portable>(&mut self) -> Option<T>;
}
