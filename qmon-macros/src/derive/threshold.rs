//! `at_most` and `at_least`.

use proc_macro2::{Literal, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, ExprLit, ExprUnary, Lit, Result, UnOp};

use super::context::Context;
use super::length::Length;
use super::value_type::{Scalar, ValueType};

/// Each side is an expression of the type of the field's values.
pub(super) struct Threshold {
    pub(super) at_least: Option<TokenStream>,
    pub(super) at_most: Option<TokenStream>,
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
        _ => return Ok(quote_spanned!(expr.span()=> const { #expr })),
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
        (Some(lanes), _) => finite(expr).map(|all| quote!([#all; #lanes])),
        (None, _) => finite(expr),
    }
}

impl Threshold {
    pub(super) fn take(context: &mut Context) -> Result<Option<Threshold>> {
        let ty = ValueType::of_field(context.ty);
        if ty.is_some_and(|ty| ty.scalar == Scalar::Truth) {
            return Ok(None);
        }
        let mut span = None;
        let mut take = |name| {
            let Some(given) = context.options.take(name) else { return Ok(None) };
            span = Some(given.name.span());
            side(&given.parse("a literal or a constant", |input| input.parse())?, ty).map(Some)
        };
        let (at_least, at_most) = (take("at_least")?, take("at_most")?);
        Ok(span.map(|span| Threshold { at_least, at_most, span }))
    }
}

impl ToTokens for Threshold {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let option = |side: &Option<TokenStream>| {
            side.as_ref().map_or(quote!(__q::None), |side| quote!(__q::Some(#side)))
        };
        let (at_least, at_most) = (option(&self.at_least), option(&self.at_most));
        tokens.extend(quote!(__q::Threshold { at_least: #at_least, at_most: #at_most }));
    }
}
