//! `at_most` and `at_least`.

use proc_macro2::{Literal, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, ExprLit, ExprUnary, Lit, Result, UnOp};

use super::context::Context;
use super::length::Length;
use super::source::Source;
use super::value_type::{Scalar, ValueType};

/// Each side is an expression of the type of the field's values.
pub(super) struct Threshold {
    pub(super) at_least: Option<TokenStream>,
    pub(super) at_most: Option<TokenStream>,
    min_samples: u64,
    /// Of the last option given.
    pub(super) span: Span,
}

/// One element's threshold. `scalar` is the field's type, if that is spelt out.
fn element(expr: &Expr, scalar: Option<Scalar>) -> Result<TokenStream> {
    let literal = match expr {
        Expr::Group(group) => return element(&group.expr, scalar),
        Expr::Unary(ExprUnary { op: UnOp::Neg(minus), expr, .. })
            if scalar == Some(Scalar::F64) =>
        {
            return element(expr, scalar).map(|magnitude| quote!(#minus #magnitude));
        }
        Expr::Lit(ExprLit { lit, .. }) => lit,
        _ => return Ok(expr.to_token_stream()),
    };
    let refuse = |advice| Err(Error::new(literal.span(), advice));
    match (scalar, literal) {
        (_, Lit::Str(_)) => refuse("write the threshold without quotes"),
        (Some(Scalar::Duration) | None, _) if Length::has_unit(literal) => {
            let nanos = syn::parse2::<Length>(literal.to_token_stream())?.amount;
            Ok(quote!(__q::Duration::from_nanos(#nanos)))
        }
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

fn side(expr: &Expr, ty: Option<ValueType>) -> Result<TokenStream> {
    let finite = |expr| {
        element(expr, ty.map(|ty| ty.scalar)).map(|number| quote!(__q::Ext::Finite(#number)))
    };
    match (ty.and_then(|ty| ty.lanes), expr) {
        (Some(lanes), Expr::Array(array)) if array.elems.len() == lanes => {
            let each = array.elems.iter().map(finite).collect::<Result<Vec<_>>>()?;
            Ok(quote!([#(#each),*]))
        }
        (Some(lanes), Expr::Array(_)) => {
            Err(Error::new_spanned(expr, format!("write one threshold, or a list of {lanes}")))
        }
        (Some(lanes), _) => {
            let given = element(expr, ty.map(|ty| ty.scalar))?;
            Ok(quote_spanned!(expr.span()=> __q::ForEach::<_, #lanes>::for_each(#given)))
        }
        (None, _) => finite(expr),
    }
}

impl Threshold {
    pub(super) fn take(context: &mut Context, source: &Source) -> Result<Option<Threshold>> {
        let ty = ValueType::of_field(context.ty);
        if ty.is_some_and(|ty| ty.scalar == Scalar::Truth) {
            return Ok(None);
        }
        let mut span = None;
        let mut take = |name| {
            let Some(given) = context.options.take(name) else { return Ok(None) };
            span = Some(given.name.span());
            if given.text().ends_with('%') {
                return Err(given.error("write a share as a fraction, such as `0.01` for 1%"));
            }
            side(&given.parse("a literal or an expression", |input| input.parse())?, ty).map(Some)
        };
        let (at_least, at_most) = (take("at_least")?, take("at_most")?);
        let is_sampled = matches!(source, Source::Stepped(property) if property.is_sampled)
            && context.options.peek("per_key").is_none();
        let min_samples = match is_sampled.then(|| context.options.take("min_samples")).flatten() {
            Some(given) if span.is_none() => {
                return Err(given.error("`min_samples` needs `at_most` or `at_least`"));
            }
            Some(given) => given.integer(0..=u64::MAX)?,
            None => 0,
        };
        Ok(span.map(|span| Threshold { at_least, at_most, min_samples, span }))
    }
}

impl ToTokens for Threshold {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let option = |side: &Option<TokenStream>| {
            side.as_ref().map_or(quote!(__q::None), |side| quote!(__q::Some(#side)))
        };
        let (at_least, at_most) = (option(&self.at_least), option(&self.at_most));
        let min_samples = self.min_samples;
        tokens.extend(quote!(__q::Threshold { at_least: #at_least, at_most: #at_most, min_samples: #min_samples }));
    }
}
