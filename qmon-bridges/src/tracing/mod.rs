//! Events from the `tracing` crate's spans and events, and alerts as its events.
//!
//! It needs the feature `tracing`.

// A `rule` says which spans and events to take, and the `layer` applies the rules. It reads keys
// and values with `fields` and labels with `labels`, and keeps each span's open `calls` in the
// span. `filters` finds out whether other filters hide anything from a rule.
mod calls;
mod fields;
mod filters;
mod labels;
mod layer;
mod rule;

pub use layer::Layer;
use qmon_core::alert::AlertKind;
use qmon_core::monitor::Monitor;
use qmon_runtime::error::Error;
use qmon_runtime::live::{Watch, await_at_finish};
pub use rule::Rule;
use tracing::{Dispatch, Level, dispatcher, field};

/// The `tracing` target of alerts. The [`Layer`] ignores it, so that an alert cannot become an
/// event.
const ALERT_TARGET: &str = "qmon";

/// Takes a watch's alerts and emits each as a `tracing` event with the target `qmon`: a breach as a
/// warning, and a recovery as information.
///
/// That happens on a thread of its own, with the subscriber that is current now, until the watch is
/// dropped or [`finish`](qmon_runtime::live::finish) is called. So a slow subscriber cannot hold up
/// monitoring, and whatever the subscriber itself emits there does not reach any monitor.
///
/// # Errors
///
/// If the thread cannot be started.
pub fn forward_alerts<M: Monitor>(watch: &Watch<M>) -> Result<(), Error> {
    let alerts = watch.alerts();
    // If there is no subscriber yet, the thread uses the global one whenever that is set.
    let dispatch = dispatcher::get_default(|current| {
        (!current.is::<tracing::subscriber::NoSubscriber>()).then(|| current.clone())
    });
    let (running, done) = crossbeam_channel::bounded(0);
    if watch.ends_at_finish() {
        await_at_finish(done);
    }
    let forward = move || {
        let _running = running;
        qmon_runtime::emit::mute();
        let _default =
            dispatch.as_ref().map(|dispatch: &Dispatch| dispatcher::set_default(dispatch));
        for alert in alerts {
            let monitor = alert.monitor();
            let name = alert.field();
            let key = alert.key().map(field::display);
            let value = alert.value().to_f64();
            match alert.kind() {
                AlertKind::Recovery => {
                    tracing::event!(target: ALERT_TARGET, Level::INFO, monitor, field = name, key, value, "{alert}")
                }
                _ => {
                    tracing::event!(target: ALERT_TARGET, Level::WARN, monitor, field = name, key, value, "{alert}")
                }
            }
        }
    };
    std::thread::Builder::new()
        .name("qmon-alerts".into())
        .spawn(forward)
        .map(drop)
        .map_err(Error::Spawn)
}
