//! A player that hands over every alert soon after it is raised, and the verdicts at fixed intervals.
//!
//! It sits behind the lookahead, so that a sample has exactly the messages up to its time. On the
//! usual event it adds a comparison of times, a store, and a look at the run's queue of alerts.

use std::collections::{HashSet, VecDeque};
use std::ops::ControlFlow;
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::event::key::KeyKind;
use qmon_core::event::skew::Concurrency;
use qmon_core::monitor::mappers::Stop;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::Run;
use qmon_core::monitor::{Monitor, rows};
use qmon_core::verdict::cause::{Cause, Causes};
use qmon_page::Report;

use super::driver::{Driven, Driver};
use crate::cell::clock::FileClock;
use crate::merge::Merger;
use crate::message::{ResolvedRequest, TraceEvent, TraceMessage, TraceNotice, TraceSink};
use crate::order::Outside;
use crate::record::{Record, Time};
use crate::skew::{Lookahead, LookaheadSink};

/// Alerts are handed over once this many wait. The texts of their keys then fit the core's table.
const ALERT_BATCH: usize = 512;

/// How many alerts a run may raise at one instant, as when every request in a full table is late.
/// Any more are only counted.
const MAX_ALERTS_AT_ONCE: usize = 1 << 18;

/// Relates the run's clock to the times that the files write.
#[derive(Clone, Debug)]
pub struct Timeline {
    pub(crate) clock: FileClock,
    /// The time at which the run's clock reads 0.
    pub(crate) origin: Time,
}

impl Timeline {
    /// Writes a time of the run's clock as the files would.
    pub fn show(&self, time: Duration) -> String {
        self.clock.show(self.origin + time.as_nanos() as Time)
    }
}

/// Is told of a replay's results while it runs. The `timeline` is `None` while no file has had a time.
pub trait Observer {
    /// Takes the next alert. Its keys print as their texts during this call.
    fn alert(&mut self, alert: &Alert, timeline: Option<&Timeline>);

    /// Takes the verdicts on everything up to and including `time`, and says whether further samples
    /// are wanted.
    fn sample(
        &mut self,
        time: Duration,
        rows: &[RawRow],
        timeline: Option<&Timeline>,
    ) -> ControlFlow<()>;

    /// Learns that nothing more may come for a while, since a file is about to be read.
    fn pause(&mut self);
}

/// A run, with or without a report around it. It is an enum so that the player is compiled once for
/// each monitor.
pub(crate) enum AnyRun<M: Monitor> {
    Plain(Run<M>),
    Reported(Box<Report<M>>),
}

/// A run with the alerts that have been taken from it, and have not been handed over yet.
pub(crate) struct DrainedRun<M: Monitor> {
    pub(crate) run: AnyRun<M>,
    waiting: Vec<Alert>,
}

impl<M: Monitor> DrainedRun<M> {
    #[inline(always)]
    fn may_have_alerts(&self) -> bool {
        match &self.run {
            AnyRun::Plain(run) => run.queued().next().is_some(),
            AnyRun::Reported(_) => true,
        }
    }

    /// Empties the run's queue, which is bounded.
    fn drain(&mut self) {
        match &mut self.run {
            AnyRun::Plain(run) => self.waiting.extend(run.alerts()),
            AnyRun::Reported(report) => self.waiting.extend(report.take_alerts()),
        }
    }
}

impl<M: Monitor> Driven<M> for DrainedRun<M> {
    #[inline(always)]
    fn run(&mut self) -> &mut Run<M> {
        match &mut self.run {
            AnyRun::Plain(run) => run,
            AnyRun::Reported(report) => report.run_mut(),
        }
    }

    #[inline(always)]
    fn step<R>(&mut self, time: u64, give: impl FnOnce(&mut Run<M>) -> R) -> R {
        match &mut self.run {
            AnyRun::Plain(run) => give(run),
            AnyRun::Reported(report) => report.step_with(time, give),
        }
    }

    fn advance(&mut self, time: Duration) {
        match &mut self.run {
            AnyRun::Plain(run) => Driven::advance(run, time),
            AnyRun::Reported(report) => Report::advance(report, time),
        }
    }

    fn lose(&mut self, tell: impl FnOnce(&mut Run<M>)) {
        match &mut self.run {
            AnyRun::Plain(run) => tell(run),
            AnyRun::Reported(report) => report.lose_with(tell),
        }
    }

    fn alerts(&mut self) -> (Vec<Alert>, u64) {
        self.drain();
        let mut alerts = self.waiting.clone();
        if let AnyRun::Reported(report) = &mut self.run {
            alerts.extend(report.kept_alerts().0);
        }
        (alerts, self.run().stats().alerts_shed)
    }
}

/// What the files have shown so far, and when to sample. The replay's loop keeps it up to date.
pub(crate) struct Context {
    pub(crate) timeline: Option<Timeline>,
    pub(crate) outside: Option<Outside>,
    /// The time of the next sample on the run's clock, or `u64::MAX` if there is none.
    pub(crate) next_sample: u64,
    /// The time between two samples, in nanoseconds.
    pub(crate) sample_interval: u64,
    /// For each letter, whether the files have had its event.
    pub(crate) is_seen: Vec<bool>,
}

/// A driver, with the observer of its run.
struct ObservedDriver<'o, M: Monitor> {
    driver: Driver<M, DrainedRun<M>>,
    observer: &'o mut dyn Observer,
    context: Context,
}

impl<M: Monitor> ObservedDriver<'_, M> {
    #[inline(never)]
    fn take_alerts(&mut self) {
        self.driver.driven.drain();
        if self.driver.driven.waiting.len() >= ALERT_BATCH {
            self.hand_over_alerts();
        }
    }

    fn hand_over_alerts(&mut self) {
        let Driver { driven, key_texts, .. } = &mut self.driver;
        driven.drain();
        for alerts in std::mem::take(&mut driven.waiting).chunks(ALERT_BATCH) {
            let mut keys = HashSet::new();
            for alert in alerts {
                keys.extend(
                    alert.witness().iter().filter_map(|event| event.key()).chain(alert.key()),
                );
            }
            keys.retain(|key| key.into_parts().0 == KeyKind::Hashed);
            key_texts.publish_copies(keys);
            for alert in alerts {
                self.observer.alert(alert, self.context.timeline.as_ref());
            }
        }
    }

    /// The verdicts at `time`, which no message so far has passed.
    fn rows_at(&mut self, time: Duration) -> Vec<RawRow> {
        let driven = &mut self.driver.driven;
        if !M::__spec().is_timed() {
            return rows(&driven.run().verdicts());
        }
        // The events of an undated gap lie anywhere up to the next time that the run is given, so it
        // must not be given this one. What holds whatever happens next is still true.
        if driven.run().has_undated_gap() && driven.run().now().time() < time {
            let mut rows = rows(&driven.run().verdicts().__map(&mut Stop));
            for row in &mut rows {
                let others = row.causes.iter().filter(|&cause| cause != Cause::Stopped);
                row.causes = others.fold(Causes::from(Cause::Lost), |all, cause| all | cause);
            }
            return rows;
        }
        driven.advance(time);
        driven.run().advance(Duration::ZERO);
        rows(&Outside::widen(self.context.outside, driven.run().verdicts(), time))
    }

    /// Takes the sample that is due next.
    #[cold]
    fn sample(&mut self) {
        let time = Duration::from_nanos(self.context.next_sample);
        let rows = self.rows_at(time);
        self.take_alerts();
        let context = &mut self.context;
        context.next_sample = match self.observer.sample(time, &rows, context.timeline.as_ref()) {
            ControlFlow::Continue(()) => {
                context.next_sample.saturating_add(context.sample_interval)
            }
            ControlFlow::Break(()) => u64::MAX,
        };
    }

    #[inline(always)]
    fn sample_before(&mut self, time: u64) {
        while self.context.next_sample < time {
            self.sample();
        }
    }
}

impl<M: Monitor> LookaheadSink for ObservedDriver<'_, M> {
    #[inline(always)]
    fn event(&mut self, event: TraceEvent, concurrency: Option<&Concurrency>) {
        self.sample_before(event.time);
        self.context.is_seen[usize::from(event.letter)] = true;
        self.driver.event(event, concurrency);
        if self.driver.driven.may_have_alerts() {
            self.take_alerts();
        }
    }

    fn resolved(&mut self, resolved: ResolvedRequest) {
        self.driver.resolved(resolved);
    }

    fn notice(&mut self, time: u64, notice: TraceNotice) {
        self.sample_before(time);
        let is_end = matches!(notice, TraceNotice::End(_));
        // At the end the driver publishes all the texts that it wants at once, which must not be
        // too many.
        if is_end {
            self.hand_over_alerts();
        }
        self.driver.notice(time, notice);
        if self.driver.driven.may_have_alerts() {
            self.take_alerts();
        }
    }

    fn stop_at_checks(&mut self, until: u64) {
        while self.context.next_sample < until {
            self.driver.stop_at_checks(self.context.next_sample);
            self.sample();
        }
        self.driver.stop_at_checks(until);
        self.take_alerts();
    }
}

/// A sink that gives its messages to a run of `M`, and tells an [`Observer`] of the results.
pub(crate) struct ObservedPlayer<'o, M: Monitor> {
    driver: ObservedDriver<'o, M>,
    /// `None` if all events are stamped by one clock.
    lookahead: Option<Box<Lookahead>>,
}

impl<'o, M: Monitor> ObservedPlayer<'o, M> {
    /// Makes a player for a `run` that has had no event, and for clocks that differ by up to `skew`
    /// nanoseconds.
    pub(crate) fn new(
        run: AnyRun<M>,
        expects_keys: bool,
        skew: u64,
        observer: &'o mut dyn Observer,
    ) -> Self {
        let mut run = DrainedRun { run, waiting: Vec::new() };
        run.drain();
        run.run().set_alert_capacity(MAX_ALERTS_AT_ONCE);
        run.run().expect_keys(expects_keys);
        let context = Context {
            timeline: None,
            outside: None,
            next_sample: u64::MAX,
            sample_interval: u64::MAX,
            is_seen: vec![false; M::__spec().alphabet.len()],
        };
        ObservedPlayer {
            driver: ObservedDriver { driver: Driver::new(run, skew), observer, context },
            lookahead: (skew > 0).then(|| Box::new(Lookahead::new(M::__spec(), skew))),
        }
    }

    /// The number of events that count as lost because the monitor could not use their values.
    pub(crate) fn unusable_events(&self) -> u64 {
        self.driver.driver.unusable_events
    }

    pub(crate) fn into_parts(self) -> (DrainedRun<M>, Context) {
        (self.driver.driver.driven, self.driver.context)
    }
}

impl<M: Monitor> TraceSink for ObservedPlayer<'_, M> {
    #[inline(always)]
    fn send(&mut self, message: TraceMessage) {
        match (&mut self.lookahead, message) {
            (Some(lookahead), message) => lookahead.push(message, &mut self.driver),
            (None, TraceMessage::Event(event)) => self.driver.event(event, None),
            (None, TraceMessage::Resolved(resolved)) => self.driver.resolved(*resolved),
            (None, TraceMessage::Notice(time, notice)) => self.driver.notice(time, notice),
        }
    }
}

/// An [`ObservedPlayer`], without the type of its monitor.
pub(crate) trait AnyObservedPlayer: TraceSink {
    /// Takes all of these `records` of the only file through `merger`, with no dynamic call for each.
    fn play_records(&mut self, records: &mut VecDeque<Record>, merger: &mut Merger);

    /// Hands over the alerts that wait, and tells the observer of a pause.
    fn pause(&mut self);

    /// The number of events that the run has taken.
    fn events(&mut self) -> u64;

    fn context(&mut self) -> &mut Context;
}

impl<M: Monitor> AnyObservedPlayer for ObservedPlayer<'_, M> {
    fn play_records(&mut self, records: &mut VecDeque<Record>, merger: &mut Merger) {
        records.drain(..).for_each(|record| merger.take(0, record, self));
    }

    fn pause(&mut self) {
        self.driver.hand_over_alerts();
        self.driver.observer.pause();
    }

    fn events(&mut self) -> u64 {
        self.driver.driver.driven.run().stats().events
    }

    fn context(&mut self) -> &mut Context {
        &mut self.driver.context
    }
}
