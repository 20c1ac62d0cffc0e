//! What is behind a run: the properties of one monitor, or those of each of its groups.
//!
//! [`Single`](super::single::Single) is the engine of a derived monitor. The engine of `Groups`
//! keeps one of those for each group, and routes each event by its labels.

use alloc::vec::Vec;

use super::Monitor;
use super::fields::{Fields, Query};
use super::row::RawRow;
use crate::alert::queue::AlertQueue;
use crate::event::gap::Gap;
use crate::event::key::Key;
use crate::event::labels::Labels;
use crate::event::message::Message;
use crate::event::provenance::{LabelStore, LabelsId, Provenance};
use crate::event::value::Reading;
use crate::event::{Event, Now};
use crate::property::Inspect;
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};

/// The derived struct behind the monitor `M`: `M` itself, or the `T` of `Groups<T>`.
pub type FieldsOf<M> = <<M as Monitor>::__Engine as Engine<M>>::Fields;

/// The values of the expressions in the thresholds of `M`.
pub type Thresholds<M> = <FieldsOf<M> as Fields>::Thresholds;

/// Evaluates the expressions in the thresholds of `M`, on the calling thread.
pub fn thresholds<M: Monitor>() -> Thresholds<M> {
    FieldsOf::<M>::thresholds()
}

/// A row for each field of `M` before any event, even if `M` has groups and so would have no rows.
/// Exporters learn the fields from it.
pub fn template<M: Monitor>(thresholds: Thresholds<M>) -> Vec<RawRow> {
    super::rows(&FieldsOf::<M>::verdicts(&FieldsOf::<M>::start(thresholds), Query::default()))
}

/// An event as an engine takes it, with its labels in the run's store.
#[derive(Clone, Copy, Debug)]
pub struct StoredEvent {
    pub(super) key: Key,
    pub(super) value: Reading,
    /// The event's time, in nanoseconds. A time before the run's counts as the run's.
    pub(super) time: u64,
    pub(super) provenance: Provenance,
}

impl StoredEvent {
    #[inline(always)]
    pub(super) fn of<M>(event: Event<M>, labels: LabelsId) -> StoredEvent {
        let Event { letter, key, value, time, origin, .. } = event;
        let provenance = Provenance { origin, labels, letter, ..Provenance::NONE };
        StoredEvent { key, value, time, provenance }
    }
}

/// Where an engine's alerts go, and where their labels come from.
#[derive(Debug)]
pub struct AlertSink<'a> {
    /// With `None`, no alarm is checked, and the engine checks them when it next has a queue.
    pub(super) queue: Option<&'a mut AlertQueue>,
    pub(super) store: &'a LabelStore,
    /// The labels of the group that the alerts are about. They are empty if there are no groups.
    pub(super) group: &'a Labels,
}

impl AlertSink<'_> {
    /// A sink into the same queue for the alerts of one group.
    #[inline]
    pub(super) fn for_group<'b>(&'b mut self, group: &'b Labels) -> AlertSink<'b> {
        AlertSink { queue: self.queue.as_deref_mut(), store: self.store, group }
    }

    /// A copy of this sink. Giving a cold function the copy lets the original stay in registers.
    #[inline]
    pub(super) fn reborrow(&mut self) -> AlertSink<'_> {
        self.for_group(self.group)
    }
}

/// Why an engine's time is moved, which says how much of the work for idle groups can be put off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Advance {
    /// Only alerts that are due at a known time are raised. That is enough within a silence, or
    /// when an event has gone to another shard.
    DueAlertsOnly,
    /// An event is about to be given. Idle groups are also told of the gaps that they have missed.
    NextEvent,
    /// The verdicts may be read next. Groups whose alerts have no known time are checked too.
    Complete,
}

/// Works out snapshots of the type `M` from a trace.
///
/// A run calls [`new`](Self::new) and [`check`](Self::check) once. It then calls `step`, `gap`,
/// `handle` and `advance` in the order of the trace, each of which raises the alerts that it causes.
pub trait Engine<M>: Send + 'static {
    /// The derived struct whose fields the engine evaluates.
    type Fields: Fields + Monitor;

    /// An engine that has seen nothing.
    fn new(thresholds: <Self::Fields as Fields>::Thresholds) -> Self;

    /// Checks the alarms, and raises every alert that is due.
    fn check(&mut self, sink: &mut AlertSink);

    /// Takes in an event.
    fn step(&mut self, event: StoredEvent, sink: &mut AlertSink);

    /// Takes in a gap of at least one event.
    fn gap(&mut self, gap: &Gap, sink: &mut AlertSink);

    /// Takes in one of the rare inputs.
    fn handle(&mut self, message: &Message<StoredEvent>, sink: &mut AlertSink);

    /// Moves to `time`, in nanoseconds, if that is later than the engine's time.
    fn advance(&mut self, time: u64, reason: Advance, sink: &mut AlertSink);

    /// The time by which to advance, for alerts to be prompt if no event comes. `None` is never.
    fn next_check(&mut self) -> Option<u64>;

    /// A time that is no later than [`next_check`](Self::next_check), and costs nothing to find. It
    /// may be in the past.
    fn quiet_until(&self) -> u64 {
        0
    }

    /// Whether an undated gap is open. Its events lie anywhere up to the next time that the engine is
    /// given, so a stop on the way to the next event would cut it short.
    fn has_undated_gap(&self) -> bool;

    /// The steps taken and the time.
    fn now(&self) -> Now;

    /// The verdicts on everything so far.
    fn verdicts(&self) -> M;

    /// Shows the events that the properties remember. It calls `next_group` before each group's.
    fn kept(&self, inspect: &mut Inspect, next_group: &mut dyn FnMut());

    /// How many answers had no request.
    fn unmatched(&self) -> u64;

    /// Writes what this shard's verdicts are made of. If the shard `is_whole`, and so has had the
    /// whole trace, it writes just the verdicts.
    #[cfg(feature = "split")]
    fn export(&mut self, is_whole: bool, out: &mut ShardWriter);

    /// The verdicts of all shards together, or `None` if one cannot be read. This engine must have
    /// had no event, and be at the shards' time.
    #[cfg(feature = "split")]
    fn merge(&mut self, shards: &mut [ShardReader]) -> Option<M>;
}
