//! The built-in properties, a file for each kind.

pub mod aggregate;
pub mod discount;
pub mod energy;
pub mod longest_run;
pub mod ltl;
pub mod machine;
pub mod ordered_counts;
pub mod past;
pub mod per_key;
pub mod response;
pub mod up_to;

/// How many keys a property tracks at once, unless `capacity` says otherwise.
pub const DEFAULT_CAPACITY: u32 = 65_536;
