//! Gives arbitrary text to the derive as the arguments of `machine` and `energy`.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    qmon_fuzz::derive(&format!("machine({text})"), "i64");
    qmon_fuzz::derive(&format!("energy({text})"), "u64");
});
