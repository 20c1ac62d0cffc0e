//! Deterministic parity automata.

use super::graph::Graph;

/// A run is accepted if the least priority that it sees again and again is even.
#[derive(Clone, Debug)]
pub(super) struct Parity {
    pub(super) graph: Graph,
    /// By edge.
    pub(super) priority: Vec<usize>,
}

impl Parity {
    pub(super) fn complement(&self) -> Parity {
        Parity {
            graph: self.graph.clone(),
            priority: self.priority.iter().map(|priority| priority + 1).collect(),
        }
    }

    /// Skips the first step.
    pub(super) fn delayed(&self) -> Parity {
        let columns = self.graph.columns;
        let next = std::iter::repeat_n(0, columns)
            .chain(self.graph.next.iter().copied())
            .map(|to| to + 1)
            .collect();
        Parity {
            graph: Graph { columns, next },
            priority: [&vec![0; columns][..], &self.priority].concat(),
        }
    }

    /// Merges the states that see the same priorities on every word.
    pub(super) fn merged(&self) -> Parity {
        let (graph, firsts) = self
            .graph
            .quotient(&self.graph.refine(|state| &self.priority[self.graph.edges(state)]));
        let priority = firsts
            .into_iter()
            .flat_map(|state| self.graph.edges(state))
            .map(|edge| self.priority[edge]);
        Parity { graph, priority: priority.collect() }
    }

    /// From each state, whether `word` forever is accepted.
    pub(super) fn accepts_forever(&self, word: &[usize]) -> Vec<bool> {
        let follow = |(state, least): (usize, usize), column: &usize| {
            let edge = self.graph.edges(state).start + column;
            (self.graph.next[edge], least.min(self.priority[edge]))
        };
        let mut jump: Vec<_> = (0..self.graph.states())
            .map(|state| word.iter().fold((state, usize::MAX), follow))
            .collect();
        // After as many words as there are states, a run is on its cycle; as many again go round it.
        for _ in 0..=self.graph.states().ilog2() {
            jump = jump.iter().map(|&(to, least)| (jump[to].0, least.min(jump[to].1))).collect();
        }
        jump.iter().map(|&(to, _)| jump[to].1.is_multiple_of(2)).collect()
    }
}
