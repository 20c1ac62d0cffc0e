//! What the monitor thread knows of lost events.
//!
//! The channel delivers a gap as a bare count. The details are in the loss log and in each site's
//! counters, and this module turns them into a description for the subscribers.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::channel::{LossLog, LossRecord, clock};
use crate::site::losses::{Catalogue, Counts, Losses};

/// The monitor thread's running account of lost events.
///
/// A *review* reads what the emitters have recorded, in each round that has a gap. The account is
/// *settled* when every loss that had begun by the review has been delivered.
#[derive(Debug, Default)]
pub struct Accounts {
    catalogue: Catalogue,
    /// Each site's counts at the last review, by the site's index.
    at_last_review: Vec<Counts>,
    /// Each site's counts when the account was last settled.
    at_last_settle: Vec<Counts>,
    /// What the gaps since the account was last settled can hold.
    pub open: Arc<Losses>,
    /// The collected loss records that have not been delivered yet, the next one last.
    records: Vec<LossRecord>,
    /// The number of losses that had begun at the last review.
    begun: u64,
    /// The time of the last review, in nanoseconds on the runtime's clock. The losses that it
    /// covers happened before then.
    pub until: u64,
}

impl Accounts {
    /// The number of events that each site has lost, by the site's index. Those with a loss record
    /// are left out, since they are delivered as messages.
    pub fn events(&self) -> impl Iterator<Item = u64> {
        self.at_last_review.iter().map(|counts| counts.events)
    }

    /// Reads everything that has been recorded about the losses that the channel has counted.
    pub(super) fn review(&mut self, loss_log: &LossLog) {
        // The records come first: a producer that withdraws one has updated the counts before.
        loss_log.collect(|record| self.records.push(record));
        self.records.sort_by_key(|record| std::cmp::Reverse(record.losses_before));

        let mut open = Losses { keys: self.open.keys.clone(), ..Losses::default() };
        if !loss_log.take_lost_keys(|bucket| open.keys.add_range(bucket, bucket)) {
            open.keys.add_all(None);
        }
        self.catalogue.update();
        let sites = &self.catalogue.sites;
        self.at_last_review.resize(sites.len(), Counts::default());
        self.at_last_settle.resize(sites.len(), Counts::default());
        for ((site, reviewed), settled) in
            sites.iter().zip(&mut self.at_last_review).zip(&self.at_last_settle)
        {
            // Acquire: pairs with the emitter's release, so `begun` below includes these losses.
            let [events, single, calls] = [&site.lost.events, &site.lost.single, &site.lost.calls]
                .map(|count| count.load(Ordering::Acquire));
            *reviewed = Counts { events, single, calls };
            let unsettled =
                Counts { events, single: single - settled.single, calls: calls - settled.calls };
            self.catalogue.add(&mut open, site, unsettled);
        }
        self.open = Arc::new(open);
        self.begun = loss_log.begun();
        self.until = clock::now();
    }

    /// Removes the next loss record, if it is among the first `end` losses.
    pub(super) fn next_record_before(&mut self, end: u64) -> Option<LossRecord> {
        self.records.pop_if(|record| record.losses_before < end)
    }

    /// Settles the account and returns true, if the `delivered` losses are all that had begun.
    pub(super) fn settle(&mut self, delivered: u64) -> bool {
        let is_settled = self.begun == delivered;
        if is_settled {
            self.at_last_settle.clone_from(&self.at_last_review);
            self.open = Arc::default();
        }
        is_settled
    }
}
