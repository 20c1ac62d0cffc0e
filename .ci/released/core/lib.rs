//! Released tests go through a snapshot's fields with some of the core's items, whose paths are not
//! stable. This crate stands in for the core there, and keeps those paths.

pub use qmon_core::{event, monitor, value};

pub mod field {
    pub use qmon_core::monitor::row::RawRow as Row;
}
