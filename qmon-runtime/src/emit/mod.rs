//! What the code of `#[emit]` and `event!` calls.
//!
//! [`emit`] gives one event to whoever wants it: through the channel to the monitor thread, and
//! directly to the [`observe`] scopes of the calling thread. A [`Call`] does so for the events of
//! one function call.
//!
//! - `payload` holds an event's key, value and labels, and `local` the state of an emitting thread.
//! - `losses` records the events that cannot be sent.
//! - `future` and `return_type` serve the generated code of particular kinds of function.

mod call;
mod future;
mod local;
mod losses;
pub mod observe;
mod payload;
mod return_type;
mod stopwatch;

pub use call::{BorrowedCall, Call, after_try, before_try};
pub use future::{EscapeGuard, InstrumentedFuture};
pub use local::{is_muted, mute};
pub use payload::Payload;
use payload::{Emission, KnownParts, LabelsRef};
use qmon_core::event::key::Key;
use qmon_core::event::value::Reading;
pub use return_type::{DetectResult, ReturnTypeMarker};

use crate::channel::global::GlobalConsumer;
use crate::channel::{ChannelMessage, OrderConstraint, Producer, clock};
pub use crate::channel::{LossRecordId, SendPosition};
use crate::site::{Interest, Site};

/// What has become of an emitted event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SendOutcome {
    /// The event is in the channel, at this position.
    Sent(SendPosition),
    /// The event found no room, and has this record in the loss log.
    Recorded(LossRecordId),
    /// No watch wants the event, or it was lost and only counted.
    NotSent,
}

impl SendOutcome {
    #[inline]
    fn position(self) -> Option<SendPosition> {
        if let SendOutcome::Sent(position) = self { Some(position) } else { None }
    }
}

/// Emits the site's event, if anybody wants it.
#[inline(always)]
pub fn emit(site: &'static Site, payload: &Payload) -> SendOutcome {
    emit_after(None, site, payload)
}

/// Emits the site's event, if anybody wants it. The event is delivered after the `entry` of its
/// call, even if that was sent by another thread.
#[inline(always)]
fn emit_after(entry: Option<SendPosition>, site: &'static Site, payload: &Payload) -> SendOutcome {
    let interest = site.interest();
    if interest.is_wanted() {
        send::<()>(site, interest, payload, entry)
    } else {
        SendOutcome::NotSent
    }
}

/// What an event must be delivered after.
#[inline(always)]
fn order_constraint(interest: Interest, entry: Option<SendPosition>) -> OrderConstraint {
    OrderConstraint { is_total: interest.is_ordered(), after: entry }
}

/// The fast path, for an event that only goes to the channel and fits into a message, when the
/// cycle counter is in use and the ring has room.
///
/// It is not inlined, so that a site adds little code to its function. Being generic, it is
/// compiled in that function's crate, where reading a thread-local is one load.
#[inline(never)]
#[expect(clippy::extra_unused_type_parameters)]
fn send<T>(
    site: &'static Site,
    interest: Interest,
    payload: &Payload,
    entry: Option<SendPosition>,
) -> SendOutcome {
    if !interest.is_observed()
        && payload.is_plain()
        && let Some(time) = if interest.is_timed() { clock::cycle_stamp() } else { Some(0) }
        && let Some(producer) = local::producer()
    {
        let message = || {
            let Payload { tag, label_number, key, value, .. } = *payload;
            ChannelMessage {
                tag: tag | interest.index(),
                labels: label_number.into(),
                key,
                value,
                time,
            }
        };
        if let Some(position) =
            producer.try_send(message, order_constraint(interest, entry), None, &GlobalConsumer)
        {
            return SendOutcome::Sent(position);
        }
    }
    send_payload(site, interest, payload, entry)
}

/// Unpacks the payload for [`send_general`], out of line so that the fast path stays small.
#[cold]
#[inline(never)]
fn send_payload(
    site: &'static Site,
    interest: Interest,
    payload: &Payload,
    entry: Option<SendPosition>,
) -> SendOutcome {
    send_general(site, interest, payload.emission(site.description().part), payload.labels(), entry)
}

/// Emits any event: delivers it to observations, and then sends it or records its loss.
#[inline(never)]
fn send_general(
    site: &'static Site,
    interest: Interest,
    emission: Emission,
    labels: LabelsRef,
    entry: Option<SendPosition>,
) -> SendOutcome {
    observe::deliver(interest, emission, labels);
    if !interest.is_watched() || is_muted() {
        return SendOutcome::NotSent;
    }
    let (key, value) = match emission {
        Emission::Complete(key, value) => (key, Some(value)),
        Emission::Lost(key) => (key, None),
        Emission::Possible(key) => {
            losses::record_possible(site, key);
            return SendOutcome::NotSent;
        }
    };
    let message = || {
        let time = if interest.is_timed() { clock::stamp() } else { 0 };
        let message =
            ChannelMessage::event(interest.index(), key, value.unwrap_or(Reading::None), time);
        ChannelMessage { labels: labels.number.into(), ..value.map_or(message.lost(), |_| message) }
    };
    let ends_wait = interest.is_answer();
    let order = order_constraint(interest, entry);
    let send = |producer: Producer| {
        if labels.uninterned.is_some() {
            local::muted(|| producer.allocate_label_slots());
        }
        let stamped = message();
        producer.try_send(|| stamped, order, labels.uninterned, &GlobalConsumer).or_else(|| {
            producer.send(ends_wait, message, order, labels.uninterned, &GlobalConsumer)
        })
    };
    match local::with_producer(send).flatten() {
        Some(position) => SendOutcome::Sent(position),
        None => losses::record_dropped(site, interest, key, labels)
            .map_or(SendOutcome::NotSent, SendOutcome::Recorded),
    }
}

/// Tells every monitor of the site that its event may have happened unseen.
fn emit_possible(site: &'static Site, payload: &Payload) {
    let key = (payload.known != KnownParts::Nothing).then(|| payload.key());
    send_general(site, site.interest(), Emission::Possible(key), LabelsRef::default(), None);
}

/// Ends a call whose entry was lost and has this `record`. If there is still no room, it loses the
/// call as a whole and returns true. Otherwise the caller must emit the `leaving` events, which are
/// the outcome and the exit.
#[cold]
fn lose_call(
    record: LossRecordId,
    entry: &Site,
    leaving: [Option<(&Site, &Payload)>; 2],
    key: Key,
) -> bool {
    let has_room = local::producer().is_none_or(|producer| producer.has_room());
    let leaving_sites = leaving.map(|event| event.map(|(site, _)| site));
    if has_room || !losses::record_whole_call(record, entry, leaving_sites, key) {
        return false;
    }
    // Observations lose nothing, so they still get the events.
    for (site, payload) in leaving.into_iter().flatten() {
        observe::deliver(
            site.interest(),
            payload.emission(site.description().part),
            payload.labels(),
        );
    }
    true
}
