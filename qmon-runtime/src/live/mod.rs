//! Monitoring on the background thread.

mod accounts;
mod alerts;
mod command;
mod feed;
mod finish;
mod latest;
mod pace;
mod published;
#[cfg(feature = "page")]
mod recalled;
mod runtime;
mod subscriber;
mod thread;
#[cfg(any(feature = "metrics", feature = "page"))]
mod ticker;
mod watch;

#[cfg(any(feature = "replay", feature = "tracing"))]
pub(crate) use finish::await_at_finish;
pub use finish::finish;
pub use runtime::{Builder, Runtime};
#[cfg(any(feature = "metrics", feature = "page"))]
pub(crate) use ticker::Ticker;
pub use watch::{Watch, watch};
#[cfg(feature = "replay")]
pub(crate) use {
    accounts::Accounts, command::Action, runtime::Subscription, subscriber::Subscriber,
};
#[cfg(feature = "cluster")]
pub(crate) use {
    alerts::Outbox,
    published::{Host, Published, Snapshot},
    thread::panic_message,
};
