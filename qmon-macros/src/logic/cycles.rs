//! The alternating cycle decomposition of Casares, Colcombet and Fijalkow: within each component,
//! the largest cycles of the opposite outcome, and so on inwards.
//!
//! Its shape is a property of the language, and it turns any automaton into a parity automaton
//! with the fewest priorities.

use std::collections::HashSet;

use super::TooLarge;
use super::graph::{Graph, Work};
use super::parity::Parity;

/// A strongly connected set of edges.
pub(super) struct Cycle {
    /// In order.
    pub(super) edges: Vec<usize>,
    pub(super) accepting: bool,
    pub(super) parent: Option<usize>,
    children: Vec<usize>,
    priority: usize,
}

pub(super) struct Decomposition<'a> {
    graph: &'a Graph,
    /// Each after its parent.
    pub(super) cycles: Vec<Cycle>,
}

/// Parity conditions that must all hold.
struct Conditions<'a> {
    graph: &'a Graph,
    priorities: &'a [&'a [usize]],
    work: &'a Work,
}

fn least(priority: &[usize], edges: &[usize]) -> usize {
    edges.iter().map(|&edge| priority[edge]).min().unwrap_or(0)
}

impl Conditions<'_> {
    fn accept(&self, edges: &[usize]) -> bool {
        self.priorities.iter().all(|priority| least(priority, edges).is_multiple_of(2))
    }

    /// The largest cycles within `edges` that have the other outcome.
    fn opposites(&self, edges: &[usize]) -> Result<Vec<Vec<usize>>, TooLarge> {
        let outcome = self.accept(edges);
        let (mut open, mut seen, mut found) = (vec![edges.to_vec()], HashSet::new(), Vec::new());
        while let Some(edges) = open.pop() {
            // The outcome changes only if some condition's least priority goes.
            for priority in self.priorities {
                self.work.spend(edges.len() + self.graph.states() / 2)?;
                let least = least(priority, &edges);
                let rest: Vec<_> =
                    edges.iter().copied().filter(|&edge| priority[edge] != least).collect();
                let inner = if rest.is_empty() { Vec::new() } else { self.graph.cycles(&rest) };
                for cycle in inner.into_iter().filter(|cycle| seen.insert(cycle.clone())) {
                    if self.accept(&cycle) == outcome { &mut open } else { &mut found }.push(cycle);
                }
            }
        }
        let within = |a: &Vec<usize>, b: &Vec<usize>| {
            a.len() < b.len() && a.iter().all(|edge| b.binary_search(edge).is_ok())
        };
        Ok(found
            .iter()
            .filter(|cycle| !found.iter().any(|other| within(cycle, other)))
            .cloned()
            .collect())
    }
}

impl<'a> Decomposition<'a> {
    /// For the runs that each of `priorities` accepts.
    pub(super) fn new(
        graph: &'a Graph,
        priorities: &[&[usize]],
        work: &Work,
    ) -> Result<Self, TooLarge> {
        let conditions = Conditions { graph, priorities, work };
        let root = |edges: Vec<usize>| {
            let accepting = conditions.accept(&edges);
            Cycle {
                edges,
                accepting,
                parent: None,
                children: Vec::new(),
                priority: usize::from(!accepting),
            }
        };
        work.spend(4 * graph.next.len())?;
        let mut cycles: Vec<_> =
            graph.cycles(&Vec::from_iter(0..graph.next.len())).into_iter().map(root).collect();
        let mut index = 0;
        while let Some(&Cycle { ref edges, accepting, priority, .. }) = cycles.get(index) {
            for edges in conditions.opposites(edges)? {
                let child = cycles.len();
                cycles[index].children.push(child);
                cycles.push(Cycle {
                    edges,
                    accepting: !accepting,
                    parent: Some(index),
                    children: Vec::new(),
                    priority: priority + 1,
                });
            }
            index += 1;
        }
        Ok(Decomposition { graph, cycles })
    }

    fn visits(&self, cycle: usize, state: usize) -> bool {
        let (edges, own) = (&self.cycles[cycle].edges, self.graph.edges(state));
        edges
            .get(edges.partition_point(|&edge| edge < own.start))
            .is_some_and(|edge| own.contains(edge))
    }

    /// The innermost cycle through `state` in `cycle`, taking the child after `last` first.
    fn descend(&self, cycle: usize, last: Option<usize>, state: usize) -> usize {
        let children = &self.cycles[cycle].children;
        let (before, after) = children.split_at(
            children.iter().position(|&child| Some(child) == last).map_or(0, |index| index + 1),
        );
        let child = after.iter().chain(before).find(|&&child| self.visits(child, state));
        child.map_or(cycle, |&child| self.descend(child, None, state))
    }

    /// An equivalent parity automaton. Its states remember the cycle that a run is taken to be in.
    pub(super) fn to_parity(&self) -> Result<Parity, TooLarge> {
        let mut roots = vec![None; self.graph.states()];
        for (index, cycle) in
            self.cycles.iter().enumerate().filter(|(_, cycle)| cycle.parent.is_none())
        {
            cycle.edges.iter().for_each(|&edge| roots[self.graph.source(edge)] = Some(index));
        }
        let enter =
            |state: usize| (state, roots[state].map(|root| self.descend(root, None, state)));
        let (graph, _, priority) =
            Graph::explore(self.graph.columns, enter(0), |&(state, mut cycle), column| {
                let edge = self.graph.edges(state).start + column;
                let (to, mut last) = (self.graph.next[edge], None);
                while let Some(index) = cycle {
                    if self.cycles[index].edges.binary_search(&edge).is_ok() {
                        return Ok((
                            (to, Some(self.descend(index, last, to))),
                            self.cycles[index].priority,
                        ));
                    }
                    (last, cycle) = (cycle, self.cycles[index].parent);
                }
                Ok((enter(to), 0))
            })?;
        Ok(Parity { graph, priority })
    }
}

impl Parity {
    /// The product has two conditions, which its decomposition makes one.
    pub(super) fn intersect(&self, other: &Parity, work: &Work) -> Result<Parity, TooLarge> {
        let columns = self.graph.columns;
        let (graph, _, labels) = Graph::explore(columns, (0, 0), |&(a, b), column| {
            let (a, b) = (a * columns + column, b * columns + column);
            Ok(((self.graph.next[a], other.graph.next[b]), (self.priority[a], other.priority[b])))
        })?;
        let (first, second): (Vec<_>, Vec<_>) = labels.into_iter().unzip();
        Decomposition::new(&graph, &[&first, &second], work)?.to_parity()
    }
}
