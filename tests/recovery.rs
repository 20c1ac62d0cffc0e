//! Calls that are lost for real, against a truth that the program keeps itself: live, through a
//! recording, and through a merge.

#[path = "support/stall.rs"]
mod stall;
mod support;

use std::io::{self, Write};
use std::path::PathBuf;
use std::pin::Pin;
use std::task::{Context, Waker};
use std::thread;
use std::time::{Duration, Instant};

use qmon::{Key, Monitor, Replay, Verdict, Watch, emit, event};
use stall::{BUFFER, turn, while_stalled};

#[emit(own::req, exit = own::ack)]
async fn own() {
    std::future::pending().await
}

#[emit(id::req, abort = id::gone, exit = id::ack, key = id, value = size)]
async fn keyed(id: u64, size: u64) {
    std::future::pending().await
}

/// A call in flight, which ends when it is dropped.
struct Call {
    _future: Pin<Box<dyn Future<Output = ()> + Send>>,
    /// Just before it began, and just after.
    began: (Instant, Instant),
}

fn begin(future: impl Future<Output = ()> + Send + 'static) -> Call {
    let (mut future, before) = (Box::pin(future), Instant::now());
    assert!(future.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
    Call { _future: future, began: (before, Instant::now()) }
}

const WINDOW: Duration = Duration::from_millis(100);
/// How far qmon's clock may be from the test's.
const DRIFT: Duration = Duration::from_millis(2);

macro_rules! service {
    ($name:ident, $pair:ident) => {
        #[derive(Monitor, Debug)]
        struct $name {
            #[monitor(pending($pair::req, $pair::ack))]
            pending: Verdict<u64>,
            #[monitor(max_response($pair::req, $pair::ack), at_most = 150ms)]
            worst: Verdict<Duration>,
            #[monitor(max_response($pair::req, $pair::ack), window = 100ms)]
            recent: Verdict<Duration>,
            #[monitor(avg_response($pair::req, $pair::ack), window = 100ms)]
            mean: Verdict<Duration>,
            #[monitor(quantile_response($pair::req, $pair::ack, 0.99), window = 100ms)]
            p99: Verdict<Duration>,
            #[monitor(count($pair::req))]
            calls: Verdict<u64>,
            #[monitor(count(quiet))]
            quiet: Verdict<u64>,
        }

        impl $name {
            /// Checks it a window after the last event, with `hung` in flight of `made` calls. It
            /// was read between the two instants.
            #[track_caller]
            fn assert_recovered(&self, hung: &[Call], made: u64, read: (Instant, Instant)) {
                let report = self.report();
                let exact = [self.recent, self.mean, self.p99].map(|it| it.is_exact());
                assert!(exact == [true; 3] && self.pending.is_exact(), "{report}");
                assert!(
                    self.pending.value() == hung.len() as u64 && self.quiet.is_exact(),
                    "{report}"
                );
                assert!(self.calls.bounds().lower <= made && self.calls.bounds().upper >= made);
                let ages = hung.iter().map(|call| (read.0 - call.began.1, read.1 - call.began.0));
                let (least, most) = ages.max().unwrap_or_default();
                let (recent, worst) = (self.recent.value(), self.worst.bounds());
                assert!(
                    recent >= least.saturating_sub(DRIFT) && recent <= most + DRIFT,
                    "{report}"
                );
                assert!(worst.lower >= recent, "{report}");
            }
        }
    };
}

service!(Own, own);
service!(Keyed, id);

fn path(name: &str) -> PathBuf {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("recovery-{name}.jsonl"));
    let _ = std::fs::remove_file(&path);
    path
}

fn timed<R>(read: impl FnOnce() -> R) -> (R, (Instant, Instant)) {
    let before = Instant::now();
    (read(), (before, Instant::now()))
}

/// Begins and ends calls of both functions at random, and counts those that it begins.
fn churn(random: &mut fastrand::Rng, open: &mut [Vec<Call>; 2], made: &mut [u64; 2]) {
    for _ in 0..random.usize(..400) {
        let kind = random.usize(..2);
        if random.bool() && !open[kind].is_empty() {
            drop(open[kind].swap_remove(random.usize(..open[kind].len())));
        } else {
            made[kind] += 1;
            open[kind].push(if kind == 0 { begin(own()) } else { begin(keyed(made[1], 0)) });
        }
    }
}

#[test]
fn a_service_recovers_and_knows_which_calls_hang() {
    let _turn = turn();
    event!(quiet, when = false);
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut open, mut made) = Default::default();
        // Calls that began before a watch must not confuse it.
        let early = qmon::watch::<Own>().unwrap();
        let before: Vec<_> = (0..20).map(|_| begin(own())).collect();
        let (file, other) = (path("service"), path("other"));
        let (owns, keys) = (qmon::watch::<Own>().unwrap(), qmon::watch::<Keyed>().unwrap());
        let recording = qmon::record(&file).unwrap();
        while_stalled(|| {
            churn(&mut random, &mut open, &mut made);
            drop(before);
        });
        for _ in 0..5 {
            churn(&mut random, &mut open, &mut made);
            while_stalled(|| churn(&mut random, &mut open, &mut made));
        }
        for calls in &mut open {
            calls.truncate(seed as usize);
        }
        assert!(owns.stats().lost > 0 && keys.stats().lost > 0);
        thread::sleep(2 * WINDOW);

        let (now, read) = timed(|| (early.read(), owns.read(), keys.read()));
        now.0.assert_recovered(&open[0], made[0] + 20, read);
        now.1.assert_recovered(&open[0], made[0], read);
        now.2.assert_recovered(&open[1], made[1], read);
        assert!(now.1.worst.bounds().upper.is_finite(), "own keys never repeat");
        assert_eq!(
            owns.stats().events + owns.stats().lost,
            2 * made[0] + 20 - open[0].len() as u64
        );
        assert!(owns.alerts().len() >= open[0].len() && keys.alerts().len() >= open[1].len());

        let (_, read) = timed(|| recording.finish().unwrap());
        let header = std::fs::read_to_string(&file).unwrap().lines().next().unwrap().to_owned();
        std::fs::write(&other, header + "\n{\"time\":0.1,\"end\":true}").unwrap();
        for merged in [false, true] {
            let replay =
                || if merged { Replay::new(&other).merge(&file) } else { Replay::new(&file) };
            replay().run::<Own>().unwrap().verdicts.assert_recovered(&open[0], made[0], read);
            replay().run::<Keyed>().unwrap().verdicts.assert_recovered(&open[1], made[1], read);
        }
    }
}

#[test]
fn a_lost_call_with_a_hung_calls_key_may_have_answered_it() {
    let _turn = turn();
    let keys = qmon::watch::<Keyed>().unwrap();
    let hung = [7, 8].map(|id| begin(keyed(id, 0)));
    while_stalled(|| (100..200).chain([7]).for_each(|id| drop(begin(keyed(id, 0)))));
    let pending = keys.read().pending.bounds();
    assert_eq!((pending.lower, pending.upper), (1.into(), 2.into()));
    drop(hung);
    assert!(keys.read().pending.is_exact());
}

#[test]
fn a_call_whose_value_does_not_fit_is_still_timed() {
    let _turn = turn();
    let keys = qmon::watch::<Keyed>().unwrap();
    let call = begin(keyed(9, u64::MAX));
    let alert = keys.alerts().recv_timeout(Duration::from_secs(60)).unwrap();
    assert_eq!((alert.key(), alert.file()), (Some(Key::of(9)), Some(file!())));
    drop(call);
    let now = keys.read();
    assert!(now.worst.is_exact() && now.pending.is_exact() && keys.stats().lost == 2);
}

#[test]
fn under_load_no_call_alerts_for_longer_than_it_took() {
    #[derive(Monitor)]
    struct Strict {
        #[monitor(max_response(id::req, id::ack), at_most = 200us)]
        worst: Verdict<Duration>,
        #[monitor(pending(id::req, id::ack))]
        pending: Verdict<u64>,
    }
    const CALLS: u64 = 20_000;
    let _turn = turn();
    let watch: Watch<Strict> = qmon::watch().unwrap();
    let took = |id| {
        let start = Instant::now();
        drop(begin(keyed(id, 0)));
        start.elapsed()
    };
    let each = |part: u64| {
        thread::spawn(move || Vec::from_iter((part * CALLS..).take(CALLS as usize).map(took)))
    };
    let took: Vec<_> =
        [0, 1, 2, 3].map(each).into_iter().flat_map(|it| it.join().unwrap()).collect();
    let now = watch.read();
    assert!(now.pending.is_exact() && now.pending.value() == 0, "{}", now.report());
    for alert in watch.alerts().try_iter() {
        let took = took[alert.key().unwrap().integer().unwrap() as usize].as_secs_f64();
        assert!(alert.value().to_f64() <= 1.01 * took + 100e-6, "{alert}, in {took} s");
    }
}

/// A disk that takes nothing until it is told to go on.
struct Stuck(crossbeam_channel::Receiver<()>, std::fs::File);

impl Write for Stuck {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _ = self.0.recv();
        self.1.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_recording_recovers_from_a_stuck_disk() {
    let (_turn, file) = (turn(), path("stuck"));
    let (go_on, stuck) = crossbeam_channel::bounded(0);
    let recording = qmon::record_to(Stuck(stuck, std::fs::File::create(&file).unwrap())).unwrap();
    let (owns, mut random) = (qmon::watch::<Own>().unwrap(), fastrand::Rng::with_seed(1));
    let (mut open, mut made): ([Vec<Call>; 2], [u64; 2]) = Default::default();
    while owns.stats().events < 150_000 {
        made[0] += BUFFER / 4;
        (0..BUFFER / 4).for_each(|_| drop(begin(own())));
        // These fill the recording's queue as well.
        (0..BUFFER / 2).for_each(|_| event!(noise));
    }
    (0..5).for_each(|_| churn(&mut random, &mut open, &mut made));
    open.iter_mut().for_each(|calls| calls.truncate(2));
    let live = owns.stats().lost;
    drop(go_on);
    support::eventually(|| file.metadata().unwrap().len() > 1 << 20);
    thread::sleep(2 * WINDOW);
    let (recorded, read) = timed(|| recording.finish().unwrap());
    assert!(recorded.lost > live + 10_000, "{recorded:?}");
    qmon::replay::<Own>(&file).unwrap().assert_recovered(&open[0], made[0], read);
    qmon::replay::<Keyed>(&file).unwrap().assert_recovered(&open[1], made[1], read);
}

#[emit(room::req, exit = room::ack, value = temp, labels(room = room))]
async fn labelled(room: String, temp: f64) {
    std::future::pending().await
}

#[test]
fn a_call_whose_request_is_lost_keeps_its_labels_and_every_group_recovers() {
    #[derive(Monitor)]
    #[monitor(by(room))]
    struct Rooms {
        #[monitor(pending(room::req, room::ack))]
        waiting: Verdict<u64>,
        #[monitor(max_value(room::req))]
        hottest: Verdict<f64>,
    }
    let _turn = turn();
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("rooms.jsonl");
    let _ = std::fs::remove_file(&path);
    let (watch, recording) =
        (qmon::watch::<qmon::Groups<Rooms>>().unwrap(), qmon::record(&path).unwrap());
    let mut hung = Vec::new();
    while_stalled(|| {
        (0..4 * BUFFER).for_each(|_| drop(begin(labelled("hall".into(), 0.1))));
        hung.push(begin(labelled("a \"b\"\n".into(), 0.2)));
    });
    let (stuck, live) = (watch.in_flight(9), watch.read());
    recording.finish().unwrap();
    assert_eq!(Vec::from_iter(stuck.iter().map(|it| it.label("room"))), [Some("a \"b\"\n")]);
    for seen in [live, qmon::replay(&path).unwrap()] {
        let each = seen.iter().map(|(_, it)| format!("{}, {}", it.waiting, it.hottest));
        assert_eq!(Vec::from_iter(each), ["1, -∞ in [-∞, ∞]", "0, 0.1 in [0.1, ∞]"]);
    }
}
