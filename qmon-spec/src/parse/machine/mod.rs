//! The arguments of `machine`: some settings, and the edges of a register machine.
//!
//! A machine that breaks its instruction set, or has a state or an edge that no trace can use, is
//! refused here.

mod expression;
mod instructions;
mod satisfiability;

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Error, Ident, Result, Token, parenthesized, token};

use super::arguments::ArgumentParser;
use super::edges;
use crate::ast::graph::StateGraph;
use crate::ast::{MachineDeclaration, PropertyDeclaration, WithTokens};
use crate::plan::MachineTerm;
use crate::words;
use instructions::InstructionSet;

/// The most registers that a `machine` can have.
pub const MAX_REGISTERS: usize = 64;

pub(super) fn parse(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    let mut settings = MachineSettings::default();
    let mut graph = StateGraph::new();
    while !arguments.input.is_empty() {
        if edges::peek(arguments.input) {
            let registers = settings.registers();
            edges::parse(
                arguments,
                &mut graph,
                |input| expression::optional_guard(input, registers),
                |arguments| expression::optional_updates(arguments.input, registers),
            )?;
        } else {
            settings.parse_setting(arguments.input)?;
        }
        arguments.next_argument()?;
    }
    if graph.edges.is_empty() {
        return Err(arguments.usage_error());
    }
    let instructions = settings.instructions.unwrap_or(InstructionSet::Extended);
    let machine = MachineDeclaration {
        registers: settings.registers().len(),
        is_unsigned: instructions.is_unsigned(),
        outputs: settings.output_of_each(&graph.states)?,
        graph,
    };
    instructions.check(&machine)?;
    machine.graph.check_reachable()?;
    machine.graph.check_edges_can_fire(|guard, earlier| {
        let earlier: Vec<_> = earlier.iter().map(|guard| &guard.node).collect();
        satisfiability::can_fire(&guard.node, &earlier)
    })?;
    Ok(PropertyDeclaration::Machine(machine))
}

/// The arguments of a machine that are not edges.
#[derive(Default)]
struct MachineSettings {
    instructions: Option<InstructionSet>,
    registers: Option<Vec<Ident>>,
    outputs: Vec<OutputSetting>,
}

/// What `output = …` or `output(state, …) = …` says about one state.
struct OutputSetting {
    /// The state, or `None` for every state that has no output of its own.
    state: Option<Ident>,
    term: WithTokens<MachineTerm>,
}

impl MachineSettings {
    /// The registers that have been declared so far.
    fn registers(&self) -> &[Ident] {
        self.registers.as_deref().unwrap_or_default()
    }

    fn parse_setting(&mut self, input: ParseStream) -> Result<()> {
        let setting = input.call(Ident::parse_any)?;
        let is_repeated = match setting.to_string().as_str() {
            "instructions" => {
                input.parse::<Token![=]>()?;
                self.instructions.replace(input.parse()?).is_some()
            }
            "registers" => self.registers.replace(register_names(input)?).is_some(),
            "output" => {
                let states = if input.peek(token::Paren) {
                    distinct_names(input)?.into_iter().map(Some).collect()
                } else {
                    vec![None]
                };
                input.parse::<Token![=]>()?;
                let term = expression::output(input, self.registers())?;
                let is_repeated = self.outputs.iter().any(|output| states.contains(&output.state));
                for state in states {
                    self.outputs.push(OutputSetting { state, term: term.clone() });
                }
                is_repeated
            }
            _ => {
                let known = ["instructions", "registers", "output"];
                return Err(words::unknown("setting", &setting, &known));
            }
        };
        if is_repeated { Err(words::twice(&setting, setting.span())) } else { Ok(()) }
    }

    /// The output of each of `states`. It fails if one has none, or if an output names no state.
    fn output_of_each(&self, states: &[Ident]) -> Result<Vec<WithTokens<MachineTerm>>> {
        let mut named_states = self.outputs.iter().filter_map(|output| output.state.as_ref());
        if let Some(unknown) = named_states.find(|state| !states.contains(state)) {
            let known: Vec<_> = states.iter().map(Ident::to_string).collect();
            return Err(words::unknown("state", unknown, &known));
        }
        let find = |state| self.outputs.iter().find(|output| output.state.as_ref() == state);
        let mut outputs = Vec::new();
        for state in states {
            let Some(output) = find(Some(state)).or(find(None)) else {
                let advice = format!("add `output = …` or `output({state}) = …`");
                return Err(Error::new(state.span(), format!("`{state}` has no output; {advice}")));
            };
            outputs.push(output.term.clone());
        }
        Ok(outputs)
    }
}

/// Parses the `(a, b, …)` of `registers`.
fn register_names(input: ParseStream) -> Result<Vec<Ident>> {
    let names = distinct_names(input)?;
    let reserved = names.iter().find(|name| expression::is_reserved(name));
    if let Some(name) = reserved.or(names.get(MAX_REGISTERS)) {
        let rule = format!(
            "a machine has at most {MAX_REGISTERS} registers, none called `value` or `inf`"
        );
        return Err(Error::new(name.span(), rule));
    }
    Ok(names)
}

/// Parses `(a, b, …)`, where no name may be given twice.
fn distinct_names(input: ParseStream) -> Result<Vec<Ident>> {
    let content;
    parenthesized!(content in input);
    let mut names = Vec::new();
    for name in content.parse_terminated(Ident::parse_any, Token![,])? {
        if names.contains(&name) {
            return Err(words::twice(&name, name.span()));
        }
        names.push(name);
    }
    Ok(names)
}
