//! Moves the trace on: merges the processes' records up to the frontier, accounts for those that
//! are late, and ends the doubts that are over.

use std::convert::Infallible;
use std::sync::Arc;

use qmon_core::event::gap::{Keys, Missing, OwnedGap};
use qmon_replay::merge::interleave::{InterleaveLimits, Interleaver, SourceState};
use qmon_replay::message::TraceEvent;
use qmon_replay::record::{Item, Record, Time};
use qmon_runtime::site::losses::LossKind;

use super::{CONNECT_ALLOWANCE, FLEET_SOURCE, Fleet, new_merger};
use crate::collector::dataflow::ROUND_RECORDS;
use crate::collector::live::ledger::{RequestLedger, Timeliness};
use crate::collector::router::Router;

/// Counts a late `event` in `gap`. It happened at `time` on the run's clock.
fn add_late_event(gap: &mut OwnedGap, event: &TraceEvent, time: i64) {
    // The ledger follows a late request, and holds `Settled` back until the run knows its fate.
    Missing::new([event.letter], Keys::of(event.key), 1).settling().add_to(&mut gap.missing);
    gap.total += 1;
    gap.since = Some(gap.since.map_or(time, |since| since.min(time)));
    gap.keys.add(event.key);
}

impl Fleet {
    /// Merges the records up to the frontier, as far as one round has room for them. Returns
    /// whether the round was full, so that the next should follow at once.
    pub(in crate::collector::live) fn advance(&mut self, now: Time) -> bool {
        let frontier_limit = now - self.skew - CONNECT_ALLOWANCE;
        self.check_presence(now, frontier_limit);
        if !self.expected_names.is_empty() {
            self.waiting_since.get_or_insert(now);
        }
        if self.merged_until.is_none() && !self.is_ready_to_begin(now) {
            return false;
        }

        let present =
            self.processes.values().filter(|process| !process.is_absent() && !process.has_ended);
        let frontier = present.map(|process| process.heard_until).fold(frontier_limit, Time::min);
        let round_start = match self.merged_until {
            Some(time) => time,
            None => self.begin_trace(frontier),
        };
        // A process that has just joined can be behind the trace, which cannot go back for it.
        let frontier = frontier.max(round_start);

        let is_full = self.merge_records(round_start, frontier) == ROUND_RECORDS;
        self.tick(if is_full { self.merged_until.unwrap_or(round_start) } else { frontier });
        self.retire_processes(now);
        for process in self.processes.values_mut() {
            process.release_used_bytes();
        }
        is_full
    }

    /// Starts a new trace at the present time, with new runs behind `router`. The processes stay.
    pub(in crate::collector::live) fn restart(&mut self, router: Router) {
        self.merger = new_merger(self.spec, self.give_up_after);
        self.ledger = RequestLedger::new(router, self.spec, self.skew);
        self.lost_for_good_until = None;
        self.is_unsettled = false;
        self.invalidate_absence_gaps();
        if let Some(time) = self.merged_until {
            self.tick(time);
        }
    }

    /// Whether every expected process has been heard, or they have all had the patience to connect.
    fn is_ready_to_begin(&self, now: Time) -> bool {
        let are_all_heard = !self.expected_names.is_empty() && self.unheard_names.is_empty();
        are_all_heard || self.waiting_since.is_some_and(|since| now - since >= self.patience)
    }

    /// Begins the trace at the start of the oldest process, or at `frontier` if that is earlier,
    /// and returns that time.
    fn begin_trace(&mut self, frontier: Time) -> Time {
        let starts = self.processes.values().map(|process| process.taken_until);
        self.trace_start = starts.fold(frontier, Time::min);
        self.merger.take(
            FLEET_SOURCE,
            Record::new(Some(self.trace_start), Item::Tick),
            &mut self.ledger,
        );
        self.merged_until = Some(self.trace_start);
        self.note_misspellings();
        self.trace_start
    }

    /// Takes up to a round's worth of the records up to `frontier`, and returns how many. The
    /// records before `round_start` are late.
    fn merge_records(&mut self, round_start: Time, frontier: Time) -> usize {
        let first_records =
            self.processes.iter().map(|(&source, process)| (source, process.queue.front()));
        let limits = InterleaveLimits { records: Some(ROUND_RECORDS), time: Some(frontier) };
        let Ok(count) = Interleaver::new(first_records).run(limits, |earliest| {
            Ok::<_, Infallible>(self.merge_next_record(earliest.source, round_start))
        });
        count
    }

    /// Takes the next record of `source`, and says what that source has after it.
    ///
    /// A process with no further record never stops the merge. If it is present, it has been heard
    /// up to the frontier. If it is absent, the gaps allow for whatever it has not said.
    #[inline]
    fn merge_next_record(&mut self, source: usize, round_start: Time) -> SourceState {
        let Some(process) = self.processes.get_mut(&source) else { return SourceState::Exhausted };
        let Some(record) = process.queue.pop() else { return SourceState::Exhausted };
        let next = SourceState::of(process.queue.front());
        let time = record.time.unwrap_or(process.taken_until);
        process.taken_until = time;

        if let Item::Gap(gap) = &record.item {
            let heard_until = process.heard_until;
            self.note_loss(gap.until.unwrap_or(heard_until).max(time));
            // The process itself says when its lost calls have ended. Only the promise of
            // `give_up_after` can say that of a single request.
            if self.give_up_after.is_some()
                && gap.losses.counts.keys().any(LossKind::is_single_event)
            {
                let until = gap.until.unwrap_or(time);
                self.lost_for_good_until = self.lost_for_good_until.max(Some(until));
                self.unsettle();
            }
        }
        if time < self.collector_started - self.skew
            && self.before_collector.is_none()
            && !matches!(record.item, Item::Tick | Item::Settled(_))
        {
            self.before_collector = Some(time);
            self.invalidate_absence_gaps();
        }

        if time < round_start {
            self.take_late_record(source, record, time, round_start);
        } else {
            self.report_unheard_until(time);
            self.merger.take(source, record, &mut self.ledger);
        }
        next
    }

    /// Takes a record whose `time` the trace had passed at `round_start`.
    fn take_late_record(&mut self, source: usize, record: Record, time: Time, round_start: Time) {
        let run_time = self.merger.signed_run_time(time);
        match record.item {
            Item::Event { letter, key, .. } | Item::LostEvent { letter, key } => {
                let event = self.merger.take_late_event(
                    source,
                    letter,
                    key,
                    record.texts,
                    &mut self.ledger,
                );
                self.ledger.note_event(&event, run_time, Timeliness::Late);
                add_late_event(&mut self.late_events, &event, run_time);
            }
            Item::Gap(mut gap) if gap.until.is_some_and(|until| until < round_start) => {
                self.merger.report_losses(source, &mut gap, Some(run_time), &mut self.ledger);
            }
            // This gap may reach into the present, so it must be repeated between the coming
            // events.
            Item::Gap(gap) => self.merger.open_gap(source, *gap, Some(run_time), &mut self.ledger),
            Item::Settled(until) => self.merger.settle_source(source, *until, &mut self.ledger),
            Item::Tick => {}
        }
    }

    /// Reports all that may have happened up to `time` and that the runs have not been given: the
    /// late events, and whatever the absent processes can emit. A record of this `time` comes next.
    #[inline]
    fn report_unheard_until(&mut self, time: Time) {
        let previous = self.merged_until.unwrap_or(time);
        if self.late_events.total > 0 {
            let gap = Arc::new(std::mem::take(&mut self.late_events));
            self.unresolved_gap = Some(time);
            self.unsettle();
            let count = self.merger.send_gap(gap, Some(previous), &mut self.ledger);
            self.merger.lost_events = self.merger.lost_events.saturating_add(count);
            let now = self.merger.signed_run_time(previous) as u64;
            self.ledger.resolve_ended(now);
        }
        if time >= self.absence_gaps_expire {
            self.update_absence_gaps(time);
        }
        for gap in &self.absence_gaps {
            self.merger.send_gap(gap.clone(), Some(time), &mut self.ledger);
            self.unresolved_gap = Some(time);
        }
        self.merged_until = Some(previous.max(time));
    }

    /// Moves the trace to `time` with no record, and ends the doubts that are over by then.
    fn tick(&mut self, time: Time) {
        self.report_unheard_until(time);
        self.merger.take(FLEET_SOURCE, Record::new(Some(time), Item::Tick), &mut self.ledger);
        self.give_up_on_lost_answers(time);
        let now = self.merger.signed_run_time(time) as u64;
        self.ledger.resolve_ended(now);

        // The runs repeat a gap for as long as the skew, and each repeat would renew their doubts.
        if let Some(gap_time) = self.unresolved_gap
            && time > gap_time + 2 * self.skew
            && self.is_all_merged_before(time)
        {
            let latest_request = self.merger.signed_run_time(gap_time + self.skew);
            self.ledger.resolve_waiting(latest_request, now);
            self.unresolved_gap = None;
        }

        let has_doubts = !self.absence_gaps.is_empty()
            || self.lost_for_good_until.is_some()
            || self.ledger.has_unseen_requests();
        if self.is_unsettled && !has_doubts {
            self.is_unsettled = false;
            self.merger.settle_source(FLEET_SOURCE, time, &mut self.ledger);
        }
    }

    /// Closes the requests whose answers may have been lost for good, once the loss is as old as
    /// `give_up_after`. The user has promised that they wait no longer.
    fn give_up_on_lost_answers(&mut self, time: Time) {
        if let Some(lost_until) = self.lost_for_good_until
            && self.give_up_after.is_some_and(|after| time - lost_until >= after)
        {
            self.lost_for_good_until = None;
            let latest = self.merger.signed_run_time(lost_until + self.skew);
            // The runs have had the gap that holds the answers, so those need no other report.
            self.ledger.end_requests(|_, request| request.time <= latest && !request.is_unseen);
        }
    }

    /// Whether every process is present, and has no record before `time` left to merge.
    fn is_all_merged_before(&self, time: Time) -> bool {
        self.processes
            .values()
            .all(|process| !process.is_absent() && !process.has_records_before(time))
    }
}
