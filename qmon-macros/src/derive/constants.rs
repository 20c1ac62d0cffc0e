//! Writes the small values that occur throughout a plan, and checks that the compiler evaluates.

use std::fmt::Debug;

use proc_macro2::{Ident, Literal, Span, TokenStream};
use qmon_spec::SideTable;
use qmon_spec::plan::{Capacity, Constant, Unit};
use quote::{ToTokens, format_ident, quote, quote_spanned};

/// The name of `value`, a variant without fields, for the core's enum that its type mirrors.
pub(super) fn variant(value: impl Debug) -> Ident {
    format_ident!("{}", format!("{value:?}"))
}

/// The core's type for `unit`.
pub(super) fn unit(unit: Unit) -> TokenStream {
    match unit {
        Unit::Steps => quote!(__q::Steps),
        Unit::Time => quote!(__q::Time),
    }
}

/// An expression of type `u32`.
pub(super) fn capacity(capacity: Capacity) -> TokenStream {
    match capacity {
        Capacity::Default => quote!(__q::DEFAULT_CAPACITY),
        Capacity::Limited(entries) => Literal::u32_unsuffixed(entries).into_token_stream(),
    }
}

/// An expression for `constant`. A number keeps the user's tokens, so that a type error points there.
pub(super) fn constant(constant: Constant, side_table: &SideTable) -> TokenStream {
    match constant {
        Constant::Nanoseconds(nanoseconds) => quote!(__q::Duration::from_nanos(#nanoseconds)),
        Constant::Literal { code, .. } | Constant::Expression(code) => side_table[code].clone(),
    }
}

/// An item that fails the build at `span` if the constant expression `problem` is `Some`.
///
/// `message` is an expression for the error's text, in which `problem` names the option's contents.
pub(super) fn compile_time_check(
    span: Span,
    problem: &TokenStream,
    message: &TokenStream,
) -> TokenStream {
    let panic = quote_spanned!(span=> ::core::panic!("{}", #message));
    quote!(const _: () = if let __q::Some(problem) = #problem { #panic };)
}
