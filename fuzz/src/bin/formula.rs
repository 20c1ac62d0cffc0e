//! Any text as a formula of each kind.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    qmon_fuzz::derive(&format!("ltl({text})"), "Truth");
    qmon_fuzz::derive(&format!("past({text})"), "Truth");
    qmon_fuzz::derive(&format!("discounted({text})"), "Discounted");
});
