//! The alternating cycle decomposition of Casares, Colcombet and Fijalkow.
//!
//! A *cycle* here is any strongly connected set of edges, and its *outcome* is whether a run that
//! takes exactly those edges infinitely often is accepted. The decomposition is a forest. Its roots
//! are the strongly connected components, and the children of a cycle are the largest cycles within
//! it that have the opposite outcome.
//!
//! The forest's shape gives the class of the automaton's language. It also turns an automaton with
//! several parity conditions into one with a single condition and the fewest priorities.

use std::collections::HashSet;

use super::graph::TransitionGraph;
use super::limits::{TooLarge, WorkBudget};
use super::parity::Parity;

/// A node of a [`Decomposition`]: a strongly connected set of edges.
pub(super) struct Cycle {
    /// The edges, in ascending order.
    pub(super) edges: Vec<usize>,
    pub(super) accepting: bool,
    /// The index of the enclosing cycle, or `None` for a whole component.
    pub(super) parent: Option<usize>,
    children: Vec<usize>,
    /// The cycle's depth, plus 1 if its root rejects. It is even exactly if the cycle accepts.
    priority: usize,
}

impl Cycle {
    fn contains(&self, edge: usize) -> bool {
        self.edges.binary_search(&edge).is_ok()
    }
}

/// The alternating cycle decomposition of one automaton.
pub(super) struct Decomposition<'a> {
    graph: &'a TransitionGraph,
    /// The cycles, each after its parent.
    pub(super) cycles: Vec<Cycle>,
}

/// A conjunction of parity conditions on one graph.
struct Acceptance<'a> {
    graph: &'a TransitionGraph,
    /// For each condition, the priority of each edge.
    conditions: &'a [&'a [usize]],
    work: &'a WorkBudget,
}

fn least_priority(priority: &[usize], edges: &[usize]) -> usize {
    edges.iter().map(|&edge| priority[edge]).min().unwrap_or(0)
}

impl Acceptance<'_> {
    fn accepts(&self, cycle: &[usize]) -> bool {
        self.conditions.iter().all(|priority| least_priority(priority, cycle).is_multiple_of(2))
    }

    /// The largest cycles within `cycle` that have the opposite outcome.
    fn opposite_subcycles(&self, cycle: &[usize]) -> Result<Vec<Vec<usize>>, TooLarge> {
        let outcome = self.accepts(cycle);
        let mut same_outcome = vec![cycle.to_vec()];
        let mut seen = HashSet::new();
        let mut opposite = Vec::new();
        while let Some(edges) = same_outcome.pop() {
            // The outcome can change only if some condition loses its least priority.
            for priority in self.conditions {
                self.work.spend(edges.len() + self.graph.state_count() / 2)?;
                let least = least_priority(priority, &edges);
                let remaining: Vec<_> =
                    edges.iter().copied().filter(|&edge| priority[edge] != least).collect();
                if remaining.is_empty() {
                    continue;
                }
                for subcycle in self.graph.strongly_connected(&remaining) {
                    if !seen.insert(subcycle.clone()) {
                        continue;
                    }
                    if self.accepts(&subcycle) == outcome {
                        same_outcome.push(subcycle);
                    } else {
                        opposite.push(subcycle);
                    }
                }
            }
        }
        let is_proper_subset = |a: &[usize], b: &[usize]| {
            a.len() < b.len() && a.iter().all(|edge| b.binary_search(edge).is_ok())
        };
        let is_maximal = |a: &&Vec<usize>| !opposite.iter().any(|b| is_proper_subset(a, b));
        Ok(opposite.iter().filter(is_maximal).cloned().collect())
    }
}

impl<'a> Decomposition<'a> {
    /// Decomposes `graph`, where a run is accepted if it meets all of the parity `conditions`. Each
    /// condition has a priority for each edge.
    pub(super) fn new(
        graph: &'a TransitionGraph,
        conditions: &[&[usize]],
        work: &WorkBudget,
    ) -> Result<Self, TooLarge> {
        let acceptance = Acceptance { graph, conditions, work };
        work.spend(4 * graph.next.len())?;
        let mut cycles = Vec::new();
        for edges in graph.strongly_connected(&Vec::from_iter(graph.all_edges())) {
            let accepting = acceptance.accepts(&edges);
            let priority = usize::from(!accepting);
            cycles.push(Cycle { edges, accepting, parent: None, children: Vec::new(), priority });
        }
        let mut index = 0;
        while let Some(&Cycle { ref edges, accepting, priority, .. }) = cycles.get(index) {
            for edges in acceptance.opposite_subcycles(edges)? {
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

    /// Whether the cycle at index `cycle` passes through `state`.
    fn visits(&self, cycle: usize, state: usize) -> bool {
        let edges = &self.cycles[cycle].edges;
        let outgoing = self.graph.edges_from(state);
        let first_candidate = edges.partition_point(|&edge| edge < outgoing.start);
        edges.get(first_candidate).is_some_and(|edge| outgoing.contains(edge))
    }

    /// An innermost cycle through `state` at or below `cycle`. The children of `cycle` are tried in
    /// round-robin order, starting after `previous_child`.
    fn descend(&self, cycle: usize, previous_child: Option<usize>, state: usize) -> usize {
        let children = &self.cycles[cycle].children;
        let previous = children.iter().position(|&child| Some(child) == previous_child);
        let (before, after) = children.split_at(previous.map_or(0, |position| position + 1));
        match after.iter().chain(before).find(|&&child| self.visits(child, state)) {
            Some(&child) => self.descend(child, None, state),
            None => cycle,
        }
    }

    /// An equivalent automaton with a single parity condition.
    ///
    /// Each of its states is an original state with an innermost cycle through it, if it is on any.
    /// An edge gets the priority of the smallest cycle that contains both that cycle and the edge.
    pub(super) fn to_parity(&self) -> Result<Parity, TooLarge> {
        let mut root_of_state = vec![None; self.graph.state_count()];
        for (index, cycle) in self.cycles.iter().enumerate() {
            if cycle.parent.is_none() {
                for &edge in &cycle.edges {
                    root_of_state[self.graph.source(edge)] = Some(index);
                }
            }
        }
        let enter_component = |state: usize| {
            (state, root_of_state[state].map(|root| self.descend(root, None, state)))
        };
        let follow = |&(state, innermost): &(usize, Option<usize>), column| {
            let edge = self.graph.edge(state, column);
            let to = self.graph.next[edge];
            let mut previous_child = None;
            let mut enclosing = innermost;
            while let Some(index) = enclosing {
                let cycle = &self.cycles[index];
                if cycle.contains(edge) {
                    return Ok((
                        (to, Some(self.descend(index, previous_child, to))),
                        cycle.priority,
                    ));
                }
                previous_child = enclosing;
                enclosing = cycle.parent;
            }
            // The edge is on no cycle, so its priority does not matter.
            Ok((enter_component(to), 0))
        };
        let explored = TransitionGraph::explore(self.graph.columns, enter_component(0), follow)?;
        Ok(Parity { graph: explored.graph, priority: explored.labels })
    }
}

impl Parity {
    /// The automaton that accepts the traces that both this one and `other` accept.
    ///
    /// The product of the two has two parity conditions, which its decomposition turns into one.
    pub(super) fn intersect(&self, other: &Parity, work: &WorkBudget) -> Result<Parity, TooLarge> {
        let product = TransitionGraph::explore(self.graph.columns, (0, 0), |&(a, b), column| {
            let a = self.graph.edge(a, column);
            let b = other.graph.edge(b, column);
            Ok(((self.graph.next[a], other.graph.next[b]), (self.priority[a], other.priority[b])))
        })?;
        let (first, second): (Vec<_>, Vec<_>) = product.labels.into_iter().unzip();
        Decomposition::new(&product.graph, &[&first, &second], work)?.to_parity()
    }
}
