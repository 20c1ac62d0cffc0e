//! The part of the metrics exporters that cannot be in `qmon-bridges`.
//!
//! A `Watch` is itself a prometheus-client collector, and the orphan rule allows that impl only in
//! the crate that defines `Watch`. The impl needs the `series`, which the other exporters share.

#[cfg(feature = "prometheus")]
pub mod prometheus;
pub mod series;
