//! Feeds a section of the files to a player. Nothing here depends on the monitor's type.

use std::sync::Arc;

use qmon_core::event::gap::OwnedGap;
use qmon_core::event::nanos;
use qmon_runtime::error::Error;

use super::Options;
use super::left_out::{Earlier, add_to_gap};
use crate::cell::clock::FileClock;
use crate::fault::{Fault, counted_with_verb};
use crate::merge::Merger;
use crate::merge::interleave::{Earliest, InterleaveLimits, Interleaver, SourceState};
use crate::play::observed::{AnyObservedPlayer, Timeline};
use crate::record::{Item, Record, Time};
use crate::sequential::OpenReplay;

/// The first and the last time that is replayed. `None` is the files' own start or end.
#[derive(Clone, Copy, PartialEq)]
struct Section {
    from: Option<Time>,
    to: Option<Time>,
}

impl Section {
    /// Whether a `time` within the section may be outside it by a clock that is off by `skew`.
    fn is_near_an_end(self, time: Time, skew: Time) -> bool {
        self.from.is_some_and(|from| time - skew < from)
            || self.to.is_some_and(|to| time + skew > to)
    }
}

/// The state of one pass over the files.
pub(super) struct Feed<'a, 'r> {
    open: &'a mut OpenReplay<'r>,
    player: &'a mut dyn AnyObservedPlayer,
    options: &'a Options,
    merger: Merger,
    /// Sentences that say what was left out.
    notes: Vec<String>,
}

/// What a pass over the files has found.
pub(super) struct Fed {
    /// The merger that the records have gone through, which has counted the lost events.
    pub(super) merger: Merger,
    /// Sentences that say what was left out.
    pub(super) notes: Vec<String>,
}

impl<'a, 'r> Feed<'a, 'r> {
    /// Plays what `options` ask for of the files to `player`. The files are always read to their
    /// ends, since a later line may have an earlier time.
    pub(super) fn play(
        open: &'a mut OpenReplay<'r>,
        player: &'a mut dyn AnyObservedPlayer,
        options: &'a Options,
    ) -> Result<Fed, Error> {
        let merger = open.merger();
        let mut feed = Feed { open, player, options, merger, notes: Vec::new() };
        let played = feed.play_to_end();
        // The alerts that were raised before an error are still handed over.
        feed.player.pause();
        played.map(|()| Fed { merger: feed.merger, notes: feed.notes })
    }

    fn play_to_end(&mut self) -> Result<(), Error> {
        if self.options.time_needed_by().is_some() {
            self.read_to_first_times()?;
        }
        match self.first_time() {
            Some(first) if self.options.from.is_some() || self.options.to.is_some() => {
                self.play_section(first)?
            }
            _ => self.play_all()?,
        }
        self.merger.finish(self.open.sources.len(), self.open.skew, self.player);
        Ok(())
    }

    /// Reads past any gaps with which the files start.
    fn read_to_first_times(&mut self) -> Result<(), Error> {
        for source in &mut self.open.sources {
            let mut searched = 0;
            while searched < source.ready.len()
                && source.ready.range(searched..).all(|record| record.time.is_none())
            {
                searched = source.ready.len();
                source.read_ahead(searched + 1, || self.open.progress.report(0))?;
            }
        }
        Ok(())
    }

    /// The earliest time among the records that are ready.
    fn first_time(&self) -> Option<Time> {
        let sources = self.open.sources.iter();
        sources.filter_map(|source| source.ready.iter().find_map(|record| record.time)).min()
    }

    /// The clock in which times are given and shown, which is that of the first file that has one.
    /// Merged recordings each count from their own start, so they have dates instead.
    fn clock(&self) -> FileClock {
        let is_merged = self.open.sources.len() > 1;
        let mut clocks =
            self.open.sources.iter().filter(|source| !(is_merged && source.reader.is_recording()));
        clocks.find_map(|source| source.reader.file_clock()).unwrap_or_else(FileClock::utc)
    }

    /// Says that the run's clock reads 0 at `origin`, and that samples count from `start`.
    fn start_clock(&mut self, origin: Time, start: Time) {
        let timeline = Timeline { clock: self.clock(), origin };
        let context = self.player.context();
        context.timeline = Some(timeline);
        if let Some(interval) = self.options.every {
            context.sample_interval = nanos(interval).max(1);
            let first_sample = start - origin + Time::from(context.sample_interval);
            context.next_sample = first_sample.try_into().unwrap_or(u64::MAX);
        }
        self.update_context();
    }

    fn update_context(&mut self) {
        let clock = self.clock();
        let context = self.player.context();
        context.outside =
            self.open.sources.iter().filter_map(|source| source.reader.outside()).max();
        if let Some(timeline) = &mut context.timeline {
            timeline.clock = clock;
        }
    }

    /// Reads more of `source`, which has no record ready.
    fn refill(&mut self, source: usize) -> Result<(), Error> {
        self.player.pause();
        let OpenReplay { sources, progress, .. } = &mut *self.open;
        sources[source].read_ahead(1, || progress.report(self.player.events()))?;
        self.update_context();
        Ok(())
    }

    /// Calls `take` for each record up to the time `last`, in the order of their times.
    fn interleave(
        &mut self,
        last: Option<Time>,
        mut take: impl FnMut(&mut Self, Earliest, Record),
    ) -> Result<(), Error> {
        let first_records = self.open.sources.iter().map(|source| source.ready.front()).enumerate();
        let limits = InterleaveLimits { records: None, time: last };
        Interleaver::new(first_records).run(limits, |earliest| {
            let source = &mut self.open.sources[earliest.source];
            self.merger.check_time(earliest.time).map_err(|fault| fault.of(&source.path))?;
            if let Some(record) = source.ready.pop_front() {
                if source.ready.is_empty() {
                    self.refill(earliest.source)?;
                }
                take(self, earliest, record);
            }
            Ok::<_, Error>(SourceState::of(self.open.sources[earliest.source].ready.front()))
        })?;
        Ok(())
    }

    fn take(&mut self, earliest: Earliest, record: Record) {
        self.merger.take(earliest.source, record, &mut self.player);
        if earliest.has_other_sources && self.open.sources[earliest.source].ready.is_empty() {
            self.merger.end_source(earliest.source, self.player);
        }
    }

    fn lose(&mut self, gap: OwnedGap, until: Option<Time>) {
        let count = self.merger.send_gap(Arc::new(gap), until, self.player);
        self.merger.lost_events = self.merger.lost_events.saturating_add(count);
    }

    fn note_seen(&mut self, record: &Record) {
        if let Item::Event { letter, .. } | Item::LostEvent { letter, .. } = record.item {
            self.player.context().is_seen[usize::from(letter)] = true;
        }
    }

    /// Starts the clock at the files' first time, if that has been read and this has not been done.
    fn start_at_first_time(&mut self) {
        if self.player.context().timeline.is_none()
            && let Some(first) = self.first_time()
        {
            self.start_clock(first, first);
        }
    }

    fn play_all(&mut self) -> Result<(), Error> {
        if self.open.sources.len() > 1 {
            self.start_at_first_time();
            return self.interleave(None, Feed::take);
        }
        // One file is in order already, so its records go on a batch at a time.
        while !self.open.sources[0].ready.is_empty() {
            self.start_at_first_time();
            self.player.play_records(&mut self.open.sources[0].ready, &mut self.merger);
            self.refill(0)?;
        }
        Ok(())
    }

    fn refusal(&self, cause: String) -> Error {
        Fault::File(cause).of(&self.open.sources[0].path)
    }

    /// Parses the ends of the section, for a trace whose first time is `first`.
    fn section(&self, first: Time) -> Result<Section, Error> {
        let clock = self.clock();
        let parse = |flag: &str, text: &Option<String>| {
            let time = text.as_ref().map(|text| clock.parse(text, first)).transpose();
            time.map_err(|cause| self.refusal(format!("`--{flag}` {cause}")))
        };
        let section = Section {
            from: parse("from", &self.options.from)?,
            to: parse("to", &self.options.to)?,
        };
        match section {
            Section { from: Some(from), to: Some(to) } if to < from => {
                Err(self.refusal("`--to` is before `--from`".into()))
            }
            Section { to: Some(to), .. } if to < first => Err(self.refusal(format!(
                "`--to` is before the first time, which is {}",
                clock.show(first)
            ))),
            _ => Ok(section),
        }
    }

    fn play_section(&mut self, first: Time) -> Result<(), Error> {
        let section = self.section(first)?;
        let mut earlier = match section.from {
            Some(from) if from > first => Some(self.leave_out_start(first, from)?),
            from => {
                if from.is_some_and(|from| from < first) {
                    let first = self.clock().show(first);
                    self.notes
                        .push(format!("`--from` is before the first time, which is {first}."));
                }
                self.start_clock(first, first);
                None
            }
        };
        let skew = Time::from(self.open.skew);
        self.interleave(section.to, |feed, earliest, record| {
            let is_ambiguous = earlier
                .as_mut()
                .is_some_and(|earlier| earlier.track_and_find_ambiguity(earliest.source, &record));
            let is_event = matches!(record.item, Item::Event { .. } | Item::LostEvent { .. });
            if is_ambiguous || is_event && section.is_near_an_end(earliest.time, skew) {
                let mut gap = OwnedGap::default();
                add_to_gap(&mut gap, feed.open.spec, earliest.source, &record);
                feed.note_seen(&record);
                feed.take(earliest, Record::new(record.time, Item::Tick));
                feed.lose(gap, record.time);
            } else {
                feed.take(earliest, record);
            }
        })?;
        if let Some(to) = section.to {
            self.leave_out_end(to)?;
        }
        if self.section(first)? != section {
            let cause = "its dates have no year, and whether it has a 29 February showed too late to place `--from` and `--to`; split the file";
            return Err(self.refusal(cause.into()));
        }
        Ok(())
    }

    /// Reads the records before `from`, and starts the trace with the gaps that stand for them.
    fn leave_out_start(&mut self, first: Time, from: Time) -> Result<Earlier, Error> {
        let sources = self.open.sources.len();
        let mut earlier = Earlier::new(
            self.open.spec,
            self.options.history.clone(),
            sources,
            from,
            self.open.skew,
        );
        let mut has_started = vec![false; sources];
        let mut last = first;
        self.interleave(Some(from - 1), |feed, earliest, record| {
            has_started[earliest.source] = true;
            last = last.max(earliest.time);
            feed.note_seen(&record);
            earlier.add(earliest.source, &record);
        })?;
        if self.first_time().is_none() {
            let last = self.clock().show(last);
            return Err(self.refusal(format!("`--from` is after the last time, which is {last}")));
        }
        self.describe_start(&earlier);

        let origin = if earlier.counts_as_lost() { first } else { from };
        self.start_clock(origin, from);
        self.merger.advance(origin, self.player);
        self.lose(earlier.take_first_gap(), Some(from));
        self.merger.advance(from, self.player);
        for source in (0..sources).filter(|&source| has_started[source]) {
            self.merger.take(source, Record::new(Some(from), Item::Tick), &mut self.player);
            for gap in earlier.take_reaching_gaps(source) {
                self.merger.take(source, gap, &mut self.player);
            }
            if self.open.sources[source].ready.is_empty() {
                self.merger.end_source(source, self.player);
            }
        }
        Ok(earlier)
    }

    fn describe_start(&mut self, earlier: &Earlier) {
        let events = counted_with_verb(earlier.events, "event");
        self.notes.push(if earlier.counts_as_lost() {
            format!("{events} before `--from`. They count as lost, since the monitor may depend on them.")
        } else if earlier.open_requests() > 0 {
            let requests = counted_with_verb(earlier.open_requests(), "request");
            format!("{events} before `--from`, and left out. {requests} open then, and not timed.")
        } else {
            format!("{events} before `--from`, and left out.")
        });
    }

    /// Ends the trace at `to` if the files go on, and reads the rest of them.
    fn leave_out_end(&mut self, to: Time) -> Result<(), Error> {
        if self.open.sources.iter().all(|source| source.ready.is_empty()) {
            return Ok(());
        }
        self.merger.advance(to, self.player);
        let skew = Time::from(self.open.skew);
        let mut nearby = OwnedGap::default();
        let mut events = 0;
        for source in 0..self.open.sources.len() {
            let mut is_nearby = true;
            while !self.open.sources[source].ready.is_empty() {
                for record in std::mem::take(&mut self.open.sources[source].ready) {
                    is_nearby &= record.time.is_none_or(|time| time <= to + skew);
                    if is_nearby {
                        add_to_gap(&mut nearby, self.open.spec, source, &record);
                    }
                    events += u64::from(matches!(
                        record.item,
                        Item::Event { .. } | Item::LostEvent { .. }
                    ));
                    self.note_seen(&record);
                }
                self.refill(source)?;
            }
        }
        self.lose(nearby, Some(to));
        self.notes
            .push(format!("{} after `--to`, and left out.", counted_with_verb(events, "event")));
        Ok(())
    }
}
