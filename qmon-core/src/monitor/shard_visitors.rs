//! What an engine does to its properties in order to send a shard's state, and to merge the shards.

use super::dyn_evaluator::{DynEvaluator, ShardState};
use super::{ShardVisitor, Visitor};
use crate::event::Now;
use crate::event::role::Role;
use crate::value::wire::{ShardReader, ShardWriter};

/// Moves the entries of each shared table into its members' own tables, where they can be exported.
pub(super) struct CloseSharedTables;

impl Visitor for CloseSharedTables {
    fn visit<P: DynEvaluator + ?Sized>(&mut self, _: &mut P, _: impl Fn(u16) -> Role) {}
}

/// Has each property write its state.
pub(super) struct Export<'a> {
    pub(super) now: Now,
    pub(super) out: &'a mut ShardWriter,
}

impl ShardVisitor for Export<'_> {
    fn visit(&mut self, property: &mut dyn ShardState) {
        property.export(self.now, self.out);
    }
}

/// Has each property read its part of every shard's state.
pub(super) struct Import<'a, 'b> {
    pub(super) now: Now,
    pub(super) shards: &'a mut [ShardReader<'b>],
    /// Whether every property so far could read its part.
    pub(super) is_readable: bool,
}

impl ShardVisitor for Import<'_, '_> {
    fn visit(&mut self, property: &mut dyn ShardState) {
        self.is_readable = self.is_readable && property.import(self.now, self.shards).is_some();
    }
}
