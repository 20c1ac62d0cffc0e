//! Labels, groups and objectives on the monitor thread.

use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Waker};
use std::time::Duration;

use qmon::{Error, Groups, Monitor, Truth, Verdict, emit, event};

struct User {
    name: String,
}

#[emit(web::req, err = web::failed, exit = web::ack, labels(route = path, tenant = user.name))]
async fn handle(path: &str, user: &User) -> Result<u8, ()> {
    match path {
        "/hang" => std::future::pending().await,
        "/fail" => Err(()),
        _ => Ok(1),
    }
}

#[derive(Monitor)]
#[monitor(by(route))]
struct Http {
    #[monitor(quantile_response(web::req, web::ack, 0.99), with_pending, window = 5min, at_most = Duration::from_secs(1))]
    p99: Verdict<Duration>,
    #[monitor(share(web::failed, web::ack), window = 5min)]
    errors: Verdict<f64>,
}

#[tokio::test]
async fn a_hung_call_is_listed_and_alerts_with_its_labels() {
    let http = qmon::watch::<Groups<Http>>().unwrap();
    for path in ["/users", "/fail"] {
        let _ = handle(path, &User { name: "bob".into() }).await;
    }
    tokio::spawn(async { handle("/hang", &User { name: "ann".into() }).await });
    // A wait that is given up takes no alert with it.
    let _ = std::pin::pin!(http.next_alert()).poll(&mut Context::from_waker(Waker::noop()));
    let alert = http.next_alert().await.unwrap();
    let labels = [("route", "/hang"), ("tenant", "ann"), ("function", "handle")];
    assert_eq!((alert.field(), Vec::from_iter(alert.labels())), ("p99", labels.into()));

    let (stuck, now) = (http.in_flight(10), http.read());
    assert!(stuck.len() == 1 && stuck[0].waited() > Duration::from_secs(1));
    assert_eq!((stuck[0].label("tenant"), stuck[0].file()), (Some("ann"), Some(file!())));
    let errors = now.iter().map(|(values, it)| (&*values[0], it.errors.value().to_f64()));
    assert_eq!(Vec::from_iter(errors), [("/fail", 1.0), ("/hang", 0.0), ("/users", 0.0)]);
}

#[tokio::test]
async fn the_wait_for_an_alert_ends_when_the_monitor_stops() {
    fn broken(count: u64) -> u64 {
        assert!(count == 0, "as planned");
        count
    }
    #[derive(Monitor)]
    struct Stopping {
        #[monitor(count(stopping))]
        count: Verdict<u64>,
        #[monitor(map(count, broken), at_most = 5)]
        mapped: Verdict<u64>,
    }
    let watch = qmon::watch::<Stopping>().unwrap();
    let (alert, ()) = tokio::join!(watch.next_alert(), async { event!(stopping) });
    assert!(alert.is_none() && watch.failure().is_some());
}

#[test]
fn a_threshold_is_evaluated_at_the_start_and_at_each_reset() {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    #[derive(Monitor)]
    struct Limited {
        #[monitor(count(limited), at_most = NEXT.fetch_add(1, Ordering::Relaxed))]
        count: Verdict<u64>,
    }
    let watch = qmon::watch::<Limited>().unwrap();
    for status in [Truth::False, Truth::CurrentlyTrue] {
        event!(limited);
        assert_eq!(watch.read().count.status(), status);
        watch.reset();
    }
    assert_eq!(NEXT.load(Ordering::Relaxed), 3);
}

#[test]
fn what_cannot_work_is_refused_with_its_site() {
    #[derive(Monitor)]
    #[monitor(by(shard))]
    struct Sharded {
        #[monitor(count(sharded))]
        count: Verdict<u64>,
    }
    event!(sharded, labels(shard = 1));
    let line = line!() + 1;
    event!(sharded, value = 0.5, labels(other = true));
    let refused = qmon::watch::<Groups<Sharded>>().unwrap_err();
    assert!(
        matches!(refused, Error::MissingLabel { label: "shard", site, .. } if site.line() == line)
    );
    assert!(qmon::watch::<Sharded>().is_ok());

    #[derive(Monitor)]
    struct Whole {
        #[monitor(total(sharded))]
        sum: Verdict<i64>,
    }
    assert!(matches!(qmon::watch::<Whole>(), Err(Error::FloatValue { .. })));

    #[derive(Monitor)]
    struct Misspelt {
        #[monitor(count(shraded | nowhere | never))]
        count: Verdict<u64>,
    }
    let text = qmon::watch::<Misspelt>().unwrap_err().to_string();
    assert!(["`shraded`", "`nowhere`", "`never`"].iter().all(|name| text.contains(name)), "{text}");
}

#[test]
fn a_report_notes_calls_that_only_ok_answers() {
    #[emit(lone::req, ok = lone::ok, exit = lone::end)]
    fn call() -> Result<(), ()> {
        Ok(())
    }
    #[derive(Monitor)]
    struct Lone {
        #[monitor(pending(lone::req, lone::ok))]
        risky: Verdict<u64>,
        #[monitor(pending(lone::req, lone::end))]
        safe: Verdict<u64>,
    }
    for seen in [qmon::watch::<Lone>().unwrap().read(), qmon::observe(call)] {
        assert!(seen.report().contains("risky: only `ok`") && !seen.report().contains("safe:"));
    }
}

#[cfg(feature = "tokio")]
#[tokio::test(start_paused = true)]
async fn observe_follows_a_paused_clock() {
    #[emit(job::start, exit = job::end)]
    async fn job() {
        tokio::time::sleep(Duration::from_secs(10)).await;
    }
    #[derive(Monitor)]
    struct Jobs {
        #[monitor(max_response(job::start, job::end))]
        slowest: Verdict<Duration>,
    }
    let seen: Jobs = qmon::observe_async(job()).await;
    assert_eq!(seen.slowest.value(), Duration::from_secs(10));
}

#[cfg(feature = "tokio")]
#[test]
fn so_it_does_from_outside_the_runtime() {
    #[emit(nap::start, exit = nap::end)]
    async fn nap(seconds: u64) {
        tokio::time::sleep(Duration::from_secs(seconds)).await;
    }
    #[derive(Monitor)]
    struct Naps {
        #[monitor(max_response(nap::start, nap::end))]
        longest: Verdict<Duration>,
    }
    let paused = || {
        let mut builder = tokio::runtime::Builder::new_current_thread();
        builder.enable_time().start_paused(true).build().unwrap()
    };
    let seen: Naps = qmon::observe(|| [10, 20].map(|seconds| paused().block_on(nap(seconds))));
    assert_eq!(seen.longest.value(), Duration::from_secs(20));

    let runtime = paused();
    let seen: Naps = qmon::observe(|| {
        runtime.spawn(nap(1_000));
        runtime.block_on(async { tokio::time::sleep(Duration::from_secs(100)).await });
    });
    assert_eq!(seen.longest.value(), Duration::from_secs(100));
}

#[derive(Monitor)]
#[monitor(by(shelf), groups = 1, external(dropped))]
struct Shelves {
    #[monitor(count(dropped), at_most = 0)]
    dropped: Verdict<u64>,
}

#[test]
fn the_rest_is_marked_whatever_labels_its_events_have_and_values_find_their_group() {
    let mut run = qmon::Run::<Groups<Shelves>>::new();
    for shelf in ["a", "b"] {
        let event = Groups::<Shelves>::event("dropped").unwrap();
        run.step_labelled(event, &[("shelf", shelf), ("rest", "no")]);
    }
    let marks = Vec::from_iter(run.alerts().map(|alert| alert.label("rest").unwrap().to_owned()));
    assert_eq!(marks, ["no", "true"]);
    let groups = run.verdicts();
    assert_eq!(groups.get(groups.iter().next().unwrap().0).unwrap().dropped.value(), 1);
}
