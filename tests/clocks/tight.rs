//! Bounds are no wider than the skew makes necessary.

use std::time::Duration;

use qmon::{Cause, Datum, Monitor, Replayed, Truth, Verdict};

use crate::monitors::{Figures, Formulas, Steps};
use crate::world::{Happened, World, ms};

#[derive(Monitor)]
struct Waits {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
    #[monitor(avg_response(req, ack))]
    mean: Verdict<Duration>,
    #[monitor(min_response(req, ack))]
    best: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.5))]
    median: Verdict<Duration>,
    #[monitor(pending(req, ack))]
    open: Verdict<u64>,
    #[monitor(count(ack))]
    answers: Verdict<u64>,
}

/// Events as they are stamped, each with its process and key, under a skew of 5 ms.
fn replay<M: Monitor>(events: &[(u64, usize, &'static str, u64)]) -> Replayed<M> {
    let event = |&(time, process, name, key): &(u64, _, _, _)| Happened {
        time: 1_000 + time,
        process,
        name,
        key: Some(key),
        value: 0,
        is_lost: false,
    };
    let world = World {
        events: events.iter().map(event).collect(),
        offsets: vec![0; 2],
        ends: vec![61_000; 2],
        skew: 5,
    };
    world.write().replay(ms(5)).unwrap()
}

fn millis(verdict: &Verdict<Duration>) -> (u128, u128) {
    let bounds = verdict.bounds();
    (bounds.lower.finite().unwrap().as_millis(), bounds.upper.finite().unwrap().as_millis())
}

#[test]
fn a_wait_is_exact_within_a_process_and_known_to_the_skew_between_two() {
    for (process, answered, expected) in
        [(0, 120, (20, 20)), (1, 120, (15, 25)), (1, 103, (0, 8)), (1, 98, (0, 3))]
    {
        let mut events = [(100, 0, "req", 7), (answered, process, "ack", 7)];
        events.sort();
        let Replayed { verdicts: seen, stats, alerts, .. } = replay::<Figures>(&events);
        for verdict in [&seen.worst, &seen.mean, &seen.best, &seen.median] {
            assert_eq!(millis(verdict), expected, "answered at {answered}");
            assert_eq!(verdict.causes().any(|cause| cause == Cause::Skew), process == 1);
        }
        assert!(seen.open.is_exact() && seen.open.value() == 0 && seen.requests.is_exact());
        assert!(
            seen.punctual.is_exact()
                && seen.punctual.value() == if answered < 110 { 1.0 } else { 0.0 }
        );
        assert_eq!((stats.events, stats.lost), (2, 0));
        assert!(alerts.iter().all(|alert| alert.field() != "worst"));
    }
}

#[test]
fn an_answer_that_is_further_ahead_than_the_skew_is_no_answer() {
    let seen = replay::<Figures>(&[(94, 1, "ack", 7), (100, 0, "req", 7)]);
    assert_eq!(millis(&seen.verdicts.worst), (59_895, 59_905));
    assert!(seen.alerts.iter().any(|alert| alert.field() == "worst"));
}

#[test]
fn a_formula_is_unknown_only_where_the_order_matters_and_is_not_settled() {
    let close = replay::<Formulas>(&[(100, 0, "req", 1), (103, 1, "ack", 1)]).verdicts;
    assert_eq!((close.ordered.value(), close.keyed.value()), (Truth::Unknown, Truth::Unknown));
    assert_eq!(close.ordered.causes().collect::<Vec<_>>(), [Cause::Skew]);
    let apart = replay::<Formulas>(&[(100, 0, "req", 1), (106, 1, "ack", 1)]).verdicts;
    assert_eq!(
        (apart.ordered.value(), apart.deadline.value()),
        (Truth::True, Truth::CurrentlyTrue)
    );
    let others = [(100, 0, "req", 1), (101, 1, "req", 2), (102, 0, "ack", 1), (103, 1, "fail", 2)];
    let others = replay::<Formulas>(&others).verdicts;
    assert_eq!(
        (others.calm.value(), others.deadline.value()),
        (Truth::False, Truth::CurrentlyTrue)
    );
    assert!(others.failures.is_exact() && others.failures.value() == 1);
}

#[test]
fn a_hung_request_breaks_its_deadline_among_any_number_of_tangled_ones() {
    let mut events = vec![(100, 0, "req", 0)];
    events.extend(
        (1..40_000)
            .flat_map(|key| [(100 + key, 0, "req", 7 * key), (101 + key, 1, "ack", 7 * key)]),
    );
    events.insert(70_000, (35_100, 0, "req", 1));
    events.sort();
    let alerts = replay::<Formulas>(&events).alerts;
    let late = alerts.iter().filter(|alert| alert.field() == "deadline");
    assert_eq!(late.map(|alert| alert.key().unwrap().to_string()).collect::<Vec<_>>(), ["0", "1"]);
}

#[test]
fn with_keys_of_their_own_and_nothing_lost_no_wait_is_wider_than_twice_the_skew() {
    let mut checked = 0;
    for seed in 0..600 {
        let mut world = World::random(&mut fastrand::Rng::with_seed(seed), 30);
        let answered = |key| world.events.iter().any(|it| it.key == key && it.name == "ack");
        world.events = world.events.iter().copied().filter(|it| answered(it.key)).collect();
        let requests: Vec<_> =
            world.events.iter().filter(|it| it.name == "req").map(|it| it.key).collect();
        let is_unique = (1..requests.len()).all(|it| !requests[..it].contains(&requests[it]));
        if requests.is_empty() || !is_unique || world.events.iter().any(|it| it.is_lost) {
            continue;
        }
        world.ends.iter_mut().for_each(|end| *end += 20);
        let seen = world.write().replay::<Waits>(ms(world.skew)).unwrap().verdicts;
        for row in seen.rows() {
            let width = |(lower, upper): (Datum, Datum)| upper.to_f64() - lower.to_f64();
            let allowed = match row.name() {
                "worst" | "mean" | "best" => 2.0 * ms(world.skew).as_secs_f64(),
                "median" => 2.0 * ms(world.skew).as_secs_f64() + 0.01 * row.bounds().upper.to_f64(),
                _ => 0.0,
            };
            assert!(
                width((row.bounds().lower, row.bounds().upper)) <= allowed + 1e-9,
                "seed {seed}: {row:?}"
            );
        }
        checked += 1;
    }
    assert!(checked > 100);
}

#[test]
fn steps_that_are_further_apart_than_the_skew_are_counted_as_ever() {
    let events = [(100, 0, "req", 1), (110, 1, "req", 2), (120, 0, "ack", 2), (121, 0, "ack", 1)];
    let seen = replay::<Steps>(&events).verdicts;
    assert!(seen.worst.is_exact() && seen.worst.value() == 3);
    assert!(seen.after.is_exact() && seen.after.value() == 1);
}
