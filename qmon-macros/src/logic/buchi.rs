//! From a formula to a Büchi automaton that accepts on edges.
//!
//! A tableau state is a set of obligations. An edge may *postpone* some `until`s, and a run is
//! accepted if it postpones none of them forever.

use std::collections::HashMap;
use std::rc::Rc;

use super::TooLarge;
use super::graph::{self, MOST_STATES, Numbering, Work};
use super::normal::{Id, Node, Nodes};

/// A bit for each obligation.
type Set = u128;

/// One way to meet some obligations at a step.
#[derive(Clone, Copy, Default, PartialEq)]
struct Move {
    next: Set,
    postponed: Set,
}

impl Move {
    fn asks_no_more_than(self, other: Move) -> bool {
        self.next & !other.next == 0 && self.postponed & !other.postponed == 0
    }
}

/// State 0 is the initial one. For each state and column, the targets and whether the edge accepts.
pub(super) struct Buchi(pub(super) Vec<Vec<Vec<(usize, bool)>>>);

impl Buchi {
    /// A guess at the cost of determinising it.
    pub(super) fn difficulty(&self) -> usize {
        self.0.iter().flatten().map(|edges| 4 * edges.len().saturating_sub(1)).sum::<usize>()
            + self.0.len()
    }
}

struct Tableau<'a> {
    nodes: &'a Nodes<'a>,
    work: &'a Work,
    obligations: Numbering<Id>,
    moves: HashMap<(Id, usize), Rc<[Move]>>,
}

fn members(set: Set) -> impl Iterator<Item = usize> {
    let rest = |&set: &Set| Some(set & (set - 1)).filter(|&rest| rest != 0);
    std::iter::successors(Some(set).filter(|&set| set != 0), rest)
        .map(|set| set.trailing_zeros() as usize)
}

impl Tableau<'_> {
    /// The obligations that make up `id`.
    fn set(&mut self, id: Id) -> Result<Set, TooLarge> {
        match self.nodes[id] {
            Node::And(a, b) => Ok(self.set(a)? | self.set(b)?),
            _ => 1u128.checked_shl(self.obligations.number(id) as u32).ok_or(TooLarge::Obligations),
        }
    }

    /// Leaves out what a `release` in the set will ask for anyway.
    fn reduced(&mut self, set: Set) -> Result<Set, TooLarge> {
        let mut implied = 0;
        for member in members(set) {
            if let Node::Release(_, held) = self.nodes[self.obligations.items[member]] {
                implied |= self.set(held)?;
            }
        }
        Ok(set & !implied)
    }

    /// Drops each move that asks for more than another does.
    fn best(&self, moves: impl Iterator<Item = Move>) -> Result<Vec<Move>, TooLarge> {
        let mut best: Vec<Move> = Vec::new();
        for new in moves {
            self.work.spend(1 + best.len() / 4)?;
            if !best.iter().any(|old| old.asks_no_more_than(new)) {
                best.retain(|&old| !new.asks_no_more_than(old));
                best.push(new);
            }
        }
        Ok(best)
    }

    fn both(&self, a: &[Move], b: &[Move]) -> Result<Vec<Move>, TooLarge> {
        let join = |a: Move| {
            b.iter()
                .map(move |b| Move { next: a.next | b.next, postponed: a.postponed | b.postponed })
        };
        self.best(a.iter().copied().flat_map(join))
    }

    fn either(&self, a: &[Move], b: &[Move]) -> Result<Vec<Move>, TooLarge> {
        self.best(a.iter().chain(b).copied())
    }

    fn moves(&mut self, id: Id, column: usize) -> Result<Rc<[Move]>, TooLarge> {
        if let Some(known) = self.moves.get(&(id, column)) {
            return Ok(known.clone());
        }
        let moves: Rc<[Move]> = match self.nodes[id] {
            Node::Columns(mask) => vec![Move::default(); (mask >> column & 1) as usize],
            Node::Next(a) => vec![Move { next: self.set(a)?, postponed: 0 }],
            node @ (Node::And(a, b) | Node::Or(a, b) | Node::Until(a, b) | Node::Release(a, b)) => {
                let (a, b) = (self.moves(a, column)?, self.moves(b, column)?);
                match node {
                    Node::And(..) => self.both(&a, &b)?,
                    Node::Or(..) => self.either(&a, &b)?,
                    Node::Until(..) => {
                        let own = self.set(id)?;
                        self.either(&b, &self.both(&a, &[Move { next: own, postponed: own }])?)?
                    }
                    _ => {
                        let again = Move { next: self.set(id)?, postponed: 0 };
                        self.both(&b, &self.either(&a, &[again])?)?
                    }
                }
            }
        }
        .into();
        self.moves.insert((id, column), moves.clone());
        Ok(moves)
    }

    fn of_state(&mut self, state: Set, column: usize) -> Result<Vec<Move>, TooLarge> {
        let mut moves = vec![Move::default()];
        for member in members(state) {
            let own = self.moves(self.obligations.items[member], column)?;
            moves = self.both(&moves, &own)?;
        }
        for each in &mut moves {
            each.next = self.reduced(each.next)?;
        }
        self.best(moves.into_iter())
    }
}

/// An edge of the tableau.
struct Edge {
    column: usize,
    to: usize,
    postponed: Set,
}

pub(super) fn build(nodes: &Nodes, root: Id, work: &Work) -> Result<Buchi, TooLarge> {
    let mut tableau = Tableau { nodes, work, obligations: Numbering::new(), moves: HashMap::new() };
    let (mut states, mut edges) = (Numbering::new(), Vec::new());
    states.number(tableau.set(root)?);
    while let Some(&state) = states.items.get(edges.len()) {
        let mut own = Vec::new();
        for column in 0..nodes.columns.count() {
            for Move { next, postponed } in tableau.of_state(state, column)? {
                own.push(Edge { column, to: states.number(next), postponed });
            }
        }
        edges.push(own);
        if states.items.len() > MOST_STATES {
            return Err(TooLarge::States);
        }
    }
    one_condition(&edges, nodes.columns.count(), work)
}

/// Waits for the `until`s of each component in turn, and accepts when it has seen them all.
fn one_condition(edges: &[Vec<Edge>], columns: usize, work: &Work) -> Result<Buchi, TooLarge> {
    let all = || {
        edges.iter().enumerate().flat_map(|(from, own)| own.iter().map(move |edge| (from, edge)))
    };
    let pairs: Vec<_> = all().map(|(from, edge)| (from, edge.to)).collect();
    let component = graph::components(edges.len(), &pairs);
    // By component: what some edge within it postpones, and what all of them do.
    let (mut some, mut every) = (vec![0; edges.len()], vec![Set::MAX; edges.len()]);
    for (from, edge) in all().filter(|(from, edge)| component[*from] == component[edge.to]) {
        some[component[from]] |= edge.postponed;
        every[component[from]] &= edge.postponed;
    }
    let accepts = |state: usize| every[component[state]] == 0;
    let useful =
        graph::reaching(edges.len(), &pairs, (0..edges.len()).filter(|&state| accepts(state)));

    let (mut states, mut buchi) = (Numbering::new(), Vec::new());
    states.number((0, 0));
    while let Some(&(state, seen)) = states.items.get(buchi.len()) {
        let awaited: Vec<_> = members(some[component[state]]).collect();
        let mut own = vec![Vec::new(); columns];
        for edge in edges[state].iter().filter(|edge| useful[edge.to]) {
            let inside = accepts(state) && component[edge.to] == component[state];
            let blocked =
                (seen..awaited.len()).find(|&index| edge.postponed >> awaited[index] & 1 != 0);
            let to = states.number((edge.to, blocked.filter(|_| inside).unwrap_or(0)));
            own[edge.column].push((to, inside && blocked.is_none()));
        }
        work.spend(edges[state].len())?;
        buchi.push(own);
        if states.items.len() > MOST_STATES {
            return Err(TooLarge::States);
        }
    }
    Ok(Buchi(buchi))
}
