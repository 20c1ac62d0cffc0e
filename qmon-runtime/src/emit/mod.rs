//! What the code of `#[emit]` and `event!` calls.

mod call;
mod followed;
mod local;
mod lose;
pub mod observe;
mod payload;
mod returns;
mod stopwatch;

use std::sync::Arc;

pub use call::{Call, Fallible, Lent, passed, trying};
pub use followed::{Followed, Leak};
pub(crate) use local::{is_muted, mute};
pub use payload::Payload;
use payload::{Emitted, Known};
use qmon_core::event::key::Key;
use qmon_core::event::labels::Labels;
use qmon_core::event::value::Reading;
pub use returns::{Judged, Returns};

pub use crate::channel::Notice;
use crate::channel::process::Process;
use crate::channel::{Message, Producer, clock};
use crate::site::{Interest, Site};

/// Emits the site's event, if anybody wants it. If it finds no room, it may leave a notice.
#[inline(always)]
pub fn emit(site: &'static Site, payload: &Payload) -> Option<Notice> {
    let interest = site.interest();
    if !interest.has(Interest::WATCHED | Interest::OBSERVED) {
        None
    } else if payload.known == Known::All && payload.labels.is_none() {
        let send = if interest.has(Interest::TIMED) { send::<true> } else { send::<false> };
        send(site, interest, payload.tag | interest.index(), payload.key, payload.value)
    } else {
        send_payload(site, interest, payload)
    }
}

#[inline(never)]
fn send_payload(site: &'static Site, interest: Interest, payload: &Payload) -> Option<Notice> {
    send_slowly(site, interest, payload.emitted(site.is.part), payload.labels.as_ref())
}

#[inline(always)]
fn stamp(timed: bool) -> u64 {
    if timed { clock::stamp() } else { 0 }
}

/// Not inlined, so that a site adds little code to its function. Being generic, it is compiled
/// with that function, where a thread-local is one load and no registers need saving.
#[inline(never)]
fn send<const TIMED: bool>(
    site: &'static Site,
    interest: Interest,
    tag: u32,
    key: u64,
    value: i64,
) -> Option<Notice> {
    let message = || Message { tag, labels: 0, key, value, time: stamp(TIMED) };
    match local::producer() {
        Some(producer)
            if !interest.has(Interest::OBSERVED)
                && producer.try_send(message(), None, &Process) =>
        {
            None
        }
        _ => send_whole(site, interest, tag, key, value),
    }
}

/// Takes its arguments in registers, so that `send` needs no stack.
#[cold]
#[inline(never)]
fn send_whole(
    site: &'static Site,
    interest: Interest,
    tag: u32,
    key: u64,
    value: i64,
) -> Option<Notice> {
    let message = Message { tag, key, value, ..Message::default() };
    send_slowly(site, interest, Emitted::Whole(message.key(), message.value()), None)
}

#[inline(never)]
fn send_slowly(
    site: &'static Site,
    interest: Interest,
    emitted: Emitted,
    labels: Option<&Arc<Labels>>,
) -> Option<Notice> {
    observe::deliver(interest, emitted, labels);
    if !interest.has(Interest::WATCHED) || is_muted() {
        return None;
    }
    let (key, value) = match emitted {
        Emitted::Whole(key, value) => (key, Some(value)),
        Emitted::Lost(key) => (key, None),
        Emitted::Perhaps(key) => {
            lose::unknown(site, key);
            return None;
        }
    };
    let message = || {
        let time = stamp(interest.has(Interest::TIMED));
        let message = Message::event(interest.index(), key, value.unwrap_or(Reading::None), time);
        value.map_or(message.lost(), |_| message)
    };
    let ends_wait = interest.has(Interest::ANSWER);
    let send = |producer: Producer| {
        if labels.is_some() {
            local::muted(|| producer.open_pockets());
            if producer.try_send(message(), labels, &Process) {
                return true;
            }
        }
        producer.send(ends_wait, message, labels, &Process)
    };
    match local::with_producer(send) {
        Some(true) => None,
        _ => lose::dropped(site, interest, key, labels),
    }
}

/// Tells every monitor of the site that it may have missed its event.
fn emit_perhaps(site: &'static Site, payload: &Payload) {
    let key = (payload.known != Known::Nothing).then(|| payload.key());
    send_slowly(site, site.interest(), Emitted::Perhaps(key), None);
}

/// For a call whose entry left a `notice`: loses it whole if there is still no room, or else returns
/// false.
#[cold]
fn lose_call(
    notice: Notice,
    entry: &Site,
    leaving: [Option<(&Site, &Payload)>; 2],
    key: Key,
) -> bool {
    let has_room = local::producer().is_none_or(|producer| producer.has_room());
    let is_lost = !has_room && lose::call(notice, entry, leaving.map(|it| Some(it?.0)), key);
    for (site, payload) in leaving.into_iter().flatten().filter(|_| is_lost) {
        observe::deliver(site.interest(), payload.emitted(site.is.part), payload.labels.as_ref());
    }
    is_lost
}
