//! A snapshot on its way from one run to where it is read.

use super::Monitor;
use super::row::{Field, FieldMapper};
use crate::value::Value;
use crate::value::wire::{Reader, Writer};
use crate::verdict::Verdict;

struct Save<'a, W>(&'a mut W);

impl<W: Writer> FieldMapper for Save<'_, W> {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        self.0.put(verdict);
        *verdict
    }
}

/// With the share, unless it could not be read.
struct Load<'a, R>(Option<&'a mut R>);

impl<R: Reader> FieldMapper for Load<'_, R> {
    fn field<T: Value>(&mut self, _: Field, like: &Verdict<T>) -> Verdict<T> {
        let Some(mut verdict) = self.0.as_mut().and_then(|share| share.take::<Verdict<T>>()) else {
            self.0 = None;
            return *like;
        };
        // Those are not sent.
        (verdict.guarantee.automaton, verdict.guarantee.reason) =
            (like.guarantee.automaton, like.guarantee.reason);
        verdict
    }
}

pub(super) fn write(snapshot: &impl Monitor, out: &mut impl Writer) {
    snapshot.__map(&mut Save(out));
}

/// The way back, given any snapshot that has the same fields.
pub(super) fn read<M: Monitor>(like: &M, share: &mut impl Reader) -> Option<M> {
    let mut load = Load(Some(share));
    let snapshot = like.__map(&mut load);
    load.0.map(|_| snapshot)
}
