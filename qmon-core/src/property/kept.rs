//! The events that properties remember.

use crate::alert::alarm::Breach;
use crate::event::Step;
use crate::event::key::Key;
use crate::event::provenance::Provenance;

/// An event that a property remembers, and that a later alert or the list of waiting requests may
/// name.
#[derive(Clone, Copy, Debug)]
pub struct KeptEvent {
    pub(crate) key: Key,
    pub(crate) provenance: Provenance,
    /// If the event is a request that certainly waits, its time in nanoseconds.
    pub(crate) waits_since: Option<u64>,
}

impl KeptEvent {
    /// The event of a step that is no waiting request.
    #[inline]
    pub(crate) fn of(step: &Step) -> KeptEvent {
        KeptEvent { key: step.key, provenance: step.provenance, waits_since: None }
    }

    /// Makes `breach` name the event `cause`. With `None`, it names the step that raised it.
    pub(crate) fn blame(cause: Option<KeptEvent>, breach: Breach) -> Breach {
        cause.map_or(breach, |event| breach.by(event.key, event.provenance))
    }
}

/// Is called with the events that one table keeps. Requests that wait come first, and oldest first.
pub type Inspect<'a> = dyn FnMut(&mut dyn Iterator<Item = KeptEvent>) + 'a;
