//! The tableau construction, from a formula to a Büchi automaton that accepts on its edges.
//!
//! A state of the tableau is a set of *obligations*: subformulas that must hold from the current
//! step on. An edge may *postpone* some `until` obligations to the next step, and a run is accepted
//! if it postpones none of them forever. That is a generalised Büchi automaton, with a condition
//! for each `until`, which is then degeneralised to one with a single condition.

use std::collections::HashMap;
use std::rc::Rc;

use super::graph::{self, Numbering};
use super::limits::{MAX_STATES, TooLarge, WorkBudget};
use super::normal_form::{NnfNode, NodeId, NormalForm};

/// A nondeterministic Büchi automaton that starts in state 0. It accepts a run that takes accepting
/// edges infinitely often.
pub(super) struct Buchi {
    /// The edges that leave each state on each column, as `edges[state][column]`.
    pub(super) edges: Vec<Vec<Vec<BuchiEdge>>>,
}

/// An edge of a [`Buchi`] automaton.
#[derive(Clone, Copy)]
pub(super) struct BuchiEdge {
    pub(super) to: usize,
    pub(super) accepting: bool,
}

impl Buchi {
    /// The automaton that accepts the traces on which the subformula `root` holds.
    pub(super) fn build(
        nodes: &NormalForm,
        root: NodeId,
        work: &WorkBudget,
    ) -> Result<Buchi, TooLarge> {
        let mut tableau =
            Tableau { nodes, work, obligations: Numbering::new(), move_cache: HashMap::new() };
        let mut states = Numbering::new();
        let mut edges = Vec::new();
        states.number(tableau.obligations_of(root)?);
        while let Some(&state) = states.items.get(edges.len()) {
            let mut outgoing = Vec::new();
            for column in 0..nodes.columns.count() {
                for Move { next, postponed } in tableau.moves_of_state(state, column)? {
                    outgoing.push(TableauEdge { column, to: states.number(next), postponed });
                }
            }
            edges.push(outgoing);
            if states.items.len() > MAX_STATES {
                return Err(TooLarge::States);
            }
        }
        degeneralise(&edges, nodes.columns.count(), work)
    }

    pub(super) fn columns(&self) -> usize {
        self.edges[0].len()
    }

    /// An estimate of the cost of determinising the automaton, from its size and its number of
    /// nondeterministic choices.
    pub(super) fn difficulty(&self) -> usize {
        let choices = self.edges.iter().flatten().map(|edges| edges.len().saturating_sub(1));
        4 * choices.sum::<usize>() + self.edges.len()
    }
}

/// A set of obligations, with one bit for each.
type ObligationSet = u128;

/// The indices of the obligations in `set`, in ascending order.
fn members(mut set: ObligationSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = set.trailing_zeros() as usize;
        set &= set.checked_sub(1)?;
        Some(lowest)
    })
}

/// One way to meet some obligations at the current step.
#[derive(Clone, Copy, Default, PartialEq)]
struct Move {
    /// The obligations that this leaves for the next step.
    next: ObligationSet,
    /// The `until` obligations that this does not fulfil yet.
    postponed: ObligationSet,
}

impl Move {
    /// Whether this move asks for no more than `other` does, and so makes `other` redundant.
    fn subsumes(self, other: Move) -> bool {
        self.next & !other.next == 0 && self.postponed & !other.postponed == 0
    }
}

/// An edge of the tableau, which is the generalised automaton.
struct TableauEdge {
    column: usize,
    to: usize,
    postponed: ObligationSet,
}

/// Works out the moves from the states of one formula's tableau.
struct Tableau<'a> {
    nodes: &'a NormalForm<'a>,
    work: &'a WorkBudget,
    /// The subformulas that have become obligations. Each one's number is its bit in a set.
    obligations: Numbering<NodeId>,
    /// The moves of each subformula on each column, as far as they have been needed.
    move_cache: HashMap<(NodeId, usize), Rc<[Move]>>,
}

impl Tableau<'_> {
    /// The set that has an obligation for each conjunct of the subformula `id`.
    fn obligations_of(&mut self, id: NodeId) -> Result<ObligationSet, TooLarge> {
        match self.nodes[id] {
            NnfNode::And(a, b) => Ok(self.obligations_of(a)? | self.obligations_of(b)?),
            _ => 1u128.checked_shl(self.obligations.number(id) as u32).ok_or(TooLarge::Obligations),
        }
    }

    /// Removes from `set` each obligation that a `release` in the set will ask for anyway.
    fn without_implied(&mut self, set: ObligationSet) -> Result<ObligationSet, TooLarge> {
        let mut implied = 0;
        for member in members(set) {
            if let NnfNode::Release(_, held) = self.nodes[self.obligations.items[member]] {
                implied |= self.obligations_of(held)?;
            }
        }
        Ok(set & !implied)
    }

    /// Keeps only the moves that no other one subsumes.
    fn minimal(&self, moves: impl Iterator<Item = Move>) -> Result<Vec<Move>, TooLarge> {
        let mut kept: Vec<Move> = Vec::new();
        for new in moves {
            self.work.spend(1 + kept.len() / 4)?;
            if !kept.iter().any(|old| old.subsumes(new)) {
                kept.retain(|&old| !new.subsumes(old));
                kept.push(new);
            }
        }
        Ok(kept)
    }

    /// The moves that make one of `a` and one of `b` at once.
    fn conjunction(&self, a: &[Move], b: &[Move]) -> Result<Vec<Move>, TooLarge> {
        let join = |a: Move| {
            b.iter()
                .map(move |b| Move { next: a.next | b.next, postponed: a.postponed | b.postponed })
        };
        self.minimal(a.iter().copied().flat_map(join))
    }

    /// The moves that make one of `a` or one of `b`.
    fn disjunction(&self, a: &[Move], b: &[Move]) -> Result<Vec<Move>, TooLarge> {
        self.minimal(a.iter().chain(b).copied())
    }

    /// The ways to satisfy the subformula `id` if the current step is in `column`.
    fn moves(&mut self, id: NodeId, column: usize) -> Result<Rc<[Move]>, TooLarge> {
        use NnfNode::{And, Columns, Next, Or, Release, Until};
        if let Some(known) = self.move_cache.get(&(id, column)) {
            return Ok(known.clone());
        }
        let moves = match self.nodes[id] {
            Columns(mask) if mask >> column & 1 == 1 => vec![Move::default()],
            Columns(_) => Vec::new(),
            Next(a) => vec![Move { next: self.obligations_of(a)?, postponed: 0 }],
            node @ (And(a, b) | Or(a, b) | Until(a, b) | Release(a, b)) => {
                let a = self.moves(a, column)?;
                let b = self.moves(b, column)?;
                match node {
                    And(..) => self.conjunction(&a, &b)?,
                    Or(..) => self.disjunction(&a, &b)?,
                    // `a until b` is `b || (a && next(a until b))`.
                    Until(..) => {
                        let itself = self.obligations_of(id)?;
                        let postpone = Move { next: itself, postponed: itself };
                        self.disjunction(&b, &self.conjunction(&a, &[postpone])?)?
                    }
                    // `a release b` is `b && (a || next(a release b))`.
                    _ => {
                        let repeat = Move { next: self.obligations_of(id)?, postponed: 0 };
                        self.conjunction(&b, &self.disjunction(&a, &[repeat])?)?
                    }
                }
            }
        };
        let moves: Rc<[Move]> = moves.into();
        self.move_cache.insert((id, column), moves.clone());
        Ok(moves)
    }

    /// The ways to satisfy all the obligations of `state` if the current step is in `column`.
    fn moves_of_state(
        &mut self,
        state: ObligationSet,
        column: usize,
    ) -> Result<Vec<Move>, TooLarge> {
        let mut moves = vec![Move::default()];
        for member in members(state) {
            let of_member = self.moves(self.obligations.items[member], column)?;
            moves = self.conjunction(&moves, &of_member)?;
        }
        for each in &mut moves {
            each.next = self.without_implied(each.next)?;
        }
        self.minimal(moves.into_iter())
    }
}

/// Turns the tableau, given as the edges that leave each state, into an automaton with a single
/// acceptance condition.
///
/// A run ends up in one strongly connected component, so only the `until`s that are postponed there
/// matter. Each new state counts how many of those have been fulfilled, one after the other, and
/// the edge that completes the round accepts. States that cannot lead to acceptance are dropped.
fn degeneralise(
    tableau: &[Vec<TableauEdge>],
    columns: usize,
    work: &WorkBudget,
) -> Result<Buchi, TooLarge> {
    let size = tableau.len();
    let mut arcs = Vec::new();
    for (from, outgoing) in tableau.iter().enumerate() {
        arcs.extend(outgoing.iter().map(|edge| (from, edge.to)));
    }
    let component = graph::components(size, &arcs);

    // For each component, what some edge within it postpones, and what all of them do.
    let mut postponed_by_some = vec![0; size];
    let mut postponed_by_all = vec![ObligationSet::MAX; size];
    for (from, outgoing) in tableau.iter().enumerate() {
        for edge in outgoing.iter().filter(|edge| component[edge.to] == component[from]) {
            postponed_by_some[component[from]] |= edge.postponed;
            postponed_by_all[component[from]] &= edge.postponed;
        }
    }
    let has_accepting_cycle = |state: usize| postponed_by_all[component[state]] == 0;
    let can_accept =
        graph::can_reach(size, &arcs, (0..size).filter(|&state| has_accepting_cycle(state)));

    let mut states = Numbering::new();
    let mut edges = Vec::new();
    states.number((0, 0));
    while let Some(&(state, fulfilled)) = states.items.get(edges.len()) {
        let awaited: Vec<_> = members(postponed_by_some[component[state]]).collect();
        let mut by_column = vec![Vec::new(); columns];
        for edge in tableau[state].iter().filter(|edge| can_accept[edge.to]) {
            let counts = has_accepting_cycle(state) && component[edge.to] == component[state];
            let first_postponed =
                (fulfilled..awaited.len()).find(|&index| edge.postponed >> awaited[index] & 1 != 0);
            let to = states.number((edge.to, first_postponed.filter(|_| counts).unwrap_or(0)));
            let accepting = counts && first_postponed.is_none();
            by_column[edge.column].push(BuchiEdge { to, accepting });
        }
        work.spend(tableau[state].len())?;
        edges.push(by_column);
        if states.items.len() > MAX_STATES {
            return Err(TooLarge::States);
        }
    }
    Ok(Buchi { edges })
}
