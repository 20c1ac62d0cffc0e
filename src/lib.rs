//! Runtime monitors whose verdicts say how far they can be trusted.
//!
//! Put [`#[emit]`](macro@emit) on functions, declare properties in a struct that derives
//! [`Monitor`](macro@Monitor), and read its [`Verdict`]s while the program runs.
//!
#![cfg_attr(feature = "runtime", doc = concat!("```\n# ", include_str!("../examples/first.rs"), "```"))]
//!
//! | To monitor | Use |
//! |---|---|
//! | a running program | [`watch`] |
//! | one closure or future, in a test | [`observe`], [`observe_async`] |
//! | events that you supply, with no thread or clock | [`Run`] |
//! | a recording or a log, with the feature `replay` | `Replay` |
//! | several processes, with the features `ship` and `cluster` | `Shipper`, `Collector` |
//!
//! The [`manual`] starts with a [tutorial](manual::tutorial). With `default-features = false`, qmon is the derive and `Run`, on
//! `no_std` with `alloc`, and annotations compile to nothing.
//!
//! The theory is that of Thomas A. Henzinger and N. Ege Saraç, *Quantitative and Approximate
//! Monitoring*, LICS 2021, which these pages call "the paper".

#![cfg_attr(not(feature = "runtime"), no_std)]
#![forbid(unsafe_code)]

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;
#[cfg(any(doc, doctest))]
pub mod manual;

#[cfg(feature = "metrics")]
pub use qmon_bridges::metrics;
#[cfg(feature = "opentelemetry")]
pub use qmon_bridges::opentelemetry;
#[cfg(feature = "prometheus")]
pub use qmon_bridges::prometheus;
#[cfg(feature = "tracing")]
pub use qmon_bridges::tracing;
#[cfg(feature = "cluster")]
pub use qmon_cluster::{Collecting, Collector};
#[cfg(feature = "ship")]
pub use qmon_cluster::{Shipper, Shipping};
pub use qmon_core::alert::{Alert, AlertKind, Witness};
pub use qmon_core::event::Event;
pub use qmon_core::event::key::{AsKey, Key, hashed};
pub use qmon_core::event::{Now, Step};
pub use qmon_core::monitor::Monitor;
pub use qmon_core::monitor::groups::Groups;
pub use qmon_core::monitor::in_flight::InFlight;
pub use qmon_core::monitor::row::Row;
pub use qmon_core::monitor::run::{Run, Stats};
pub use qmon_core::precision;
pub use qmon_core::property::custom::Property;
pub use qmon_core::value::domain;
pub use qmon_core::value::{Bounds, Datum, Discounted, Ext, Truth, Value};
pub use qmon_core::verdict::Verdict;
pub use qmon_core::verdict::automaton::Class;
pub use qmon_core::verdict::cause::Cause;
pub use qmon_core::verdict::guarantee::{Guarantee, Modality, Monotonicity, Side};
/// Makes a struct of [`Verdict`]s a monitor.
///
#[cfg_attr(not(doctest), doc = include_str!(concat!(env!("OUT_DIR"), "/properties.md")))]
pub use qmon_macros::Monitor;
/// Makes a function emit events when it is entered and left.
///
#[cfg_attr(not(doctest), doc = include_str!(concat!(env!("OUT_DIR"), "/emitting.md")))]
#[cfg(sites)]
pub use qmon_macros::emit;
/// Emits an event at this statement. It takes `key`, `value`, `labels`, `when` and `crate` as
/// [`#[emit]`](macro@emit) does.
///
/// ```
/// # let (id, bytes) = (7, [0u8; 3]);
/// qmon::event!(cache::miss);
/// qmon::event!(write, key = id, value = bytes.len());
/// ```
#[cfg(sites)]
pub use qmon_macros::event;
/// This macro compiles to nothing here: the feature `runtime` is off, `off` is on, or the target is
/// wasm.
#[cfg(not(sites))]
pub use qmon_macros::{inert_emit as emit, inert_event as event};
#[cfg(feature = "report")]
pub use qmon_page::Report;
#[cfg(feature = "page")]
pub use qmon_page::{Page, Serving};
#[cfg(feature = "replay")]
pub use qmon_replay::{
    Progress, Replay, Replayed, ReplayedFile,
    recorder::{Recorded, Recording, record, record_to},
    replay,
};
#[cfg(feature = "runtime")]
pub use qmon_runtime::{
    Overflow, crossbeam_channel,
    emit::observe::{Scope, observe, observe_async},
    error::Error,
    live::{Builder, Runtime, Watch, finish, watch},
    site::{Site, sites},
};
