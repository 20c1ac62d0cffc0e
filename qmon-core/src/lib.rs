//! Values, verdicts and monitors of [qmon](https://docs.rs/qmon), with no threads, clock or I/O.
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod alert;
pub mod automaton;
pub mod cause;
pub mod closure;
pub mod combine;
pub mod domain;
pub mod event;
pub mod field;
pub mod guarantee;
pub mod key;
pub mod memory;
pub mod monitor;
pub mod monitors;
pub mod precision;
pub mod property;
pub mod raise;
mod reach;
mod report;
pub mod require;
pub mod run;
#[cfg(feature = "serde")]
mod serde;
pub mod spec;
pub mod summary;
mod table;
pub mod threshold;
pub mod unit;
pub mod value;
pub mod verdict;
