//! How the subscriber's other filters affect the rules, and how the rules affect its other layers.

use std::any::TypeId;
use std::panic::AssertUnwindSafe;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

use qmon_runtime::site::hidden;
use tracing::level_filters::STATIC_MAX_LEVEL;
use tracing::subscriber::Interest;
use tracing::{Dispatch, Level, Metadata, Subscriber};
use tracing_core::callsite::{Callsite, Identifier};
use tracing_core::field::FieldSet;
use tracing_core::metadata::Kind;
use tracing_subscriber::Registry;
use tracing_subscriber::layer::Layered;

use super::rule::RegisteredRule;

/// The part of the subscriber that the layer `L` is stacked on, if `L` lies directly on other
/// layers.
///
/// A layer without a filter of its own can only want a callsite, which switches that on, or refuse
/// it for all layers. So qmon's layer refuses only what this part does. Filters further out leave
/// their decisions with the registry before it is asked, and so count as part of it.
pub(super) fn layers_under<L: 'static, S: Subscriber>(dispatch: &Dispatch) -> Option<&S> {
    let is_direct = TypeId::of::<S>() != TypeId::of::<Registry>() && dispatch.is::<Layered<L, S>>();
    dispatch.downcast_ref().filter(|_| is_direct)
}

/// Whether a global filter refuses a callsite.
pub(super) fn is_refused(dispatch: &Dispatch, metadata: &'static Metadata<'static>) -> bool {
    // Asking leaves per-layer filters with a decision that the thread's next event would get, so it
    // is done on a thread of its own.
    let is_enabled = || {
        thread::scope(|scope| {
            let probe_thread =
                thread::Builder::new().spawn_scoped(scope, || dispatch.enabled(metadata));
            probe_thread.is_ok_and(|probe_thread| probe_thread.join().unwrap_or(false))
        })
    };
    *metadata.level() > STATIC_MAX_LEVEL
        || dispatch.register_callsite(metadata).is_never()
        || !is_enabled()
}

/// A made-up callsite that stands for those which a rule could match. It is never registered with
/// `tracing` itself.
struct Probe(OnceLock<Metadata<'static>>);

impl Callsite for Probe {
    fn set_interest(&self, _: Interest) {}

    fn metadata(&self) -> &Metadata<'_> {
        self.0.wait()
    }
}

/// The metadata of a [`Probe`] for each level that the rule takes, the most severe first. Like the
/// rule's sites, they are never freed.
fn probes(
    RegisteredRule { rule, probes, .. }: &'static RegisteredRule,
) -> &'static [&'static Metadata<'static>] {
    let kind = || if rule.is_span() { Kind::SPAN } else { Kind::EVENT };
    let probe = |level| {
        let probe = &*Box::leak(Box::new(Probe(OnceLock::new())));
        let target = rule.target.unwrap_or("");
        let fields = FieldSet::new(&["message"], Identifier(probe));
        probe.0.get_or_init(|| {
            Metadata::new(rule.name, target, level, None, None, None, fields, kind())
        })
    };
    let levels = [Level::ERROR, Level::WARN, Level::INFO, Level::DEBUG, Level::TRACE];
    probes
        .get_or_init(|| {
            AssertUnwindSafe(
                levels.into_iter().filter(|&level| level <= rule.level).map(probe).collect(),
            )
        })
        .as_slice()
}

/// Whether one rule of one layer gets to see the spans or events that it matches.
///
/// A callsite that a filter refuses is never shown to a layer. So while a filter would refuse any
/// callsite that the rule could match, and none has come through, the rule's silence proves
/// nothing, and its sites are marked as hidden.
#[derive(Debug, Default)]
pub(super) struct RuleVisibility {
    /// Set once something has matched. It holds the callsite, or `None` for a record of the `log`
    /// crate.
    first_match: OnceLock<Option<&'static Metadata<'static>>>,
    /// How many levels the filters let through at the last check.
    admitted_levels: AtomicUsize,
    /// Whether the matched callsite, or before a match any level, has been switched off while the
    /// program ran. Events may then have been missed, so this is never cleared.
    was_switched_off: AtomicBool,
}

impl RuleVisibility {
    /// Tells the runtime whether the rule's sites are hidden.
    fn set_hidden(registered: &RegisteredRule, is_hidden: bool) {
        hidden::set(registered.sites.first, is_hidden);
        if let Some(exit) = registered.sites.exit {
            hidden::set(exit, is_hidden);
        }
    }

    /// Notes that something has matched the rule.
    #[inline]
    pub(super) fn note_match(
        &self,
        registered: &RegisteredRule,
        callsite: Option<&'static Metadata<'static>>,
    ) {
        if self.first_match.get().is_none() && self.first_match.set(callsite).is_ok() {
            RuleVisibility::set_hidden(registered, self.was_switched_off.load(Ordering::Relaxed));
        }
    }

    /// Checks the rule against filters that are new or may have changed. `is_refused` says whether
    /// they refuse a callsite.
    pub(super) fn check(
        &self,
        registered: &'static RegisteredRule,
        is_refused: impl Fn(&'static Metadata<'static>) -> bool,
    ) {
        let is_switched_off = match self.first_match.get() {
            Some(Some(first_match)) => is_refused(first_match),
            _ => {
                let admitted_levels =
                    probes(registered).iter().take_while(|probe| !is_refused(probe)).count();
                // Relaxed, here and below: they guard nothing else.
                self.admitted_levels.swap(admitted_levels, Ordering::Relaxed) > admitted_levels
            }
        };
        let was_switched_off =
            self.was_switched_off.fetch_or(is_switched_off, Ordering::Relaxed) || is_switched_off;
        if self.first_match.get().is_none() {
            RuleVisibility::set_hidden(
                registered,
                was_switched_off
                    || self.admitted_levels.load(Ordering::Relaxed) < probes(registered).len(),
            );
        }
        // The first match may have come before, or in the meantime.
        if self.first_match.get().is_some() {
            RuleVisibility::set_hidden(registered, was_switched_off);
        }
    }

    /// Forgets the levels that a check of only a part of the subscriber admitted. If the whole
    /// admits fewer, nothing has been switched off.
    pub(super) fn forget_partial_check(&self) {
        self.admitted_levels.store(0, Ordering::Relaxed);
    }
}
