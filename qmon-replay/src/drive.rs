//! A replay from its start to its end.

use std::cell::Cell;
use std::rc::Rc;

use qmon_core::event::nanos;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::mappers::LostOutside;
use qmon_runtime::error::Error;
use qmon_runtime::site::routes::has_keyed_requests;

use super::merge::{Files, Merge};
use super::order::Outside;
use super::outcome::{Replayed, ReplayedFile};
use super::player::{Driven, Player, Seat};
use super::source::{Source, require_one_clock};
use super::spans::Spans;
use super::turns::Turns;
use super::{Progress, Replay};

/// A merge reads this many records of each file ahead, to see whether it asks or answers.
pub const FORESIGHT: usize = 4_096;

/// Gives `merge` every record. It calls `pause` now and then, with the events so far.
fn interleave<M: Monitor, D: Driven<M>>(
    sources: &mut [Source],
    merge: &mut Merge<Player<M, D>>,
    mut pause: impl FnMut(u64),
) -> Result<(), Error> {
    let mut read = |source: &mut Source, merge: &mut Merge<Player<M, D>>| {
        source.read_ahead(1, || pause(merge.audience.seat.driven.run().stats().events))
    };
    if let [source] = sources {
        while !source.ready.is_empty() {
            source.ready.drain(..).for_each(|record| merge.take(0, record));
            read(source, merge)?;
        }
        return Ok(());
    }
    let mut turns = Turns::of(sources.iter().map(|source| source.ready.front()).enumerate());
    while let Some((time, file)) = turns.first() {
        let source = &mut sources[file];
        merge.admit(time).map_err(|fault| fault.of(&source.path))?;
        source.ready.pop_front().into_iter().for_each(|record| merge.take(file, record));
        read(source, merge)?;
        turns.go_on(source.ready.front());
        if source.ready.is_empty() && turns.first().is_some() {
            merge.end(file);
        }
    }
    Ok(())
}

pub fn drive<M: Monitor, D: Driven<M>>(
    replay: Replay<'_>,
    mut driven: D,
) -> Result<(Replayed<M>, D), Error> {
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

    let skew = if is_merged { nanos(settings.skew) } else { 0 };
    let starts =
        sources.iter().map(|it| (it.reader.is_recording(), it.ready.iter().take(FORESIGHT)));
    let files = if is_merged { Files::Several(Spans::new(spec, starts, skew)) } else { Files::One };
    let mut merge = Merge::new(Player::new(driven, skew), spec, files, skew > 0);
    interleave(&mut sources, &mut merge, &mut pause)?;
    merge.finish(sources.len(), skew);

    let Seat { mut driven, lost, .. } = merge.audience.seat;
    let (mut stats, verdicts, (alerts, shed)) =
        (driven.run().stats(), driven.run().verdicts(), driven.alerts());
    (stats.lost, stats.alerts_shed) = (merge.lost.saturating_add(lost), shed);
    pause(stats.events);
    let file = |Source { path, reader, .. }| ReplayedFile { path, findings: reader.findings() };
    let files = Vec::from_iter(sources.into_iter().map(file));
    let outside = files.iter().filter_map(|file| file.findings.outside).max();
    let verdicts = match outside.filter(|_| spec.is_timed()) {
        Some(Outside::Event) => verdicts.__map(&mut LostOutside::Event),
        Some(Outside::Request) => {
            verdicts.__map(&mut LostOutside::Request(driven.run().now().time()))
        }
        None => verdicts,
    };
    Ok((Replayed::new(verdicts, stats, alerts, files)?, driven))
}
