//! The values of literal numbers.

use proc_macro2::TokenStream;
use syn::parse::ParseStream;
use syn::{Expr, ExprLit, ExprUnary, Lit, Result, UnOp};

use crate::plan::{Constant, LiteralValue, Quantile};
use crate::side_table::SideTable;

/// The decimal digits of `literal` without its suffix, or `None` if it is not a number.
pub(super) fn digits(literal: &Lit) -> Option<&str> {
    match literal {
        Lit::Int(number) => Some(number.base10_digits()),
        Lit::Float(number) => Some(number.base10_digits()),
        _ => None,
    }
}

/// The decimal number `digits` times `scale`, computed exactly. It is `None` unless the product is
/// a whole number that fits a `u64`.
pub(super) fn scaled(digits: &str, scale: u64) -> Option<u64> {
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let product = format!("{whole}{fraction}").parse::<u128>().ok()?.checked_mul(scale.into())?;
    let divisor = 10u128.checked_pow(fraction.len() as u32)?;
    (product / divisor).try_into().ok().filter(|_| product.is_multiple_of(divisor))
}

/// Parses a number above 0 and at most 1, as a fraction of [`Quantile::RANK_SCALE`]. Callers
/// replace the error with their own.
pub(crate) fn parse_fraction(input: ParseStream) -> Result<u64> {
    let literal: Lit = input.parse()?;
    digits(&literal)
        .filter(|_| literal.suffix().is_empty())
        .and_then(|digits| scaled(digits, Quantile::RANK_SCALE))
        .filter(|fraction| (1..=Quantile::RANK_SCALE).contains(fraction))
        .ok_or_else(|| input.error("not a fraction"))
}

/// Stores the Rust expression `code` in the side table, and returns the constant that stands for
/// it. The constant has a value if the expression is just a number, with or without a minus sign.
pub(crate) fn constant(code: TokenStream, side_table: &mut SideTable) -> Constant {
    let value = syn::parse2(code.clone()).ok().as_ref().and_then(value_of);
    let code = side_table.add_code(code);
    match value {
        Some(value) => Constant::Literal { value, code },
        None => Constant::Expression(code),
    }
}

fn value_of(expr: &Expr) -> Option<LiteralValue> {
    match expr {
        Expr::Group(group) => value_of(&group.expr),
        Expr::Paren(parenthesized) => value_of(&parenthesized.expr),
        Expr::Unary(ExprUnary { op: UnOp::Neg(_), expr, .. }) => match value_of(expr)? {
            LiteralValue::Integer(integer) => integer.checked_neg().map(LiteralValue::Integer),
            LiteralValue::Float(float) => Some(LiteralValue::Float(-float)),
        },
        Expr::Lit(ExprLit { lit, .. }) => {
            let digits = digits(lit)?;
            match (lit, lit.suffix()) {
                // Rust rounds such a literal to an `f32` first, so its value differs from an `f64`'s.
                (_, "f32") => digits.parse::<f32>().ok().map(f64::from).map(LiteralValue::Float),
                (_, "f64") | (Lit::Float(_), "") => digits.parse().ok().map(LiteralValue::Float),
                (Lit::Int(_), suffix) if suffix.is_empty() || is_integer_type(suffix) => {
                    digits.parse().ok().map(LiteralValue::Integer)
                }
                _ => None,
            }
        }
        _ => None,
    }
}

fn is_integer_type(suffix: &str) -> bool {
    matches!(suffix.strip_prefix(['i', 'u']), Some("8" | "16" | "32" | "64" | "128" | "size"))
}
