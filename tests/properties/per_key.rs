//! `per_key` and `close`, against a monitor of its own for each stretch of each key.

use qmon::{Cause, Key, Modality, Monitor, Run, Truth, Verdict};

use crate::harness::*;
use crate::lossy::*;

macro_rules! instances {
    ($name:ident, $($option:tt)*) => {
        #[derive(Monitor)]
        #[monitor(events(a, b, end))]
        struct $name {
            #[monitor(count(a), $($option)*)]
            count: Verdict<u64>,
            #[monitor(total(a | b), $($option)*)]
            total: Verdict<i64>,
            #[monitor(avg_value(a | b), $($option)*)]
            mean: Verdict<f64>,
            #[monitor(longest_run(a), $($option)*)]
            run: Verdict<u64>,
            #[monitor(energy(a = 1, b = -2), $($option)*)]
            energy: Verdict<u64>,
            #[monitor(machine(registers(x), output = x, s: b => s { x -= 1 }, s: a if x < -1 => s { x = 3 }), $($option)*)]
            machine: Verdict<i64>,
            #[monitor(min_value(a | b), $($option)*)]
            least_value: Verdict<i64>,
            #[monitor(ltl(always(a -> next(!a))), $($option)*)]
            least_safety: Verdict<Truth>,
            #[monitor(ltl(always(a -> eventually(b))), $($option)*)]
            least_response: Verdict<Truth>,
            #[monitor(ltl(eventually(b)), $($option)*)]
            least_co_safety: Verdict<Truth>,
        }
    };
}

instances!(Single,);
instances!(Open, per_key);
instances!(Closing, per_key, close = end);
instances!(Small, per_key, close = end, capacity = 1);

/// For each field, the events without which a key has no instance; `None` if any will do.
const NAMED: [Option<&str>; 10] = [
    Some("a"),
    Some("a b"),
    Some("a b"),
    Some("a"),
    Some("a b"),
    Some("a b"),
    Some("a b"),
    None,
    None,
    None,
];

fn worst(trace: &[Ev], closes: bool) -> Vec<f64> {
    let mut stretches: Vec<Vec<Ev>> = Vec::new();
    for key in [None, Some(1), Some(2), Some(3)] {
        let own: Vec<_> = trace.iter().copied().filter(|ev| ev.key == key).collect();
        stretches.extend(own.split_inclusive(|ev| closes && ev.name == "end").map(<[_]>::to_vec));
    }
    let values: Vec<_> = stretches.iter().map(|stretch| lossless::<Single>(stretch, 0)).collect();
    let field = |(index, empty): (usize, f64)| {
        let exists = |stretch: &[Ev]| {
            NAMED[index].is_none_or(|names| {
                stretch.iter().any(|ev| names.split(' ').any(|name| name == ev.name))
            })
        };
        let each = stretches
            .iter()
            .zip(&values)
            .filter(|(stretch, _)| exists(stretch))
            .map(|(_, values)| values[index]);
        let worst = each.reduce(if index < 6 { f64::max } else { f64::min }).unwrap_or(empty);
        // A new key can always come, so the field is never finally true.
        if index > 6 { worst.min(3.0) } else { worst }
    };
    lossless::<Single>(&[], 0).into_iter().enumerate().map(field).collect()
}

const OPEN: Definition = |trace, _| worst(trace, false);
const CLOSING: Definition = |trace, _| worst(trace, true);
const LETTERS: &str = "a#1=2 b#1=-3 end#1 a#2=-1 b#2=-1 end#2";

#[test]
fn the_field_holds_the_worst_instance() {
    let traces = || {
        all_traces(LETTERS, 5).chain(random_traces(
            "a=1 b=-2 end a#1=2 b#1=-3 end#1 a#2=-1 b#3=5 end#3",
            30,
            60,
        ))
    };
    check::<Open>(traces(), OPEN, |_| true);
    check::<Closing>(traces(), CLOSING, |_| true);
    check::<Small>(traces(), CLOSING, |_| false);
}

#[test]
fn a_lost_event_may_have_any_key_and_may_close_it() {
    check_losses::<Open>(LETTERS, 2, OPEN);
    check_losses::<Closing>(LETTERS, 2, CLOSING);
    check_losses::<Closing>("a#1=2 b#1=-3 end#1", 4, CLOSING);
    check_losses::<Small>(LETTERS, 2, CLOSING);
    assert_eq!(span(around_gap::<Closing>("a#1 a#1 a#1", 2, "a#1").count), (3.into(), 6.into()));
    assert_eq!(around_gap::<Closing>("a#1 a#1", 2, "b#1").least_safety.value(), Truth::False);
}

#[test]
fn the_worst_key_is_named_even_once_it_is_closed() {
    let now: Closing = after("a#1=5 a#2 a#2 end#2 a#2 b#3=-1");
    assert_eq!([now.count.key(), now.least_safety.key()], [Some(Key::of(2)); 2]);
    assert_eq!([now.total.key(), now.least_value.key()], [1, 3].map(|key| Some(Key::of(key))));
    assert!(now.report().contains("count: the worst key is 2"));
    assert_eq!(
        [now.count.guarantee(), now.least_safety.guarantee()].map(|of| of.modality()),
        [Modality::Universal; 2]
    );
    assert_eq!(now.least_response.guarantee().modality(), Modality::Approximate);
}

#[test]
fn past_capacity_the_bounds_widen_and_say_why() {
    assert!(after::<Small>("a#1 end#1 a#2 a#2 end#2 a#3").count.is_exact());
    let now: Small = after("a#1 a#2 a#2 a#2");
    assert_eq!((span(now.count), now.least_safety.value()), ((1.into(), 3.into()), Truth::Unknown));
    assert!(now.count.causes().eq([Cause::Capacity]));
}

#[test]
fn other_fields_events_do_not_fill_the_table() {
    #[derive(Monitor)]
    #[monitor(events(noise))]
    struct Mixed {
        #[monitor(ltl(always(open -> eventually(shut))), per_key, capacity = 1)]
        files: Verdict<Truth>,
        #[monitor(count(open), per_key, capacity = 1, at_least = 1)]
        fewest: Verdict<u64>,
    }
    let mut run: Run<Mixed> = run(&trace("noise#7 noise#8 open#1 noise#9"));
    assert_eq!(
        (run.verdicts().files.value(), run.verdicts().fewest.status()),
        (Truth::CurrentlyFalse, Truth::CurrentlyTrue)
    );
    assert_eq!(run.alerts().count(), 0);
}
