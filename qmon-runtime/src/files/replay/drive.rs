//! A replay from its start to its end.

use std::cell::Cell;
use std::rc::Rc;

use qmon_core::event::spec::Spec;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::row::LostOutside;
use qmon_core::verdict::cause::Cause;

use super::format::names::Others;
use super::merge::{Driven, Merge};
use super::order::Outside;
use super::outcome::{Replayed, ReplayedFile, listed};
use super::record::{Fault, Item, Time};
use super::source::{Source, require_one_clock};
use super::spans::Spans;
use super::{Progress, Replay};
use crate::error::Error;
use crate::site::routes::has_keyed_requests;

/// A merge reads this many records of each file ahead, to see whether it asks or answers.
const FORESIGHT: usize = 4_096;

/// What the first records of each recording show.
fn spans(spec: &'static Spec, sources: &[Source]) -> Spans {
    let mut spans = Spans::new(spec, sources.iter().map(|source| source.reader.is_recording()));
    for (file, source) in sources.iter().enumerate() {
        for record in source.ready.iter().take(FORESIGHT) {
            if let Item::Event { letter, key, .. } | Item::Lost { letter, key } = record.item {
                spans.foresee(file, letter, key);
            }
        }
    }
    spans
}

/// Gives `merge` every record. It calls `pause` now and then, with the events so far.
fn interleave<M: Monitor>(
    sources: &mut [Source],
    merge: &mut Merge<M, impl Driven<M>>,
    mut pause: impl FnMut(u64),
) -> Result<(), Error> {
    let mut read = |source: &mut Source, merge: &mut Merge<M, _>| {
        let events = Driven::run(merge.driven).now().steps();
        source.read_ahead(1, || pause(events))
    };
    if let [source] = sources {
        while !source.ready.is_empty() {
            source.ready.drain(..).for_each(|record| merge.take(0, record));
            read(source, merge)?;
        }
        return Ok(());
    }
    // A record without a time comes straight after the one before.
    let next = |(file, source): (usize, &Source)| {
        Some((source.ready.front()?.time.unwrap_or(Time::MIN), file))
    };
    while let Some((time, file)) = sources.iter().enumerate().filter_map(next).min() {
        let source = &mut sources[file];
        if time > Time::MIN && !merge.can_reach(time) {
            let cause = "the files span more than 584 years; are its times in another unit? See `Replay::time_unit`";
            return Err(Fault::File(cause.into()).of(&source.path));
        }
        source.ready.pop_front().into_iter().for_each(|record| merge.take(file, record));
        read(source, merge)?;
        if source.ready.is_empty() && sources.iter().any(|other| !other.ready.is_empty()) {
            merge.end(file);
        }
    }
    Ok(())
}

fn no_events(spec: &Spec, others: &Others, file: &ReplayedFile) -> Error {
    let names: Vec<_> = spec.alphabet.iter().map(|letter| format!("`{}`", letter.name)).collect();
    let found = match others.count {
        0 => format!("no events. {}", file.findings.notes.join(" ")),
        count => listed(count, &others.names),
    };
    let (monitor, names) = (spec.name, names.join(", "));
    Fault::File(format!(
        "no event is in the alphabet of `{monitor}`, which is {names}; found {found}"
    ))
    .of(&file.path)
}

pub(crate) fn drive<M: Monitor>(
    replay: Replay<'_>,
    driven: &mut impl Driven<M>,
) -> Result<Replayed<M>, Error> {
    let Replay { origins, settings, mut progress } = replay;
    let (spec, count, is_merged) = (M::__SPEC, Rc::new(Cell::new(0)), origins.len() > 1);
    let total_bytes = origins.iter().map(|origin| origin.len()).sum();
    let mut pause = |events| progress(Progress { bytes: count.get(), total_bytes, events });
    let open = |origin| {
        let mut source = Source::open(origin, (spec, &settings), is_merged, count.clone())?;
        source.read_ahead(if is_merged { FORESIGHT } else { 1 }, || pause(0)).map(|()| source)
    };
    let mut sources = origins.into_iter().map(open).collect::<Result<Vec<_>, Error>>()?;
    require_one_clock(&sources)?;
    let is_keyed = |name: &str| sources.iter().any(|source| source.reader.may_have_key(name));
    driven.run().expect_keys(has_keyed_requests(spec, is_keyed));

    let mut merge = Merge::new(driven, sources.len(), is_merged.then(|| spans(spec, &sources)));
    interleave(&mut sources, &mut merge, &mut pause)?;
    merge.finish();
    let lost = merge.lost;
    let (mut stats, mut verdicts, (alerts, shed)) =
        (driven.run().stats(), driven.run().verdicts(), driven.alerts());
    (stats.lost, stats.alerts_shed) = (lost, shed);
    pause(stats.events);

    let file = |Source { path, reader, .. }| ReplayedFile { path, findings: reader.findings() };
    let (files, mut others) = (Vec::from_iter(sources.into_iter().map(file)), Others::default());
    files.iter().for_each(|file| others.add_all(&file.findings.others));
    let cut_off: Vec<_> =
        files.iter().filter_map(|it| Some((it.path.clone(), it.findings.cut_off?))).collect();
    if stats.events == 0 && lost == 0 && (cut_off.is_empty() || others.count > 0) {
        return Err(no_events(spec, &others, &files[0]));
    }
    if !cut_off.is_empty() {
        verdicts = verdicts.__map(&mut Cause::CutOff);
    }
    let outside = files.iter().filter_map(|file| file.findings.outside).max();
    verdicts = match outside.filter(|_| spec.is_timed()) {
        Some(Outside::Event) => verdicts.__map(&mut LostOutside::Event),
        Some(Outside::Request) => {
            verdicts.__map(&mut LostOutside::Request(driven.run().now().time()))
        }
        None => verdicts,
    };
    Ok(Replayed {
        verdicts,
        stats,
        alerts,
        skipped: others.count,
        skipped_names: others.names,
        cut_off,
        files,
    })
}
