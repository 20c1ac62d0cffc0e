//! The layer, and alerts as `tracing` events.

use std::time::Duration;

use qmon::tracing::{Layer, Rule, forward_alerts};
use qmon::{Key, Monitor, Verdict};
use tracing::subscriber::with_default;
use tracing_subscriber::layer::{Context, SubscriberExt};

#[tracing::instrument]
fn fetch(depth: u32) {
    tracing::info!(bytes = 10 * depth, "cache {}", "miss");
    tracing::info!("cache miss, nearly");
    tracing::info!(target: "elsewhere", bytes = 1, "cache miss");
    if depth > 0 {
        fetch(depth - 1);
    }
}

#[tracing::instrument]
async fn serve(user: &str) {
    tokio::task::yield_now().await;
    tracing::warn!(name: "denied", user, "no entry");
}

#[derive(Monitor)]
struct Traced {
    #[monitor(max_response(span::fetch, span::fetched))]
    steps: Verdict<u64>,
    #[monitor(total(span::miss))]
    bytes: Verdict<i64>,
    #[monitor(pending(span::serve, span::denied))]
    waiting: Verdict<u64>,
    #[monitor(count(span::served), per_key)]
    busiest: Verdict<u64>,
}

fn subscriber() -> impl tracing::Subscriber {
    let layer = Layer::new()
        .rule(Rule::span("fetch", "span::fetch", "span::fetched"))
        .rule(Rule::event("cache miss", "span::miss").target("ecosystem").value("bytes"))
        .rule(Rule::span("serve", "span::serve", "span::served").key("user"))
        .rule(Rule::event("denied", "span::denied").key("user"));
    tracing_subscriber::registry().with(layer)
}

#[test]
fn instrumented_code_is_monitored_with_no_new_annotation() {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let seen: Traced = with_default(subscriber(), || {
        qmon::observe(|| {
            fetch(2);
            runtime.block_on(async { tokio::join!(serve("ann"), serve("bob")) });
            runtime.block_on(serve("bob"));
        })
    });
    assert_eq!(
        (seen.steps.value(), seen.bytes.value(), seen.waiting.value()),
        (8.into(), 30.into(), 0.into())
    );
    assert_eq!((seen.busiest.value(), seen.busiest.key()), (2.into(), Some(Key::of("bob"))));

    let keyless: Traced =
        with_default(subscriber(), || qmon::observe(|| drop(tracing::info_span!("serve"))));
    assert!(!keyless.waiting.is_exact(), "a span without its key counts as lost");
}

#[test]
fn alerts_become_events_that_do_not_come_back() {
    /// Emits, both ways, for each alert.
    struct Echo(crossbeam_channel::Sender<tracing::Level>);
    impl<S: tracing::Subscriber> tracing_subscriber::Layer<S> for Echo {
        fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
            if event.metadata().target() == "qmon" {
                qmon::event!(echo);
                self.0.send(*event.metadata().level()).unwrap();
            }
        }
    }
    #[derive(Monitor)]
    #[monitor(external(late::rule))]
    struct Echoes {
        #[monitor(count(echo | late::rule), window = 30ms, at_most = 0)]
        recent: Verdict<u64>,
    }
    let (watch, (sender, levels)) =
        (qmon::watch::<Echoes>().unwrap(), crossbeam_channel::unbounded());
    // This site is made after the watch.
    let layer = Layer::new().rule(Rule::event("trouble", "late::rule"));
    with_default(tracing_subscriber::registry().with(layer).with(Echo(sender)), || {
        forward_alerts(&watch).unwrap();
        tracing::error!("trouble");
    });
    let next = || levels.recv_timeout(Duration::from_secs(60));
    assert_eq!([next(), next()], [Ok(tracing::Level::WARN), Ok(tracing::Level::INFO)]);
    assert_eq!(watch.stats().events, 1);
    drop(watch);
    assert!(next().unwrap_err().is_disconnected(), "the thread ends with the watch");
}

fn traced<M: Monitor>(layer: Layer, body: impl FnOnce()) -> M {
    with_default(tracing_subscriber::registry().with(layer), || qmon::observe(body))
}

#[test]
fn an_exit_has_the_last_value_that_was_recorded() {
    #[derive(Monitor)]
    struct Rows {
        #[monitor(total(rows::end))]
        rows: Verdict<f64>,
        #[monitor(max_response(rows::start, rows::end))]
        steps: Verdict<u64>,
    }
    #[derive(Monitor)]
    struct Early {
        #[monitor(total(rows::start))]
        rows: Verdict<i64>,
    }
    let layer = || Layer::new().rule(Rule::span("query", "rows::start", "rows::end").value("rows"));
    let body = || {
        tracing::info_span!("query", rows = 0).record("rows", 1).record("rows", 40);
        tracing::info_span!("query", rows = tracing::field::Empty).record("rows", 1.5);
        tracing::info_span!("query", rows = %2).in_scope(|| ());
    };
    let Rows { rows, steps } = traced(layer(), body);
    assert_eq!(format!("{rows} {steps}"), "43.5 1");
    assert!(!traced::<Early>(layer(), body).rows.is_exact(), "one span began with no value");
}

#[test]
fn an_id_pairs_however_it_is_logged() {
    #[derive(Monitor)]
    struct Jobs {
        #[monitor(pending(job::put, job::took), repeat = queue)]
        waiting: Verdict<u64>,
    }
    let body = || {
        let (number, text) = (7u128, "a \"b\"\n\u{7f}");
        (0..4).for_each(|_| tracing::info!(id = 7, "put"));
        tracing::info!(id = %number, "took");
        tracing::info!(id = ?number, "took");
        tracing::info!(id = number, "took");
        tracing::info!(id = "7", "took");
        (0..2).for_each(|_| tracing::info!(id = text, "put"));
        tracing::info!(id = %text, "took");
        tracing::info!(id = ?text, "took");
        tracing::info!(id = "07", "put");
        tracing::info!(id = 7, "took");
    };
    let waiting = |keyed: fn(Rule, &'static str) -> Rule| {
        let rules = [Rule::event("put", "job::put"), Rule::event("took", "job::took")];
        traced::<Jobs>(
            rules.into_iter().fold(Layer::new(), |all, it| all.rule(keyed(it, "id"))),
            body,
        )
        .waiting
        .to_string()
    };
    assert_eq!([waiting(Rule::id), waiting(Rule::key)], ["1", "5"]);
}

#[test]
fn labels_come_from_the_spans_around() {
    #[derive(Monitor)]
    #[monitor(by(route, "http.method"))]
    struct Routes {
        #[monitor(pending(route::req, route::ack))]
        open: Verdict<u64>,
        #[monitor(count(route::miss))]
        misses: Verdict<u64>,
    }
    let labels = &["route", "http.method"];
    let layer = Layer::new()
        .rule(Rule::span("handle", "route::req", "route::ack").labels(labels))
        .rule(Rule::event("miss", "route::miss").labels(labels));
    let seen: qmon::Groups<Routes> = traced(layer, || {
        let _outer = tracing::info_span!("connection", http.method = ?"GET").entered();
        let span = tracing::info_span!("handle", route = "/a").entered();
        tracing::info!("miss");
        span.record("route", "/b");
        tracing::info!("miss");
        tracing::info!(route = 3, "miss");
    });
    let each =
        seen.iter().map(|(values, it)| format!("{} {} {}", values.join(" "), it.open, it.misses));
    assert_eq!(Vec::from_iter(each), ["/a GET 0 1", "/b GET 0 1", "3 GET 0 1"]);
}

#[test]
fn a_call_can_end_before_its_spawned_children() {
    #[derive(Monitor)]
    struct Open {
        #[monitor(pending(whole::req, whole::ack))]
        whole: Verdict<u64>,
        #[monitor(pending(own::req, own::ack))]
        own: Verdict<u64>,
        #[monitor(count(own::ack))]
        ended: Verdict<u64>,
    }
    #[tracing::instrument(skip_all, ret)]
    async fn later(children: &mut Vec<tracing::Span>) {
        tokio::task::yield_now().await;
        children.push(tracing::info_span!("email"));
    }
    let layer = Layer::new()
        .rule(Rule::span("later", "whole::req", "whole::ack"))
        .rule(Rule::span("later", "own::req", "own::ack").until_event("return"))
        .rule(Rule::span("now", "own::req", "own::ack").until_exit());
    let (runtime, mut children) =
        (tokio::runtime::Builder::new_current_thread().build().unwrap(), Vec::new());
    with_default(tracing_subscriber::registry().with(layer), || {
        let Open { whole, own, ended } = qmon::observe(|| {
            runtime.block_on(later(&mut children));
            children.push(tracing::info_span!("now").in_scope(|| tracing::info_span!("email")));
        });
        assert_eq!(format!("{whole} {own} {ended}"), "1 0 2");
        children.clear();
    });
}
