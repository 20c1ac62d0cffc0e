//! Automata synthesis: from an LTL formula to a minimal table of verdicts.
//!
//! 1. The alphabet is partitioned into [`FormulaColumns`], which are the automata's input symbols,
//!    and the formula is put in negation [`normal_form`].
//! 2. A tableau construction gives a nondeterministic [`buchi`] automaton.
//! 3. [`safra`]'s construction makes that a deterministic [`parity`] automaton. The operands of a
//!    top-level `&&` or `||` are determinised separately and then multiplied, which is far cheaper.
//! 4. The automaton's nested [`cycles`] give the class of the formula's [`language`].
//! 5. The class and the verdict domain select a [`strategy`], which gives a minimal [`table`].
//!
//! Every step is bounded by the [`limits`], so a formula that is too large is refused quickly.
//! "The paper" in these modules is the one that `docs/paper.md` describes.

mod buchi;
mod cycles;
mod graph;
mod language;
mod limits;
mod normal_form;
mod parity;
mod safra;
mod strategy;
mod table;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use crate::plan::{Formula, FormulaColumns};
use buchi::Buchi;
pub(crate) use language::Language;
use limits::WorkBudget;
pub(crate) use limits::{TooLarge, TotalWork};
use normal_form::{NnfNode, NodeId, NormalForm};
use parity::Parity;
pub(crate) use strategy::{Goal, Strategy};

/// The language of `formula` over an alphabet of `alphabet_size` events, and the columns that its
/// automata read. The formula must have no past operator, deadline or comparison.
pub(crate) fn analyse(
    formula: &Formula,
    alphabet_size: usize,
    total_work: &mut TotalWork,
) -> Result<(Language, FormulaColumns), TooLarge> {
    let columns = FormulaColumns::new(formula, alphabet_size).ok_or(TooLarge::Columns)?;
    let mut nodes = NormalForm::new(&columns);
    let root = nodes.add(formula);
    let mut synthesis = Synthesis { nodes: &nodes, work: WorkBudget::new(), cache: HashMap::new() };
    let language = Language::new(synthesis.determinise(root)?, &synthesis.work)?;
    total_work.spend(synthesis.work.spent())?;
    Ok((language, columns))
}

/// Builds deterministic automata for the subformulas of one formula, from the bottom up.
struct Synthesis<'a> {
    nodes: &'a NormalForm<'a>,
    work: WorkBudget,
    /// The automaton of each subformula that has been determinised.
    cache: HashMap<NodeId, Parity>,
}

impl Synthesis<'_> {
    /// A small deterministic automaton for the subformula `id`.
    fn determinise(&mut self, id: NodeId) -> Result<Parity, TooLarge> {
        if let Some(known) = self.cache.get(&id) {
            return Ok(known.clone());
        }
        if let Some(opposite) = self.cache.get(&id.negated()) {
            return Ok(opposite.complement());
        }
        let parity = match self.nodes[id] {
            NnfNode::And(a, b) => {
                self.determinise(a)?.intersect(&self.determinise(b)?, &self.work)?
            }
            NnfNode::Or(..) => self.determinise(id.negated())?.complement(),
            NnfNode::Next(operand) => self.determinise(operand)?.delayed(),
            _ => self.determinise_buchi(id)?,
        };
        let parity = Language::new(parity, &self.work)?.simplified()?;
        self.cache.insert(id, parity.clone());
        Ok(parity)
    }

    /// Determinises the Büchi automaton of the subformula `id`, or that of its negation.
    ///
    /// Complementing a deterministic automaton costs nothing, so the one that looks easier is tried
    /// first. If both are too large, the error is that of the first.
    fn determinise_buchi(&self, id: NodeId) -> Result<Parity, TooLarge> {
        let mut candidates =
            [id, id.negated()].map(|root| (root, Buchi::build(self.nodes, root, &self.work)));
        candidates.sort_by_key(|(_, buchi)| buchi.as_ref().map_or(usize::MAX, Buchi::difficulty));
        let attempt = |(root, buchi): (NodeId, Result<Buchi, TooLarge>)| {
            let parity = safra::determinise(&buchi?, &self.work)?;
            Ok(if root == id { parity } else { parity.complement() })
        };
        let [easier, harder] = candidates;
        attempt(easier).or_else(|error: TooLarge| attempt(harder).map_err(|_| error))
    }
}
