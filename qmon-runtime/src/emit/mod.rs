//! What the code of `#[emit]` and `event!` calls.

mod call;
mod followed;
mod local;
mod lose;
pub mod observe;
mod payload;
mod returns;

pub use call::{Call, Fallible, Lent, passed, trying};
pub use followed::{Followed, Leak};
pub(crate) use local::{is_muted, mute};
pub use payload::Payload;
use payload::{Emitted, Known};
use qmon_core::event::key::Key;
pub use returns::Returns;

pub use crate::channel::Notice;
use crate::channel::process::Process;
use crate::channel::{Message, clock};
use crate::site::{Interest, Site};

/// Emits the site's event, if anybody wants it. If it finds no room, it may leave a notice.
#[inline]
pub fn emit(site: &'static Site, payload: Payload) -> Option<Notice> {
    let interest = site.interest();
    if !interest.has(Interest::WATCHED | Interest::OBSERVED) {
        None
    } else if payload.known == Known::All {
        let send = if interest.has(Interest::TIMED) { send::<true> } else { send::<false> };
        send(site, interest, payload.key(), payload.value)
    } else {
        send_slowly(site, interest, payload.emitted(site.part))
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
fn send<const TIMED: bool>(
    site: &'static Site,
    interest: Interest,
    key: Key,
    value: i64,
) -> Option<Notice> {
    match local::producer() {
        Some(producer)
            if !interest.has(Interest::OBSERVED)
                && producer.try_send(message(TIMED, interest, key, value), &Process) =>
        {
            None
        }
        _ => send_whole(site, interest, key, value),
    }
}

/// Takes its arguments in registers, so that `send` needs no stack.
#[cold]
#[inline(never)]
fn send_whole(site: &'static Site, interest: Interest, key: Key, value: i64) -> Option<Notice> {
    send_slowly(site, interest, Emitted::Whole(key, value))
}

#[cold]
#[inline(never)]
fn send_slowly(site: &'static Site, interest: Interest, emitted: Emitted) -> Option<Notice> {
    observe::deliver(interest, emitted);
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
        let message = message(interest.has(Interest::TIMED), interest, key, value.unwrap_or(0));
        value.map_or(message.lost(), |_| message)
    };
    let ends_wait = interest.has(Interest::ANSWER);
    match local::with_producer(|producer| producer.send(ends_wait, message, &Process)) {
        Some(true) => None,
        _ => lose::dropped(site, interest, key),
    }
}

/// Tells every monitor of the site that it may have missed its event.
fn emit_perhaps(site: &'static Site, payload: Payload) {
    let key = (payload.known != Known::Nothing).then(|| payload.key());
    send_slowly(site, site.interest(), Emitted::Perhaps(key));
}

/// For a call whose entry left a `notice`: loses it whole if there is still no room, or else returns
/// false.
#[cold]
fn lose_call(notice: Notice, entry: &Site, leaving: [Option<&Site>; 2], payload: Payload) -> bool {
    let has_room = local::producer().is_none_or(|producer| producer.has_room());
    let is_lost = !has_room && lose::call(notice, entry, leaving, payload.key());
    for site in leaving.into_iter().flatten().filter(|_| is_lost) {
        observe::deliver(site.interest(), payload.emitted(site.part));
    }
    is_lost
}
