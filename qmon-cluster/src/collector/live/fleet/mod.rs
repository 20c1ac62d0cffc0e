//! The processes of a live collector, and the one order of their records.
//!
//! The *frontier* is the time up to which every process that is present has been heard. One that
//! holds it up for too long becomes absent, and a gap at every point until it has caught up. What it
//! has emitted meanwhile is then late: that is counted, and ends doubts, but is not given as events.

mod mistakes;
mod unheard;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use qmon_core::event::nanos;
use qmon_core::event::spec::Spec;
use qmon_replay::cue::Hole;
use qmon_replay::fault::quoted;
use qmon_replay::merge::{Files, Merge};
use qmon_replay::record::{Item, Record, Time};
use qmon_replay::turns::Turns;

use super::Board;
use super::absence::Late;
use super::door::{News, SLACK};
use super::ledger::Ledger;
use super::process::{Process, Roll, Site};
use crate::collector::block::{Block, Parsed};
use crate::collector::flow::ROUND;
use crate::collector::router::Router;
use crate::collector::settings::Settings;

/// The frontier stays so far behind the collector's clock, besides the skew, so that a process that
/// starts has the time to connect.
const HELD_BACK: Time = 200_000_000;
/// The file under which the fleet has its own doubts.
const FLEET: usize = usize::MAX;

pub(super) struct Fleet {
    spec: &'static Spec,
    skew: Time,
    patience: Time,
    give_up_after: Option<Time>,
    /// By the numbers of their streams.
    processes: BTreeMap<usize, Process>,
    /// The names that it was told to expect, and those of them that have yet to be heard.
    listed: Vec<String>,
    expected: Vec<String>,
    /// The letters for which no process has had a site.
    unemitted: Vec<u16>,
    /// Those that wait for a worker.
    pub(super) blocks: VecDeque<Block>,
    /// Since when it has waited for processes to connect; and when it last went on.
    opened: Option<Time>,
    woke: Option<Time>,
    /// The time of the last record that it has given, and that of the first.
    time: Option<Time>,
    begun: Time,
    merge: Merge<Ledger>,
    /// The gaps of those that are absent by now, and from when there are more.
    holes: Vec<Arc<Hole>>,
    next_hole: Time,
    late: Late,
    /// The latest time at which a request or an answer may have been lost for good.
    doubt: Option<Time>,
    is_unsettled: bool,
    /// The time of the last gap that stood for events which may yet be heard, until the ledger has ruled on it.
    shaken: Option<Time>,
    /// When the collector started; and the first event that is older than that, if any is.
    started: Time,
    past: Option<Time>,
    board: Arc<Board>,
}

fn new_merge(router: Router, spec: &'static Spec, skew: Time, gives_up: bool) -> Merge<Ledger> {
    Merge::new(Ledger::new(router, spec, skew as u64), spec, Files::Live(gives_up), true)
}

impl Fleet {
    pub(super) fn new(
        spec: &'static Spec,
        settings: &Settings,
        router: Router,
        (board, started): (Arc<Board>, Time),
    ) -> Fleet {
        let length = |length| Time::from(nanos(length));
        let (skew, give_up_after) = (length(settings.skew), settings.give_up_after.map(length));
        let (processes, blocks, opened, woke, time, holes, late, doubt, is_unsettled) =
            Default::default();
        Fleet {
            spec,
            skew,
            patience: length(settings.patience),
            give_up_after,
            processes,
            expected: settings.expected.clone(),
            listed: settings.expected.clone(),
            unemitted: (0..)
                .zip(spec.alphabet)
                .filter(|it| !it.1.external)
                .map(|it| it.0)
                .collect(),
            blocks,
            opened,
            woke,
            time,
            begun: 0,
            merge: new_merge(router, spec, skew, give_up_after.is_some()),
            holes,
            next_hole: Time::MIN,
            late,
            doubt,
            is_unsettled,
            shaken: None,
            started,
            past: None,
            board,
        }
    }

    /// Starts the trace anew from here.
    pub(super) fn restart(&mut self, router: Router) {
        let merge = new_merge(router, self.spec, self.skew, self.give_up_after.is_some());
        (self.merge, self.doubt, self.is_unsettled, self.next_hole) =
            (merge, None, false, Time::MIN);
        self.time.into_iter().for_each(|time| self.tick(time));
    }

    pub(super) fn router(&mut self) -> &mut Router {
        &mut self.merge.audience.router
    }

    /// Whether the runs, which hold each cue back by the skew, have been given any.
    pub(super) fn has_begun(&self) -> bool {
        self.time.is_some_and(|time| time > self.begun + self.skew)
    }

    /// Whether it has given every record up to `time`, or has nobody to wait for.
    pub(super) fn is_past(&self, time: Time) -> bool {
        self.time.map_or(self.opened.is_none() && self.listed.is_empty(), |own| {
            own > time && self.has_begun()
        })
    }

    pub(super) fn lost(&self) -> u64 {
        self.merge.lost
    }

    pub(super) fn backlog(&self) -> u64 {
        self.processes.values().map(|process| process.queue.len() as u64).sum()
    }

    pub(super) fn absent(&self) -> Vec<String> {
        let absent = self.processes.values().filter(|process| process.absent.is_some());
        let mut names: Vec<_> =
            absent.map(|process| &process.name).chain(&self.expected).cloned().collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    pub(super) fn hear(&mut self, news: News, now: Time) {
        match news {
            News::Joined { stream, name, sites, header } => {
                let number = stream.number;
                let mut new = Process::new(
                    stream,
                    (name, Site::all(self.spec, &sites)),
                    header,
                    self.spec,
                    now,
                );
                for old in self.processes.values_mut().filter(|old| old.name == new.name) {
                    old.succeeded = old.succeeded.max(Some(new.heard));
                }
                new.may_succeed =
                    self.expected.extract_if(.., |name| *name == new.name).count() > 0;
                match self.time {
                    Some(_) if new.may_succeed => {
                        (new.absent, self.next_hole) = (Some(Time::MIN), Time::MIN)
                    }
                    Some(time)
                        if new.started < time
                            && new.sites.iter().any(|site| site.may_answer_others(self.spec)) =>
                    {
                        let name = quoted(&new.name);
                        self.board.note(format!("{name} was first heard late, so requests that it had answered have seemed to wait; see `Collector::expect`"));
                    }
                    _ => {}
                }
                self.processes.insert(number, new);
                self.opened.get_or_insert(now);
                self.note_misspellings();
            }
            News::Reconnected(number, sites) => {
                if let Some(process) = self.processes.get_mut(&number) {
                    (process.is_connected, process.sites, self.next_hole) =
                        (true, Site::all(self.spec, &sites), Time::MIN);
                }
            }
            News::Lines(number, after, bytes) => {
                self.blocks.extend(
                    self.processes.get_mut(&number).map(|process| process.block(bytes, after)),
                );
            }
            News::Disconnected(number) => {
                self.processes
                    .get_mut(&number)
                    .into_iter()
                    .for_each(|process| process.is_connected = false);
            }
        }
    }

    pub(super) fn add(&mut self, parsed: Parsed, now: Time) {
        let number = parsed.source;
        let process = self.processes.get_mut(&number);
        let fault =
            process.and_then(|process| process.add(parsed, self.spec, now + self.skew + SLACK));
        fault.into_iter().for_each(|fault| self.board.note(fault));
        self.note_namesake(number);
    }

    /// Gives the records up to the frontier, and returns true if a round was too short for them.
    pub(super) fn go_on(&mut self, now: Time) -> bool {
        let ceiling = now - self.skew - HELD_BACK;
        self.call_roll(now, ceiling);
        if !self.listed.is_empty() {
            self.opened.get_or_insert(now);
        }
        let are_all_here = !self.listed.is_empty() && self.expected.is_empty();
        if self.time.is_none()
            && !are_all_here
            && self.opened.is_none_or(|opened| now - opened < self.patience)
        {
            return false;
        }
        let present = self.processes.values().filter(|it| it.absent.is_none() && !it.has_ended);
        let frontier = present.map(|process| process.heard).fold(ceiling, Time::min);
        let floor = match self.time {
            Some(time) => time,
            None => {
                self.begun =
                    self.processes.values().map(|process| process.taken).fold(frontier, Time::min);
                self.merge.take(FLEET, Record::new(Some(self.begun), Item::Tick));
                self.time = Some(self.begun);
                self.note_misspellings();
                self.begun
            }
        };
        let is_behind = self.interleave(floor, frontier.max(floor));
        self.tick(if is_behind { self.time.unwrap_or(floor) } else { frontier.max(floor) });
        self.bury(now);
        self.processes.values_mut().for_each(Process::make_room);
        is_behind
    }

    /// Finds which processes have become absent, and which have caught up.
    fn call_roll(&mut self, now: Time, ceiling: Time) {
        // If the collector itself was held up, their lines may be waiting for it.
        let has_overslept = self.woke.replace(now).is_some_and(|woke| now - woke > 2 * HELD_BACK);
        let roll = Roll { now, ceiling, given: self.time, patience: self.patience, has_overslept };
        for process in self.processes.values_mut() {
            if process.answer(&roll) {
                self.next_hole = Time::MIN;
            }
        }
    }

    /// Gives the records up to `frontier`, of which those before `floor` are late.
    fn interleave(&mut self, floor: Time, frontier: Time) -> bool {
        let mut turns = Turns::of(
            self.processes.iter().map(|(&number, process)| (number, process.queue.front())),
        );
        for _ in 0..ROUND {
            let next = turns.first().filter(|&(time, _)| time <= frontier);
            let Some((number, process)) =
                next.and_then(|(_, it)| Some((it, self.processes.get_mut(&it)?)))
            else {
                return false;
            };
            let Some(record) = process.queue.pop() else { return false };
            turns.go_on(process.queue.front());

            let time = record.time.unwrap_or(process.taken);
            process.taken = time;
            if let Item::Gap(lost) = &record.item {
                let until = lost.until.unwrap_or(process.heard);
                self.lose(until.max(time));
            }
            if time < self.started - self.skew
                && self.past.is_none()
                && !matches!(record.item, Item::Tick | Item::Settled(_))
            {
                (self.past, self.next_hole) = (Some(time), Time::MIN);
            }
            if let (Item::Gap(lost), Some(_)) = (&record.item, self.give_up_after)
                && lost.losses.counts.keys().any(|shape| shape.events.len() == 1)
            {
                self.doubt = self.doubt.max(Some(lost.until.unwrap_or(time)));
                self.unsettle();
            }
            if time < floor {
                self.take_late(number, record, (time, floor));
            } else {
                self.reach(time);
                self.merge.take(number, record);
            }
        }
        true
    }

    fn take_late(
        &mut self,
        number: usize,
        Record { item, texts, .. }: Record,
        (time, floor): (Time, Time),
    ) {
        let offset = self.merge.offset(time);
        match item {
            Item::Event { letter, key, .. } | Item::LostEvent { letter, key } => {
                let event = self.merge.late(number, (letter, key), texts);
                self.merge.audience.note(&event, offset, true);
                self.late.add(&event, offset);
            }
            // It may reach into the present, where it must be told of again between others' events.
            Item::Gap(mut lost) if lost.until.is_some_and(|until| until < floor) => {
                self.merge.tell_gap(number, &mut lost, Some(offset))
            }
            Item::Gap(lost) => self.merge.open_gap(number, *lost, Some(offset)),
            Item::Settled(until) => self.merge.settle_file(number, *until),
            Item::Tick => {}
        }
    }

    /// Notes that events up to this time are lost for good.
    fn lose(&mut self, until: Time) {
        let (until, ledger) = (self.merge.offset(until), &mut self.merge.audience);
        ledger.lost_until = ledger.lost_until.max(until);
    }

    fn unsettle(&mut self) {
        if !std::mem::replace(&mut self.is_unsettled, true) {
            self.merge.unsettle(FLEET);
        }
    }

    /// Tells of whatever may have happened unheard up to `time`, which the next record has.
    #[inline]
    fn reach(&mut self, time: Time) {
        let last = self.time.unwrap_or(time);
        if let Some(late) = self.late.take() {
            self.shaken = Some(time);
            self.unsettle();
            self.merge.lost = self.merge.lost.saturating_add(self.merge.gap(late, Some(last)));
            self.merge.audience.dismiss(self.merge.offset(last) as u64);
        }
        if time >= self.next_hole {
            self.find_holes(time);
        }
        for index in 0..self.holes.len() {
            self.merge.gap(self.holes[index].clone(), Some(time));
            self.shaken = Some(time);
        }
        self.time = Some(last.max(time));
    }

    /// Moves on to `time`, and ends the doubts that are over by then.
    fn tick(&mut self, time: Time) {
        self.reach(time);
        self.merge.take(FLEET, Record::new(Some(time), Item::Tick));
        if let Some(doubt) = self
            .doubt
            .take_if(|doubt| self.give_up_after.is_some_and(|after| time - *doubt >= after))
        {
            let doubt = self.merge.offset(doubt + self.skew);
            self.merge.audience.end(|_, open| open.time <= doubt && !open.is_unseen);
        }
        self.merge.audience.dismiss(self.merge.offset(time) as u64);
        // A run echoes a gap for as long as the skew.
        let has_all = || {
            self.processes.values().all(|it| it.absent.is_none() && !it.has_records_before(time))
        };
        if let Some(shaken) =
            self.shaken.filter(|&shaken| time > shaken + 2 * self.skew && has_all())
        {
            let [latest, time] = [shaken + self.skew, time].map(|time| self.merge.offset(time));
            self.merge.audience.reinstate(latest, time as u64);
            self.shaken = None;
        }
        let is_clear =
            self.holes.is_empty() && self.doubt.is_none() && self.merge.audience.unseen == 0;
        if is_clear && std::mem::take(&mut self.is_unsettled) {
            self.merge.settle_file(FLEET, time);
        }
    }
}
