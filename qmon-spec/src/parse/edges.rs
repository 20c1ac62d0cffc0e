//! The syntax of an edge, `state: events guard => state action`, for `machine` and `energy`.

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Ident, Result, Token};

use super::arguments::ArgumentParser;
use crate::ast::graph::{StateEdge, StateGraph};

/// Whether an edge comes next, as opposed to `name = …` or `a::b = …`.
pub(super) fn peek(input: ParseStream) -> bool {
    input.peek2(Token![:]) && !input.peek2(Token![::])
}

/// Parses an edge and adds it to `graph`. `parse_guard` reads what stands between the events and
/// the arrow, and `parse_action` what follows the target state.
pub(super) fn parse<G, A>(
    arguments: &mut ArgumentParser,
    graph: &mut StateGraph<G, A>,
    parse_guard: impl FnOnce(ParseStream) -> Result<G>,
    parse_action: impl FnOnce(&mut ArgumentParser) -> Result<A>,
) -> Result<()> {
    let input = arguments.input;
    let source = input.call(Ident::parse_any)?;
    input.parse::<Token![:]>()?;
    let events = match input.parse::<Option<Token![_]>>()? {
        Some(_) => None,
        None => Some(arguments.events()?),
    };
    let guard = parse_guard(input)?;
    input.parse::<Token![=>]>()?;
    let from = graph.add_state(&source)?;
    let to = graph.add_state(&input.call(Ident::parse_any)?)?;
    let action = parse_action(arguments)?;
    graph.edges.push(StateEdge { first_token: source, from, events, guard, to, action });
    Ok(())
}
