//! `energy(charge = 3, spend = -2)`, and the weighted automaton that it is short for.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream};
use syn::{Error, Expr, Ident, Result, Token, braced, token};

use super::edges::{self, Edge, Graph};
use super::{Arguments, Declaration};
use crate::derive::context::Context;
use crate::derive::source::{Source, Stepped};
use crate::derive::value_type::Scalar;

enum Weight {
    Constant(TokenStream),
    Value,
    MinusValue,
}

impl Parse for Weight {
    fn parse(input: ParseStream) -> Result<Weight> {
        input.parse::<Option<Token![+]>>()?;
        let tokens = input.parse::<Expr>()?.into_token_stream();
        let text = tokens.to_string();
        let words: Vec<_> = crate::words::of(&text).collect();
        match text.replace(' ', "").as_str() {
            "value" => Ok(Weight::Value),
            "-value" => Ok(Weight::MinusValue),
            _ if words.contains(&"value") => {
                Err(Error::new_spanned(tokens, "a weight is a constant, `value` or `-value`"))
            }
            _ => Ok(Weight::Constant(tokens)),
        }
    }
}

struct Energy(Graph<(), Weight>);

fn braced_weight(input: ParseStream) -> Result<Weight> {
    if !input.peek(token::Brace) {
        return Ok(Weight::Constant(quote!(0)));
    }
    let content;
    braced!(content in input);
    content.parse()
}

pub(super) fn parse(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    let (mut graph, automaton) = (Graph::new(), edges::is_next(arguments.input));
    loop {
        let input = arguments.input;
        if edges::is_next(input) != automaton {
            return Err(input.error(
                "write either `event = weight` or `state: event => state { weight }` throughout",
            ));
        } else if automaton {
            graph.parse_edge(arguments, |_| Ok(()), braced_weight)?;
        } else {
            let name = Ident::new("only", input.span());
            let (state, events) = (graph.state(&name)?, Some(arguments.events()?));
            input.parse::<Token![=]>().map_err(|_| arguments.misshapen())?;
            graph.edges.push(Edge {
                name,
                from: state,
                events,
                guard: (),
                to: state,
                action: input.parse()?,
            });
        }
        if !arguments.more()? {
            break;
        }
    }
    if !automaton {
        arguments.distinct(
            graph.edges.iter().flat_map(|edge| &edge.events),
            "an event has one weight",
        )?;
    }
    graph.check_reachable()?;
    graph.check_live(|_, earlier| !earlier.is_empty())?;
    Ok(Box::new(Energy(graph)))
}

impl Declaration for Energy {
    fn plan(&self, context: &mut Context) -> Result<Source> {
        context.value_type(&[(Scalar::U64.into(), "")])?;
        let Energy(graph) = self;
        let columns = graph.columns(context.alphabet);
        let cell = |state, letter| match graph
            .edges
            .iter()
            .find(|edge| edge.from == state && edge.takes(letter))
        {
            None => quote!((#state, __q::Weight::Constant(0))),
            Some(Edge { to, action: Weight::Constant(weight), .. }) => {
                quote!((#to, __q::Weight::Constant(#weight)))
            }
            Some(Edge { to, action: Weight::Value, .. }) => quote!((#to, __q::Weight::Value)),
            Some(Edge { to, action: Weight::MinusValue, .. }) => {
                quote!((#to, __q::Weight::MinusValue))
            }
        };
        let rows = (0..graph.states.len() as edges::State).map(|state| {
            let cells = columns.letters.iter().map(|&letter| cell(state, letter));
            quote!(&[#(#cells),*])
        });
        let valued = graph.edges.iter().filter(|edge| !matches!(edge.action, Weight::Constant(_)));
        Ok(Source::Stepped(Stepped {
            ty: quote!(__q::Energy),
            new: quote!(__q::Energy::new(const { &[#(#rows),*] })),
            valued: valued.flat_map(|edge| edge.events.iter().flatten().copied()).collect(),
            roles: columns.roles,
            least_is_worst: Some(false),
            ..Stepped::default()
        }))
    }
}
