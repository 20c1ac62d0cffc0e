//! The `T` of a field's `Verdict<T>`, as far as its spelling shows.

use std::fmt;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Expr, ExprLit, GenericArgument, Lit, PathArguments, Type};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scalar {
    U64,
    I64,
    F64,
    Duration,
    Truth,
    Discounted,
}

const SCALARS: [(Scalar, &str); 6] = [
    (Scalar::U64, "u64"),
    (Scalar::I64, "i64"),
    (Scalar::F64, "f64"),
    (Scalar::Duration, "Duration"),
    (Scalar::Truth, "Truth"),
    (Scalar::Discounted, "Discounted"),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) struct ValueType {
    pub(super) scalar: Scalar,
    /// The length, if it is an array.
    pub(super) lanes: Option<usize>,
}

impl From<Scalar> for ValueType {
    fn from(scalar: Scalar) -> Self {
        ValueType { scalar, lanes: None }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name =
            SCALARS.iter().find(|(scalar, _)| *scalar == self.scalar).map_or("", |known| known.1);
        match self.lanes {
            Some(lanes) => write!(f, "Verdict<[{name}; {lanes}]>"),
            None => write!(f, "Verdict<{name}>"),
        }
    }
}

impl ValueType {
    /// Reads `Verdict<T>`.
    pub(super) fn of_field(ty: &Type) -> Option<ValueType> {
        match ty {
            Type::Group(group) => ValueType::of_field(&group.elem),
            Type::Path(ty) => {
                let verdict = ty.path.segments.last().filter(|last| last.ident == "Verdict")?;
                let PathArguments::AngleBracketed(arguments) = &verdict.arguments else {
                    return None;
                };
                let GenericArgument::Type(inner) = arguments.args.first()? else { return None };
                ValueType::of(inner)
            }
            _ => None,
        }
    }

    fn of(ty: &Type) -> Option<ValueType> {
        match ty {
            Type::Group(group) => ValueType::of(&group.elem),
            Type::Path(ty) => {
                let last = &ty.path.segments.last()?.ident;
                SCALARS.iter().find(|(_, name)| last == name).map(|&(scalar, _)| scalar.into())
            }
            Type::Array(array) => {
                let element =
                    ValueType::of(&array.elem).filter(|element| element.lanes.is_none())?;
                Some(ValueType { lanes: Some(length(&array.len)?), ..element })
            }
            _ => None,
        }
    }
}

fn length(expr: &Expr) -> Option<usize> {
    match expr {
        Expr::Group(group) => length(&group.expr),
        Expr::Lit(ExprLit { lit: Lit::Int(length), .. }) => length.base10_parse().ok(),
        _ => None,
    }
}

/// What a length is measured in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Steps,
    Time,
}

impl ToTokens for Unit {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Unit::Steps => quote!(__q::Steps),
            Unit::Time => quote!(__q::Time),
        });
    }
}
