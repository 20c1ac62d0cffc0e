//! What one cell says. Each reader here holds a file to one way of writing its cells, and its
//! errors are sentences that name the setting which would help.
//!
//! Each has a quick way for the usual cell, on its bytes, and a thorough one on its text.

mod dates;
mod digits;
pub(super) mod key;
pub(super) mod number;
pub(super) mod text;
pub(super) mod time;
pub use time::stamp;
pub(super) mod value;
