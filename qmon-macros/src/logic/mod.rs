//! From an LTL formula to a table of verdicts. Nothing here knows of `syn`.
//!
//! 1. [`formula`]: events become columns, and negations move inwards ([`normal`]).
//! 2. [`buchi`]: a tableau gives a Büchi automaton.
//! 3. [`safra`]: that becomes a deterministic [`parity`] automaton. The operands of a top-level
//!    `&&` or `||` are determinised apart and then multiplied, which is far cheaper.
//! 4. [`cycles`]: its nested cycles give the [`language`]'s class.
//! 5. [`cell`]: the class and the domain pick a construction, which gives a minimal [`table`].

mod buchi;
pub(crate) mod cell;
mod cycles;
pub(crate) mod formula;
mod graph;
pub(crate) mod language;
mod normal;
mod parity;
mod safra;
pub(crate) mod table;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::fmt;

use formula::{Columns, Formula};
use graph::Work;
use language::Language;
use normal::{Id, Node, Nodes};
use parity::Parity;

/// A limit that a formula has passed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TooLarge {
    Columns,
    Obligations,
    States,
    Work,
}

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            TooLarge::Columns => {
                write!(f, "this formula tells more than {} kinds of event apart", u64::BITS)
            }
            TooLarge::Obligations => write!(
                f,
                "a part of this formula has more than {} temporal subformulas",
                u128::BITS
            ),
            TooLarge::States => write!(
                f,
                "this formula needs more than {} states or {} transitions",
                graph::MOST_STATES,
                graph::MOST_EDGES
            ),
            TooLarge::Work => f.write_str("this formula's automaton takes too long to build"),
        }?;
        f.write_str("; split it into several fields")
    }
}

/// The language of a formula without past operators, over `letters` events.
pub(crate) fn analyse(formula: &Formula, letters: usize) -> Result<(Language, Columns), TooLarge> {
    let columns = Columns::new(formula, letters)?;
    let mut nodes = Nodes::new(&columns);
    let root = nodes.add(formula);
    let mut synthesis = Synthesis { nodes: &nodes, work: Work::new(), done: HashMap::new() };
    let language = Language::new(synthesis.determinise(root)?, &synthesis.work)?;
    Ok((language, columns))
}

struct Synthesis<'a> {
    nodes: &'a Nodes<'a>,
    work: Work,
    done: HashMap<Id, Parity>,
}

impl Synthesis<'_> {
    fn determinise(&mut self, id: Id) -> Result<Parity, TooLarge> {
        let negation = self.nodes.negation(id);
        if let Some(known) =
            self.done.get(&id).cloned().or_else(|| self.done.get(&negation).map(Parity::complement))
        {
            return Ok(known);
        }
        let parity = match self.nodes[id] {
            Node::And(a, b) => self.determinise(a)?.intersect(&self.determinise(b)?, &self.work)?,
            Node::Or(..) => self.determinise(negation)?.complement(),
            Node::Next(operand) => self.determinise(operand)?.delayed(),
            _ => self.through_buchi(id, negation)?,
        };
        let parity = Language::new(parity, &self.work)?.simplified()?;
        self.done.insert(id, parity.clone());
        Ok(parity)
    }

    /// A deterministic automaton is complemented for free, so this starts from the easier side.
    fn through_buchi(&self, id: Id, negation: Id) -> Result<Parity, TooLarge> {
        let mut sides = [(id, false), (negation, true)]
            .map(|(id, negated)| (buchi::build(self.nodes, id, &self.work), negated));
        sides.sort_by_key(|(buchi, _)| buchi.as_ref().map_or(usize::MAX, buchi::Buchi::difficulty));
        let attempt = |(buchi, negated): (Result<buchi::Buchi, TooLarge>, bool)| {
            let parity = safra::determinise(&buchi?, &self.work)?;
            Ok(if negated { parity.complement() } else { parity })
        };
        let [easier, harder] = sides;
        attempt(easier).or_else(|error: TooLarge| attempt(harder).map_err(|_| error))
    }
}
