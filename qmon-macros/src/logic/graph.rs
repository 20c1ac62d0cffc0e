//! Graph algorithms, and the limits that keep synthesis quick.

use std::cell::Cell;
use std::collections::HashMap;
use std::hash::Hash;

use super::TooLarge;

pub(super) const MOST_STATES: usize = 4_096;
/// The generated table is indexed by `u16`, whose last value is reserved.
pub(super) const MOST_EDGES: usize = 65_000;

/// Counts elementary steps, so that the same formulas are refused on every machine.
pub(super) struct Work(Cell<usize>);

impl Work {
    pub(super) fn new() -> Work {
        Work(Cell::new(4_000_000))
    }

    pub(super) fn spend(&self, steps: usize) -> Result<(), TooLarge> {
        self.0.set(self.0.get().checked_sub(steps).ok_or(TooLarge::Work)?);
        Ok(())
    }
}

/// Numbers things in the order that they are first seen.
pub(super) struct Numbering<T> {
    pub(super) items: Vec<T>,
    numbers: HashMap<T, usize>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub(super) fn new() -> Self {
        Numbering { items: Vec::new(), numbers: HashMap::new() }
    }

    pub(super) fn number(&mut self, item: T) -> usize {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }
}

/// A complete deterministic automaton that starts in state 0. Edge `state * columns + column`
/// leads to `next[edge]`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Graph {
    pub(crate) columns: usize,
    pub(crate) next: Vec<usize>,
}

impl Graph {
    /// The part that `start` reaches, with its states and a label for each edge.
    pub(super) fn explore<S: Clone + Eq + Hash, L>(
        columns: usize,
        start: S,
        mut follow: impl FnMut(&S, usize) -> Result<(S, L), TooLarge>,
    ) -> Result<(Graph, Vec<S>, Vec<L>), TooLarge> {
        let (mut states, mut next, mut labels) = (Numbering::new(), Vec::new(), Vec::new());
        states.number(start);
        while let Some(state) = states.items.get(next.len() / columns) {
            let (target, label) = follow(state, next.len() % columns)?;
            next.push(states.number(target));
            labels.push(label);
            if states.items.len() > MOST_STATES.min(MOST_EDGES / columns) {
                return Err(TooLarge::States);
            }
        }
        Ok((Graph { columns, next }, states.items, labels))
    }

    pub(crate) fn states(&self) -> usize {
        self.next.len() / self.columns
    }

    pub(super) fn edges(&self, state: usize) -> std::ops::Range<usize> {
        state * self.columns..(state + 1) * self.columns
    }

    pub(super) fn source(&self, edge: usize) -> usize {
        edge / self.columns
    }

    /// The strongly connected sets among `edges`, each in the order given.
    pub(super) fn cycles(&self, edges: &[usize]) -> Vec<Vec<usize>> {
        let pairs: Vec<_> =
            edges.iter().map(|&edge| (self.source(edge), self.next[edge])).collect();
        let component = components(self.states(), &pairs);
        let mut sets = vec![Vec::new(); self.states()];
        for (&edge, (from, to)) in edges.iter().zip(pairs) {
            if component[from] == component[to] {
                sets[component[from]].push(edge);
            }
        }
        sets.retain(|set| !set.is_empty());
        sets
    }

    pub(super) fn pairs(&self) -> Vec<(usize, usize)> {
        self.next.iter().enumerate().map(|(edge, &to)| (self.source(edge), to)).collect()
    }

    /// The coarsest partition that separates states of different `label`, and that edges respect.
    /// Classes are numbered by their first state.
    pub(super) fn refine<L: Clone + Eq + Hash>(&self, label: impl Fn(usize) -> L) -> Vec<usize> {
        let mut labels = Numbering::new();
        let mut class: Vec<_> =
            (0..self.states()).map(|state| labels.number(label(state))).collect();
        let mut count = labels.items.len();
        loop {
            let mut signatures = Numbering::new();
            let signature = |state| {
                self.next[self.edges(state)]
                    .iter()
                    .chain([&state])
                    .map(|&to| class[to])
                    .collect::<Vec<_>>()
            };
            class = (0..self.states()).map(|state| signatures.number(signature(state))).collect();
            if std::mem::replace(&mut count, signatures.items.len()) == count {
                return class;
            }
        }
    }

    /// The graph of the classes of [`refine`](Self::refine), and the first state of each.
    pub(super) fn quotient(&self, class: &[usize]) -> (Graph, Vec<usize>) {
        let mut firsts = Vec::new();
        for (state, &own) in class.iter().enumerate() {
            if own == firsts.len() {
                firsts.push(state);
            }
        }
        let next = firsts
            .iter()
            .flat_map(|&state| self.edges(state))
            .map(|edge| class[self.next[edge]])
            .collect();
        (Graph { columns: self.columns, next }, firsts)
    }
}

fn adjacency(count: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut lists = vec![Vec::new(); count];
    pairs.for_each(|(from, to)| lists[from].push(to));
    lists
}

/// Each state's strongly connected component, by Tarjan's algorithm. No edge leads to a higher one.
pub(super) fn components(count: usize, pairs: &[(usize, usize)]) -> Vec<usize> {
    const NONE: usize = usize::MAX;
    let mut targets = adjacency(count, pairs.iter().copied());
    let (mut component, mut index, mut low) =
        (vec![NONE; count], vec![NONE; count], vec![0; count]);
    let (mut open, mut path, mut visited, mut found) = (Vec::new(), Vec::new(), 0, 0);
    for root in 0..count {
        if index[root] == NONE {
            path.push(root);
        }
        while let Some(&state) = path.last() {
            if index[state] == NONE {
                (index[state], low[state]) = (visited, visited);
                visited += 1;
                open.push(state);
            }
            match targets[state].last() {
                // The edge is looked at again when its target is done.
                Some(&to) if index[to] == NONE => path.push(to),
                Some(&to) => {
                    targets[state].pop();
                    if component[to] == NONE {
                        low[state] = low[state].min(low[to]);
                    }
                }
                None => {
                    path.pop();
                    if low[state] == index[state] {
                        while let Some(member) = open.pop_if(|_| component[state] == NONE) {
                            component[member] = found;
                        }
                        found += 1;
                    }
                }
            }
        }
    }
    component
}

/// Which states can reach one of `goals`.
pub(super) fn reaching(
    count: usize,
    pairs: &[(usize, usize)],
    goals: impl Iterator<Item = usize>,
) -> Vec<bool> {
    let sources = adjacency(count, pairs.iter().map(|&(from, to)| (to, from)));
    let (mut reaches, mut open) = (vec![false; count], goals.collect::<Vec<_>>());
    while let Some(state) = open.pop() {
        if !std::mem::replace(&mut reaches[state], true) {
            open.extend(&sources[state]);
        }
    }
    reaches
}
