//! The live page: its HTML, its server, and with `-- --ignored` how it behaves in Chromium.

mod support;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::Command;
use std::time::Duration;

use qmon::{Groups, Monitor, Page, Verdict, event};

const MARKUP: &str = "<img src=x onerror=\"document.title='broken'\"></code>";

fn ask(address: SocketAddr, request: &str) -> String {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    let _ = write!(stream, "{request}\r\nHost: here\r\n\r\n");
    let _ = stream.read_to_string(&mut response);
    response
}

#[test]
fn it_shows_the_worst_first_and_takes_no_alert() {
    #[derive(Monitor)]
    #[monitor(by(room))]
    struct Heat {
        /// The <hottest>.
        #[monitor(max_value(temp), at_most = 30)]
        hottest: Verdict<f64>,
    }
    let watch = qmon::watch::<Groups<Heat>>().unwrap();
    let page = Page::new(&watch).unwrap();
    assert!(page.html().contains("No events yet"));
    for (room, temp) in [("cool", 12.345_6), ("warm", 29.999_1), (MARKUP, 31.0), ("hot", 45.678)] {
        event!(temp, value = temp, labels(room = room));
    }
    (0..200).for_each(|room| event!(temp, value = 0.0, labels(room = room)));
    let html = page.html();
    let groups = html.split_once("Groups, worst first").unwrap().1;
    let places = ["45.7", "&#60;img", "29.999", "12.3"].map(|part| groups.find(part).expect(part));
    assert!(
        places.is_sorted()
            && html.contains("2 of 204 breached")
            && html.contains("was 45.7, above 30")
    );
    assert!(groups.contains("<code>199</code>") && groups.matches("<svg").count() == 120);
    assert!(!html.contains("<img") && !html.contains("<hottest>") && !html.contains("src=\""));
    assert_eq!(watch.alerts().try_iter().count(), 2);
}

#[test]
fn it_serves_itself_until_it_is_dropped_whatever_a_client_does() {
    #[derive(Monitor)]
    struct Idle {
        #[monitor(count(idle))]
        idle: Verdict<u64>,
    }
    let page = Page::new(&qmon::watch::<Idle>().unwrap()).unwrap();
    event!(idle);
    let serving = page.serve("127.0.0.1:0").unwrap();
    let address = serving.address();
    let _silent = TcpStream::connect(address).unwrap();
    let long = format!("GET /{} HTTP/1.1", "x".repeat(100_000));
    assert!(!ask(address, &long).contains("<html"));
    for (request, status) in
        [("GET /", 200), ("HEAD /", 200), ("POST /", 405), ("GET /../x", 404), ("?", 400)]
    {
        let response = ask(address, &format!("{request} HTTP/1.1"));
        assert!(response.starts_with(&format!("HTTP/1.1 {status}")), "{request}: {response}");
        assert_eq!(response.contains("<strong>1</strong>"), request == "GET /", "{response}");
    }
    assert!(matches!(page.serve(address), Err(qmon::Error::Listen { .. })));
    drop(serving);
    support::eventually(|| TcpListener::bind(address).is_ok());
}

#[test]
#[ignore = "needs Chromium"]
fn a_hung_request_appears_with_no_reload_and_markup_stays_text() {
    #[derive(Monitor)]
    #[monitor(by(tenant))]
    struct Jobs {
        #[monitor(max_response(job::start, job::end), at_most = 1ms)]
        slowest: Verdict<Duration>,
    }
    if false {
        event!(job::end, key = 7, labels(tenant = ""));
    }
    let page = Page::new(&qmon::watch::<Groups<Jobs>>().unwrap()).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let (load, loads) = std::sync::mpsc::channel();
    // The request hangs only once the page has been written for the browser.
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|it| !it.is_empty())
                .collect();
            let html = page.html();
            if head.iter().any(|line| line.eq_ignore_ascii_case("sec-fetch-mode: navigate")) {
                load.send(html.clone()).unwrap();
                event!(job::start, key = 7, labels(tenant = MARKUP));
                std::thread::sleep(Duration::from_millis(5));
            }
            let _ = write!(stream, "HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{html}");
        }
    });
    let profile = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join(format!("chromium-{}", std::process::id()));
    let mut chromium = Command::new(std::env::var("CHROMIUM").unwrap_or("chromium".into()));
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    chromium.args(["--disable-background-networking", "--disable-component-update"]);
    chromium.arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
    // As root it does not start otherwise.
    if Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n") {
        chromium.arg("--no-sandbox");
    }
    chromium.arg(format!("--user-data-dir={}", profile.display()));
    let output =
        chromium.args(["--virtual-time-budget=5000", "--dump-dom", &url]).output().unwrap();
    let _ = std::fs::remove_dir_all(profile);

    let (dom, loads) = (String::from_utf8_lossy(&output.stdout), Vec::from_iter(loads.try_iter()));
    assert!(
        loads.len() == 1 && loads[0].contains("No request is waiting"),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    for part in [
        "<title>Jobs: 1 of 1 breached",
        "job::start",
        "key <code>7</code>",
        "tests/page.rs:",
        "&lt;img src=x",
    ] {
        assert!(dom.contains(part), "no {part} in {dom}");
    }
    assert!(!dom.contains("<img"));
}
