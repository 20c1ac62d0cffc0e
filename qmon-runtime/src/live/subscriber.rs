//! What the monitor thread delivers to.

use std::sync::Arc;

use qmon_core::event::labels::Labels;
use qmon_core::monitor::in_flight::InFlight;

use super::accounts::Accounts;
use crate::channel::Message;

/// One consumer of the merged events. Times are nanoseconds on the runtime's clock.
pub trait Subscriber: Send {
    /// Forgets everything, and starts at `now`. This is the first call.
    fn restart(&mut self, now: u64, accounts: &Accounts);

    /// Takes events of any site, with their times; one that was not stamped has the last one's. It
    /// is `now` by now.
    fn events(&mut self, messages: &[Message], labels: &[Arc<Labels>], now: u64);

    /// Learns what the coming gaps can hold.
    fn losses(&mut self, accounts: &Accounts);

    /// Up to `lost` events, of any site, are missing here.
    fn gap(&mut self, lost: u64);

    /// Every call that the gaps so far hold has ended.
    fn settle(&mut self);

    /// Everything up to `now` has been delivered.
    fn advance(&mut self, now: u64);

    /// Does what is due by `now`, and says when it next needs a turn if no event comes.
    fn tend(&mut self, now: u64) -> Option<u64>;

    /// For how long after an event nothing can fall due because of it.
    fn notice(&self) -> u64 {
        u64::MAX
    }

    /// Makes its present state visible to its handle.
    fn publish(&mut self, now: u64);

    /// The `most` requests that have waited longest.
    fn in_flight(&mut self, _most: usize) -> Vec<InFlight> {
        Vec::new()
    }

    /// It has panicked, and will get no further call.
    fn fail(&mut self, message: String);
}
