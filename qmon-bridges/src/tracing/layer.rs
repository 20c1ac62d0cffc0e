//! The `tracing_subscriber` layer that applies the rules.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::OnceLock;

use qmon_runtime::emit::{Payload, emit};
use tracing::dispatcher::WeakDispatch;
use tracing::level_filters::LevelFilter;
use tracing::span::{Attributes, Id, Record};
use tracing::subscriber::Interest;
use tracing::{Dispatch, Event, Level, Metadata, Subscriber};
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

use super::calls::{self, OpenCall};
use super::fields::{self, KeyAndValue};
use super::filters::{RuleVisibility, is_refused, layers_under};
use super::labels::LabelTexts;
use super::rule::{CallEnd, RegisteredRule, Rule};

/// A `tracing_subscriber` layer that emits qmon events for the spans and events that its rules
/// choose. Make it before `watch`, which must find its sites.
///
/// Give the log its level as a filter of its own layer, and add this one last. It then switches on
/// only what its rules could match. Under a global filter it sees what that lets through, and the
/// verdicts say when that may be nothing.
#[derive(Default)]
#[must_use]
pub struct Layer {
    /// Each rule, with what this layer's subscriber lets it see.
    rules: Vec<(&'static RegisteredRule, RuleVisibility)>,
    /// The subscriber that the layer is part of, once it is installed.
    dispatch: OnceLock<AssertUnwindSafe<WeakDispatch>>,
}

impl Layer {
    /// A layer with no rules.
    pub fn new() -> Layer {
        Layer::default()
    }

    /// Adds a rule.
    pub fn rule(mut self, rule: Rule) -> Layer {
        if self.each_rule().all(|known| *known != rule) {
            self.rules.push((rule.register(), RuleVisibility::default()));
        }
        self
    }

    fn each_rule(&self) -> impl Iterator<Item = &'static Rule> + Clone {
        self.rules.iter().map(|&(registered, _)| &registered.rule)
    }

    /// Whether any rule takes a label from the field with this name.
    fn is_label(&self, field: &str) -> bool {
        self.each_rule().any(|rule| rule.labels.contains(&field))
    }

    /// Whether a callsite has any field that some rule takes a label from.
    fn has_labels(&self, metadata: &Metadata) -> bool {
        self.each_rule()
            .flat_map(|rule| rule.labels)
            .any(|name| metadata.fields().field(name).is_some())
    }

    fn dispatch(&self) -> Option<Dispatch> {
        self.dispatch.get()?.upgrade()
    }

    /// Checks every rule against the subscriber's present filters.
    fn check_filters(&self) {
        // If the layer is behind a lock, as for reloading, it cannot be found here, and must not
        // call itself.
        if let Some(dispatch) = self.dispatch().filter(Dispatch::is::<Layer>) {
            for (registered, visibility) in &self.rules {
                visibility.check(registered, |metadata| is_refused(&dispatch, metadata));
            }
        }
    }
}

/// A clone is part of no subscriber yet.
impl Clone for Layer {
    fn clone(&self) -> Layer {
        self.each_rule().copied().fold(Layer::new(), Layer::rule)
    }
}

impl fmt::Debug for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layer")
            .field("rules", &Vec::from_iter(self.each_rule()))
            .finish_non_exhaustive()
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> tracing_subscriber::Layer<S> for Layer {
    /// Some wrappers, such as `Option`, never show their layer the whole subscriber.
    fn on_layer(&mut self, inner: &mut S) {
        for (registered, visibility) in &self.rules {
            visibility.check(registered, |metadata| inner.register_callsite(metadata).is_never());
            visibility.forget_partial_check();
        }
    }

    fn on_register_dispatch(&self, dispatch: &Dispatch) {
        let _ = self.dispatch.set(AssertUnwindSafe(dispatch.downgrade()));
        self.check_filters();
    }

    /// `tracing` asks this whenever a filter has changed, so it also checks the rules against the
    /// filters.
    fn max_level_hint(&self) -> Option<LevelFilter> {
        self.check_filters();
        let dispatch = self.dispatch()?;
        let mut levels = self.each_rule().map(|rule| (rule.level, rule.labels));
        let inner_hint = layers_under::<Layer, S>(&dispatch)?.max_level_hint()?;
        // Labels may come from a span of any level.
        levels.try_fold(inner_hint, |max_level, (level, labels)| {
            (level < Level::TRACE && labels.is_empty()).then(|| max_level.max(level.into()))
        })
    }

    fn register_callsite(&self, metadata: &'static Metadata<'static>) -> Interest {
        let is_wanted = if metadata.is_span() {
            self.each_rule().any(|rule| rule.matches_span(metadata)) || self.has_labels(metadata)
        } else {
            self.each_rule()
                .any(|rule| rule.event_name_to_match(metadata, metadata.target()).is_some())
        };
        let dispatch = self.dispatch().filter(|_| !is_wanted);
        let inner_layers = dispatch.as_ref().and_then(layers_under::<Layer, S>);
        match inner_layers.map(|layers| layers.register_callsite(metadata)) {
            Some(interest) if interest.is_never() => interest,
            // Under `always`, the other layers' filters are not asked, and apply their last decision
            // instead. After an `enabled!` that this layer has let through, that would drop a line.
            _ => Interest::sometimes(),
        }
    }

    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let metadata = attributes.metadata();
        if self.has_labels(metadata)
            && let Some(span) = context.span(id)
        {
            LabelTexts::new(|field| self.is_label(field), |fields| attributes.record(fields))
                .store_in(&span);
        }
        for &(registered, ref visibility) in
            self.rules.iter().filter(|(registered, _)| registered.rule.matches_span(metadata))
        {
            visibility.note_match(registered, Some(metadata));
            let Some(span) = context.span(id).filter(|_| registered.sites.first.is_armed()) else {
                continue;
            };
            let recorded = KeyAndValue::new(&registered.rule, |fields| attributes.record(fields));
            let base = LabelTexts::default().add_labels(
                Payload::EMPTY,
                registered.sites.first,
                Some(&span),
            );
            calls::store(&span, OpenCall::enter(registered, recorded, base));
        }
    }

    fn on_record(&self, id: &Id, record: &Record<'_>, context: Context<'_, S>) {
        let Some(span) = context.span(id) else { return };
        if self.has_labels(span.metadata()) {
            LabelTexts::new(|field| self.is_label(field), |fields| record.record(fields))
                .store_in(&span);
        }
        for (registered, _) in self
            .rules
            .iter()
            .filter(|(registered, _)| registered.rule.matches_span(span.metadata()))
        {
            calls::update(
                &span,
                registered,
                KeyAndValue::new(&registered.rule, |fields| record.record(fields)),
            );
        }
    }

    fn on_exit(&self, id: &Id, context: Context<'_, S>) {
        if self.each_rule().any(|rule| rule.end == CallEnd::Exit)
            && let Some(span) = context.span(id)
        {
            calls::end(&span, |rule| rule.end == CallEnd::Exit);
        }
    }

    fn on_close(&self, id: Id, context: Context<'_, S>) {
        if let Some(span) = context.span(&id) {
            calls::end(&span, |_| true);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let metadata = event.metadata();
        let log_target = fields::log_target(event);
        let target = log_target.as_deref().unwrap_or(metadata.target());
        let armed = self.rules.iter().filter(|(registered, _)| registered.sites.first.is_armed());
        let candidates = armed
            .filter_map(|entry| Some((entry, entry.0.rule.event_name_to_match(metadata, target)?)));
        if candidates.clone().next().is_none() {
            return;
        }
        let message = fields::message(event, candidates.clone().map(|(_, name)| name));
        for (&(registered, ref visibility), name) in candidates {
            let RegisteredRule { rule, sites, .. } = registered;
            let span = || context.event_span(event);
            let is_named = message == Some(name) || metadata.name() == name;
            if !rule.is_span() && is_named {
                visibility.note_match(registered, log_target.is_none().then_some(metadata));
                let base = match rule.labels {
                    [] => Payload::EMPTY,
                    labels => LabelTexts::new(
                        |field| labels.contains(&field),
                        |fields| event.record(fields),
                    )
                    .add_labels(Payload::EMPTY, sites.first, span().as_ref()),
                };
                let payload =
                    KeyAndValue::new(rule, |fields| event.record(fields)).payload(rule, base);
                emit(sites.first, &payload.unwrap_or(Payload::UNKNOWN));
            } else if rule.is_span()
                && (is_named || metadata.fields().field(name).is_some())
                && let Some(span) = span()
            {
                // This is the event of `until_event`, which ends the call and may give its value.
                let KeyAndValue { value, .. } =
                    KeyAndValue::new(rule, |fields| event.record(fields));
                calls::update(&span, registered, KeyAndValue { key: None, value });
                calls::end(&span, |other| other == rule);
            }
        }
    }
}
