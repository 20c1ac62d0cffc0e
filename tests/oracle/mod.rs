//! What the manual says that each field is, as a naive function of a whole trace.
//!
//! Nothing here runs a monitor. The tests `differential` and `merged` compare qmon with it.

pub mod drawn;
pub mod field;
pub mod formula;
pub mod past;

use qmon::{Datum, Key};

/// An event as it truly happened.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ev {
    pub name: &'static str,
    pub key: Option<Key>,
    pub value: Option<i64>,
    /// In nanoseconds.
    pub time: u64,
    /// The number of the call that it belongs to.
    pub call: Option<u64>,
}

/// A verdict's value as the oracle has it. Durations are in nanoseconds, and truths go by their order.
pub fn number(datum: Datum) -> f64 {
    match datum {
        Datum::Time(time) => time.as_nanos() as f64,
        Datum::Truth(truth) => f64::from(truth as u8),
        _ => datum.to_f64(),
    }
}
