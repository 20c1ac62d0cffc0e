//! Names for the locals of the generated code.

use proc_macro2::{Ident, Span};

/// A name that the user's code cannot see or shadow.
pub(super) fn local(name: &str) -> Ident {
    Ident::new(&format!("__qmon_{name}"), Span::mixed_site())
}
