//! Parsers for the content of one *cell*: a field of a table, or a scalar member of a JSON object.
//!
//! | Module | Parses |
//! |---|---|
//! | `text` | bytes into text, in UTF-8 or Windows-1252 |
//! | `number` | decimal numbers, exactly, with either decimal mark |
//! | `key` | an event's key |
//! | `value` | an event's value |
//! | `time` | an event's time, with `dates`, `minute_cache`, `rollover` and `packed_digits` |
//! | `clock` | a time that the user gives as a file writes it, and prints times in that way |
//! | `duration` | how long a request took |
//!
//! The parsers have state, since each holds a file to one way of writing its cells: one encoding, one
//! decimal mark, one kind of time. An error is a sentence for the user, which names any setting that
//! would help. The caller adds the path and the line.
//!
//! Each parser has a fast path for the usual cell, which works on the bytes, and a slow path that
//! decodes the cell and handles every case.

#[cfg(feature = "command")]
pub(crate) mod clock;
mod dates;
pub(crate) mod duration;
pub(crate) mod key;
mod minute_cache;
pub(crate) mod number;
mod packed_digits;
mod rollover;
pub(crate) mod text;
pub(crate) mod time;
pub(crate) mod value;

pub use time::stamp;
