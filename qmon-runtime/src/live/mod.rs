//! Monitoring on the background thread.

mod accounts;
mod feed;
mod latest;
mod pace;
mod runtime;
mod subscriber;
mod thread;
mod watch;

pub use runtime::{Builder, Runtime};
pub use watch::{Watch, watch};
#[cfg(feature = "replay")]
pub(crate) use {
    accounts::Accounts, runtime::Subscription, subscriber::Subscriber, thread::Action,
};
