//! Safra's determinisation, with Piterman's numbering of nodes by age, which gives a parity
//! condition.
//!
//! A deterministic state is a tree of sets of Büchi states. An accepting edge puts its target into
//! a new child of its source's node. When all of a node's states are in its children, each of its
//! runs has accepted since that last happened: the node *collapses*, taking its descendants' states
//! back, and the edge gets an even priority. A node that becomes empty gives an odd priority. The
//! oldest node to which either happens decides.

use std::collections::BTreeMap;

use super::buchi::{Buchi, BuchiEdge};
use super::graph::TransitionGraph;
use super::limits::{TooLarge, WorkBudget};
use super::parity::Parity;

/// The priority of an edge on which no node collapses or becomes empty. It is odd, greater than any
/// other, and leaves room for complementing.
const NEUTRAL_PRIORITY: usize = usize::MAX / 4 * 2 + 1;

/// A parity automaton that accepts the same traces as `buchi`.
pub(super) fn determinise(buchi: &Buchi, work: &WorkBudget) -> Result<Parity, TooLarge> {
    let start = SafraTree { parents: vec![0], states: vec![(0, 0)] };
    let explored = TransitionGraph::explore(buchi.columns(), start, |tree, column| {
        tree.successor(buchi, column, work)
    })?;
    Ok(Parity { graph: explored.graph, priority: explored.labels })
}

/// A state of the deterministic automaton. Its nodes are numbered from the oldest, the root.
#[derive(Clone, PartialEq, Eq, Hash)]
struct SafraTree {
    /// The parent of each node. The root is its own parent.
    parents: Vec<usize>,
    /// Each Büchi state in the tree, in ascending order, with the deepest node that holds it.
    states: Vec<(usize, usize)>,
}

/// What becomes of a node in the successor of its tree.
#[derive(Clone, Copy, Default)]
struct Renumbered {
    /// The node of the new tree that gets this node's states.
    node: usize,
    /// Whether this node or one of its ancestors collapses, so that its children are removed.
    is_collapsed: bool,
}

impl SafraTree {
    /// The tree after a step in `column`, and the priority of that edge.
    fn successor(
        &self,
        buchi: &Buchi,
        column: usize,
        work: &WorkBudget,
    ) -> Result<(SafraTree, usize), TooLarge> {
        // Each node `n` gets a new child `old_size + n`, which is dropped again if it stays empty.
        let old_size = self.parents.len();
        let size = 2 * old_size;
        let parents: Vec<_> = self.parents.iter().copied().chain(0..old_size).collect();

        // A state that is reached twice goes to the node whose path from the root sorts first: the
        // older branch, and on one branch the deeper node, since each path ends in `usize::MAX`.
        let mut paths: Vec<Vec<usize>> = Vec::new();
        for (node, &parent) in parents.iter().enumerate() {
            let ancestors = paths.get(parent).map_or(&[][..], |path| &path[..path.len() - 1]);
            paths.push([ancestors, &[node, usize::MAX]].concat());
        }
        let mut node_of_state: BTreeMap<usize, usize> = BTreeMap::new();
        for &(state, node) in &self.states {
            let edges = &buchi.edges[state][column];
            work.spend(2 + edges.len())?;
            for &BuchiEdge { to, accepting } in edges {
                let candidate = if accepting { old_size + node } else { node };
                let chosen = node_of_state.entry(to).or_insert(candidate);
                if paths[candidate] < paths[*chosen] {
                    *chosen = candidate;
                }
            }
        }

        // A node is alive if it, or a descendant, has a state. It collapses if only descendants do.
        let mut has_own_state = vec![false; size];
        for &node in node_of_state.values() {
            has_own_state[node] = true;
        }
        let mut is_alive = has_own_state.clone();
        for node in (1..size).rev() {
            is_alive[parents[node]] |= is_alive[node];
        }
        let priority = match (0..old_size).find(|&node| !has_own_state[node]) {
            Some(collapsed) if is_alive[collapsed] => 2 * collapsed + 2,
            Some(emptied) => 2 * emptied + 1,
            None => NEUTRAL_PRIORITY,
        };

        let mut new_parents = Vec::new();
        let mut renumbered = vec![Renumbered::default(); size];
        for node in (0..size).filter(|&node| is_alive[node]) {
            let parent = renumbered[parents[node]];
            if parent.is_collapsed {
                renumbered[node] = parent;
            } else {
                renumbered[node] =
                    Renumbered { node: new_parents.len(), is_collapsed: !has_own_state[node] };
                new_parents.push(parent.node);
            }
        }
        let states = node_of_state.into_iter().map(|(state, node)| (state, renumbered[node].node));
        Ok((SafraTree { parents: new_parents, states: states.collect() }, priority))
    }
}
