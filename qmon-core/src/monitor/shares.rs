//! Several runs that each take a share of one trace, as its spec's `sharing` allows.

use core::time::Duration;

use super::Monitor;
use super::engine::Engine;
use super::run::Run;
use crate::value::wire::{Reader, Writer};

#[doc(hidden)]
impl<M: Monitor> Run<M> {
    /// Writes what the verdicts on its share are made of. That may be the whole trace.
    pub fn export(&mut self, is_whole: bool, out: &mut impl Writer) {
        out.put(&(self.now().time, self.lost));
        self.engine.export(is_whole, out);
    }

    /// The verdicts on the whole trace, from what each share has written at one time. This run
    /// must have been set up as theirs were, and have had no event.
    pub fn merge(mut self, shares: &mut [impl Reader]) -> Option<M> {
        for share in shares.iter_mut() {
            let (time, lost): (u64, u64) = share.take()?;
            self.lost = self.lost.max(lost);
            self.approach(Duration::from_nanos(time));
        }
        let verdicts = self.engine.merge(shares)?;
        Some(self.explained(verdicts))
    }
}
