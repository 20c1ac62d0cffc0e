//! Monitoring on the background thread.

mod accounts;
mod alerts;
mod command;
mod feed;
mod finish;
mod latest;
mod pace;
mod published;
#[cfg(feature = "recent-alerts")]
mod recalled;
mod runtime;
mod subscriber;
mod thread;
mod ticker;
mod watch;

pub use accounts::Accounts;
pub use alerts::Outbox;
pub use command::Action;
pub use finish::{await_at_finish, finish};
pub use published::{Host, Published, Snapshot};
pub use runtime::{Builder, Runtime, Subscription};
pub use subscriber::Subscriber;
pub use thread::panic_message;
pub use ticker::Ticker;
pub use watch::{Watch, watch};
