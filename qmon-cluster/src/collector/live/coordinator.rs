//! The thread that runs a live collector, a round at a time, and publishes its snapshots.

use std::collections::VecDeque;
use std::net::TcpListener;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TryRecvError};
use qmon_core::event::nanos;
use qmon_core::event::spec::Spec;
use qmon_replay::record::Time;
use qmon_runtime::error::Error;
use qmon_runtime::live::{Action, Outbox};

use super::fleet::Fleet;
use super::listener::Listener;
use super::publisher::{SnapshotFacts, SnapshotPublisher};
use super::status::CollectorStatus;
use crate::collector::dataflow::Dataflow;
use crate::collector::router::Router;
use crate::collector::settings::CollectorSettings;
use crate::collector::shard::{ReportRequest, RoundReports, RunSetup, ShardedMonitor};
use crate::protocol::WallClock;

/// A round is sent at least this often, as long as the shards keep up.
pub(super) const ROUND_INTERVAL: Duration = Duration::from_millis(20);
/// The pause after a snapshot is this many times as long as the snapshot took, so that a large
/// monitor does not spend its time on snapshots.
const SNAPSHOT_PAUSE_FACTOR: u32 = 20;
const MIN_SNAPSHOT_PAUSE: Duration = Duration::from_millis(100);
const MAX_SNAPSHOT_PAUSE: Duration = Duration::from_secs(2);
/// For the deadlines of requests, the patience is capped at this, so that their sums cannot
/// overflow.
const MAX_PATIENCE: Duration = Duration::from_secs(3_600);

/// Something that the program's handle asks of the coordinator.
pub(super) struct HandleRequest {
    pub(super) action: Action,
    /// The caller waits until this is dropped.
    pub(super) _done: Sender<()>,
}

/// A request that waits for a snapshot with every event that was emitted before it was made.
struct PendingRequest {
    request: HandleRequest,
    /// The runs have had all of those events once the merge is past this time.
    target: Time,
    /// From this instant the next snapshot will do, whatever holds the merge up. If even that does
    /// not come within the patience, the request is dropped.
    deadline: Instant,
}

/// What the coordinator knew when it sent a round. The round's snapshot is made with this, since
/// the fleet has moved on by the time that the reports come.
struct SentRound {
    /// When the round was sent, if it asks for verdicts.
    verdicts_requested: Option<Instant>,
    /// The publisher of the trace that the round belongs to.
    publisher: Rc<dyn SnapshotPublisher>,
    /// Whether the runs will have had any message after this round.
    has_begun: bool,
    /// The names of the absent processes.
    absent: Vec<String>,
    /// The number of lost events that the merge had counted.
    lost_events: u64,
    /// The requests that this round's snapshot answers.
    requests: Vec<PendingRequest>,
}

/// The state of the coordinator's thread.
pub(super) struct Coordinator {
    /// `None` once the collector stops. It is closed before the caller is told, so that the port is
    /// free by then.
    listener: Option<Listener>,
    spec: &'static Spec,
    fleet: Fleet,
    clock: WallClock,
    setup: RunSetup,
    patience: Duration,
    /// The publisher of the present trace. A reset replaces it.
    publisher: Rc<dyn SnapshotPublisher>,
    /// The requests that no round has been sent for yet.
    pending: Vec<PendingRequest>,
    /// The rounds whose reports have not been taken, oldest first.
    sent_rounds: VecDeque<SentRound>,
    next_round: Instant,
    /// When to ask for verdicts next, or `None` while they are on their way.
    next_snapshot: Option<Instant>,
    alerts: Outbox,
    /// The number of alerts that found the program's queue full.
    alerts_shed: u64,
    status: Arc<CollectorStatus>,
    /// The dataflow is the last field, because dropping it waits for the workers.
    dataflow: Dataflow,
}

impl Coordinator {
    /// Starts the workers and connects the hosts. It must be called on the thread that will
    /// [`run`](Self::run) it.
    pub(super) fn new(
        settings: CollectorSettings,
        socket: TcpListener,
        monitor: Arc<dyn ShardedMonitor>,
        publisher: Box<dyn SnapshotPublisher>,
        alerts: Outbox,
        status: Arc<CollectorStatus>,
    ) -> Result<Self, Error> {
        let spec = monitor.spec();
        let dataflow = Dataflow::start(&settings, monitor)?;
        let clock = WallClock::start();
        let now = Instant::now();
        // Any process may connect later, so requests must be expected to have keys.
        let setup = RunSetup { skew: nanos(settings.skew), expects_keys: true };
        let router = Router::new(spec, &|| publisher.has_windows(), dataflow.workers(), setup);
        Ok(Coordinator {
            fleet: Fleet::new(spec, &settings, router, status.clone(), clock.now()),
            patience: settings.patience.min(MAX_PATIENCE),
            listener: Some(Listener::new(socket, settings, clock, status.clone())),
            spec,
            clock,
            setup,
            publisher: publisher.into(),
            pending: Vec::new(),
            sent_rounds: VecDeque::new(),
            next_round: now,
            next_snapshot: Some(now),
            alerts,
            alerts_shed: 0,
            status,
            dataflow,
        })
    }

    /// Runs until the program's handle is dropped, a host is lost or the monitor panics.
    pub(super) fn run(mut self, requests: &Receiver<HandleRequest>) {
        loop {
            match requests.try_recv() {
                Ok(HandleRequest { action: Action::Unsubscribe, _done }) => {
                    self.listener = None;
                    return;
                }
                // A handle that is dropped on one of qmon's own threads cannot ask to stop.
                Err(TryRecvError::Disconnected) => {
                    self.listener = None;
                    return;
                }
                Ok(request) => self.accept_request(request),
                Err(TryRecvError::Empty) => {
                    if let Err(error) = self.step() {
                        self.listener = None;
                        self.status.fail(error);
                        return;
                    }
                }
            }
        }
    }

    fn accept_request(&mut self, request: HandleRequest) {
        // A process's clock may be ahead by the skew, and the runs hold its events back by as much.
        let target = self.clock.now() + 2 * Time::from(self.setup.skew);
        let capped_skew = Duration::from_nanos(self.setup.skew).min(self.patience * 1_000);
        let longest_wait = self.patience * 2 + Duration::from_secs(2) + capped_skew * 3;
        let deadline = Instant::now() + longest_wait;
        self.pending.push(PendingRequest { request, target, deadline });
    }

    /// Moves every stage on once, from the connections to the snapshot. If there is nothing to do,
    /// it sleeps until something arrives or the next round is due.
    fn step(&mut self) -> Result<(), Error> {
        let now = self.clock.now();
        if let Some(listener) = &mut self.listener {
            for update in listener.poll() {
                self.fleet.apply_update(update, now);
            }
        }
        while let Some(worker) = self.dataflow.free_parser()
            && let Some(block) = self.fleet.unparsed_blocks.pop_front()
        {
            self.dataflow.send_block(worker, block);
        }
        if self.dataflow.can_send_round() && Instant::now() >= self.next_round {
            self.send_round(now);
        }

        self.dataflow.step(self.longest_sleep())?;

        for parsed in self.dataflow.take_parsed() {
            self.fleet.add_parsed(parsed, self.clock.now());
        }
        while let Some(reports) = self.dataflow.take_round()
            && let Some(sent) = self.sent_rounds.pop_front()
        {
            self.publish(reports, sent)?;
        }
        debug_assert_eq!(self.sent_rounds.len() as u64, self.dataflow.rounds_in_flight());
        self.drop_overdue_requests();
        Ok(())
    }

    /// How long the coordinator may sleep if nothing arrives.
    fn longest_sleep(&self) -> Duration {
        if self.dataflow.free_parser().is_some() && !self.fleet.unparsed_blocks.is_empty() {
            Duration::ZERO
        } else if self.dataflow.can_send_round() {
            self.next_round.saturating_duration_since(Instant::now())
        } else {
            ROUND_INTERVAL
        }
    }

    /// Releases the callers whose snapshots are more than the patience past their deadlines.
    fn drop_overdue_requests(&mut self) {
        let is_awaited =
            |request: &PendingRequest| Instant::now() < request.deadline + self.patience;
        self.pending.retain(is_awaited);
        for sent in &mut self.sent_rounds {
            sent.requests.retain(is_awaited);
        }
    }

    /// Merges what it can, and sends that as a round. The round asks for verdicts if a snapshot is
    /// due, or if it lets a request be answered.
    fn send_round(&mut self, now: Time) {
        let is_behind = self.fleet.advance(now);
        self.status.set_backlog(self.fleet.backlog());
        let instant = Instant::now();
        self.next_round = if is_behind { instant } else { instant + ROUND_INTERVAL };

        let is_ready = |request: &mut PendingRequest| {
            self.fleet.is_past(request.target) || instant >= request.deadline
        };
        let requests: Vec<_> = self.pending.extract_if(.., is_ready).collect();
        let mut should_restart = false;
        let mut in_flight = 0;
        for pending in &requests {
            match pending.request.action {
                Action::Restart => should_restart = true,
                Action::InFlight(count, _) => in_flight = in_flight.max(count),
                _ => {}
            }
        }
        if should_restart {
            self.publisher = self.publisher.for_next_trace().into();
            self.alerts_shed = 0;
            let has_windows = || self.publisher.has_windows();
            let router = Router::new(self.spec, &has_windows, self.dataflow.workers(), self.setup);
            self.fleet.restart(router);
        }

        let is_snapshot_due = self.next_snapshot.take_if(|next| *next <= instant).is_some();
        let verdicts = is_snapshot_due || !requests.is_empty();
        let request = ReportRequest { is_live: true, verdicts, in_flight };
        self.dataflow.send_round(self.fleet.router().take_batches(request));
        self.sent_rounds.push_back(SentRound {
            verdicts_requested: verdicts.then_some(instant),
            publisher: self.publisher.clone(),
            has_begun: self.fleet.has_begun(),
            absent: self.fleet.absent_names(),
            lost_events: self.fleet.lost_events(),
            requests,
        });
    }

    /// Passes on a round's alerts. If the round has verdicts, it publishes them and answers the
    /// requests that waited for them.
    fn publish(&mut self, mut reports: RoundReports, sent: SentRound) -> Result<(), Error> {
        self.alerts_shed += self.alerts.send(reports.take_alerts()?.into_iter());
        let Some(requested) = sent.verdicts_requested else { return Ok(()) };

        let mut stats = reports.stats();
        stats.lost = stats.lost.saturating_add(sent.lost_events);
        stats.alerts_shed += self.alerts_shed;
        let facts = SnapshotFacts { has_begun: sent.has_begun, absent: sent.absent, stats };
        let in_flight = sent.publisher.publish(&reports, self.setup, facts)?;

        let pause = requested.elapsed() * SNAPSHOT_PAUSE_FACTOR;
        self.next_snapshot =
            Some(Instant::now() + pause.clamp(MIN_SNAPSHOT_PAUSE, MAX_SNAPSHOT_PAUSE));
        for pending in sent.requests {
            if let Action::InFlight(count, answer) = pending.request.action {
                let _ = answer.send(in_flight.iter().take(count).cloned().collect());
            }
        }
        Ok(())
    }
}
