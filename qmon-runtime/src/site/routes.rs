//! From a site to a monitor's letter.

use qmon_core::event::Event;
use qmon_core::event::key::Key;
use qmon_core::event::spec::{Origin, Spec};
use qmon_core::event::value::Reading;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::run::{Run, Thresholds};

use super::Keying;
use super::demand::all_sites;

/// What a site's events are to one monitor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    pub(crate) letter: u16,
    pub(crate) timed: bool,
    origin: &'static Origin,
}

impl Route {
    #[inline]
    pub(crate) fn event<M>(&self, key: Key, value: Reading, time: u64) -> Event<M> {
        Event::from_parts(self.letter, key, value, time, Some(self.origin))
    }
}

/// One monitor's routes, by site index.
#[derive(Debug)]
pub(crate) struct Routes {
    spec: &'static Spec,
    routes: Vec<Option<Route>>,
}

impl Routes {
    pub(crate) fn new(spec: &'static Spec) -> Routes {
        let mut routes = Routes { spec, routes: Vec::new() };
        routes.update();
        routes
    }

    /// Takes in the sites that have been added since.
    #[cold]
    fn update(&mut self) {
        let route = |site: &'static super::Site| {
            let letter = self.spec.letter(site.is.name)?;
            let timed = self.spec.alphabet[usize::from(letter)].timed;
            Some(Route { letter, timed, origin: &site.is.origin })
        };
        let known = self.routes.len();
        self.routes.extend(all_sites().skip(known).map(route));
    }

    #[inline]
    pub(crate) fn get(&mut self, site: u32) -> Option<&Route> {
        if site as usize >= self.routes.len() {
            self.update();
        }
        self.routes.get(site as usize)?.as_ref()
    }

    /// The sum of the monitor's share of `counts`, which has one for each site.
    pub(crate) fn share(&mut self, counts: impl Iterator<Item = u64>) -> u64 {
        (0..)
            .zip(counts)
            .filter(|&(site, _)| self.get(site).is_some())
            .map(|(_, count)| count)
            .sum()
    }
}

/// Whether a monitor's requests can have keys, given which of the program's events can.
pub fn has_keyed_requests(spec: &Spec, is_keyed: impl Fn(&str) -> bool) -> bool {
    let requests = spec.pairs.iter().flat_map(|pair| pair.requests);
    requests
        .map(|&letter| &spec.alphabet[usize::from(letter)])
        .any(|letter| letter.external || is_keyed(letter.name))
}

/// A run of the program's own events. It knows whether their requests can have keys.
pub(crate) fn new_run<M: Monitor>(thresholds: Thresholds<M>) -> Run<M> {
    let is_keyed =
        |name: &str| all_sites().any(|site| site.is.name == name && site.is.keying != Keying::None);
    let mut run = Run::with_thresholds(thresholds);
    run.expect_keys(has_keyed_requests(M::__SPEC, is_keyed));
    run.cross_silences();
    run
}
