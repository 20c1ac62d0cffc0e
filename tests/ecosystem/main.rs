//! The optional features.

mod exporters;
mod groups;
mod merge;
mod prometheus;
mod replay;
mod report;
mod serde;
#[path = "../support/mod.rs"]
mod support;
mod tracing;

use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering};

/// A new file with these bytes.
fn file(bytes: impl AsRef<[u8]>) -> PathBuf {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR"))
        .join(format!("trace-{}", NEXT.fetch_add(1, Ordering::Relaxed)));
    std::fs::write(&path, bytes).unwrap();
    path
}
