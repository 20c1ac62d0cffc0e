//! The requests that wait right now.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::Cell;
use core::fmt;
use core::time::Duration;

use crate::event::Now;
use crate::event::key::Key;
use crate::event::labels::{self, Labels};
use crate::event::provenance::LabelStore;
use crate::event::spec::{Origin, Spec};
use crate::property::{Inspect, KeptEvent};
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};

/// A request that has no answer yet. Its `Display` is one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InFlight {
    event: &'static str,
    key: Option<Key>,
    waited: Duration,
    labels: Vec<(String, String)>,
    origin: Option<&'static Origin>,
}

impl InFlight {
    /// How long the request has waited.
    #[must_use]
    pub fn waited(&self) -> Duration {
        self.waited
    }

    /// The name of the request's event.
    #[must_use]
    pub fn event(&self) -> &str {
        self.event
    }

    /// The request's key.
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.key
    }

    /// The value of the request's label `name`.
    #[must_use]
    pub fn label(&self, name: &str) -> Option<&str> {
        self.labels().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// Each of the request's labels, as a name and a value.
    pub fn labels(&self) -> impl Iterator<Item = (&str, &str)> {
        self.labels.iter().map(|(name, value)| (&**name, &**value))
    }

    /// The file of the site that emitted the request.
    #[must_use]
    pub fn file(&self) -> Option<&str> {
        self.origin.map(|origin| origin.file)
    }

    /// The line of the site that emitted the request.
    #[must_use]
    pub fn line(&self) -> Option<u32> {
        self.origin.map(|origin| origin.line)
    }
}

#[cfg(feature = "split")]
#[doc(hidden)]
impl InFlight {
    /// Writes the request without its site, which means nothing to another process.
    pub fn write(&self, spec: &Spec, out: &mut ShardWriter) {
        out.put(&(spec.letter(self.event), self.key, self.waited, self.labels.clone()));
    }

    /// Reads what [`write`](Self::write) has written.
    pub fn read(spec: &Spec, shard: &mut ShardReader) -> Option<InFlight> {
        let (letter, key, waited, labels): (Option<u16>, _, _, _) = shard.take()?;
        let event = spec.alphabet.get(usize::from(letter?))?.name;
        Some(InFlight { event, key, waited, labels, origin: None })
    }
}

impl fmt::Display for InFlight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} has waited {:.3?}", self.event.escape_debug(), self.waited)?;
        self.key.map_or(Ok(()), |key| write!(f, ", key {key}"))?;
        if !self.labels.is_empty() {
            write!(f, ", {}", labels::show(self.labels()))?;
        }
        self.origin.map_or(Ok(()), |origin| write!(f, ", from {}:{}", origin.file, origin.line))
    }
}

/// A waiting request, as one table of one group has it.
struct Sighting {
    since: u64,
    /// The numbers of the group and of the table, in the order in which they were inspected.
    group: usize,
    table: usize,
    event: KeptEvent,
}

/// The `most` requests that have waited longest at `now`, each once however many tables have it.
/// `kept` is an engine's method of that name.
pub(super) fn longest(
    kept: &dyn Fn(&mut Inspect, &mut dyn FnMut()),
    now: Now,
    spec: &Spec,
    store: &LabelStore,
    most: usize,
) -> Vec<InFlight> {
    let mut sightings = Vec::new();
    let group = Cell::new(0);
    let mut table = 0;
    let mut inspect = |events: &mut dyn Iterator<Item = KeptEvent>| {
        table += 1;
        let waiting = events.map_while(|event| {
            Some(Sighting { since: event.waits_since?, group: group.get(), table, event })
        });
        sightings.extend(waiting.take(most));
    };
    kept(&mut inspect, &mut || group.set(group.get() + 1));
    sightings.sort_by_key(|sighting| sighting.since);

    // The requests of a key are taken from one table: the one in which that key has waited longest.
    let mut chosen_tables = BTreeMap::new();
    sightings.retain(
        |&Sighting { group, table, event: KeptEvent { key, provenance, .. }, .. }| {
            let request = (group, provenance.letter, key.kind as u8, key.bits);
            *chosen_tables.entry(request).or_insert(table) == table
        },
    );

    let now = now.time;
    let describe = |Sighting { since, event, .. }| InFlight {
        event: spec.alphabet[usize::from(event.provenance.letter)].name,
        key: event.key.some(),
        waited: Duration::from_nanos(now - since),
        labels: store.all(&event.provenance, &Labels::NONE),
        origin: event.provenance.origin,
    };
    sightings.into_iter().take(most).map(describe).collect()
}
