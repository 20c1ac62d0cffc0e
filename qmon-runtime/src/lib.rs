//! The event channel and monitor thread of [qmon](https://docs.rs/qmon).
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable.
//!
//! An event starts at a [`site`]. The generated code calls [`emit`], which sends the event through
//! the [`channel`] to the monitor thread in [`live`]. That thread steps each watch's monitor, and
//! publishes its verdicts and alerts. Before a monitor starts, [`check`] makes sure that it fits
//! the program's sites.

#[cfg_attr(loom, allow(dead_code, unused_imports))]
pub mod channel;

// Under loom only the channel is built, since loom's atomics cannot live in statics. A macro around
// these lines would hide the modules from rustfmt.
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
pub use channel::global::Overflow;
pub use crossbeam_channel;
#[cfg(sites)]
pub use linkme;
