//! Negation normal form: formulas in which only sets of events are negated.
//!
//! The nodes are hash-consed, so equal subformulas are one node and are determinised once. A few
//! identities are applied as each node is built.

use std::collections::HashMap;
use std::ops::Index;

use crate::plan::{Formula, FormulaColumns};

/// A node of a [`NormalForm`]. A node and its negation differ only in the lowest bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct NodeId(usize);

impl NodeId {
    const TRUE: NodeId = NodeId(0);
    const FALSE: NodeId = NodeId(1);

    pub(super) fn negated(self) -> NodeId {
        NodeId(self.0 ^ 1)
    }
}

/// The outermost operator of a formula in negation normal form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum NnfNode {
    /// The current step is in one of the columns of this mask.
    Columns(u64),
    And(NodeId, NodeId),
    Or(NodeId, NodeId),
    Next(NodeId),
    Until(NodeId, NodeId),
    Release(NodeId, NodeId),
}

/// An arena of formulas in negation normal form. It holds the negation of each of its nodes too.
pub(super) struct NormalForm<'a> {
    pub(super) columns: &'a FormulaColumns,
    nodes: Vec<NnfNode>,
    ids: HashMap<NnfNode, NodeId>,
}

impl Index<NodeId> for NormalForm<'_> {
    type Output = NnfNode;

    fn index(&self, id: NodeId) -> &NnfNode {
        &self.nodes[id.0]
    }
}

impl<'a> NormalForm<'a> {
    pub(super) fn new(columns: &'a FormulaColumns) -> Self {
        let mut arena = NormalForm { columns, nodes: Vec::new(), ids: HashMap::new() };
        let first = arena.intern(NnfNode::Columns(columns.full_mask()));
        debug_assert_eq!(first, NodeId::TRUE);
        arena
    }

    /// Converts `formula`, which must have no past operator, deadline or comparison.
    pub(super) fn add(&mut self, formula: &Formula) -> NodeId {
        if let Some(mask) = self.columns.mask(formula) {
            return self.intern(NnfNode::Columns(mask));
        }
        let operands: Vec<_> = formula.operands().into_iter().map(|each| self.add(each)).collect();
        match (formula, &operands[..]) {
            (Formula::Not(_), &[a]) => a.negated(),
            (Formula::And(..), &[a, b]) => self.and(a, b),
            (Formula::Iff(..), &[a, b]) => {
                let both = self.and(a, b);
                let neither = self.and(a.negated(), b.negated());
                self.or(both, neither)
            }
            (Formula::Next(_), &[constant @ (NodeId::TRUE | NodeId::FALSE)]) => constant,
            (Formula::Next(_), &[a]) => self.intern(NnfNode::Next(a)),
            (Formula::Until(..), &[a, b]) => self.until(a, b),
            // `a unless b` fails exactly if a step with neither comes before any with `b`.
            (Formula::Unless(..), &[a, b]) => {
                let neither = self.and(a.negated(), b.negated());
                self.until(b.negated(), neither).negated()
            }
            _ => unreachable!("events have a mask, and the parser keeps the other operators out"),
        }
    }

    /// The id of `node`, which is added together with its negation if it is new.
    fn intern(&mut self, node: NnfNode) -> NodeId {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let negation = match node {
            NnfNode::Columns(mask) => NnfNode::Columns(self.columns.full_mask() & !mask),
            NnfNode::And(a, b) => NnfNode::Or(a.negated(), b.negated()),
            NnfNode::Or(a, b) => NnfNode::And(a.negated(), b.negated()),
            NnfNode::Next(a) => NnfNode::Next(a.negated()),
            NnfNode::Until(a, b) => NnfNode::Release(a.negated(), b.negated()),
            NnfNode::Release(a, b) => NnfNode::Until(a.negated(), b.negated()),
        };
        let id = NodeId(self.nodes.len());
        self.nodes.extend([node, negation]);
        self.ids.extend([(node, id), (negation, id.negated())]);
        id
    }

    fn and(&mut self, a: NodeId, b: NodeId) -> NodeId {
        // Sorting makes `a && b` and `b && a` one node, and puts any constant first.
        let (a, b) = if a <= b { (a, b) } else { (b, a) };
        match (self[a], self[b]) {
            (NnfNode::Columns(a), NnfNode::Columns(b)) => self.intern(NnfNode::Columns(a & b)),
            _ if a == NodeId::FALSE || a == b.negated() => NodeId::FALSE,
            _ if a == NodeId::TRUE || a == b => b,
            _ => self.intern(NnfNode::And(a, b)),
        }
    }

    fn or(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.and(a.negated(), b.negated()).negated()
    }

    fn until(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match self[b] {
            _ if b == NodeId::TRUE || b == NodeId::FALSE || a == NodeId::FALSE || a == b => b,
            // `a until (a until φ)` and `a until eventually(φ)` say no more than their right sides.
            NnfNode::Until(left, _) if left == a || left == NodeId::TRUE => b,
            // `always(eventually(φ))` holds now if it ever does.
            NnfNode::Release(NodeId::FALSE, inner)
                if matches!(self[inner], NnfNode::Until(NodeId::TRUE, _)) =>
            {
                b
            }
            // `eventually` distributes over `||`, whose sides can then be determinised separately.
            NnfNode::Or(left, right) if a == NodeId::TRUE => {
                let left = self.until(a, left);
                let right = self.until(a, right);
                self.or(left, right)
            }
            _ => self.intern(NnfNode::Until(a, b)),
        }
    }
}
