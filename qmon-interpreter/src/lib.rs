//! Monitors that are built at run time, for the command of [qmon](https://docs.rs/qmon).
//!
//! The paths in this crate are not stable.
//!
//! This is the second consumer of a plan of `qmon-spec`, beside the derive. It runs the same
//! evaluators of the core. Where the derive passes a setting as a type, this passes it as a value,
//! and where the derive writes a call for each field, this loops over trait objects.
//!
//! | Module | Holds |
//! |---|---|
//! | `value`, `memory` | one type for all verdicts, and one for all ways to keep samples |
//! | `field` | the state of one field, behind a trait object |
//! | `step_group` | the fields that are stepped together, because they share a table |
//! | `build` | from a field's plan to the function that starts its state |
//! | `program` | a whole monitor that is ready to run: the [`Program`] |
//! | `monitor` | [`Interpreted`], the one type that stands for any program |
//!
//! ```
//! use qmon_core::monitor::{Monitor, run::Run};
//! use qmon_interpreter::{Interpreted, Program};
//!
//! let monitor = "struct Requests { #[monitor(count(req))] seen: Verdict<u64> }";
//! Program::new(&qmon_spec::plan_struct(&syn::parse_str(monitor)?)?)?.make_current();
//!
//! let mut run = Run::<Interpreted>::new();
//! run.step(Interpreted::event("req").unwrap());
//! assert_eq!(run.verdicts().rows()[0].value().to_f64(), 1.0);
//! # Ok::<(), syn::Error>(())
//! ```

mod build;
mod field;
mod memory;
mod monitor;
mod program;
mod step_group;
mod value;

pub use monitor::Interpreted;
pub use program::Program;

/// Makes a value static. The core reads names and tables through static references, since in a
/// derived monitor they are constants.
fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

/// Makes a static slice of `items`; see [`leak`].
fn leak_all<T>(items: impl IntoIterator<Item = T>) -> &'static [T] {
    Vec::from_iter(items).leak()
}

/// Makes a static copy of `text`; see [`leak`].
fn leak_text(text: &str) -> &'static str {
    text.to_owned().leak()
}
