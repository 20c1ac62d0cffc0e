//! Maps a site's index, which is what a message carries, to a letter of one monitor's alphabet.

use qmon_core::event::Event;
use qmon_core::event::key::Key;
use qmon_core::event::spec::{Origin, Spec};
use qmon_core::event::value::Reading;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::Thresholds;
use qmon_core::monitor::run::Run;

use super::Keying;
use super::demand::all_sites;

/// What a site's events are to one monitor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    pub(crate) letter: u16,
    /// Whether the monitor needs the events' times.
    pub(crate) timed: bool,
    origin: &'static Origin,
}

impl Route {
    /// The monitor's event for one that the site emitted at `time`, in nanoseconds since the run
    /// began.
    #[inline]
    pub(crate) fn event<M>(&self, key: Key, value: Reading, time: u64) -> Event<M> {
        Event::from_parts(self.letter, key, value, time, Some(self.origin))
    }
}

/// One monitor's routes, by site index.
#[derive(Debug)]
pub(crate) struct Routes {
    spec: &'static Spec,
    /// `None` for a site whose event is not in the monitor's alphabet.
    routes: Vec<Option<Route>>,
}

impl Routes {
    pub(crate) fn new(spec: &'static Spec) -> Routes {
        let mut routes = Routes { spec, routes: Vec::new() };
        routes.update();
        routes
    }

    /// Adds a route for each site that has none yet.
    #[cold]
    fn update(&mut self) {
        let route = |site: &'static super::Site| {
            let letter = self.spec.letter(site.name())?;
            let timed = self.spec.alphabet[usize::from(letter)].timed;
            Some(Route { letter, timed, origin: &site.description().origin })
        };
        let known = self.routes.len();
        self.routes.extend(all_sites().skip(known).map(route));
    }

    /// The route of the site with this index, or `None` if the monitor does not read its events.
    #[inline]
    pub(crate) fn get(&mut self, site: u32) -> Option<&Route> {
        if site as usize >= self.routes.len() {
            self.update();
        }
        self.routes.get(site as usize)?.as_ref()
    }

    /// Sums `counts`, which has one count for each site of the program, over the sites that the
    /// monitor reads.
    pub(crate) fn sum_over_own_sites(&mut self, counts: impl Iterator<Item = u64>) -> u64 {
        (0..)
            .zip(counts)
            .filter(|&(site, _)| self.get(site).is_some())
            .map(|(_, count)| count)
            .sum()
    }
}

/// Whether any of a monitor's requests can have a key. `is_keyed` says that of an event by its
/// name. An external event may always have one.
pub fn has_keyed_requests(spec: &Spec, is_keyed: impl Fn(&str) -> bool) -> bool {
    let requests = spec.pairs.iter().flat_map(|pair| pair.requests);
    requests
        .map(|&letter| &spec.alphabet[usize::from(letter)])
        .any(|letter| letter.external || is_keyed(letter.name))
}

/// A run for the program's own events. It is told whether their requests can have keys, and it
/// judges windows during silences too.
pub(crate) fn new_run<M: Monitor>(thresholds: Thresholds<M>) -> Run<M> {
    let is_keyed = |name: &str| {
        all_sites().any(|site| site.name() == name && site.description().keying != Keying::None)
    };
    let mut run = Run::with_thresholds(thresholds);
    run.expect_keys(has_keyed_requests(M::__spec(), is_keyed));
    run.cross_silences();
    run
}
