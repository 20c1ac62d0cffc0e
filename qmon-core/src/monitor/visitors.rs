//! The five things that an engine does to each property: give it a step, the time, a gap or a
//! message, and ask whether a step's order matters to it.

use alloc::vec::Vec;

use super::Visitor;
use super::dyn_evaluator::DynEvaluator;
use crate::event::gap::{Gap, Missing};
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::skew::Concurrency;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::response::{SharedTable, TableMembers};
use crate::property::{Context, order};

/// A step visits each property by stepping it.
impl Visitor for Step {
    #[inline(always)]
    fn visit<P: DynEvaluator + ?Sized>(&mut self, property: &mut P, roles: impl Fn(u16) -> Role) {
        property.step(&Step { role: roles(self.provenance.letter), ..*self });
    }

    #[inline(always)]
    fn visit_shared_table<U: Unit, F: TableMembers>(
        &mut self,
        table: &mut SharedTable<U>,
        members: &mut F,
        roles: impl Fn(u16) -> Role,
        visit_each: impl FnOnce(&mut Self, &mut F),
    ) {
        if !table.step(&Step { role: roles(self.provenance.letter), ..*self }, members) {
            // Copying it field by field keeps the original out of memory on the usual path.
            let Step { alphabet, role, key, value, provenance, now } = *self;
            let mut copy = Step { alphabet, role, key, value, provenance, now };
            step_each(&mut copy, members, visit_each);
        }
    }
}

/// Gives each member of a shared table a step that the table could not take for them.
#[inline(never)]
fn step_each<F>(step: &mut Step, members: &mut F, visit_each: impl FnOnce(&mut Step, &mut F)) {
    visit_each(step, members);
}

/// Moves each property to a later time.
pub(super) struct AdvanceTo(pub(super) Now);

impl Visitor for AdvanceTo {
    #[inline(always)]
    fn visit<P: DynEvaluator + ?Sized>(&mut self, property: &mut P, _: impl Fn(u16) -> Role) {
        property.advance(self.0);
    }

    fn visit_shared_table<U: Unit, F: TableMembers>(
        &mut self,
        table: &mut SharedTable<U>,
        members: &mut F,
        _: impl Fn(u16) -> Role,
        visit_each: impl FnOnce(&mut Self, &mut F),
    ) {
        table.advance(self.0, members);
        visit_each(self, members);
    }
}

/// Gives each property a gap, in terms of its own roles.
pub(super) struct DeliverGap<'a> {
    pub(super) gap: &'a Gap<'a>,
    pub(super) now: Now,
    /// Holds the missing events as the present property sees them.
    pub(super) buffer: Vec<Missing<Role>>,
}

impl Visitor for DeliverGap<'_> {
    fn visit<P: DynEvaluator + ?Sized>(&mut self, property: &mut P, roles: impl Fn(u16) -> Role) {
        property.gap(&self.gap.map(&mut self.buffer, &roles), self.now);
    }
}

/// Gives each property a message, whose event gets that property's role.
pub(super) struct DeliverMessage<'a> {
    pub(super) message: Message<'a, Step>,
    pub(super) now: Now,
    /// Whether the run leaves a concurrent event out of its count of steps.
    pub(super) is_uncounted: bool,
}

impl Visitor for DeliverMessage<'_> {
    #[inline]
    fn visit<P: DynEvaluator + ?Sized>(&mut self, property: &mut P, roles: impl Fn(u16) -> Role) {
        if let Some(step) = self.message.event_mut() {
            step.role = roles(step.provenance.letter);
        }
        let context = Context { now: self.now, roles: &roles, is_uncounted: self.is_uncounted };
        property.handle(&self.message, &context);
    }

    #[inline]
    fn visit_shared_table<U: Unit, F: TableMembers>(
        &mut self,
        table: &mut SharedTable<U>,
        members: &mut F,
        _: impl Fn(u16) -> Role,
        visit_each: impl FnOnce(&mut Self, &mut F),
    ) {
        match self.message {
            Message::ExpectKeys(has_keys) => table.expect_keys(has_keys),
            // While the table is open its members have no doubt, so this changes nothing in them.
            Message::Settled { .. } => {}
            _ => table.close(members),
        }
        visit_each(self, members);
    }
}

/// Finds whether a step is in conflict with a concurrent one for any property that counts steps.
pub(super) struct FindConflict<'a> {
    pub(super) step: &'a Step,
    pub(super) concurrency: &'a Concurrency<'a>,
    pub(super) is_found: bool,
}

impl Visitor for FindConflict<'_> {
    fn visit<P: DynEvaluator + ?Sized>(&mut self, property: &mut P, roles: impl Fn(u16) -> Role) {
        if !self.is_found && property.counts_steps() {
            let step = Step { role: roles(self.step.provenance.letter), ..*self.step };
            let context = Context { now: step.now, roles: &roles, is_uncounted: false };
            let commutes = |role, is_valued| property.commutes(role, is_valued);
            self.is_found =
                order::conflict(&step, false, self.concurrency.nearby, &context, &commutes)
                    .is_some();
        }
    }
}
