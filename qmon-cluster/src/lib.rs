//! The shipper and the collector of [qmon](https://docs.rs/qmon), which put several processes under
//! one monitor.
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable.
//!
//! Each monitored process uses `ship` to send a recording of its events over TCP. The `collector`
//! merges those recordings into one trace and runs the monitor on it; start with that module's
//! documentation. `protocol` has the few lines that the two exchange besides the recording.

#[cfg(feature = "collector")]
mod collector;
mod protocol;
mod ship;

#[cfg(feature = "collector")]
pub use collector::{Collecting, Collector};
pub use ship::{Shipper, Shipping};
