//! Which spans and events become which qmon events.

use std::panic::Location;
use std::sync::{Mutex, PoisonError};

use tracing::Metadata;

use qmon_core::event::spec::Origin;

use crate::site::demand::add_site;
use crate::site::{CallSites, Description, Flow, Keying, Part, Site, Values};

/// Turns one kind of span or event into qmon events. Alerts and errors give the place where the
/// rule was made as their site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Rule {
    pub(super) name: &'static str,
    enter: &'static str,
    /// Spans have this, and events do not.
    exit: Option<&'static str>,
    target: Option<&'static str>,
    pub(super) key: Option<&'static str>,
    pub(super) value: Option<&'static str>,
    place: &'static Location<'static>,
}

impl Rule {
    /// Spans called `name` emit `enter` when they are made, and `exit` when they close. With no
    /// [`key`](Self::key), each span has a key of its own.
    #[track_caller]
    pub fn span(name: &'static str, enter: &'static str, exit: &'static str) -> Rule {
        Rule { exit: Some(exit), ..Rule::event(name, enter) }
    }

    /// Events whose name or whole message is `name` emit `event`.
    #[track_caller]
    pub fn event(name: &'static str, event: &'static str) -> Rule {
        Rule {
            name,
            enter: event,
            exit: None,
            target: None,
            key: None,
            value: None,
            place: Location::caller(),
        }
    }

    /// Only with this target, or in a module under it.
    pub fn target(self, target: &'static str) -> Rule {
        Rule { target: Some(target), ..self }
    }

    /// Takes the key from a field: an integer or a string as it is, and anything else as it
    /// prints. If the field has no value at first, the events count as lost.
    pub fn key(self, field: &'static str) -> Rule {
        Rule { key: Some(field), ..self }
    }

    /// Takes the value from an integer field. If there is none, the events count as lost.
    pub fn value(self, field: &'static str) -> Rule {
        Rule { value: Some(field), ..self }
    }

    pub(super) fn covers(&self, metadata: &Metadata) -> bool {
        let within = |target| {
            metadata
                .target()
                .strip_prefix(target)
                .is_some_and(|rest: &str| rest.is_empty() || rest.starts_with("::"))
        };
        metadata.is_span() == self.exit.is_some()
            && self.target.is_none_or(within)
            && metadata.target() != super::TARGET
    }

    /// Sites live for good, so a rule that is made again gets the same ones.
    pub(super) fn sites(self) -> &'static CallSites {
        static KNOWN: Mutex<Vec<(Rule, &'static CallSites)>> = Mutex::new(Vec::new());

        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&(_, sites)) = known.iter().find(|(rule, _)| *rule == self) {
            return sites;
        }
        let keying = match (self.key, self.exit) {
            (Some(_), _) => Keying::Any,
            (None, Some(_)) => Keying::PerCall,
            (None, None) => Keying::None,
        };
        let origin = Origin { file: self.place.file(), line: self.place.line(), function: None };
        let values = self.value.map_or(Values::None, |_| Values::Any);
        let site = |name, part, first| {
            add_site(Site::new(Description {
                name,
                origin,
                keying,
                part,
                values,
                labels: &[],
                first,
            }))
        };
        let first = site(self.enter, self.exit.map_or(Part::Alone, |_| Part::Entry), None);
        let exit = self.exit.map(|name| site(name, Part::Exit, Some(first)));
        let entry = CallSites::new(std::slice::from_ref(first), 1, Flow::Untracked);
        let sites = &*Box::leak(Box::new(CallSites { exit, ..entry }));
        known.push((self, sites));
        sites
    }
}
