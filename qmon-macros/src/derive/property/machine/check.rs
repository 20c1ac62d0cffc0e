//! What can be told of a machine before it runs.

use std::cmp::Ordering;

use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Ident, Result};

use super::Machine;
use super::syntax::{Guard, Operator, Term, Update};
use crate::words;

/// The paper's instruction sets.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Instructions {
    Counter,
    UpDown,
    Adder,
    Extended,
}

const SETS: [(&str, Instructions, &str); 4] = [
    ("counter", Instructions::Counter, "`x = 0`, `x += 1` and comparing two registers"),
    (
        "up_down",
        Instructions::UpDown,
        "`x = 0`, `x += 1`, `x -= 1` and comparing a register with 0",
    ),
    (
        "adder",
        Instructions::Adder,
        "`x = 0`, `x = 1`, `x = y`, `x += y` and comparing two registers",
    ),
    ("extended", Instructions::Extended, "everything"),
];

impl Parse for Instructions {
    fn parse(input: ParseStream) -> Result<Self> {
        let name = input.call(Ident::parse_any)?;
        let found = SETS.iter().find(|(known, ..)| name == known).map(|&(_, set, _)| set);
        found.ok_or_else(|| words::unknown("instruction set", &name, &SETS.map(|(name, ..)| name)))
    }
}

impl Update {
    /// `(operator, operand)` if it has the form `x = x operator operand`.
    fn change(&self) -> Option<(Operator, &Term)> {
        let own = Term::Register(self.register);
        match &self.term {
            Term::Binary(operator, a, b) if **a == own => Some((*operator, b)),
            Term::Binary(Operator::Add, a, b) if **b == own => Some((Operator::Add, a)),
            _ => None,
        }
    }
}

impl Instructions {
    fn has_update(self, update: &Update) -> bool {
        use Instructions::{Adder, Counter, Extended, UpDown};
        matches!(
            (self, &update.term, update.change()),
            (Extended, ..)
                | (_, Term::Constant(0), _)
                | (Counter | UpDown, _, Some((Operator::Add, Term::Constant(1))))
                | (UpDown, _, Some((Operator::Sub, Term::Constant(1))))
                | (Adder, Term::Constant(1) | Term::Register(_), _)
                | (Adder, _, Some((Operator::Add, Term::Register(_))))
        )
    }

    fn has_comparison(self, sides: (&Term, &Term)) -> bool {
        match (self, sides) {
            (Instructions::Extended, _) => true,
            (
                Instructions::UpDown,
                (Term::Register(_), Term::Constant(0)) | (Term::Constant(0), Term::Register(_)),
            ) => true,
            (_, (Term::Register(_), Term::Register(_))) => self != Instructions::UpDown,
            _ => false,
        }
    }

    /// Whether no register can be negative.
    pub(super) fn is_unsigned(self) -> bool {
        matches!(self, Instructions::Counter | Instructions::Adder)
    }
}

/// Whether `guard` can hold while all of `earlier` fail. Different comparisons are taken to be
/// independent, so this errs towards yes.
fn can_fire(guard: &Guard, earlier: &[&Guard]) -> bool {
    let mut atoms: Vec<(&Term, &Term)> = Vec::new();
    for (a, b) in earlier.iter().chain([&guard]).flat_map(|guard| guard.comparisons()) {
        if !atoms.contains(&(a, b)) && !atoms.contains(&(b, a)) {
            atoms.push((a, b));
        }
    }
    if atoms.len() > 6 {
        return !earlier.iter().any(|other| **other == Guard::Always || *other == guard);
    }
    (0..3usize.pow(atoms.len() as u32)).any(|world| {
        let order = |a: &Term, b: &Term| {
            let chosen = |index: usize| (world / 3usize.pow(index as u32) % 3).cmp(&1);
            match (a, b, atoms.iter().position(|&atom| atom == (a, b))) {
                (Term::Constant(a), Term::Constant(b), _) => a.cmp(b),
                _ if a == b => Ordering::Equal,
                (.., Some(index)) => chosen(index),
                (.., None) => atoms
                    .iter()
                    .position(|&atom| atom == (b, a))
                    .map_or(Ordering::Equal, chosen)
                    .reverse(),
            }
        };
        holds(guard, &order) && !earlier.iter().any(|other| holds(other, &order))
    })
}

fn holds(guard: &Guard, order: &dyn Fn(&Term, &Term) -> Ordering) -> bool {
    match guard {
        Guard::Always => true,
        Guard::AtLeast(a, b) => order(a, b).is_ge(),
        Guard::Not(inner) => !holds(inner, order),
        Guard::And(a, b) => holds(a, order) && holds(b, order),
    }
}

impl Machine {
    pub(super) fn check(&self) -> Result<()> {
        self.check_instructions()?;
        self.graph.check_reachable()?;
        self.graph.check_live(|edge, earlier| {
            !can_fire(
                &edge.guard.node,
                &earlier.iter().map(|other| &other.guard.node).collect::<Vec<_>>(),
            )
        })
    }

    fn check_instructions(&self) -> Result<()> {
        let set = self.instructions;
        let (name, _, has) =
            SETS.iter().find(|(_, known, _)| *known == set).copied().unwrap_or(SETS[3]);
        let refuse = |tokens, has: &str| {
            Err(Error::new_spanned(
                tokens,
                format!("`{name}` allows only {has}; for more, write `instructions = extended`"),
            ))
        };
        for edge in &self.graph.edges {
            if !edge.guard.node.comparisons().into_iter().all(|sides| set.has_comparison(sides)) {
                return refuse(&edge.guard.tokens, has);
            }
            if let Some(update) = edge.action.iter().find(|update| !set.has_update(&update.node)) {
                return refuse(&update.tokens, has);
            }
        }
        let plain =
            |term: &Term| matches!(term, Term::Constant(0) | Term::Infinity | Term::Register(_));
        match self
            .outputs
            .iter()
            .find(|output| set != Instructions::Extended && !plain(&output.node))
        {
            Some(output) => refuse(&output.tokens, "the outputs `0`, `inf` and a register"),
            None => Ok(()),
        }
    }

    /// Whether the output plainly never falls: it is one register that only grows, until it is ∞
    /// for good.
    pub(super) fn is_increasing(&self) -> bool {
        let output = |state: u16| &self.outputs[usize::from(state)].node;
        let &Term::Register(register) = output(0) else { return false };
        let grows = |update: &Update| match update.change() {
            _ if update.register != register => true,
            Some((Operator::Add, Term::Constant(by))) => *by >= 0,
            Some((Operator::Add, Term::Register(_))) => self.instructions.is_unsigned(),
            _ => false,
        };
        self.graph.edges.iter().all(|edge| {
            let kept = output(edge.from) == output(0) && output(edge.to) == output(0);
            *output(edge.to) == Term::Infinity
                || kept && edge.action.iter().all(|update| grows(&update.node))
        })
    }
}
