//! The subscriber layer.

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

use super::calls::{self, Open};
use super::fields::{self, Found};
use super::filters::{Sight, is_refused, layers_under};
use super::labels::Texts;
use super::rule::{End, Rule, Sited};

/// A `tracing_subscriber` layer that emits qmon events for the spans and events that its rules
/// choose. Make it before `watch`, which must find its sites.
///
/// Give the log its level as a filter of its own layer, and add this one last. It then switches on
/// only what its rules could match. Under a global filter it sees what that lets through, and the
/// verdicts say when that may be nothing.
#[derive(Default)]
#[must_use]
pub struct Layer {
    rules: Vec<(&'static Sited, Sight)>,
    /// The subscriber that it is part of.
    dispatch: OnceLock<AssertUnwindSafe<WeakDispatch>>,
}

impl Layer {
    /// One with no rules.
    pub fn new() -> Layer {
        Layer::default()
    }

    /// Adds a rule.
    pub fn rule(mut self, rule: Rule) -> Layer {
        if self.each().all(|known| *known != rule) {
            self.rules.push((rule.sited(), Sight::default()));
        }
        self
    }

    fn each(&self) -> impl Iterator<Item = &'static Rule> + Clone {
        self.rules.iter().map(|&(sited, _)| &sited.rule)
    }

    fn is_label(&self, field: &str) -> bool {
        self.each().any(|rule| rule.labels.contains(&field))
    }

    fn has_labels(&self, metadata: &Metadata) -> bool {
        self.each().flat_map(|rule| rule.labels).any(|name| metadata.fields().field(name).is_some())
    }

    fn dispatch(&self) -> Option<Dispatch> {
        self.dispatch.get()?.upgrade()
    }

    fn check_filters(&self) {
        // Behind a lock, as for reloading, the layer cannot be found, and must not call itself.
        if let Some(dispatch) = self.dispatch().filter(Dispatch::is::<Layer>) {
            self.rules
                .iter()
                .for_each(|(sited, sight)| sight.check(sited, |it| is_refused(&dispatch, it)));
        }
    }
}

/// A clone is part of no subscriber yet.
impl Clone for Layer {
    fn clone(&self) -> Layer {
        self.each().copied().fold(Layer::new(), Layer::rule)
    }
}

impl fmt::Debug for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layer").field("rules", &Vec::from_iter(self.each())).finish_non_exhaustive()
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> tracing_subscriber::Layer<S> for Layer {
    /// Some wrappers, such as `Option`, never show their layer the whole subscriber.
    fn on_layer(&mut self, inner: &mut S) {
        for (sited, sight) in &self.rules {
            sight.check(sited, |metadata| inner.register_callsite(metadata).is_never());
            sight.start_over();
        }
    }

    fn on_register_dispatch(&self, dispatch: &Dispatch) {
        let _ = self.dispatch.set(AssertUnwindSafe(dispatch.downgrade()));
        self.check_filters();
    }

    /// `tracing` asks this whenever a filter has changed.
    fn max_level_hint(&self) -> Option<LevelFilter> {
        self.check_filters();
        let (dispatch, mut levels) =
            (self.dispatch()?, self.each().map(|rule| (rule.level, rule.labels)));
        let theirs = layers_under::<Layer, S>(&dispatch)?.max_level_hint()?;
        // Labels may come from a span of any level.
        levels.try_fold(theirs, |most, (level, labels)| {
            (level < Level::TRACE && labels.is_empty()).then(|| most.max(level.into()))
        })
    }

    fn register_callsite(&self, metadata: &'static Metadata<'static>) -> Interest {
        let is_wanted = match metadata.is_span() {
            true => self.each().any(|rule| rule.is_of_span(metadata)) || self.has_labels(metadata),
            false => self.each().any(|rule| rule.awaits(metadata, metadata.target()).is_some()),
        };
        let dispatch = self.dispatch().filter(|_| !is_wanted);
        match dispatch
            .as_ref()
            .and_then(layers_under::<Layer, S>)
            .map(|it| it.register_callsite(metadata))
        {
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
            Texts::new(|field| self.is_label(field), |fields| attributes.record(fields))
                .keep_in(&span);
        }
        for &(sited, ref sight) in self.rules.iter().filter(|(it, _)| it.rule.is_of_span(metadata))
        {
            sight.see(sited, Some(metadata));
            let Some(span) = context.span(id).filter(|_| sited.sites.first.is_armed()) else {
                continue;
            };
            let found = Found::new(&sited.rule, |fields| attributes.record(fields));
            let base = Texts::default().label(Payload::EMPTY, sited.sites.first, Some(&span));
            calls::keep(&span, Open::enter(sited, found, base));
        }
    }

    fn on_record(&self, id: &Id, record: &Record<'_>, context: Context<'_, S>) {
        let Some(span) = context.span(id) else { return };
        if self.has_labels(span.metadata()) {
            Texts::new(|field| self.is_label(field), |fields| record.record(fields)).keep_in(&span);
        }
        for (sited, _) in self.rules.iter().filter(|(it, _)| it.rule.is_of_span(span.metadata())) {
            calls::update(&span, sited, Found::new(&sited.rule, |fields| record.record(fields)));
        }
    }

    fn on_exit(&self, id: &Id, context: Context<'_, S>) {
        if self.each().any(|rule| rule.end == End::Exit)
            && let Some(span) = context.span(id)
        {
            calls::end(&span, |rule| rule.end == End::Exit);
        }
    }

    fn on_close(&self, id: Id, context: Context<'_, S>) {
        context.span(&id).inspect(|span| calls::end(span, |_| true));
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let (metadata, log_target) = (event.metadata(), fields::log_target(event));
        let target = log_target.as_deref().unwrap_or(metadata.target());
        let armed = self.rules.iter().filter(|(sited, _)| sited.sites.first.is_armed());
        let awaiting = armed.filter_map(|it| Some((it, it.0.rule.awaits(metadata, target)?)));
        if awaiting.clone().next().is_none() {
            return;
        }
        let message = fields::message(event, awaiting.clone().map(|(_, name)| name));
        for (&(sited, ref sight), name) in awaiting {
            let (Sited { rule, sites, .. }, span) = (sited, || context.event_span(event));
            let is_named = message == Some(name) || metadata.name() == name;
            if !rule.is_span() && is_named {
                sight.see(sited, log_target.is_none().then_some(metadata));
                let base = match rule.labels {
                    [] => Payload::EMPTY,
                    labels => {
                        Texts::new(|field| labels.contains(&field), |fields| event.record(fields))
                            .label(Payload::EMPTY, sites.first, span().as_ref())
                    }
                };
                let payload = Found::new(rule, |fields| event.record(fields)).payload(rule, base);
                emit(sites.first, &payload.unwrap_or(Payload::UNKNOWN));
            } else if rule.is_span()
                && (is_named || metadata.fields().field(name).is_some())
                && let Some(span) = span()
            {
                let Found { value, .. } = Found::new(rule, |fields| event.record(fields));
                calls::update(&span, sited, Found { key: None, value });
                calls::end(&span, |own| own == rule);
            }
        }
    }
}
