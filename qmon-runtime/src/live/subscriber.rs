//! The interface between the monitor thread and the consumers of its events.

use std::sync::Arc;

use qmon_core::event::labels::Labels;
use qmon_core::monitor::in_flight::InFlight;

use super::accounts::Accounts;
use crate::channel::ChannelMessage;

/// One consumer of the merged events: a watch or a recorder. Times are nanoseconds on the runtime's
/// clock, and every method is called on the monitor thread.
///
/// The first call is [`restart`](Self::restart). Each round then has, in this order:
///
/// 1. [`events`](Self::events) and [`gap`](Self::gap), in the order of the trace, with one call of
///    [`losses`](Self::losses) before the round's first gap;
/// 2. [`settle`](Self::settle), if the round had a gap and no further loss is under way;
/// 3. [`advance`](Self::advance);
/// 4. what handles have asked for: `restart`, [`publish`](Self::publish) or
///    [`in_flight`](Self::in_flight);
/// 5. [`tend`](Self::tend) and [`notice`](Self::notice), which decide how long the thread sleeps.
pub trait Subscriber: Send {
    /// Forgets everything, and starts at `now`. `accounts` has the losses that came before.
    fn restart(&mut self, now: u64, accounts: &Accounts);

    /// Takes a batch of events, of any site. Their times never fall, and an event that was not
    /// stamped has the time of the one before it. `labels` are the batch's uninterned labels, and
    /// `now` is the present time.
    fn events(&mut self, messages: &[ChannelMessage], labels: &[Arc<Labels>], now: u64);

    /// Learns what the coming gaps can hold.
    fn losses(&mut self, accounts: &Accounts);

    /// Learns that up to `lost` events, of any site, are missing at this point.
    fn gap(&mut self, lost: u64);

    /// Learns that every call that the gaps so far hold has ended.
    fn settle(&mut self);

    /// Learns that everything up to `now` has been delivered.
    fn advance(&mut self, now: u64);

    /// Does the periodic work that is due by `now`. Returns when the subscriber next has work to do
    /// if no event comes, or `None` if it has none.
    fn tend(&mut self, now: u64) -> Option<u64>;

    /// The shortest delay from an event to work that falls due because of it; `u64::MAX` if there
    /// is none. The thread polls at about this interval, if it is shorter than the usual one.
    fn notice(&self) -> u64 {
        u64::MAX
    }

    /// Makes the subscriber's present state visible to its handle.
    fn publish(&mut self, now: u64);

    /// The requests that have waited longest, up to the given number.
    fn in_flight(&mut self, _most: usize) -> Vec<InFlight> {
        Vec::new()
    }

    /// Learns that one of its own methods has panicked with this message. It gets no further call.
    fn fail(&mut self, message: String);
}
