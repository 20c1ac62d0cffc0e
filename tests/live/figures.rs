//! The paper's Figures 1 and 2.

use qmon::{Ext, Monitor, Verdict, emit};

#[emit(fig::req)]
fn req() {}

#[emit(fig::ack)]
fn ack() {}

#[emit(fig::other)]
fn other() {}

#[derive(Monitor)]
#[monitor(events(fig::other))]
struct Figures {
    #[monitor(max_response(fig::req, fig::ack))]
    max: Verdict<u64>,
    #[monitor(avg_response(fig::req, fig::ack))]
    mean: Verdict<f64>,
}

#[test]
fn maximal_and_average_response_time() {
    let watch = qmon::watch::<Figures>().unwrap();
    let calls: [fn(); 8] = [req, ack, req, other, ack, req, ack, other];
    let seen = calls.map(|call| {
        call();
        watch.read()
    });
    assert_eq!(seen.each_ref().map(|now| now.max.value()), [0, 1, 1, 1, 2, 2, 2, 2]);
    assert_eq!(
        seen.map(|now| now.mean.value()),
        [0.0, 1.0, 0.5, 1.0, 1.5, 1.0, 4.0 / 3.0, 4.0 / 3.0]
    );
    req();
    req();
    let now = watch.read();
    assert_eq!((now.max.value(), now.mean.value()), (Ext::Infinity, Ext::Infinity));
}
