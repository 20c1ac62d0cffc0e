//! Two copies of the example service and a real Prometheus, on loopback, with the manual's queries.
//!
//! It needs `prometheus` and `promtool`: `cargo test --features prometheus --test fleet -- --ignored`.

#[expect(dead_code, reason = "only its folder is used")]
#[path = "support/project.rs"]
mod project;
mod support;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use project::{Project, succeed};

const MANUAL: &str = include_str!("../docs/integrations.md");

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn ask(address: &str, path: &str) -> Option<TcpStream> {
    let mut stream = TcpStream::connect(address).ok()?;
    stream.set_read_timeout(Some(Duration::from_secs(30))).ok()?;
    write!(stream, "GET {path} HTTP/1.0\r\nHost: {address}\r\n\r\n").ok()?;
    Some(stream)
}

fn get(address: &str, path: &str) -> Option<String> {
    let mut response = String::new();
    ask(address, path)?.read_to_string(&mut response).ok()?;
    Some(response.split_once("\r\n\r\n")?.1.into())
}

fn service() -> (Running, String) {
    let examples = std::env::current_exe().unwrap().parent().unwrap().with_file_name("examples");
    let mut running = Running(
        Command::new(examples.join("service"))
            .arg("127.0.0.1:0")
            .stdout(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let address = BufReader::new(running.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    (running, address)
}

#[test]
#[ignore = "needs Prometheus"]
fn a_fleet_shows_its_hung_request() {
    succeed(Command::new(env!("CARGO")).args([
        "build",
        "--example",
        "service",
        "--features",
        "full",
    ]));
    let ((_first, one), (_second, two)) = (service(), service());
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let rules = MANUAL.split("```yaml\n").nth(1).unwrap().split("```").next().unwrap();
    let scrape = format!("[{{job_name: web, static_configs: [{{targets: ['{one}', '{two}']}}]}}]");
    let folder = Project::new("fleet");
    let global = "{scrape_interval: 500ms, evaluation_interval: 500ms}";
    folder.write("rules.yml", rules).write(
        "prometheus.yml",
        &format!("global: {global}\nrule_files: [rules.yml]\nscrape_configs: {scrape}"),
    );
    let mut prometheus = Command::new("prometheus");
    prometheus.args([
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        "--log.level=error",
        "--web.listen-address",
        &address,
    ]);
    let _prometheus = Running(prometheus.current_dir(&folder.0).spawn().unwrap());

    let query = |query: &str| -> Option<f64> {
        let encoded: String = query.bytes().map(|byte| format!("%{byte:02X}")).collect();
        let answer: serde_json::Value =
            serde_json::from_str(&get(&address, &format!("/api/v1/query?query={encoded}"))?)
                .ok()?;
        answer["data"]["result"][0]["value"][1].as_str()?.parse().ok()
    };
    let documented = |text: &str| query(text).filter(|_| MANUAL.contains(text));

    // One slow request on one copy and 99 quick ones on the other: the mean of means would be 0.15 s.
    assert_eq!(get(&one, "/work/300").as_deref(), Some("done\n"));
    (0..99).for_each(|_| assert_eq!(get(&two, "/").as_deref(), Some("hello\n")));
    support::eventually(|| query("sum(http_mean_samples)") == Some(100.0));
    let worst = documented("max(http_worst_lower_seconds)").unwrap();
    let mean =
        documented("sum(http_mean_summed_lower_seconds) / sum(http_mean_samples_upper)").unwrap();
    assert!(worst >= 0.3 && documented("max(http_worst_upper_seconds)") == Some(worst));
    assert!(
        mean >= worst / 100.0 && mean < query("avg(http_mean_seconds)").unwrap() / 10.0,
        "{mean} {worst}"
    );

    let _hung = ask(&two, "/hang").unwrap();
    support::eventually(|| {
        documented("max(http_worst_lower_seconds)").is_some_and(|now| now > worst + 1.5)
    });
    support::eventually(|| {
        query(&format!("ALERTS{{alertname='SlowResponse',alertstate='firing',instance='{two}'}}"))
            == Some(1.0)
    });
    assert_eq!(query("sum(http_in_flight)"), Some(1.0));

    folder.write("metrics", &get(&two, "/metrics").unwrap());
    succeed(
        Command::new("promtool")
            .args(["check", "metrics"])
            .stdin(std::fs::File::open(folder.0.join("metrics")).unwrap()),
    );
}
