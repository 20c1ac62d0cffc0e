//! What an emitter does with an event that it cannot send.
//!
//! A call's entry or leaving event becomes a notice, so that monitors know exactly which calls are
//! in flight. If a call leaves while its entry's notice is still there, it takes that back and is
//! only counted. Notices are therefore as many as the calls that are in flight at a loss's two ends,
//! however long the loss goes on.

use std::sync::atomic::{AtomicU64, Ordering};

use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::key_set::KeySet;
use qmon_core::event::value::Reading;

use super::local;
use super::payload::Carried;
use crate::channel::process::{CHANNEL, MONITOR_THREAD, Process};
use crate::channel::{Host, Ledger, Message, Notice, clock};
use crate::site::{Interest, Part, Site};

fn count(counter: &AtomicU64) {
    // Release: whoever reads the count sees that its loss has begun.
    counter.fetch_add(1, Ordering::Release);
}

/// Counts `events` losses, of which `tell` says what it can.
fn lose<R: Default>(site: &Site, events: u64, tell: impl FnOnce(&Ledger) -> R) -> R {
    let Some(thread) = MONITOR_THREAD.get() else { return R::default() };
    thread.ledger.begin(events);
    let told = tell(&thread.ledger);
    CHANNEL.lose(events, &Process);
    if Process.waits() && thread.is_gone() {
        site.abandon();
    }
    told
}

fn tell_single(ledger: &Ledger, site: &Site, key: Option<Key>) {
    ledger.mark(key.map(KeySet::bucket));
    count(&site.lost.events);
    count(&site.lost.single);
}

/// The event may or may not have happened, with this key if that is known.
pub(super) fn unknown(site: &Site, key: Option<Key>) {
    lose(site, 1, |ledger| tell_single(ledger, site, key));
}

/// The event found no room.
pub(super) fn dropped(
    site: &Site,
    interest: Interest,
    key: Key,
    Carried { number, own: labels }: Carried,
) -> Option<Notice> {
    if let (Some(_), Some(thread)) = (labels, MONITOR_THREAD.get()) {
        local::muted(|| thread.ledger.open_pockets());
    }
    lose(site, 1, |ledger| {
        let is_paired =
            interest.has(Interest::PAIRED) && site.first().interest().has(Interest::PAIRED);
        let post = || {
            let time = if interest.has(Interest::TIMED) { clock::stamp() } else { 0 };
            let message = Message::event(interest.index(), key, Reading::None, time).lost();
            ledger.post(Message { labels: number.into(), ..message }, labels, CHANNEL.losses())
        };
        let notice = (site.is.part != Part::Alone && is_paired).then(post).flatten();
        if notice.is_none() {
            tell_single(ledger, site, Some(key));
        }
        notice
    })
}

/// Loses a call whole, and returns false if its entry's notice has been collected.
pub(super) fn call(notice: Notice, entry: &Site, leaving: [Option<&Site>; 2], key: Key) -> bool {
    let Message { tag, key: bits, .. } =
        Message::event(entry.interest().index(), key, Reading::None, 0).lost();
    let posted = MONITOR_THREAD.get().and_then(|thread| thread.ledger.find(notice, tag, bits));
    let Some(posted) = posted else { return false };
    let watched = leaving.map(|site| site.filter(|site| site.interest().has(Interest::WATCHED)));
    lose(entry, watched.iter().flatten().count().max(1) as u64, |ledger| {
        // These come first: from the moment that the notice is gone, they must stand for it.
        let [outcome, _] = leaving;
        count(&outcome.unwrap_or(entry).lost.calls);
        if key.into_parts().0 != KeyKind::Call {
            ledger.mark(Some(KeySet::bucket(key)));
        }
        let withdrawn = ledger.withdraw(posted).is_some();
        if withdrawn {
            watched.into_iter().flatten().chain([entry]).for_each(|site| count(&site.lost.events));
        }
        withdrawn
    })
}
