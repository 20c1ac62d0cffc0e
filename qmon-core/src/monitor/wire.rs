//! A snapshot on its way from one run to where it is read.

use super::Monitor;
use super::row::{Field, FieldMapper};
use crate::value::Value;
use crate::value::wire::{ShardReader, ShardWriter};
use crate::verdict::Verdict;

/// Writes each verdict of a snapshot.
struct Save<'a>(&'a mut ShardWriter);

impl FieldMapper for Save<'_> {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        self.0.put(verdict);
        *verdict
    }
}

/// Reads each verdict of a snapshot from a shard. It holds `None` once one could not be read.
struct Load<'a, 'b>(Option<&'a mut ShardReader<'b>>);

impl FieldMapper for Load<'_, '_> {
    fn field<T: Value>(&mut self, _: Field, like: &Verdict<T>) -> Verdict<T> {
        let Some(mut verdict) = self.0.as_mut().and_then(|shard| shard.take::<Verdict<T>>()) else {
            self.0 = None;
            return *like;
        };
        // The automaton and the reason point into the program, and so are not sent.
        (verdict.guarantee.automaton, verdict.guarantee.reason) =
            (like.guarantee.automaton, like.guarantee.reason);
        verdict
    }
}

/// Writes every verdict of a snapshot.
pub(super) fn write(snapshot: &impl Monitor, out: &mut ShardWriter) {
    snapshot.__map(&mut Save(out));
}

/// Reads what [`write`](fn@write) has written. `like` is any snapshot that has the same fields.
pub(super) fn read<M: Monitor>(like: &M, shard: &mut ShardReader) -> Option<M> {
    let mut load = Load(Some(shard));
    let snapshot = like.__map(&mut load);
    load.0.map(|_| snapshot)
}
