//! Alerts as lines of text.

use qmon_core::alert::{Alert, AlertKind};
use qmon_core::monitor::run::Stats;

use crate::console::{Console, Stream, Tag};
use crate::wording::counted;

/// Formats `alert` as one line, with `time` in place of the time on the run's clock.
pub fn text(alert: &Alert, time: Option<&str>) -> String {
    let mut text = time.map_or(String::new(), |time| format!("at {time}, "));
    text += alert.field();
    if let Some(index) = alert.index() {
        text += &format!("[{index}]");
    }
    let value = alert.value();
    text += &match (alert.kind(), alert.threshold()) {
        (AlertKind::Recovery, _) => format!(" has recovered to {value}"),
        (_, Some(limit)) if value > limit => format!(" is {value}, above its limit of {limit}"),
        (_, Some(limit)) => format!(" is {value}, below its limit of {limit}"),
        (_, None) => " is violated".into(),
    };
    if let Some(key) = alert.key() {
        text += &format!(", key {key}");
    }
    for (name, value) in alert.labels() {
        text += &format!(", {name}={value:?}");
    }
    for (index, event) in alert.witness().iter().enumerate() {
        text += &format!("{}{event}", if index == 0 { ", after " } else { " " });
    }
    text
}

pub fn print(alert: &Alert, time: Option<&str>, console: &mut Console, stream: Stream) {
    let tag = if alert.kind() == AlertKind::Recovery { Tag::Recovery } else { Tag::Alert };
    console.tagged(stream, tag, &text(alert, time));
}

/// The line of counts under the verdicts. `alerts` includes those that were shed.
pub fn totals(stats: &Stats, alerts: u64) -> String {
    let [events, unmatched, alerts] = [
        counted(stats.events, "event"),
        counted(stats.unmatched, "unmatched answer"),
        counted(alerts, "alert"),
    ];
    format!("{events}, {} lost, {unmatched}, {alerts}.", stats.lost)
}

/// The warning about alerts that the monitor's queue had no room for, if there were any.
pub fn shed_warning(stats: &Stats) -> Option<String> {
    let shed = counted(stats.alerts_shed, "further alert");
    (stats.alerts_shed > 0)
        .then(|| format!("{shed} cannot be shown, since the queue of alerts was full"))
}
