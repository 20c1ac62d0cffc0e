//! A million label values. The allocator's counts are the whole process's, so this is one test.

#[path = "support/counting.rs"]
mod counting;

use std::time::Duration;

use counting::measure;
use qmon::{Groups, Monitor, Verdict, emit, event};

#[emit(req, exit = ack, key = id, labels(user = id))]
fn handle(id: u64) {
    std::hint::black_box(id);
}

#[derive(Monitor)]
#[monitor(by(user), groups = 50)]
struct Users {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
    #[monitor(count(ack), at_most = 999_949)]
    served: Verdict<u64>,
}

#[test]
fn memory_is_flat_and_every_event_is_accounted_for() {
    let users = qmon::watch::<Groups<Users>>().unwrap();
    event!(req, key = -1, labels(user = "stuck"));
    let serve = |ids: std::ops::Range<u64>| {
        ids.for_each(handle);
        drop(users.read());
    };
    serve(0..100_000);
    let (_, bytes) = measure(|| serve(100_000..1_000_000));
    assert!(bytes < 1 << 20, "{bytes} bytes more");

    let now = users.read();
    let served = |users: &Users| users.served.value().finite().unwrap();
    assert_eq!((now.len(), served(now.rest().unwrap())), (50, 1_000_000 - 49));
    assert_eq!(now.iter().map(|(_, own)| served(own)).sum::<u64>(), 49);
    let alert = users.alerts().try_recv().unwrap();
    assert_eq!((alert.label("user"), alert.label("rest")), (Some("999998"), Some("true")));
    assert_eq!(users.in_flight(2)[0].label("user"), Some("stuck"));
}
