//! `ordered_counts`: the paper's last two theorems.

use qmon::precision::{Better, Symbol, Trace, Traces, compare};
use qmon::{Ext, Modality, Monitor, Verdict};

use crate::harness::*;

macro_rules! budgets {
    ($name:ident, $arguments:tt, $($field:ident($($option:tt)*)),*) => {
        #[derive(Monitor)]
        #[monitor(events(other))]
        pub struct $name {$(
            #[monitor(ordered_counts $arguments, $($option)*)]
            pub $field: Verdict<u64>,
        )*}
    };
}

budgets!(
    Fixed,
    (a, b, c, d),
    exact(),
    exact_below(registers = 4, side = below),
    above1(registers = 1),
    above2(registers = 2),
    above3(registers = 3, side = above),
    below1(registers = 1, side = below),
    below2(registers = 2, side = below),
    below3(registers = 3, side = below)
);
budgets!(
    Keyed,
    (e, by_key),
    exact(),
    small(capacity = 2),
    above2(registers = 2),
    above3(registers = 3),
    below2(registers = 2, side = below),
    below3(registers = 3, side = below)
);

/// The length of the shortest prefix in which some place outnumbers the one before it.
fn first_break(trace: &[Ev], place: fn(&Ev) -> Option<u64>) -> f64 {
    let broken = |&end: &usize| {
        let count = |wanted| trace[..end].iter().filter(|ev| place(ev) == Some(wanted)).count();
        trace[..end]
            .iter()
            .filter_map(place)
            .any(|later| later > 1 && count(later) > count(later - 1))
    };
    (1..=trace.len()).find(broken).map_or(INF, |end| end as f64)
}

pub const FIXED: Definition =
    |trace, _| vec![first_break(trace, |ev| "_abcd".find(ev.name).map(|place| place as u64)); 8];
pub const KEYED: Definition =
    |trace, _| vec![first_break(trace, |ev| ev.key.filter(|_| ev.name == "e")); 6];

#[test]
fn every_budget_bounds_the_exact_value() {
    let exact = |name: &str| name.starts_with("exact");
    let long = random_traces("a a a a b b b c c d other", 200, 40);
    check::<Fixed>(all_traces("a b c d", 8).chain(long), FIXED, exact);
    let long = random_traces("e#1 e#1 e#1 e#2 e#2 e#3 e#0 e other", 200, 40);
    check::<Keyed>(all_traces("e#1 e#2 e#3 e#4 e#99999999999", 6).chain(long), KEYED, exact);
    check_limits::<Fixed>("a b c d", 5, FIXED);
}

#[test]
fn a_budget_that_skipped_nothing_is_exact() {
    for trace in all_traces("a b c other", 6) {
        let now = run::<Fixed>(&trace).verdicts();
        assert!(now.above3.is_exact() && now.below3.is_exact());
        assert_eq!(now.above3.guarantee().modality(), Modality::Approximate);
    }
    let missed: Fixed = after("a c b b");
    assert_eq!([missed.exact, missed.below2, missed.above2].map(|of| of.value()), [2, 2, 4]);
    assert_eq!(after::<Fixed>("a b c").above2.value(), Ext::Infinity);
}

#[test]
fn each_register_is_more_precise() {
    type Field = fn(&Fixed) -> Verdict<u64>;
    let above: [Field; 4] = [|m| m.above1, |m| m.above2, |m| m.above3, |m| m.exact];
    let below: [Field; 4] = [|m| m.below1, |m| m.below2, |m| m.below3, |m| m.exact_below];
    for pair in above.windows(2).chain(below.windows(2)) {
        assert_eq!(
            compare(pair[0], pair[1], &Traces::up_to(4)).unwrap().precision().better(),
            Better::Second
        );
    }
}

#[test]
fn by_key_no_budget_is_ever_enough() {
    let keyed = |trace: Vec<Ev>| {
        Trace::new(trace.iter().map(|ev| Symbol::from("e").key(ev.key.unwrap())))
            .then_forever(["other"])
    };
    let traces: Traces = all_traces("e#1 e#2 e#3 e#4", 4).map(keyed).collect();
    type Field = fn(&Keyed) -> Verdict<u64>;
    let chains: [[Field; 3]; 2] =
        [[|m| m.above2, |m| m.above3, |m| m.exact], [|m| m.below2, |m| m.below3, |m| m.exact]];
    for pair in chains.iter().flat_map(|chain| chain.windows(2)) {
        assert_eq!(
            compare(pair[0], pair[1], &traces).unwrap().precision().better(),
            Better::Second
        );
    }
}
