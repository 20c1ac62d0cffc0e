//! The rare inputs of a monitor, as one type.

use super::gap::Resolution;
use super::skew::{Clocks, Concurrency};
use super::spec::Pair;

/// Anything that a monitor can be told, other than a plain event, a gap or the time.
///
/// A message travels unchanged from `Run::handle`, through the engine, to `Evaluator::handle` of
/// every property. Only the type `E` of its event changes on the way. So a new kind of input is a
/// new variant here, and an arm in each property that can make use of it.
#[derive(Clone, Copy, Debug)]
pub enum Message<'a, E> {
    /// An event was lost, but its name, key and time are known. It is not counted as a step.
    Lost(E),
    /// Any event of a trace that several clocks have stamped, with the events that are stamped near
    /// it, if any. In such a trace, this takes the place of plain events and of [`Lost`](Self::Lost).
    UnderSkew(E, &'a Concurrency<'a>),
    /// Someone who knows more than the gaps have said ends the doubt about a request.
    Resolved {
        /// The request, with the time of the resolution.
        request: E,
        /// The pair that it is a request of. With `None`, the message only creates its group.
        pair: Option<&'a Pair>,
        /// What has become of the request.
        resolution: Resolution,
    },
    /// Every lost call that a gap has listed has ended.
    Settled {
        /// The time by which they had ended, in nanoseconds.
        until: u64,
    },
    /// What is known of the clocks that stamp the trace.
    Clocks(Clocks<'a>),
    /// Whether requests can have keys, lost ones included. It comes before any event.
    ExpectKeys(bool),
    /// The shards of a trace together have as many groups as are kept. No property is told of this.
    GroupsFull {
        /// Whether this shard is the one that monitors the rest.
        keeps_rest: bool,
    },
}

impl<'a, E> Message<'a, E> {
    /// Applies `convert` to the message's event, if it has one, and leaves the rest as it is.
    #[inline(always)]
    pub fn map<T>(self, convert: impl FnOnce(E) -> T) -> Message<'a, T> {
        match self {
            Message::Lost(event) => Message::Lost(convert(event)),
            Message::UnderSkew(event, concurrency) => {
                Message::UnderSkew(convert(event), concurrency)
            }
            Message::Resolved { request, pair, resolution } => {
                Message::Resolved { request: convert(request), pair, resolution }
            }
            Message::Settled { until } => Message::Settled { until },
            Message::Clocks(clocks) => Message::Clocks(clocks),
            Message::ExpectKeys(has_keys) => Message::ExpectKeys(has_keys),
            Message::GroupsFull { keeps_rest } => Message::GroupsFull { keeps_rest },
        }
    }

    /// The message's event, if it has one.
    #[inline(always)]
    pub fn event_mut(&mut self) -> Option<&mut E> {
        match self {
            Message::Lost(event)
            | Message::UnderSkew(event, _)
            | Message::Resolved { request: event, .. } => Some(event),
            _ => None,
        }
    }
}
