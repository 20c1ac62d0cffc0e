//! The arguments of the statistics of response times.

use syn::{Error, Result, Token, bracketed, parenthesized, token};

use super::arguments::ArgumentParser;
use crate::ast::length::Length;
use crate::ast::{MAX_PAIRS, PropertyDeclaration, ResponseDeclaration, ResponseKind};
use crate::plan::{Pair, Unit};

fn of_one_pair(kind: ResponseKind, pair: Pair) -> PropertyDeclaration {
    PropertyDeclaration::Response(ResponseDeclaration { kind, pairs: vec![pair], is_list: false })
}

/// Fails if a list of pairs comes next, for a property that takes only one pair.
pub(super) fn refuse_list(arguments: &ArgumentParser) -> Result<()> {
    if arguments.input.peek(token::Bracket) {
        let advice = "only `max_response` takes a list; give each pair a field of its own";
        return Err(arguments.input.error(advice));
    }
    Ok(())
}

/// Parses `requests, answers`.
pub(super) fn one_pair(
    arguments: &mut ArgumentParser,
    kind: ResponseKind,
) -> Result<PropertyDeclaration> {
    refuse_list(arguments)?;
    Ok(of_one_pair(kind, arguments.pair()?))
}

/// Parses `requests, answers`, or a list `[(r1, a1), (r2, a2), …]`.
pub(super) fn max(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    const EXAMPLE: &str = "[(r1, a1), (r2, a2)]";
    if !arguments.input.peek(token::Bracket) {
        return one_pair(arguments, ResponseKind::Max);
    }
    let usage_error =
        |span| Error::new(span, format!("write from 1 to {MAX_PAIRS} pairs, as in `{EXAMPLE}`"));
    let list;
    bracketed!(list in arguments.input);
    let mut pairs = Vec::new();
    while pairs.is_empty() || !list.is_empty() {
        if !list.peek(token::Paren) || pairs.len() == MAX_PAIRS {
            return Err(usage_error(list.span()));
        }
        let content;
        parenthesized!(content in list);
        pairs.push(ArgumentParser { example: EXAMPLE, ..arguments.within(&content) }.pair()?);
        if !content.is_empty() || (list.parse::<Option<Token![,]>>()?.is_none() && !list.is_empty())
        {
            return Err(usage_error(content.span()));
        }
    }
    let declaration = ResponseDeclaration { kind: ResponseKind::Max, pairs, is_list: true };
    Ok(PropertyDeclaration::Response(declaration))
}

/// Parses `requests, answers, rank`.
pub(super) fn quantile(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    let pair = arguments.pair()?;
    let rank = arguments.quantile_rank()?;
    Ok(of_one_pair(ResponseKind::Quantile { rank }, pair))
}

/// Parses `requests, answers, limit`.
pub(super) fn on_time(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    let pair = arguments.pair()?;
    arguments.expect_argument()?;
    let limit: Length = arguments.input.parse()?;
    if limit.unit != Unit::Time {
        return Err(Error::new(limit.span, "the limit is a time, as in `250ms`"));
    }
    Ok(of_one_pair(ResponseKind::OnTime { limit: limit.amount }, pair))
}
