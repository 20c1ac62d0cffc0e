//! The declaration language of [qmon](https://docs.rs/qmon), which documents it. Depend on that
//! crate.
//!
//! This crate turns the text of `#[monitor(…)]` attributes into a [`plan::MonitorPlan`], which is
//! plain data. It does not depend on the core and writes no code, so it serves a program at run
//! time as well as it serves the derive.
//!
//! | Stage | Module | Result |
//! |---|---|---|
//! | parse | `parse` | `ast`: each field's property with its arguments, and its options, still unread |
//! | check | `check`, which uses `logic` for automata | a [`plan`], and a [`SideTable`] of the Rust code and the spans that it refers to |
//! | analyse | [`analysis`] | what may be reordered, sharded or shared |
//!
//! [`plan_struct`] runs the first two stages on a Rust struct, and [`Planner`] on fields that come
//! one at a time. Both stop at the first mistake, with a [`syn::Error`] on the user's own tokens.
//! With the feature `text`, the module `text` runs them on command-line arguments and files.
//!
//! To add a property to the language, start at `parse/catalog.rs`.

pub mod analysis;
mod ast;
mod check;
mod derive_input;
mod logic;
pub mod name;
mod parse;
pub mod plan;
mod planner;
mod side_table;
#[cfg(feature = "text")]
pub mod text;
pub mod words;

pub use ast::MAX_PAIRS;
pub use derive_input::{crate_path, plan_struct};
pub use parse::{MAX_REGISTERS, simple_definitions};
pub use planner::{FieldHeading, Planned, Planner};
pub use side_table::SideTable;
