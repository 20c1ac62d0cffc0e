//! Lines out of order, against the same lines sorted beforehand.

use std::time::Duration;

use qmon::{Groups, Monitor, Verdict};

use crate::{Count, of, refuses, worst};

#[derive(Monitor, Debug, PartialEq)]
#[monitor(by(route))]
struct Http {
    #[monitor(avg_response(req, ack), repeat = queue)]
    mean: Verdict<Duration>,
    #[monitor(max_response(req, ack), repeat = queue)]
    most_steps: Verdict<u64>,
    #[monitor(last_value(req))]
    last: Verdict<f64>,
}

/// Rows with their times, each up to `lateness` from where it belongs. Many times are equal.
fn rows(calls: u64, lateness: u64) -> Vec<(u64, String)> {
    let mut random = fastrand::Rng::with_seed(calls);
    let mut rows = Vec::new();
    for call in 0..calls {
        let (start, route) = (call / 2, random.u8(..3));
        for (name, time) in [("req", start), ("ack", start + random.u64(1..50)), ("other", start)] {
            let row = format!("{time},{name},k{call},{call}.5,/{route}\n");
            rows.push((time + random.u64(..=lateness), (time, row)));
        }
    }
    rows.sort_by_key(|(written, _)| *written);
    rows.into_iter().map(|(_, row)| row).collect()
}

fn table(rows: &[(u64, String)]) -> String {
    rows.iter().fold("time,event,key,value,route\n".into(), |text: String, (_, row)| text + row)
}

fn sorted(mut rows: Vec<(u64, String)>) -> Groups<Http> {
    rows.sort_by_key(|(time, _)| *time);
    let replayed = of(&table(&rows)).run().unwrap();
    assert_eq!(replayed.files[0].reordered_events(), 0);
    replayed.verdicts
}

#[test]
fn lines_a_little_out_of_order_are_put_in_order() {
    for (calls, lateness) in [(10, 100), (30_000, 1_000)] {
        let rows = rows(calls, lateness);
        let replayed = of(&table(&rows)).run::<Groups<Http>>().unwrap();
        assert!(replayed.files[0].reordered_events() > 0);
        assert_eq!(replayed.verdicts, sorted(rows));
    }
    let by_case = "time,event,key\n2024-01-05 09:00:00+01:00,req,A\n2024-01-07 09:00:00+01:00,ack,A\n\
                   2024-01-06 09:00:00+01:00,req,B\n2024-01-06 10:00:00+01:00,ack,B\n";
    assert_eq!(worst(of(by_case)), 172_800.0);
}

#[test]
fn a_large_file_in_no_order_is_sorted_on_disk() {
    let rows = rows(180_000, 1 << 40);
    let text = table(&rows);
    refuses(of(&text), "Replay::sort");
    assert_eq!(of(&text).run::<Count>().unwrap().verdicts.count.value(), 180_000);
    assert_eq!(of(&text).sort().run::<Groups<Http>>().unwrap().verdicts, sorted(rows));
}
