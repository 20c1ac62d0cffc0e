//! Recording a live program. A recording takes every site's events, so the tests take turns.

mod support;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard};
use std::thread;
use std::time::Duration;

use qmon::{Error, Monitor, Truth, Verdict, emit, event};

fn turn(name: &str) -> (MutexGuard<'static, ()>, PathBuf) {
    static TURN: Mutex<()> = Mutex::new(());
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.jsonl"));
    let _ = std::fs::remove_file(&path);
    (TURN.lock().unwrap_or_else(|poisoned| poisoned.into_inner()), path)
}

#[emit(req, exit = ack)]
fn handle(id: i64) {
    event!("wrote \"a\"\n", key = id % 3 - 1, value = id);
    event!(user, key = ["ann", "bob", "bob"][id as usize % 3]);
}

#[derive(Monitor, Debug, PartialEq)]
struct Live {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
    #[monitor(avg_response(req, ack), repeat = queue)]
    mean: Verdict<f64>,
    #[monitor(total("wrote \"a\"\n"), per_key)]
    written: Verdict<i64>,
    #[monitor(count(user), per_key)]
    busiest: Verdict<u64>,
    #[monitor(ltl(always(req -> eventually(ack))))]
    answered: Verdict<Truth>,
}

#[derive(Monitor)]
struct Large {
    #[monitor(count(large))]
    count: Verdict<u64>,
}

#[test]
fn a_replay_gives_the_live_verdicts_also_to_a_new_monitor() {
    let (_turn, path) = turn("live");
    let (watch, recording) = (qmon::watch::<Live>().unwrap(), qmon::record(&path).unwrap());
    thread::scope(|threads| {
        for _ in 0..4 {
            threads.spawn(|| (0..5_000).for_each(handle));
        }
    });
    // Nobody watches this, and it is lost, since its value does not fit.
    event!(large, value = u64::MAX);
    event!(large, value = 1);
    let (live, recorded) = (watch.read(), recording.finish().unwrap());
    assert_eq!((recorded.events, recorded.lost), (80_001, 1));
    assert!(live.worst.is_exact());
    assert_eq!(qmon::replay::<Live>(&path).unwrap(), live);
    let count = qmon::replay::<Large>(&path).unwrap().count.bounds();
    assert_eq!((count.lower, count.upper), (1.into(), 2.into()));
    assert!(
        matches!(qmon::record(&path), Err(Error::Io { .. })),
        "a recording is never overwritten"
    );
}

/// A disk that takes nothing until it is told to go on.
struct Stuck(crossbeam_channel::Receiver<()>, std::fs::File);

impl Write for Stuck {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _ = self.0.recv();
        event!(large, value = 1);
        self.1.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_stuck_disk_makes_a_gap_and_stalls_nothing() {
    let (_turn, path) = turn("stuck");
    let (go_on, stuck) = crossbeam_channel::bounded(0);
    let recording = qmon::record_to(Stuck(stuck, std::fs::File::create(&path).unwrap())).unwrap();
    let watch = qmon::watch::<Large>().unwrap();
    (0..400_000).for_each(|_| event!(large, value = 1));
    assert_eq!(watch.read().count.value(), 400_000);
    drop(go_on);
    let recorded = recording.finish().unwrap();
    let count = qmon::replay::<Large>(&path).unwrap().count.bounds();
    assert!(recorded.lost > 0 && recorded.events + recorded.lost == 400_000);
    assert_eq!((count.lower, count.upper), (recorded.events.into(), 400_000.into()));
}

#[test]
fn a_stuck_disk_keeps_a_bounded_weight_of_labels() {
    let (_turn, path) = turn("heavy");
    let (go_on, stuck) = crossbeam_channel::bounded(0);
    let recording = qmon::record_to(Stuck(stuck, std::fs::File::create(&path).unwrap())).unwrap();
    let (watch, padding) = (qmon::watch::<Large>().unwrap(), "x".repeat(4_000));
    (0..12_000).for_each(|n| event!(large, value = 1, labels(text = format!("{n}{padding}"))));
    assert_eq!(watch.read().count.value(), 12_000);
    drop(go_on);
    let recorded = recording.finish().unwrap();
    assert!(recorded.events < 9_000 && recorded.events + recorded.lost == 12_000);
}

#[test]
fn a_full_disk_is_reported() {
    let (_turn, _) = turn("full");
    let recording = qmon::record_to(io::Cursor::new([0; 300])).unwrap();
    (0..100_000).for_each(handle);
    support::eventually(|| recording.failure().is_some());
    assert!(
        matches!(recording.finish(), Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::WriteZero)
    );
}

#[test]
fn a_recording_that_got_no_further_than_its_header_is_cut_off() {
    let (_turn, path) = turn("header");
    let recording = qmon::record(&path).unwrap();
    let text = std::fs::read_to_string(&path).unwrap();
    recording.finish().unwrap();
    std::fs::write(&path, text.split_inclusive('\n').next().unwrap()).unwrap();
    let replayed: Large = qmon::replay(&path).unwrap();
    assert!(replayed.count.causes().any(|cause| cause == qmon::Cause::CutOff));
}

#[test]
fn two_recordings_never_share_a_path() {
    for _ in 0..20 {
        let (_turn, path) = turn("twice");
        let start = std::sync::Barrier::new(2);
        let record = || {
            start.wait();
            qmon::record(&path)
        };
        let both = std::thread::scope(|scope| {
            [scope.spawn(record), scope.spawn(record)].map(|it| it.join().unwrap())
        });
        assert_eq!(both.iter().flatten().count(), 1);
    }
}
