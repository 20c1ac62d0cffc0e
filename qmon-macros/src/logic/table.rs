//! The result: a verdict for each state.

use super::graph::{Graph, Numbering};

/// As in the core.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Truth {
    False,
    CurrentlyFalse,
    Unknown,
    CurrentlyTrue,
    True,
}

impl Truth {
    pub(crate) fn currently(holds: bool) -> Truth {
        if holds { Truth::CurrentlyTrue } else { Truth::CurrentlyFalse }
    }

    pub(super) fn finally(holds: bool) -> Truth {
        if holds { Truth::True } else { Truth::False }
    }

    pub(super) fn holds(self) -> bool {
        matches!(self, Truth::True | Truth::CurrentlyTrue)
    }
}

pub(crate) struct Table {
    pub(crate) graph: Graph,
    /// By state.
    pub(crate) verdicts: Vec<Truth>,
}

impl Table {
    pub(super) fn minimised(&self) -> Table {
        let (graph, firsts) = self.graph.quotient(&self.graph.refine(|state| self.verdicts[state]));
        Table { graph, verdicts: firsts.into_iter().map(|state| self.verdicts[state]).collect() }
    }

    /// Merges equal columns, and returns each old column's new number.
    pub(crate) fn merge_columns(&mut self) -> Vec<usize> {
        let Graph { columns, next } = &self.graph;
        let mut distinct = Numbering::new();
        let targets = |column| next[column..].iter().copied().step_by(*columns).collect::<Vec<_>>();
        let merged = (0..*columns).map(|column| distinct.number(targets(column))).collect();
        let next = (0..self.graph.states())
            .flat_map(|state| distinct.items.iter().map(move |column| column[state]))
            .collect();
        self.graph = Graph { columns: distinct.items.len(), next };
        merged
    }
}
