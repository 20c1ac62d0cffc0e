//! What an engine does to its properties in order to send a shard's state, and to merge the shards.

use super::{ShardVisitor, Visitor};
use crate::event::Now;
use crate::event::role::Role;
use crate::property::{Evaluator, Shardable};
use crate::value::wire::{ShardReader, ShardWriter};

/// Moves the entries of each shared table into its members' own tables, where they can be exported.
pub(super) struct CloseSharedTables;

impl Visitor for CloseSharedTables {
    fn visit<P: Evaluator>(&mut self, _: &mut P, _: impl Fn(u16) -> Role) {}
}

/// Has each property write its state.
pub(super) struct Export<'a, W> {
    pub(super) now: Now,
    pub(super) out: &'a mut W,
}

impl<W: ShardWriter> ShardVisitor for Export<'_, W> {
    fn visit(&mut self, property: &mut impl Shardable) {
        property.export(self.now, self.out);
    }
}

/// Has each property read its part of every shard's state.
pub(super) struct Import<'a, R> {
    pub(super) now: Now,
    pub(super) shards: &'a mut [R],
    /// Whether every property so far could read its part.
    pub(super) is_readable: bool,
}

impl<R: ShardReader> ShardVisitor for Import<'_, R> {
    fn visit(&mut self, property: &mut impl Shardable) {
        self.is_readable = self.is_readable && property.import(self.now, self.shards).is_some();
    }
}
