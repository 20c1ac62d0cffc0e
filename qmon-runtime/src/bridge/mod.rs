//! The ways to and from other libraries, each behind a feature.

#[cfg(feature = "prometheus")]
mod prometheus;
#[cfg(feature = "tracing")]
pub mod tracing;
