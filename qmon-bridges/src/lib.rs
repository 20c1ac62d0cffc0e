//! The bridges between [qmon](https://docs.rs/qmon) and `tracing`, Prometheus, `metrics` and
//! OpenTelemetry.
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable.
//!
//! Each bridge is behind a feature. The three exporters take the names and numbers of their metrics
//! from `qmon_runtime::export`.

#[cfg(feature = "metrics")]
pub mod metrics;
#[cfg(feature = "opentelemetry")]
pub mod opentelemetry;
#[cfg(feature = "prometheus")]
pub mod prometheus;
#[cfg(feature = "tracing")]
pub mod tracing;
