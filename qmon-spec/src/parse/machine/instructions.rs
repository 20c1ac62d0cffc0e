//! The instruction sets that a machine can be restricted to, as `docs/properties.md` lists them.

use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Ident, Result};

use crate::ast::MachineDeclaration;
use crate::plan::{Arithmetic, MachineTerm, Update};
use crate::words;

/// The setting `instructions`, which limits a machine's updates, comparisons and outputs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum InstructionSet {
    Counter,
    UpDown,
    Adder,
    Extended,
}

impl Parse for InstructionSet {
    fn parse(input: ParseStream) -> Result<Self> {
        use InstructionSet::{Adder, Counter, Extended, UpDown};
        let sets = [Counter, UpDown, Adder, Extended];
        let word = input.call(Ident::parse_any)?;
        sets.into_iter()
            .find(|set| word == set.name())
            .ok_or_else(|| words::unknown("instruction set", &word, &sets.map(Self::name)))
    }
}

impl InstructionSet {
    fn name(self) -> &'static str {
        match self {
            InstructionSet::Counter => "counter",
            InstructionSet::UpDown => "up_down",
            InstructionSet::Adder => "adder",
            InstructionSet::Extended => "extended",
        }
    }

    /// Whether the set keeps every register from being negative.
    pub(super) fn is_unsigned(self) -> bool {
        matches!(self, InstructionSet::Counter | InstructionSet::Adder)
    }

    /// Fails at the first guard, update or output of `machine` that is outside this set.
    pub(super) fn check(self, machine: &MachineDeclaration) -> Result<()> {
        let on_edges = match self {
            InstructionSet::Counter => "`x = 0`, `x += 1` and comparing two registers",
            InstructionSet::UpDown => "`x = 0`, `x += 1`, `x -= 1` and comparing a register with 0",
            InstructionSet::Adder => {
                "`x = 0`, `x = 1`, `x = y`, `x += y` and comparing two registers"
            }
            InstructionSet::Extended => return Ok(()),
        };
        let refuse = |tokens, allowed: &str| {
            let name = self.name();
            let advice = "for more, write `instructions = extended`";
            Err(Error::new_spanned(tokens, format!("`{name}` allows only {allowed}; {advice}")))
        };
        for edge in &machine.graph.edges {
            let mut comparisons = edge.guard.node.comparisons().into_iter();
            if !comparisons.all(|(left, right)| self.allows_comparison(left, right)) {
                return refuse(&edge.guard.tokens, on_edges);
            }
            if let Some(update) =
                edge.action.iter().find(|update| !self.allows_update(&update.node))
            {
                return refuse(&update.tokens, on_edges);
            }
        }
        for output in &machine.outputs {
            use MachineTerm::{Constant, Infinity, Register};
            if !matches!(output.node, Constant(0) | Infinity | Register(_)) {
                return refuse(&output.tokens, "the outputs `0`, `inf` and a register");
            }
        }
        Ok(())
    }

    fn allows_update(self, update: &Update) -> bool {
        use InstructionSet::{Adder, Counter, Extended, UpDown};
        use MachineTerm::{Constant, Register};
        matches!(
            (self, &update.term, update.as_compound_assignment()),
            (Extended, ..)
                | (_, Constant(0), _)
                | (Counter | UpDown, _, Some((Arithmetic::Add, Constant(1))))
                | (UpDown, _, Some((Arithmetic::Sub, Constant(1))))
                | (Adder, Constant(1) | Register(_), _)
                | (Adder, _, Some((Arithmetic::Add, Register(_))))
        )
    }

    fn allows_comparison(self, left: &MachineTerm, right: &MachineTerm) -> bool {
        use InstructionSet::{Adder, Counter, Extended, UpDown};
        use MachineTerm::{Constant, Register};
        matches!(
            (self, left, right),
            (Extended, ..)
                | (UpDown, Register(_), Constant(0))
                | (UpDown, Constant(0), Register(_))
                | (Counter | Adder, Register(_), Register(_))
        )
    }
}
