//! What other threads ask of the monitor thread.

use crossbeam_channel::Sender;
use qmon_core::monitor::in_flight::InFlight;

use super::subscriber::Subscriber;

/// Identifies a subscriber of the monitor thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SubscriberId(pub(super) u64);

/// What a handle asks of whatever runs its monitor.
pub enum Action {
    /// Add this subscriber, and start it.
    Subscribe(Box<dyn Subscriber>),
    /// Publish the subscriber's present state.
    Publish,
    /// Make the subscriber forget everything and start again.
    Restart,
    /// Send at most this many of the requests that have waited longest.
    InFlight(usize, Sender<Vec<InFlight>>),
    /// Remove the subscriber.
    Unsubscribe,
    /// Publish and remove every subscriber, whichever one the command names.
    Finish,
}

/// An action for one subscriber. It is carried out after every event that happens before it was
/// sent.
pub(super) struct Command {
    pub(super) id: SubscriberId,
    pub(super) action: Action,
    /// A sender that is dropped once the command is done, which wakes whoever waits on its
    /// receiver.
    pub(super) done: Option<Sender<()>>,
}
