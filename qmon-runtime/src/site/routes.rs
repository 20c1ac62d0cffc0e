//! From a site to a monitor's letter.

use qmon_core::event::Event;
use qmon_core::key::Key;
use qmon_core::monitor::Monitor;
use qmon_core::run::Run;
use qmon_core::spec::{Origin, Spec};

use super::Keying;
use super::demand::all_sites;

/// What a site's events are to one monitor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    letter: u16,
    valued: bool,
    pub(crate) timed: bool,
    origin: &'static Origin,
}

impl Route {
    #[inline]
    pub(crate) fn event<M>(&self, key: Key, value: i64, time: u64) -> Event<M> {
        Event::from_parts(self.letter, key, self.valued.then_some(value), time, Some(self.origin))
    }
}

/// One monitor's routes, by site index.
#[derive(Debug)]
pub(crate) struct Routes(Vec<Option<Route>>);

impl Routes {
    pub(crate) fn new(spec: &Spec) -> Routes {
        let route = |site: &'static super::Site| {
            let letter = spec.letter(site.name)?;
            let timed = spec.alphabet[usize::from(letter)].timed;
            Some(Route { letter, valued: site.valued, timed, origin: &site.origin })
        };
        Routes(all_sites().map(route).collect())
    }

    #[inline]
    pub(crate) fn get(&self, site: u32) -> Option<&Route> {
        self.0.get(site as usize)?.as_ref()
    }

    /// The sum of the monitor's share of `counts`, which has one for each site.
    pub(crate) fn share(&self, counts: &[u64]) -> u64 {
        self.0.iter().zip(counts).filter(|(route, _)| route.is_some()).map(|(_, count)| count).sum()
    }
}

/// A run that knows whether the program's requests can have keys.
pub(crate) fn new_run<M: Monitor>() -> Run<M> {
    let spec = M::__SPEC;
    let keyed = |&letter: &u16| {
        let letter = &spec.alphabet[usize::from(letter)];
        letter.external
            || all_sites().any(|site| site.name == letter.name && site.keying != Keying::None)
    };
    let mut run = Run::new();
    run.expect_keys(spec.pairs.iter().flat_map(|pair| pair.requests).any(keyed));
    run
}
