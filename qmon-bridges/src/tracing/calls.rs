//! A span as a call, from its entry to its exit.

use qmon_core::event::value::Reading;
use qmon_runtime::emit::{Call, Payload, emit};
use tracing_subscriber::registry::{LookupSpan, SpanRef};

use super::fields::{Found, UNKNOWN};
use super::rule::{Rule, Sited};

impl Found {
    /// `base` with these, or `None` if the key is lacking.
    pub(super) fn payload(self, rule: &Rule, base: Payload) -> Option<Payload> {
        let keyed = if rule.key.is_some() { base.with_key(&self.key?) } else { base };
        Some(match rule.value {
            Some(_) => keyed.with_reading(Some(self.value.unwrap_or(UNKNOWN))),
            None => keyed,
        })
    }
}

enum Entry {
    Emitted(Call),
    /// It had no key yet, and counted as lost. This has its labels.
    Lost(Payload),
}

/// One rule's call. Dropping it emits the exit.
pub(super) struct Open {
    sited: &'static Sited,
    found: Found,
    entry: Entry,
}

impl Open {
    /// Emits the entry. `base` has its labels.
    pub(super) fn enter(sited: &'static Sited, found: Found, base: Payload) -> Open {
        let entry = match found.payload(&sited.rule, base.clone().with_call_key()) {
            Some(payload) => {
                let mut call = Call::idle();
                call.enter(&sited.sites, payload);
                Entry::Emitted(call)
            }
            None => {
                emit(sited.sites.first, &Payload::UNKNOWN);
                Entry::Lost(base)
            }
        };
        Open { sited, found, entry }
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        let Sited { rule, sites, .. } = self.sited;
        match (&mut self.entry, self.found.value, sites.exit) {
            (Entry::Emitted(call), Some(Reading::Integer(last)), _) => {
                drop(call.end().exit_value(&(), |()| last))
            }
            (Entry::Emitted(call), Some(Reading::Float(last)), _) => {
                drop(call.end().exit_value(&(), |()| last))
            }
            (Entry::Lost(base), _, Some(exit)) => {
                emit(exit, &self.found.payload(rule, base.clone()).unwrap_or(Payload::UNKNOWN));
            }
            _ => {}
        }
    }
}

/// In a span's extensions. Emitting can wait, so it is never done under their lock.
#[derive(Default)]
struct Calls(Vec<Open>);

pub(super) fn keep<'a>(span: &SpanRef<'a, impl LookupSpan<'a>>, open: Open) {
    let mut extensions = span.extensions_mut();
    let Calls(mut calls) = extensions.remove().unwrap_or_default();
    calls.push(open);
    extensions.insert(Calls(calls));
}

/// Takes in what has been recorded since. A key that a call has stays, so that its two events pair.
pub(super) fn update<'a>(span: &SpanRef<'a, impl LookupSpan<'a>>, sited: &Sited, later: Found) {
    let mut extensions = span.extensions_mut();
    let calls = extensions.get_mut::<Calls>().into_iter().flat_map(|calls| &mut calls.0);
    for Open { found, .. } in calls.filter(|open| std::ptr::eq(open.sited, sited)) {
        *found = Found { key: found.key.or(later.key), value: later.value.or(found.value) };
    }
}

/// Ends the calls of the rules that are `over`.
pub(super) fn end<'a>(span: &SpanRef<'a, impl LookupSpan<'a>>, is_over: impl Fn(&Rule) -> bool) {
    let mut extensions = span.extensions_mut();
    let Some(Calls(calls)) = extensions.get_mut() else { return };
    let ended: Vec<_> = calls.extract_if(.., |open| is_over(&open.sited.rule)).collect();
    drop(extensions);
    drop(ended);
}
