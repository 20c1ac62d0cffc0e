//! The result of synthesis: a deterministic automaton with a verdict for each state.

use super::graph::{Numbering, Quotient, TransitionGraph};
use crate::plan::Truth;

/// A Moore machine whose outputs are verdicts.
pub(crate) struct VerdictTable {
    pub(crate) graph: TransitionGraph,
    /// The verdict in each state.
    pub(crate) verdicts: Vec<Truth>,
}

impl VerdictTable {
    /// The table with the fewest states that gives the same verdicts.
    pub(super) fn minimised(&self) -> VerdictTable {
        let classes = self.graph.refine(|state| self.verdicts[state]);
        let Quotient { graph, representatives } = self.graph.quotient(&classes);
        let verdicts = representatives.into_iter().map(|state| self.verdicts[state]).collect();
        VerdictTable { graph, verdicts }
    }

    /// Merges the columns that have the same target in every state, and returns the new number of
    /// each old column.
    pub(crate) fn merge_columns(&mut self) -> Vec<usize> {
        let TransitionGraph { columns, next } = &self.graph;
        let mut distinct = Numbering::new();
        let targets = |column| next[column..].iter().copied().step_by(*columns).collect::<Vec<_>>();
        let new_numbers = (0..*columns).map(|column| distinct.number(targets(column))).collect();
        let next = (0..self.graph.state_count())
            .flat_map(|state| distinct.items.iter().map(move |targets| targets[state]))
            .collect();
        self.graph = TransitionGraph { columns: distinct.items.len(), next };
        new_numbers
    }
}
