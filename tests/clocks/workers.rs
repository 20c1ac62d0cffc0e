//! Any number of workers, in one process or two, give what one replay gives.

use std::net::TcpListener;
use std::process::Command;
use std::time::Duration;

use qmon::{Alert, Collector, Groups, Monitor, Replayed, Verdict};

use crate::monitors::{Figures, Objectives};
use crate::world::{Files, World, ms};

fn summary<M: Monitor>(replayed: &Replayed<M>) -> impl PartialEq + std::fmt::Debug + use<M> {
    let name =
        |alert: &Alert| format!("{} {:?} {:?}", alert.field(), alert.kind(), alert.label("route"));
    let mut alerts: Vec<_> = replayed.alerts.iter().map(name).collect();
    alerts.sort();
    let files = Vec::from_iter(replayed.files.iter().map(ToString::to_string));
    (replayed.stats, alerts, replayed.skipped, replayed.cut_off.clone(), files)
}

fn assert_same<M: Monitor>(ours: &Replayed<M>, theirs: &Replayed<M>, case: &str) {
    let (rows, expected) = (ours.verdicts.rows(), theirs.verdicts.rows());
    assert_eq!(rows.len(), expected.len(), "{case}");
    rows.iter().zip(&expected).for_each(|(row, expected)| assert_eq!(row, expected, "{case}"));
    assert_eq!(summary(ours), summary(theirs), "{case}");
}

/// Every request has a key of its own, and nothing is lost.
fn orderly(seed: u64, most: usize) -> World {
    let worlds = (0..)
        .map(|attempt| World::random(&mut fastrand::Rng::with_seed(seed << 16 | attempt), most));
    let is_orderly = |world: &World| {
        let last = world.events.iter().filter_map(|it| it.key).max();
        last.is_some_and(|last| last as usize > most / 2)
            && world.events.iter().all(|it| !it.is_lost)
    };
    let mut world = worlds.into_iter().find(is_orderly).unwrap();
    world.ends.iter_mut().for_each(|end| *end += 10);
    let open = |key| !world.events.iter().any(|it| it.key == key && it.name == "ack");
    world.events =
        world.events.iter().copied().filter(|it| it.name != "req" || !open(it.key)).collect();
    world
}

fn agree<M: Monitor>(world: &World, skew: Duration, case: &str) {
    let files = world.write();
    let Ok(expected) = files.replay::<M>(skew) else { return };
    for workers in [1, 2, 4] {
        let ours = Collector::new(skew).workers(workers).replay::<M>(&files.paths).unwrap();
        assert_same(&ours, &expected, &format!("{case}, {workers} workers, skew {skew:?}"));
    }
}

#[test]
fn groups_and_unshared_monitors_give_the_same_verdicts_whatever_is_lost() {
    for seed in 0..60 {
        let world = World::random(&mut fastrand::Rng::with_seed(seed), 60);
        let case = format!("seed {seed}");
        agree::<Groups<Figures>>(&world, Duration::ZERO, &case);
        agree::<Objectives>(&world, Duration::ZERO, &case);
        agree::<Objectives>(&world, ms(world.skew), &case);
    }
}

#[test]
fn an_outage_between_two_events_alerts_however_it_is_replayed() {
    #[derive(Monitor)]
    struct Service {
        #[monitor(on_time(req, ack, 250ms), window = 5min, at_least = 0.99)]
        punctual: Verdict<f64>,
    }
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("outage.jsonl");
    let lines = [
        r#"{"qmon":1,"started":"2026-01-01T00:00:00Z","keyless":[]}"#,
        r#"{"time":0,"event":"req","key":1}"#,
        r#"{"time":600,"event":"ack","key":1}"#,
        r#"{"time":600,"end":true}"#,
    ];
    std::fs::write(&path, lines.join("\n")).unwrap();
    for replayed in [
        qmon::Replay::new(&path).run::<Service>(),
        qmon::Replay::new(&path).report().map(|(replayed, _)| replayed),
        Collector::new(Duration::ZERO).replay([&path]),
    ] {
        let alerts = replayed.unwrap().alerts;
        assert_eq!(
            Vec::from_iter(alerts.iter().map(|alert| (alert.kind(), alert.time().as_millis()))),
            [(qmon::AlertKind::Breach, 250), (qmon::AlertKind::Recovery, 300_250)]
        );
    }
}

/// Its pairs are all answered, so that no recording's end is a gap.
#[derive(Monitor)]
struct Shared {
    #[monitor(max_response(req, ack), at_most = 25ms)]
    worst: Verdict<Duration>,
    #[monitor(avg_response(req, ack), window = 300ms)]
    mean: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.9), with_pending, window = 400ms)]
    p90: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.5), with_pending, window = 400ms)]
    median: Verdict<Duration>,
    #[monitor(on_time(req, ack, 10ms), window = 1s)]
    punctual: Verdict<f64>,
    #[monitor(pending(req, ack))]
    open: Verdict<u64>,
    #[monitor(share(fail, ack), window = 200ms)]
    errors: Verdict<f64>,
    #[monitor(total(size))]
    bytes: Verdict<i64>,
    #[monitor(quantile_value(size, 0.5))]
    size: Verdict<i64>,
    #[monitor(max_value(req), per_key, close = ack, at_most = 8)]
    largest: Verdict<i64>,
    #[monitor(max(worst, p90))]
    either: Verdict<Duration>,
}

#[test]
fn shares_merge_to_the_same_verdicts() {
    for seed in 0..40 {
        let world = orderly(seed, if seed == 0 { 12_000 } else { 80 });
        agree::<Shared>(&world, ms(world.skew), &format!("seed {seed}"));
        agree::<Shared>(&world, Duration::ZERO, &format!("seed {seed}"));
        agree::<Groups<Figures>>(&world, ms(world.skew), &format!("seed {seed}"));
    }
}

#[test]
fn a_bad_or_cut_file_is_told_of_as_a_replay_tells_of_it() {
    let files = orderly(1, 9_000).write();
    let text = std::fs::read_to_string(&files.paths[1]).unwrap();
    let lines: Vec<_> = text.lines().collect();
    let with = |at: usize, line| [&lines[..at], &[line], &lines[at..]].concat().join("\n");
    let (cut, twice, windows) =
        (text[..text.len() - 70].to_owned(), text.repeat(2), text.replace('\n', "\r\n"));
    let spoilt = [2, 1_500, 1_600, lines.len() - 1]
        .into_iter()
        .flat_map(|at| [with(at, "{\"time\":0}"), with(at, "{\"ti")]);
    for (case, text) in spoilt.chain([cut, twice, windows, lines[0].into()]).enumerate() {
        std::fs::write(&files.paths[1], text).unwrap();
        match (
            Collector::new(ms(2)).workers(1).replay::<Shared>(&files.paths),
            files.replay::<Shared>(ms(2)),
        ) {
            (Ok(ours), Ok(theirs)) => assert_same(&ours, &theirs, &format!("case {case}")),
            (ours, theirs) => assert_eq!(
                ours.err().map(|it| it.to_string()),
                theirs.err().map(|it| it.to_string())
            ),
        }
    }
    std::fs::write(&files.paths[1], "time,event\n1,req\n").unwrap();
    let error = Collector::new(ms(2)).replay::<Shared>(&files.paths).err().unwrap();
    assert!(error.to_string().contains("use `Replay`"), "{error}");
}

fn host(hosts: &str, index: usize) -> Collector<'static> {
    Collector::new(ms(6)).workers(2).token("secret").hosts(hosts.split(' '), index)
}

#[test]
#[ignore = "it is the second process of the next test"]
fn second_host() {
    let Ok(hosts) = std::env::var("HOSTS") else { return };
    host(&hosts, 1).work::<Shared>().unwrap();
    host(&hosts, 1).work::<Groups<Figures>>().unwrap();
    host(&hosts, 1).work::<Objectives>().unwrap();
}

#[test]
fn two_processes_give_the_same_verdicts() {
    let hosts = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let hosts = hosts.map(|listener| listener.local_addr().unwrap().to_string()).join(" ");
    let mut second = Command::new(std::env::current_exe().unwrap());
    let second = second.args(["--ignored", "second_host"]).env("HOSTS", &hosts);
    let mut second = second.stdout(std::process::Stdio::null()).spawn().unwrap();

    let files = orderly(2, 5_000).write();
    fn check<M: Monitor>(hosts: &str, files: &Files) {
        let mut bytes = 0;
        let ours = host(hosts, 0)
            .progress(|progress| bytes = progress.total_bytes - progress.bytes + 1)
            .replay::<M>(&files.paths);
        assert_eq!(bytes, 1);
        let (ours, theirs) = (ours.unwrap(), files.replay::<M>(ms(6)).unwrap());
        assert_eq!(
            (ours.verdicts.rows(), ours.stats.events),
            (theirs.verdicts.rows(), theirs.stats.events)
        );
    }
    check::<Shared>(&hosts, &files);
    check::<Groups<Figures>>(&hosts, &files);
    check::<Objectives>(&hosts, &files);
    assert!(second.wait().unwrap().success());
}
