//! The lead's loop over recordings on disk. It reads each block about when its records are needed.

use std::cell::Cell;
use std::fs::File;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::alert::queue::MOST_ALERTS;
use qmon_core::event::nanos;
use qmon_core::event::spec::Spec;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine;
use qmon_replay::drive::FORESIGHT;
use qmon_replay::fault::Fault;
use qmon_replay::format::names::Others;
use qmon_replay::format::needs_time;
use qmon_replay::format::recording::{self, Course, Header, Lines};
use qmon_replay::input::Input;
use qmon_replay::merge::{Files, Merge};
use qmon_replay::record::Time;
use qmon_replay::spans::Spans;
use qmon_replay::turns::Turns;
use qmon_replay::{Progress, Replayed, ReplayedFile};
use qmon_runtime::error::Error;
use qmon_runtime::site::routes::has_keyed_requests;

use super::block::{Block, Manner, Parsed};
use super::flow::{Flow, ROUND};
use super::queue::Queue;
use super::router::Router;
use super::settings::Settings;
use super::shares::{Setup, Wanted};

const BLOCK: usize = 1 << 17;
/// Besides one for each file, so many blocks for each worker are read ahead.
const READ_AHEAD: usize = 8;

struct Source {
    path: PathBuf,
    /// Until it has all been read.
    input: Option<Input<'static>>,
    /// About the time that it has been read up to.
    reached: Time,
    queue: Queue,
    course: Course,
    others: Others,
    /// Whether the merge has been told of its end.
    is_over: bool,
}

impl Source {
    fn open(
        number: usize,
        path: PathBuf,
        spec: &Spec,
        count: Rc<Cell<u64>>,
    ) -> Result<Source, Error> {
        let open = || {
            let mut input =
                Input::new(Box::new(File::open(&path).map_err(Fault::Io)?), None, count)?;
            let foreign = || {
                Fault::File(
                    "this is no recording, and a collector takes only those; use `Replay`".into(),
                )
            };
            let version = recording::version(input.head()?).ok_or_else(foreign)?;
            Ok((Header::read(&mut input, version)?, input))
        };
        let ((header, line), input) = open().map_err(|fault: Fault| fault.of(&path))?;
        let (course, reached, queue) =
            (Course::new(&header, line), header.started, Queue::new(number, header, spec));
        Ok(Source {
            path,
            input: Some(input),
            reached,
            queue,
            course,
            others: Others::default(),
            is_over: false,
        })
    }

    /// Reads the next block of its `input`, and keeps that unless it has ended.
    fn read(
        &mut self,
        mut input: Input<'static>,
        spec: &'static Spec,
        needs_time: Option<String>,
    ) -> Result<Block, Error> {
        let after = input.number - 1;
        let (bytes, is_last) = input.block(BLOCK).map_err(|fault| fault.of(&self.path))?;
        self.input = (!is_last).then_some(input);
        let last = bytes.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        let record = Lines::new(&self.queue.header, after, spec, None).read(after, last);
        self.reached = record.ok().and_then(|record| record.time).unwrap_or(self.reached);
        Ok(self.queue.block(bytes, after, Manner::File { needs_time, is_last }))
    }

    fn add(&mut self, parsed: Parsed) -> Result<(), Error> {
        let Source { course, others, .. } = self;
        let check = |parsed: &mut Parsed| {
            let Some(first) = parsed.first_line else { return Ok(()) };
            course.admit(None).map_err(|cause| (first, cause))?;
            if let Some((time, line)) = parsed.first_time {
                course.admit(Some(time)).map_err(|cause| (line, cause))?;
                course.latest = parsed.course.latest;
            }
            if !parsed.records.is_empty() {
                (course.last_line, course.has_ended) =
                    (parsed.course.last_line, parsed.course.has_ended);
            }
            others.add_all(&parsed.others);
            parsed.flaw.take().map_or(Ok(()), Err)
        };
        self.queue
            .add(parsed, check)
            .map_err(|(line, cause)| Fault::Line(line, cause).of(&self.path))
    }

    /// Whether it has fewer than so many records ready, and more will come.
    fn lacks(&self, records: usize) -> bool {
        (self.input.is_some() || self.queue.is_parsing()) && self.queue.len() < records
    }
}

struct Sources {
    all: Vec<Source>,
    spec: &'static Spec,
    needs_time: Option<String>,
}

impl Sources {
    /// Hands out blocks while anyone can take one, and says if it has. Each file `needs` so many
    /// records before the merge can go on.
    fn read(&mut self, flow: &mut Flow, needs: usize) -> Result<bool, Error> {
        let mut has_read = false;
        while let Some(worker) = flow.parser() {
            let held: usize = self.all.iter().map(|source| source.queue.blocks()).sum();
            let has_room = held < self.all.len() + READ_AHEAD * flow.workers();
            let is_needed = |source: &Source| source.lacks(needs) && !source.queue.is_parsing();
            let open =
                self.all.iter_mut().filter(|it| it.input.is_some() && (has_room || is_needed(it)));
            let next = open.min_by_key(|source| (!is_needed(source), source.reached));
            let Some((input, source)) = next.and_then(|it| Some((it.input.take()?, it))) else {
                break;
            };
            flow.parse(worker, source.read(input, self.spec, self.needs_time.clone())?);
            has_read = true;
        }
        Ok(has_read)
    }

    /// Gives `merge` a round's records, unless a file lacks its next. Returns how many.
    fn interleave(&mut self, merge: &mut Merge<Router>) -> Result<usize, Error> {
        if self.all.iter().any(|source| source.lacks(1)) {
            return Ok(0);
        }
        let mut turns = Turns::of(self.all.iter().map(|source| source.queue.front()).enumerate());
        for (file, source) in self.all.iter_mut().enumerate().filter(|_| turns.first().is_some()) {
            if source.queue.front().is_none() && !std::mem::replace(&mut source.is_over, true) {
                merge.end(file);
            }
        }
        let mut count = 0;
        while let Some((time, file)) = turns.first().filter(|_| count < ROUND) {
            let Source { queue, path, .. } = &mut self.all[file];
            merge.admit(time).map_err(|fault| fault.of(path))?;
            queue.pop().into_iter().for_each(|record| merge.take(file, record));
            count += 1;
            let Some(next) = queue.front() else { break };
            turns.go_on(Some(next));
        }
        Ok(count)
    }

    fn are_used_up(&self) -> bool {
        self.all.iter().all(|source| !source.lacks(1) && source.queue.front().is_none())
    }
}

pub(super) fn replay<M: Monitor>(
    settings: &Settings,
    paths: Vec<PathBuf>,
    mut progress: impl FnMut(Progress),
) -> Result<Replayed<M>, Error> {
    let (spec, count, is_merged) = (M::__SPEC, Rc::new(Cell::new(0)), paths.len() > 1);
    // The other hosts learn of a bad file as the flow ends, and do not wait for it in vain.
    let mut flow = Flow::start::<M>(settings)?;
    let total_bytes = paths.iter().filter_map(|path| path.metadata().ok()).map(|it| it.len()).sum();
    let open = |(number, path)| Source::open(number, path, spec, count.clone());
    let all = paths.into_iter().enumerate().map(open).collect::<Result<Vec<_>, _>>()?;
    let first = all
        .first()
        .ok_or_else(|| Error::cluster("`Collector::replay` was given no file".into()))?;
    if let Some(other) = all.iter().find(|it| it.queue.header.clock() != first.queue.header.clock())
    {
        return Err(Fault::File(format!("it shares no clock with {}", first.path.display()))
            .of(&other.path));
    }
    let keys = has_keyed_requests(spec, |name| {
        all.iter().any(|it| !it.queue.header.keyless.contains(name))
    });
    let (setup, thresholds) = (
        Setup { skew: if is_merged { nanos(settings.skew) } else { 0 }, keys },
        engine::thresholds::<M>(),
    );
    let mut sources = Sources { all, spec, needs_time: needs_time(spec, is_merged) };

    let exchange = |sources: &mut Sources, flow: &mut Flow, needs, is_idle: bool| {
        let is_idle = !sources.read(flow, needs)? && is_idle;
        flow.step(if is_idle { Duration::from_millis(100) } else { Duration::ZERO })?;
        flow.parsed().into_iter().try_for_each(|parsed| sources.all[parsed.source].add(parsed))
    };
    while is_merged && sources.all.iter().any(|source| source.lacks(FORESIGHT)) {
        exchange(&mut sources, &mut flow, FORESIGHT, true)?;
    }
    let starts = sources.all.iter().map(|source| (true, source.queue.iter().take(FORESIGHT)));
    let files =
        if is_merged { Files::Several(Spans::new(spec, starts, setup.skew)) } else { Files::One };
    let mut merge = Merge::new(
        Router::new::<M>(flow.workers(), setup, thresholds),
        spec,
        files,
        setup.skew > 0 || flow.workers() > 1,
    );

    let (mut alerts, mut shed, mut under_way, mut has_ended) = (Vec::<Alert>::new(), 0, 0, false);
    let last = 'rounds: loop {
        let mut is_idle = true;
        while let Some(mut round) = flow.round() {
            alerts.append(&mut round.alerts()?);
            shed += alerts.drain(alerts.len().min(MOST_ALERTS)..).len() as u64;
            progress(Progress::new(count.get(), total_bytes, round.stats().events));
            under_way -= 1;
            if has_ended && under_way == 0 {
                break 'rounds round;
            }
        }
        if !has_ended && flow.can_send() {
            let mut taken = 0;
            while taken < ROUND / 2
                && let more @ 1.. = sources.interleave(&mut merge)?
            {
                taken += more;
            }
            has_ended = sources.are_used_up();
            if has_ended {
                merge.finish(sources.all.len(), setup.skew);
            }
            if taken > 0 || has_ended {
                flow.send(
                    merge.audience.batches(Wanted { verdicts: has_ended, ..Wanted::default() }),
                );
                (under_way, is_idle) = (under_way + 1, false);
            }
        }
        exchange(&mut sources, &mut flow, 1, is_idle)?;
    };

    let (mut stats, (verdicts, _)) = (last.stats(), last.merged::<M>(setup, thresholds)?);
    (stats.lost, stats.alerts_shed) =
        (stats.lost.saturating_add(merge.lost), stats.alerts_shed + shed);
    let file =
        |Source { path, course, others, .. }| ReplayedFile::new(path, course.findings(others));
    Replayed::new(verdicts, stats, alerts, sources.all.into_iter().map(file).collect())
}
