//! Gives arbitrary text to the derive as the formula of `ltl`, `past` and `discounted`.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    qmon_fuzz::derive(&format!("ltl({text})"), "Truth");
    qmon_fuzz::derive(&format!("past({text})"), "Truth");
    qmon_fuzz::derive(&format!("discounted({text})"), "Discounted");
});
