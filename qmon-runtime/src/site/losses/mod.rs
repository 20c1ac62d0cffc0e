//! Lost events by their names, which is how they are kept until a monitor is known.
//!
//! Each site counts its own losses in [`Counts`]. The [`Catalogue`] turns those into [`Losses`],
//! which a recording can store and any monitor can read. [`Losses::of`] then gives them as the
//! letters of one monitor, from which the core's gaps are made.

mod catalogue;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;

pub use catalogue::{Catalogue, keys_of};
use qmon_core::event::gap::{Keys, Missing};
use qmon_core::event::key_set::SharedKeys;
use qmon_core::event::spec::Spec;

/// How many events one site has lost. `N` is atomic in the site itself, and plain in a copy.
///
/// A lost event whose key and time were kept aside is not counted here, since it reaches the
/// monitors by itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts<N = u64> {
    /// All of the site's lost events.
    pub events: N,
    /// The lost events that were not part of a call that was lost whole.
    pub single: N,
    /// An upper bound on the calls that were lost whole and had this site as their outcome. A call
    /// with no outcome is counted at its entry.
    pub calls: N,
}

impl Counts<AtomicU64> {
    pub(super) const fn new() -> Self {
        Counts { events: AtomicU64::new(0), single: AtomicU64::new(0), calls: AtomicU64::new(0) }
    }
}

/// One way in which events can be lost: a single event, or all the events of one call.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct LossKind {
    /// The events' names, in the order in which they were emitted.
    pub events: Vec<Cow<'static, str>>,
    /// The kind of key that the events can have. The events of one call share their key.
    pub keys: Keys,
}

impl LossKind {
    /// Whether this is one event by itself.
    pub fn is_single_event(&self) -> bool {
        self.events.len() == 1
    }

    /// Whether this is a call that was lost from its entry to its end.
    pub fn is_whole_call(&self) -> bool {
        self.events.len() > 1
    }
}

/// The events that one or more gaps can hold, by name.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Losses {
    /// For each kind of loss, an upper bound on how often it has happened, which is never 0.
    pub counts: BTreeMap<LossKind, u64>,
    /// The keys of the lost events. The own keys of calls that were lost whole are left out, since
    /// no other event can have them.
    pub keys: SharedKeys,
}

impl Losses {
    /// Adds `count` losses of this `kind`. The caller adds their keys.
    pub fn add(&mut self, kind: LossKind, count: u64) {
        if count > 0 {
            let sum = self.counts.entry(kind).or_default();
            *sum = sum.saturating_add(count);
        }
    }

    /// Adds all the losses of `other`, with their keys.
    pub fn add_all(&mut self, other: &Losses) {
        for (kind, &count) in &other.counts {
            self.add(kind.clone(), count);
        }
        self.keys.add_all(Some(&other.keys));
    }

    /// The losses as letters of the monitor of `spec`. Events outside its alphabet are left out, so
    /// a call can come out shorter, or not at all.
    pub fn of(&self, spec: &Spec) -> Vec<Missing> {
        let mut missing = Vec::new();
        for (kind, &count) in &self.counts {
            let mut letters = kind.events.iter().filter_map(|name| spec.letter(name)).peekable();
            if letters.peek().is_some() {
                missing.push(Missing::new(letters, kind.keys, count));
            }
        }
        missing
    }
}
