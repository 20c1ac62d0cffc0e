//! Negation normal form, with equal subformulas shared.

use std::collections::HashMap;
use std::ops::Index;

use super::formula::{Columns, Formula};

/// A node and its negation have neighbouring numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Id(usize);

const TRUE: Id = Id(0);
const FALSE: Id = Id(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The step is in one of these columns.
    Columns(u64),
    And(Id, Id),
    Or(Id, Id),
    Next(Id),
    Until(Id, Id),
    Release(Id, Id),
}

pub(super) struct Nodes<'a> {
    pub(super) columns: &'a Columns,
    nodes: Vec<Node>,
    ids: HashMap<Node, Id>,
}

impl Index<Id> for Nodes<'_> {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.0]
    }
}

fn not(id: Id) -> Id {
    Id(id.0 ^ 1)
}

impl<'a> Nodes<'a> {
    pub(super) fn new(columns: &'a Columns) -> Self {
        let mut nodes = Nodes { columns, nodes: Vec::new(), ids: HashMap::new() };
        nodes.intern(Node::Columns(columns.all()));
        nodes
    }

    pub(super) fn negation(&self, id: Id) -> Id {
        not(id)
    }

    fn intern(&mut self, node: Node) -> Id {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let negation = match node {
            Node::Columns(mask) => Node::Columns(self.columns.all() & !mask),
            Node::And(a, b) => Node::Or(not(a), not(b)),
            Node::Or(a, b) => Node::And(not(a), not(b)),
            Node::Next(a) => Node::Next(not(a)),
            Node::Until(a, b) => Node::Release(not(a), not(b)),
            Node::Release(a, b) => Node::Until(not(a), not(b)),
        };
        let id = Id(self.nodes.len());
        self.nodes.extend([node, negation]);
        self.ids.extend([(node, id), (negation, not(id))]);
        id
    }

    fn and(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (a.min(b), a.max(b));
        match (self[a], self[b]) {
            (Node::Columns(a), Node::Columns(b)) => self.intern(Node::Columns(a & b)),
            _ if a == FALSE || a == not(b) => FALSE,
            _ if a == TRUE || a == b => b,
            _ => self.intern(Node::And(a, b)),
        }
    }

    fn or(&mut self, a: Id, b: Id) -> Id {
        not(self.and(not(a), not(b)))
    }

    fn until(&mut self, a: Id, b: Id) -> Id {
        match self[b] {
            _ if b == TRUE || b == FALSE || a == FALSE || a == b => b,
            Node::Until(inner, _) if inner == a || inner == TRUE => b,
            // `always(eventually(φ))` holds now if it ever does.
            Node::Release(FALSE, inner) if matches!(self[inner], Node::Until(TRUE, _)) => b,
            // Moves a disjunction to where its sides can be determinised apart.
            Node::Or(x, y) if a == TRUE => {
                let (x, y) = (self.until(a, x), self.until(a, y));
                self.or(x, y)
            }
            _ => self.intern(Node::Until(a, b)),
        }
    }

    pub(super) fn add(&mut self, formula: &Formula) -> Id {
        if let Some(mask) = self.columns.mask(formula) {
            return self.intern(Node::Columns(mask));
        }
        let mut both = |a, b| (self.add(a), self.add(b));
        match formula {
            Formula::Not(a) => not(self.add(a)),
            Formula::And(a, b) => {
                let (a, b) = both(a, b);
                self.and(a, b)
            }
            Formula::Iff(a, b) => {
                let (a, b) = both(a, b);
                let (yes, no) = (self.and(a, b), self.and(not(a), not(b)));
                self.or(yes, no)
            }
            Formula::Next(a) => match self.add(a) {
                constant @ (TRUE | FALSE) => constant,
                a => self.intern(Node::Next(a)),
            },
            Formula::Until(a, b) => {
                let (a, b) = both(a, b);
                self.until(a, b)
            }
            // It fails when, before `b`, comes a step with neither.
            Formula::Unless(a, b) => {
                let (a, b) = both(a, b);
                let neither = self.and(not(a), not(b));
                not(self.until(not(b), neither))
            }
            Formula::True
            | Formula::Events(_)
            | Formula::Previously(_)
            | Formula::Since(..)
            | Formula::Within(..)
            | Formula::Compare(..) => {
                unreachable!("the first two have a mask, and the parser keeps the others out")
            }
        }
    }
}
