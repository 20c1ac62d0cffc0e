//! The event channel and monitor thread of [qmon](https://docs.rs/qmon).
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable.

// Under loom only the channel is built, since loom's atomics cannot live in statics.
#[cfg(not(loom))]
pub mod bridge;
#[cfg_attr(loom, allow(dead_code))]
mod channel;
#[cfg(not(loom))]
mod check;
#[cfg(feature = "ship")]
pub mod cluster;
#[cfg(not(loom))]
pub mod emit;
#[cfg(not(loom))]
pub mod error;
#[cfg(feature = "replay")]
pub mod files;
#[cfg(not(loom))]
pub mod live;
#[cfg(not(loom))]
mod locked;
#[cfg(any(feature = "page", feature = "report"))]
pub mod page;
#[cfg(not(loom))]
pub mod site;

#[cfg(not(loom))]
pub use channel::process::Overflow;
pub use crossbeam_channel;
#[cfg(sites)]
pub use linkme;
