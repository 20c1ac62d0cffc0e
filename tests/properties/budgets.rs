//! Several pairs, `registers`, `side = above` and `up_to`.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use qmon::precision::{Better, Trace, Traces, compare};
use qmon::{Ext, Modality, Monitor, Run, Side, Verdict};
use qmon_core::monitor::rows;

use crate::harness::*;
use crate::response::{Repeat, Waits};

const PAIRS: [(&str, &str); 3] = [("r1", "a1"), ("r2", "a2"), ("r3", "a3")];

fn maxima(trace: &[Ev], pairs: usize, now: Option<u64>) -> Vec<f64> {
    PAIRS[..pairs].iter().map(|&pair| Waits::of(trace, pair, Repeat::Infinite).max(now)).collect()
}

macro_rules! budgets {
    ($name:ident, $ty:ty, $pairs:tt, $($field:ident($($option:tt)*)),* $(,)?) => {
        #[derive(Monitor)]
        #[monitor(events(other))]
        pub struct $name {$(
            #[monitor(max_response($pairs), $($option)*)]
            pub $field: Verdict<$ty>,
        )*}
    };
}

budgets!(
    Two,
    [u64; 2],
    [(r1, a1), (r2, a2)],
    exact(),
    below2(registers = 2),
    below3(registers = 3),
    exact4(registers = 4),
    above2(registers = 2, side = above),
    above3(registers = 3, side = above),
    exact_above(registers = 4, side = above),
    wary(side = above)
);
budgets!(
    TwoTimed,
    [Duration; 2],
    [(r1, a1), (r2, a2)],
    exact(),
    below2(registers = 2),
    below3(registers = 3),
    exact4(registers = 9),
    above2(registers = 2, side = above),
    wary(side = above)
);
budgets!(
    Three,
    [u64; 3],
    [(r1, a1), (r2, a2), (r3, a3)],
    below2(registers = 2),
    below3(registers = 3),
    below4(registers = 4),
    below5(registers = 5),
    exact6(registers = 6),
    above3(registers = 3, side = above),
    above4(registers = 4, side = above),
    above5(registers = 5, side = above),
    exact_above(registers = 6, side = above)
);

pub const TWO: Definition = |trace, _| maxima(trace, 2, None).repeat(8);
pub const TWO_TIMED: Definition = |trace, now| maxima(trace, 2, Some(now)).repeat(6);
pub const THREE: Definition = |trace, _| maxima(trace, 3, None).repeat(9);

/// Seeded traces in which no pair repeats a pending request.
fn orderly(letters: &'static str) -> impl Iterator<Item = Vec<Ev>> {
    random_traces(letters, 30, 150).map(|mut trace| {
        for pair in PAIRS {
            Waits::of(&trace.clone(), pair, Repeat::Infinite)
                .repeats
                .iter()
                .for_each(|&index| trace[index].name = "other");
        }
        trace.iter().map(|&ev| Ev { time: ev.time * 100, ..ev }).collect()
    })
}

#[test]
fn every_budget_bounds_the_exact_value() {
    let exact = |name: &str| name.starts_with("exact");
    let two = "r1 a1 r2 a2 other";
    check::<Two>(
        all_traces("r1 a1 r2 a2", 8).chain(all_traces(two, 6)).chain(orderly(two)),
        TWO,
        exact,
    );
    check::<TwoTimed>(all_traces(two, 5).chain(orderly(two)), TWO_TIMED, exact);
    let three = "r1 a1 r2 a2 r3 a3 other";
    check::<Three>(all_traces(three, 5).chain(orderly(three)), THREE, exact);
    check_limits::<Two>(two, 4, TWO);
}

#[test]
fn keys_that_overlap_in_a_pair_widen_a_budget() {
    let keyed = "r1 a1 r1#1 a1#1 r2#1 a2#1 r2#2 a2#2";
    check::<Two>(all_traces(keyed, 5).chain(orderly(keyed)), TWO, |name| name == "exact");
    assert!(after::<Two>("r1#1 r2#1 a1#1 r1#2 a2#1").exact4.is_exact());
    assert_eq!(after::<Two>("r1#1 r1#2").exact4.guarantee().modality(), Modality::Approximate);
}

#[test]
fn a_budget_that_skipped_nothing_is_exact() {
    for trace in all_traces("r1 a1 r2 a2 r3 a3", 6) {
        let in_flight = |end| {
            let waits = PAIRS.map(|pair| Waits::of(&trace[..end], pair, Repeat::Queue).waits);
            waits.iter().flatten().filter(|wait| wait.to.is_none()).count()
        };
        let (most, now) =
            ((1..=trace.len()).map(in_flight).max().unwrap(), run::<Three>(&trace).verdicts());
        assert!(most > 1 || now.below4.is_exact() && now.above4.is_exact(), "{trace:?}");
        assert!(most > 2 || now.below5.is_exact(), "{trace:?}");
    }
}

#[test]
fn each_register_is_never_worse_and_sometimes_better() {
    type Field = fn(&Three) -> Verdict<[u64; 3]>;
    let below: [Field; 4] = [|m| m.below2, |m| m.below4, |m| m.below5, |m| m.exact6];
    let above: [Field; 4] = [|m| m.above3, |m| m.above4, |m| m.above5, |m| m.exact_above];
    let nested = Trace::new(["r1", "r2", "r3", "a3", "a2", "a1"]).then_forever(["other"]);
    for pair in below.windows(2).chain(above.windows(2)) {
        let on = |traces: Traces| compare(pair[0], pair[1], &traces).unwrap().precision().better();
        let found = [on(Traces::up_to(3)), on(Traces::from_iter([nested.clone()]))];
        assert!(found.contains(&Better::Second), "{found:?}");
        assert!(
            found.iter().all(|better| matches!(better, Better::Second | Better::Neither)),
            "{found:?}"
        );
    }
    // Never worse at any step, either.
    for trace in all_traces("r1 a1 r2 a2 r3 a3", 6).chain(orderly("r1 a1 r2 a2 r3 a3 other")) {
        let now = run::<Three>(&trace).verdicts();
        let sorted =
            |fields: [Field; 4], lane: usize| fields.map(|field| field(&now).value()[lane]);
        for lane in 0..3 {
            assert!(
                sorted(below, lane).is_sorted() && sorted(above, lane).iter().rev().is_sorted(),
                "{trace:?}"
            );
        }
        assert_eq!(now.below3, now.below2, "a budget between two constructions takes the smaller");
    }
}

#[test]
fn the_constructions_are_the_papers() {
    let now: Two = after("r2 r1 other other a1 other a2");
    assert_eq!(now.exact4.value(), [3, 6]);
    assert_eq!(now.below3.value(), [3, 2], "the first pair has priority");
    assert_eq!(now.below2.value(), [2, 2]);
    assert_eq!(now.above2.value(), [Ext::Infinity; 2], "requests have overlapped");
    assert_eq!(after::<Two>("r1 other other a1 r2 a2").above2.value(), [3, 3]);
    assert_eq!(after::<Two>("r1 other a1 r2 other a2 r1 other a1").below2.value(), [2, 2]);

    let shape = |of: qmon::Guarantee| (of.modality(), of.side(), of.registers().unwrap());
    assert_eq!(shape(now.exact4.guarantee()), (Modality::Universal, Side::Below, 4));
    assert_eq!(shape(now.below3.guarantee()), (Modality::Existential, Side::Below, 3));
    assert_eq!(shape(now.above2.guarantee()), (Modality::Existential, Side::Above, 2));
    assert_eq!(shape(now.wary.guarantee()), (Modality::Existential, Side::Above, 4));
}

#[test]
fn the_state_holds_only_its_registers() {
    macro_rules! bytes {
        ($($option:tt)*) => {{
            budgets!(Sized, [u64; 4], [(a, b), (c, d), (e, f), (g, h)], field($($option)*));
            size_of::<Run<Sized>>()
        }};
    }
    let timers = [
        bytes!(registers = 5),
        bytes!(registers = 6),
        bytes!(registers = 7),
        bytes!(registers = 8),
    ];
    // A timer is a counter and the key that it times.
    assert!(timers.windows(2).all(|pair| pair[1] - pair[0] == 24), "{timers:?}");
    let maxima = [
        bytes!(registers = 2),
        bytes!(registers = 3, side = above),
        bytes!(registers = 4, side = above),
        timers[0],
    ];
    assert!(maxima.windows(2).all(|pair| pair[1] - pair[0] == 8), "{maxima:?}");
}

#[derive(Monitor)]
#[monitor(events(other))]
pub struct One {
    #[monitor(max_response(r1, a1), side = above, require(universal))]
    wary: Verdict<u64>,
    #[monitor(avg_response(r1, a1), side = above, require(existential, monotone))]
    ceiling: Verdict<f64>,
    #[monitor(max_response(r1, a1), up_to = 0)]
    up_to_0: Verdict<u64>,
    #[monitor(max_response(r1, a1), up_to = 1)]
    up_to_1: Verdict<u64>,
    #[monitor(max_response(r1, a1), up_to = 2)]
    up_to_2: Verdict<u64>,
    #[monitor(max_response(r1, a1), up_to = 3)]
    up_to_3: Verdict<u64>,
    #[monitor(count(r1), up_to = 2)]
    up_to_count: Verdict<u64>,
    #[monitor(longest_run(other), up_to = 2)]
    up_to_run: Verdict<u64>,
}

pub const ONE: Definition = |trace, _| {
    let waits = Waits::of(trace, PAIRS[0], Repeat::Infinite);
    let (max, count) = (waits.max(None), trace.iter().filter(|ev| ev.name == "r1").count());
    vec![
        max,
        waits.mean(None),
        max,
        max,
        max,
        max,
        count as f64,
        crate::values::longest_run(trace, "other"),
    ]
};

#[test]
fn one_pair_from_above_and_up_to() {
    check::<One>(all_traces("r1 a1 other", 8).chain(orderly("r1 a1 r1#1 a1#1 other")), ONE, |_| {
        false
    });
    check_limits::<One>("r1 a1 other", 5, ONE);
    for trace in all_traces("r1 a1 other", 7) {
        let (now, waits) =
            (run::<One>(&trace).verdicts(), Waits::of(&trace, PAIRS[0], Repeat::Infinite));
        let (max, pending) = (waits.max(None), waits.waits.iter().any(|wait| wait.to.is_none()));
        assert_eq!(now.wary.value().to_f64(), if pending { INF } else { max });
        assert_eq!(now.ceiling.value().to_f64(), max);
        assert_eq!(
            (now.up_to_3.value().to_f64(), now.up_to_3.is_exact()),
            (max.min(3.0), max <= 3.0)
        );
    }
    assert_eq!(after::<One>("r1 a1").wary.guarantee().modality(), Modality::Universal);
    assert_eq!(after::<One>("r1#1 a1#1").wary.guarantee().modality(), Modality::Existential);
}

#[test]
fn each_step_of_up_to_is_more_precise() {
    let fields: [fn(&One) -> Verdict<u64>; 4] =
        [|m| m.up_to_0, |m| m.up_to_1, |m| m.up_to_2, |m| m.up_to_3];
    for pair in fields.windows(2) {
        assert_eq!(
            compare(pair[0], pair[1], &Traces::up_to(4)).unwrap().precision().better(),
            Better::Second
        );
    }
}

/// Counts the prefixes that some continuation tells apart, which is a minimal automaton's size.
fn assert_true_state_counts<M: Monitor>(letters: &'static str, longest: u32) {
    let mut futures: HashMap<_, HashSet<_>> = HashMap::new();
    for prefix in (0..=longest).flat_map(|length| all_traces(letters, length)) {
        let outputs: Vec<_> = (0..=3)
            .flat_map(|length| all_traces(letters, length))
            .map(|suffix| rows(&run::<M>(&[prefix.clone(), suffix].concat()).verdicts()))
            .collect();
        for (index, row) in
            outputs[0].iter().enumerate().filter(|(_, row)| row.field.name.starts_with("up_to"))
        {
            let future: Vec<_> = outputs
                .iter()
                .map(|rows| {
                    [rows[index].bounds.lower, rows[index].bounds.upper]
                        .map(|bound| number(bound).to_bits())
                })
                .collect();
            futures.entry((row.field.name, row.guarantee.states())).or_default().insert(future);
        }
    }
    futures
        .iter()
        .for_each(|((name, states), found)| assert_eq!(*states, Some(found.len()), "{name}"));
}

#[test]
fn up_to_reports_its_true_number_of_states() {
    #[derive(Monitor)]
    struct NoOther {
        #[monitor(max_response(r1, a1), up_to = 3)]
        up_to_max: Verdict<u64>,
        #[monitor(longest_run(r1 | a1), up_to = 2)]
        up_to_run: Verdict<u64>,
    }
    assert_true_state_counts::<NoOther>("r1 a1", 5);
    assert_true_state_counts::<One>("r1 a1 other", 7);
}
