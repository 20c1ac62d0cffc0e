//! Real sites, the real channel and the default runtime. Watches see the whole process, so each
//! test has event names of its own.

mod alerts;
mod figures;
mod labels;
mod observe;
mod order;
mod registry;
#[path = "../support/mod.rs"]
mod support;
mod watch;
