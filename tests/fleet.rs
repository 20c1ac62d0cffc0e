//! Two copies of the example service and a real Prometheus, on loopback, with the manual's queries.
//!
//! It needs `prometheus` and `promtool`: `cargo test --features full --test fleet -- --ignored`.

#[expect(dead_code, reason = "only its folder is used")]
#[path = "support/project.rs"]
mod project;
mod support;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use project::{Project, succeed};
use prometheus_client::encoding::prometheus_text;
use prometheus_client::registry::Registry;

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

/// A Prometheus that scrapes some addresses, with the manual's rules.
struct Prometheus {
    _running: Running,
    address: String,
    folder: Project,
}

impl Prometheus {
    fn start(name: &str, targets: &[&str]) -> Prometheus {
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
        let rules = MANUAL.split("```yaml\n").nth(1).unwrap().split("```").next().unwrap();
        let scrape = format!("[{{job_name: web, static_configs: [{{targets: {targets:?}}}]}}]");
        let (folder, global) =
            (Project::new(name), "{scrape_interval: 500ms, evaluation_interval: 500ms}");
        folder.write("rules.yml", rules).write(
            "prometheus.yml",
            &format!("global: {global}\nrule_files: [rules.yml]\nscrape_configs: {scrape}"),
        );
        let mut prometheus = Command::new("prometheus");
        prometheus.args([
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            "--log.level=error",
        ]);
        prometheus.args(["--web.listen-address", &address]).current_dir(&folder.0);
        Prometheus { _running: Running(prometheus.spawn().unwrap()), address, folder }
    }

    /// The first series of the answer.
    fn series(&self, query: &str) -> Option<serde_json::Value> {
        let encoded: String = query.bytes().map(|byte| format!("%{byte:02X}")).collect();
        let answer = get(&self.address, &format!("/api/v1/query?query={encoded}"))?;
        serde_json::from_str::<serde_json::Value>(&answer).ok()?["data"]["result"].get(0).cloned()
    }

    fn value(&self, query: &str) -> Option<f64> {
        self.series(query)?["value"][1].as_str()?.parse().ok()
    }

    fn check(&self, metrics: &str) {
        self.folder.write("metrics", metrics);
        let metrics = std::fs::File::open(self.folder.0.join("metrics")).unwrap();
        succeed(Command::new("promtool").args(["check", "metrics"]).stdin(metrics));
    }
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
        "--profile",
        "test",
    ]));
    let ((_first, one), (_second, two)) = (service(), service());
    let prometheus = Prometheus::start("fleet", &[&one, &two]);
    let documented = |text: &str| prometheus.value(text).filter(|_| MANUAL.contains(text));

    // One slow request on one copy and 99 quick ones on the other: the mean of the shares would be ½.
    assert_eq!(get(&one, "/work/300").as_deref(), Some("done\n"));
    (0..99).for_each(|_| assert_eq!(get(&two, "/").as_deref(), Some("hello\n")));
    support::eventually(|| prometheus.value("sum(http_punctual_samples)") == Some(100.0));
    let slowest = documented("max(http_p99_lower_seconds)").unwrap();
    assert!(slowest >= 0.3 && documented("max(http_p99_upper_seconds)") >= Some(slowest));
    let share = documented("sum(http_punctual_summed_lower) / sum(http_punctual_samples_upper)");
    assert!(share.is_some_and(|share| (0.9..=0.99).contains(&share)), "{share:?}");

    let _hung = ask(&two, "/hang?ann").unwrap();
    let firing = format!(
        "ALERTS{{alertname='SlowResponse',alertstate='firing',instance='{two}',route='/hang'}}"
    );
    support::eventually(|| prometheus.value(&firing) == Some(1.0));
    assert!(get(&two, "/qmon").unwrap().contains("tenant <code>ann</code>"));
    prometheus.check(&get(&two, "/metrics").unwrap());
}

#[test]
#[ignore = "needs Prometheus"]
fn any_text_in_a_label_arrives_as_it_was() {
    #[derive(qmon::Monitor)]
    #[monitor(by(who))]
    struct Odd {
        #[monitor(count(odd))]
        seen: qmon::Verdict<u64>,
    }
    let (mut registry, who) = (Registry::default(), "\"} 9\nodd_seen{a=\"\\n é 漢 \\");
    let watch = || qmon::watch::<qmon::Groups<Odd>>().unwrap();
    registry
        .register_collector(qmon::prometheus::labelled("shard", [("a", watch()), ("b", watch())]));
    qmon::event!(odd, labels(who = who));
    let mut metrics = String::new();
    prometheus_text::encode(&mut metrics, &registry).unwrap();

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let prometheus = Prometheus::start("labels", &[&listener.local_addr().unwrap().to_string()]);
    prometheus.check(&metrics);
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
            let kind = prometheus_text::CONTENT_TYPE;
            let _ = write!(stream, "HTTP/1.0 200 OK\r\nContent-Type: {kind}\r\n\r\n{metrics}");
        }
    });
    support::eventually(|| prometheus.value("sum(odd_seen)") == Some(2.0));
    assert_eq!(prometheus.series("odd_seen").unwrap()["metric"]["who"], who);
}
