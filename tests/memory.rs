//! What the runtime allocates. The counts are the whole process's, so this is one test.

#[path = "support/counting.rs"]
mod counting;

use std::thread;
use std::time::Duration;

use counting::measure;
use qmon::{Monitor, Verdict, emit};

#[emit(req, exit = ack, key = name)]
fn handle(name: &str) {
    std::hint::black_box(name);
}

#[derive(Monitor)]
struct Server {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
    #[monitor(count(ack))]
    served: Verdict<u64>,
}

#[test]
fn memory_is_flat() {
    // Lets the test harness finish starting.
    thread::sleep(Duration::from_millis(100));
    let calls = |count| (0..count).for_each(|_| handle("name"));
    assert_eq!(measure(|| calls(1_000)), (0, 0), "with nobody watching");

    let server = qmon::watch::<Server>().unwrap();
    calls(20_000);
    assert_eq!(server.read().served.value(), 20_000);
    assert_eq!(measure(|| calls(1_000_000)).0, 0, "after the first events");

    server.reset();
    let short_lived =
        || (0..100_000).for_each(|_| thread::spawn(|| handle("name")).join().unwrap());
    let (_, bytes) = measure(short_lived);
    assert_eq!(server.read().served.value(), 100_000);
    assert!(bytes < 6 * 256 * 1024, "{bytes} bytes for threads that have ended");
}
