//! What the monitor thread knows of lost events.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use qmon_core::event::labels::Labels;

use crate::channel::{Ledger, Message, clock};
use crate::site::losses::{Catalogue, Counts, Losses};

/// A notice, with the number of losses that it comes after.
type Collected = (u64, Message, Option<Arc<Labels>>);

#[derive(Debug, Default)]
pub struct Accounts {
    catalogue: Catalogue,
    /// By site: at the last review, and at the last one after which every loss had been delivered.
    known: Vec<Counts>,
    settled: Vec<Counts>,
    /// What the gaps since then can hold.
    pub open: Arc<Losses>,
    /// The notices that are not due yet, the next one last.
    notices: Vec<Collected>,
    /// The losses that had begun at the last review, and its time.
    begun: u64,
    pub until: u64,
}

impl Accounts {
    /// Each site's lost events, by its index, but for those that are delivered as messages.
    pub fn events(&self) -> impl Iterator<Item = u64> {
        self.known.iter().map(|counts| counts.events)
    }

    /// Reads everything that has been said of the losses that the channel has counted.
    pub(super) fn review(&mut self, ledger: &Ledger) {
        // Notices first: a sender that takes one back has said the rest before.
        ledger.collect(|after, message, labels| self.notices.push((after, message, labels)));
        self.notices.sort_by_key(|&(after, ..)| std::cmp::Reverse(after));

        let mut open = Losses { keys: self.open.keys.clone(), ..Losses::default() };
        if !ledger.take_marks(|bucket| open.keys.add_range(bucket, bucket)) {
            open.keys.add_all(None);
        }
        self.catalogue.update();
        let sites = &self.catalogue.sites;
        self.known.resize(sites.len(), Counts::default());
        self.settled.resize(sites.len(), Counts::default());
        for ((site, known), settled) in sites.iter().zip(&mut self.known).zip(&self.settled) {
            let [events, single, calls] = [&site.lost.events, &site.lost.single, &site.lost.calls]
                .map(|count| count.load(Ordering::Acquire));
            *known = Counts { events, single, calls };
            let since =
                Counts { events, single: single - settled.single, calls: calls - settled.calls };
            self.catalogue.add(&mut open, site, since);
        }
        (self.open, self.begun, self.until) = (Arc::new(open), ledger.begun(), clock::now());
    }

    /// The next notice that comes before loss number `end`, and how many losses come before it.
    pub(super) fn notice_before(&mut self, end: u64) -> Option<Collected> {
        self.notices.pop_if(|(after, ..)| *after < end)
    }

    /// Closes the accounts and returns true, if the `delivered` losses are all that had begun.
    pub(super) fn settle(&mut self, delivered: u64) -> bool {
        let settled = self.begun == delivered;
        if settled {
            self.settled.clone_from(&self.known);
            self.open = Arc::default();
        }
        settled
    }
}
