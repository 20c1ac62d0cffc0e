//! Switches sites on while some monitor wants their events.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ptr;
use std::sync::{Mutex, MutexGuard};

use qmon_core::event::spec::Spec;

use super::{Description, Interest, MOST_SITES, Site, linked};
use crate::locked::Locked;

/// The events that one subscriber wants, with the [`Interest`] flags for each; `None` is all.
type Wishes = Vec<(Option<&'static str>, u32)>;

struct Demands {
    next_id: u64,
    wishes: BTreeMap<u64, Wishes>,
    /// The sites that were made at run time. They are numbered after the linked ones.
    added: Vec<&'static Site>,
}

static DEMANDS: Mutex<Demands> =
    Mutex::new(Demands { next_id: 0, wishes: BTreeMap::new(), added: Vec::new() });

fn demands() -> MutexGuard<'static, Demands> {
    DEMANDS.locked()
}

/// Every site, by index.
pub fn all_sites() -> impl Iterator<Item = &'static Site> + Clone {
    linked().chain(demands().added.clone())
}

/// Makes a site known, and switches it on if it is wanted.
pub fn add_site(description: Description) -> &'static Site {
    let (site, mut demands) = (&*Box::leak(Box::new(Site::new(description))), demands());
    demands.added.push(site);
    demands.apply();
    site
}

impl Demands {
    fn apply(&self) {
        let mut wanted: HashMap<Option<&str>, u32> = HashMap::new();
        for &(name, flags) in self.wishes.values().flatten() {
            *wanted.entry(name).or_default() |= flags;
        }
        let flags = |site: &Site| {
            [Some(site.is.name), None]
                .iter()
                .filter_map(|name| wanted.get(name))
                .fold(0, |all, more| all | more)
        };
        let all = || linked().chain(self.added.iter().copied());
        let armed: HashSet<*const Site> =
            all().filter(|site| flags(site) != 0).map(|site| ptr::from_ref(site.first())).collect();
        for (index, site) in all().enumerate().take(MOST_SITES) {
            let armed = if armed.contains(&ptr::from_ref(site)) { Interest::ARMED } else { 0 };
            site.set_interest(index, flags(site) | armed);
        }
    }
}

/// Keeps a monitor's sites switched on until it is dropped.
#[derive(Debug)]
pub struct Demand {
    id: u64,
    process: u32,
}

impl Demand {
    fn new(wishes: Wishes) -> Demand {
        let mut demands = demands();
        let id = demands.next_id;
        demands.next_id += 1;
        demands.wishes.insert(id, wishes);
        demands.apply();
        Demand { id, process: std::process::id() }
    }

    /// Sends the monitor's events into the channel.
    pub(crate) fn watch(spec: &Spec) -> Demand {
        let wish = |(index, letter): (usize, &qmon_core::event::spec::Letter)| {
            let answer = spec.pairs.iter().any(|pair| pair.answers.contains(&(index as u16)));
            let asks = spec.asks(index as u16);
            let paired =
                if asks || answer { Interest::PAIRED | Interest::ORDERED_BY_KEY } else { 0 };
            // `in_flight` needs the time of every request.
            let timed = if letter.timed || asks { Interest::TIMED } else { 0 };
            let answer = if answer && letter.timed { Interest::ANSWER } else { 0 };
            let ordered = if spec.is_ordered { Interest::ORDERED } else { 0 };
            (Some(letter.name), Interest::WATCHED | ordered | timed | answer | paired)
        };
        Demand::new(spec.alphabet.iter().enumerate().map(wish).collect())
    }

    /// Sends every site's events into the channel, in order and with their times.
    pub fn everything() -> Demand {
        let flags = Interest::WATCHED | Interest::TIMED | Interest::PAIRED | Interest::ORDERED;
        Demand::new(vec![(None, flags)])
    }

    /// Sends the monitor's events to the scope of the thread that emits them.
    pub(crate) fn observe(spec: &Spec) -> Demand {
        Demand::new(
            spec.alphabet.iter().map(|letter| (Some(letter.name), Interest::OBSERVED)).collect(),
        )
    }
}

impl Drop for Demand {
    fn drop(&mut self) {
        // In a forked child, the lock may be held by a thread that is gone.
        if self.process == std::process::id() {
            let mut demands = demands();
            demands.wishes.remove(&self.id);
            demands.apply();
        }
    }
}
