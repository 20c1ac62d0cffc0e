//! Alerts from a watch.

use std::time::Duration;

use qmon::{Key, Monitor, Verdict, event};

const PATIENCE: Duration = Duration::from_secs(60);

#[test]
fn each_hung_request_alerts_with_no_further_event() {
    #[derive(Monitor)]
    struct Deadline {
        #[monitor(max_response(late::req, late::ack), at_most = 30ms)]
        worst: Verdict<Duration>,
    }
    let watch = qmon::watch::<Deadline>().unwrap();
    let alerts = watch.alerts();
    for id in ["first", "second"] {
        let ((), line) = (event!(late::req, key = id), line!());
        let alert = alerts.recv_timeout(PATIENCE).unwrap();
        assert_eq!(
            (alert.key(), alert.file(), alert.line()),
            (Some(Key::of(id)), Some(file!()), Some(line))
        );
        assert!(
            alert.value().to_f64() > 0.03 && alert.witness().last().unwrap().name() == "late::req"
        );
        event!(late::ack, key = id);
    }
    assert!(watch.read().worst.status().fails() && alerts.is_empty());
    drop(watch);
    assert!(alerts.recv_timeout(PATIENCE).unwrap_err().is_disconnected());
}

#[test]
fn alerts_that_nobody_takes_hold_nothing_up() {
    #[derive(Monitor)]
    struct Noisy {
        #[monitor(count(noisy), per_key, close = noisy, at_most = 0)]
        any: Verdict<u64>,
    }
    let watch = qmon::watch::<Noisy>().unwrap();
    (0..50_000).for_each(|_| event!(noisy));
    assert_eq!((watch.stats().alerts_shed, watch.alerts().len()), (50_000 - 1_024, 1_024));
}
