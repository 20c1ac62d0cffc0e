//! Counts the instructions that an event takes on each hot path, with Valgrind's Callgrind.
//!
//! Unlike a time, the count does not depend on what else the machine is doing, so it shows a change
//! of one per cent. With no argument the program runs each workload in a process of its own, under
//! Callgrind, which counts only within [`measured`] unless the workload has other threads.

mod files;
mod monitors;
mod sites;
mod steps;

use std::process::Command;

/// How many events each workload has.
const EVENTS: usize = 100_000;

/// Which instructions count for a workload.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    /// Those within [`measured`], on the thread that calls it.
    Measured,
    /// Those of the whole process. Threads poll and wait, so the count varies a little.
    AllThreads,
}

struct Workload {
    name: &'static str,
    scope: Scope,
    run: fn(),
}

impl Workload {
    const fn new(name: &'static str, run: fn()) -> Workload {
        Workload { name, scope: Scope::Measured, run }
    }

    const fn on_all_threads(name: &'static str, run: fn()) -> Workload {
        Workload { name, scope: Scope::AllThreads, run }
    }

    fn instructions(&self) -> u64 {
        let mut valgrind = Command::new("valgrind");
        valgrind.args(["--tool=callgrind", "--callgrind-out-file=/dev/null", "--fair-sched=yes"]);
        if self.scope == Scope::Measured {
            valgrind.arg("--toggle-collect=qmon_instructions::measured");
        }
        let output = valgrind.arg(std::env::current_exe().unwrap()).arg(self.name).output();
        let output = output.expect("this benchmark needs valgrind");
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{log}");
        let (_, count) = log.split_once("Collected : ").expect("Callgrind prints its count");
        count.lines().next().unwrap().parse().unwrap()
    }
}

/// Runs the part of a workload whose instructions count.
#[inline(never)]
fn measured(work: &mut dyn FnMut()) {
    work();
    // This keeps the call above from becoming a jump, which Callgrind would take for a return.
    std::hint::black_box(());
}

fn main() {
    let workloads = steps::WORKLOADS.iter().chain(sites::WORKLOADS).chain(files::WORKLOADS);
    if let Some(name) = std::env::args().nth(1) {
        let workload = workloads.into_iter().find(|workload| workload.name == name);
        return (workload.expect("the name of a workload").run)();
    }
    files::write();
    println!("| Work | Instructions an event |\n|---|--:|");
    for workload in workloads {
        let each = workload.instructions() as f64 / EVENTS as f64;
        println!("| {} | {each:.1} |", workload.name);
    }
}
