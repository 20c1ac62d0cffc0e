//! Several processes under one monitor. Each of them `ship`s a recording over TCP, after the
//! `protocol`'s hello, and a `collector` monitors them together.

#[cfg(feature = "cluster")]
mod collector;
mod protocol;
mod ship;

#[cfg(feature = "cluster")]
pub use collector::{Collecting, Collector};
pub use ship::{Shipper, Shipping};
