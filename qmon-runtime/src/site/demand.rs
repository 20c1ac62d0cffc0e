//! Switches sites on while some monitor wants their events.
//!
//! Each watch, recording or observation holds a [`Demand`]. Whenever one comes or goes, every
//! site's interest is worked out anew from all of them, so that an emitter only has to load it.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ptr;
use std::sync::{Mutex, MutexGuard};

use qmon_core::event::spec::{Letter, Spec};

use super::{Description, Interest, MAX_SITES, Site, linked_sites};
use crate::locked::Locked;

/// The events that one demand wants.
type WantedEvents = Vec<WantedEvent>;

/// One event that a demand wants.
struct WantedEvent {
    /// The event's name, or `None` for every event.
    name: Option<&'static str>,
    /// What the event's sites must do.
    flags: Interest,
}

/// Every live demand, and the sites that the linker does not know.
struct Registry {
    next_id: u64,
    /// By the demand's id.
    wanted_by_demand: BTreeMap<u64, WantedEvents>,
    /// The sites that were made at run time. They are numbered after the linked ones.
    added: Vec<&'static Site>,
}

static REGISTRY: Mutex<Registry> =
    Mutex::new(Registry { next_id: 0, wanted_by_demand: BTreeMap::new(), added: Vec::new() });

fn registry() -> MutexGuard<'static, Registry> {
    REGISTRY.locked()
}

/// Every site, by index.
pub fn all_sites() -> impl Iterator<Item = &'static Site> + Clone {
    linked_sites().chain(registry().added.clone())
}

/// Makes a site at run time, and switches it on if it is wanted. The site is never freed.
pub fn add_site(description: Description) -> &'static Site {
    let site = &*Box::leak(Box::new(Site::new(description)));
    let mut registry = registry();
    registry.added.push(site);
    registry.apply();
    site
}

impl Registry {
    /// Sets every site's interest from the live demands.
    fn apply(&self) {
        let mut wanted: HashMap<Option<&str>, Interest> = HashMap::new();
        for event in self.wanted_by_demand.values().flatten() {
            *wanted.entry(event.name).or_default() |= event.flags;
        }
        let flags_for = |name| wanted.get(&name).copied().unwrap_or_default();
        let flags = |site: &Site| flags_for(Some(site.name())) | flags_for(None);
        let sites = || linked_sites().chain(self.added.iter().copied());
        let armed: HashSet<*const Site> = sites()
            .filter(|site| flags(site) != Interest::NONE)
            .map(|site| ptr::from_ref(site.first()))
            .collect();
        for (index, site) in sites().enumerate().take(MAX_SITES) {
            let is_armed = armed.contains(&ptr::from_ref(site));
            site.set_interest(index, flags(site) | Interest::ARMED.only_if(is_armed));
        }
    }
}

/// Keeps a monitor's sites switched on until it is dropped.
#[derive(Debug)]
pub struct Demand {
    id: u64,
    /// The process that made the demand.
    process_id: u32,
}

impl Demand {
    fn new(events: WantedEvents) -> Demand {
        let mut registry = registry();
        let id = registry.next_id;
        registry.next_id += 1;
        registry.wanted_by_demand.insert(id, events);
        registry.apply();
        Demand { id, process_id: std::process::id() }
    }

    /// Sends the monitor's events into the channel.
    pub(crate) fn watch(spec: &Spec) -> Demand {
        let wanted_event = |(index, letter): (usize, &Letter)| {
            let is_answer = spec.pairs.iter().any(|pair| pair.answers.contains(&(index as u16)));
            let is_request = spec.asks(index as u16);
            let flags = Interest::WATCHED
                | Interest::ORDERED.only_if(spec.is_ordered)
                // `in_flight` needs the time of every request.
                | Interest::TIMED.only_if(letter.timed || is_request)
                | Interest::ANSWER.only_if(is_answer && letter.timed)
                | (Interest::PAIRED | Interest::ORDERED_BY_KEY).only_if(is_request || is_answer);
            WantedEvent { name: Some(letter.name), flags }
        };
        Demand::new(spec.alphabet.iter().enumerate().map(wanted_event).collect())
    }

    /// Sends every site's events into the channel, in order and with their times.
    pub fn everything() -> Demand {
        let flags = Interest::WATCHED | Interest::TIMED | Interest::PAIRED | Interest::ORDERED;
        Demand::new(vec![WantedEvent { name: None, flags }])
    }

    /// Sends the monitor's events to the scope of the thread that emits them.
    pub(crate) fn observe(spec: &Spec) -> Demand {
        let wanted_event =
            |letter: &Letter| WantedEvent { name: Some(letter.name), flags: Interest::OBSERVED };
        Demand::new(spec.alphabet.iter().map(wanted_event).collect())
    }
}

impl Drop for Demand {
    fn drop(&mut self) {
        // In a forked child, the lock may be held by a thread that is gone.
        if self.process_id == std::process::id() {
            let mut registry = registry();
            registry.wanted_by_demand.remove(&self.id);
            registry.apply();
        }
    }
}
