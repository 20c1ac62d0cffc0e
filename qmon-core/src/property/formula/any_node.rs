//! A formula about past events whose shape is known only at run time.

use alloc::boxed::Box;

use super::input::LostSteps;
use super::lattice::MustMay;
use super::node::{And, Atom, Columns, Iff, Node, NodeStep, Not, Previously, Since};
use super::plan::Range;

/// Any of the nodes, with operands of this same type. It is a tree where the derive has a nested
/// type, and runs the same nodes.
#[derive(Clone, Debug)]
pub enum AnyNode {
    /// A set of events.
    Atom(Atom<Columns>),
    /// `!A`.
    Not(Box<Not<AnyNode>>),
    /// `A && B`.
    And(Box<And<AnyNode, AnyNode>>),
    /// `A <-> B`.
    Iff(Box<Iff<AnyNode, AnyNode>>),
    /// `previously(A)`.
    Previously(Box<Previously<AnyNode>>),
    /// `P since[…] Q`.
    Since(Box<Since<AnyNode, AnyNode, Range>>),
}

/// Evaluates `$body` with `$node` bound to whichever node `$any` holds.
macro_rules! dispatch {
    ($any:expr, $node:ident => $body:expr) => {
        match $any {
            AnyNode::Atom($node) => $body,
            AnyNode::Not($node) => $body,
            AnyNode::And($node) => $body,
            AnyNode::Iff($node) => $body,
            AnyNode::Previously($node) => $body,
            AnyNode::Since($node) => $body,
        }
    };
}

impl AnyNode {
    /// The recursive part of [`Node::step`], which takes an atom and a negation inline.
    #[inline(never)]
    fn step_operator(&mut self, step: &mut NodeStep) -> MustMay<bool> {
        dispatch!(self, node => node.step(step))
    }
}

impl Node for AnyNode {
    const TIMED: bool = true;

    fn is_timed(&self) -> bool {
        dispatch!(self, node => node.is_timed())
    }

    fn is_stateless(&self) -> bool {
        dispatch!(self, node => node.is_stateless())
    }

    fn counts_steps(&self) -> bool {
        dispatch!(self, node => node.counts_steps())
    }

    fn allow_for_skew(&mut self, skew: u64) {
        dispatch!(self, node => node.allow_for_skew(skew));
    }

    #[inline(always)]
    fn step(&mut self, step: &mut NodeStep) -> MustMay<bool> {
        match self {
            AnyNode::Atom(atom) => atom.step(step),
            AnyNode::Not(not) => not.0.step_operator(step).not(),
            _ => self.step_operator(step),
        }
    }

    fn gap(&mut self, gap: LostSteps) -> MustMay<u64> {
        dispatch!(self, node => node.gap(gap))
    }

    fn allow_for_restart(&mut self) {
        dispatch!(self, node => node.allow_for_restart());
    }

    fn is_fresh(&self) -> bool {
        dispatch!(self, node => node.is_fresh())
    }
}
