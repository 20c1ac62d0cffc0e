//! What a run does to each of its properties.

use alloc::vec::Vec;

use super::Visitor;
use crate::event::gap::{Gap, Missing};
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::property::response::{Lane, Members};

impl Visitor for Step {
    #[inline(always)]
    fn visit<P: Evaluator>(&mut self, property: &mut P, role: impl Fn(u16) -> u64) {
        property.step(&Step { role: role(self.provenance.letter), ..*self });
    }

    #[inline(always)]
    fn lane<U: Unit, F: Members>(
        &mut self,
        (lane, fields): (&mut Lane<U>, &mut F),
        role: impl Fn(u16) -> u64,
        each: impl FnOnce(&mut Self, &mut F),
    ) {
        if !lane.step(&Step { role: role(self.provenance.letter), ..*self }, fields) {
            let Step { alphabet, role, key, value, provenance, now } = *self;
            apart(&mut Step { alphabet, role, key, value, provenance, now }, fields, each);
        }
    }
}

/// Takes a copy, and is not inlined, so that the usual step stays in registers.
#[inline(never)]
fn apart<F>(step: &mut Step, fields: &mut F, each: impl FnOnce(&mut Step, &mut F)) {
    each(step, fields);
}

pub(super) struct Advance(pub(super) Now);

impl Visitor for Advance {
    #[inline(always)]
    fn visit<P: Evaluator>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        property.advance(self.0);
    }

    fn lane<U: Unit, F: Members>(
        &mut self,
        (lane, fields): (&mut Lane<U>, &mut F),
        _: impl Fn(u16) -> u64,
        each: impl FnOnce(&mut Self, &mut F),
    ) {
        lane.advance(self.0, fields);
        each(self, fields);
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

    /// An open one's fields have no doubt to settle.
    fn lane<U: Unit, F: Members>(
        &mut self,
        (_, fields): (&mut Lane<U>, &mut F),
        _: impl Fn(u16) -> u64,
        each: impl FnOnce(&mut Self, &mut F),
    ) {
        each(self, fields);
    }
}

pub(super) struct ExpectKeys(pub(super) bool);

impl Visitor for ExpectKeys {
    fn visit<P: Evaluator>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        property.expect_keys(self.0);
    }

    fn lane<U: Unit, F: Members>(
        &mut self,
        (lane, fields): (&mut Lane<U>, &mut F),
        _: impl Fn(u16) -> u64,
        each: impl FnOnce(&mut Self, &mut F),
    ) {
        lane.expect_keys(self.0);
        each(self, fields);
    }
}
