//! The transition graph of a deterministic automaton, and the graph algorithms that synthesis uses.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;

use super::limits::{MAX_EDGES, MAX_STATES, TooLarge};

/// An interner: it numbers distinct items from 0, in the order in which they are first seen.
pub(super) struct Numbering<T> {
    /// The items, indexed by their numbers.
    pub(super) items: Vec<T>,
    numbers: HashMap<T, usize>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub(super) fn new() -> Self {
        Numbering { items: Vec::new(), numbers: HashMap::new() }
    }

    /// The number of `item`, which is added if it is new.
    pub(super) fn number(&mut self, item: T) -> usize {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }
}

/// The transitions of a complete deterministic automaton that starts in state 0.
///
/// The edge that leaves `state` on `column` has the number `state * columns + column`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TransitionGraph {
    pub(crate) columns: usize,
    /// The target of each edge.
    pub(crate) next: Vec<usize>,
}

/// The result of [`TransitionGraph::explore`].
pub(super) struct Explored<S, L> {
    pub(super) graph: TransitionGraph,
    /// What each state of the graph stands for.
    pub(super) states: Vec<S>,
    /// The label of each edge.
    pub(super) labels: Vec<L>,
}

/// The result of [`TransitionGraph::quotient`].
pub(super) struct Quotient {
    /// A graph with one state for each class.
    pub(super) graph: TransitionGraph,
    /// The first original state of each class.
    pub(super) representatives: Vec<usize>,
}

impl TransitionGraph {
    /// Builds the graph of all states that can be reached from `start`, breadth first. `follow`
    /// takes a state and a column, and returns the next state and a label for that edge.
    pub(super) fn explore<S: Clone + Eq + Hash, L>(
        columns: usize,
        start: S,
        mut follow: impl FnMut(&S, usize) -> Result<(S, L), TooLarge>,
    ) -> Result<Explored<S, L>, TooLarge> {
        let mut states = Numbering::new();
        let mut next = Vec::new();
        let mut labels = Vec::new();
        states.number(start);
        while let Some(state) = states.items.get(next.len() / columns) {
            let (target, label) = follow(state, next.len() % columns)?;
            next.push(states.number(target));
            labels.push(label);
            if states.items.len() > MAX_STATES.min(MAX_EDGES / columns) {
                return Err(TooLarge::States);
            }
        }
        Ok(Explored { graph: TransitionGraph { columns, next }, states: states.items, labels })
    }

    pub(super) fn state_count(&self) -> usize {
        self.next.len() / self.columns
    }

    pub(super) fn all_edges(&self) -> Range<usize> {
        0..self.next.len()
    }

    pub(super) fn edges_from(&self, state: usize) -> Range<usize> {
        state * self.columns..(state + 1) * self.columns
    }

    pub(super) fn edge(&self, state: usize, column: usize) -> usize {
        state * self.columns + column
    }

    /// The state that `edge` leaves.
    pub(super) fn source(&self, edge: usize) -> usize {
        edge / self.columns
    }

    /// The source and the target of each edge.
    pub(super) fn arcs(&self) -> Vec<(usize, usize)> {
        self.next.iter().enumerate().map(|(edge, &to)| (self.source(edge), to)).collect()
    }

    /// The strongly connected components of the subgraph that has only `edges`, each as the edges
    /// within it, in the order given. An edge that is on no cycle is left out.
    pub(super) fn strongly_connected(&self, edges: &[usize]) -> Vec<Vec<usize>> {
        let arcs: Vec<_> = edges.iter().map(|&edge| (self.source(edge), self.next[edge])).collect();
        let component = components(self.state_count(), &arcs);
        let mut sets = vec![Vec::new(); self.state_count()];
        for (&edge, (from, to)) in edges.iter().zip(arcs) {
            if component[from] == component[to] {
                sets[component[from]].push(edge);
            }
        }
        sets.retain(|set| !set.is_empty());
        sets
    }

    /// Moore's partition refinement. Two states end up in one class exactly if every word takes
    /// them to states with the same `label`.
    ///
    /// It returns each state's class. Classes are numbered in the order of their first states.
    pub(super) fn refine<L: Clone + Eq + Hash>(&self, label: impl Fn(usize) -> L) -> Vec<usize> {
        let mut labels = Numbering::new();
        let mut class: Vec<_> =
            (0..self.state_count()).map(|state| labels.number(label(state))).collect();
        let mut class_count = labels.items.len();
        loop {
            let mut signatures = Numbering::new();
            let signature = |state| {
                let successors = self.next[self.edges_from(state)].iter();
                successors.chain([&state]).map(|&to| class[to]).collect::<Vec<_>>()
            };
            class =
                (0..self.state_count()).map(|state| signatures.number(signature(state))).collect();
            if signatures.items.len() == class_count {
                return class;
            }
            class_count = signatures.items.len();
        }
    }

    /// Merges the states of each class. `class` must be a result of [`refine`](Self::refine).
    pub(super) fn quotient(&self, class: &[usize]) -> Quotient {
        let mut representatives = Vec::new();
        for (state, &number) in class.iter().enumerate() {
            debug_assert!(number <= representatives.len());
            if number == representatives.len() {
                representatives.push(state);
            }
        }
        let edges = representatives.iter().flat_map(|&state| self.edges_from(state));
        let next = edges.map(|edge| class[self.next[edge]]).collect();
        Quotient { graph: TransitionGraph { columns: self.columns, next }, representatives }
    }
}

/// The targets of the `arcs` that leave each of `size` states.
fn adjacency_lists(size: usize, arcs: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut lists = vec![Vec::new(); size];
    for (from, to) in arcs {
        lists[from].push(to);
    }
    lists
}

/// The strongly connected component of each of `size` states, by Tarjan's algorithm without
/// recursion. Components are numbered so that no arc leads to a higher one.
pub(super) fn components(size: usize, arcs: &[(usize, usize)]) -> Vec<usize> {
    const UNSET: usize = usize::MAX;
    let mut unvisited_targets = adjacency_lists(size, arcs.iter().copied());
    let mut component = vec![UNSET; size];
    let mut index = vec![UNSET; size];
    let mut low_link = vec![0; size];
    // The states that have been visited and have no component yet.
    let mut stack = Vec::new();
    // The path of the depth-first search, in place of a call stack.
    let mut path = Vec::new();
    let mut next_index = 0;
    let mut next_component = 0;
    for root in 0..size {
        if index[root] == UNSET {
            path.push(root);
        }
        while let Some(&state) = path.last() {
            if index[state] == UNSET {
                index[state] = next_index;
                low_link[state] = next_index;
                next_index += 1;
                stack.push(state);
            }
            match unvisited_targets[state].last() {
                // The arc stays in the list, and is looked at again when its target is finished.
                Some(&to) if index[to] == UNSET => path.push(to),
                Some(&to) => {
                    unvisited_targets[state].pop();
                    if component[to] == UNSET {
                        low_link[state] = low_link[state].min(low_link[to]);
                    }
                }
                None => {
                    path.pop();
                    if low_link[state] == index[state] {
                        while let Some(member) = stack.pop_if(|_| component[state] == UNSET) {
                            component[member] = next_component;
                        }
                        next_component += 1;
                    }
                }
            }
        }
    }
    component
}

/// For each of `size` states, whether it is one of `goals` or has a path to one.
pub(super) fn can_reach(
    size: usize,
    arcs: &[(usize, usize)],
    goals: impl Iterator<Item = usize>,
) -> Vec<bool> {
    let predecessors = adjacency_lists(size, arcs.iter().map(|&(from, to)| (to, from)));
    let mut reaches = vec![false; size];
    let mut pending: Vec<_> = goals.collect();
    while let Some(state) = pending.pop() {
        if !reaches[state] {
            reaches[state] = true;
            pending.extend(&predecessors[state]);
        }
    }
    reaches
}
