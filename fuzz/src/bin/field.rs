//! Reads arbitrary text as a monitor's lines and as a Rust file, and renders any error.

#![no_main]

use qmon_spec::text::{self, Source};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let rust = Source::File { path: "monitor.rs".into(), text: text.into() };
    for source in [Source::Line(text.into()), rust] {
        if let Err(error) = text::plan(&[source], None) {
            let rendered = error.to_string();
            assert!(!rendered.contains(|shown: char| shown.is_control() && shown != '\n'));
        }
    }
    // Otherwise proc-macro2 would keep every input.
    proc_macro2::extra::invalidate_current_thread_spans();
});
