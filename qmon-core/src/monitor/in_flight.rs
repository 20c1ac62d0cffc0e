//! The requests that wait right now.

use alloc::string::String;
use alloc::vec::Vec;
use core::cell::Cell;
use core::fmt;
use core::time::Duration;

use super::engine::Engine;
use crate::event::key::Key;
use crate::event::labels::{self, Labels};
use crate::event::provenance::LabelStore;
use crate::event::spec::{Origin, Spec};
use crate::property::KeptEvent;
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};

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
    /// How long it has waited.
    #[must_use]
    pub fn waited(&self) -> Duration {
        self.waited
    }

    /// The name of its event.
    #[must_use]
    pub fn event(&self) -> &str {
        self.event
    }

    /// Its key.
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.key
    }

    /// One of its labels.
    #[must_use]
    pub fn label(&self, name: &str) -> Option<&str> {
        self.labels().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// Each of those, as a name and a value.
    pub fn labels(&self) -> impl Iterator<Item = (&str, &str)> {
        self.labels.iter().map(|(name, value)| (&**name, &**value))
    }

    /// The file of the site that emitted it.
    #[must_use]
    pub fn file(&self) -> Option<&str> {
        self.origin.map(|origin| origin.file)
    }

    /// The line of that site.
    #[must_use]
    pub fn line(&self) -> Option<u32> {
        self.origin.map(|origin| origin.line)
    }
}

#[cfg(feature = "split")]
#[doc(hidden)]
impl InFlight {
    /// Writes all of it but its site, which no other process can be shown.
    pub fn write(&self, spec: &Spec, out: &mut impl Writer) {
        out.put(&(spec.letter(self.event), self.key, self.waited, self.labels.clone()));
    }

    /// The way back.
    pub fn read(spec: &Spec, share: &mut impl Reader) -> Option<InFlight> {
        let (letter, key, waited, labels): (Option<u16>, _, _, _) = share.take()?;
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

/// The `most` requests that have waited longest, each once however many tables have it.
pub(super) fn longest<M>(
    engine: &impl Engine<M>,
    (spec, store): (&Spec, &LabelStore),
    most: usize,
) -> Vec<InFlight> {
    let (mut found, group, mut table) = (Vec::new(), Cell::new(0usize), 0usize);
    let mut inspect = |kept: &mut dyn Iterator<Item = KeptEvent>| {
        table += 1;
        let waiting = kept.map_while(|kept| Some((kept.waits_since?, group.get(), table, kept)));
        found.extend(waiting.take(most));
    };
    engine.kept(&mut inspect, &mut || group.set(group.get() + 1));
    found.sort_by_key(|&(since, ..)| since);

    // A key's requests are listed as the table has them in which it has waited longest.
    let mut tables = alloc::collections::BTreeMap::new();
    found.retain(|&(_, group, table, KeptEvent { key, provenance, .. })| {
        *tables.entry((group, provenance.letter, key.kind as u8, key.bits)).or_insert(table)
            == table
    });
    let now = engine.now().time;
    let describe =
        |(since, _, _, KeptEvent { key, provenance, .. }): (u64, usize, usize, KeptEvent)| {
            InFlight {
                event: spec.alphabet[usize::from(provenance.letter)].name,
                key: key.some(),
                waited: Duration::from_nanos(now - since),
                labels: store.all(&provenance, &Labels::NONE),
                origin: provenance.origin,
            }
        };
    found.into_iter().take(most).map(describe).collect()
}
