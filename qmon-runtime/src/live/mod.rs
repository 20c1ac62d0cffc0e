//! Monitoring on the background thread.

mod feed;
mod latest;
mod pace;
mod runtime;
pub(crate) mod subscriber;
mod thread;
mod watch;

pub use runtime::{Builder, Runtime};
pub use watch::{Watch, watch};
#[cfg(feature = "replay")]
pub(crate) use {runtime::Subscription, thread::Action};
