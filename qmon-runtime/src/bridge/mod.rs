//! The ways to and from other libraries, each behind a feature. The exporters share their `series`.

#[cfg(feature = "metrics")]
pub mod metrics;
#[cfg(feature = "opentelemetry")]
pub mod opentelemetry;
#[cfg(feature = "prometheus")]
pub mod prometheus;
#[cfg(any(feature = "metrics", feature = "opentelemetry", feature = "prometheus"))]
mod series;
#[cfg(feature = "tracing")]
pub mod tracing;
