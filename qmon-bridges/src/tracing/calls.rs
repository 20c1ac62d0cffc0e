//! A span as a call: its creation is the entry, and its end is the exit.
//!
//! The open calls are kept in the span's extensions, one for each rule that matches the span.

use qmon_core::event::value::Reading;
use qmon_runtime::emit::{Call, Payload, emit};
use tracing_subscriber::registry::{LookupSpan, SpanRef};

use super::fields::{KeyAndValue, UNKNOWN_VALUE};
use super::rule::{RegisteredRule, Rule};

impl KeyAndValue {
    /// Adds the key and the value to `base`, as far as `rule` asks for them. Returns `None` if the
    /// rule has a key that has not been recorded.
    pub(super) fn payload(self, rule: &Rule, base: Payload) -> Option<Payload> {
        let keyed = if rule.key.is_some() { base.with_key(&self.key?) } else { base };
        Some(match rule.value {
            Some(_) => keyed.with_reading(Some(self.value.unwrap_or(UNKNOWN_VALUE))),
            None => keyed,
        })
    }
}

/// What became of a call's entry event.
enum CallEntry {
    /// The entry was emitted, and this guard emits the exit.
    Emitted(Call),
    /// The entry had no key yet, and counted as lost. The payload has its labels, for the exit.
    Lost(Payload),
}

/// One rule's call for one span, which has entered and not yet ended. Dropping it emits the exit.
pub(super) struct OpenCall {
    registered: &'static RegisteredRule,
    /// The key, and the last value, that the span has recorded.
    recorded: KeyAndValue,
    entry: CallEntry,
}

impl OpenCall {
    /// Emits the entry. `base` has the call's labels.
    pub(super) fn enter(
        registered: &'static RegisteredRule,
        recorded: KeyAndValue,
        base: Payload,
    ) -> OpenCall {
        let entry = match recorded.payload(&registered.rule, base.clone().with_call_key()) {
            Some(payload) => {
                let mut call = Call::idle();
                call.enter(&registered.sites, payload);
                CallEntry::Emitted(call)
            }
            None => {
                emit(registered.sites.first, &Payload::UNKNOWN);
                CallEntry::Lost(base)
            }
        };
        OpenCall { registered, recorded, entry }
    }
}

impl Drop for OpenCall {
    fn drop(&mut self) {
        let RegisteredRule { rule, sites, .. } = self.registered;
        match (&mut self.entry, self.recorded.value, sites.exit) {
            (CallEntry::Emitted(call), Some(Reading::Integer(last)), _) => {
                drop(call.end().exit_value(&(), |()| last))
            }
            (CallEntry::Emitted(call), Some(Reading::Float(last)), _) => {
                drop(call.end().exit_value(&(), |()| last))
            }
            (CallEntry::Lost(base), _, Some(exit)) => {
                emit(exit, &self.recorded.payload(rule, base.clone()).unwrap_or(Payload::UNKNOWN));
            }
            _ => {}
        }
    }
}

/// A span's open calls, in its extensions. Emitting can block, so it is never done under the
/// extensions' lock.
#[derive(Default)]
struct OpenCalls(Vec<OpenCall>);

/// Keeps an open call in its span.
pub(super) fn store<'a>(span: &SpanRef<'a, impl LookupSpan<'a>>, open: OpenCall) {
    let mut extensions = span.extensions_mut();
    let OpenCalls(mut calls) = extensions.remove().unwrap_or_default();
    calls.push(open);
    extensions.insert(OpenCalls(calls));
}

/// Gives the rule's open call in `span` what has been recorded `later`. A key that the call already
/// has stays, so that its two events pair.
pub(super) fn update<'a>(
    span: &SpanRef<'a, impl LookupSpan<'a>>,
    registered: &RegisteredRule,
    later: KeyAndValue,
) {
    let mut extensions = span.extensions_mut();
    let calls = extensions.get_mut::<OpenCalls>().into_iter().flat_map(|calls| &mut calls.0);
    for OpenCall { recorded, .. } in calls.filter(|open| std::ptr::eq(open.registered, registered))
    {
        *recorded =
            KeyAndValue { key: recorded.key.or(later.key), value: later.value.or(recorded.value) };
    }
}

/// Ends the span's open calls of the rules for which `is_over` holds.
pub(super) fn end<'a>(span: &SpanRef<'a, impl LookupSpan<'a>>, is_over: impl Fn(&Rule) -> bool) {
    let mut extensions = span.extensions_mut();
    let Some(OpenCalls(calls)) = extensions.get_mut() else { return };
    let ended: Vec<_> = calls.extract_if(.., |open| is_over(&open.registered.rule)).collect();
    // The exits are emitted after the lock is released.
    drop(extensions);
    drop(ended);
}
