//! What is behind a run: one monitor's properties, or those of each group.

use alloc::vec::Vec;

use super::row::RawRow;
use crate::alert::queue::AlertQueue;
use crate::event::gap::{Gap, Ruling};
use crate::event::key::Key;
use crate::event::labels::Labels;
use crate::event::provenance::{LabelStore, LabelsId, Provenance};
use crate::event::skew::{Clocks, Company};
use crate::event::spec::Pair;
use crate::event::value::Reading;
use crate::event::{Event, Now};
use crate::property::Inspect;
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};

/// An event, with its labels in the run's store.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub(super) key: Key,
    pub(super) value: Reading,
    /// An earlier time than the run's is the run's.
    pub(super) time: u64,
    pub(super) provenance: Provenance,
}

impl Arrival {
    #[inline(always)]
    pub(super) fn of<M>(event: Event<M>, labels: LabelsId) -> Arrival {
        let Event { letter, key, value, time, origin, .. } = event;
        Arrival {
            key,
            value,
            time,
            provenance: Provenance { origin, labels, letter, ..Provenance::NONE },
        }
    }
}

/// Where an engine's alerts go, and what they are made from.
#[derive(Debug)]
pub struct Outlet<'a> {
    /// With `None`, nothing is judged.
    pub(super) queue: Option<&'a mut AlertQueue>,
    pub(super) store: &'a LabelStore,
    pub(super) group: &'a Labels,
}

impl Outlet<'_> {
    /// The same, for one group.
    #[inline]
    pub(super) fn of<'b>(&'b mut self, group: &'b Labels) -> Outlet<'b> {
        Outlet { queue: self.queue.as_deref_mut(), store: self.store, group }
    }
}

/// Works out the snapshots `M`. Its methods are those of a `Run`.
pub trait Engine<M>: Send + 'static {
    /// The values of the thresholds' expressions.
    type Thresholds: Copy + Send + 'static;

    /// Evaluates those.
    fn thresholds() -> Self::Thresholds;
    /// One that has seen nothing. It must be judged before anything else.
    fn new(thresholds: Self::Thresholds) -> Self;
    /// A row for each field, even where there are no groups yet.
    fn template(thresholds: Self::Thresholds) -> Vec<RawRow>;
    /// Takes in an event.
    fn step(&mut self, event: Arrival, outlet: &mut Outlet);
    /// Takes in one that counts as lost.
    fn lost(&mut self, event: Arrival, outlet: &mut Outlet);
    /// Takes the place of those two where the clocks differ.
    fn step_among(&mut self, event: Arrival, company: &Company, outlet: &mut Outlet);

    /// Takes in a ruling on a request of `pair`.
    fn rule(&mut self, request: Arrival, pair: &Pair, ruling: Ruling, outlet: &mut Outlet);

    /// Learns of the clocks.
    fn clocks(&mut self, clocks: Clocks, outlet: &mut Outlet);

    /// Takes in a gap of at least one event.
    fn gap(&mut self, gap: &Gap, outlet: &mut Outlet);
    /// Whether a gap has events up to the next time. A stop on the way there would cut it short.
    fn is_undated(&self) -> bool;
    /// Every call that a gap has listed has ended, by the time `until`.
    fn settle(&mut self, until: u64, outlet: &mut Outlet);
    /// Moves to `time` if that is later. An alert that has no known time may be put off a little.
    fn advance(&mut self, time: u64, outlet: &mut Outlet);
    /// Moves to the time of an event that has gone to another share.
    fn drift(&mut self, time: u64, outlet: &mut Outlet) {
        self.advance(time, outlet);
    }

    /// The shares together have as many groups as are kept. One of them `keeps_rest`.
    fn fill_groups(&mut self, _keeps_rest: bool) {}

    /// Writes what its verdicts are made of, or just those if its share `is_whole`.
    #[cfg(feature = "split")]
    fn export(&mut self, is_whole: bool, out: &mut impl Writer);

    /// The verdicts of all shares together. It has had no event itself, and is at their time.
    #[cfg(feature = "split")]
    fn merge(&mut self, shares: &mut [impl Reader]) -> Option<M>;

    /// Raises every alert that is due.
    fn judge(&mut self, outlet: &mut Outlet);
    /// Raises those that have been put off.
    fn catch_up(&mut self, _: &mut Outlet) {}
    /// The time by which to advance, for alerts to be prompt with no event.
    fn next_check(&mut self) -> Option<u64>;
    /// A time that is no later, and is known at once. It may be in the past.
    fn quiet_until(&self) -> u64 {
        0
    }
    /// For how many nanoseconds after an event its alert cannot fall due, if that is not at once.
    fn notice(&self) -> u64;
    /// Says whether requests can have keys.
    fn expect_keys(&mut self, keys: bool);
    /// The verdicts on everything so far.
    fn verdicts(&self) -> M;
    /// The steps taken and the time.
    fn now(&self) -> Now;
    /// Shows the events that its properties remember. `next_group` comes before each group's.
    fn kept(&self, inspect: &mut Inspect, next_group: &mut dyn FnMut());
    /// The answers that had no request.
    fn unmatched(&self) -> u64;
}
