//! The options `at_least`, `at_most` and `min_samples`.

use proc_macro2::{Literal, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::spanned::Spanned;
use syn::{Error, Expr, ExprLit, ExprUnary, Lit, Result, UnOp};

use super::context::FieldContext;
use crate::ast::length::Length;
use crate::ast::literal;
use crate::ast::options::GivenOption;
use crate::plan::{Constant, Scalar, Threshold, ThresholdValue};

/// A field's threshold, with a place for later errors about it to point at.
pub(super) struct CheckedThreshold {
    pub(super) threshold: Threshold,
    /// The span of the word `at_most`, or of `at_least` if that is the only one.
    pub(super) span: Span,
}

/// Takes the field's threshold, if it has one. `counts_samples` says whether the property can take
/// `min_samples`.
pub(super) fn take(
    context: &mut FieldContext,
    counts_samples: bool,
) -> Result<Option<CheckedThreshold>> {
    if context.value_type.is_some_and(|ty| ty.scalar == Scalar::Truth) {
        return Ok(None);
    }
    let mut span = None;
    let mut take_end = |name| {
        let Some(given) = context.options.take(name) else { return Ok(None) };
        span = Some(given.name.span());
        threshold_value(context, &given).map(Some)
    };
    let at_least = take_end("at_least")?;
    let at_most = take_end("at_most")?;
    let mut min_samples = None;
    if counts_samples
        && !context.options.has("per_key")
        && let Some(given) = context.options.take("min_samples")
    {
        if span.is_none() {
            return Err(given.error("`min_samples` needs `at_most` or `at_least`"));
        }
        min_samples = Some(given.parse_integer(0..=u64::MAX)?);
    }
    let threshold = Threshold { at_least, at_most, min_samples };
    Ok(span.map(|span| CheckedThreshold { threshold, span }))
}

/// Reads the value of `at_least` or `at_most`.
fn threshold_value(context: &mut FieldContext, given: &GivenOption) -> Result<ThresholdValue> {
    if given.text().ends_with('%') {
        return Err(given.error("write a share as a fraction, such as `0.01` for 1%"));
    }
    let expr: Expr = given.parse_with("a literal or an expression", |input| input.parse())?;
    let Some(length) = context.value_type.and_then(|ty| ty.array_length) else {
        return Ok(ThresholdValue::Single(limit(context, &expr)?));
    };
    let Expr::Array(array) = &expr else {
        let value = limit(context, &expr)?;
        let span = context.side_table.add_span(expr.span());
        return Ok(ThresholdValue::Broadcast { value, length, span });
    };
    if array.elems.len() != length {
        return Err(Error::new_spanned(
            expr,
            format!("write one threshold, or a list of {length}"),
        ));
    }
    let limits = array.elems.iter().map(|element| limit(context, element));
    Ok(ThresholdValue::List(limits.collect::<Result<_>>()?))
}

/// Reads the limit for a single value, or for one element of an array.
fn limit(context: &mut FieldContext, expr: &Expr) -> Result<Constant> {
    let scalar = context.value_type.map(|ty| ty.scalar);
    // A field of unknown type may hold a `Duration`.
    if matches!(scalar, Some(Scalar::Duration) | None)
        && let Expr::Lit(ExprLit { lit, .. }) = ungrouped(expr)
        && Length::has_unit(lit)
    {
        let time: Length = syn::parse2(lit.to_token_stream())?;
        return Ok(Constant::Nanoseconds(time.amount));
    }
    Ok(literal::constant(rust_expression(expr, scalar)?, context.side_table))
}

/// Looks through the invisible delimiters that `macro_rules!` puts around an `$expr`.
fn ungrouped(mut expr: &Expr) -> &Expr {
    while let Expr::Group(group) = expr {
        expr = &group.expr;
    }
    expr
}

/// The Rust expression for a limit that is not a literal time. `scalar` is the field's type, if
/// that is known. An integer literal for an `f64` becomes a float, and other code stays as it is.
fn rust_expression(expr: &Expr, scalar: Option<Scalar>) -> Result<TokenStream> {
    let literal = match ungrouped(expr) {
        Expr::Lit(ExprLit { lit, .. }) => lit,
        Expr::Unary(ExprUnary { op: UnOp::Neg(minus), expr, .. })
            if scalar == Some(Scalar::F64) =>
        {
            let magnitude = rust_expression(expr, scalar)?;
            return Ok(quote!(#minus #magnitude));
        }
        other => return Ok(other.to_token_stream()),
    };
    let refuse = |advice| Err(Error::new(literal.span(), advice));
    match (scalar, literal) {
        (_, Lit::Str(_)) => refuse("write the threshold without quotes"),
        (Some(Scalar::Duration), _) => {
            refuse("this field is a time, so give the threshold a unit, as in `50ms`")
        }
        _ if Length::has_unit(literal) => refuse(
            "this field is a plain number; remove the unit, or make the field a `Verdict<Duration>`",
        ),
        (Some(Scalar::F64), Lit::Int(integer)) => {
            Ok(Literal::f64_suffixed(integer.base10_parse()?).into_token_stream())
        }
        (Some(Scalar::Discounted), _) => {
            refuse("write `Discounted::violated_at(n)` or `Discounted::satisfied_at(n)`")
        }
        _ => Ok(literal.to_token_stream()),
    }
}
