//! The event channel and monitor thread of [qmon](https://docs.rs/qmon).
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable.

// Under loom only the channel is built, since loom's atomics cannot live in statics.
#[cfg_attr(loom, allow(dead_code))]
mod channel;
#[cfg(not(loom))]
mod check;
#[cfg(not(loom))]
mod clock;
#[cfg(not(loom))]
pub mod emit;
#[cfg(not(loom))]
pub mod error;
#[cfg(not(loom))]
pub mod live;
#[cfg(not(loom))]
pub mod observe;
#[cfg(feature = "prometheus")]
mod prometheus;
#[cfg(feature = "replay")]
pub mod record;
#[cfg(feature = "replay")]
pub mod replay;
#[cfg(feature = "report")]
pub mod report;
#[cfg(not(loom))]
pub mod site;
#[cfg(feature = "tracing")]
pub mod tracing;
#[cfg(not(loom))]
mod transport;

pub use crossbeam_channel;
pub use linkme;
#[cfg(not(loom))]
pub use transport::Overflow;
