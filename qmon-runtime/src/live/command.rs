//! What other threads ask of the monitor thread.

use crossbeam_channel::Sender;
use qmon_core::monitor::in_flight::InFlight;

use super::subscriber::Subscriber;

/// Names a subscriber.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Id(pub(super) u64);

pub enum Action {
    Subscribe(Box<dyn Subscriber>),
    Publish,
    Restart,
    /// So many at most, which go to the sender.
    InFlight(usize, Sender<Vec<InFlight>>),
    Unsubscribe,
    /// For every subscriber, whatever the command names.
    Finish,
}

/// It is carried out after every event that happens before it was sent.
pub(super) struct Command {
    pub(super) id: Id,
    pub(super) action: Action,
    /// Dropped once the command is done, which tells whoever waits.
    pub(super) done: Option<Sender<()>>,
}
