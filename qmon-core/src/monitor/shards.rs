//! Several runs that each take a shard of one trace, as its spec's `sharding` allows.

use super::Monitor;
use super::engine::{Advance, Engine};
use super::run::Run;
use crate::value::wire::{ShardReader, ShardWriter};

#[doc(hidden)]
impl<M: Monitor> Run<M> {
    /// Writes what the verdicts on this run's shard are made of. The shard `is_whole` if the run has
    /// had the whole trace.
    pub fn export(&mut self, is_whole: bool, out: &mut ShardWriter) {
        out.put(&(self.now().time, self.lost));
        self.engine.export(is_whole, out);
    }

    /// The verdicts on the whole trace, from what each shard has written at one time, or `None` if a
    /// shard cannot be read. This run must have been set up as theirs were, and have had no event.
    pub fn merge(mut self, shards: &mut [ShardReader]) -> Option<M> {
        for shard in shards.iter_mut() {
            let (time, lost): (u64, u64) = shard.take()?;
            self.lost = self.lost.max(lost);
            self.advance_for(time, Advance::NextEvent);
        }
        let verdicts = self.engine.merge(shards)?;
        Some(self.with_true_causes(verdicts))
    }
}
