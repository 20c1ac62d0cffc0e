//! Merges the files of a replay by time, and steps the monitor.

use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::event::Event;
use qmon_core::event::gap::{Gap, Keys};
use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::labels::Labels;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::run::Run;
use qmon_core::verdict::cause::Cause;

use super::record::{Fault, Item, Lost, Record, Time, quoted};
use super::source::Source;
use super::spans::Spans;
use super::{Progress, Replay, Replayed};
use crate::error::Error;
use crate::site::routes::has_keyed_requests;

/// A run, or something that keeps notes on one.
pub(crate) trait Driven<M: Monitor> {
    fn run(&mut self) -> &mut Run<M>;

    /// Returns false if the event's value has made it count as lost.
    fn step(&mut self, event: Event<M>, labels: Option<&Labels>) -> bool {
        self.run().take(event, labels)
    }

    fn advance(&mut self, time: Duration) {
        self.run().approach(time);
    }

    /// Has `tell` tell the run of lost events.
    fn lose(&mut self, tell: impl FnOnce(&mut Run<M>)) {
        tell(self.run());
    }

    /// The alerts that have been kept, and the number of the others.
    fn alerts(&mut self) -> (Vec<Alert>, u64) {
        (self.run().alerts().collect(), self.run().stats().alerts_shed)
    }
}

impl<M: Monitor> Driven<M> for Run<M> {
    fn run(&mut self) -> &mut Run<M> {
        self
    }
}

/// A merge reads this many records of each file ahead, to see whether it asks or answers.
const FORESIGHT: usize = 4_096;

/// A file, as the merge sees it.
struct Stream {
    source: Source,
    /// Each with its time. A record without one comes straight after the one before.
    ahead: VecDeque<(Time, Record)>,
    /// Its lost events since its last time. They may lie between any events of the other files.
    open_gap: Lost,
    /// Whether it has lost calls that may not have ended.
    unsettled: bool,
}

impl Stream {
    fn read_ahead(&mut self, records: usize) -> Result<(), Error> {
        while self.ahead.len() < records
            && let Some(record) = self.source.next()?
        {
            self.ahead.push_back((self.source.latest.map_or(Time::MIN, |(time, _)| time), record));
        }
        Ok(())
    }
}

pub(super) fn listed(names: &BTreeMap<String, u64>) -> String {
    names
        .iter()
        .map(|(name, count)| format!("{} ({count})", quoted(name)))
        .collect::<Vec<_>>()
        .join(", ")
}

struct Merge<'a, M: Monitor, D> {
    driven: &'a mut D,
    streams: Vec<Stream>,
    /// Only if there are several.
    spans: Option<Spans>,
    origin: Option<Time>,
    lost: u64,
    /// The latest time by which a file's lost calls have ended.
    settled: Option<Time>,
    skipped: (u64, BTreeMap<String, u64>),
    monitor: std::marker::PhantomData<M>,
}

impl<M: Monitor, D: Driven<M>> Merge<'_, M, D> {
    /// A time on the run's clock, as far as that goes.
    fn elapsed(&self, time: Time) -> u64 {
        (time - self.origin.unwrap_or(time)).clamp(0, u64::MAX.into()) as u64
    }

    /// Gives the run a gap, and returns at most how many of its events are in it.
    fn gap(&mut self, Lost { total, losses, until }: &Lost) -> u64 {
        let (missing, until) = (losses.of(M::__SPEC), until.map(|until| self.elapsed(until)));
        let gap = Gap::new(*total, &missing).with_keys(Some(&losses.keys)).until(until);
        if gap.total() > 0 {
            self.driven.lose(|run| run.take_gap(&gap));
        }
        gap.total()
    }

    fn settle(&mut self) {
        if let Some(until) = self.settled.filter(|_| !self.streams.iter().any(|it| it.unsettled)) {
            let until = self.elapsed(until);
            self.driven.run().settle(until);
        }
    }

    fn take(
        &mut self,
        index: usize,
        Record { line, time, item, labels }: Record,
    ) -> Result<(), Error> {
        if let Some(time) = time {
            let elapsed = u64::try_from(time - *self.origin.get_or_insert(time)).map_err(|_| {
                let cause = "the trace spans more than 584 years; are its times in another unit? See `Replay::time_unit`";
                Fault::Line(line, cause.into()).of(&self.streams[index].source.path)
            })?;
            self.driven.advance(Duration::from_nanos(elapsed));
            self.streams[index].open_gap = Lost::default();
        }
        self.spans.iter_mut().for_each(|spans| spans.start(index));
        match item {
            Item::Event { letter, key, value } => {
                let mut is_taken = true;
                self.event(index, (letter, key, value), |it, event| {
                    is_taken = it.step(event, labels.as_ref())
                });
                self.lost = self.lost.saturating_add((!is_taken).into());
            }
            Item::Lost { letter, key } => {
                self.lost = self.lost.saturating_add(1);
                let lose = |driven: &mut D, event| {
                    driven.lose(|run| run.take_lost(event, labels.as_ref()))
                };
                self.event(index, (letter, key, Reading::None), lose);
            }
            Item::Gap(lost) => {
                self.open_gap(index, *lost);
                return Ok(());
            }
            Item::Settled(until) => {
                (self.streams[index].unsettled, self.settled) =
                    (false, self.settled.max(Some(until)));
                self.settle();
                return Ok(());
            }
            Item::Other(name) => {
                let (count, names) = &mut self.skipped;
                *count += 1;
                if names.len() < 32 || names.contains_key(&name) {
                    *names.entry(name).or_default() += 1;
                }
            }
            Item::Tick => {}
        }
        for index in 0..self.streams.len() {
            let open = &self.streams[index].open_gap;
            if open.total > 0 && open.until.is_none_or(|until| time.is_none_or(|it| it <= until)) {
                let open = std::mem::take(&mut self.streams[index].open_gap);
                self.gap(&open);
                self.streams[index].open_gap = open;
                self.settle();
            }
        }
        Ok(())
    }

    fn open_gap(&mut self, index: usize, mut lost: Lost) {
        let shapes = || lost.losses.shapes.keys();
        let has_calls = shapes().any(|shape| shape.events.len() > 1);
        // The merge gives calls other keys than the file has.
        if index > 0 && shapes().any(|shape| shape.keys == Keys::Own && shape.events.len() == 1) {
            lost.losses.keys.add_all(None);
        }
        self.lost = self.lost.saturating_add(self.gap(&lost));
        let Stream { open_gap: open, unsettled, .. } = &mut self.streams[index];
        *unsettled |= has_calls;
        if self.spans.is_some() {
            let earlier = if open.total == 0 { lost.until } else { open.until };
            open.until = earlier.zip(lost.until).map(|(earlier, later)| earlier.max(later));
            open.total = open.total.saturating_add(lost.total);
            open.losses.add_all(&lost.losses);
        }
    }

    fn event(
        &mut self,
        index: usize,
        (letter, mut key, value): (u16, Key, Reading),
        give: impl FnOnce(&mut D, Event<M>),
    ) {
        if let (KeyKind::Call, call) = key.into_parts() {
            // Each process numbers its calls from 0.
            key = Key::from_parts(KeyKind::Call, call ^ (index as u64).reverse_bits());
        }
        give(self.driven, Event::from_parts(letter, key, value, 0, None));
        if let Some(lost) = self.spans.as_mut().map(|spans| spans.event(index, letter, key)) {
            self.gap(&lost);
        }
    }

    /// Takes the earliest record, and returns false if none is left.
    fn next(&mut self) -> Result<bool, Error> {
        let each = self.streams.iter().enumerate();
        let earliest = each.filter_map(|(index, it)| Some((it.ahead.front()?.0, index))).min();
        let Some((index, (_, record))) =
            earliest.and_then(|(_, index)| Some((index, self.streams[index].ahead.pop_front()?)))
        else {
            return Ok(false);
        };
        self.take(index, record)?;
        self.streams[index].read_ahead(1)?;
        if self.streams[index].ahead.is_empty()
            && self.streams.iter().any(|other| !other.ahead.is_empty())
            && let Some(lost) = self.spans.as_mut().map(|spans| spans.end(index))
        {
            self.gap(&lost);
            self.streams[index].open_gap = Lost::default();
        }
        Ok(true)
    }
}

/// What the first records of each recording show.
fn spans(spec: &'static Spec, streams: &[Stream]) -> Spans {
    let is_recording = |stream: &Stream| stream.source.reader.is_recording();
    let mut spans = Spans::new(spec, streams.iter().map(is_recording));
    for (index, stream) in streams.iter().enumerate() {
        for (_, record) in &stream.ahead {
            if let Item::Event { letter, key, .. } | Item::Lost { letter, key } = record.item {
                spans.foresee(index, letter, key);
            }
        }
    }
    spans
}

pub(crate) fn drive<M: Monitor>(
    replay: Replay<'_>,
    driven: &mut impl Driven<M>,
) -> Result<Replayed<M>, Error> {
    let Replay { paths, format, mut progress } = replay;
    let (spec, bytes, merged) = (M::__SPEC, Rc::new(Cell::new(0)), paths.len() > 1);
    let total_bytes =
        paths.iter().filter_map(|path| path.metadata().ok()).map(|metadata| metadata.len()).sum();
    let open = |path| {
        let source = Source::open(path, spec, &format, merged, bytes.clone())?;
        let (ahead, open_gap) = Default::default();
        let mut stream = Stream { source, ahead, open_gap, unsettled: false };
        stream.read_ahead(if merged { FORESIGHT } else { 1 }).map(|()| stream)
    };
    let streams = paths.into_iter().map(open).collect::<Result<Vec<_>, Error>>()?;
    // Only recordings have gaps, and each says which events have keys.
    let is_keyed = |name: &str| {
        streams.iter().any(|stream| stream.source.reader.is_keyed(name) != Some(false))
    };
    driven.run().expect_keys(has_keyed_requests(spec, is_keyed));

    let mut merge = Merge {
        driven,
        spans: merged.then(|| spans(spec, &streams)),
        streams,
        origin: None,
        lost: 0,
        settled: None,
        skipped: Default::default(),
        monitor: std::marker::PhantomData,
    };
    for records in 1u64.. {
        let more = merge.next()?;
        if !more || records.is_multiple_of(1 << 13) {
            progress(Progress {
                bytes: bytes.get(),
                total_bytes,
                events: merge.driven.run().now().steps(),
            });
        }
        if !more {
            break;
        }
    }

    let Merge { driven, streams, lost, skipped: (skipped, skipped_names), .. } = merge;
    driven.run().advance(Duration::ZERO);
    let (mut stats, mut verdicts, alerts) =
        (driven.run().stats(), driven.run().verdicts(), driven.alerts());
    (stats.lost, stats.alerts_shed) = (lost, alerts.1);
    let is_cut_off = streams.iter().any(|stream| stream.source.reader.cut_off().is_some());
    if stats.events == 0 && lost == 0 && !(is_cut_off && skipped == 0) {
        let names: Vec<_> =
            spec.alphabet.iter().map(|letter| format!("`{}`", letter.name)).collect();
        let found = if skipped == 0 { "no events".into() } else { listed(&skipped_names) };
        let cause = format!(
            "no event is in the alphabet of `{}`, which is {}; found {found}",
            spec.name,
            names.join(", ")
        );
        return Err(Fault::File(cause).of(&streams[0].source.path));
    }
    let cut_off: Vec<_> = streams
        .into_iter()
        .filter_map(|Stream { source, .. }| Some((source.path, source.reader.cut_off()?)))
        .collect();
    if !cut_off.is_empty() {
        verdicts = verdicts.__map(&mut Cause::CutOff);
    }
    Ok(Replayed { verdicts, stats, alerts: alerts.0, skipped, skipped_names, cut_off })
}
