//! Monitoring on the background thread.

mod feed;
mod latest;
mod pace;
mod runtime;
mod subscriber;
mod thread;
mod watch;

pub use runtime::{Builder, Runtime};
pub use watch::{Watch, watch};
