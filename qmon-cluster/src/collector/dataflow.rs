//! The Timely dataflow that every worker runs, and the coordinator's handle on it.
//!
//! The dataflow is two independent pipelines. Each starts and ends at the coordinator, which names
//! the worker that each item is for.
//!
//! ```text
//!   blocks  ─▶ "Parse", on any worker    ─▶ "Queue", on the coordinator
//!   batches ─▶ "Monitor", on each shard  ─▶ "Gather", on the coordinator
//! ```
//!
//! The timestamps of the second pipeline are the numbers of the rounds. Timely's frontiers tell a
//! shard when a batch is its next one, and the coordinator when it has all reports of a round.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use qmon_runtime::error::Error;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::InputHandleVec;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Input, Operator};
use timely::worker::Worker;

use super::block::{LineBlock, ParsedBlock};
use super::mesh::{self, AllocatorFactory, Mesh, MeshHealth};
use super::settings::CollectorSettings;
use super::shard::{RoundReports, Shard, ShardBatch, ShardReport, ShardedMonitor};

/// The coordinator's number among the workers.
const COORDINATOR: usize = 0;
/// A worker other than the coordinator has at most this many blocks to parse.
const MAX_BLOCKS_PER_WORKER: usize = 4;
/// At most this many rounds have been sent and not yet taken back.
const MAX_ROUNDS_IN_FLIGHT: u64 = 4;
/// The coordinator merges about this many records at most before it sends a round.
pub(super) const ROUND_RECORDS: usize = 4_096;
/// A worker with nothing to do checks this often whether a host has been lost.
const HEALTH_CHECK_INTERVAL: Duration = Duration::from_millis(100);

/// The inputs of the two pipelines. Each item comes with the number of the worker that it is for.
struct DataflowInputs {
    blocks: InputHandleVec<u64, (usize, LineBlock)>,
    batches: InputHandleVec<u64, (usize, ShardBatch)>,
}

/// What has come out of the two pipelines, and the coordinator has yet to take.
#[derive(Default)]
struct DataflowOutputs {
    /// Each block with the number of the worker that has parsed it.
    parsed: Vec<(usize, ParsedBlock)>,
    /// By the number of the round.
    reports: BTreeMap<u64, Vec<ShardReport>>,
    /// Every report of the rounds before this one has come.
    first_incomplete_round: u64,
}

/// Makes the calling thread a worker, and builds the dataflow on it. All workers build the same
/// one, but only the coordinator uses its inputs and outputs.
fn build(
    monitor: Arc<dyn ShardedMonitor>,
    allocator: AllocatorFactory,
) -> (Worker, DataflowInputs, Rc<RefCell<DataflowOutputs>>) {
    let spec = monitor.spec();
    let config = timely::WorkerConfig::default().idle_spin(Duration::ZERO);
    let mut worker = Worker::new(config, allocator(), Some(Instant::now()));
    let mut inputs =
        DataflowInputs { blocks: InputHandleVec::new(), batches: InputHandleVec::new() };
    let outputs = Rc::new(RefCell::new(DataflowOutputs::default()));
    worker.dataflow::<u64, _, _>(|scope| {
        let to_named_worker = Exchange::new(|(worker, _): &(usize, LineBlock)| *worker as u64);
        let parsed = scope
            .input_from(&mut inputs.blocks)
            .unary::<CapacityContainerBuilder<Vec<_>>, _, _, _>(
                to_named_worker,
                "Parse",
                |_, _| {
                    move |input, output| {
                        input.for_each(|time, blocks| {
                            let parsed =
                                blocks.drain(..).map(|(worker, block)| (worker, block.parse(spec)));
                            output.session(&time).give_iterator(parsed);
                        });
                    }
                },
            );
        let block_outputs = outputs.clone();
        parsed.sink(Exchange::new(|_| COORDINATOR as u64), "Queue", move |(input, _)| {
            input.for_each(|_, parsed| block_outputs.borrow_mut().parsed.append(parsed));
        });

        let to_named_worker = Exchange::new(|(worker, _): &(usize, ShardBatch)| *worker as u64);
        let mut shard = Shard::new(monitor);
        // The batches that have come, by round, each with the capability to report on that round.
        let mut waiting = BTreeMap::new();
        let reports = scope
            .input_from(&mut inputs.batches)
            .unary_frontier::<CapacityContainerBuilder<Vec<_>>, _, _, _>(
                to_named_worker,
                "Monitor",
                |_, _| {
                    move |(input, frontier), output| {
                        input.for_each(|time, batches| {
                            let Some(capability) = time.retain_least(output.output_index()) else {
                                return;
                            };
                            for (_, batch) in batches.drain(..) {
                                waiting.insert(*capability.time(), (capability.clone(), batch));
                            }
                        });
                        // A batch is played once no earlier one can still come.
                        while let Some(oldest) = waiting.first_entry()
                            && !frontier.less_than(oldest.key())
                        {
                            let (round, (capability, batch)) = oldest.remove_entry();
                            output.session(&capability).give((round, shard.play(batch)));
                        }
                    }
                },
            );
        let report_outputs = outputs.clone();
        reports.sink(Exchange::new(|_| COORDINATOR as u64), "Gather", move |(input, frontier)| {
            let mut outputs = report_outputs.borrow_mut();
            input.for_each(|_, reports: &mut Vec<(u64, ShardReport)>| {
                for (round, report) in reports.drain(..) {
                    outputs.reports.entry(round).or_default().push(report);
                }
            });
            outputs.first_incomplete_round =
                frontier.frontier().first().copied().unwrap_or(u64::MAX);
        });
    });
    (worker, inputs, outputs)
}

/// Builds the dataflow on a worker other than the coordinator. Its inputs are closed at once, since
/// no round could complete while they were open.
fn build_without_inputs(monitor: Arc<dyn ShardedMonitor>, allocator: AllocatorFactory) -> Worker {
    let (worker, inputs, _) = build(monitor, allocator);
    drop(inputs);
    worker
}

/// Works until the coordinator has closed its inputs and all is done, or until a host is lost.
fn run_to_completion(worker: &mut Worker, health: &MeshHealth) {
    while worker.has_dataflows() && health.check().is_ok() {
        worker.step_or_park(Some(HEALTH_CHECK_INTERVAL));
    }
}

/// The threads of this host's workers after the first, and its connections to the other hosts.
/// Dropping it waits for both to end.
struct WorkerThreads {
    threads: Vec<JoinHandle<()>>,
    mesh: Mesh,
}

impl WorkerThreads {
    /// Starts the threads and connects the hosts. It also returns the allocator of this host's
    /// first worker, which runs on the calling thread.
    fn start(
        settings: &CollectorSettings,
        monitor: &Arc<dyn ShardedMonitor>,
    ) -> Result<(WorkerThreads, AllocatorFactory), Error> {
        // A worker would wait for ever for one that had failed to start. So each thread first waits
        // for its allocator, and none is sent until all threads are there and the hosts are
        // connected.
        let (sender, receiver) = crossbeam_channel::unbounded::<(AllocatorFactory, MeshHealth)>();
        let mut threads = Vec::new();
        for _ in 1..settings.workers_per_host() {
            let receiver = receiver.clone();
            let monitor = monitor.clone();
            let work = move || {
                let Ok((allocator, health)) = receiver.recv() else { return };
                qmon_runtime::emit::mute();
                run_to_completion(&mut build_without_inputs(monitor, allocator), &health);
            };
            let thread = std::thread::Builder::new().name("qmon-worker".into());
            threads.push(thread.spawn(work).map_err(Error::Spawn)?);
        }
        let (mesh, mut allocators) = mesh::connect(settings, &**monitor)?;
        let first = allocators.remove(0);
        debug_assert_eq!(allocators.len(), threads.len());
        for allocator in allocators {
            let _ = sender.send((allocator, mesh.health.clone()));
        }
        Ok((WorkerThreads { threads, mesh }, first))
    }
}

impl Drop for WorkerThreads {
    fn drop(&mut self) {
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}

/// Runs a host other than the first, until the coordinator has finished or a host is lost.
pub(super) fn work(
    settings: &CollectorSettings,
    monitor: Arc<dyn ShardedMonitor>,
) -> Result<(), Error> {
    let (threads, allocator) = WorkerThreads::start(settings, &monitor)?;
    let mut worker = build_without_inputs(monitor, allocator);
    let health = &threads.mesh.health;
    run_to_completion(&mut worker, health);
    let outcome = if worker.has_dataflows() { health.check() } else { Ok(()) };
    // The connections close only when every worker is gone.
    drop(worker);
    drop(threads);
    outcome
}

/// The coordinator's handle on the dataflow. Dropping it finishes the work and stops the workers.
///
/// It bounds the work that is under way: the coordinator must ask
/// [`free_parser`](Self::free_parser) before it sends a block, and
/// [`can_send_round`](Self::can_send_round) before it sends a round.
pub(super) struct Dataflow {
    /// `None` only while the handle is being dropped.
    inputs: Option<DataflowInputs>,
    outputs: Rc<RefCell<DataflowOutputs>>,
    /// The number of blocks that each worker has been sent and has not given back.
    blocks_in_flight: Vec<usize>,
    rounds_sent: u64,
    rounds_taken: u64,
    /// The coordinator's own worker. It must be dropped before `threads`, which waits for it.
    worker: Worker,
    threads: WorkerThreads,
}

impl Dataflow {
    /// Starts the workers, and makes the calling thread the coordinator.
    pub(super) fn start(
        settings: &CollectorSettings,
        monitor: Arc<dyn ShardedMonitor>,
    ) -> Result<Dataflow, Error> {
        let (threads, allocator) = WorkerThreads::start(settings, &monitor)?;
        let (worker, inputs, outputs) = build(monitor, allocator);
        debug_assert_eq!(worker.index(), COORDINATOR);
        Ok(Dataflow {
            inputs: Some(inputs),
            outputs,
            blocks_in_flight: vec![0; worker.peers()],
            rounds_sent: 0,
            rounds_taken: 0,
            worker,
            threads,
        })
    }

    /// The number of workers, over all hosts.
    pub(super) fn workers(&self) -> usize {
        self.blocks_in_flight.len()
    }

    /// The worker that should parse the next block, or `None` if all are busy. The coordinator has
    /// the merge to do, so it takes a block only when no other worker can, and only one at a time.
    pub(super) fn free_parser(&self) -> Option<usize> {
        let least_busy = (1..self.workers()).min_by_key(|&worker| self.blocks_in_flight[worker]);
        least_busy
            .filter(|&worker| self.blocks_in_flight[worker] < MAX_BLOCKS_PER_WORKER)
            .or((self.blocks_in_flight[COORDINATOR] == 0).then_some(COORDINATOR))
    }

    /// Sends `block` to `worker` to be parsed.
    pub(super) fn send_block(&mut self, worker: usize, block: LineBlock) {
        self.blocks_in_flight[worker] += 1;
        if let Some(DataflowInputs { blocks, .. }) = &mut self.inputs {
            blocks.send_batch(&mut vec![(worker, block)]);
            // Until the input's time moves on, the exchange holds the block back to fill a buffer.
            blocks.advance_to(blocks.time() + 1);
        }
    }

    /// Takes the blocks that have come back, in no particular order.
    pub(super) fn take_parsed(&mut self) -> Vec<ParsedBlock> {
        let parsed = std::mem::take(&mut self.outputs.borrow_mut().parsed);
        for (worker, _) in &parsed {
            self.blocks_in_flight[*worker] -= 1;
        }
        parsed.into_iter().map(|(_, block)| block).collect()
    }

    /// The number of rounds that have been sent and whose reports have not been taken.
    pub(super) fn rounds_in_flight(&self) -> u64 {
        self.rounds_sent - self.rounds_taken
    }

    /// Whether there is room for another round.
    pub(super) fn can_send_round(&self) -> bool {
        self.rounds_in_flight() < MAX_ROUNDS_IN_FLIGHT
    }

    /// Sends the next round, which is a batch for each shard with the number of its worker.
    pub(super) fn send_round(&mut self, mut round: Vec<(usize, ShardBatch)>) {
        debug_assert!(self.can_send_round());
        self.rounds_sent += 1;
        if let Some(DataflowInputs { batches, .. }) = &mut self.inputs {
            batches.send_batch(&mut round);
            batches.advance_to(self.rounds_sent);
        }
    }

    /// Takes the reports of the oldest round in flight, if they have all come.
    pub(super) fn take_round(&mut self) -> Option<RoundReports> {
        let mut outputs = self.outputs.borrow_mut();
        let round = self.rounds_taken;
        if round >= outputs.first_incomplete_round.min(self.rounds_sent) {
            return None;
        }
        self.rounds_taken += 1;
        Some(RoundReports(outputs.reports.remove(&round).unwrap_or_default()))
    }

    /// Does the coordinator's own work as a worker. If there is none, it parks the thread for up to
    /// `wait`. It fails if a host has been lost.
    pub(super) fn step(&mut self, wait: Duration) -> Result<(), Error> {
        self.worker.step_or_park(Some(wait));
        self.threads.mesh.health.check()
    }
}

impl Drop for Dataflow {
    fn drop(&mut self) {
        self.inputs = None;
        run_to_completion(&mut self.worker, &self.threads.mesh.health);
    }
}
