//! The arguments of `energy`: a weighted automaton, or the short form `charge = 3, spend = -2` for
//! an automaton with one state.

use quote::{ToTokens, quote};
use syn::parse::ParseStream;
use syn::{Error, Expr, Ident, Result, Token, braced, token};

use super::arguments::ArgumentParser;
use super::edges;
use crate::ast::graph::{StateEdge, StateGraph};
use crate::ast::{PropertyDeclaration, literal};
use crate::plan::Weight;
use crate::side_table::SideTable;
use crate::words;

pub(super) fn parse(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    let input = arguments.input;
    let has_states = edges::peek(input);
    let mut graph = StateGraph::new();
    loop {
        if edges::peek(input) != has_states {
            return Err(input.error(
                "write either `event = weight` or `state: event => state { weight }` throughout",
            ));
        }
        if has_states {
            edges::parse(arguments, &mut graph, |_| Ok(()), optional_braced_weight)?;
        } else {
            short_edge(arguments, &mut graph)?;
        }
        if !arguments.next_argument()? {
            break;
        }
    }
    if !has_states {
        let events = graph.edges.iter().flat_map(|edge| &edge.events);
        arguments.check_disjoint(events, "an event has one weight")?;
    }
    graph.check_reachable()?;
    graph.check_edges_can_fire(|_, earlier| earlier.is_empty())?;
    Ok(PropertyDeclaration::Energy(graph))
}

/// Parses `events = weight`, and adds it to `graph` as a loop on its only state.
fn short_edge(arguments: &mut ArgumentParser, graph: &mut StateGraph<(), Weight>) -> Result<()> {
    let input = arguments.input;
    let name = Ident::new("only", input.span());
    let state = graph.add_state(&name)?;
    let events = Some(arguments.events()?);
    input.parse::<Token![=]>().map_err(|_| arguments.usage_error())?;
    let action = weight(input, arguments.side_table)?;
    let edge = StateEdge { first_token: name, from: state, events, guard: (), to: state, action };
    graph.edges.push(edge);
    Ok(())
}

/// Parses `{ weight }`, or nothing for a weight of 0.
fn optional_braced_weight(arguments: &mut ArgumentParser) -> Result<Weight> {
    if !arguments.input.peek(token::Brace) {
        return Ok(Weight::Constant(literal::constant(quote!(0), arguments.side_table)));
    }
    let content;
    braced!(content in arguments.input);
    weight(&content, arguments.side_table)
}

/// Parses `value`, `-value` or a constant expression. A plus sign may come first.
fn weight(input: ParseStream, side_table: &mut SideTable) -> Result<Weight> {
    input.parse::<Option<Token![+]>>()?;
    let tokens = input.parse::<Expr>()?.into_token_stream();
    let text = tokens.to_string();
    match text.replace(' ', "").as_str() {
        "value" => Ok(Weight::Value),
        "-value" => Ok(Weight::MinusValue),
        _ if words::of(&text).any(|word| word == "value") => {
            Err(Error::new_spanned(tokens, "a weight is a constant, `value` or `-value`"))
        }
        _ => Ok(Weight::Constant(literal::constant(tokens, side_table))),
    }
}
