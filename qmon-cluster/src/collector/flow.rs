//! The dataflow, which every worker builds, and the lead's handle on it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use qmon_core::monitor::Monitor;
use qmon_runtime::error::Error;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::InputHandleVec;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Input, Operator};
use timely::worker::Worker;

use super::block::{Block, Parsed};
use super::mesh::{self, Allocating, Mesh};
use super::settings::Settings;
use super::shares::{Batch, Report, Round, Share};

/// Each other worker has up to so many blocks to parse, and so many rounds are under way.
const BLOCKS_AHEAD: usize = 4;
const ROUNDS_AHEAD: u64 = 4;
/// A round has about so many records at most.
pub(super) const ROUND: usize = 4_096;
/// A worker with nothing to do looks this often whether a host has been lost.
const NAP: Duration = Duration::from_millis(100);

/// Each is sent with the number of the worker that it is for.
struct Inputs {
    blocks: InputHandleVec<u64, (usize, Block)>,
    batches: InputHandleVec<u64, (usize, Batch)>,
}

/// What has come back to the lead.
#[derive(Default)]
struct Results {
    /// Each with the worker that has parsed it.
    parsed: Vec<(usize, Parsed)>,
    reports: BTreeMap<u64, Vec<Report>>,
    /// No report of an earlier round is yet to come.
    frontier: u64,
}

fn build<M: Monitor>(allocator: Allocating) -> (Worker, Inputs, Rc<RefCell<Results>>) {
    let config = timely::WorkerConfig::default().idle_spin(Duration::ZERO);
    let mut worker = Worker::new(config, allocator(), Some(Instant::now()));
    let mut inputs = Inputs { blocks: InputHandleVec::new(), batches: InputHandleVec::new() };
    let results = Rc::new(RefCell::new(Results::default()));
    let (for_blocks, for_reports) = (results.clone(), results.clone());
    worker.dataflow::<u64, _, _>(|scope| {
        let to_worker = Exchange::new(|(worker, _): &(usize, Block)| *worker as u64);
        let parsed = scope
            .input_from(&mut inputs.blocks)
            .unary::<CapacityContainerBuilder<Vec<_>>, _, _, _>(to_worker, "Parse", |_, _| {
                |input, output| {
                    input.for_each(|time, blocks| {
                        let each = blocks
                            .drain(..)
                            .map(|(worker, block)| (worker, block.parse(M::__SPEC)));
                        output.session(&time).give_iterator(each);
                    });
                }
            });
        parsed.sink(Exchange::new(|_| 0), "Queue", move |(input, _)| {
            input.for_each(|_, parsed| for_blocks.borrow_mut().parsed.append(parsed));
        });

        let to_worker = Exchange::new(|(worker, _): &(usize, Batch)| *worker as u64);
        let (mut share, mut waiting) = (Share::<M>::new(), BTreeMap::new());
        let reports = scope
            .input_from(&mut inputs.batches)
            .unary_frontier::<CapacityContainerBuilder<Vec<_>>, _, _, _>(
                to_worker,
                "Monitor",
                |_, _| {
                    move |(input, frontier), output| {
                        input.for_each(|time, batches| {
                            let Some(held) = time.retain_least(output.output_index()) else {
                                return;
                            };
                            waiting.extend(
                                batches
                                    .drain(..)
                                    .map(|(_, batch)| (*held.time(), (held.clone(), batch))),
                            );
                        });
                        while let Some(first) =
                            waiting.first_entry().filter(|it| !frontier.less_than(it.key()))
                        {
                            let (round, (held, batch)) = first.remove_entry();
                            output.session(&held).give((round, share.play(batch)));
                        }
                    }
                },
            );
        reports.sink(Exchange::new(|_| 0), "Gather", move |(input, frontier)| {
            let mut results = for_reports.borrow_mut();
            input.for_each(|_, reports: &mut Vec<(u64, Report)>| {
                reports.drain(..).for_each(|(round, report)| {
                    results.reports.entry(round).or_default().push(report)
                });
            });
            results.frontier = frontier.frontier().first().copied().unwrap_or(u64::MAX);
        });
    });
    (worker, inputs, results)
}

/// Works until the lead has closed its inputs and all is done, or a host is lost.
fn run_out(worker: &mut Worker, health: &mesh::Health) {
    while worker.has_dataflows() && health.check().is_ok() {
        worker.step_or_park(Some(NAP));
    }
}

/// This process's workers after the first, and its connections. Dropping it waits for them to end.
struct Crew {
    threads: Vec<JoinHandle<()>>,
    mesh: Mesh,
}

impl Crew {
    /// With what the first worker needs.
    fn start<M: Monitor>(settings: &Settings) -> Result<(Crew, Allocating), Error> {
        // No worker can start unless all do, so each waits for its allocator.
        let (give, take) = crossbeam_channel::unbounded::<(Allocating, mesh::Health)>();
        let spawn = |_| {
            let take = take.clone();
            let run = move || {
                let Ok((allocator, health)) = take.recv() else { return };
                qmon_runtime::emit::mute();
                let (mut worker, ..) = build::<M>(allocator);
                run_out(&mut worker, &health);
            };
            std::thread::Builder::new().name("qmon-worker".into()).spawn(run).map_err(Error::Spawn)
        };
        let threads = (1..settings.workers()).map(spawn).collect::<Result<_, _>>()?;
        let (mesh, mut allocators) = mesh::connect::<M>(settings)?;
        let first = allocators.remove(0);
        allocators
            .into_iter()
            .for_each(|allocator| _ = give.send((allocator, mesh.health.clone())));
        Ok((Crew { threads, mesh }, first))
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }
}

/// The whole life of a host after the first.
pub(super) fn work<M: Monitor>(settings: &Settings) -> Result<(), Error> {
    let (crew, allocator) = Crew::start::<M>(settings)?;
    let (health, (mut worker, ..)) = (crew.mesh.health.clone(), build::<M>(allocator));
    run_out(&mut worker, &health);
    let outcome = if worker.has_dataflows() { health.check() } else { Ok(()) };
    drop((worker, crew));
    outcome
}

pub(super) struct Flow {
    inputs: Option<Inputs>,
    results: Rc<RefCell<Results>>,
    /// By worker: how many blocks it has.
    parsing: Vec<usize>,
    /// How many rounds have been sent, and how many of those taken.
    sent: u64,
    taken: u64,
    /// The crew waits for this to be gone.
    worker: Worker,
    crew: Crew,
}

impl Flow {
    /// Makes the calling thread the lead.
    pub(super) fn start<M: Monitor>(settings: &Settings) -> Result<Flow, Error> {
        let (crew, allocator) = Crew::start::<M>(settings)?;
        let (worker, inputs, results) = build::<M>(allocator);
        Ok(Flow {
            inputs: Some(inputs),
            results,
            parsing: vec![0; worker.peers()],
            sent: 0,
            taken: 0,
            worker,
            crew,
        })
    }

    pub(super) fn workers(&self) -> usize {
        self.parsing.len()
    }

    /// Who is to parse the next block, if anyone can. The lead does only what the others cannot.
    pub(super) fn parser(&self) -> Option<usize> {
        let idlest = (1..self.workers()).min_by_key(|&worker| self.parsing[worker]);
        idlest
            .filter(|&worker| self.parsing[worker] < BLOCKS_AHEAD)
            .or((self.parsing[0] == 0).then_some(0))
    }

    pub(super) fn parse(&mut self, worker: usize, block: Block) {
        self.parsing[worker] += 1;
        if let Some(Inputs { blocks, .. }) = &mut self.inputs {
            blocks.send_batch(&mut vec![(worker, block)]);
            // Until then, the exchange would hold it back for more.
            blocks.advance_to(blocks.time() + 1);
        }
    }

    /// The blocks that have come back.
    pub(super) fn parsed(&mut self) -> Vec<Parsed> {
        let parsed = std::mem::take(&mut self.results.borrow_mut().parsed);
        parsed.iter().for_each(|(worker, _)| self.parsing[*worker] -= 1);
        parsed.into_iter().map(|(_, parsed)| parsed).collect()
    }

    pub(super) fn can_send(&self) -> bool {
        self.sent - self.taken < ROUNDS_AHEAD
    }

    /// Starts the next round.
    pub(super) fn send(&mut self, mut round: Vec<(usize, Batch)>) {
        self.sent += 1;
        if let Some(Inputs { batches, .. }) = &mut self.inputs {
            batches.send_batch(&mut round);
            batches.advance_to(self.sent);
        }
    }

    /// The oldest round that has not been taken, once it is complete.
    pub(super) fn round(&mut self) -> Option<Round> {
        let mut results = self.results.borrow_mut();
        let round = Some(self.taken).filter(|&round| round < results.frontier.min(self.sent))?;
        self.taken += 1;
        Some(Round(results.reports.remove(&round).unwrap_or_default()))
    }

    /// Does the lead's own part, after waiting up to `wait` if it has none.
    pub(super) fn step(&mut self, wait: Duration) -> Result<(), Error> {
        self.worker.step_or_park(Some(wait));
        self.crew.mesh.health.check()
    }
}

impl Drop for Flow {
    fn drop(&mut self) {
        self.inputs = None;
        run_out(&mut self.worker, &self.crew.mesh.health);
    }
}
