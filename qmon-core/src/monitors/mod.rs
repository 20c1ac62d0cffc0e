//! The built-in properties, a file for each kind.

pub mod aggregate;
pub mod response;

/// How many keys a property tracks at once, unless `capacity` says otherwise.
pub const DEFAULT_CAPACITY: u32 = 65_536;
