//! Who is heard, and what a bad stream can do.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use qmon::{Collector, Shipper};

use crate::rig::{Process, date, eventually, greet};
use crate::{SKEW, Service, listen, patient};

#[test]
fn settings_that_cannot_work_are_refused() {
    let error = |collector: Collector, address| {
        collector.watch::<Service>(address).unwrap_err().to_string()
    };
    assert!(error(Collector::new(SKEW), "0.0.0.0:0").contains("needs `Collector::token`"));
    assert!(error(Collector::new(SKEW).token(""), "127.0.0.1:0").contains("empty"));
    assert!(error(Collector::new(SKEW).workers(0), "127.0.0.1:0").contains("from 1"));
    assert!(
        error(Collector::new(SKEW).hosts(["127.0.0.1:0"; 2], 1), "127.0.0.1:0").contains("`work`")
    );
    assert!(
        Shipper::new("collector", "one")
            .start()
            .unwrap_err()
            .to_string()
            .contains("a host and a port")
    );
    assert!(
        Shipper::new("127.0.0.1:1", "x".repeat(201))
            .start()
            .unwrap_err()
            .to_string()
            .contains("200 bytes")
    );
}

#[test]
fn a_shipper_needs_the_token_and_a_clock_within_the_skew() {
    let service = listen(Collector::new(SKEW).token("sesame"));
    let answer = |ahead, more| greet(service.address(), "one", (&date(ahead), more)).1;
    assert!(answer(0.0, "").contains("no token"));
    for token in ["", "sesam", "sesamesesame", "Sesame"] {
        assert!(answer(0.0, format!(r#","token":"{token}""#).leak()).contains("token is wrong"));
    }
    assert!(answer(60.0, r#","token":"sesame""#).contains("more than the skew"));
    eventually(|| answer(0.0, r#","token":"sesame""#) == "{\"lines\":0}\n");

    let shipping = Shipper::new(service.address(), "two").token("guess").start().unwrap();
    eventually(|| {
        shipping.failure().is_some_and(|error| error.to_string().contains("its token is wrong"))
    });
    assert!(shipping.finish().unwrap_err().to_string().contains("not delivered"));
    assert!(
        service.faults().iter().all(|fault| !fault.contains("guess") && !fault.contains("sesam"))
    );
}

#[test]
fn strangers_that_say_nothing_or_too_much_are_shut_out_and_keep_nobody_else_out() {
    let service = listen(patient(&["one"]));
    let connect = |_| TcpStream::connect(service.address()).unwrap();
    let (idle, mut talker) = (Vec::from_iter((0..200).map(connect)), connect(0));
    let _ = talker.write_all(&vec![b'x'; 3 << 20]);
    let mut one = Process::start(service.address(), "one");
    one.order("calls", 3);
    assert_eq!(service.read().calls.to_string(), "3");
    for mut stranger in idle.into_iter().chain([talker]) {
        stranger.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let end = stranger.read_to_end(&mut Vec::new());
        assert!(
            end.is_ok()
                || end.is_err_and(|error| error.kind() == std::io::ErrorKind::ConnectionReset)
        );
    }
}

#[test]
fn each_line_that_cannot_be_used_is_one_lost_event_of_its_own_process() {
    let service = listen(patient(&["good", "bad"]));
    let mut good = Process::start(service.address(), "good");
    let mut bad = loop {
        if let (bad, answer) = greet(service.address(), "bad", (&date(0.0), ""))
            && answer.contains("lines")
        {
            break bad;
        }
    };
    let req = |time: f64, key: u8| format!(r#"{{"time":{time},"event":"req","key":{key}}}"#);
    let header = format!(r#"{{"qmon":2,"started":"{}","keyless":[]}}"#, date(0.0));
    let spoilt = [
        "\u{0}\u{1}garbage".into(),
        "y".repeat(3 << 20),
        req(0.05, 2),
        req(9e8, 3),
        r#"{"event":"req"}"#.into(),
    ];
    let lines =
        [&[header, req(0.1, 1)], &spoilt[..], &[r#"{"time":0.2,"end":true}"#.into()]].concat();
    for line in lines {
        writeln!(bad, "{line}").unwrap();
        std::thread::sleep(Duration::from_millis(30));
    }
    good.order("calls", 3);
    let seen = service.read();
    assert_eq!(
        (seen.calls.to_string(), seen.requests.to_string()),
        ("3".into(), "1 in [1, 6]".into())
    );
    assert!(
        service.faults().iter().any(|fault| fault.starts_with("\"bad\": line 3")),
        "{:?}",
        service.faults()
    );
}

#[test]
fn names_that_look_wrong_are_noted() {
    #[derive(qmon::Monitor)]
    struct Misspelt {
        #[monitor(max_response(req, akc))]
        worst: qmon::Verdict<Duration>,
    }
    let has = |faults: Vec<String>, text: &str| faults.iter().any(|fault| fault.contains(text));
    let misspelt = patient(&["one"]).watch::<Misspelt>("127.0.0.1:0").unwrap();
    let _one = Process::start(misspelt.address(), "one");
    eventually(|| has(misspelt.faults(), "could emit `akc`"));
    let _namesake = Process::start(misspelt.address(), "one");
    eventually(|| has(misspelt.faults(), "two running processes are called \"one\""));

    let service = listen(Collector::new(SKEW).expect(["store"]));
    let _store = Process::start(service.address(), "stroe");
    eventually(|| {
        has(service.faults(), "\"store\" was expected and had not been heard, while \"stroe\"")
    });
}
