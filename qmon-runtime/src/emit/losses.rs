//! What an emitter records about an event that it cannot send.
//!
//! A call's entry or leaving event gets a loss record, so that monitors know exactly which calls
//! are in flight. If a call leaves while its entry's record is still there, it withdraws that and
//! is only counted. There are therefore only as many records as calls that are in flight at a
//! loss's two ends, however long the loss goes on. Any other lost event is counted at its site, and
//! its key is noted.

use std::sync::atomic::{AtomicU64, Ordering};

use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::key_set::KeySet;
use qmon_core::event::value::Reading;

use super::local;
use super::payload::LabelsRef;
use crate::channel::global::{CHANNEL, GlobalConsumer, MONITOR_THREAD};
use crate::channel::{ChannelMessage, ConsumerControl, LossLog, LossRecordId, clock};
use crate::site::{Interest, Part, Site};

fn increment(counter: &AtomicU64) {
    // Release: whoever reads the count sees that its loss has begun.
    counter.fetch_add(1, Ordering::Release);
}

/// Counts `events` lost events in the channel, having first let `record` say what is known of them.
/// That order is the loss log's protocol.
fn with_loss<R: Default>(site: &Site, events: u64, record: impl FnOnce(&LossLog) -> R) -> R {
    let Some(thread) = MONITOR_THREAD.get() else { return R::default() };
    thread.loss_log.begin(events);
    let result = record(&thread.loss_log);
    CHANNEL.lose(events, &GlobalConsumer);
    // An emitter that waits for room drops events once the monitor thread is gone, and then it need
    // not try again.
    if GlobalConsumer.waits_when_full() && thread.is_gone() {
        site.stop_watching();
    }
    result
}

/// Counts one lost event at its site, and notes its key. `None` is a key that is unknown.
fn count_single(loss_log: &LossLog, site: &Site, key: Option<Key>) {
    loss_log.add_lost_key(key.map(KeySet::bucket));
    increment(&site.lost.events);
    increment(&site.lost.single);
}

/// Records that the site's event may or may not have happened, with this key if that is known.
pub(super) fn record_possible(site: &Site, key: Option<Key>) {
    with_loss(site, 1, |loss_log| count_single(loss_log, site, key));
}

/// Records that the site's event found no room. Returns its loss record, if it got one.
pub(super) fn record_dropped(
    site: &Site,
    interest: Interest,
    key: Key,
    LabelsRef { number, uninterned: labels }: LabelsRef,
) -> Option<LossRecordId> {
    if let (Some(_), Some(thread)) = (labels, MONITOR_THREAD.get()) {
        local::muted(|| thread.loss_log.allocate_label_slots());
    }
    with_loss(site, 1, |loss_log| {
        let is_paired = interest.is_paired() && site.first().interest().is_paired();
        let post = || {
            let time = if interest.is_timed() { clock::stamp() } else { 0 };
            let message = ChannelMessage::event(interest.index(), key, Reading::None, time).lost();
            loss_log.post(
                ChannelMessage { labels: number.into(), ..message },
                labels,
                CHANNEL.losses(),
            )
        };
        let record_id = (site.description().part != Part::Alone && is_paired).then(post).flatten();
        if record_id.is_none() {
            count_single(loss_log, site, Some(key));
        }
        record_id
    })
}

/// Loses a call as a whole: withdraws the record of its `entry`, and counts that with the `leaving`
/// events, which are the outcome and the exit. Returns false if the consumer has collected the
/// record first.
pub(super) fn record_whole_call(
    record_id: LossRecordId,
    entry: &Site,
    leaving: [Option<&Site>; 2],
    key: Key,
) -> bool {
    let ChannelMessage { tag, key: bits, .. } =
        ChannelMessage::event(entry.interest().index(), key, Reading::None, 0).lost();
    let posted = MONITOR_THREAD.get().and_then(|thread| thread.loss_log.find(record_id, tag, bits));
    let Some(posted) = posted else { return false };
    let watched = leaving.map(|site| site.filter(|site| site.interest().is_watched()));
    with_loss(entry, watched.iter().flatten().count().max(1) as u64, |loss_log| {
        // The count and the key come first: from the moment that the record is gone, they must
        // stand for it.
        let [outcome, _] = leaving;
        increment(&outcome.unwrap_or(entry).lost.calls);
        if key.into_parts().0 != KeyKind::Call {
            loss_log.add_lost_key(Some(KeySet::bucket(key)));
        }
        let withdrawn = loss_log.withdraw(posted).is_some();
        if withdrawn {
            for site in watched.into_iter().flatten().chain([entry]) {
                increment(&site.lost.events);
            }
        }
        withdrawn
    })
}
