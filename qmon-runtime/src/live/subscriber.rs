//! What the monitor thread delivers to.

use crate::channel::Message;

/// One consumer of the merged events. Times are nanoseconds on the runtime's clock.
pub(crate) trait Subscriber: Send {
    /// Forgets everything, and starts at `now`. This is the first call.
    fn restart(&mut self, now: u64, losses: &Losses);

    /// Takes events of any site, with their times; one that was not stamped has the last one's. It is `now` by now.
    fn events(&mut self, messages: &[Message], now: u64);

    /// Learns which sites have lost events. It comes before the gaps that it explains.
    fn losses(&mut self, losses: &Losses);

    /// Up to `lost` events, of any site, are missing here.
    fn gap(&mut self, lost: u64);

    /// Everything up to `now` has been delivered.
    fn advance(&mut self, now: u64);

    /// Does what is due by `now`, and says when it next needs a turn if no event comes.
    fn tend(&mut self, now: u64) -> Option<u64>;

    /// Makes its present state visible to its handle.
    fn publish(&mut self, now: u64);

    /// It has panicked, and will get no further call.
    fn fail(&mut self, message: String);
}

/// Lost events, by site index.
#[derive(Clone, Debug, Default)]
pub(crate) struct Losses {
    /// All that are known of, which include those of every gap delivered so far.
    pub(crate) known: Vec<u64>,
    /// Those known at the last moment when every loss had been delivered. Later gaps can only
    /// hold the difference.
    pub(crate) settled: Vec<u64>,
}
