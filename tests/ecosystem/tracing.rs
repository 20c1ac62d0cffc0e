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
