//! The derive, as a function.

#![allow(unused, reason = "only the derive is run")]

#[path = "../../qmon-macros/src/derive/mod.rs"]
mod derive;
#[path = "../../qmon-macros/src/logic/mod.rs"]
mod logic;
#[path = "../../qmon-macros/src/name.rs"]
mod name;
#[path = "../../qmon-macros/src/words.rs"]
mod words;

/// Derives a monitor with one field. Whether that gives code or an error, it must be valid Rust.
pub fn derive(property: &str, ty: &str) {
    let source = format!("struct M {{ #[monitor({property})] f: Verdict<{ty}> }}");
    if let Ok(input) = syn::parse_str(&source) {
        let output = derive::monitor(&input);
        if let Err(error) = syn::parse2::<syn::File>(output.clone()) {
            panic!("{source}\n{error}\n{output}");
        }
    }
}
