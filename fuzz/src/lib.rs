//! Runs the derive, and with it the parser and the checks of `qmon-spec`, as an ordinary function.

// A proc-macro crate cannot be linked into a program, so this compiles the derive's source again.
#[path = "../../qmon-macros/src/derive/mod.rs"]
mod derive;

/// Derives a monitor with one field, a `Verdict<ty>` with the attribute `#[monitor(property)]`.
///
/// It panics unless the output, whether code or a compile error, is syntactically valid Rust.
pub fn derive(property: &str, ty: &str) {
    let source = format!("struct M {{ #[monitor({property})] f: Verdict<{ty}> }}");
    if let Ok(input) = syn::parse_str(&source) {
        let output = derive::monitor(&input);
        if let Err(error) = syn::parse2::<syn::File>(output.clone()) {
            panic!("{source}\n{error}\n{output}");
        }
    }
}
