//! Annotated calls, under `watch` and `observe`.

use std::hint::black_box;

use qmon::{Groups, Monitor, emit};

use crate::monitors::{Service, Worst};
use crate::{EVENTS, Workload, measured};

pub const WORKLOADS: &[Workload] = &[
    Workload::new("emit: nobody watches", || measured(&mut || calls(EVENTS / 2))),
    Workload::new("emit: the calling thread", watched::<Worst>),
    Workload::new("emit: the calling thread, with a label", watched::<Groups<Service>>),
    Workload::on_all_threads("watch: seven fields, 100 routes", watched::<Groups<Service>>),
    Workload::new("observe: seven fields", observed),
];

/// So many calls fit into a thread's ring, so that the thread never waits for room.
const BURST: usize = 1_000;

#[emit(req, exit = ack, labels(route = route))]
#[inline(never)]
fn handle(route: usize) {
    black_box(route);
}

fn calls(count: usize) {
    for call in 0..count {
        handle(call % 100);
    }
}

fn watched<M: Monitor>() {
    let watch = qmon::watch::<M>().unwrap();
    for _ in 0..EVENTS / 2 / BURST {
        measured(&mut || calls(BURST));
        // This waits until the monitor thread has emptied the ring.
        assert_eq!(watch.stats().lost, 0);
    }
}

fn observed() {
    measured(&mut || {
        black_box(qmon::observe::<Service>(|| calls(EVENTS / 2)));
    });
}
