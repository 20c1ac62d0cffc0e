//! Finds the sites that make up one call, so that a call which was lost whole can be named.

use std::collections::HashMap;
use std::ptr;

use qmon_core::event::gap::Keys;

use super::{Counts, LossKind, Losses};
use crate::site::demand::all_sites;
use crate::site::{Keying, Part, Site};

/// A copy of the list of the program's sites, with an index from each call's entry to its exit.
///
/// Sites can be added while the program runs, so its user calls [`update`](Self::update) first.
#[derive(Debug, Default)]
pub struct Catalogue {
    /// Every site up to the last update, by its index.
    pub sites: Vec<&'static Site>,
    /// The exit of each call that has one, by [`call_id`].
    exits: HashMap<usize, &'static Site>,
}

/// The kind of key that a site's events have.
pub fn keys_of(site: &Site) -> Keys {
    match site.is.keying {
        Keying::None => Keys::None,
        Keying::PerCall => Keys::Call,
        Keying::Integer | Keying::Hashed | Keying::Any => Keys::Given,
    }
}

/// Identifies the attribute that `site` belongs to, by the address of its first site.
fn call_id(site: &Site) -> usize {
    ptr::from_ref(site.first()).addr()
}

impl Catalogue {
    /// Takes in the sites that have been added since the last update.
    pub fn update(&mut self) {
        for site in all_sites().skip(self.sites.len()) {
            self.sites.push(site);
            if site.is.part == Part::Exit {
                self.exits.insert(call_id(site), site);
            }
        }
    }

    /// The exit of the attribute that `site` belongs to, or `None` if the attribute has no exit.
    pub fn exit(&self, site: &Site) -> Option<&'static Site> {
        self.exits.get(&call_id(site)).copied()
    }

    /// Adds to `losses` the single events and the whole calls that `site` has lost by these
    /// `counts`.
    pub fn add(&self, losses: &mut Losses, site: &Site, counts: Counts) {
        let keys = keys_of(site);
        if counts.single > 0 {
            losses.add(LossKind { events: vec![site.is.name.into()], keys }, counts.single);
        }
        if counts.calls > 0 {
            let outcome = (site.is.part == Part::Outcome).then_some(site);
            let call = [Some(site.first()), outcome, self.exit(site)].into_iter().flatten();
            let events = call.map(|site| site.is.name.into()).collect();
            losses.add(LossKind { events, keys }, counts.calls);
        }
    }
}
