//! Values, verdicts and monitors of [qmon](https://docs.rs/qmon), with no threads, clock or I/O.
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod alert;
pub mod event;
pub mod monitor;
pub mod precision;
pub mod property;
pub mod setting;
pub mod summary;
pub mod value;
pub mod verdict;
