//! What the subscriber's other filters do to our rules, and what our rules do to its other layers.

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

use super::rule::Sited;

/// The layers that the layer `L` lies on, if it lies directly on some.
///
/// A layer without a filter of its own can only want a callsite, which switches it on, or refuse it
/// for all layers. So it refuses only what these do. Filters further out leave their wishes with the
/// registry before it is asked, and so count among them.
pub(super) fn layers_under<L: 'static, S: Subscriber>(dispatch: &Dispatch) -> Option<&S> {
    let is_direct = TypeId::of::<S>() != TypeId::of::<Registry>() && dispatch.is::<Layered<L, S>>();
    dispatch.downcast_ref().filter(|_| is_direct)
}

/// Whether a global filter refuses a callsite.
pub(super) fn is_refused(dispatch: &Dispatch, metadata: &'static Metadata<'static>) -> bool {
    // Asking leaves layers' filters with a decision that the thread's next event would get.
    let is_enabled = || {
        thread::scope(|scope| {
            let asking = thread::Builder::new().spawn_scoped(scope, || dispatch.enabled(metadata));
            asking.is_ok_and(|asking| asking.join().unwrap_or(false))
        })
    };
    *metadata.level() > STATIC_MAX_LEVEL
        || dispatch.register_callsite(metadata).is_never()
        || !is_enabled()
}

/// Stands for the callsites that a rule could match. It is never registered with `tracing` itself.
struct Probe(OnceLock<Metadata<'static>>);

impl Callsite for Probe {
    fn set_interest(&self, _: Interest) {}

    fn metadata(&self) -> &Metadata<'_> {
        self.0.wait()
    }
}

/// One for each level that the rule takes. Like its sites, they live for good.
fn probes(Sited { rule, probes, .. }: &'static Sited) -> &'static [&'static Metadata<'static>] {
    let kind = || if rule.is_span() { Kind::SPAN } else { Kind::EVENT };
    let probe = |level| {
        let probe = &*Box::leak(Box::new(Probe(OnceLock::new())));
        let (target, fields) =
            (rule.target.unwrap_or(""), FieldSet::new(&["message"], Identifier(probe)));
        probe.0.get_or_init(|| {
            Metadata::new(rule.name, target, level, None, None, None, fields, kind())
        })
    };
    let levels = [Level::ERROR, Level::WARN, Level::INFO, Level::DEBUG, Level::TRACE];
    probes
        .get_or_init(|| {
            AssertUnwindSafe(levels.into_iter().filter(|&it| it <= rule.level).map(probe).collect())
        })
        .as_slice()
}

/// Whether one rule of one layer gets to see what it chooses.
///
/// A callsite that a filter refuses is never shown to a layer. So while a filter would refuse any that
/// the rule could match, and none has come through, the rule's silence proves nothing.
#[derive(Debug, Default)]
pub(super) struct Sight {
    /// Set once something has matched: to its callsite, unless it came from the `log` crate.
    first: OnceLock<Option<&'static Metadata<'static>>>,
    /// How many levels came through at the last check.
    admitted: AtomicUsize,
    /// Whether that callsite, or else a level, has been switched off while the program ran.
    was_cut: AtomicBool,
}

impl Sight {
    fn tell(sited: &Sited, is_hidden: bool) {
        [Some(sited.sites.first), sited.sites.exit]
            .into_iter()
            .flatten()
            .for_each(|it| hidden::set(it, is_hidden));
    }

    /// Takes in that something has matched.
    #[inline]
    pub(super) fn see(&self, sited: &Sited, callsite: Option<&'static Metadata<'static>>) {
        if self.first.get().is_none() && self.first.set(callsite).is_ok() {
            Sight::tell(sited, self.was_cut.load(Ordering::Relaxed));
        }
    }

    /// Takes in which callsites the subscriber refuses, whose filters are new or may have changed.
    pub(super) fn check(
        &self,
        sited: &'static Sited,
        is_refused: impl Fn(&'static Metadata<'static>) -> bool,
    ) {
        let is_cut = match self.first.get() {
            Some(Some(first)) => is_refused(first),
            _ => {
                let admitted = probes(sited).iter().take_while(|probe| !is_refused(probe)).count();
                // Relaxed, here and below: they guard nothing else.
                self.admitted.swap(admitted, Ordering::Relaxed) > admitted
            }
        };
        let was_cut = self.was_cut.fetch_or(is_cut, Ordering::Relaxed) || is_cut;
        if self.first.get().is_none() {
            Sight::tell(
                sited,
                was_cut || self.admitted.load(Ordering::Relaxed) < probes(sited).len(),
            );
        }
        // The first match may have come before, or in the meantime.
        if self.first.get().is_some() {
            Sight::tell(sited, was_cut);
        }
    }

    /// Forgets a check of only a part of the subscriber.
    pub(super) fn start_over(&self) {
        self.admitted.store(0, Ordering::Relaxed);
    }
}
