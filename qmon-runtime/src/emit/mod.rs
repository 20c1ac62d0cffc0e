//! What the code of `#[emit]` and `event!` calls.

mod call;
mod local;
pub mod observe;
mod payload;

use std::sync::atomic::Ordering;

pub use call::{Call, CallSites, Fallible, Flow, Prepared, once, passed, trying};
pub(crate) use local::{is_muted, mute};
pub use payload::{AsValue, Payload};
use qmon_core::event::key::Key;

use crate::channel::clock;
use crate::channel::process::{CHANNEL, MONITOR_THREAD, Process};
use crate::channel::{Host, Message};
use crate::site::{Interest, Site};

/// Emits the site's event, if anybody wants it.
#[inline]
pub fn emit(site: &'static Site, payload: Payload) {
    let interest = site.interest();
    if interest.has(Interest::WATCHED | Interest::OBSERVED) {
        if payload.fits {
            let send = if interest.has(Interest::TIMED) { send::<true> } else { send::<false> };
            send(site, interest, payload.key(), payload.value);
        } else {
            lose(site);
        }
    }
}

#[inline(always)]
fn message(timed: bool, interest: Interest, key: Key, value: i64) -> Message {
    let time = if timed { clock::stamp() } else { 0 };
    Message::event(interest.index(), key, value, time)
}

/// Not inlined, so that a site adds little code to its function. Being generic, it is compiled
/// with that function, where a thread-local is one load and no registers need saving.
#[inline(never)]
fn send<const TIMED: bool>(site: &'static Site, interest: Interest, key: Key, value: i64) {
    match local::producer() {
        Some(producer) if !interest.has(Interest::OBSERVED) && producer.is_clear() => {
            producer.push(message(TIMED, interest, key, value), &Process);
        }
        _ => send_slowly(site, interest, key, value),
    }
}

#[cold]
#[inline(never)]
fn send_slowly(site: &'static Site, interest: Interest, key: Key, value: i64) {
    if interest.has(Interest::OBSERVED) {
        observe::deliver(interest.index(), Some((key, value)));
    }
    if interest.has(Interest::WATCHED) && !is_muted() {
        let ends_wait = interest.has(Interest::ANSWER);
        let message = || message(interest.has(Interest::TIMED), interest, key, value);
        let sent = local::with_producer(|producer| producer.send(ends_wait, message, &Process));
        if sent != Some(true) {
            lose_in_channel(site);
        }
    }
}

/// Tells every monitor of the site that it may have missed one event.
#[cold]
fn lose(site: &'static Site) {
    let interest = site.interest();
    if interest.has(Interest::OBSERVED) {
        observe::deliver(interest.index(), None);
    }
    if interest.has(Interest::WATCHED) && !is_muted() {
        lose_in_channel(site);
    }
}

fn lose_in_channel(site: &'static Site) {
    // Relaxed: the channel's own count, which comes next, publishes this.
    site.lost.fetch_add(1, Ordering::Relaxed);
    CHANNEL.lose(&Process);
    if Process.waits() && MONITOR_THREAD.get().is_some_and(|reader| reader.is_gone()) {
        site.abandon();
    }
}
