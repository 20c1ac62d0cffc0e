//! The thread that moves a live collector on, a round at a time, and publishes its snapshots.

use std::collections::VecDeque;
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TryRecvError};
use qmon_core::event::nanos;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::{self, Thresholds};
use qmon_core::monitor::mappers::Absent;
use qmon_core::monitor::run::Run;
use qmon_replay::record::Time;
use qmon_runtime::error::Error;
use qmon_runtime::live::{Action, Outbox, Published, Snapshot};

use super::door::Door;
use super::fleet::Fleet;
use super::{Board, Failure};
use crate::collector::flow::Flow;
use crate::collector::router::Router;
use crate::collector::settings::Settings;
use crate::collector::shares::{Round, Setup, Wanted};
use crate::protocol::WallClock;

/// There is a round at least this often.
pub(super) const TICK: Duration = Duration::from_millis(20);
/// Snapshots come this often, or with twenty times as long between them as one takes.
const FRESH: Duration = Duration::from_millis(100);

pub(super) struct Request {
    pub(super) action: Action,
    /// Dropping it tells whoever waits.
    pub(super) _done: Sender<()>,
}

struct Waiter {
    request: Request,
    /// Every event that it waits for has been given once the fleet is past this time.
    target: Time,
    /// It is told at this time, whatever holds the collector up.
    deadline: Instant,
}

/// What the lead knew when it sent a round.
struct Sent<M: Monitor> {
    /// If verdicts were wanted, when that was.
    wanted: Option<Instant>,
    thresholds: Thresholds<M>,
    has_begun: bool,
    absent: Vec<String>,
    lost: u64,
    waiters: Vec<Waiter>,
}

/// What a collector publishes before it has heard anything.
pub(super) fn unheard<M: Monitor>() -> (Arc<Published<M>>, Outbox) {
    let thresholds = engine::thresholds::<M>();
    let run = Run::<M>::with_thresholds(thresholds);
    Published::new(thresholds, || {
        Snapshot::new(run.verdicts().__map(&mut Absent::All), run.stats())
    })
}

pub(super) struct Lead<M: Monitor> {
    /// It closes first.
    door: Option<Door>,
    fleet: Fleet,
    clock: WallClock,
    setup: Setup,
    patience: Duration,
    thresholds: Thresholds<M>,
    waiters: Vec<Waiter>,
    sent: VecDeque<Sent<M>>,
    next_round: Instant,
    /// `None` while one is on its way.
    next_snapshot: Option<Instant>,
    shared: Arc<Published<M>>,
    alerts: Outbox,
    shed: u64,
    board: Arc<Board>,
    flow: Flow,
}

impl<M: Monitor> Lead<M> {
    pub(super) fn new(
        settings: Settings,
        listener: TcpListener,
        (shared, alerts): (Arc<Published<M>>, Outbox),
        board: Arc<Board>,
    ) -> Result<Self, Error> {
        let (flow, clock, now) = (Flow::start::<M>(&settings)?, WallClock::start(), Instant::now());
        let (setup, thresholds) =
            (Setup { skew: nanos(settings.skew), keys: true }, shared.thresholds());
        let router = Router::new::<M>(flow.workers(), setup, thresholds);
        Ok(Lead {
            fleet: Fleet::new(M::__SPEC, &settings, router, (board.clone(), clock.now())),
            patience: settings.patience.min(Duration::from_secs(3_600)),
            door: Some(Door::new(listener, settings, clock, board.clone())),
            clock,
            setup,
            thresholds,
            waiters: Vec::new(),
            sent: VecDeque::new(),
            next_round: now,
            next_snapshot: Some(now),
            shared,
            alerts,
            shed: 0,
            board,
            flow,
        })
    }

    pub(super) fn run(mut self, requests: &Receiver<Request>) {
        let failure = loop {
            loop {
                let request = match requests.try_recv() {
                    Err(TryRecvError::Empty) => break,
                    Ok(Request { action: Action::Unsubscribe, _done }) => return self.door = None,
                    // A handle that is dropped on one of qmon's own threads cannot ask.
                    Err(TryRecvError::Disconnected) => return self.door = None,
                    Ok(request) => request,
                };
                // A process's clock may be ahead by the skew, and its events are then held back by as much.
                let target = self.clock.now() + 2 * Time::from(self.setup.skew);
                let longest = self.patience * 2
                    + Duration::from_secs(2)
                    + Duration::from_nanos(self.setup.skew).min(self.patience * 1_000) * 3;
                self.waiters.push(Waiter { request, target, deadline: Instant::now() + longest });
            }
            match self.turn() {
                Ok(()) => {}
                Err(Error::Panicked(message)) => break Failure::Panicked(message),
                Err(error) => break Failure::Other(error.to_string()),
            }
        };
        self.door = None;
        let _ = self.board.failure.set(failure);
    }

    fn turn(&mut self) -> Result<(), Error> {
        let now = self.clock.now();
        self.door.iter_mut().flat_map(Door::news).for_each(|news| self.fleet.hear(news, now));
        while let Some(worker) = self.flow.parser()
            && let Some(block) = self.fleet.blocks.pop_front()
        {
            self.flow.parse(worker, block);
        }
        let is_due = self.flow.can_send() && Instant::now() >= self.next_round;
        if is_due {
            self.send(now);
        }
        let wait = if self.flow.can_send() {
            self.next_round.saturating_duration_since(Instant::now())
        } else {
            TICK
        };
        self.flow.step(if self.flow.parser().is_some() && !self.fleet.blocks.is_empty() {
            Duration::ZERO
        } else {
            wait
        })?;
        self.flow.parsed().into_iter().for_each(|parsed| self.fleet.add(parsed, self.clock.now()));
        while let Some(round) = self.flow.round()
            && let Some(sent) = self.sent.pop_front()
        {
            self.publish(round, sent)?;
        }
        let is_awaited = |waiter: &Waiter| Instant::now() < waiter.deadline + self.patience;
        self.waiters.retain(is_awaited);
        self.sent.iter_mut().for_each(|sent| sent.waiters.retain(is_awaited));
        Ok(())
    }

    fn send(&mut self, now: Time) {
        let is_behind = self.fleet.go_on(now);
        self.board.backlog.store(self.fleet.backlog(), Ordering::Relaxed);
        let instant = Instant::now();
        self.next_round = if is_behind { instant } else { instant + TICK };

        let is_ready =
            |waiter: &mut Waiter| self.fleet.is_past(waiter.target) || instant >= waiter.deadline;
        let waiters: Vec<_> = self.waiters.extract_if(.., is_ready).collect();
        let actions = || waiters.iter().map(|waiter| &waiter.request.action);
        if actions().any(|action| matches!(action, Action::Restart)) {
            (self.thresholds, self.shed) = (self.shared.thresholds(), 0);
            self.fleet.restart(Router::new::<M>(self.flow.workers(), self.setup, self.thresholds));
        }
        let in_flight = actions()
            .filter_map(|it| if let Action::InFlight(most, _) = it { Some(*most) } else { None })
            .max();
        let verdicts =
            self.next_snapshot.take_if(|next| *next <= instant).is_some() || !waiters.is_empty();
        self.flow.send(self.fleet.router().batches(Wanted {
            is_live: true,
            verdicts,
            in_flight: in_flight.unwrap_or(0),
        }));
        let (has_begun, absent, lost) =
            (self.fleet.has_begun(), self.fleet.absent(), self.fleet.lost());
        self.sent.push_back(Sent {
            wanted: verdicts.then_some(instant),
            thresholds: self.thresholds,
            has_begun,
            absent,
            lost,
            waiters,
        });
    }

    fn publish(&mut self, mut round: Round, sent: Sent<M>) -> Result<(), Error> {
        self.shed += self.alerts.send(round.alerts()?.into_iter());
        let Some(wanted) = sent.wanted else { return Ok(()) };
        let ((mut verdicts, in_flight), mut stats) =
            (round.merged::<M>(self.setup, sent.thresholds)?, round.stats());
        if !sent.has_begun {
            verdicts = verdicts.__map(&mut Absent::All);
        } else if !sent.absent.is_empty() {
            verdicts = verdicts.__map(&mut Absent::Some);
        }
        (stats.lost, stats.alerts_shed) =
            (stats.lost.saturating_add(sent.lost), stats.alerts_shed + self.shed);
        self.shared.latest.set(Snapshot { verdicts, stats, absent: sent.absent });
        self.next_snapshot =
            Some(Instant::now() + (wanted.elapsed() * 20).clamp(FRESH, FRESH * 20));
        for waiter in sent.waiters {
            if let Action::InFlight(most, answer) = waiter.request.action {
                let _ = answer.send(in_flight.iter().take(most).cloned().collect());
            }
        }
        Ok(())
    }
}
