//! Reads the `T` of a field's `Verdict<T>` from its spelling, since a macro cannot resolve types,
//! and chooses one for a field that has none.

use proc_macro2::{Literal, Span, TokenStream};
use quote::quote_spanned;
use syn::{Expr, ExprLit, GenericArgument, Ident, Lit, PathArguments, Type};

use crate::plan::{Scalar, ValueType};

/// The `T` of `Verdict<T>`. It is `None` unless `T` is spelt as a [`Scalar`], or as an array of one
/// with a literal length. Only the last segment of each path counts.
pub(super) fn of_field(ty: &Type) -> Option<ValueType> {
    match ty {
        Type::Group(group) => of_field(&group.elem),
        Type::Path(ty) => {
            let verdict = ty.path.segments.last().filter(|last| last.ident == "Verdict")?;
            let PathArguments::AngleBracketed(arguments) = &verdict.arguments else { return None };
            let GenericArgument::Type(value) = arguments.args.first()? else { return None };
            of_value(value)
        }
        _ => None,
    }
}

/// The type that a field gets if none is written: a time where there is a choice of time or steps,
/// and a float where there is a choice of numbers, since that neither rounds nor refuses a value.
pub(super) fn preferred(allowed: impl Iterator<Item = ValueType>) -> Option<ValueType> {
    allowed.min_by_key(|ty| match ty.scalar {
        Scalar::Duration => 0,
        Scalar::F64 => 1,
        Scalar::U64 | Scalar::I64 | Scalar::Truth | Scalar::Discounted => 2,
    })
}

/// Spells out an inferred type, with every token at `span`. An unknown type is `Verdict<_>`.
pub(super) fn tokens(ty: Option<ValueType>, span: Span) -> TokenStream {
    let Some(ty) = ty else { return quote_spanned!(span=> Verdict<_>) };
    let scalar = Ident::new(ty.scalar.name(), span);
    let Some(length) = ty.array_length else { return quote_spanned!(span=> Verdict<#scalar>) };
    let mut length = Literal::usize_unsuffixed(length);
    length.set_span(span);
    quote_spanned!(span=> Verdict<[#scalar; #length]>)
}

fn of_value(ty: &Type) -> Option<ValueType> {
    match ty {
        Type::Group(group) => of_value(&group.elem),
        Type::Path(ty) => {
            let name = &ty.path.segments.last()?.ident;
            Scalar::ALL.into_iter().find(|scalar| name == scalar.name()).map(ValueType::from)
        }
        Type::Array(array) => {
            let element = of_value(&array.elem).filter(|element| element.array_length.is_none())?;
            Some(ValueType { array_length: Some(array_length(&array.len)?), ..element })
        }
        _ => None,
    }
}

fn array_length(expr: &Expr) -> Option<usize> {
    match expr {
        Expr::Group(group) => array_length(&group.expr),
        Expr::Lit(ExprLit { lit: Lit::Int(length), .. }) => length.base10_parse().ok(),
        _ => None,
    }
}
