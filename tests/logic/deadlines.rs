//! What deadlines do with keys, alerts and memory.

use std::time::Duration;

use qmon::{Cause, Ext, Groups, Key, Monitor, Run, Truth, Verdict, event};

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

#[derive(Monitor)]
#[monitor(events(noise), by(route))]
struct Answers {
    #[monitor(invariant(req -> eventually[..=50ms](ack)), per_key, close = ack | done)]
    each: Verdict<Truth>,
    #[monitor(violations(req -> eventually[..=50ms](ack)), capacity = 4, at_most = 0)]
    any: Verdict<u64>,
}

fn step<M: Monitor>(run: &mut Run<M>, name: &str, key: u64, time: u64) {
    let route = format!("/{key}");
    run.step_labelled(M::event(name).unwrap().key(key).at(ms(time)), &[("route", &route)]);
}

fn alerts<M: Monitor>(run: &mut Run<M>) -> Vec<(String, Option<Key>, String)> {
    let label = |alert: &qmon::Alert| alert.label("route").unwrap().to_owned();
    run.alerts().map(|alert| (alert.field().to_owned(), alert.key(), label(&alert))).collect()
}

#[test]
fn an_alert_names_the_step_that_was_let_down() {
    fn check<M: Monitor>() {
        let mut run = Run::<M>::new();
        step(&mut run, "req", 1, 0);
        // So many other labels that the run tidies them.
        (2..20_000).for_each(|key| step(&mut run, "noise", key, 10));
        run.advance(ms(50));
        assert_eq!(alerts(&mut run), []);
        step(&mut run, "noise", 2, 51);
        let expected = ["each", "any"].map(|field| (field.into(), Some(Key::of(1)), "/1".into()));
        assert_eq!(alerts(&mut run), expected);
    }
    check::<Answers>();
    check::<Groups<Answers>>();
}

#[test]
fn closing_forgives_no_deadline() {
    let mut run = Run::<Answers>::new();
    [("req", 1), ("req", 2), ("ack", 2)]
        .into_iter()
        .for_each(|(name, key)| step(&mut run, name, key, 0));
    assert_eq!(run.verdicts().each.value(), Truth::CurrentlyTrue);
    step(&mut run, "done", 1, 5);
    assert_eq!(
        (run.verdicts().each.value(), run.verdicts().each.key()),
        (Truth::False, Some(Key::of(1)))
    );
    assert_eq!(alerts(&mut run), [("each".into(), Some(Key::of(1)), "/1".into())]);
}

#[test]
fn only_open_deadlines_take_room_and_a_full_table_still_alerts() {
    let mut run = Run::<Answers>::new();
    step(&mut run, "req", 1, 0);
    (0..1_000).for_each(|_| step(&mut run, "noise", 1, 1));
    assert!(run.verdicts().any.is_exact());
    (2..=6).for_each(|key| step(&mut run, "req", key, 2));
    run.advance(ms(100));
    let any = run.verdicts().any;
    assert_eq!((any.bounds().lower, any.bounds().upper), (Ext::Finite(4), Ext::Finite(6)));
    assert!(any.causes().eq([Cause::Capacity]) && any.status() == Truth::False);
}

#[test]
fn a_lost_answer_raises_no_alert_and_other_losses_touch_nothing() {
    for (lost, upper) in [("ack", 1), ("noise", 0)] {
        let mut run = Run::<Answers>::new();
        step(&mut run, "req", 1, 0);
        run.gap_of([(Answers::event(lost).unwrap(), 3)]);
        assert_eq!(run.verdicts().any.bounds().upper, upper);
        run.advance(ms(100));
        assert_eq!(run.alerts().count(), if lost == "ack" { 0 } else { 2 });
    }
}

const LIMIT: i64 = (1 << 60) + 1;

#[derive(Monitor)]
struct Levels {
    #[monitor(past(level -> level < LIMIT))]
    below: Verdict<Truth>,
    #[monitor(robustness(level -> level > -0.1), per_key, at_least = 0)]
    margin: Verdict<f64>,
}

#[test]
fn comparisons_are_exact_and_margins_round_outwards() {
    let (mut run, level) = (Run::<Levels>::new(), Levels::event("level").unwrap());
    run.step(level.value(LIMIT - 1).key(1));
    run.step(level.float(0.2).key(2));
    let Levels { below, margin } = run.verdicts();
    assert_eq!((below.value(), margin.key()), (Truth::CurrentlyTrue, Some(Key::of(2))));
    assert_eq!((margin.bounds().lower, margin.bounds().upper), (0.3.into(), (0.1 + 0.2).into()));
    assert!(margin.causes().eq([Cause::Rounding]));
    run.step(level.value(LIMIT).key(1));
    run.step(level.value(-1).key(3));
    assert!(run.alerts().map(|alert| alert.key()).eq([1, 3].map(|key| Some(Key::of(key)))));
}

#[derive(Monitor)]
struct Silent {
    #[monitor(invariant(deadline::ping -> eventually[..=30ms](deadline::pong)))]
    answered: Verdict<Truth>,
}

#[test]
fn a_deadline_alerts_live_in_silence() {
    let watch = qmon::watch::<Silent>().unwrap();
    event!(deadline::pong);
    let line = line!() + 1;
    event!(deadline::ping, key = 7);
    let alert = watch.alerts().recv_timeout(Duration::from_secs(30)).unwrap();
    assert_eq!((alert.key(), alert.line()), (Some(Key::of(7)), Some(line)));
    assert!(alert.time() > ms(30) && watch.read().answered.value() == Truth::False);
}
