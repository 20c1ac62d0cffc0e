//! Each exporter, through its library's own recorder or SDK, gives the series that Prometheus gets.

use std::collections::BTreeMap;
use std::time::Duration;

use metrics_exporter_prometheus::PrometheusBuilder;
use opentelemetry::metrics::MeterProvider;
use opentelemetry_sdk::metrics::data::{AggregatedMetrics, MetricData};
use opentelemetry_sdk::metrics::{InMemoryMetricExporter, SdkMeterProvider};
use prometheus_client::encoding::{prometheus_text, text};
use prometheus_client::registry::Registry;
use qmon::{Groups, Monitor, Verdict, event};

#[derive(Monitor)]
#[monitor(by(queue), groups = 2)]
struct Queue {
    /// The "lag".
    #[monitor(min_response(queue::put, queue::take), at_most = 1h)]
    lag: Verdict<Duration>,
    #[monitor(avg_value(queue::put))]
    lag_seconds: Verdict<f64>,
    #[monitor(max_response([(queue::put, queue::take), (queue::take, queue::put)]))]
    turns: Verdict<[u64; 2]>,
}

/// By name and sorted labels.
type Samples = BTreeMap<(String, Vec<String>), f64>;

fn parse(text: &str) -> Samples {
    let mut samples = Samples::new();
    for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let (series, number) = line.rsplit_once(' ').unwrap();
        let (name, labels) = series.trim_end_matches('}').split_once('{').unwrap_or((series, ""));
        let mut labels: Vec<_> = labels.split_terminator(',').map(String::from).collect();
        labels.sort();
        assert_eq!(samples.insert((name.into(), labels), number.parse().unwrap()), None, "{line}");
    }
    samples
}

fn scrape(registry: &Registry) -> String {
    let mut text = String::new();
    prometheus_text::encode(&mut text, registry).unwrap();
    text
}

fn collect(provider: &SdkMeterProvider, exporter: &InMemoryMetricExporter) -> Samples {
    provider.force_flush().unwrap();
    let (batches, mut samples) = (exporter.get_finished_metrics().unwrap(), Samples::new());
    for metric in batches.last().unwrap().scope_metrics().flat_map(|scope| scope.metrics()) {
        let mut add = |labels: &mut dyn Iterator<Item = &opentelemetry::KeyValue>, number| {
            let mut labels: Vec<_> =
                labels.map(|it| format!("{}=\"{}\"", it.key, it.value)).collect();
            labels.sort();
            samples.insert((metric.name().into(), labels), number);
        };
        match metric.data() {
            AggregatedMetrics::F64(MetricData::Gauge(gauge)) => {
                gauge.data_points().for_each(|it| add(&mut it.attributes(), it.value()));
            }
            AggregatedMetrics::U64(MetricData::Sum(sum)) => {
                sum.data_points().for_each(|it| add(&mut it.attributes(), it.value() as f64));
            }
            other => panic!("{other:?}"),
        }
        assert_eq!(
            metric.unit() == "s",
            metric.description().contains("\"lag\"") && metric.name().ends_with("_seconds")
        );
    }
    samples
}

#[test]
fn all_three_give_the_same_series() {
    let (watch, mut registry) = (qmon::watch::<Groups<Queue>>().unwrap(), Registry::default());
    registry.register_collector(Box::new(watch.clone()));
    let (recorder, mut exporter) =
        (PrometheusBuilder::new().build_recorder(), qmon::metrics::Exporter::new(&watch));
    let mut record = || {
        metrics::with_local_recorder(&recorder, || exporter.record());
        parse(&recorder.handle().render())
    };
    let memory = InMemoryMetricExporter::default();
    let provider = SdkMeterProvider::builder().with_periodic_exporter(memory.clone()).build();
    qmon::opentelemetry::register(&watch, &provider.meter("test"));

    let of_a = |name: &str| (name.to_owned(), vec!["queue=\"a\"".to_owned()]);
    for (queue, size) in [("a", 3), ("b", 1), ("c", 2), ("a", u64::MAX)] {
        event!(queue::put, value = size, labels(queue = queue));
        event!(queue::take, labels(queue = queue));
        let scraped = parse(&scrape(&registry));
        assert_eq!(scraped[&of_a("queue_lag_seconds_summed_lower")] == 3.0, size != u64::MAX);
        assert_eq!(record(), scraped);
        let finite = scraped.into_iter().map(|(series, it)| (series, it.clamp(f64::MIN, f64::MAX)));
        assert_eq!(collect(&provider, &memory), finite.collect());
    }
    watch.reset();
    let after = record();
    assert!(after[&of_a("queue_lag_status")].is_nan());
    assert_eq!(after[&("queue_seen_events_total".into(), vec![])], 7.0);
    assert_eq!(collect(&provider, &memory).len(), 4);
}

#[test]
fn a_thread_records_until_it_is_dropped() {
    #[derive(Monitor)]
    struct Beats {
        #[monitor(count(queue::beat))]
        beats: Verdict<u64>,
    }
    let (watch, recorder) =
        (qmon::watch::<Beats>().unwrap(), PrometheusBuilder::new().install_recorder().unwrap());
    let exporting = qmon::metrics::Exporter::new(&watch).every(Duration::ZERO).unwrap();
    event!(queue::beat);
    crate::support::eventually(|| recorder.render().contains("beats_beats 1\n"));
    drop(exporting);
    crate::support::eventually(|| recorder.render().contains("beats_beats NaN\n"));
}

#[test]
fn several_watches_share_their_descriptions() {
    #[derive(Monitor)]
    struct Shard {
        /// Requests to "/".
        #[monitor(count(queue::hit))]
        hits: Verdict<u64>,
        #[monitor(max_value(queue::hit))]
        most: Verdict<i64>,
    }
    let (first, mut registry) = (qmon::watch::<Shard>().unwrap(), Registry::default());
    event!(queue::hit, value = (1i64 << 53) + 1);
    registry.register_collector(qmon::prometheus::labelled(
        "shard",
        [("a", first), ("b", qmon::watch().unwrap())],
    ));
    let scraped = scrape(&registry);
    assert_eq!(scraped.matches("# HELP shard_hits Requests to \"/\".\n").count(), 1);
    assert!(scraped.contains("shard_hits{shard=\"a\"} 1.0\nshard_hits{shard=\"b\"} 0.0\n"));
    assert!(scraped.contains("shard_seen_events_total{shard=\"a\"} 1\n"));

    assert!(scraped.contains("shard_most_upper{shard=\"a\"} 9007199254740994.0\n"));

    let mut open_metrics = String::new();
    text::encode(&mut open_metrics, &registry).unwrap();
    assert!(open_metrics.contains("# HELP shard_hits Requests to \\\"/\\\".\n"));
}
