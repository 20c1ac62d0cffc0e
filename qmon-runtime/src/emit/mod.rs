//! What the code of `#[emit]` and `event!` calls.

mod call;
mod followed;
mod local;
mod lose;
pub mod observe;
mod payload;
mod returns;
mod stopwatch;

pub use call::{Call, Lent, passed, trying};
pub use followed::{Followed, Leak};
pub use local::{is_muted, mute};
pub use payload::Payload;
use payload::{Carried, Emitted, Known};
use qmon_core::event::key::Key;
use qmon_core::event::value::Reading;
pub use returns::{Judged, Returns};

use crate::channel::process::Process;
use crate::channel::{Message, Order, Producer, clock};
pub use crate::channel::{Notice, Trail};
use crate::site::{Interest, Site};

/// What has become of an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It is in the channel.
    Sent(Trail),
    /// It found no room, and has left a notice.
    Noted(Notice),
    /// Nobody watches it, or it is lost.
    Gone,
}

impl Fate {
    #[inline]
    fn trail(self) -> Option<Trail> {
        if let Fate::Sent(trail) = self { Some(trail) } else { None }
    }
}

/// Emits the site's event, if anybody wants it.
#[inline(always)]
pub fn emit(site: &'static Site, payload: &Payload) -> Fate {
    emit_after(None, site, payload)
}

/// The same for the way out of a call, whose `entry` it must follow on any thread.
#[inline(always)]
fn emit_after(entry: Option<Trail>, site: &'static Site, payload: &Payload) -> Fate {
    let interest = site.interest();
    match interest.has(Interest::WATCHED | Interest::OBSERVED) {
        true => send::<()>(site, interest, payload, entry),
        false => Fate::Gone,
    }
}

#[inline(always)]
fn order(interest: Interest, entry: Option<Trail>) -> Order {
    Order { is_total: interest.has(Interest::ORDERED), after: entry }
}

/// Not inlined, so that a site adds little code to its function. Being generic, it is compiled
/// with that function, where a thread-local is one load.
#[inline(never)]
#[expect(clippy::extra_unused_type_parameters)]
fn send<T>(
    site: &'static Site,
    interest: Interest,
    payload: &Payload,
    entry: Option<Trail>,
) -> Fate {
    if !interest.has(Interest::OBSERVED)
        && payload.is_plain()
        && let Some(time) =
            if interest.has(Interest::TIMED) { clock::quick_stamp() } else { Some(0) }
        && let Some(producer) = local::producer()
    {
        let message = || {
            let Payload { tag, number, key, value, .. } = *payload;
            Message { tag: tag | interest.index(), labels: number.into(), key, value, time }
        };
        if let Some(trail) = producer.try_send((message, order(interest, entry)), None, &Process) {
            return Fate::Sent(trail);
        }
    }
    send_payload(site, interest, payload, entry)
}

#[cold]
#[inline(never)]
fn send_payload(
    site: &'static Site,
    interest: Interest,
    payload: &Payload,
    entry: Option<Trail>,
) -> Fate {
    send_slowly(site, interest, payload.emitted(site.is.part), payload.labels(), entry)
}

#[inline(never)]
fn send_slowly(
    site: &'static Site,
    interest: Interest,
    emitted: Emitted,
    labels: Carried,
    entry: Option<Trail>,
) -> Fate {
    observe::deliver(interest, emitted, labels);
    if !interest.has(Interest::WATCHED) || is_muted() {
        return Fate::Gone;
    }
    let (key, value) = match emitted {
        Emitted::Whole(key, value) => (key, Some(value)),
        Emitted::Lost(key) => (key, None),
        Emitted::Perhaps(key) => {
            lose::unknown(site, key);
            return Fate::Gone;
        }
    };
    let message = || {
        let time = if interest.has(Interest::TIMED) { clock::stamp() } else { 0 };
        let message = Message::event(interest.index(), key, value.unwrap_or(Reading::None), time);
        Message { labels: labels.number.into(), ..value.map_or(message.lost(), |_| message) }
    };
    let (ends_wait, order) = (interest.has(Interest::ANSWER), order(interest, entry));
    let send = |producer: Producer| {
        if labels.own.is_some() {
            local::muted(|| producer.open_pockets());
        }
        let stamped = message();
        let quick = producer.try_send((|| stamped, order), labels.own, &Process);
        quick.or_else(|| producer.send(ends_wait, (message, order), labels.own, &Process))
    };
    match local::with_producer(send).flatten() {
        Some(trail) => Fate::Sent(trail),
        None => lose::dropped(site, interest, key, labels).map_or(Fate::Gone, Fate::Noted),
    }
}

/// Tells every monitor of the site that it may have missed its event.
fn emit_perhaps(site: &'static Site, payload: &Payload) {
    let key = (payload.known != Known::Nothing).then(|| payload.key());
    send_slowly(site, site.interest(), Emitted::Perhaps(key), Carried::default(), None);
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
        observe::deliver(site.interest(), payload.emitted(site.is.part), payload.labels());
    }
    is_lost
}
