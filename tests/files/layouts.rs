//! Nested members, rows for whole requests, and columns for signals.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use qmon::{Groups, Monitor, Verdict};

use crate::{of, refuses, worst};

#[test]
fn members_are_found_by_their_paths() {
    let line = |time, name| {
        format!(
            r#"{{"At":{{"s":{time}}},"fields":{{"event.name":"{name}"}},"spans":[{{"id":"\u00e9"}},7]}}"#
        )
    };
    let text = format!("{}\n{}", line(0, "req"), line(2, "ack").replace("\\u00e9", "é"));
    let replay = || of(&text).time_column("at.s").event_column("fields.event.name");
    assert_eq!(worst(replay().key_column("spans.0.id")), 2.0);
    refuses(replay().key_column("spans"), "a string or a number");
    refuses(replay().key_column("spans.0.name"), "\"spans.0.id\"");
}

#[test]
fn what_tracing_subscriber_writes() {
    #[derive(Monitor)]
    struct Spans {
        #[monitor(pending(new, close))]
        open: Verdict<u64>,
        #[monitor(min_response(new, close))]
        shortest: Verdict<Duration>,
    }
    struct Log(Arc<Mutex<Vec<u8>>>);
    impl std::io::Write for Log {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            self.0.lock().unwrap().write(bytes)
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    use tracing_subscriber::fmt::format::FmtSpan;
    let (written, spans) = (Arc::<Mutex<Vec<u8>>>::default(), FmtSpan::NEW | FmtSpan::CLOSE);
    let log = written.clone();
    let subscriber = tracing_subscriber::fmt()
        .json()
        .with_span_events(spans)
        .with_writer(move || Log(log.clone()));
    tracing::subscriber::with_default(subscriber.finish(), || {
        std::mem::forget(tracing::info_span!("handle", id = 1));
        tracing::info_span!("handle", id = 2).in_scope(|| {
            tracing::info!(rows = 3);
            std::thread::sleep(Duration::from_millis(2));
        });
    });
    let written = written.lock().unwrap();
    let replay =
        of(&*written).time_column("timestamp").event_column("fields.message").key_column("span.id");
    let Spans { open, shortest } = replay.run().unwrap().verdicts;
    assert!(open.value() == 1 && shortest.value() >= Duration::from_millis(2));
}

#[test]
fn a_row_for_each_request() {
    #[derive(Monitor)]
    #[monitor(by(route))]
    struct Http {
        #[monitor(max_response(req, ack))]
        worst: Verdict<Duration>,
        #[monitor(pending(req, ack))]
        pending: Verdict<u64>,
        #[monitor(share(failed, ack))]
        errors: Verdict<f64>,
        #[monitor(total(ack))]
        bytes: Verdict<i64>,
    }
    let text = "start,end,ms,took,outcome,route,value\n1,1.5,500,0.5s,ok,/a,10\n0,4,4000,00:00:04,failed,/a,20\n";
    let replays = [
        of(text).time_column("start").end_column("end"),
        of(text).time_column("start").duration_column("took"),
        of(text).end_column("end").duration_column("ms").duration_unit(Duration::from_millis(1)),
    ];
    for replay in replays {
        let replayed = replay.event_column("outcome").run::<Groups<Http>>().unwrap();
        let Http { worst, pending, errors, bytes } = replayed.verdicts.get(&["/a"]).unwrap();
        assert_eq!(format!("{worst} {pending} {errors} {bytes}"), "4s 0 0.5 30");
        assert_eq!(replayed.files[0].span(), Some(Duration::from_secs(4)));
    }
    assert_eq!(worst(of("time,end\n0,NULL\n8,9\n").end_column("end")), 9.0);
    refuses(of("time,end\n2,1\n").end_column("end"), "ends 1s before it starts");
    refuses(of("time,took\n2,-1\n").duration_column("took"), "negative");
    refuses(of("time,end\n1,2\n").end_column("end").request_events("req", "akc"), "request_events");
    let json = "{\"ts\":0,\"msg\":\"starting\"}\n{\"ts\":5.5,\"duration\":0.25}\n{\"ts\":6.5,\"duration\":\"500ms\"}";
    assert_eq!(worst(of(json).end_column("ts").duration_column("duration")), 0.5);
}

#[test]
fn a_column_for_each_signal() {
    #[derive(Monitor)]
    struct Oven {
        #[monitor(max_value(temp))]
        hottest: Verdict<f64>,
        #[monitor(count(temp))]
        readings: Verdict<u64>,
        #[monitor(count(heat))]
        heated: Verdict<u64>,
    }
    let read = |replay: qmon::Replay| {
        replay
            .run()
            .map(|it| it.verdicts)
            .map(|Oven { hottest, readings, heated }| format!("{hottest} {readings} {heated}"))
    };
    let table = "Event log\ntime,Temp,heat\ns,°C,\n0,0,1\n1,,0\n2,21.125,true\nTotal,21.125,2\n";
    assert_eq!(read(of(table)).unwrap(), "21.125 2 2");
    assert_eq!(
        read(of(&table.replace("Temp", "T1")).signal_column("temp", "t1")).unwrap(),
        "21.125 2 2"
    );
    assert_eq!(read(of("{\"temp\":3,\"heat\":false}\n{\"heat\":true}")).unwrap(), "3 1 1");
    assert!(read(of("temp,heat\n1,0\n1,7\n")).unwrap_err().to_string().contains("did not happen"));
    assert!(read(of("0,temp,3\n1,temp,4\n")).unwrap_err().to_string().contains("Replay::header"));
}

#[test]
fn a_table_with_no_header() {
    for delimiter in [",", ";", "\t", "  "] {
        let text = "0,req,x\n2,ack,x\n".replace(',', delimiter);
        refuses(of(&text), "Replay::header");
        assert_eq!(worst(of(&text).header(&["time", "event", ""])), 2.0);
    }
}

#[test]
fn time_passes_on_rows_with_no_event() {
    assert_eq!(worst(of("time,req,ack\n0,1,0\n50,0,0\n100,f,NA\n")), 100.0);
    assert_eq!(
        worst(of("{\"time\":0,\"event\":\"req\"}\n{\"time\":100,\"msg\":\"alive\"}")),
        100.0
    );
}

#[test]
fn durations_and_ends_as_people_write_them() {
    let took = |text| of(text).duration_column("d");
    assert_eq!(worst(took("time,d\n0,\"1,250ms\"\n").decimal_comma(false)), 1.25);
    refuses(took("time,d\n0,\"1,250 ms\"\n"), "decimal_comma");
    assert_eq!(worst(took("time,d\n0,1m30s\n0,1 days 00:00:01.5\n")), 86_401.5);
    assert_eq!(worst(took("time,d,key\n1,2,a\n0,1,a\n").key_column("key")), 2.0);
    refuses(took("time,d,bytes\n0,1,500\ntime,bytes,d\n5,500,2\n"), "another order");
    crate::says(
        of("time,took_ms\n0,250\n").duration_column("took_ms"),
        "set `Replay::duration_unit`",
    );
    assert_eq!(
        worst(of("date,time,e\n2026-01-05,23:59:59,00:00:01\n").end_column("e").assume_utc()),
        2.0
    );
    let omitted =
        of("{\"time\":0}\n{\"time\":50,\"e\":51}").end_column("e").run::<crate::Worst>().unwrap();
    assert!(omitted.verdicts.worst.bounds().upper.to_f64() >= 51.0);
}

#[test]
fn words_between_spaces_can_be_one_cell() {
    let syslog =
        "Jan  5 23:59:59 app[1]: req the first, of many\nJan  6 00:00:01 app[1]: ack done\n";
    assert_eq!(
        worst(
            of(syslog)
                .header(&["time", "time", "time", "", "event", "text"])
                .time_format("%b %e %T")
        ),
        2.0
    );
    assert_eq!(worst(of("time event text\n0 req a b\n2 ack c d\n")), 2.0);
}

#[derive(Default)]
struct Last(i64);

impl qmon::Property for Last {
    type Value = i64;
    const GUARANTEE: qmon::Guarantee = qmon::Guarantee::new(
        qmon::Modality::Approximate,
        qmon::Side::Below,
        qmon::Monotonicity::Unrestricted,
    );

    fn step(&mut self, step: &qmon::Step) {
        self.0 = step.value().unwrap_or(-1);
    }

    fn gap(&mut self, _: u64, _: qmon::Now) {}

    fn verdict(&self, _: qmon::Now) -> Verdict<i64> {
        Verdict::between(Self::GUARANTEE, self.0.into(), self.0.into())
    }
}

#[test]
fn cells_that_only_custom_or_ordered_counts_read_are_read_as_strictly() {
    #[derive(Monitor)]
    struct Own {
        #[monitor(custom(Last, sample))]
        last: Verdict<i64>,
    }
    #[derive(Monitor)]
    struct Places {
        #[monitor(ordered_counts(sample, by_key))]
        broken: Verdict<u64>,
    }
    let last = |text| of(text).run::<Own>().map(|it| it.verdicts.last.value());
    assert!(last("time,event,value\n1,sample,3x\n").unwrap_err().to_string().contains("3x"));
    assert_eq!(last("time,event\n1,sample\n").unwrap(), -1);
    assert_eq!(last("time,sample\n1,1\n2,0\n").unwrap(), 0);
    let error = of("event,key\nsample,1.2E+15\n").run::<Places>().err().unwrap();
    assert!(error.to_string().contains("1.2E+15"), "{error}");
}
