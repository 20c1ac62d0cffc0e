//! Makes the gaps for the processes that are not heard.
//!
//! There are three kinds of those: a known process that is absent, an expected one that has never
//! been heard, and the *predecessor* of an expected one. A predecessor had the same name, and ended
//! while no collector ran, so nothing will ever say whether it existed. It matters only if the
//! trace reaches back to before the collector's start, because it may have answered the others'
//! requests.

use qmon_core::event::gap::{GapReport, Missing};
use qmon_core::event::key_set::SharedKeys;
use qmon_replay::merge::clock_of;
use qmon_replay::record::Time;

use super::Fleet;
use crate::collector::live::sites::{ProcessSite, unbounded_gaps};

/// The start of a process that may have been running for any length of time. It is far enough from
/// `Time::MIN` for other times to be subtracted from it.
pub(super) const UNKNOWN_START: Time = Time::MIN / 2;

/// The predecessors that may still be running at some time of the trace.
struct RunningPredecessors {
    /// What they can emit, which is taken to be what their successors can.
    sites: Vec<ProcessSite>,
    /// The earliest time at which one of them has surely ended.
    first_end: Time,
}

impl Fleet {
    /// Makes the provisional gaps for all that are not heard at `time`, and notes until when those
    /// gaps stay right.
    #[cold]
    pub(super) fn update_absence_gaps(&mut self, time: Time) {
        let mut sites = Vec::new();
        let mut clocks = Vec::new();
        // The earliest time at which a request in the gaps can have started.
        let mut since = None;
        let mut expire = Time::MAX;

        let predecessors = self.running_predecessors(time);
        for (&source, process) in &self.processes {
            match process.absent_since {
                None => {}
                // The records that it sent before it fell silent are still being merged.
                Some(absent_since) if absent_since > time => expire = expire.min(absent_since),
                Some(_) => {
                    sites.extend_from_slice(&process.sites);
                    clocks.push(clock_of(source));
                    since = Some(process.taken_until.min(since.unwrap_or(Time::MAX)));
                }
            }
        }
        if !self.unheard_names.is_empty() {
            sites.extend(ProcessSite::all_possible(self.spec));
            since = Some(UNKNOWN_START);
        }
        if let Some(predecessors) = predecessors {
            sites.extend(predecessors.sites);
            since = Some(UNKNOWN_START);
            expire = expire.min(predecessors.first_end);
        }

        let open_calls = self.ledger.open_calls(&clocks);
        let since = since.map(|since| self.merger.signed_run_time(since));
        // The processes may yet say what they have emitted, so nothing is counted as lost.
        let provisional = |_: &ProcessSite, missing: Missing| {
            missing.reported_as(GapReport::Provisional).settling()
        };
        self.absence_gaps = unbounded_gaps(sites.iter(), open_calls, since, provisional);
        self.absence_gaps_expire = expire;
        if !self.absence_gaps.is_empty() {
            self.unsettle();
        }
    }

    /// Finds the predecessors that may be running at `time`, and writes off those that have ended
    /// by then. A predecessor has ended when its successor has started, by every clock.
    fn running_predecessors(&mut self, time: Time) -> Option<RunningPredecessors> {
        let before_collector = self.before_collector?;
        let mut running = None;
        let mut ended = Vec::new();
        for process in self.processes.values_mut() {
            if !process.may_have_predecessor || process.started <= before_collector {
                continue;
            }
            let end = process.started + self.skew + 1;
            if time < end {
                let running = running
                    .get_or_insert(RunningPredecessors { sites: Vec::new(), first_end: end });
                running.sites.extend(&process.sites);
                running.first_end = running.first_end.min(end);
            } else {
                process.may_have_predecessor = false;
                ended.push((process.sites.clone(), process.started));
            }
        }
        for (sites, until) in ended {
            self.write_off(&sites, UNKNOWN_START, until);
        }
        running
    }

    /// Reports as lost for good whatever a process with these `sites` has emitted between the times
    /// `since` and `until`.
    pub(super) fn write_off(&mut self, sites: &[ProcessSite], since: Time, until: Time) {
        self.note_loss(self.merged_until.unwrap_or(until).max(until));

        // A lost call has ended with its process. Any other lost request may wait for ever, unless
        // the user has promised that it does not.
        let gives_up = self.give_up_after.is_some();
        let qualify = |site: &ProcessSite, missing: Missing| {
            let will_end =
                gives_up || self.spec.pairs.iter().all(|pair| site.requests_end_with_process(pair));
            if will_end { missing.settling() } else { missing }
        };
        let since = Some(self.merger.signed_run_time(since));
        for gap in unbounded_gaps(sites.iter(), SharedKeys::default(), since, qualify) {
            self.merger.send_gap(gap, self.merged_until, &mut self.ledger);
        }

        if gives_up {
            self.lost_for_good_until = self.lost_for_good_until.max(Some(until));
        }
        self.invalidate_absence_gaps();
        self.unsettle();
    }
}
