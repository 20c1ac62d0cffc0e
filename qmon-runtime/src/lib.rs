//! The event channel and monitor thread of [qmon](https://docs.rs/qmon).
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable.

// Under loom only the channel is built, since loom's atomics cannot live in statics.
#[cfg_attr(loom, allow(dead_code))]
pub mod channel;
#[cfg(not(loom))]
pub mod check;
#[cfg(not(loom))]
pub mod emit;
#[cfg(not(loom))]
pub mod error;
#[cfg(feature = "export")]
pub mod export;
#[cfg(not(loom))]
pub mod live;
#[cfg(not(loom))]
pub mod locked;
#[cfg(not(loom))]
pub mod site;

#[cfg(not(loom))]
pub use channel::process::Overflow;
pub use crossbeam_channel;
#[cfg(sites)]
pub use linkme;
