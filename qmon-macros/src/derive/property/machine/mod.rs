//! `machine(…)`: the paper's register machines.

mod check;
mod expand;
mod syntax;

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Error, Ident, Result, Token, parenthesized, token};

use super::edges::{self, Graph};
use super::{Arguments, Declaration};
use crate::words;
use check::Instructions;
use syntax::{Guard, Scope, Spanned, Term, Update};

const MOST_REGISTERS: usize = 64;

struct Machine {
    instructions: Instructions,
    registers: Vec<Ident>,
    graph: Graph<Spanned<Guard>, Vec<Spanned<Update>>>,
    /// By state.
    outputs: Vec<Spanned<Term>>,
}

/// The settings before the edges.
#[derive(Default)]
struct Header {
    instructions: Option<Instructions>,
    registers: Option<Vec<Ident>>,
    /// Each for some states, or else for all the rest.
    outputs: Vec<(Option<Ident>, Spanned<Term>)>,
}

fn names(input: ParseStream) -> Result<Vec<Ident>> {
    let content;
    parenthesized!(content in input);
    let names: Vec<_> =
        content.parse_terminated(Ident::parse_any, Token![,])?.into_iter().collect();
    match names.iter().enumerate().find(|(index, name)| names[..*index].contains(name)) {
        Some((_, name)) => Err(words::twice(name, name.span())),
        None => Ok(names),
    }
}

impl Header {
    fn registers(&self) -> &[Ident] {
        self.registers.as_deref().unwrap_or_default()
    }

    fn parse_setting(&mut self, input: ParseStream) -> Result<()> {
        let setting = input.call(Ident::parse_any)?;
        let twice = match setting.to_string().as_str() {
            "instructions" => {
                input.parse::<Token![=]>()?;
                self.instructions.replace(input.parse()?).is_some()
            }
            "registers" => {
                let names = names(input)?;
                if let Some(name) = names
                    .iter()
                    .find(|name| syntax::is_reserved(name))
                    .or(names.get(MOST_REGISTERS))
                {
                    let rule = format!(
                        "a machine has at most {MOST_REGISTERS} registers, none called `value` or `inf`"
                    );
                    return Err(Error::new(name.span(), rule));
                }
                self.registers.replace(names).is_some()
            }
            "output" => {
                let states = if input.peek(token::Paren) {
                    names(input)?.into_iter().map(Some).collect()
                } else {
                    vec![None]
                };
                input.parse::<Token![=]>()?;
                let term = Scope::output(self.registers()).spanned(input, Scope::term)?;
                let twice = self.outputs.iter().any(|(other, _)| states.contains(other));
                self.outputs.extend(states.into_iter().map(|state| (state, term.clone())));
                twice
            }
            _ => {
                return Err(words::unknown(
                    "setting",
                    &setting,
                    &["instructions", "registers", "output"],
                ));
            }
        };
        if twice { Err(words::twice(&setting, setting.span())) } else { Ok(()) }
    }

    fn outputs(&self, states: &[Ident]) -> Result<Vec<Spanned<Term>>> {
        if let Some(unknown) = self
            .outputs
            .iter()
            .filter_map(|(state, _)| state.as_ref())
            .find(|state| !states.contains(state))
        {
            return Err(words::unknown(
                "state",
                unknown,
                &states.iter().map(Ident::to_string).collect::<Vec<_>>(),
            ));
        }
        let find =
            |state: Option<&Ident>| self.outputs.iter().find(|(own, _)| own.as_ref() == state);
        let output = |state: &Ident| match find(Some(state)).or(find(None)) {
            Some((_, term)) => Ok(term.clone()),
            None => Err(Error::new(
                state.span(),
                format!("`{state}` has no output; add `output = …` or `output({state}) = …`"),
            )),
        };
        states.iter().map(output).collect()
    }
}

pub(super) fn parse(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    let (mut header, mut graph) = (Header::default(), Graph::new());
    while !arguments.input.is_empty() {
        if edges::is_next(arguments.input) {
            let scope = Scope::edge(header.registers());
            graph.parse_edge(
                arguments,
                |input| scope.optional_guard(input),
                |input| scope.updates(input),
            )?;
        } else {
            header.parse_setting(arguments.input)?;
        }
        arguments.more()?;
    }
    if graph.edges.is_empty() {
        return Err(arguments.misshapen());
    }
    let machine = Machine {
        instructions: header.instructions.unwrap_or(Instructions::Extended),
        outputs: header.outputs(&graph.states)?,
        registers: header.registers.unwrap_or_default(),
        graph,
    };
    machine.check()?;
    Ok(Box::new(machine))
}
