//! What the fleet says of the processes that are absent, gone or were never heard.

use qmon_core::event::gap::Missing;
use qmon_replay::merge::clock_of;
use qmon_replay::record::Time;

use super::Fleet;
use crate::collector::live::absence;
use crate::collector::live::process::{Process, Site};

impl Fleet {
    /// While no collector ran, an expected process may have had a forerunner of its name, which answered
    /// the others. Gives the sites of those that can still be running at `time`, and when the first no
    /// longer can. It writes the others off.
    fn forerunners(&mut self, time: Time) -> Option<(Vec<Site>, Time)> {
        let (past, mut running, mut over) = (self.past?, None, Vec::new());
        for process in self.processes.values_mut().filter(|it| it.may_succeed && it.started > past)
        {
            let end = process.started + self.skew + 1;
            process.may_succeed = time < end;
            if process.may_succeed {
                let (sites, first) = running.get_or_insert((Vec::new(), end));
                sites.extend(&process.sites);
                *first = end.min(*first);
            } else {
                over.push((process.sites.clone(), process.started));
            }
        }
        over.into_iter().for_each(|(sites, until)| self.write_off(&sites, (Time::MIN / 2, until)));
        running
    }

    #[cold]
    pub(super) fn find_holes(&mut self, time: Time) {
        let forerunners = self.forerunners(time);
        let absent =
            || self.processes.iter().filter_map(|(&number, it)| Some((number, it, it.absent?)));
        let gone = || absent().filter(|&(.., since)| since <= time);
        self.next_hole = absent()
            .map(|(.., since)| since)
            .filter(|&since| since > time)
            .chain(forerunners.as_ref().map(|(.., end)| *end))
            .min()
            .unwrap_or(Time::MAX);
        let any = if self.expected.is_empty() { Vec::new() } else { Site::any(self.spec) };
        let clocks: Vec<_> = gone().map(|(number, ..)| clock_of(number)).collect();
        let calls = self.merge.audience.calls_of(|clock| clocks.contains(&clock));
        // Nothing says since when one that has never been heard has been running.
        let starts = gone()
            .map(|(_, process, _)| process.taken)
            .chain((!any.is_empty() || forerunners.is_some()).then_some(Time::MIN / 2));
        let since = starts.min();
        let sites = gone()
            .flat_map(|(_, process, _)| &process.sites)
            .chain(&any)
            .chain(forerunners.iter().flat_map(|(sites, _)| sites));
        self.holes = absence::unheard(
            sites,
            (calls, since.map(|since| self.merge.offset(since))),
            absence::for_now,
        );
        if !self.holes.is_empty() {
            self.unsettle();
        }
    }

    /// Forgets the processes that have ended, or are taken to have.
    pub(super) fn bury(&mut self, now: Time) {
        let Some(time) = self.time else { return };
        let is_given_up =
            |since: Time| self.give_up_after.is_some_and(|after| time - since >= after);
        let is_over = |process: &Process| {
            let is_replaced = process.succeeded.is_some_and(|start| time >= start + self.skew);
            let is_gone = process.absent.is_some() && (is_replaced || is_given_up(process.heard));
            process.is_used_up() && (process.has_ended || is_gone)
        };
        let over: Vec<_> = self
            .processes
            .iter()
            .filter(|(_, it)| is_over(it))
            .map(|(&number, _)| number)
            .collect();
        if !self.expected.is_empty() && is_given_up(self.opened.unwrap_or(now)) {
            self.expected.clear();
            self.write_off(&Site::any(self.spec), (Time::MIN / 2, self.begun));
        }
        for (number, process) in
            Vec::from_iter(over.into_iter().filter_map(|it| self.processes.remove_entry(&it)))
        {
            let (pairs, clock) = (self.spec.pairs, clock_of(number));
            let is_mortal = |pair: u16| {
                process.sites.iter().all(|site| site.is_mortal(&pairs[usize::from(pair)]))
            };
            let answers =
                self.merge.audience.end(|id, open| open.clock == clock && is_mortal(id.pair));
            match process.has_ended {
                true => self.merge.unanswered(answers),
                false => self.write_off(
                    &process.sites,
                    (process.heard, process.succeeded.unwrap_or(process.heard)),
                ),
            }
            self.merge.end(number);
            self.merge.settle_file(number, time);
            self.next_hole = Time::MIN;
        }
    }

    /// Says that what a process with these `sites` has emitted between two times will never be heard.
    fn write_off(&mut self, sites: &[Site], (since, until): (Time, Time)) {
        let ends = self.give_up_after.is_some();
        self.lose(self.time.unwrap_or(until).max(until));
        let told = |site: &Site, missing: Missing| match ends
            || self.spec.pairs.iter().all(|pair| site.is_mortal(pair))
        {
            true => missing.settling(),
            false => missing,
        };
        let since = Some(self.merge.offset(since));
        for hole in absence::unheard(sites.iter(), (Default::default(), since), told) {
            self.merge.gap(hole, self.time);
        }
        (self.doubt, self.next_hole) = (self.doubt.max(ends.then_some(until)), Time::MIN);
        self.unsettle();
    }
}
