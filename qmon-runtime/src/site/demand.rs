//! Switches sites on while some monitor wants their events.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Mutex, MutexGuard, PoisonError};

use qmon_core::spec::Spec;

use super::{Interest, Site, sites};

/// The events that one monitor wants, with the [`Interest`] flags for each.
type Wishes = Vec<(&'static str, u32)>;

struct Demands {
    next_id: u64,
    wishes: BTreeMap<u64, Wishes>,
}

static DEMANDS: Mutex<Demands> = Mutex::new(Demands { next_id: 0, wishes: BTreeMap::new() });

fn demands() -> MutexGuard<'static, Demands> {
    DEMANDS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Every site, by index.
pub(crate) fn all_sites() -> impl Iterator<Item = &'static Site> + Clone {
    sites().iter()
}

impl Demands {
    fn apply(&self) {
        let mut wanted: HashMap<&str, u32> = HashMap::new();
        for &(name, flags) in self.wishes.values().flatten() {
            *wanted.entry(name).or_default() |= flags;
        }
        let armed: std::collections::HashSet<*const Site> = all_sites()
            .filter(|site| wanted.contains_key(site.name))
            .map(|site| site.first() as *const Site)
            .collect();
        for (index, site) in all_sites().enumerate() {
            let own = wanted.get(site.name).copied().unwrap_or(0);
            let armed = if armed.contains(&(site as *const Site)) { Interest::ARMED } else { 0 };
            site.set_interest(index, own | armed);
        }
    }
}

/// Keeps a monitor's sites switched on until it is dropped.
#[derive(Debug)]
pub(crate) struct Demand {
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
        let wish = |(index, letter): (usize, &qmon_core::spec::Letter)| {
            let answer = spec.pairs.iter().any(|pair| pair.answers.contains(&(index as u16)));
            let timed = if letter.timed { Interest::TIMED } else { 0 };
            let answer = if answer && letter.timed { Interest::ANSWER } else { 0 };
            (letter.name, Interest::WATCHED | timed | answer)
        };
        Demand::new(spec.alphabet.iter().enumerate().map(wish).collect())
    }

    /// Sends them to the scope of the thread that emits them.
    pub(crate) fn observe(spec: &Spec) -> Demand {
        Demand::new(spec.alphabet.iter().map(|letter| (letter.name, Interest::OBSERVED)).collect())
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
