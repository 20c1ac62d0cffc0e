//! The collector's series.

use std::time::Duration;

use prometheus_client::encoding::{prometheus_text, text};
use prometheus_client::registry::Registry;
use qmon::{Monitor, Truth, Verdict, event};

#[derive(Monitor)]
struct HTTPServer {
    /// The worst, in "C:\new"
    /// and elsewhere.
    #[monitor(max_response(web::req, web::ack), at_most = 1h)]
    worst: Verdict<Duration>,
    #[monitor(min_response(web::req, web::ack))]
    best_seconds: Verdict<Duration>,
    #[monitor(avg_value(web::req))]
    size: Verdict<f64>,
    #[monitor(max_value(web::req))]
    worst_status: Verdict<i64>,
    #[monitor(count(web::req))]
    count: Verdict<u64>,
    #[monitor(max_response([(web::req, web::ack), (web::ack, web::req)]))]
    pairs: Verdict<[u64; 2]>,
    #[monitor(ltl(always(web::req -> eventually(web::ack))))]
    answered: Verdict<Truth>,
}

#[test]
fn series_are_there_from_the_start_and_follow_the_verdicts() {
    let mut registry = Registry::default();
    registry.register_collector(Box::new(qmon::watch::<HTTPServer>().unwrap()));
    let expect = |lines: &[&str]| {
        let mut scraped = String::new();
        prometheus_text::encode(&mut scraped, &registry).unwrap();
        for line in lines {
            assert!(scraped.lines().any(|found| found == *line), "no `{line}` in\n{scraped}");
        }
        let mut names: Vec<_> = scraped
            .lines()
            .filter(|line| !line.starts_with('#'))
            .filter_map(|line| line.split(' ').next())
            .collect();
        names.sort_unstable();
        assert!(names.windows(2).all(|pair| pair[0] != pair[1]));
        names.len()
    };
    let before = expect(&[
        "# HELP http_server_worst_seconds The worst, in \"C:\u{29f5}new\" and elsewhere.",
        "# TYPE http_server_lost_events_total counter",
        "http_server_worst_upper_seconds 0.0",
        "http_server_worst_status 1.0",
        "http_server_best_seconds +Inf",
        "http_server_worst_status_value -Inf",
        "http_server_count_value 0.0",
    ]);
    event!(web::req, value = 3);
    event!(web::ack);
    event!(web::req, value = 6);
    expect(&[
        "http_server_size 4.5",
        "http_server_size_summed 9.0",
        "http_server_size_samples 2.0",
        "http_server_pairs{index=\"1\"} 1.0",
        "http_server_answered 0.0",
    ]);
    event!(web::req, value = u64::MAX);
    let after = expect(&[
        "http_server_lost_events_total 1",
        "http_server_count_lower 2.0",
        "http_server_count_upper 3.0",
        "http_server_worst_upper_seconds +Inf",
        "http_server_worst_status 0.5",
        "http_server_size_samples_upper 3.0",
    ]);
    assert_eq!(before, after);

    let mut open_metrics = String::new();
    text::encode(&mut open_metrics, &registry).unwrap();
    assert!(open_metrics.contains("# UNIT http_server_worst_seconds seconds\n"));
}
