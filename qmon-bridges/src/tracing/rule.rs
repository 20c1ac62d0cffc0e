//! Which spans and events become which qmon events.

use std::panic::{AssertUnwindSafe, Location};
use std::sync::{Mutex, OnceLock};

use qmon_core::event::spec::Origin;
use qmon_runtime::locked::Locked;
use qmon_runtime::site::demand::add_site;
use qmon_runtime::site::{CallSites, Description, Keying, Part, Values};
use tracing::{Level, Metadata};

/// What ends a span's call, if the span has not closed by then.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CallEnd {
    /// Nothing does, so the call lasts until the span closes.
    Close,
    /// The span is left for the first time.
    Exit,
    /// An event with this name, message or field happens directly within the span.
    Event(&'static str),
}

/// The field that gives a rule's key, and how its value is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum KeyField {
    /// See [`Rule::key`].
    AsLogged(&'static str),
    /// See [`Rule::id`].
    Id(&'static str),
}

/// A rule with the sites that were made for it.
#[derive(Debug)]
pub(super) struct RegisteredRule {
    pub(super) rule: Rule,
    pub(super) sites: CallSites,
    /// The made-up callsites that filters are asked about, in place of those that the rule could
    /// match.
    pub(super) probes: OnceLock<AssertUnwindSafe<Vec<&'static Metadata<'static>>>>,
}

/// Turns one kind of span or event into qmon events. Alerts and errors give the place where the
/// rule was made as their site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Rule {
    /// The name of the spans, or the name or message of the events.
    pub(super) name: &'static str,
    /// The qmon event for a span's entry, or for an event.
    enter: &'static str,
    /// The qmon event for a span's end. A rule for events has none.
    exit: Option<&'static str>,
    pub(super) end: CallEnd,
    pub(super) target: Option<&'static str>,
    /// The least severe level that matches.
    pub(super) level: Level,
    pub(super) key: Option<KeyField>,
    pub(super) labels: &'static [&'static str],
    pub(super) value: Option<&'static str>,
    /// Where the rule was made.
    place: &'static Location<'static>,
}

impl Rule {
    /// Spans called `name` emit `enter` when they are made, and `exit` when they close. With no
    /// [`id`](Self::id), each span has a key of its own.
    ///
    /// A span closes only after its children, even those of tasks that it has spawned. To leave those
    /// out, use [`until_event`](Self::until_event) or [`until_exit`](Self::until_exit).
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
            end: CallEnd::Close,
            level: Level::TRACE,
            labels: &[],
            target: None,
            key: None,
            value: None,
            place: Location::caller(),
        }
    }

    /// Only with this target, or in a module under it. That goes for records of the `log` crate too.
    pub fn target(self, target: &'static str) -> Rule {
        Rule { target: Some(target), ..self }
    }

    /// Only at this level or a more severe one. Like `target`, it goes for the event of
    /// [`until_event`](Self::until_event) too.
    pub fn level(self, level: Level) -> Rule {
        Rule { level, ..self }
    }

    /// Takes the key from a field, however that is logged: `7`, `"7"`, `%7` and `?7` are all the
    /// integer 7, and a string is the same with `%` and with `?`.
    ///
    /// An event that comes before the field has a value counts as lost.
    pub fn id(self, field: &'static str) -> Rule {
        Rule { key: Some(KeyField::Id(field)), ..self }
    }

    /// Like [`id`](Self::id), but an integer or a string is taken as it is, and anything else as it
    /// prints. So a string of digits pairs with `key = string` on an `#[emit]`, and not with a number.
    pub fn key(self, field: &'static str) -> Rule {
        Rule { key: Some(KeyField::AsLogged(field)), ..self }
    }

    /// Takes the value from a field that is a number. A span's `exit` has the last one that was
    /// recorded. Where there is none, the event counts as lost for the monitors that read its value.
    pub fn value(self, field: &'static str) -> Rule {
        Rule { value: Some(field), ..self }
    }

    /// Takes labels from these fields: its own, or else those of the nearest span around it that has
    /// them, or else the empty text. A span's `exit` has the labels of its `enter`.
    pub fn labels(self, fields: &'static [&'static str]) -> Rule {
        Rule { labels: fields, ..self }
    }

    /// Ends a span's call at an event directly within it, which has this name, message or field. For
    /// `#[instrument(ret)]` that is `"return"`. With no such event, it ends when the span closes.
    pub fn until_event(self, name: &'static str) -> Rule {
        Rule { end: CallEnd::Event(name), ..self }
    }

    /// Ends a span's call when it is first left. That suits a function that is not `async`: a future
    /// leaves its span whenever it waits.
    pub fn until_exit(self) -> Rule {
        Rule { end: CallEnd::Exit, ..self }
    }

    pub(super) fn is_span(&self) -> bool {
        self.exit.is_some()
    }

    /// Whether something with this `level` and `target` is within the rule's.
    fn covers(&self, level: &Level, target: &str) -> bool {
        let is_within = |wanted| {
            target
                .strip_prefix(wanted)
                .is_some_and(|rest: &str| rest.is_empty() || rest.starts_with("::"))
        };
        *level <= self.level && self.target.is_none_or(is_within) && target != super::ALERT_TARGET
    }

    pub(super) fn matches_span(&self, metadata: &Metadata) -> bool {
        self.is_span()
            && self.name == metadata.name()
            && self.covers(metadata.level(), metadata.target())
    }

    /// The name or message that an event from this callsite must have to matter to the rule, or
    /// `None` if no event from there can. `target` is the event's true target.
    pub(super) fn event_name_to_match(
        &self,
        metadata: &Metadata,
        target: &str,
    ) -> Option<&'static str> {
        let name = match self.end {
            _ if !self.is_span() => self.name,
            CallEnd::Event(name) => name,
            CallEnd::Close | CallEnd::Exit => return None,
        };
        let has = |field| metadata.fields().field(field).is_some();
        let may_match = metadata.name() == name || has("message") || self.is_span() && has(name);
        (self.covers(metadata.level(), target) && may_match).then_some(name)
    }

    /// Makes the rule's sites. Sites are never freed, so an equal rule that is registered again
    /// gets the same ones.
    pub(super) fn register(self) -> &'static RegisteredRule {
        static KNOWN: Mutex<Vec<&'static RegisteredRule>> = Mutex::new(Vec::new());

        let mut known = KNOWN.locked();
        if let Some(registered) = known.iter().find(|registered| registered.rule == self) {
            return registered;
        }
        let keying = match (self.key, self.exit) {
            (Some(_), _) => Keying::Any,
            (None, Some(_)) => Keying::PerCall,
            (None, None) => Keying::None,
        };
        let origin = Origin { file: self.place.file(), line: self.place.line(), function: None };
        let values = self.value.map_or(Values::None, |_| Values::Any);
        let site = |name, part, first| {
            add_site(Description { name, origin, keying, part, values, labels: self.labels, first })
        };
        let first = site(self.enter, self.exit.map_or(Part::Alone, |_| Part::Entry), None);
        let exit = self.exit.map(|name| site(name, Part::Exit, Some(first)));
        let registered = &*Box::leak(Box::new(RegisteredRule {
            rule: self,
            sites: CallSites::entry_and_exit(first, exit),
            probes: OnceLock::new(),
        }));
        known.push(registered);
        registered
    }
}
