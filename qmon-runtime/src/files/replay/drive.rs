//! Merges the files of a replay by time, and steps the monitor.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::event::Event;
use qmon_core::event::key::{Key, KeyKind};
use qmon_core::monitor::Monitor;
use qmon_core::monitor::run::Run;
use qmon_core::verdict::cause::Cause;

use super::record::{Fault, Item, Record, Time, quoted};
use super::source::Source;
use super::{Progress, Replay, Replayed};
use crate::error::Error;
use crate::site::routes::has_keyed_requests;

/// A run, or something that keeps notes on one.
pub(crate) trait Driven<M: Monitor> {
    fn run(&mut self) -> &mut Run<M>;

    fn step(&mut self, event: Event<M>) {
        self.run().step(event);
    }

    fn advance(&mut self, time: Duration) {
        self.run().advance(time);
    }

    fn gap(&mut self, lost: u64) {
        self.run().gap(lost);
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

/// A file, as the merge sees it.
struct Stream {
    source: Source,
    next: Option<Record>,
    /// Its lost events since its last time. They may lie between any events of the other files.
    open_gap: u64,
    /// Its calls that have begun and not ended.
    calls: u64,
}

impl Stream {
    /// A record without a time comes straight after the one before.
    fn time(&self) -> Option<Time> {
        self.next.as_ref().map(|_| self.source.latest.map_or(Time::MIN, |(time, _)| time))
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
    origin: Option<Time>,
    lost: u64,
    skipped: (u64, BTreeMap<String, u64>),
    monitor: std::marker::PhantomData<M>,
}

impl<M: Monitor, D: Driven<M>> Merge<'_, M, D> {
    fn take(&mut self, index: usize, Record { line, time, item }: Record) -> Result<(), Error> {
        if let Some(time) = time {
            let elapsed = u64::try_from(time - *self.origin.get_or_insert(time)).map_err(|_| {
                let cause = "the trace spans more than 584 years; are its times in another unit? See `Replay::time_unit`";
                Fault::Line(line, cause.into()).of(&self.streams[index].source.path)
            })?;
            self.driven.advance(Duration::from_nanos(elapsed));
            self.streams[index].open_gap = 0;
        }
        match item {
            Item::Event { letter, key, value } => self.event(index, letter, key, value),
            Item::Gap(lost) => {
                self.lost = self.lost.saturating_add(lost);
                self.streams[index].open_gap = self.streams[index].open_gap.saturating_add(lost);
                self.driven.gap(lost);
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
        self.driven
            .gap(self.streams.iter().fold(0, |sum, stream| stream.open_gap.saturating_add(sum)));
        Ok(())
    }

    fn event(&mut self, index: usize, letter: u16, mut key: Key, value: Option<i64>) {
        if let (KeyKind::Call, call) = key.into_parts() {
            // Each process numbers its calls from 0.
            key = Key::from_parts(KeyKind::Call, call ^ (index as u64).reverse_bits());
            let calls = &mut self.streams[index].calls;
            for pair in M::__SPEC.pairs {
                *calls = calls.saturating_sub(pair.answers.contains(&letter).into())
                    + u64::from(pair.requests.contains(&letter));
            }
        }
        self.driven.step(Event::from_parts(letter, key, value, 0, None));
    }

    /// Takes the earliest record, and returns false if none is left.
    fn next(&mut self) -> Result<bool, Error> {
        let earliest = self
            .streams
            .iter()
            .enumerate()
            .filter_map(|(index, stream)| Some((stream.time()?, index)))
            .min();
        let Some((index, record)) =
            earliest.and_then(|(_, index)| Some((index, self.streams[index].next.take()?)))
        else {
            return Ok(false);
        };
        self.take(index, record)?;
        self.streams[index].next = self.streams[index].source.next()?;
        if self.streams[index].next.is_none()
            && self.streams.iter().any(|other| other.next.is_some())
        {
            // The answers to its calls in flight are not on record, so those must stop ageing.
            self.driven.gap(self.streams[index].calls);
            self.streams[index].open_gap = 0;
        }
        Ok(true)
    }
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
        let mut source = Source::open(path, spec, &format, merged, bytes.clone())?;
        Ok(Stream { next: source.next()?, source, open_gap: 0, calls: 0 })
    };
    let streams = paths.into_iter().map(open).collect::<Result<Vec<_>, Error>>()?;
    // Only recordings have gaps, and each says which events have keys.
    let is_keyed = |name: &str| {
        streams.iter().any(|stream| stream.source.reader.is_keyed(name) != Some(false))
    };
    driven.run().expect_keys(has_keyed_requests(spec, is_keyed));

    let mut merge = Merge {
        driven,
        streams,
        origin: None,
        lost: 0,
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
    let (mut stats, mut verdicts, alerts) =
        (driven.run().stats(), driven.run().verdicts(), driven.alerts());
    (stats.lost, stats.alerts_shed) = (lost, alerts.1);
    if stats.events == 0 && lost == 0 {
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
