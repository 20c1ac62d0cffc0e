//! Labels, from the fields of an event and of the spans around it.

use qmon_core::event::labels::{Text, shortened};
use qmon_runtime::emit::Payload;
use qmon_runtime::site::Site;
use tracing::field::Visit;
use tracing_subscriber::registry::{LookupSpan, SpanRef};

use super::fields::{FieldValue, FieldVisitor};

/// The names and texts of some fields. A span keeps those that any rule uses as labels in its
/// extensions.
#[derive(Debug, Default)]
pub(super) struct LabelTexts(Vec<(&'static str, String)>);

impl LabelTexts {
    /// Collects the fields that are wanted. `record` must show the fields to the visitor that it is
    /// given.
    pub(super) fn new(
        is_wanted: impl Fn(&str) -> bool,
        record: impl FnOnce(&mut dyn Visit),
    ) -> LabelTexts {
        let mut texts = Vec::new();
        record(&mut FieldVisitor(|name, value: FieldValue| {
            texts.extend(is_wanted(name).then(|| (name, shortened(&value.text()).into_owned())));
        }));
        LabelTexts(texts)
    }

    fn get(&self, name: &str) -> Option<String> {
        self.0.iter().find(|(field, _)| *field == name).map(|(_, text)| text.clone())
    }

    /// Stores the texts in `span`, in place of any that it has under the same names.
    pub(super) fn store_in<'a>(mut self, span: &SpanRef<'a, impl LookupSpan<'a>>) {
        if !self.0.is_empty() {
            let mut extensions = span.extensions_mut();
            let LabelTexts(mut older) = extensions.remove().unwrap_or_default();
            older.retain(|(name, _)| self.0.iter().all(|(field, _)| field != name));
            self.0.extend(older);
            extensions.insert(self);
        }
    }

    /// Gives `payload` the labels of `site`. Each comes from these texts, or else from the nearest
    /// of `span` and its ancestors that has it, or else is empty.
    pub(super) fn add_labels<'a>(
        &self,
        payload: Payload,
        site: &Site,
        span: Option<&SpanRef<'a, impl LookupSpan<'a>>>,
    ) -> Payload {
        if site.description().labels.is_empty() {
            return payload;
        }
        let from_spans = |name: &str| {
            span?.scope().find_map(|span| span.extensions().get::<LabelTexts>()?.get(name))
        };
        let text = |name: &&str| {
            Text::Owned(self.get(name).or_else(|| from_spans(name)).unwrap_or_default())
        };
        payload.with_label_list(site, &Vec::from_iter(site.description().labels.iter().map(text)))
    }
}
