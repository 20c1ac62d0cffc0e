//! The identifiers that generated code declares for each field, given the field's index.

use proc_macro2::Ident;
use quote::format_ident;

/// The local variable that holds the field's verdict.
pub(super) fn verdict(field: usize) -> Ident {
    format_ident!("__v{field}")
}

/// The constant that holds the field's guarantee.
pub(super) fn guarantee(field: usize) -> Ident {
    format_ident!("__G{field}")
}

/// The alias of the type of the field's evaluator.
pub(super) fn evaluator_type(field: usize) -> Ident {
    format_ident!("__P{field}")
}

/// The member of the monitor's state that holds the field's alarm.
pub(super) fn alarm(field: usize) -> Ident {
    format_ident!("a{field}")
}

/// The member of the monitor's state that holds the recent bounds of the field, as an operand.
pub(super) fn recent_bounds(field: usize) -> Ident {
    format_ident!("r{field}")
}

/// The member of the monitor's state that holds the evaluators of the group that the field starts.
pub(super) fn evaluators(field: usize) -> Ident {
    format_ident!("p{field}")
}

/// The member of the monitor's state that holds the request table of the group that the field
/// starts.
pub(super) fn request_table(field: usize) -> Ident {
    format_ident!("l{field}")
}

/// An item that holds the field's data, such as its automaton. `kind` says what it is.
pub(super) fn item(kind: &str, field: usize) -> Ident {
    format_ident!("__{kind}{field}")
}
