//! Monitoring on the background thread.
//!
//! The monitor `thread` drains the channel in rounds, and passes the events to each [`Subscriber`]:
//! a watch or a recorder. Between rounds it carries out each `command`, and then sleeps for as long
//! as `polling` says. `accounts` tells the subscribers what the gaps may hold.
//!
//! A watch has two sides. The program holds the [`Watch`], and the thread holds a
//! `watch_subscriber`, which steps the monitor. They share what is `published`: the latest snapshot
//! in a `double_buffer`, and the queue of `alerts`.
//!
//! `runtime` starts the thread and sends it commands, and `finish` ends all of its work.

mod accounts;
mod alerts;
mod command;
mod double_buffer;
mod finish;
mod polling;
mod published;
#[cfg(feature = "recent-alerts")]
mod recent_alerts;
mod runtime;
mod subscriber;
mod thread;
mod ticker;
mod watch;
mod watch_subscriber;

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
