//! Deterministic parity automata.

use super::graph::{Quotient, TransitionGraph};

/// A deterministic parity automaton with priorities on its edges. It accepts a run if the least
/// priority that occurs infinitely often is even.
#[derive(Clone, Debug)]
pub(super) struct Parity {
    pub(super) graph: TransitionGraph,
    /// The priority of each edge.
    pub(super) priority: Vec<usize>,
}

/// Where a path ends, and the least priority along it.
#[derive(Clone, Copy)]
struct PathSummary {
    end: usize,
    least_priority: usize,
}

impl Parity {
    /// The automaton that accepts exactly the traces that this one rejects.
    pub(super) fn complement(&self) -> Parity {
        let priority = self.priority.iter().map(|priority| priority + 1).collect();
        Parity { graph: self.graph.clone(), priority }
    }

    /// The automaton for `next(φ)`, given that for φ: a new start state skips the first step.
    pub(super) fn delayed(&self) -> Parity {
        let columns = self.graph.columns;
        let mut next = vec![1; columns];
        next.extend(self.graph.next.iter().map(|to| to + 1));
        let mut priority = vec![0; columns];
        priority.extend(&self.priority);
        Parity { graph: TransitionGraph { columns, next }, priority }
    }

    /// Merges the states that see the same priorities on every word.
    pub(super) fn merge_equivalent_states(&self) -> Parity {
        let priorities_from = |state| &self.priority[self.graph.edges_from(state)];
        let classes = self.graph.refine(priorities_from);
        let Quotient { graph, representatives } = self.graph.quotient(&classes);
        let priority = representatives.into_iter().flat_map(priorities_from).copied().collect();
        Parity { graph, priority }
    }

    /// For each state, whether the automaton accepts from there when `word`, a sequence of columns,
    /// is repeated forever.
    pub(super) fn accepts_repeated(&self, word: &[usize]) -> Vec<bool> {
        let read_word = |start| {
            let mut path = PathSummary { end: start, least_priority: usize::MAX };
            for &column in word {
                let edge = self.graph.edge(path.end, column);
                path.end = self.graph.next[edge];
                path.least_priority = path.least_priority.min(self.priority[edge]);
            }
            path
        };
        let mut paths: Vec<_> = (0..self.graph.state_count()).map(read_word).collect();
        // Doubling makes each path at least as many words long as there are states. One such path
        // takes a run to its cycle, and a second takes it all the way round.
        for _ in 0..=self.graph.state_count().ilog2() {
            let doubled = |first: &PathSummary| PathSummary {
                end: paths[first.end].end,
                least_priority: first.least_priority.min(paths[first.end].least_priority),
            };
            paths = paths.iter().map(doubled).collect();
        }
        paths.iter().map(|first| paths[first.end].least_priority.is_multiple_of(2)).collect()
    }
}
