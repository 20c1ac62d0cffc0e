//! Lost events, by what they were.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::ptr;
use std::sync::atomic::AtomicU64;

use qmon_core::event::gap::{Keys, Missing};
use qmon_core::event::key_set::SharedKeys;
use qmon_core::event::spec::Spec;

use super::demand::all_sites;
use super::{Keying, Part, Site};

/// What one site has lost, leaving out the events that have notices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts<N = u64> {
    /// Its events.
    pub events: N,
    /// Those that were not part of a call that was lost whole.
    pub single: N,
    /// At most this many such calls had it as their outcome or, with none, as their entry.
    pub calls: N,
}

impl Counts<AtomicU64> {
    pub(super) const fn new() -> Self {
        Counts { events: AtomicU64::new(0), single: AtomicU64::new(0), calls: AtomicU64::new(0) }
    }
}

/// One event, or the events of one call.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct LossKind {
    /// The events' names, in the order in which they were emitted.
    pub events: Vec<Cow<'static, str>>,
    /// The keys that the events can have.
    pub keys: Keys,
}

/// What some gaps can hold.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Losses {
    /// At most so many of each.
    pub counts: BTreeMap<LossKind, u64>,
    /// Their keys, but for the own keys of calls that were lost whole.
    pub keys: SharedKeys,
}

impl Losses {
    /// Adds `count` losses of this shape.
    pub fn add(&mut self, shape: LossKind, count: u64) {
        if count > 0 {
            let sum = self.counts.entry(shape).or_default();
            *sum = sum.saturating_add(count);
        }
    }

    /// Adds all the losses of `other`.
    pub fn add_all(&mut self, other: &Losses) {
        other.counts.iter().for_each(|(shape, &count)| self.add(shape.clone(), count));
        self.keys.add_all(Some(&other.keys));
    }

    /// Those that a monitor has, as its letters.
    pub fn of(&self, spec: &Spec) -> Vec<Missing> {
        let missing = |(shape, &count): (&LossKind, &u64)| {
            let letters = shape.events.iter().filter_map(|name| spec.letter(name));
            let mut letters = letters.peekable();
            letters.peek().is_some().then(|| Missing::new(letters, shape.keys, count))
        };
        self.counts.iter().filter_map(missing).collect()
    }
}

/// The program's sites by index, and which belong to one call.
#[derive(Debug, Default)]
pub struct Catalogue {
    /// Every site, by its index.
    pub sites: Vec<&'static Site>,
    /// By the address of the entry.
    exits: HashMap<usize, &'static Site>,
}

/// The keys that a site's events can have.
pub fn keys_of(site: &Site) -> Keys {
    match site.is.keying {
        Keying::None => Keys::None,
        Keying::PerCall => Keys::Own,
        Keying::Integer | Keying::Hashed | Keying::Any => Keys::Given,
    }
}

fn address(site: &Site) -> usize {
    ptr::from_ref(site.first()).addr()
}

impl Catalogue {
    /// Takes in the sites that have been added since.
    pub fn update(&mut self) {
        for site in all_sites().skip(self.sites.len()) {
            self.sites.push(site);
            if site.is.part == Part::Exit {
                self.exits.insert(address(site), site);
            }
        }
    }

    /// The exit of the attribute that `site` belongs to.
    pub fn exit(&self, site: &Site) -> Option<&'static Site> {
        self.exits.get(&address(site)).copied()
    }

    /// Adds what `site` has lost to `losses`.
    pub fn add(&self, losses: &mut Losses, site: &Site, counts: Counts) {
        let keys = keys_of(site);
        if counts.single > 0 {
            losses.add(LossKind { events: vec![site.is.name.into()], keys }, counts.single);
        }
        if counts.calls > 0 {
            let outcome = Some(site).filter(|site| site.is.part == Part::Outcome);
            let sites = [Some(site.first()), outcome, self.exit(site)].into_iter().flatten();
            losses.add(
                LossKind { events: sites.map(|site| site.is.name.into()).collect(), keys },
                counts.calls,
            );
        }
    }
}
