//! The groups of one shard of a trace, on their way to join the others'.

use alloc::string::String;
use alloc::vec::Vec;

use super::Groups;
use crate::monitor::{Monitor, wire};
use crate::value::wire::{ShardReader, ShardWriter};

impl<M: Monitor> Groups<M> {
    /// Writes the values and the verdicts of every group.
    pub(super) fn write(&self, out: &mut ShardWriter) {
        let values: Vec<_> = self.groups.iter().map(|(values, _)| values.clone()).collect();
        out.put(&(values, self.rest.is_some()));
        for verdicts in self.groups.iter().map(|(_, verdicts)| verdicts).chain(&self.rest) {
            wire::write(verdicts, out);
        }
    }

    /// Reads the groups of all `shards`, or returns `None` if one cannot be read. `like` is any
    /// snapshot of one group.
    pub(super) fn read(like: &M, shards: &mut [ShardReader]) -> Option<Self> {
        let (mut groups, mut rest) = (Vec::new(), None);
        for shard in shards {
            let (values, has_rest): (Vec<Vec<String>>, bool) = shard.take()?;
            for values in values {
                groups.push((values, wire::read(like, shard)?));
            }
            if has_rest {
                rest = Some(wire::read(like, shard)?);
            }
        }
        Some(Groups::new(groups, rest))
    }
}
