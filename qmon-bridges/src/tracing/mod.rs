//! Events from the `tracing` crate's spans and events, and alerts as its events.
//!
//! It needs the feature `tracing`.

mod calls;
mod fields;
mod filters;
mod labels;
mod layer;
mod rule;

pub use layer::Layer;
use qmon_core::alert::AlertKind;
use qmon_core::monitor::Monitor;
pub use rule::Rule;
use tracing::{Dispatch, Level, dispatcher, field};

use qmon_runtime::error::Error;
use qmon_runtime::live::{Watch, await_at_finish};

/// The target of alerts. The [`Layer`] ignores it.
const TARGET: &str = "qmon";

/// Takes a watch's alerts and emits each as a `tracing` event with the target `qmon`: a breach as
/// a warning, and a recovery as information.
///
/// That happens on a thread of its own, with the subscriber that is current now, until the watch
/// is dropped or [`finish`](qmon_runtime::live::finish) is called. So a slow subscriber cannot hold up monitoring, and whatever the subscriber itself
/// emits there does not reach any monitor.
///
/// # Errors
///
/// If the thread cannot be started.
pub fn forward_alerts<M: Monitor>(watch: &Watch<M>) -> Result<(), Error> {
    let alerts = watch.alerts();
    // With none yet, the thread uses the global one whenever that is set.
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
            let (monitor, name, key) =
                (alert.monitor(), alert.field(), alert.key().map(field::display));
            let value = alert.value().to_f64();
            match alert.kind() {
                AlertKind::Recovery => {
                    tracing::event!(target: TARGET, Level::INFO, monitor, field = name, key, value, "{alert}")
                }
                _ => {
                    tracing::event!(target: TARGET, Level::WARN, monitor, field = name, key, value, "{alert}")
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
