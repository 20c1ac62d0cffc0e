//! What a run does to each of its properties.

use crate::event::skew::{Clocks, Company};
use crate::property::among::Among;
use alloc::vec::Vec;

use super::Visitor;
use crate::event::gap::{Gap, Missing, Ruling};
use crate::event::spec::Pair;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::property::response::{Lane, Members};
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};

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

/// Finds whether a step is tangled for some property that counts steps.
pub(super) struct IsTangled<'a>(pub(super) Step, pub(super) &'a Company<'a>, pub(super) bool);

impl Visitor for IsTangled<'_> {
    fn visit<P: Evaluator>(&mut self, property: &mut P, role: impl Fn(u16) -> u64) {
        if !self.2 && property.counts_steps() {
            let step = Step { role: role(self.0.provenance.letter), ..self.0 };
            let among = Among { company: self.1, role: &role, is_uncounted: false };
            self.2 = among.tangle_of(&step, property).is_some();
        }
    }
}

/// With whether the run leaves the step uncounted.
pub(super) struct StepAmong<'a>(pub(super) Step, pub(super) &'a Company<'a>, pub(super) bool);

impl Visitor for StepAmong<'_> {
    fn visit<P: Evaluator>(&mut self, property: &mut P, role: impl Fn(u16) -> u64) {
        let step = Step { role: role(self.0.provenance.letter), ..self.0 };
        property.step_among(&step, &Among { company: self.1, role: &role, is_uncounted: self.2 });
    }
}

/// Gives a ruling to the fields that have just this pair, with the role of a request in it.
pub(super) struct Rule<'a>(pub(super) Step, pub(super) &'a Pair, pub(super) Ruling);

impl Visitor for Rule<'_> {
    fn visit<P: Evaluator>(&mut self, property: &mut P, role: impl Fn(u16) -> u64) {
        let Rule(step, pair, ruling) = *self;
        let agreeing = (0..step.alphabet.len() as u16).map(|letter| {
            let has = |letters: &[u16]| if letters.contains(&letter) { 0 } else { u64::MAX };
            (role(letter) ^ has(pair.requests)) & (role(letter) >> 1 ^ has(pair.answers))
        });
        let role = agreeing.fold(u64::MAX / 3, |all, one| all & one);
        property.rule(&Step { role, ..step }, ruling);
    }
}

pub(super) struct Tell<'a>(pub(super) Clocks<'a>, pub(super) Now);

impl Visitor for Tell<'_> {
    fn visit<P: Evaluator>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        property.clocks(self.0, self.1);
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

#[cfg(feature = "split")]
pub(super) struct Export<'a, W>(pub(super) Now, pub(super) &'a mut W);

#[cfg(feature = "split")]
impl<W: Writer> Visitor for Export<'_, W> {
    fn visit<P: Evaluator>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        property.export(self.0, self.1);
    }
}

/// With the shares, unless one could not be read.
#[cfg(feature = "split")]
pub(super) struct Import<'a, R>(pub(super) Now, pub(super) Option<&'a mut [R]>);

#[cfg(feature = "split")]
impl<R: Reader> Visitor for Import<'_, R> {
    fn visit<P: Evaluator>(&mut self, property: &mut P, _: impl Fn(u16) -> u64) {
        self.1.take_if(|shares| property.import(self.0, shares).is_none());
    }
}
