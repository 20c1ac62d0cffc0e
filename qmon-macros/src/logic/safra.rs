//! Safra's determinisation, with Piterman's numbering of nodes by age.
//!
//! A state is a tree of sets of Büchi states. An accepting edge puts its target into a new child.
//! When a node's states are all in its children, each of its runs has accepted since it last
//! happened: the children go, and the edge gets an even priority. A node that empties gives an odd
//! one. The older the node, the more that counts.

use std::collections::BTreeMap;

use super::TooLarge;
use super::buchi::Buchi;
use super::graph::{Graph, Work};
use super::parity::Parity;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Tree {
    /// Oldest first. The root is its own parent.
    parents: Vec<usize>,
    /// Each Büchi state, in order, with the deepest node that holds it.
    states: Vec<(usize, usize)>,
}

/// Nothing has happened: odd, and less significant than any other.
const QUIET: usize = usize::MAX / 4 * 2 + 1;

impl Tree {
    fn follow(&self, buchi: &Buchi, column: usize, work: &Work) -> Result<(Tree, usize), TooLarge> {
        // Node `n` may get the new child `old + n`.
        let old = self.parents.len();
        let parents: Vec<_> = self.parents.iter().copied().chain(0..old).collect();
        // A state that is reached twice goes to the node with the least path: the older branch,
        // and on one branch the deeper node.
        let mut paths: Vec<Vec<usize>> = Vec::new();
        for (node, &parent) in parents.iter().enumerate() {
            let above = paths.get(parent).map_or(&[][..], |path| &path[..path.len() - 1]);
            paths.push([above, &[node, usize::MAX]].concat());
        }
        let mut places: BTreeMap<usize, usize> = BTreeMap::new();
        for &(state, node) in &self.states {
            work.spend(2 + buchi.0[state][column].len())?;
            for &(to, accepting) in &buchi.0[state][column] {
                let node = if accepting { old + node } else { node };
                let place = places.entry(to).or_insert(node);
                if paths[node] < paths[*place] {
                    *place = node;
                }
            }
        }

        let (mut holds, mut alive) = (vec![false; 2 * old], vec![false; 2 * old]);
        places.values().for_each(|&node| (holds[node], alive[node]) = (true, true));
        (1..2 * old).rev().for_each(|node| alive[parents[node]] |= alive[node]);
        let event = |node: usize| (!holds[node]).then(|| 2 * node + 1 + usize::from(alive[node]));
        let priority = (0..old).find_map(event).unwrap_or(QUIET);

        // Each living node's new number, and whether it is in a subtree that has collapsed.
        let (mut tree, mut fate) =
            (Tree { parents: Vec::new(), states: Vec::new() }, vec![(0, false); 2 * old]);
        for node in (0..2 * old).filter(|&node| alive[node]) {
            let (parent, collapsed) = fate[parents[node]];
            fate[node] =
                if collapsed { (parent, true) } else { (tree.parents.len(), !holds[node]) };
            if !collapsed {
                tree.parents.push(parent);
            }
        }
        tree.states = places.into_iter().map(|(state, node)| (state, fate[node].0)).collect();
        Ok((tree, priority))
    }
}

pub(super) fn determinise(buchi: &Buchi, work: &Work) -> Result<Parity, TooLarge> {
    let start = Tree { parents: vec![0], states: vec![(0, 0)] };
    let (graph, _, priority) =
        Graph::explore(buchi.0[0].len(), start, |tree, column| tree.follow(buchi, column, work))?;
    Ok(Parity { graph, priority })
}
