//! Any text as a machine or a weighted automaton.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    qmon_fuzz::derive(&format!("machine({text})"), "i64");
    qmon_fuzz::derive(&format!("energy({text})"), "u64");
});
