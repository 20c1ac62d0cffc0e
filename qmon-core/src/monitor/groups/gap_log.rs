//! A run's gaps so far, for the groups that have not been given them yet.
//!
//! A lost event's labels are lost with it, so every gap concerns every group, those that are first
//! seen later included. Giving each gap to each group at once would cost too much. Instead the gaps
//! are logged here, and each group remembers how many lost events it has been given.

use alloc::collections::VecDeque;

use crate::event::gap::{Gap, GapReport, OwnedGap};
use crate::event::key_set::KeySet;
use crate::event::message::Message;
use crate::monitor::engine::{Advance, AlertSink, Engine};

/// Past this many bursts, the oldest two become one. That only widens the bounds of later groups.
const MOST_BURSTS: usize = 32;

/// Some gaps in a row, as one gap that covers them all.
#[derive(Debug, Default)]
struct Burst {
    gap: OwnedGap,
    /// The run's time at the first of the gaps.
    start: u64,
    /// If the gap is undated, the next time that the run was given, once that has come.
    next_time: Option<u64>,
    /// How many events were lost in this burst and all earlier ones.
    lost_so_far: u128,
    /// What `lost_so_far` was after the last gap that counted any events, and did not only repeat them.
    last_counted: u128,
    /// What `lost_so_far` was after the last gap that counted any events, or let them last longer.
    last_extended: u128,
    /// The time by which the burst's calls had ended, once that is known.
    settled: Option<u64>,
}

/// The log of a run's gaps, in bounded memory.
#[derive(Debug, Default)]
pub(super) struct GapLog {
    /// Oldest first.
    bursts: VecDeque<Burst>,
    /// Whether the last burst takes further gaps.
    is_open: bool,
    /// The fingerprint of the keys that the last burst was last given, which need not be added again.
    last_keys: Option<u64>,
}

impl GapLog {
    /// How many events have been lost so far.
    #[inline]
    pub(super) fn total(&self) -> u128 {
        self.bursts.back().map_or(0, |last| last.lost_so_far)
    }

    /// Adds a gap, which the run was given at `time`.
    pub(super) fn add(&mut self, gap: &Gap, time: u64) {
        let lost_so_far = self.total() + u128::from(gap.total);
        if !self.is_open {
            if self.bursts.len() == MOST_BURSTS {
                self.join_oldest();
            }
            let gap = OwnedGap { until: Some(0), ..OwnedGap::default() };
            self.bursts.push_back(Burst { gap, start: time, ..Burst::default() });
            self.is_open = true;
            self.last_keys = None;
        }
        let Some(burst) = self.bursts.back_mut() else { return };
        burst.gap.add_events(gap);
        burst.lost_so_far = lost_so_far;
        if gap.count_new(|_| true) > 0 {
            burst.last_counted = lost_so_far;
        }
        if gap.count_except(&[GapReport::Repeated], |_| true) > 0 {
            burst.last_extended = lost_so_far;
        }
        let keys = gap.keys.map(KeySet::fingerprint);
        if keys != self.last_keys || keys.is_none() {
            burst.gap.keys.add_all(gap.keys);
        }
        self.last_keys = keys;
    }

    fn join_oldest(&mut self) {
        let (Some(oldest), Some(next)) = (self.bursts.pop_front(), self.bursts.front_mut()) else {
            return;
        };
        next.gap.until = next.gap.until.or(next.next_time.take());
        next.gap.add_events(&oldest.gap.as_gap().until(oldest.gap.until.or(oldest.next_time)));
        // The oldest burst has by far the most keys, so the other's are added to those.
        let fewer_keys = core::mem::replace(&mut next.gap.keys, oldest.gap.keys);
        next.gap.keys.add_all(Some(&fewer_keys));
        next.start = oldest.start;
        next.last_counted = next.last_counted.max(oldest.last_counted);
        next.last_extended = next.last_extended.max(oldest.last_extended);
    }

    /// Ends the last burst, and returns whether it was still open.
    pub(super) fn end_burst(&mut self) -> bool {
        core::mem::take(&mut self.is_open)
    }

    /// Notes that every lost call so far had ended by the time `until`.
    pub(super) fn settle(&mut self, until: u64) {
        if let Some(last) = self.bursts.back_mut() {
            last.settled = Some(until);
        }
    }

    /// Notes the next time after the undated gaps, which is where they end.
    pub(super) fn date(&mut self, time: u64) {
        for burst in self.bursts.iter_mut().filter(|burst| burst.gap.until.is_none()) {
            burst.next_time.get_or_insert(time);
        }
    }

    /// Gives a group's `engine` the gaps that came after the first `given` lost events.
    #[cold]
    pub(super) fn replay<M>(&self, given: u128, engine: &mut impl Engine<M>, sink: &mut AlertSink) {
        debug_assert!(given <= self.total(), "a group is given only what is in the log");
        let mut bursts = self.bursts.iter().filter(|burst| burst.lost_so_far > given).peekable();
        while let Some(burst) = bursts.next() {
            engine.advance(burst.start, Advance::NextEvent, sink);
            let unseen = u64::try_from(burst.lost_so_far - given).unwrap_or(u64::MAX);
            // A group that has had an event within the burst has been told of its earlier gaps.
            let report = match given {
                _ if given < burst.last_counted => None,
                _ if given < burst.last_extended => Some(GapReport::Extended),
                _ => Some(GapReport::Repeated),
            };
            let again = report.map(|report| burst.gap.clone().reported_as(report));
            engine.gap(&again.as_ref().unwrap_or(&burst.gap).as_gap().at_most(unseen), sink);
            if let Some(until) = burst.settled {
                engine.handle(&Message::Settled { until }, sink);
            }
            if let Some(time) = burst.next_time {
                let next_start = bursts.peek().map_or(u64::MAX, |next| next.start);
                engine.advance(time.min(next_start), Advance::NextEvent, sink);
            }
        }
    }
}
