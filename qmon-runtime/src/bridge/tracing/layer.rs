//! The subscriber layer.

use tracing::span::{Attributes, Id};
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

use super::Rule;
use super::fields::{Fields, MessageIs};
use crate::emit::{Call, Payload, emit};
use crate::site::CallSites;

/// A `tracing_subscriber` layer that emits qmon events for the spans and events that its rules
/// choose. Make it before `watch`, which must find its sites. It sees only what the subscriber's
/// filters let through.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Layer {
    rules: Vec<(Rule, &'static CallSites)>,
}

/// In a span's extensions. Dropping it emits the span's `exit` events.
struct Calls(Vec<Call>);

impl Layer {
    /// One with no rules.
    pub fn new() -> Layer {
        Layer::default()
    }

    /// Adds a rule.
    pub fn rule(mut self, rule: Rule) -> Layer {
        if !self.rules.iter().any(|(known, _)| *known == rule) {
            self.rules.push((rule, rule.sites()));
        }
        self
    }

    fn wanted(
        &self,
        metadata: &tracing::Metadata,
    ) -> impl Iterator<Item = &(Rule, &'static CallSites)> {
        self.rules
            .iter()
            .filter(move |(rule, sites)| sites.first.is_armed() && rule.covers(metadata))
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> tracing_subscriber::Layer<S> for Layer {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let metadata = attributes.metadata();
        for (rule, sites) in self.wanted(metadata).filter(|(rule, _)| rule.name == metadata.name())
        {
            let (mut fields, mut call) = (Fields::new(rule), Call::idle());
            attributes.record(&mut fields);
            // Emitting can wait, so it is never done under the span's lock.
            call.enter(sites, fields.payload(Payload::EMPTY.with_call_key()));
            let Some(span) = context.span(id) else { continue };
            let mut extensions = span.extensions_mut();
            match extensions.get_mut::<Calls>() {
                Some(calls) => calls.0.push(call),
                None => extensions.insert(Calls(vec![call])),
            }
        }
    }

    fn on_close(&self, id: Id, context: Context<'_, S>) {
        let calls = context.span(&id).and_then(|span| span.extensions_mut().remove::<Calls>());
        drop(calls);
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        for (rule, sites) in self.wanted(event.metadata()) {
            let (mut message, mut fields) = (MessageIs::new(rule.name), Fields::new(rule));
            event.record(&mut message);
            if message.matches || rule.name == event.metadata().name() {
                event.record(&mut fields);
                emit(sites.first, &fields.payload(Payload::EMPTY));
            }
        }
    }
}
