//! What a run does to each of its properties.

use alloc::vec::Vec;

use super::Visitor;
use crate::event::gap::{Gap, Missing};
use crate::event::{Now, Step};
use crate::property::Evaluator;

impl Visitor for Step {
    #[inline(always)]
    fn visit<P: Evaluator>(&mut self, property: &mut P, role: impl Fn(u16) -> u64) {
        property.step(&Step { role: role(self.provenance.letter), ..*self });
    }
}

pub(super) struct Advance(pub(super) Now);

impl Visitor for Advance {
    #[inline]
    fn visit<P: Evaluator>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        property.advance(self.0);
    }
}

/// With room for the gap as each property sees it.
pub(super) struct Lose<'a>(pub(super) &'a Gap<'a>, pub(super) Now, pub(super) Vec<Missing>);

impl Visitor for Lose<'_> {
    fn visit<P: Evaluator>(&mut self, property: &mut P, role: impl Fn(u16) -> u64) {
        property.gap(&self.0.renamed(&mut self.2, |letter| role(letter as u16)), self.1);
    }
}

pub(super) struct LoseOne(pub(super) Step);

impl Visitor for LoseOne {
    fn visit<P: Evaluator>(&mut self, property: &mut P, role: impl Fn(u16) -> u64) {
        property.lost(&Step { role: role(self.0.provenance.letter), ..self.0 });
    }
}

pub(super) struct Settle(pub(super) u64, pub(super) Now);

impl Visitor for Settle {
    fn visit<P: Evaluator>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        property.settle(self.0, self.1);
    }
}

pub(super) struct ExpectKeys(pub(super) bool);

impl Visitor for ExpectKeys {
    fn visit<P: Evaluator>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        property.expect_keys(self.0);
    }
}

pub(super) struct NextChange(pub(super) Now, pub(super) Option<u64>);

impl Visitor for NextChange {
    fn visit<P: Evaluator>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        self.1 = self.1.into_iter().chain(property.next_change(self.0)).min();
    }
}
