//! With any line broken, the bounds contain the verdicts on the whole file.

use std::time::Duration;

use qmon::{Cause, Monitor, Replay, Replayed, Verdict};

use crate::{Count, Worst, gzip, of};

#[derive(Monitor)]
struct Free {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
    #[monitor(min_response(req, ack))]
    best: Verdict<Duration>,
    #[monitor(avg_response(req, ack))]
    mean: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.5))]
    median: Verdict<Duration>,
    #[monitor(max_response(req, ack), window = 20s)]
    recent: Verdict<Duration>,
    #[monitor(on_time(req, ack, 4s))]
    punctual: Verdict<f64>,
    #[monitor(count(req), window = 20s)]
    load: Verdict<u64>,
    #[monitor(pending(req, ack))]
    pending: Verdict<u64>,
}

#[derive(Monitor)]
struct Ordered {
    #[monitor(violations(ack -> previously(req)))]
    crossed: Verdict<u64>,
    #[monitor(max_response(req, ack))]
    most_steps: Verdict<u64>,
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
}

/// Breaks each line but the `first` and the `last` few in turn.
fn check<M: Monitor>(
    lines: &[String],
    (first, last): (usize, usize),
    damage: fn(&str) -> String,
    set: fn(Replay) -> Replay,
) {
    let run = |lines: &[String]| set(of(&(lines.join("\n") + "\n"))).run::<M>().unwrap();
    let whole = run(lines).verdicts.rows();
    for index in first..lines.len() - last {
        let mut lines = lines.to_vec();
        lines[index] = damage(&lines[index]);
        let replayed = run(&lines);
        assert_eq!(replayed.files[0].broken_lines(), 1, "{}", lines[index]);
        for (row, truth) in replayed.verdicts.rows().iter().zip(&whole) {
            let (found, truth) = (row.bounds(), truth.bounds());
            assert!(
                found.lower <= truth.upper && truth.lower <= found.upper,
                "{} is {truth:?} in\n{}\n{replayed}",
                row.name(),
                lines.join("\n")
            );
        }
    }
}

fn calls(seed: u64) -> Vec<(u64, u64)> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..12).map(|call| (100 + call * 5 + random.u64(..5), random.u64(1..12))).collect()
}

#[test]
fn a_broken_event_is_a_gap() {
    for seed in 0..20 {
        let both = |(key, (start, took))| [(start, "req", key), (start + took, "ack", key)];
        let mut events: Vec<_> = calls(seed).into_iter().enumerate().flat_map(both).collect();
        events.sort();
        let row = |(time, name, key): &(u64, &str, usize)| format!("{time},{name},{key}");
        let table: Vec<_> =
            ["time,event,key".into()].into_iter().chain(events.iter().map(row)).collect();
        let object = |(time, name, key): &(u64, &str, usize)| {
            format!(r#"{{"time":{time},"event":"{name}","key":{key}}}"#)
        };
        let objects: Vec<_> = events.iter().map(object).collect();
        let of_tables: [fn(&str) -> String; 4] = [
            |it| format!("{it},x"),
            |it| it[..6].into(),
            |it| it[4..].into(),
            |it| it.replacen(',', ",\"", 2),
        ];
        for damage in of_tables {
            check::<Free>(&table, (1, 0), damage, |it| it);
            check::<Ordered>(&table, (1, 0), damage, |it| it);
        }
        check::<Free>(&objects, (0, 1), |it| it[..16].into(), |it| it);
        check::<Ordered>(&objects, (0, 0), |it| it[30..].into(), |it| it);
    }
}

#[test]
fn it_may_be_as_far_out_of_order_as_the_other_lines() {
    let text = "time,event,key\n0,req,1\n5,ack,1\n1,req,2\n2,ack,2\n6,req,3\n10,ack,3\n11,req,4\n12,req,5\n13,ack,4\n10.5,req,6\n14,ack,5\n17,ack,6";
    let lines: Vec<_> = text.lines().map(String::from).collect();
    check::<Free>(&lines, (5, 0), |it| format!("{it},x"), |it| it);
    check::<Ordered>(&lines, (5, 0), |it| format!("{it},x"), |it| it);
}

#[test]
fn a_broken_request_may_have_taken_any_time() {
    for seed in 0..20 {
        let row = |(index, (end, took))| format!("{end},{}", if index == 5 { 90 } else { took });
        let lines: Vec<_> = ["end,took".into()]
            .into_iter()
            .chain(calls(seed).into_iter().enumerate().map(row))
            .collect();
        check::<Free>(
            &lines,
            (1, 1),
            |it| format!("{it},x"),
            |it| it.end_column("end").duration_column("took"),
        );
        check::<Ordered>(
            &lines,
            (1, 1),
            |it| format!("{it},x"),
            |it| it.end_column("end").duration_column("took"),
        );
    }
}

#[test]
fn a_row_with_too_many_cells_may_have_been_two() {
    let replayed = of("time,event,key\n0,req,\n1,re,\n1,req,x,y\n2,req,\n").run::<Count>().unwrap();
    assert_eq!((replayed.verdicts.count.to_string(), replayed.skipped), ("2 in [2, 4]".into(), 1));
}

#[test]
fn a_torn_last_line_is_cut_off() {
    let json = "{\"time\":0,\"event\":\"req\"}\n{\"time\":2,\"event\":\"ack\"}\n";
    let (table, dated) = (
        "time,event,key\n0,req,1\n2,ack,1\n",
        "event,time\nreq,2024-01-05T09:00:00Z\nack,2024-01-05T09:00:02Z\n",
    );
    let packed = gzip(json);
    let texts = [
        format!("{json}{{\"time\":3,\"eve").into_bytes(),
        format!("{json}{{\"time\":3,\0\0\0").into_bytes(),
        format!("[{}{{\"ti", json.replace('\n', ",")).into_bytes(),
        format!("[{}", json.replace('\n', ",\n")).into_bytes(),
        format!("{table}3").into_bytes(),
        format!("{table}3,re").into_bytes(),
        format!("{table}3,req").into_bytes(),
        format!("{dated}req,2024-01-05T09:0").into_bytes(),
        b"event,time\nreq,1767603600\nack,1767603602\nreq,17676".into(),
        b"time,event\n0,req\n2,ack\n3,re".into(),
        packed[..packed.len() - 4].to_vec(),
    ];
    for text in texts {
        let Replayed { verdicts: Worst { worst }, stats, cut_off, .. } = of(&text).run().unwrap();
        let found =
            (worst.to_string(), Vec::from_iter(worst.causes()), stats.events, cut_off.len());
        assert_eq!(
            found,
            ("2s".into(), vec![Cause::CutOff], 2, 1),
            "{}",
            String::from_utf8_lossy(&text)
        );
    }
}

#[test]
fn a_row_that_is_cut_or_glued_is_a_gap() {
    let texts = [
        "key,time,event\n1,0,req\n1\n9,50,x\n",
        "time,event,key\n0,req,1\n2,ack\n9,x,1\n",
        "note,event,time\nok,req,0\nok,\nok,x,9\n",
        "time event key text\n0 req 1 ok\n1 ac2 ack 1 ok\n9 x 1 ok\n",
        "time,req,ack\n0,1,0\n1,0\n9,0,1\n",
        "time,event,key\n0,req,1\n0,req,2\n1,a2,ack,2\n50,x,\n",
        "[\n{\"time\":0,\"event\":\"req\"},\n{\"time\":1,\"eve\n{\"time\":9,\"event\":\"x\"}\n]",
    ];
    for text in texts {
        let bounds = of(text).run::<Worst>().unwrap().verdicts.worst.bounds();
        assert!(bounds.lower.to_f64() <= 1.0 && bounds.upper.to_f64() >= 2.0, "{text}");
    }
}
