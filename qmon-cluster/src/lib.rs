//! The shipper and the collector of [qmon](https://docs.rs/qmon).
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable.
//!
//! Several processes under one monitor. Each of them `ship`s a recording over TCP, after the
//! `protocol`'s hello, and a `collector` monitors them together.

#[cfg(feature = "collector")]
mod collector;
mod protocol;
mod ship;

#[cfg(feature = "collector")]
pub use collector::{Collecting, Collector};
pub use ship::{Shipper, Shipping};
