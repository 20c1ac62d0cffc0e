//! Each mistake gives one compile error, on the user's own token, that says what to write.

#[test]
fn mistakes() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
