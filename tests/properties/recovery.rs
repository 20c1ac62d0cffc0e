//! Small traces on which bounds and alerts must be right, and tight again.

use std::time::Duration;

use qmon::{Alert, Ext, Key, Monitor, Run, Truth, Verdict};

use crate::harness::*;
use crate::lossy::span;

const MS: Duration = Duration::from_millis(1);

fn event<M: Monitor>(name: &str) -> qmon::Event<M> {
    M::event(name).unwrap()
}

fn play<M: Monitor>(run: &mut Run<M>, key: u64, names: &str) {
    names.split(' ').for_each(|name| run.step(event(name).key(key)));
}

#[test]
fn one_answer_ends_a_spilt_request_or_a_lost_one_but_not_both() {
    #[derive(Monitor)]
    struct Queue {
        #[monitor(pending(put, take), repeat = queue, capacity = 1)]
        open: Verdict<u64>,
        #[monitor(max_response(put, take), repeat = queue, capacity = 1)]
        worst: Verdict<Duration>,
    }
    let mut run = Run::<Queue>::new();
    run.expect_keys(false);
    (0..2).for_each(|_| run.step(event("put")));
    run.gap(1);
    (0..2).for_each(|_| run.step(event("take")));
    run.advance(10 * MS);
    assert_eq!(span(run.verdicts().open), (0.into(), 1.into()));
    assert_eq!(run.verdicts().worst.bounds().upper, 10 * MS);
    run.step(event("take"));
    assert!(run.verdicts().open.is_exact());
}

#[derive(Monitor)]
struct Small {
    #[monitor(pending(req, ack), capacity = 1)]
    open: Verdict<u64>,
    #[monitor(max_response(req, ack), capacity = 1, window = 1s)]
    worst: Verdict<Duration>,
}

/// After +k has asked and −k has answered: whether both fields are exact an hour later.
fn recovers(trace: impl IntoIterator<Item = i64>) -> bool {
    let mut run = Run::<Small>::new();
    for key in trace {
        play(&mut run, key.unsigned_abs(), if key > 0 { "req" } else { "ack" });
    }
    run.advance(Duration::from_secs(3_600));
    run.verdicts().open.is_exact() && run.verdicts().worst.is_exact()
}

#[test]
fn a_full_table_recovers_when_all_are_answered_and_only_then() {
    assert!(recovers([1, 20, 40, 50, -20, -40, 30, -30, -50, -1]));
    assert!(recovers([1, 2, -9, -2, -1]));
    assert!(!recovers([1, 2, -3, 3, -2, -1]));

    // Past the keys that are remembered.
    let many = || 1..5_000;
    assert!(recovers(many().chain(many().rev().map(|key| -key))));
    assert!(recovers(
        many().chain((5_000..9_000).flat_map(|key| [key, -key])).chain(many().map(|key| -key))
    ));
    assert!(!recovers(many().chain([-9_000, 9_000]).chain(many().map(|key| -key))));
}

#[test]
fn shaken_requests_that_find_no_room_still_count() {
    let mut run = Run::<Small>::new();
    for key in 0..3_000 {
        play(&mut run, key, "req");
        run.gap_of([(event("ack"), 1)]);
    }
    assert_eq!(span(run.verdicts().open), (0.into(), 3_000.into()));
}

#[test]
fn one_lost_request_lengthens_one_sample() {
    #[derive(Monitor)]
    struct Windows {
        #[monitor(quantile_response(req, ack, 0.5), window = 1s, repeat = keep_first)]
        first: Verdict<Duration>,
        #[monitor(quantile_response(req, ack, 0.5), window = 1s, repeat = queue)]
        queued: Verdict<Duration>,
        #[monitor(min_response(req, ack), window = 1s, repeat = queue)]
        best: Verdict<Duration>,
    }
    let uppers = |keys: u32| {
        let mut run = Run::<Windows>::new();
        run.gap(1);
        for id in 0..100 {
            run.step(event("req").key(id % keys).at(id * 100 * MS));
            run.step(event("ack").key(id % keys).at((id * 100 + 5) * MS));
        }
        let Windows { first, queued, best } = run.verdicts();
        [first, queued, best].map(|verdict| verdict.bounds().upper < 6 * MS)
    };
    assert_eq!(uppers(u32::MAX), [true; 3]);
    // In a queue of one key, each answer may be to the request before.
    assert_eq!(uppers(1), [true, false, false]);
}

#[derive(Monitor)]
struct Deadline {
    #[monitor(max_response(req, ack), at_most = 10ms)]
    worst: Verdict<Duration>,
    #[monitor(max_response(req, ack), at_most = 10ms, repeat = restart)]
    retried: Verdict<Duration>,
    #[monitor(count(tick))]
    ticks: Verdict<u64>,
}

fn keys(field: &str, run: &mut Run<impl Monitor>) -> Vec<Option<Key>> {
    run.alerts().filter(|alert| alert.field() == field).map(|alert| Alert::key(&alert)).collect()
}

#[test]
fn a_gap_of_other_events_or_keys_leaves_a_request_alone() {
    for lost in [event("tick"), event("ack").key(8)] {
        let mut run = Run::<Deadline>::new();
        play(&mut run, 7, "req");
        run.gap_of([(lost, 5)]);
        run.advance(20 * MS);
        assert_eq!(span(run.verdicts().worst), ((20 * MS).into(), (20 * MS).into()));
        assert_eq!(keys("worst", &mut run), [Some(Key::of(7))]);
    }
}

#[test]
fn with_one_answer_lost_one_of_two_requests_is_reported() {
    let mut run = Run::<Deadline>::new();
    run.step(event("req").key(1));
    run.step(event("req").key(2).at(MS));
    run.gap_of([(event("ack"), 1)]);
    run.advance(50 * MS);
    assert_eq!(span(run.verdicts().worst), ((49 * MS).into(), (50 * MS).into()));
    assert!(run.verdicts().ticks.is_exact());
    assert_eq!(keys("worst", &mut run), [None]);
}

#[test]
fn a_retried_request_alerts_once() {
    for field in ["worst", "retried"] {
        let mut run = Run::<Deadline>::new();
        for (name, time) in [("req", 0), ("req", 20), ("req", 40), ("ack", 60), ("req", 60)] {
            run.step(event(name).key(7).at(time * MS));
        }
        assert_eq!(keys(field, &mut run).len(), 1);
        run.advance(80 * MS);
        assert_eq!(keys(field, &mut run).len(), 1, "the next request is another");
    }
}

#[test]
fn an_instance_alerts_once_and_also_when_it_closes_short() {
    #[derive(Monitor)]
    struct Accounts {
        #[monitor(total(change), per_key, at_most = 10)]
        balance: Verdict<i64>,
        #[monitor(count(replica), per_key, close = commit, at_least = 2)]
        replicas: Verdict<u64>,
    }
    assert_eq!(run::<Accounts>(&trace("change#1=11 change#1=-11 change#1=11")).alerts().count(), 1);
    let mut run = run::<Accounts>(&trace("replica#1 replica#2 replica#2 commit#2"));
    assert_eq!(run.alerts().count(), 0);
    play(&mut run, 1, "commit");
    assert_eq!(keys("replicas", &mut run), [Some(Key::of(1))]);
}

#[derive(Monitor)]
#[monitor(events(req, ack))]
struct Files {
    #[monitor(ltl(!write unless open), per_key, close = close, capacity = 8)]
    opened: Verdict<Truth>,
    #[monitor(ltl(always(close -> next(!write))), per_key, capacity = 8)]
    stepwise: Verdict<Truth>,
}

#[test]
fn a_key_that_closes_after_a_gap_starts_afresh() {
    let mut run = Run::<Files>::new();
    run.gap(u64::MAX);
    play(&mut run, 1, "open close write");
    assert_eq!(run.verdicts().opened.value(), Truth::False);
    assert_eq!(keys("opened", &mut run), [Some(Key::of(1))]);
}

#[test]
fn more_suspects_than_lost_events_prove_a_violation() {
    let mut run = Run::<Files>::new();
    run.gap(2);
    (1..=2).for_each(|key| play(&mut run, key, "write"));
    assert_eq!((run.verdicts().opened.value(), run.alerts().count()), (Truth::Unknown, 0));
    play(&mut run, 3, "write");
    assert_eq!(run.verdicts().opened.value(), Truth::False);
    assert_eq!(keys("opened", &mut run), [None]);
}

#[test]
fn after_a_gap_other_fields_keys_do_not_fill_the_table() {
    let mut run = Run::<Files>::new();
    run.gap(1);
    (100..200).for_each(|key| play(&mut run, key, "req ack"));
    play(&mut run, 5, "open close write");
    assert_eq!(
        [run.verdicts().opened, run.verdicts().stepwise].map(|it| it.value()),
        [Truth::False; 2]
    );
}

#[test]
fn a_lost_request_may_have_a_key_unless_the_run_is_told_otherwise() {
    for (keys, upper) in [(None, Ext::Finite(9_000 * MS)), (Some(false), Duration::ZERO.into())] {
        let mut run = Run::<Small>::new();
        keys.into_iter().for_each(|keys| run.expect_keys(keys));
        run.gap(1);
        run.step(event("req").at(MS));
        run.step(event("ack").at(2 * MS));
        run.advance(9_000 * MS);
        assert_eq!(run.verdicts().worst.bounds().upper, upper);
    }
}

#[test]
fn a_request_that_is_proven_late_alerts_once_however_often_its_key_was_in_doubt() {
    #[derive(Monitor)]
    struct Deadline {
        #[monitor(max_response(req, ack), at_most = 10ms)]
        paper: Verdict<Duration>,
        #[monitor(max_response(req, ack), repeat = keep_first, at_most = 10ms)]
        first: Verdict<Duration>,
    }
    let fields =
        |run: &mut Run<Deadline>| Vec::from_iter(run.alerts().map(|it| it.field().to_owned()));
    let mut run = Run::<Deadline>::new();
    for _ in 0..3 {
        play(&mut run, 1, "req");
        run.gap_of([(event("ack"), 1)]);
    }
    play(&mut run, 1, "req");
    run.advance(100 * MS);
    assert_eq!(fields(&mut run), ["paper", "first"]);

    // One of the two has waited from the start, be that the one that is asked again.
    let mut run = Run::<Deadline>::new();
    (1..=2).for_each(|key| play(&mut run, key, "req"));
    run.advance(6 * MS);
    run.gap_of([(event("ack"), 1)]);
    play(&mut run, 1, "req");
    run.advance(12 * MS);
    assert_eq!(fields(&mut run), ["paper", "first"]);
    run.advance(100 * MS);
    assert!(fields(&mut run).is_empty());
}
