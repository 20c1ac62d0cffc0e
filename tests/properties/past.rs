//! Past formulas with ranges in time and in steps, against their definition.

use qmon::{Cause, Key, Monitor, Run, Truth, Verdict};

use crate::harness::*;
use crate::lossy::*;

type Values = Vec<bool>;

fn is(trace: &[Ev], name: &str) -> Values {
    trace.iter().map(|ev| ev.name == name).collect()
}

fn not(a: Values) -> Values {
    a.into_iter().map(|value| !value).collect()
}

fn zip(a: Values, b: Values, op: fn(bool, bool) -> bool) -> Values {
    a.into_iter().zip(b).map(|(a, b)| op(a, b)).collect()
}

/// `positions` are the steps' times, or their numbers.
fn since(positions: &[u64], range: std::ops::RangeInclusive<u64>, p: Values, q: Values) -> Values {
    let witness = |now: usize, then: usize| {
        q[then]
            && range.contains(&(positions[now] - positions[then]))
            && p[then + 1..=now].iter().all(|&holds| holds)
    };
    (0..p.len()).map(|now| (0..=now).any(|then| witness(now, then))).collect()
}

macro_rules! formulas {
    ($name:ident, ($($option:tt)*), ($($ranged:tt)*)) => {
        #[derive(Monitor)]
        #[monitor(events(c))]
        struct $name {
            #[monitor(violations(b -> once[0ns..=20ns](a)), $($option)*)]
            prompt: Verdict<u64>,
            #[monitor(violations(b -> historically[..20ns](!a)), $($option)*)]
            backoff: Verdict<u64>,
            #[monitor(violations(!c since[10ns..=11ns] a), $($option)* $($ranged)*)]
            narrow: Verdict<u64>,
            #[monitor(violations(once[20ns..](a) <-> previously(b | c)), $($option)*)]
            mixed: Verdict<u64>,
            #[monitor(violations(once[3..=3](a) || historically[1..3](once[..=10ns](b))), $($option)* $($ranged)*)]
            nested: Verdict<u64>,
            #[monitor(violations(!b since[2..=4] previously(a)), $($option)* $($ranged)*)]
            steps: Verdict<u64>,
            #[monitor(violations(b -> once(a)), $($option)*)]
            unbounded: Verdict<u64>,
        }
    };
}

formulas!(Whole, (), ());
formulas!(Forgetful, (), (capacity = 1));
formulas!(Keyed, (per_key, close = c), ());

const WHOLE: Definition = |trace, _| {
    let (times, steps): (Vec<_>, Vec<_>) = trace.iter().map(|ev| ev.time).zip(0..).unzip();
    let [a, b, c] = ["a", "b", "c"].map(|name| move || is(trace, name));
    let once = |positions: &[u64], range, q| since(positions, range, vec![true; trace.len()], q);
    let previously =
        |of: Values| [false].into_iter().chain(of).take(trace.len()).collect::<Values>();
    let implies = |a, b| zip(a, b, |a, b| !a || b);
    let each = [
        implies(b(), once(&times, 0..=20, a())),
        implies(b(), not(once(&times, 0..=19, a()))),
        since(&times, 10..=11, not(c()), a()),
        zip(once(&times, 20..=u64::MAX, a()), previously(not(a())), |a, b| a == b),
        implies(once(&steps, 1..=2, not(once(&times, 0..=10, b()))), once(&steps, 3..=3, a())),
        since(&steps, 2..=4, not(b()), previously(a())),
        implies(b(), once(&steps, 0..=u64::MAX, a())),
    ];
    each.iter().map(|values| values.iter().filter(|&&holds| !holds).count() as f64).collect()
};

const KEYED: Definition = |trace, _| {
    let mut worst = vec![0.0f64; 7];
    for key in [1, 2] {
        let own: Vec<_> = trace.iter().copied().filter(|ev| ev.key == Some(key)).collect();
        for stretch in own.split_inclusive(|ev| ev.name == "c") {
            worst
                .iter_mut()
                .zip(WHOLE(stretch, 0))
                .for_each(|(worst, count)| *worst = worst.max(count));
        }
    }
    worst
};

#[test]
fn each_equals_its_definition() {
    check::<Whole>(all_traces("a b c", 8).chain(random_traces("a a b c", 100, 70)), WHOLE, |_| {
        true
    });
    check::<Keyed>(random_traces("a#1 b#1 a#2 b#2 a#1 b#1 c#1 c#2", 60, 50), KEYED, |_| true);
}

#[test]
fn gaps() {
    check_losses::<Whole>("a b c", 5, WHOLE);
    check_losses::<Forgetful>("a b c", 4, WHOLE);
    check_losses::<Keyed>("a#1 b#1 c#1 a#2", 4, KEYED);

    assert!(
        around_gap::<Whole>("a", u64::MAX, "b").unbounded.is_exact(),
        "nothing that was lost could matter"
    );
    let [soon, later] = ["c c c c c", "c c c c c b a b c c c b"]
        .map(|after| span(around_gap::<Whole>("a", 2, after).prompt));
    assert_eq!(
        [soon, later],
        [(0.into(), 2.into()), (2.into(), 4.into())],
        "later steps are judged exactly"
    );
}

#[test]
fn past_its_memory_the_verdict_is_unknown_and_never_wrong() {
    check::<Forgetful>(
        all_traces("a b c", 7).chain(random_traces("a a b c", 100, 70)),
        WHOLE,
        |name| name == "prompt",
    );

    #[derive(Monitor)]
    struct Echo {
        #[monitor(past(b -> once[5..=5](a)), capacity = 1)]
        small: Verdict<Truth>,
        #[monitor(past(b -> once[5..=5](a) || c), capacity = 2)]
        enough: Verdict<Truth>,
    }
    let now: Echo = after("a c a c c b c b");
    assert_eq!((now.small.value(), now.enough.value()), (Truth::Unknown, Truth::CurrentlyTrue));
    assert!(now.small.causes().eq([Cause::Capacity]));
}

#[test]
fn a_violation_alerts_once_for_each_key() {
    #[derive(Monitor)]
    struct Retries {
        #[monitor(past(retry -> historically[..25ns](!fail)), per_key)]
        backoff: Verdict<Truth>,
    }
    let mut run: Run<Retries> = run(&trace("fail#1 fail#2 retry#2 retry#1 retry#2 fail#3 retry#3"));
    assert_eq!(
        run.alerts().map(|alert| alert.key()).collect::<Vec<_>>(),
        [2, 3].map(|key| Some(Key::of(key)))
    );
    assert_eq!(run.verdicts().backoff.guarantee().class(), Some(qmon::Class::Safety));
}
