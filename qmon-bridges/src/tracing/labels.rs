//! Labels, from the fields of an event and of the spans around it.

use qmon_core::event::labels::{Text, shortened};
use qmon_runtime::emit::Payload;
use qmon_runtime::site::Site;
use tracing::field::Visit;
use tracing_subscriber::registry::{LookupSpan, SpanRef};

use super::fields::{Each, Logged};

/// Some fields' texts. A span has those that any rule wants in its extensions.
#[derive(Debug, Default)]
pub(super) struct Texts(Vec<(&'static str, String)>);

impl Texts {
    /// `record` gives the fields to its argument.
    pub(super) fn new(
        is_wanted: impl Fn(&str) -> bool,
        record: impl FnOnce(&mut dyn Visit),
    ) -> Texts {
        let mut texts = Vec::new();
        record(&mut Each(|name, logged: Logged| {
            texts.extend(is_wanted(name).then(|| (name, shortened(&logged.text()).into_owned())));
        }));
        Texts(texts)
    }

    fn get(&self, name: &str) -> Option<String> {
        self.0.iter().find(|(own, _)| *own == name).map(|(_, text)| text.clone())
    }

    /// Keeps them in `span`, in place of any that it has of the same names.
    pub(super) fn keep_in<'a>(mut self, span: &SpanRef<'a, impl LookupSpan<'a>>) {
        if !self.0.is_empty() {
            let mut extensions = span.extensions_mut();
            let Texts(mut older) = extensions.remove().unwrap_or_default();
            older.retain(|(name, _)| self.0.iter().all(|(own, _)| own != name));
            self.0.extend(older);
            extensions.insert(self);
        }
    }

    /// Gives `payload` the labels of `site`: from these, or else from the nearest of `span` and those around it.
    pub(super) fn label<'a>(
        &self,
        payload: Payload,
        site: &Site,
        span: Option<&SpanRef<'a, impl LookupSpan<'a>>>,
    ) -> Payload {
        if site.description().labels.is_empty() {
            return payload;
        }
        let around =
            |name: &str| span?.scope().find_map(|span| span.extensions().get::<Texts>()?.get(name));
        let text =
            |name: &&str| Text::Owned(self.get(name).or_else(|| around(name)).unwrap_or_default());
        payload.with_label_list(site, &Vec::from_iter(site.description().labels.iter().map(text)))
    }
}
