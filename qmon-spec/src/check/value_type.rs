//! Reads the `T` of a field's `Verdict<T>` from its spelling, since a macro cannot resolve types.

use syn::{Expr, ExprLit, GenericArgument, Lit, PathArguments, Type};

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
