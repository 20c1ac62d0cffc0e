//! Every property after lost events: its bounds hold for every filling, and stay useful.

use std::time::Duration;

use qmon::{Cause, Discounted, Ext, Modality, Monitor, Run, Truth, Verdict};
use qmon_core::monitor::rows;

use crate::harness::*;
use crate::lossy::*;
use crate::{budgets, combinators, machines, ordered_counts, response, values};

#[test]
fn responses() {
    use response::*;
    for (letters, longest) in
        [("req ack other", 5), ("req#1 ack#1 req#2 ack#2", 4), ("req ack req#1 ack#1", 3)]
    {
        check_losses::<Paper>(letters, longest, PAPER);
        check_losses::<KeepFirst>(letters, longest, KEEP_FIRST);
        check_losses::<Restart>(letters, longest, RESTART);
        check_losses::<Queue>(letters, longest, QUEUE);
    }
    check_random_losses::<Paper>(
        random_traces("req#1 ack#1 req#2 ack#2 other", 100, 60).map(orderly),
        PAPER,
    );
}

#[test]
fn responses_past_capacity() {
    use response::*;
    let letters = "req#1 ack#1 req#2 ack#2 req#3 ack#3";
    check_losses::<SmallPaper>(letters, 3, PAPER);
    check_losses::<SmallKeepFirst>(letters, 3, KEEP_FIRST);
    check_losses::<SmallRestart>(letters, 3, RESTART);
    check_losses::<SmallQueue>(letters, 3, QUEUE);
}

#[test]
fn responses_known_to_have_no_keys() {
    fn check<M: Monitor>(definition: Definition) {
        for trace in (0..=5).flat_map(|length| all_traces("req ack other", length)) {
            for (at, lost) in (0..=trace.len()).flat_map(|at| [(at, 1), (at, 2)]) {
                let mut run = Run::<M>::new();
                run.expect_keys(false);
                trace[..at].iter().for_each(|&ev| step(&mut run, ev));
                run.gap(lost.into());
                trace[at..].iter().for_each(|&ev| step(&mut run, ev));
                run.advance(Duration::from_nanos(99));
                for whole in fillings(&trace, at, lost, "req ack other", 99) {
                    assert_contains(&rows(&run.verdicts()), &definition(&whole, 99), &|| {
                        format!("{at} {lost} {trace:?} {whole:?}")
                    });
                }
            }
        }
    }
    check::<response::Paper>(response::PAPER);
    check::<response::KeepFirst>(response::KEEP_FIRST);
    check::<response::Restart>(response::RESTART);
    check::<response::Queue>(response::QUEUE);
}

#[test]
fn budgets() {
    use budgets::*;
    check_losses::<Two>("r1 a1 r2 a2", 4, TWO);
    check_losses::<TwoTimed>("r1 a1 r2#1 a2#1", 3, TWO_TIMED);
    check_losses::<Three>("r1 a1 r2 a2 r3 a3", 3, THREE);
    check_losses::<One>("r1 a1 other", 5, ONE);
}

#[test]
fn values_counts_and_combinators() {
    check_losses::<values::Values>("a=2 a=-3 b=4 c=-1", 4, values::VALUES);
    check_losses::<ordered_counts::Fixed>("a b c d other", 4, ordered_counts::FIXED);
    check_random_losses::<ordered_counts::Fixed>(
        random_traces("a a a a a b b b c c d", 400, 30),
        ordered_counts::FIXED,
    );
    check_losses::<ordered_counts::Keyed>("e#1 e#2 e#3 e#5", 4, ordered_counts::KEYED);
    check_losses::<combinators::Combined>("req ack other", 5, combinators::COMBINED);
}

#[test]
fn machines() {
    use machines::*;
    check_losses::<paper::Responses>("req ack other", 5, RESPONSES);
    check_losses::<paper::Growth>("a b", 7, GROWTH);
    check_losses::<Assorted>("a=2 b=-5 c=1 c=-3", 4, ASSORTED);
}

#[derive(Monitor)]
#[monitor(events(other))]
struct Formulas {
    #[monitor(ltl(always(a -> eventually(b))))]
    response: Verdict<Truth>,
    #[monitor(ltl(always(a -> next(!a))))]
    safety: Verdict<Truth>,
    #[monitor(ltl(eventually(a && next(b && next(b)))))]
    co_safety: Verdict<Truth>,
    #[monitor(ltl(G F a -> G F b))]
    reactivity: Verdict<Truth>,
    #[monitor(ltl(next(next(a)) || always(!b)))]
    obligation: Verdict<Truth>,
    #[monitor(discounted(always(a -> next(!a))))]
    violated: Verdict<Discounted>,
    #[monitor(discounted(next(next(a | b)), co_safety))]
    satisfied: Verdict<Discounted>,
}

#[test]
fn formulas_are_unknown_exactly_where_the_fillings_disagree() {
    check_losses::<Formulas>("a b other", 5, lossless::<Formulas>);
    for trace in all_traces("a b other", 4) {
        for (at, lost) in (0..=4).flat_map(|at| [(at, 1), (at, 3)]) {
            let seen = rows(&run_with_gap::<Formulas>(&trace, at, lost.into()).verdicts());
            let all: Vec<_> = fillings(&trace, at, lost, "a b other", 99)
                .iter()
                .map(|whole| lossless::<Formulas>(whole, 99))
                .collect();
            for (index, row) in seen.iter().enumerate().take(5) {
                let agreed = all.iter().all(|values| values[index] == all[0][index]);
                assert_eq!(
                    number(row.value),
                    if agreed { all[0][index] } else { 2.0 },
                    "{} {trace:?} {at}",
                    row.label()
                );
            }
        }
    }
}

#[test]
fn an_automaton_is_certain_again_once_its_states_narrow_to_one() {
    let shape = |after| {
        let response = around_gap::<Formulas>("a", u64::MAX, after).response;
        (response.value(), response.guarantee().modality())
    };
    assert_eq!(shape("other"), (Truth::Unknown, Modality::Approximate));
    assert_eq!(shape("other b"), (Truth::CurrentlyTrue, Modality::Universal));
    assert_eq!(around_gap::<Formulas>("a a", 5, "").safety.value(), Truth::False);
}

#[test]
fn what_was_proven_stays_and_later_events_tighten() {
    let now: response::Paper = around_gap("req other other", 3, "other other other other");
    assert_eq!(span(now.max), (2.into(), Ext::Infinity), "a pending request stops ageing");
    assert_eq!(now.max_time.value(), Duration::from_nanos(20));
    assert_eq!(span(now.count), (7.into(), 10.into()));
    assert!(now.max.causes().eq([Cause::Lost]) && now.report().contains("max: events were lost"));
    assert_eq!(around_gap::<response::Paper>("req", 1, "req other other ack").max.value(), 3);
    assert_eq!(span(around_gap::<response::Paper>("req ack", 9, "").min), (1.into(), 1.into()));

    let now: response::KeepFirst = around_gap("req#1 req#2 req#3", 1, "ack#1");
    assert_eq!((span(now.pending), span(now.max)), ((1.into(), 3.into()), (2.into(), 4.into())));
}

#[test]
fn energy_and_machines_widen_by_what_the_gap_can_hold() {
    let energy = |lost, after| span(around_gap::<values::Values>("a a b", lost, after).energy);
    assert_eq!(energy(1, ""), (4.into(), 4.into()));
    assert_eq!(energy(5, ""), (4.into(), 11.into()));
    assert_eq!(energy(1, "a a a a a"), (8.into(), 13.into()));
    assert_eq!(energy(1 << 60, ""), (4.into(), ((1 << 61) + 1).into()));

    let longest = |lost, after| span(around_gap::<machines::Assorted>("a a", lost, after).longest);
    assert_eq!(longest(1_000_000, ""), (2.into(), 1_000_002.into()));
    assert_eq!(longest(2, "b a a a a a a"), (6.into(), 6.into()));
}
