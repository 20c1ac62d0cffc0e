//! Takes the records of one file or several, in the order of their times, and makes cues of them.

use std::sync::Arc;

use qmon_core::event::gap::{GapReport, Keys};
use qmon_core::event::key::Key;
use qmon_core::event::skew::ClockId;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;
use qmon_core::value::Bounds;

use super::cue::{Audience, Cue, Happening, Hole, Notice, Unanswered};
use super::fault::Fault;
use super::record::{DatedLosses, EventTexts, Item, Record, Time};
use super::slices::{Novelty, Slices};
use super::spans::Spans;
#[cfg(feature = "cluster")]
use {super::cue::Ruled, qmon_core::event::gap::Resolution};

/// So many adjacent gaps are made one.
const MOST_ADJACENT: usize = 64;

/// A file's lost events that may lie between any of the coming events.
struct Open {
    file: usize,
    lost: DatedLosses,
    /// The same, once it has been needed.
    echo: Option<Arc<Hole>>,
}

/// Where a merge's records come from.
pub enum Files {
    One,
    Several(Spans),
    /// Processes that come and go. With `true`, every lost request is answered by the next settling.
    #[cfg(feature = "cluster")]
    Live(bool),
}

pub struct Merge<A> {
    pub audience: A,
    spec: &'static Spec,
    files: Files,
    slices: Option<Slices>,
    open: Vec<Open>,
    /// The gaps since the last record that had a time, which may be of different files.
    adjacent: Vec<(Arc<Hole>, Option<u64>)>,
    /// The files that have lost calls which may not have ended.
    unsettled: Vec<usize>,
    /// The latest time by which a file's lost calls have ended.
    settled: Option<Time>,
    origin: Option<Time>,
    /// On the run's clock.
    time: u64,
    /// The time at which each file has ended.
    ends: Vec<(usize, u64)>,
    pub lost: u64,
}

impl<A: Audience> Merge<A> {
    /// With `numbers_groups`, each event says which its group is.
    pub fn new(audience: A, spec: &'static Spec, files: Files, numbers_groups: bool) -> Self {
        let slices = (numbers_groups && spec.is_split).then(|| Slices::new(spec));
        let (open, adjacent, unsettled, settled, origin, time, ends, lost) = Default::default();
        Merge {
            audience,
            spec,
            files,
            slices,
            open,
            adjacent,
            unsettled,
            settled,
            origin,
            time,
            ends,
            lost,
        }
    }

    /// Refuses a time that the run's clock cannot reach.
    pub fn admit(&self, time: Time) -> Result<(), Fault> {
        const TOO_LONG: &str = "the files span more than 584 years; are its times in another unit? See `Replay::time_unit`";
        match self.origin.is_some_and(|origin| time.saturating_sub(origin) > u64::MAX.into()) {
            true => Err(Fault::File(TOO_LONG.into())),
            false => Ok(()),
        }
    }

    /// A time on the run's clock, as far as that goes.
    #[inline]
    fn elapsed(&self, time: Time) -> u64 {
        (time - self.origin.unwrap_or(time)).clamp(0, u64::MAX.into()) as u64
    }

    fn notify(&mut self, notice: Notice) {
        self.audience.take(Cue::Notice(self.time, notice));
    }

    fn hole(&self, DatedLosses { total, losses, .. }: &DatedLosses) -> Hole {
        let missing = losses.of(self.spec);
        #[cfg(feature = "cluster")]
        let missing = match self.files {
            Files::Live(true) => missing.into_iter().map(|it| it.settling()).collect(),
            _ => missing,
        };
        Hole { total: *total, missing, keys: losses.keys.clone(), since: None }
    }

    /// Tells of a gap, and returns at most how many of the monitor's events are in it.
    pub fn gap(&mut self, hole: Arc<Hole>, until: Option<Time>) -> u64 {
        let total = hole.gap(None).total();
        if total > 0 {
            let until = until.map(|until| self.elapsed(until));
            if !matches!(self.files, Files::One) {
                if self.adjacent.len() == MOST_ADJACENT {
                    self.adjacent =
                        vec![Hole::mingled(self.adjacent.iter().map(|it| (&*it.0, it.1)))];
                }
                self.adjacent.push((hole.clone(), until));
            }
            self.notify(Notice::Gap(hole, until));
        }
        total
    }

    /// Says that the events of the adjacent gaps need not have come in the order of those.
    #[cold]
    fn mingle(&mut self) {
        if self.adjacent.len() > 1 {
            let (hole, until) = Hole::mingled(self.adjacent.iter().map(|it| (&*it.0, it.1)));
            self.notify(Notice::Gap(hole, until));
            self.settle();
        }
        self.adjacent.clear();
    }

    pub fn unanswered(&mut self, answers: Vec<Unanswered>) {
        if !answers.is_empty() {
            self.notify(Notice::Unanswered(answers));
        }
    }

    /// Says that `file` has lost calls which may not have ended.
    pub fn unsettle(&mut self, file: usize) {
        if !self.unsettled.contains(&file) {
            self.unsettled.push(file);
        }
    }

    /// Says that they had all ended by `until`.
    pub fn settle_file(&mut self, file: usize, until: Time) {
        self.unsettled.retain(|&other| other != file);
        self.settled = self.settled.max(Some(until));
        self.settle();
    }

    fn settle(&mut self) {
        if let Some(until) = self.settled.filter(|_| self.unsettled.is_empty()) {
            self.notify(Notice::Settled(self.elapsed(until)));
        }
    }

    /// Takes in the next record, which is from `file`.
    #[inline]
    pub fn take(&mut self, file: usize, Record { time, item, texts }: Record) {
        if let Some(time) = time {
            if !self.adjacent.is_empty() {
                self.mingle();
            }
            self.origin.get_or_insert(time);
            self.time = self.time.max(self.elapsed(time));
            if !self.open.is_empty() {
                self.open.retain(|open| open.file != file || open.lost.overlaps_later_events);
            }
        }
        if let Files::Several(spans) = &mut self.files {
            spans.start(file, self.time.into());
        }
        match item {
            Item::Event { letter, key, value } => {
                self.event(file, (letter, key, Some(value)), texts)
            }
            Item::LostEvent { letter, key } => self.event(file, (letter, key, None), texts),
            Item::Gap(lost) => {
                self.notify(Notice::Time);
                return self.open_gap(file, *lost, None);
            }
            Item::Settled(until) => {
                self.notify(Notice::Time);
                return self.settle_file(file, *until);
            }
            Item::Tick => self.notify(Notice::Time),
        }
        if !self.open.is_empty() {
            self.repeat_gaps(time);
        }
    }

    /// An event of `file`, at the present time. With no value at all, it counts as lost.
    #[inline(always)]
    fn happening(
        &mut self,
        file: usize,
        (letter, key, value): (u16, Key, Option<Reading>),
        texts: Option<Arc<EventTexts>>,
    ) -> (Happening, Novelty) {
        let labels = texts.as_ref().and_then(|texts| texts.labels.as_ref());
        let (slice, novelty) =
            self.slices.as_mut().map_or((0, Novelty::Known), |it| it.number(labels));
        let clock = clock_of(file);
        let (is_lost, value) = (value.is_none(), value.unwrap_or(Reading::None));
        (
            Happening {
                time: self.time,
                letter,
                key: key.of_source(file),
                value,
                is_lost,
                clock,
                slice,
                texts,
            },
            novelty,
        )
    }

    #[inline(always)]
    fn event(
        &mut self,
        file: usize,
        parts: (u16, Key, Option<Reading>),
        texts: Option<Arc<EventTexts>>,
    ) {
        let (event, novelty) = self.happening(file, parts, texts);
        let (name, time) = ((event.letter, event.key), self.time.into());
        self.lost = self.lost.saturating_add(event.is_lost.into());
        self.audience.take(Cue::Event(event));
        if novelty == Novelty::Last {
            self.notify(Notice::Full { keeps_rest: true });
        }
        if let Files::Several(spans) = &mut self.files {
            let answers = spans.event(file, name, time);
            self.unanswered(answers);
        }
    }

    /// An event that has come too late to be given. Its group is made, but nothing else is told.
    #[cfg(feature = "cluster")]
    pub fn late(
        &mut self,
        file: usize,
        (letter, key): (u16, Key),
        texts: Option<Arc<EventTexts>>,
    ) -> Happening {
        let (event, novelty) = self.happening(file, (letter, key, None), texts);
        if novelty != Novelty::Known {
            let ruled = Ruled { request: event.clone(), pair: None, ruling: Resolution::Ended };
            self.audience.take(Cue::Ruled(Box::new(ruled)));
        }
        if novelty == Novelty::Last {
            self.notify(Notice::Full { keeps_rest: true });
        }
        event
    }

    /// A time on the run's clock, which may be before its start.
    #[cfg(feature = "cluster")]
    pub fn offset(&self, time: Time) -> i64 {
        (time - self.origin.unwrap_or(time)).clamp((i64::MIN / 2).into(), i64::MAX.into()) as i64
    }

    fn repeat_gaps(&mut self, time: Option<Time>) {
        let mut all = std::mem::take(&mut self.open);
        all.retain(|open| open.lost.until.zip(time).is_none_or(|(until, time)| time <= until));
        for Open { lost, echo, .. } in &mut all {
            let echo = echo
                .get_or_insert_with(|| Arc::new(self.hole(lost).reported_as(GapReport::Repeated)));
            self.gap(echo.clone(), lost.until);
            self.settle();
        }
        self.open = all;
    }

    /// Tells of a gap of `file`, whose requests may have started `since` before the present.
    pub fn tell_gap(&mut self, file: usize, lost: &mut DatedLosses, since: Option<i64>) {
        let shapes = || lost.losses.counts.keys();
        if shapes().any(|shape| shape.events.len() > 1) {
            self.unsettle(file);
        }
        // The merge gives calls other keys than the file has.
        if file > 0 && shapes().any(|shape| shape.keys == Keys::Own && shape.events.len() == 1) {
            lost.losses.keys.add_all(None);
        }
        self.lost = self
            .lost
            .saturating_add(self.gap(Arc::new(Hole { since, ..self.hole(lost) }), lost.until));
    }

    /// The same, and tells of it again after each record that it may lie beyond.
    pub fn open_gap(&mut self, file: usize, mut lost: DatedLosses, since: Option<i64>) {
        self.tell_gap(file, &mut lost, since);

        // The events of other files may come between these.
        match self.open.binary_search_by_key(&file, |open| open.file) {
            Ok(index) => {
                let Open { lost: open, echo, .. } = &mut self.open[index];
                open.until = open.until.zip(lost.until).map(|(earlier, later)| earlier.max(later));
                open.total = open.total.saturating_add(lost.total);
                open.overlaps_later_events |= lost.overlaps_later_events;
                open.losses.add_all(&lost.losses);
                *echo = None;
            }
            Err(index)
                if lost.total > 0
                    && (lost.overlaps_later_events || !matches!(self.files, Files::One)) =>
            {
                self.open.insert(index, Open { file, lost, echo: None });
            }
            Err(_) => {}
        }
    }

    /// Takes in the end of a file, while others go on.
    pub fn end(&mut self, file: usize) {
        if let Files::Several(spans) = &mut self.files {
            let answers = spans.end(file);
            self.unanswered(answers);
            self.ends.push((file, self.time));
        }
        self.open.retain(|open| open.file != file || open.lost.overlaps_later_events);
    }

    /// Takes in the end of the last of so many files, whose clocks differ by up to `skew`.
    pub fn finish(&mut self, files: usize, skew: u64) {
        self.mingle();
        let mut ends = vec![self.time; files];
        self.ends.iter().for_each(|&(file, end)| ends[file] = end);
        // The true end is that of this file or of another, whichever is later.
        let reading = |(file, &own): (usize, &u64)| {
            let others = ends.iter().enumerate().filter(|(other, _)| *other != file);
            let other = others.map(|(_, &end)| end).max();
            let after = |end: Option<u64>| own.max(end.unwrap_or(0));
            Bounds {
                lower: after(other.map(|it| it.saturating_sub(skew))),
                upper: after(other.map(|it| it.saturating_add(skew))),
            }
        };
        let readings = ends.iter().enumerate().take(ClockId::ANY.0.into()).map(reading).collect();
        self.notify(Notice::End(readings));
    }
}

#[inline]
pub fn clock_of(file: usize) -> ClockId {
    ClockId((file % usize::from(ClockId::ANY.0)) as u16)
}
