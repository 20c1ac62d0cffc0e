//! What surrounds the events in ordinary files, and what the result says of it.

use std::io::Read;

use qmon::{Groups, Key, Monitor, Replay, Truth, Verdict};

use crate::{Worst, gzip, of, refuses, says, worst};

const CSV: &str = "time,event,key\n0,req,1\n2,ack,1\n";
const REQ: &str = r#"{"time":0,"event":"req","key":1}"#;
const ACK: &str = r#"{"time":2,"event":"ack","key":1}"#;

/// Gives a byte at a time.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = buffer.len().min(1);
        self.0.read(&mut buffer[..len])
    }
}

#[test]
fn lines_that_are_no_events_are_skipped_and_counted() {
    let panic = "thread 'main' panicked at src/main.rs:2:5:\nOs { code: 2, kind: NotFound, message: \"no, no\" }\n";
    let texts = [
        (format!("```csv\n{CSV}```\n"), 2),
        (format!("{CSV}Total,,2\n2.5,Total,\n"), 2),
        (CSV.replace("2,ack", "# 1,ack,1\n#1,ack,1\n// done\n2,ack"), 3),
        (CSV.replace("2,ack", &format!("{panic}2,ack")), 2),
        (CSV.replace("key\n", "key\ns,name,id\n"), 1),
        (CSV.replace("2,ack", "1,NULL,\n2,ack"), 1),
        ("0,req,1\n2,ack,1\ntime,event,key\n".into(), 0),
        (" time | event | key \n------+-------+-----\n    0 | req   |   1\n    2 | ack   |   1\n(2 rows)\n".into(), 2),
        ("| time | event |\n|---|---|\n| 0 | req |\n| 2 | ack |\n".into(), 1),
        ("time  event\n   0  req\n   2  ack\n".into(), 0),
        (format!("   Compiling app v0.1.0\n[INFO] event loop started\n{REQ}\n{panic}{ACK}\n"), 4),
        (format!("// a comment\n{REQ},\n{{\"time\":1,\"msg\":\"warm\",\"load\":NaN,}}\n{ACK}"), 2),
        (format!("{REQ}{ACK}"), 0),
        (format!("[{REQ},{ACK}]"), 0),
        (format!("```json\r\n[\r\n  {REQ},\r\n  {ACK},\r\n]\r\n```"), 2),
        (format!("{REQ}\n{ACK}").replace(',', ",\n  ").replace('{', "{\n  "), 0),
        (format!(r#"{{"otherData":{{}},"traceEvents":[{REQ},{ACK}],"samples":[{REQ}]}}"#), 0),
    ];
    for (text, skipped) in texts {
        let packed = gzip(&text);
        for replay in [of(&text), of(&packed), Replay::from_reader(Trickle(text.as_bytes()))] {
            let replayed = replay.run::<Worst>().unwrap_or_else(|error| panic!("{text}: {error}"));
            let (file, verdict) = (&replayed.files[0], replayed.verdicts.worst);
            let found = (verdict.to_string(), verdict.causes().count(), file.skipped_lines());
            assert_eq!(found, ("2s".into(), 0, skipped), "{text}\n{replayed}");
            assert_eq!(file.span().unwrap().as_secs_f64(), 2.0);
        }
    }
}

#[test]
fn a_stray_quote_swallows_no_rows() {
    let rows = "time,event,key,note\n0,req,1,ok\n1,ack,1,\"cut sho\n2,req,2,ok\n50,ack,2,?\n";
    for end in ["said \"hi\"", "\"a, b\"", "plain"] {
        assert_eq!(worst(of(&rows.replace('?', end))), 48.0, "{end}");
    }
    let both_ways = rows.replace('?', "5\"");
    refuses(of(&both_ways), "multiline_cells");
    assert_eq!(worst(of(&both_ways).multiline_cells(false)), 48.0);
    assert_eq!(worst(of(&both_ways).multiline_cells(true)), 1.0);
    assert_eq!(worst(of(&both_ways.replace(',', "\t"))), 48.0);
    assert_eq!(worst(of("time,event,note\n0,req,\"a trace:\n  at f(a, b)\"\n2,ack,\n")), 2.0);
}

#[test]
fn only_what_is_read_can_be_an_error() {
    #[derive(Monitor)]
    struct Gets {
        #[monitor(count(get))]
        count: Verdict<u64>,
        #[monitor(max_value(get))]
        most: Verdict<i64>,
    }
    for nothing in ["NULL", "\\N", "-", "n/a", "NaN", ""] {
        let Gets { count, most } =
            of(&format!("event,value\nget,2\nget,{nothing}\nput,?\n")).run().unwrap().verdicts;
        assert_eq!((count.to_string(), most.to_string()), ("2".into(), "2".into()), "{nothing}");
    }
    assert_eq!(
        worst(of(b"time,event,value,note\n0,req,0.25,\xc3\xa9\n1.5,other,,\n2,ack,ok,\xe9\n")),
        2.0
    );
    assert_eq!(
        worst(of(&format!("{}\n{ACK}", REQ.replace('}', r#","value":{"a":1},"x":1,"x":2}"#)))),
        2.0
    );
}

#[test]
fn a_name_that_is_almost_the_monitors_is_refused() {
    for name in ["Ack", "ack.", "**ack**", "ａｃｋ", "\x1b[1mack\x1b[0m"] {
        refuses(of(&CSV.replace("ack", name)), "differs from the monitor's `ack`");
    }
}

#[test]
fn a_code_page_can_be_named() {
    #[derive(Monitor)]
    #[monitor(by(city))]
    struct Visits {
        #[monitor(count(visit))]
        count: Verdict<u64>,
    }
    let text = b"event,city\nvisit,\xd1\xee\xf4\xe8\xff\n";
    assert!(of(text).run::<Groups<Visits>>().unwrap().to_string().contains("Replay::encoding"));
    let visits: Groups<Visits> = of(text).encoding("windows-1251").run().unwrap().verdicts;
    assert_eq!(visits.get(&["София"]).unwrap().count.value(), 1);
    refuses(of(CSV).encoding("klingon"), "knows no encoding");
}

#[test]
fn the_result_says_how_the_file_was_read() {
    let text = "at,event,request_id\n0,req,a\n1,ack,z\n101,ack,b\n100,req,b\n";
    let replay = || of(text).time_column("at");
    let parts = [
        "as CSV, using \"at\" as the time, \"event\".",
        "ignored: \"request_id\"",
        "No key column",
        "span 101s",
        "numbers of seconds",
        "1 event was put in order",
    ];
    parts.iter().for_each(|part| says(replay(), part));
    assert!(replay().run::<Worst>().unwrap().files[0].ignored_columns().eq(["request_id"]));
    assert_eq!(worst(replay().key_column("request_id")), 101.0);
    refuses(of(text), r#"none among ["at", "event", "request_id"]"#);

    let noise: String = (0..40).map(|number| format!("2,noise{number},\n")).collect();
    says(of(&format!("{CSV}{noise}")), "8 more under other names; the list is cut");
}

#[test]
fn text_keys_print_as_their_text() {
    #[derive(Monitor)]
    struct Files {
        #[monitor(past(close -> once(open)), per_key, close = close)]
        opened: Verdict<Truth>,
    }
    let later: String =
        (0..80_000).map(|number| format!("open,f{number}\nclose,f{number}\n")).collect();
    let replayed =
        of(&format!("event,key\nopen,a.txt\nclose,b.txt\n{later}")).run::<Files>().unwrap();
    assert_eq!(replayed.verdicts.opened.key(), Some(Key::of("b.txt")));
    assert!(replayed.to_string().contains("the worst key is b.txt"), "{replayed}");
    assert!(replayed.alerts[0].to_string().ends_with("after open[a.txt] close[b.txt]"));
    #[cfg(feature = "serde")]
    assert!(serde_json::to_string(&Key::of("b.txt")).unwrap().starts_with("\"#"));
}

#[test]
fn limits_apply_after_decompression() {
    refuses(of(&gzip("x".repeat(2 << 20))), "longer than 1 MiB");
    refuses(of(&gzip(format!("[{REQ},{{\"a\":\"{}", "x".repeat(2 << 20)))), "longer than 1 MiB");
    refuses(
        of(&gzip(format!("{REQ}\n{{\"a\":{}", "[".repeat(100_000)))),
        "nested more than 128 deep",
    );
    let long_array = format!("[{}{REQ},{ACK}]", r#"{"event":"other"},"#.repeat(100_000));
    assert_eq!(worst(of(&long_array)), 2.0);
}
